"""The objective for a design that must survive a coater: its mean loss over simulated runs."""

from collections.abc import Sequence

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer
from thinfilm_core.solvers.search.choices import films_of
from thinfilm_core.solvers.search.merit.layout import Layout, Run
from thinfilm_core.solvers.search.merit.loss import LossArrays, true_loss
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.objectives import (
    JUDGING_POINTS_PER_FRINGE,
    WORKING_POINTS_PER_FRINGE,
    NewtonObjective,
)
from thinfilm_core.specification.goals import Losses

_WORKING_RUNS = 128  # enough to find a basin; all the runs then find its floor
# The fewest and the most points. Every run pays for each, so they are fewer than one design gets.
_WORKING_POINTS, _JUDGING_POINTS = (64, 512), (128, 1024)
_MOST_BYTES = (
    100_000_000  # of the runs' tables; a cone or many materials leave room for fewer points
)


class ExpectedLoss(NewtonObjective):
    """An `Objective` for designs with the coatings of `design`, which the runs are drawn for."""

    decimals = 2

    def __init__(self, problem: Problem, design: Candidate, runs: Sequence[Run]) -> None:
        super().__init__(Scorer(problem))
        self.choices = self.choices._replace(free_order=False)
        fringes_per_wavenumber = 2 * float(self.index[[*design.coatings]] @ design.thicknesses_nm)
        affordable = _MOST_BYTES // (len(runs) * _bytes_per_point(problem)) + 1

        def layout(per_fringe: float, totals: tuple[int, int]) -> Layout:
            totals = min(totals[0], affordable), min(totals[1], affordable)
            points = thinned(problem.goals, per_fringe * fringes_per_wavenumber, totals, 0.5)
            return Layout(problem, problem.goals.at(points))

        self.layout = layout(JUDGING_POINTS_PER_FRINGE, _JUDGING_POINTS)
        self.judging = self.layout.over_runs(runs)
        working = layout(WORKING_POINTS_PER_FRINGE, _WORKING_POINTS).over_runs(runs[:_WORKING_RUNS])
        self.working = [working] * len(self.temperatures)
        self.make_room(self.judging, working)

    def run_losses(self, design: Candidate, arrays: LossArrays) -> Floats:
        """[run], for arrays of `layout` with as many runs as `judging` has."""
        work, films = self.workspace(0), self.choices.film[[*design.coatings]]
        true_loss(arrays, work, films, np.array(design.thicknesses_nm))
        return work.run_losses.copy()


def _bytes_per_point(problem: Problem) -> int:
    """In one run's `Samples`: eight for each sample, film and interface."""
    goals, films = problem.goals, len(films_of(problem))
    samples = -(-len(goals.sample) // len(goals)) * (3 if goals.has_delays else 1)
    return 8 * samples * (films + (films + 1) ** 2)


class ExpectedScorer(Scorer):
    """Lets a tracker rank designs by that loss. These scores are never shown."""

    refines = False

    def __init__(self, objective: ExpectedLoss) -> None:
        super().__init__(objective.problem)
        self._objective = objective

    def entry(self, design: Candidate, found_by: str = "", *, on_grid: bool = False) -> Entry:
        loss = float(self._objective.run_losses(design, self._objective.judging).mean())
        return Entry(1 - loss, design, found_by, Losses(loss, None))
