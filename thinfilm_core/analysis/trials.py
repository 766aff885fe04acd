"""One simulated coating run: its errors, and the verdict on what comes out of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.coater import LOWEST_INDEX_ERROR, CoaterErrors
from thinfilm_core.errors import check_kind
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import AIMS, Goals
from thinfilm_core.specification.hidden_peaks import may_rise_above
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.targets import Specification

_FINER = 4  # times the points that a single stack needs, before its peaks are followed
_WORTH_FOLLOWING = 1.02  # times a row's worst error on the points, even if no verdict hangs on it


class Trial(NamedTuple):
    """One coating run. A layer aimed at d comes out as max(gain * d + offset_nm, 0)."""

    n_errors: Floats | None  # relative, for each of the stack's films and then its substrate
    gain: Floats
    offset_nm: Floats

    def made(self, aimed_nm: Floats) -> Floats:
        return np.maximum(self.gain * aimed_nm + self.offset_nm, 0)


def draw_trials(stack: Stack, errors: CoaterErrors, count: int, seed: int) -> Iterator[Trial]:
    """Independent runs. A seed gives the same ones, scaled, for errors of any size."""
    (materials, rows), random = stack_rows(stack), np.random.default_rng(seed)
    for _ in range(count):
        per_layer = random.standard_normal((2, len(rows)))
        per_material = random.standard_normal((3, len(materials) - 1))
        change = np.maximum(errors.index_percent / 100 * per_material[2], LOWEST_INDEX_ERROR)
        percent = (
            errors.random_percent * per_layer[0] + errors.systematic_percent * per_material[0, rows]
        )
        offset = errors.random_nm * per_layer[1] + errors.systematic_nm * per_material[1, rows]
        n_errors = np.append(change, 0.0) if errors.index_percent else None
        yield Trial(n_errors, 1 + percent / 100, offset)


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
        self._coarse = Judge(Goals(specification, light), materials, stack.plate)
        self._fine = self._coarse.resolving(
            self._films, _FINER * stack.thicknesses_nm, self._coarse.peaked
        )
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
