"""Running a MIP solver on a thread of its own, and passing what it finds to the tracker."""

import math
from concurrent.futures import Future, wait

from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.mip.formulations import Formulation
from thinfilm_core.solvers.mip.gurobi import Gurobi
from thinfilm_core.solvers.mip.presolve import Presolved
from thinfilm_core.solvers.mip.running import (
    RunOptions,
    SolverOutput,
    start_thread,
)
from thinfilm_core.solvers.mip.scip import Scip
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.wording import SOLVER_NAMES

_GRACE_S = 1.0  # for a solver that is inside a long LP solve when told to stop
_POLL_S = 0.05  # short enough that Stop feels immediate
_BOUND_SLACK = 1e-5  # a solver's tolerances may put its bound this far below a known score
_SEEDS = 2**30  # Gurobi and SCIP take fewer seeds than we do, but both take this many
_LOG_END = 50_000  # characters kept from each end of a long log


class Supervisor:
    def __init__(
        self, tracker: Tracker, built: Formulation, unit: float, presolved: Presolved | None
    ) -> None:
        """`unit` times the solver's objective is that of `built`, which is not scaled."""
        self._tracker, self._by_merit = tracker, tracker.by_merit
        self._formulation, self._objective_unit = built, unit
        self._output = SolverOutput(built.chain.priorities)
        self._excluded_bound = presolved.excluded_bound if presolved else -math.inf
        scores = [self._score(entry.design) for entry in tracker.pool]
        # The best score that is known on the model's samples.
        self.best_score = max([*scores, presolved.best.score if presolved else -math.inf])

    def run(self, solver: Gurobi | Scip, *, take_bound: bool) -> bool:
        """True if the solver closed its gap."""
        tracker, settings = self._tracker, self._tracker.settings
        gap = settings.gap / 2  # so that tolerances cannot take the true gap past the stated one
        seconds = max(tracker.seconds_left, 0)
        options = RunOptions(seconds, gap, settings.seed % _SEEDS, tracker.threads)
        thread, outcome = start_thread("mip-solver", lambda: solver.run(self._output, options))
        try:
            ended = self._follow(solver, outcome, take_bound)
        finally:
            if not outcome.done():
                start_thread("mip-interrupter", lambda: _interrupt_until_done(solver, outcome))
        if ended:
            thread.join()
        if ended and (error := outcome.exception()):
            tracker.set_bound(None)
            tracker.failure = f"{SOLVER_NAMES[solver.name]} failed ({error})."
        log = "".join(self._output.log)
        long = len(log) > 2 * _LOG_END
        tracker.solver_log = f"{log[:_LOG_END]}\n[…]\n{log[-_LOG_END:]}" if long else log
        return self._output.solved

    def _follow(self, solver: Gurobi | Scip, outcome: Future[None], take_bound: bool) -> bool:
        """Pass on what the solver finds. True once it ends; False if it is too slow to stop."""
        tracker, give_up_s = self._tracker, math.inf
        while tracker.seconds < give_up_s:
            ended = wait([outcome], timeout=_POLL_S).done
            self._take_designs(solver.name)
            if take_bound and tracker.by_merit == self._by_merit:
                tracker.set_bound(self._bound())
            if ended:
                return True
            if tracker.should_stop():
                solver.interrupt()
                give_up_s = min(give_up_s, tracker.seconds + _GRACE_S)
        return False

    def _take_designs(self, found_by: str) -> None:
        while self._output.solutions:
            design = self._formulation.chain.design(self._output.solutions.pop(0))
            self._tracker.offer(design, found_by)
            self.best_score = max(self.best_score, self._score(design))

    def _bound(self) -> float | None:
        """The solver's bound, raised to cover the designs that the presolve left out."""
        bound = self._formulation.score(self._output.bound * self._objective_unit)
        # A "bound" that a known design beats shows numerical trouble, and proves nothing.
        holds = (bound < 1 or self._output.solved) and bound >= self.best_score - _BOUND_SLACK
        return min(max(bound, self._excluded_bound), 1.0) if holds else None

    def _score(self, design: Candidate) -> float:
        return (self._tracker.model or self._tracker.scorer).score(design, self._by_merit)


def _interrupt_until_done(solver: Gurobi | Scip, outcome: Future[None]) -> None:
    """A solver that is setting up can miss a request, and would then run to its time limit."""
    while not outcome.done():
        solver.interrupt()
        wait([outcome], timeout=_POLL_S)
