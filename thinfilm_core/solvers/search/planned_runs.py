"""The objective for designs whose errors depend on the design: those with a monitoring plan.

A design's runs are simulated with its plan. A descent then holds those errors fixed, which is right
while the thicknesses move little. Its end needs a plan and runs of its own before it is ranked.
"""

from typing import NamedTuple

from thinfilm_core.monitor import Plan
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.finisher import FINISHING, Finisher
from thinfilm_core.solvers.search.over_runs import Descent
from thinfilm_core.solvers.search.run_draws import Draws, draws_of

_FIDELITY = FINISHING._replace(runs=(256, 512), width=0.15)  # the monitor's simulation is the cost
_TO_JUDGE, _TO_DESCEND = 2, 3  # these keep the runs apart, and from any that are reported


class Planned(NamedTuple):
    design: Candidate
    plan: Plan
    runs: Draws  # to judge it by


class PlannedRuns(Finisher):
    """It scores the designs that have been `enter`ed, each with its latest plan."""

    def __init__(self, problem: Problem, like: Candidate, plan: Plan, seed: int) -> None:
        self._seed, self._like = seed, (like, plan)
        self.entered: dict[Candidate, Planned] = {}
        super().__init__(problem, like, seed, _FIDELITY)

    def simulated(self, design: Candidate, plan: Plan) -> Planned:
        """On any thread."""
        return Planned(design, plan, self._draws(design, plan, _TO_JUDGE))

    def enter(self, planned: Planned) -> None:
        self.entered[planned.design] = planned

    def descent_from(self, design: Candidate) -> Descent:
        points, plan = self._suited_to(design), self.entered[design].plan
        return lambda thread: self._to_the_end(
            design, points, self._draws(design, plan, _TO_DESCEND), thread
        )

    def _runs_to_judge(self, design: Candidate) -> Draws:
        if not self.entered:  # the width is being set
            self.enter(self.simulated(*self._like))
        return self.entered[design].runs

    def _draws(self, design: Candidate, plan: Plan, purpose: int) -> Draws:
        process = Process.of(self.problem, design.stack(self.problem), plan)
        runs = process.runs(self.most_runs, (self._seed, purpose))
        return draws_of(self.problem, process.stack, runs)
