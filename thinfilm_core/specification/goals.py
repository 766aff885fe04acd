"""A specification as flat arrays of points, which the judge and every solver work from.

A point is one row at one wavelength and angle. Its quantity y is a weighted sum over samples (s and
p, for unpolarised light), and its error is slope · (y - centre), or the size of that if it is
two-sided. For a requirement the error is the use of its allowance, which passes at 1 or less.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.optics.cone_mean import ChiefRays, cone_mean
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.rays import Rays
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.targets import (
    DELAYS,
    FRACTIONS,
    QUANTITIES,
    Specification,
    Target,
    check_samples,
)

R, T, A, OD, GD, GDD = range(len(QUANTITIES))
AIMS, POINTWISE, FIRST_MEAN = range(3)  # groups; each mean requirement is a group of its own
_PLANES = ("unpolarized", "s", "p")
_DARKEST = 1e-300
_SLACK = 1e-12  # a use of exactly 1 passes, however it was rounded


class Points(NamedTuple):
    row: Ints
    angle_deg: Floats
    wavelength_nm: Floats
    weight: Floats  # within its row; a row's weights add up to 1

    def take(self, chosen: np.ndarray) -> "Points":
        return Points(*(column[chosen] for column in self))

    def plus(self, other: "Points") -> "Points":
        """Both, in order of row, angle and wavelength."""
        both = Points(*(np.append(*pair) for pair in zip(self, other, strict=True)))
        return both.take(np.lexsort(both[2::-1]))


class Rows(NamedTuple):
    kind: Ints  # what y is
    centre: Floats
    slope: Floats
    two_sided: NDArray[np.bool_]
    group: Ints
    plane: Ints
    share: Floats  # of the aims' weight; 1 for a requirement
    continuous: NDArray[np.bool_]


class Losses(NamedTuple):
    """The two numbers that rank a design. Each is None if there is nothing of its kind."""

    merit: float | None
    worst_use: float | None

    @property
    def acceptable(self) -> bool:
        return self.worst_use is None or self.worst_use <= 1 + _SLACK

    @property
    def by_merit(self) -> bool:
        """Whether the merit is what counts, and not the worst use."""
        return self.acceptable and self.merit is not None

    @property
    def aiming(self) -> bool:
        """The name that `by_merit` was released under, in `Assessment.standing`."""
        return self.by_merit

    @property
    def score(self) -> float:
        return self.score_by(self.by_merit)

    def score_by(self, by_merit: bool) -> float:
        return 1 - ((self.merit if by_merit else self.worst_use) or 0.0)


class Goals:
    """The points of a specification in a light: all on the 1 nm grid, unless `points` are given."""

    def __init__(
        self, specification: Specification, light: Light, points: Points | None = None
    ) -> None:
        self.specification, self.light = specification, light
        self.rows = rows = _rows(specification, light.polarization)
        self.points = points = _grid(specification, light) if points is None else points
        self.kind, self.group = rows.kind[points.row], rows.group[points.row]
        self.centre, self.slope = rows.centre[points.row], rows.slope[points.row]
        self.two_sided = rows.two_sided[points.row]
        self.weight = points.weight * rows.share[points.row]
        # A point's terms run from first[point] to first[point + 1]: a sample, and its share.
        self.rays, self.first, self.sample, self.share = _terms(
            points, rows.plane[points.row], light
        )

    def __len__(self) -> int:
        return len(self.kind)

    def at(self, points: Points) -> Self:
        return type(self)(self.specification, self.light, points)

    def values(self, evaluator: Evaluator, rows: Ints, thickness_nm: Floats) -> Floats:
        """y at each point. `evaluator` must be for `self.rays`."""
        if not self.light.converges:
            return self.values_on_rays(evaluator, rows, thickness_nm)
        planes = np.array(_PLANES)[self.rows.plane[self.points.row]]
        means = cone_mean(
            lambda rays: evaluator.at(rays).quantities(rows, thickness_nm, self._has_delays),
            ChiefRays(self.points.wavelength_nm, self.points.angle_deg, planes),
            self.light.cone_deg,
            self.light.medium,
        )
        return self._chosen(*means)

    def values_on_rays(self, evaluator: Evaluator, rows: Ints, thickness_nm: Floats) -> Floats:
        """Like `values`, but a cone is only its fixed rays: quick, and perhaps wrong."""
        by_sample = evaluator.quantities(rows, thickness_nm, self._has_delays)
        return self._chosen(*map(self._mixed, by_sample))

    def _chosen(self, reflected: Floats, passed: Floats, *delays: Floats) -> Floats:
        """Each point's own quantity, given R, T and perhaps GD and GDD at every point."""
        values = reflected.copy()
        for kind, own in self._kinds.items():
            if kind == T:
                values[own] = passed[own]
            elif kind == A:
                values[own] = np.maximum(1 - reflected[own] - passed[own], 0)
            elif kind == OD:
                values[own] = density(passed[own])
            elif kind >= GD:
                values[own] = delays[kind - GD][own]
        return values

    def errors(self, values: Floats) -> Floats:
        """Below zero only where a limit on a delay is cleared by far."""
        signed = self.slope * (values - self.centre)
        return np.where(self.two_sided, np.abs(signed), signed)

    def uses(self, errors: Floats) -> Floats:
        """For each row, its greatest error; for a mean requirement, its mean error."""
        worst = np.zeros(len(self.rows.group))
        np.maximum.at(worst, self.points.row, errors)
        return np.where(self.rows.group >= FIRST_MEAN, np.maximum(self.means(errors), 0), worst)

    def means(self, values: Floats) -> Floats:
        sums = np.bincount(self.points.row, self.points.weight * values, len(self.rows.group))
        return np.asarray(sums, np.float64)

    def losses(self, errors: Floats) -> Losses:
        wanted, merit, worst_use = self.specification, None, None
        if wanted.has_aims:
            own, weight = errors[self._aims], self.weight[self._aims]
            if wanted.merit == "worst":
                merit = float(own.max())
            else:
                merit = float(weight @ own if wanted.merit == "mean" else np.sqrt(weight @ own**2))
        if wanted.has_requirements:
            worst_use = float(self.uses(errors)[self.rows.group != AIMS].max())
        return Losses(merit, worst_use)

    @cached_property
    def _aims(self) -> Ints:
        return np.flatnonzero(self.group == AIMS)

    @cached_property
    def _kinds(self) -> dict[int, Ints]:
        return {int(kind): np.flatnonzero(self.kind == kind) for kind in np.unique(self.kind)}

    @property
    def _has_delays(self) -> bool:
        return max(self._kinds) >= GD

    def _mixed(self, by_sample: Floats) -> Floats:
        terms = by_sample[self.sample] * self.share
        return terms if len(terms) == len(self) else np.add.reduceat(terms, self.first[:-1])


def density(transmittance: Floats) -> Floats:
    return np.asarray(0.0 - np.log10(np.maximum(transmittance, _DARKEST)))


def _error_of(target: Target) -> tuple[int, float, float]:
    """What y is, and the error's centre and slope."""
    kind, value = QUANTITIES.index(target.quantity), target.value
    if target.goal in ("aim", "="):
        return kind, value, 1 / (target.tolerance or 1.0)
    sign = 1 if target.goal.endswith("<=") else -1
    if target.quantity in DELAYS:  # no natural zero: the allowance is as large as the limit
        allowance = max(abs(value), 1.0)
        return kind, value - sign * allowance, sign / allowance
    if sign > 0:
        return kind, 0.0, 1 / value
    return (kind, 1.0, 1 / (value - 1)) if target.quantity in FRACTIONS else (T, 0.0, 10**value)


@lru_cache(maxsize=16)
def _rows(specification: Specification, polarization: str) -> Rows:
    targets = specification.targets
    kind, centre, slope = map(np.array, zip(*map(_error_of, targets), strict=True))
    is_aim, is_mean = (np.array([getattr(t, n) for t in targets]) for n in ("is_aim", "is_mean"))
    weight = np.array([target.weight for target in targets])
    return Rows(
        kind,
        centre,
        slope,
        two_sided=np.array([target.goal in ("aim", "=") for target in targets]),
        group=np.where(is_aim, AIMS, POINTWISE + is_mean * is_mean.cumsum()),
        plane=np.array([_PLANES.index(t.polarization or polarization) for t in targets]),
        share=np.where(is_aim, weight / (weight[is_aim].sum() or 1), 1.0),
        continuous=np.array([target.band.continuous for target in targets]),
    )


def _grid(specification: Specification, light: Light) -> Points:
    _check_size(specification, light)
    parts = []
    for row, target in enumerate(specification.targets):
        angles, grid = target.angles_deg or light.angles_deg, target.band.grid_nm
        shares = light.shares(target.band) / len(angles)
        parts += [(np.full(len(grid), row), np.full(len(grid), a), grid, shares) for a in angles]
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def _check_size(specification: Specification, light: Light) -> None:
    count = 0
    for rows, target in enumerate(specification.targets, 1):
        plane = target.polarization or light.polarization
        rays = sum(light.beam_size(angle, plane) for angle in target.angles_deg or light.angles_deg)
        count += rays * target.band.size
        check_samples(count, rows)


def _terms(points: Points, plane: Ints, light: Light) -> tuple[Rays, Ints, Ints, Floats]:
    """The distinct samples, ray after ray, and each point's terms. Complex numbers are pairs."""
    kinds, own = np.unique(points.angle_deg + 1j * plane, return_inverse=True)
    beams = [light.beam(kind.real, _PLANES[int(kind.imag)]) for kind in kinds.tolist()]
    sizes = np.array([len(beam) for beam in beams])
    flat = [ray for beam in beams for ray in beam]
    rays, ray = np.unique([complex(a, plane == "p") for a, plane, _ in flat], return_inverse=True)
    first = np.concatenate([[0], sizes[own].cumsum()])
    point = np.repeat(np.arange(len(own)), sizes[own])
    entry = (sizes.cumsum() - sizes)[own[point]] + np.arange(first[-1]) - first[point]
    samples, sample = np.unique(ray[entry] + 1j * points.wavelength_nm[point], return_inverse=True)
    of = rays[samples.real.astype(int)]
    shares = np.array([share for _, _, share in flat])[entry]
    return (
        Rays(samples.imag.copy(), of.real.copy(), of.imag > 0, light.medium),
        first,
        sample,
        shares,
    )
