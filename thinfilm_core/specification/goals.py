"""A specification as flat arrays of points, which the judge and every solver work from.

A *point* is one row at one wavelength and angle; a colour has one for each angle. A *sample* is one
plane wave, s or p; points may share one. A point's value y is its row's quantity, taken on a
weighted sum of samples: s and p for unpolarised light, many rays for a cone, and the whole visible
for a colour. Each sample in that sum is a *term*.

A point's *error* is slope · (y - centre), or the size of that if it is two-sided. For a
requirement the error is the *use* of its allowance, which passes at 1 or less. The aims' errors
are combined into the *merit*. docs/files.md ("Specifications") has more.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.optics.cone_mean import ChiefRays, cone_mean
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.specification.colour import VISIBLE, chromaticity, lab_root
from thinfilm_core.specification.conditions import incidence_of
from thinfilm_core.specification.light import Light, Polarization
from thinfilm_core.specification.quantities import (
    CHROMATICITY,
    DELAY,
    LAB,
    LUMINOUS,
    PHASE,
    POWER,
    RETARDANCE,
    density,
    wrapped,
)
from thinfilm_core.specification.sampling import beam_kind, cones_of, lines_of, terms_on
from thinfilm_core.specification.suitability import check_light
from thinfilm_core.specification.targets import Specification, Target, check_samples

# Points whose errors are combined form a group: all the aims, all the requirements that hold at
# every point, and then each requirement on a mean by itself.
AIMS, POINTWISE, FIRST_MEAN = range(3)
_COLOUR_NM = 555.0  # where a colour's point is said to lie: the eye's peak
_USE_ROUNDING = 1e-12  # a use of exactly 1 passes, however it was rounded

Bools = NDArray[np.bool_]


class Points(NamedTuple):
    """Arrays of shape [point]."""

    row: Ints
    angle_deg: Floats
    wavelength_nm: Floats
    weight: Floats  # within its row; a row's weights add up to 1
    lines: Ints  # how many wavelengths it takes: 1, unless it is a colour

    def take(self, chosen: np.ndarray) -> "Points":
        return Points(*(column[chosen] for column in self))

    def plus(self, other: "Points") -> "Points":
        """Both, in order of row, angle and wavelength."""
        both = Points(*(np.append(*pair) for pair in zip(self, other, strict=True)))
        return both.take(np.lexsort((both.wavelength_nm, both.angle_deg, both.row)))

    def with_whole_colours(self) -> "Points":
        """Only the search takes a colour at fewer wavelengths than one for each nm."""
        return self._replace(lines=np.where(self.lines > 1, VISIBLE.size, 1))

    def continues(self) -> Bools:
        """[point - 1]: whether the next point has the same row and angle."""
        return np.asarray((np.diff(self.row) == 0) & (np.diff(self.angle_deg) == 0))


class Rows(NamedTuple):
    """Arrays of shape [row]. The first eight say what y is, as in `Quantity`."""

    form: Ints
    constant: Floats
    by_r: Floats
    by_t: Floats
    logarithmic: Bools
    phase_of_t: Bools
    phase_order: Ints
    scale: Floats
    centre: Floats
    slope: Floats
    two_sided: Bools
    group: Ints
    beam_kind: Ints  # its polarisation and side
    from_back: Bools
    aim_share: Floats  # of the aims' weight; 1 for a requirement
    continuous: Bools  # a band, and not listed wavelengths or a colour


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
    second_share [term]: the same for a colour's sum V, where `share` is for U.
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
        self.form, self.constant, self.by_r, self.by_t = own.form, own.constant, own.by_r, own.by_t
        self.logarithmic, self.scale = own.logarithmic, own.scale
        self.phase_of_t, self.phase_order = own.phase_of_t, own.phase_order
        self.centre, self.slope, self.two_sided = own.centre, own.slope, own.two_sided
        self.group, self.beam_kind, self.from_back = own.group, own.beam_kind, own.from_back
        self.weight, self.is_colour = points.weight * own.aim_share, own.form >= LUMINOUS
        self._lines = lines_of(
            specification.targets, points.row, points.wavelength_nm, points.lines
        )
        terms = terms_on(self._lines, points.angle_deg, own.beam_kind, light)
        self.rays, self.first, self.sample, (self.share, self.second_share) = terms
        forms = set(np.bincount(own.form).nonzero()[0].tolist())
        self.has_delays, self.has_colours = DELAY in forms, max(forms, default=POWER) >= LUMINOUS
        self._has_angles = PHASE in forms or RETARDANCE in forms
        has_phases = self.has_delays or self._has_angles
        self._highest_order = int(own.phase_order.max()) if has_phases else None

    def __len__(self) -> int:
        return len(self.group)

    def at(self, points: Points) -> Self:
        return type(self)(self.specification, self.light, points)

    @property
    def point_of_term(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    def is_power(self, by_r: float, by_t: float) -> Bools:
        """[point]: whether y, or the power whose density it is, is a mean of by_r R + by_t T."""
        is_sum = (self.constant == 0) & (self.by_r == by_r) & (self.by_t == by_t)
        return np.asarray(is_sum & self.is_of_powers)

    @property
    def is_of_powers(self) -> Bools:
        """[point]: whether y is linear in R and T, or the density of such a value."""
        return np.asarray((self.form == POWER) | (self.form == LUMINOUS))

    def in_own_units(self, by_row: Floats) -> Floats:
        """From y [row] to the row's quantity. A floor on a density is judged by its power."""
        targets = self.specification.targets
        is_power = ~self.rows.logarithmic & [t.kind.logarithmic for t in targets]
        return np.where(is_power, density(by_row), by_row)

    def values(self, evaluator: Evaluator, films: Ints, thickness_nm: Floats) -> Floats:
        """[point]: y, for a stack as `evaluator` takes it. That must be for `self.rays`."""
        if not self.light.converges:
            return self.values_on_rays(evaluator, films, thickness_nm)
        (chief, cone), lines, order = self._cones, self._lines, self._highest_order
        by_line = cone_mean(
            lambda rays: evaluator.at(rays).quantities(films, thickness_nm, order),
            chief,
            self.light.cone_deg,
            self.light.medium,
        )[:, cone]
        return self._own_quantity(
            *(np.add.reduceat(by_line * own, lines.first[:-1], axis=1) for own in lines.weights)
        )

    @cached_property
    def _cones(self) -> tuple[ChiefRays, Ints]:
        return cones_of(self._lines, self.points.angle_deg, self.beam_kind)

    def values_on_rays(self, evaluator: Evaluator, films: Ints, thickness_nm: Floats) -> Floats:
        """Like `values`, but a cone is only its fixed rays: quick, and perhaps wrong."""
        by_sample = evaluator.quantities(films, thickness_nm, self._highest_order)
        sums = second_sums = self.sum_of_terms(by_sample)
        if self.has_colours:
            second_sums = self.sum_of_terms(by_sample[:2], self.second_share)
        return self._own_quantity(sums, second_sums)

    def sum_of_terms(self, by_sample: Floats, share: Floats | None = None) -> Floats:
        """From [..., sample] to [..., point]."""
        terms = by_sample.take(self.sample, axis=-1) * (self.share if share is None else share)
        is_one_each = len(self.sample) == len(self)
        return terms if is_one_each else np.add.reduceat(terms, self.first[:-1], axis=-1)

    def _own_quantity(self, sums: Floats, second_sums: Floats) -> Floats:
        """y, from the sums [quantity, point] of `Evaluator.quantities`; and a colour's for V."""
        form = self.form
        values = np.maximum(self.constant + self.by_r * sums[0] + self.by_t * sums[1], 0)
        if self.rows.logarithmic.any():
            values[self.logarithmic] = density(values[self.logarithmic])
        if self.has_colours:
            u, v = values, self.by_r * second_sums[0] + self.by_t * second_sums[1]
            values = np.where(form == LAB, self.scale * (lab_root(u) - lab_root(v)), u)
            is_ratio = form == CHROMATICITY
            values[is_ratio] = chromaticity(u[is_ratio], v[is_ratio])
        if self._highest_order is not None:
            phases = sums[2:].reshape(-1, 2, len(self))  # as `Evaluator.phases` has them
            own = phases[self.phase_order, self.phase_of_t.astype(int), np.arange(len(self))]
            values = np.where(form == DELAY, own, values)
            if self._has_angles:
                nearest = self.centre + wrapped(np.degrees(own) - self.centre)
                values = np.where(form == PHASE, nearest, values)
                values = np.where(form == RETARDANCE, np.abs(wrapped(np.degrees(own))), values)
        return values

    def errors(self, values: Floats) -> Floats:
        """[point]. Below zero only where a limit with no perfect value is cleared by far."""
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
        y ≥ limit          (most - y) / (most - limit), where most is 100% or 180°
        density ≥ limit    its power / 10^-limit, so y is then that power, also in a mean
        no perfect value   1 + excess / `Quantity.allowance`, as for a delay or a*
    """
    quantity, value = target.kind, target.value
    if target.goal in ("aim", "="):
        return quantity.logarithmic, value, 1 / (target.tolerance or 1.0)
    is_ceiling = target.goal.endswith("<=")
    if allowance := quantity.allowance(value):
        allowance *= 1 if is_ceiling else -1
        return False, value - allowance, 1 / allowance
    if is_ceiling:
        return quantity.logarithmic, 0.0, 1 / value
    if quantity.logarithmic:  # a floor on a density is a ceiling on its power
        return False, 0.0, 10**value
    most = float(quantity.value_range[1])
    return False, most, 1 / (value - most)


@lru_cache(maxsize=16)
def _rows(specification: Specification, polarization: Polarization) -> Rows:
    """`polarization` is for the rows that state none."""
    targets = specification.targets
    quantities = [target.kind for target in targets]
    logarithmic, centre, slope = map(np.array, zip(*map(_error_line, targets), strict=True))
    is_aim = np.array([target.is_aim for target in targets])
    is_mean = np.array([target.is_mean for target in targets])
    weight = np.array([target.weight for target in targets])
    return Rows(
        form=np.array([quantity.form for quantity in quantities]),
        constant=np.array([quantity.constant for quantity in quantities], float),
        by_r=np.array([quantity.by_r for quantity in quantities], float),
        by_t=np.array([quantity.by_t for quantity in quantities], float),
        logarithmic=logarithmic,
        phase_of_t=np.array([quantity.phase_of_t for quantity in quantities]),
        phase_order=np.array([quantity.phase_order for quantity in quantities]),
        scale=np.array([quantity.scale for quantity in quantities], float),
        centre=centre,
        slope=slope,
        two_sided=np.array([target.goal in ("aim", "=") for target in targets]),
        group=np.select([is_aim, is_mean], [AIMS, FIRST_MEAN + is_mean.cumsum() - 1], POINTWISE),
        beam_kind=np.array([beam_kind(target, polarization) for target in targets]),
        from_back=np.array([target.side == "back" for target in targets]),
        aim_share=np.where(is_aim, weight / (weight[is_aim].sum() or 1), 1.0),
        continuous=np.array([t.band.continuous and not t.kind.is_colour for t in targets]),
    )


def _grid(specification: Specification, light: Light) -> Points:
    parts, samples = [], 0
    for row, target in enumerate(specification.targets):
        check_light(target, light)
        angles, polarization, _ = incidence_of(target, light)
        samples += target.band.size * sum(light.beam_size(angle, polarization) for angle in angles)
        check_samples(samples, row + 1)
        if target.kind.is_colour:
            grid, shares, lines = np.array([_COLOUR_NM]), np.ones(1), VISIBLE.size
        else:
            grid, shares, lines = target.band.grid_nm, light.shares(target.band, target.source), 1
        each = np.ones(len(grid), np.int64)
        parts += [(row * each, a * each, grid, shares / len(angles), lines * each) for a in angles]
    return Points(*map(np.concatenate, zip(*parts, strict=True)))
