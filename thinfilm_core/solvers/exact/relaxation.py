"""What a specification implies for R at single samples, which is all that the bounds look at.

Two things are implied: one weighted sum of R or 1 - R may not pass a gate, and at some samples R
has a floor or a ceiling. Both only relax the specification. What they let through is verified.
"""

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.bins import Bins, spread_order
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, POINTWISE, Goals

_BINS_PER_FRINGE = 5.5
_FEWEST_BINS, _MOST_BINS = 12, 160
_MOST_LIMITS = 32  # of floors, and of ceilings
_FAINT = 0.01  # of the light, absorbed on a round trip through a middling design
_ALLOWED_USE = 1 + 1e-9


def linear_parts(goals: Goals, lossless: bool) -> tuple[Floats, Floats]:
    """For each point, a and b such that its error is at least a (1 - R) + b R."""
    size = np.abs(goals.slope) * ~goals.logarithmic
    is_r, is_t = goals.is_power(by_r=1, by_t=0), goals.is_power(by_r=0, by_t=1)
    up, down = goals.centre == 1, goals.centre == 0
    to_reflect = (is_r & up) | (is_t & down & lossless)
    to_suppress = (is_r & down) | (_is_unreflected(goals) & up)
    return size * to_reflect, size * to_suppress


def _is_unreflected(goals: Goals) -> np.ndarray:
    """[point]: whether its power is at most 1 - R, as T and A are.

    It is linear in R and T, so the corners decide: all absorbed, reflected, or transmitted.
    """
    constant = goals.constant
    return (constant <= 1) & (constant + goals.by_r <= 0) & (constant + goals.by_t <= 1)


class Relaxation:
    """For the merit among designs that meet the requirements if `by_merit`, else the worst use."""

    def __init__(self, problem: Problem, by_merit: bool, turns_per_nm: np.ndarray) -> None:
        self._goals = goals = problem.goals
        self._by_merit, self._lossless = by_merit, not turns_per_nm[:-1].imag.any()
        self._point = goals.point_of_term
        reflect, suppress = self._sum()
        worst = by_merit and goals.specification.merit == "worst"
        self._limited = (goals.group == POINTWISE) | ((goals.group == AIMS) & worst)
        floors, ceilings = (self._spread(room < 1) for room in self._room(1e-9))
        middling = [np.mean(c.thicknesses_nm) for c in problem.palette]
        used = [c for i in range(problem.layers) for c in problem.allowed(i)[:1]]
        optical = (turns_per_nm[:-1].real * goals.rays.wavelength_nm).mean(axis=1) * middling
        fringes_per_wavenumber = 2 * float(optical[used].sum())
        kinds = (
            self._bins(reflect, fringes_per_wavenumber),
            [*floors[:, None]],
            self._bins(suppress, fringes_per_wavenumber),
            [*ceilings[:, None]],
        )
        starts = np.cumsum([0, *map(len, kinds)]).tolist()
        members_of = [members for kind in kinds for members in kind]
        self.samples: Ints = np.concatenate([*members_of, np.zeros(0, np.int64)])
        bin_of = np.repeat(np.arange(len(members_of)), [*map(len, members_of)]).astype(np.int64)
        summed = (bin_of < starts[1]) | ((bin_of >= starts[2]) & (bin_of < starts[3]))
        weights = np.where(summed, (reflect + suppress)[self.samples], 1.0)
        totals = np.bincount(bin_of, weights, len(members_of))
        absorbed = 8 * np.pi * (turns_per_nm[:-1].imag @ reflect * middling)[used].sum()
        phase_binned = absorbed <= _FAINT * reflect.sum() and not kinds[2]
        density = weights / goals.rays.wavelength_nm[self.samples] ** 2
        if phase_binned:
            sum_columns = spread_order(
                np.bincount(bin_of, density, len(members_of))[: starts[1]].astype(float)
            )
        else:
            sum_columns = np.flatnonzero(summed)[spread_order(density[summed])]
        turn = np.append(np.arange(len(floors)), np.arange(len(ceilings)))
        limit_columns = np.append(np.arange(*starts[1:3]), np.arange(*starts[3:]))
        self.bins = Bins(
            edges=np.cumsum([0, *map(len, members_of)], dtype=np.int64),
            first_floor=starts[1],
            first_suppressed=starts[2],
            first_ceiling=starts[3],
            share=weights / totals[bin_of],
            weight=totals.astype(np.float64),
            limit_columns=limit_columns[np.argsort(turn, kind="stable")].astype(np.int64),
            sum_columns=sum_columns.astype(np.int64),
            bin_of=bin_of,
            phase_binned=bool(phase_binned),
        )

    def limits(self, threshold: float) -> Floats:
        """For each sample, the most that 1 - R can be at a floor, or R at a ceiling."""
        if not len(self.bins.limit_columns):
            return np.ones(len(self.samples))
        below, above = (room[self.samples] for room in self._room(threshold))
        return np.where(self.bins.bin_of < self.bins.first_suppressed, below, above)

    def _sum(self) -> tuple[Floats, Floats]:
        """Each sample's weight on 1 - R and on R. The sum is at most gate[0] + gate[1] x loss."""
        goals, count = self._goals, len(self._goals.rays)
        parts = linear_parts(goals, self._lossless)
        usable = np.unique(goals.group[(parts[0] + parts[1]) * goals.weight > 0]).tolist()
        averaged = (
            self._by_merit and goals.specification.merit != "worst"
        )  # an rms is above the mean
        group = next((g for g in usable if g >= FIRST_MEAN or (g == AIMS and averaged)), None)
        if group is None:
            self.max_sum = 1.0, 0.0
            return np.zeros(count), np.zeros(count)
        weight = goals.weight * (goals.group == group)
        reflect, suppress = (
            np.bincount(goals.sample, (part * weight)[self._point] * goals.share, count)
            for part in parts
        )
        both = np.minimum(reflect, suppress)
        fixed = self._by_merit and group != AIMS
        self.max_sum = _ALLOWED_USE * fixed - float(both.sum()), float(not fixed)
        return (reflect - both).astype(float), (suppress - both).astype(float)

    def _room(self, threshold: float) -> tuple[Floats, Floats]:
        """The most that 1 - R and R can be at each of the goals' samples."""
        goals = self._goals
        is_r = goals.is_power(by_r=1, by_t=0)
        fixed = self._by_merit & (goals.group == POINTWISE)
        reach = np.where(fixed, _ALLOWED_USE, max(threshold, 0)) / np.abs(goals.slope)
        low = np.where(goals.two_sided | (goals.slope < 0), goals.centre - reach, -np.inf)
        high = np.where(goals.two_sided | (goals.slope > 0), goals.centre + reach, np.inf)
        with np.errstate(over="ignore"):
            low, high = np.where(goals.logarithmic, [10.0**-high, 10.0**-low], [low, high])
        passes = goals.is_power(by_r=0, by_t=1) & self._lossless
        lost = np.select([is_r, passes], [1 - low, high], np.inf)
        rooms = []
        for most in (lost, np.select([is_r, _is_unreflected(goals)], [high, 1 - low], np.inf)):
            room = np.ones(len(goals.rays))
            own = np.where(self._limited, most * (1 + 1e-9) + 1e-14, np.inf)[self._point]
            np.minimum.at(room, goals.sample, np.maximum(own / goals.share, 0))
            rooms.append(room)
        return rooms[0], rooms[1]

    def _spread(self, chosen: np.ndarray) -> Ints:
        """A few of these samples; first the ends of their bands, where a design fails soonest."""
        own, rays = np.flatnonzero(chosen), self._goals.rays
        if len(own) <= 2:
            return own
        gaps = np.diff(rays.wavelength_nm[own])
        broken = np.flatnonzero((gaps < 0) | (gaps > 3 * np.median(np.abs(gaps))))
        ends = np.unique([0, len(own) - 1, *broken, *(broken + 1)])[: _MOST_LIMITS // 2]
        order = dict.fromkeys([*ends, *spread_order(rays.wavelength_nm[own] ** -2.0)])
        return own[[*order][:_MOST_LIMITS]]

    def _bins(self, weight: Floats, fringes_per_wavenumber: float) -> list[Ints]:
        """Runs of one ray's samples, even in 1 / λ, and narrow beside a fringe."""
        own, rays = np.flatnonzero(weight > 0), self._goals.rays
        if not len(own):
            return []
        ray = np.unique(rays.angle_deg[own] + 1j * rays.is_p[own], return_inverse=True)[1]
        wavenumber = 1 / rays.wavelength_nm[own]
        span = np.ptp(wavenumber)
        wanted = max(_BINS_PER_FRINGE * fringes_per_wavenumber * span, _FEWEST_BINS)
        count = max(4 * round(min(wanted, _MOST_BINS / (ray.max() + 1)) / 4), 1)
        if len(own) < 1.5 * count * (ray.max() + 1) or not span:
            return [*own[:, None]]
        place = (
            ray * count + np.minimum((wavenumber - wavenumber.min()) / span * count, count - 1) // 1
        )
        return np.split(own, np.flatnonzero(np.diff(place)) + 1)
