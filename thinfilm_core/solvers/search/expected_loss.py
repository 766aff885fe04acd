"""The objective for a design that must survive a coater: its loss over simulated runs.

A hop descends on a few *working* runs, drawn anew for each round so that no design can learn them.
It is judged on more, which stay the same.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.chains import Chains, hop
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.objectives import (
    OFFSETS,
    WORKING_POINTS_PER_FRINGE,
    ranked,
    thickness_levels,
)
from thinfilm_core.solvers.search.over_runs import (
    Descent,
    Fidelity,
    OverRuns,
)
from thinfilm_core.solvers.search.refinement import NewtonDescent
from thinfilm_core.solvers.search.run_draws import draw_runs
from thinfilm_core.specification.goals import Goals, Losses

_WORKING = Fidelity((16, 16), math.inf, WORKING_POINTS_PER_FRINGE, (32, 512), 0.3)
_JUDGING = Fidelity((32, 256), 300_000, 8, (64, 1024), 0.3)
_SCREENING_GAIN = 0.8  # a design that is good with errors has given up at least this without
_FIRST_ROUND_WORK, _ROUND_WORK = 100_000.0, 1_500_000.0  # for each chain; it doubles every round
_FROM_A_START = Stop(25, 3e-3)
_LEVELS_KEPT = 6  # of thickness, with their tables


class ExpectedLoss(OverRuns):
    """An `Objective`. `screening` are the goals that its hops try without errors first."""

    temperatures = np.geomspace(0.015, 0.2, 6)

    def __init__(self, problem: Problem, like: Candidate, screening: Goals, seed: int) -> None:
        super().__init__(problem, like, _JUDGING, seed)
        self.patience = round(50 * min(problem.layers + 2, 40) ** 1.5)
        goals = problem.goals
        self._judging = lru_cache(_LEVELS_KEPT)(lambda level: self._thinned(goals, level, _JUDGING))
        self._working = lru_cache(_LEVELS_KEPT * OFFSETS)(
            lambda level, shift: self._thinned(goals, level, _WORKING, shift)
        )
        self._screening = cache(
            lambda level, shift: (
                Layout(
                    problem, screening.at(self._points(screening, level, _WORKING, shift))
                ).arrays
            )
        )

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        self._effort = min(_ROUND_WORK, _FIRST_ROUND_WORK * 2 ** min(number, 10))
        draws = draw_runs(self.problem, _WORKING.runs[1], self._random)
        shift = (int(OFFSETS * offset) + 0.5) / OFFSETS
        self._arrays = [  # [chain]: working, judging and screening
            (
                self._with_runs(self._working(level, shift), draws),
                self._with_runs(self._judging(level), self._judging_runs),
                self._screening(level, shift),
            )
            for level in thickness_levels(self.optical_nm(chains.current))
        ]
        self.make_room(*(screening for _, _, screening in self._arrays))

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        working, judging, screening = (ranked(own, by_merit) for own in self._arrays[chain])
        work, current, size = self.workspace(thread), chains.current, chains.current.size[chain]
        films = self.choices.film[current.coatings[chain, :size]]
        to_beat = true_loss(screening, work, films, current.thickness[chain, :size])
        descent = NewtonDescent(working, judging, work, screening, _SCREENING_GAIN * to_beat)
        return hop(None, descent, self.choices, chains, chain, self._effort)

    def sharpened(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        yield from ()  # too slow for every new best; the `Finisher` comes at the end

    def losses(self, design: Candidate) -> Losses:
        return self._losses(design, self._judged_on(design))

    def descent_from(self, design: Candidate) -> Descent:
        """For a start, which is most often a design that was made for no errors."""
        arrays = self._judged_on(design)
        return lambda thread: self._descended(design, arrays, _FROM_A_START, thread)

    def _judged_on(self, design: Candidate) -> LossArrays:
        return self._with_runs(self._judging(self.level_of(design)), self._judging_runs)
