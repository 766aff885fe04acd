"""The verdict on what comes out of one simulated coating run."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import check_kind
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import AIMS, Bools, Goals
from thinfilm_core.specification.hidden_peaks import may_rise_above
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.suitability import check_part
from thinfilm_core.specification.targets import Specification

_FINER = 4  # times the points that a single stack needs, before its peaks are followed
# A narrow pass band gets finer points still, if a peak of its ripple sags by this share of its
# height between two of them. Its peaks would else be followed in every other run.
_FINER_IF_NARROW, _NARROW_POINTS, _SHARP_SAG = 12, 100, 0.03
_WORTH_FOLLOWING = 1.02  # times a row's worst error on the points, even if no verdict hangs on it


class Outcome(NamedTuple):
    score: float  # 1 - the worst use; with aims alone, 1 - the merit
    values: Floats  # [point] of `TrialJudge.goals`
    row_errors: (
        Floats  # [row]: a requirement's use; an aim's mean error, or its worst if that counts
    )


class TrialJudge:
    """Judges disturbed copies of a stack, with the verdict that `assess` would give.

    Following each copy's peaks would be slow. So the points are made finer, and peaks are followed
    only where one between them could matter.
    """

    def __init__(self, stack: Stack, light: Light, specification: Specification | None) -> None:
        specification = specification or Specification.of(light)
        check_kind("The specification", specification, Specification)
        materials, self._films = stack_rows(stack)
        check_part(specification, materials, stack.plate)
        self._coarse = Judge(Goals(specification, light), materials, stack.plate)
        aimed_nm, peaked = stack.thicknesses_nm, self._coarse.peaked
        fine = self._coarse.resolving(self._films, _FINER * aimed_nm, peaked)
        is_narrow = np.bincount(fine.goals.points.row) <= _NARROW_POINTS
        sharp = (
            peaked & is_narrow & _has_sharp_peaks(fine.goals, fine.errors(self._films, aimed_nm))
        )
        self._fine = fine.resolving(self._films, _FINER_IF_NARROW * aimed_nm, sharp)
        self.goals = self._fine.goals
        points = self.goals.points
        first = np.flatnonzero(np.append(True, ~points.continues()))
        curves = np.column_stack([first, np.append(first[1:], len(points.row)) - 1])
        self._curves = curves[
            self._coarse.peaked[points.row[first]]
        ]  # as `may_rise_above` has them
        self._row_of_curve = points.row[self._curves[:, 0]]
        self._is_by_mean = (self.goals.rows.group == AIMS) & (specification.merit != "worst")

    def __call__(self, thickness_nm: Floats, n_errors: Floats | None = None) -> Outcome:
        n_errors = n_errors if n_errors is not None and n_errors.any() else None  # which is quicker
        goals, peaked = self.goals, self._coarse.peaked
        values = self._fine.disturbed(n_errors).values(self._films, thickness_nm)
        errors = goals.errors(values)
        uses = goals.uses(errors)
        if len(self._curves) and self._needs_its_peaks(errors, uses):
            judge = self._coarse.disturbed(n_errors)
            goals, with_peaks = judge.with_peaks(self._films, thickness_nm, peaked)
            errors = goals.errors(with_peaks)
            uses = goals.uses(errors)
        losses = goals.losses(errors)
        row_errors = np.where(self._is_by_mean, goals.means(errors), uses)
        return Outcome(losses.score_by(losses.worst_use is None), values, row_errors)

    def _needs_its_peaks(self, errors: Floats, uses: Floats) -> bool:
        """Whether one could fail a row that passes on the points, or else raise it by much."""
        ceiling = np.minimum(_WORTH_FOLLOWING * uses, np.where(uses <= 1, 1.0, np.inf))  # [row]
        wavelength_nm = self.goals.points.wavelength_nm
        return may_rise_above(self._curves, wavelength_nm, errors, ceiling[self._row_of_curve])


def _has_sharp_peaks(goals: Goals, errors: Floats) -> Bools:
    """[row], from the `errors` [point]."""
    joined, height = goals.points.continues(), errors[1:-1]
    is_peak = joined[:-1] & joined[1:] & (height >= np.maximum(errors[:-2], errors[2:]))
    is_sharp = is_peak & (2 * height - errors[:-2] - errors[2:] > _SHARP_SAG * height)
    return np.bincount(goals.points.row[1:-1][is_sharp], minlength=len(goals.rows.group)) > 0
