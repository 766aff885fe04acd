"""A specification as flat arrays of points, which the judge and every solver work from.

A *point* is one row at one wavelength and angle. A *sample* is one plane wave, s or p; points may
share one. A point's value y is its row's quantity, taken on a weighted sum of samples: s and p for
unpolarised light, and many rays for a cone. Each sample in that sum is a *term*.

A point's *error* is slope · (y - centre), or the size of that if it is two-sided. For a
requirement the error is the *use* of its allowance, which passes at 1 or less. The aims' errors
are combined into the *merit*. docs/files.md ("Specifications") has more.
"""

from functools import lru_cache
from itertools import chain
from typing import NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.optics.cone_mean import ChiefRays, cone_mean
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.rays import Rays
from thinfilm_core.specification.conditions import incidence_of
from thinfilm_core.specification.light import Light, Polarization
from thinfilm_core.specification.quantities import QUANTITIES, density
from thinfilm_core.specification.targets import Specification, Target, check_samples

# Points whose errors are combined form a group: all the aims, all the requirements that hold at
# every point, and then each requirement on a mean by itself.
AIMS, POINTWISE, FIRST_MEAN = range(3)
_POLARIZATIONS = get_args(Polarization)
_USE_ROUNDING = 1e-12  # a use of exactly 1 passes, however it was rounded

Bools = NDArray[np.bool_]


class Points(NamedTuple):
    """Arrays of shape [point]."""

    row: Ints
    angle_deg: Floats
    wavelength_nm: Floats
    weight: Floats  # within its row; a row's weights add up to 1

    def take(self, chosen: np.ndarray) -> "Points":
        return Points(*(column[chosen] for column in self))

    def plus(self, other: "Points") -> "Points":
        """Both, in order of row, angle and wavelength."""
        both = Points(*(np.append(*pair) for pair in zip(self, other, strict=True)))
        return both.take(np.lexsort((both.wavelength_nm, both.angle_deg, both.row)))

    def continues(self) -> Bools:
        """[point - 1]: whether the next point has the same row and angle."""
        return np.asarray((np.diff(self.row) == 0) & (np.diff(self.angle_deg) == 0))


class Rows(NamedTuple):
    """Arrays of shape [row]. The first five say what y is, as in `Quantity`."""

    constant: Floats
    by_r: Floats
    by_t: Floats
    logarithmic: Bools
    phase_order: Ints
    centre: Floats
    slope: Floats
    two_sided: Bools
    group: Ints
    polarization: Ints  # its position among s, p and unpolarized
    aim_share: Floats  # of the aims' weight; 1 for a requirement
    continuous: Bools  # a band, and not listed wavelengths


class Losses(NamedTuple):
    """The two numbers that rank a design. Each is None if there is no row of its kind."""

    merit: float | None
    worst_use: float | None

    @property
    def acceptable(self) -> bool:
        return self.worst_use is None or self.worst_use <= 1 + _USE_ROUNDING

    @property
    def by_merit(self) -> bool:
        """Whether it is ranked by its merit. Until the requirements are met, it is by their use."""
        return self.acceptable and self.merit is not None

    @property
    def aiming(self) -> bool:
        """The name that `by_merit` was released under, in `Assessment.standing`."""
        return self.by_merit

    @property
    def score(self) -> float:
        """1 - the loss that it is ranked by."""
        return self.score_by(self.by_merit)

    def score_by(self, by_merit: bool) -> float:
        return 1 - ((self.merit if by_merit else self.worst_use) or 0.0)


class Goals:
    """The points of a specification in a light: all on the 1 nm grid, unless `points` are given.

    rays: the samples.
    first [point + 1]: a point's terms are those from first[point] up to first[point + 1].
    sample, share [term]: its position in `rays`, and its share of the point's light.
    weight [point]: in its group's mean.
    The other arrays are those of `Rows`, for each point.
    """

    def __init__(
        self, specification: Specification, light: Light, points: Points | None = None
    ) -> None:
        self.specification, self.light = specification, light
        self.rows = rows = _rows(specification, light.polarization)
        self.points = points = _grid(specification, light) if points is None else points
        own = Rows._make(column[points.row] for column in rows)
        self.constant, self.by_r, self.by_t = own.constant, own.by_r, own.by_t
        self.logarithmic, self.phase_order = own.logarithmic, own.phase_order
        self.centre, self.slope, self.two_sided = own.centre, own.slope, own.two_sided
        self.group, self.polarization = own.group, own.polarization
        self.weight = points.weight * own.aim_share
        self.rays, self.first, self.sample, self.share = _terms(points, own.polarization, light)
        self.has_delays = bool(own.phase_order.any())
        self._highest_order = 2 if self.has_delays else None

    def __len__(self) -> int:
        return len(self.group)

    def at(self, points: Points) -> Self:
        return type(self)(self.specification, self.light, points)

    @property
    def point_of_term(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    def is_power(self, by_r: float, by_t: float) -> Bools:
        """[point]: whether y, or the power whose density it is, is by_r R + by_t T."""
        return np.asarray((self.constant == 0) & (self.by_r == by_r) & (self.by_t == by_t))

    def in_own_units(self, by_row: Floats) -> Floats:
        """From y [row] to the row's quantity. A floor on a density is judged by its power."""
        targets = self.specification.targets
        is_power = ~self.rows.logarithmic & [QUANTITIES[t.quantity].logarithmic for t in targets]
        return np.where(is_power, density(by_row), by_row)

    def values(self, evaluator: Evaluator, films: Ints, thickness_nm: Floats) -> Floats:
        """[point]: y, for a stack as `evaluator` takes it. That must be for `self.rays`."""
        if not self.light.converges:
            return self.values_on_rays(evaluator, films, thickness_nm)
        polarization = np.array(_POLARIZATIONS)[self.polarization]
        means = cone_mean(
            lambda rays: evaluator.at(rays).quantities(films, thickness_nm, self._highest_order),
            ChiefRays(self.points.wavelength_nm, self.points.angle_deg, polarization),
            self.light.cone_deg,
            self.light.medium,
        )
        return self._own_quantity(*means)

    def values_on_rays(self, evaluator: Evaluator, films: Ints, thickness_nm: Floats) -> Floats:
        """Like `values`, but a cone is only its fixed rays: quick, and perhaps wrong."""
        by_sample = evaluator.quantities(films, thickness_nm, self._highest_order)
        return self._own_quantity(*map(self.sum_of_terms, by_sample))

    def sum_of_terms(self, by_sample: Floats) -> Floats:
        """From [sample] to [point]."""
        terms = by_sample[self.sample] * self.share
        return terms if len(terms) == len(self) else np.add.reduceat(terms, self.first[:-1])

    def _own_quantity(self, reflected: Floats, transmitted: Floats, *phases: Floats) -> Floats:
        """y, given R, T and perhaps `Evaluator.phases` at every point."""
        values = np.maximum(self.constant + self.by_r * reflected + self.by_t * transmitted, 0)
        if self.rows.logarithmic.any():
            values[self.logarithmic] = density(values[self.logarithmic])
        for order, delay in enumerate(phases[2::2], 1):
            values = np.where(self.phase_order == order, delay, values)
        return values

    def errors(self, values: Floats) -> Floats:
        """[point]. Below zero only where a limit on a delay is cleared by far."""
        signed = self.slope * (values - self.centre)
        return np.where(self.two_sided, np.abs(signed), signed)

    def uses(self, errors: Floats) -> Floats:
        """[row]: its greatest error; for a requirement on the mean, its mean error."""
        worst = np.zeros(len(self.rows.group))
        np.maximum.at(worst, self.points.row, errors)
        return np.where(self.rows.group >= FIRST_MEAN, np.maximum(self.means(errors), 0), worst)

    def means(self, values: Floats) -> Floats:
        """From [point] to [row]."""
        sums = np.bincount(self.points.row, self.points.weight * values, len(self.rows.group))
        return np.asarray(sums, np.float64)

    def losses(self, errors: Floats) -> Losses:
        wanted, merit, worst_use = self.specification, None, None
        if wanted.has_aims:
            is_aim = self.group == AIMS if wanted.has_requirements else slice(None)
            own, weight = errors[is_aim], self.weight[is_aim]
            if wanted.merit == "worst":
                merit = float(own.max())
            else:
                merit = float(weight @ own if wanted.merit == "mean" else np.sqrt(weight @ own**2))
        if wanted.has_requirements:
            worst_use = float(self.uses(errors)[self.rows.group != AIMS].max())
        return Losses(merit, worst_use)


def _error_line(target: Target) -> tuple[bool, float, float]:
    """Whether y is a density, and the centre and slope of the error.

    A limit's error runs from 0 at perfection to 1 at the limit:

        y ≤ limit          y / limit
        y ≥ limit          (1 - y) / (1 - limit)
        density ≥ limit    its power / 10^-limit, so y is then that power, also in a mean
        a delay            1 + excess / |limit|, with a limit near 0 counted as 1
    """
    quantity, value = QUANTITIES[target.quantity], target.value
    if target.goal in ("aim", "="):
        return quantity.logarithmic, value, 1 / (target.tolerance or 1.0)
    is_ceiling = target.goal.endswith("<=")
    if quantity.is_delay:  # no delay is perfect, so the allowance is as large as the limit
        allowance = max(abs(value), 1.0) * (1 if is_ceiling else -1)
        return False, value - allowance, 1 / allowance
    if is_ceiling:
        return quantity.logarithmic, 0.0, 1 / value
    if quantity.logarithmic:  # a floor on a density is a ceiling on its power
        return False, 0.0, 10**value
    return False, 1.0, 1 / (value - 1)


@lru_cache(maxsize=16)
def _rows(specification: Specification, polarization: Polarization) -> Rows:
    """`polarization` is for the rows that state none."""
    targets = specification.targets
    quantities = [QUANTITIES[target.quantity] for target in targets]
    logarithmic, centre, slope = map(np.array, zip(*map(_error_line, targets), strict=True))
    is_aim = np.array([target.is_aim for target in targets])
    is_mean = np.array([target.is_mean for target in targets])
    weight = np.array([target.weight for target in targets])
    return Rows(
        constant=np.array([quantity.constant for quantity in quantities], float),
        by_r=np.array([quantity.by_r for quantity in quantities], float),
        by_t=np.array([quantity.by_t for quantity in quantities], float),
        logarithmic=logarithmic,
        phase_order=np.array([quantity.phase_order for quantity in quantities]),
        centre=centre,
        slope=slope,
        two_sided=np.array([target.goal in ("aim", "=") for target in targets]),
        group=np.select([is_aim, is_mean], [AIMS, FIRST_MEAN + is_mean.cumsum() - 1], POINTWISE),
        polarization=np.array(
            [_POLARIZATIONS.index(target.polarization or polarization) for target in targets]
        ),
        aim_share=np.where(is_aim, weight / (weight[is_aim].sum() or 1), 1.0),
        continuous=np.array([target.band.continuous for target in targets]),
    )


def _grid(specification: Specification, light: Light) -> Points:
    parts, samples = [], 0
    for row, target in enumerate(specification.targets):
        angles, polarization, _ = incidence_of(target, light)
        samples += target.band.size * sum(light.beam_size(angle, polarization) for angle in angles)
        check_samples(samples, row + 1)
        grid, shares = target.band.grid_nm, light.shares(target.band) / len(angles)
        parts += [(np.full(len(grid), row), np.full(len(grid), a), grid, shares) for a in angles]
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def _terms(points: Points, polarization: Ints, light: Light) -> tuple[Rays, Ints, Ints, Floats]:
    """`Goals`' rays, first, sample and share. The samples come ray after ray.

    A *beam* is the rays of one angle and polarisation. Each point has a term for each ray of its
    beam, at its own wavelength.
    """
    angles, polarizations, beam_of_point = _distinct_pairs(points.angle_deg, polarization)
    pairs = zip(angles.tolist(), polarizations.astype(int).tolist(), strict=True)
    beams = [light.beam(angle, _POLARIZATIONS[own]) for angle, own in pairs]
    ray_angle, ray_plane, ray_share = map(np.array, zip(*chain(*beams), strict=True))
    angle_deg, is_p, direction_of_ray = _distinct_pairs(ray_angle, ray_plane == "p")

    beam_size = np.array([len(beam) for beam in beams])
    first_ray = beam_size.cumsum() - beam_size  # [beam]
    first = np.append(0, beam_size[beam_of_point].cumsum())
    point = np.repeat(np.arange(len(beam_of_point)), beam_size[beam_of_point])  # [term]
    ray = first_ray[beam_of_point[point]] + np.arange(len(point)) - first[point]  # [term]

    directions, wavelength_nm, sample = _distinct_pairs(
        direction_of_ray[ray], points.wavelength_nm[point]
    )
    direction = directions.astype(int)  # [sample]
    rays = Rays(wavelength_nm, angle_deg[direction], is_p[direction] > 0, light.medium)
    return rays, first, sample, ray_share[ray]


def _distinct_pairs(one: np.ndarray, other: np.ndarray) -> tuple[Floats, Floats, Ints]:
    """The two halves of each distinct pair, sorted; and where each given pair is among those."""
    pairs, position = np.unique(one + 1j * other, return_inverse=True)  # far quicker than by rows
    return pairs.real.copy(), pairs.imag.copy(), position
