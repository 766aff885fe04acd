"""The end of a search over coating runs: many more of them, for the best few designs."""

import math
from functools import partial

from thinfilm_core.arrays import Floats
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.merit.runs import USES
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.objectives import (
    JUDGING_POINTS_PER_FRINGE,
)
from thinfilm_core.solvers.search.over_runs import (
    Descent,
    Fidelity,
    OverRuns,
    Tabulated,
    as_arrays,
    odds_of,
)
from thinfilm_core.solvers.search.run_draws import Draws, draw_runs
from thinfilm_core.specification.goals import Losses

FINISHING = Fidelity((256, 4096), 4_000_000, JUDGING_POINTS_PER_FRINGE, (128, 2048), 0.1)

_TO_THE_END = Stop(15, 1e-4)


class Finisher(OverRuns):
    """It has one set of runs to descend on, and another to rank the designs by."""

    def __init__(
        self, problem: Problem, like: Candidate, seed: int, fidelity: Fidelity = FINISHING
    ) -> None:
        super().__init__(problem, like, fidelity, seed)
        self._descending_runs = draw_runs(problem, self.most_runs, self._random)
        # The descent aims a standard error above what the ranking asks, since their runs differ.
        failing = 1 - problem.enough_yield
        error = math.sqrt(failing * (1 - failing) / self.most_runs)
        self._odds_aimed_at = odds_of(max(failing - error, failing / 4))

    def losses(self, design: Candidate) -> Losses:
        runs = self._runs_to_judge(design)
        return self._losses(design, self._with_runs(self._suited_to(design), runs))

    def worst_uses(self, design: Candidate) -> Floats:
        """[run]"""
        self.losses(design)
        return self.workspace(0).tally.loss[USES].copy()

    def descent_from(self, design: Candidate) -> Descent:
        return partial(self._to_the_end, design, self._suited_to(design), self._descending_runs)

    def _to_the_end(
        self, design: Candidate, points: Tabulated, runs: Draws, thread: int
    ) -> Candidate:
        arrays = self._with_runs(points, runs, self._odds_aimed_at)
        return self._descended(design, arrays, _TO_THE_END, thread)

    def _suited_to(self, design: Candidate) -> Tabulated:
        """Finer than the 1 nm grid if its fringes are, and exact for it without errors."""
        layers = as_arrays(design)
        goals = self._judge.resolving(*layers, self._judge.peaked).goals
        points = self._points(goals, self.level_of(design), FINISHING)
        return self._with_waves(self.exact_layout(points, layers))
