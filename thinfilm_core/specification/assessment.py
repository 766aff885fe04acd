"""Judging a design against a specification: a merit, a verdict, and a finding for each row."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.errors import check_kind
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Plate, Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.goals import (
    AIMS,
    FIRST_MEAN,
    POINTWISE,
    Bools,
    Goals,
    Losses,
    Points,
)
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.peaks import filled, peaks
from thinfilm_core.specification.suitability import check_part
from thinfilm_core.specification.targets import Specification, Target

_GROUP_OVER_PHASE_INDEX = 1.3  # fringes follow the group index, which dispersion makes larger


@dataclass(frozen=True)
class Finding:
    """How one row came out, in the row's own unit."""

    target: Target
    achieved: float  # at the row's worst point; for a mean requirement, the mean
    at_nm: float | None  # None for a mean requirement, and for a colour
    at_deg: float | None  # None for a mean requirement
    mean: float
    use: float | None  # the share of a requirement's allowance that is spent; None for an aim

    @property
    def met(self) -> bool | None:
        return None if self.use is None else Losses(None, self.use).acceptable


@dataclass(frozen=True, eq=False)
class Assessment:
    specification: Specification
    merit: float | None  # of the aims, lower is better; None without any
    worst_use: float | None  # of the requirements; None without any
    _goals: Goals = field(repr=False)
    _values: Floats = field(repr=False)

    @property
    def losses(self) -> Losses:
        return Losses(self.merit, self.worst_use)

    @property
    def standing(self) -> Losses:
        """The name that `losses` was released under."""
        return self.losses

    @property
    def meets_spec(self) -> bool | None:
        """None without requirements."""
        return None if self.worst_use is None else self.losses.acceptable

    @property
    def score(self) -> float:
        """1 - merit; or 1 - worst use, if a requirement fails or there are no aims."""
        return self.losses.score

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """One for each target, in order."""
        goals, points, targets = self._goals, self._goals.points, self.specification.targets
        errors = goals.errors(self._values)
        by_row_and_error = np.lexsort((errors, points.row))
        worst = by_row_and_error[np.bincount(points.row).cumsum() - 1]  # [row]: its worst point
        means = goals.means(self._values)
        achieved = np.where(goals.rows.group >= FIRST_MEAN, means, self._values[worst])
        achieved, means = goals.in_own_units(achieved), goals.in_own_units(means)
        places = points.wavelength_nm[worst], points.angle_deg[worst]
        figures = np.column_stack([achieved, *places, means, goals.uses(errors)]).tolist()
        return tuple(
            Finding(
                target,
                achieved=value,
                at_nm=None if target.is_mean or target.kind.is_colour else nm,
                at_deg=None if target.is_mean else angle,
                mean=mean,
                use=None if target.is_aim else use,
            )
            for target, (value, nm, angle, mean, use) in zip(targets, figures, strict=True)
        )

    @property
    def requirements(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.use is not None)


class Judge:
    """Judges many stacks of the same materials, of which the last is the substrate.

    A stack is `films` [layer], positions in `materials`, and `thickness_nm` [layer].
    peaked [row]: whether its worst point counts, and may lie between the samples.
    """

    def __init__(
        self, goals: Goals, materials: Sequence[Material], plate: Plate | None = None
    ) -> None:
        self.goals, self.materials, self.plate = goals, materials, plate
        self.evaluator = Evaluator(materials, goals.rays, plate)
        self._n_errors: Floats | None = None
        group, by_worst = goals.rows.group, goals.specification.merit == "worst"
        self.peaked = goals.rows.continuous & ((group == POINTWISE) | ((group == AIMS) & by_worst))

    def at(self, points: Points) -> "Judge":
        return Judge(self.goals.at(points), self.materials, self.plate).disturbed(self._n_errors)

    def disturbed(self, n_errors: Floats | None) -> "Judge":
        """With each material's n changed by these shares of itself."""
        if n_errors is None:
            return self
        other = copy(self)
        other._n_errors, other.evaluator = n_errors, self.evaluator.disturbed(n_errors)
        return other

    def values(self, films: Ints, thickness_nm: Floats) -> Floats:
        return self.goals.values(self.evaluator, films, thickness_nm)

    def errors(self, films: Ints, thickness_nm: Floats) -> Floats:
        return self.goals.errors(self.values(films, thickness_nm))

    def on_grid(self, films: Ints, thickness_nm: Floats) -> Losses:
        """On the fixed samples. It is `losses`, unless a row is `peaked` or there is a cone."""
        values = self.goals.values_on_rays(self.evaluator, films, thickness_nm)
        return self.goals.losses(self.goals.errors(values))

    def losses(self, films: Ints, thickness_nm: Floats) -> Losses:
        goals, values = self.with_peaks(films, thickness_nm, self.peaked)
        return goals.losses(goals.errors(values))

    def resolving(self, films: Ints, thickness_nm: Floats, rows: Bools) -> "Judge":
        """A judge whose points in these `rows` [row] are close enough for this stack's fringes."""
        wavelength_nm = self.goals.rays.wavelength_nm
        index = (self.evaluator.waves.turns_per_nm.real * wavelength_nm).max(axis=1)  # n cos θ
        optical_nm = _GROUP_OVER_PHASE_INDEX * float(index[films] @ thickness_nm)
        for layer in self.plate.back if self.plate else ():
            optical_nm += layer.thickness_nm * layer.material.index(wavelength_nm).real.max()
        points = filled(self.goals, rows, optical_nm)
        return self if points is None else self.at(points)

    def with_peaks(self, films: Ints, thickness_nm: Floats, rows: Bools) -> tuple[Goals, Floats]:
        """The goals with the peaks of these `rows` [row] among their points, and the values."""
        judge = self
        if rows.any():
            fine = self.resolving(films, thickness_nm, rows)
            points, errors = fine.goals.points, fine.errors(films, thickness_nm)
            found = peaks(points, errors, rows, lambda at: self.at(at).errors(films, thickness_nm))
            judge = self.at(points.plus(found))
        return judge.goals, judge.values(films, thickness_nm)


def curve_of(stack: Stack, quantity: str, light: Light, around: float = 0.0) -> Floats:
    """A quantity at the wavelengths of a light of one band and one angle, for drawing.

    A phase lies within half a turn of `around`.
    """
    judge = curve_judge(stack, quantity, light, around)
    return judge.values(stack_rows(stack)[1], stack.thicknesses_nm)


def curve_judge(stack: Stack, quantity: str, light: Light, around: float = 0.0) -> Judge:
    """Its values are that curve, for any thicknesses of the stack's layers."""
    row = Target(quantity, light.bands[0], "aim", around, side=light.side)
    return Judge(Goals(Specification((row,)), light), stack_rows(stack)[0], stack.plate)


def assess(stack: Stack, specification: Specification, light: Light | None = None) -> Assessment:
    """Judge a stack. Means are taken on a 1 nm grid; worst points also hold between its samples.

    `light` gives the incident medium, the source, and the angles and polarisation of the rows that
    state none. Its bands are ignored. Without it, light arrives from air at normal incidence.
    """
    check_kind("The specification", specification, Specification)
    light = specification.light() if light is None else light
    check_kind("The light", light, Light)
    materials, films = stack_rows(stack)
    check_part(specification, materials, stack.plate)
    judge = Judge(Goals(specification, light), materials, stack.plate)
    pointwise = judge.goals.rows.continuous & (judge.goals.rows.group < FIRST_MEAN)
    goals, values = judge.with_peaks(films, stack.thicknesses_nm, pointwise)
    return Assessment(specification, *goals.losses(goals.errors(values)), goals, values)
