"""Running a MIP solver on a thread of its own, and passing on what it finds."""

import math
import threading
from concurrent.futures import Future, wait

from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.mip.formulations import Formulation
from thinfilm_core.solvers.mip.gurobi import Gurobi
from thinfilm_core.solvers.mip.model import RunOptions, SolverOutput
from thinfilm_core.solvers.mip.scip import Scip
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.wording import SOLVER_NAMES

_GRACE_S = 1.0  # for a solver that is inside a long LP solve when told to stop
_POLL_S = 0.05  # short enough that Stop feels immediate
_NUMERICAL_SLIP = 1e-5
_LOG_END = 50_000  # characters kept from each end of a long log


class Supervisor:
    def __init__(
        self,
        tracker: Tracker,
        formulation: Formulation,
        objective_unit: float,
        trusted: bool,
    ) -> None:
        self._tracker, self._formulation, self._by_merit = tracker, formulation, tracker.by_merit
        self._objective_unit, self._trusted = objective_unit, trusted
        self._output = SolverOutput(formulation.chain.binaries, formulation.chain.priorities)
        # The best score on the model's samples, and a bound on the designs that it leaves out.
        self.reached = max((self._score(entry.design) for entry in tracker.pool), default=-math.inf)
        self.excluded_bound = -math.inf

    def run(self, solver: Gurobi | Scip) -> bool:
        """True if the solver finished."""
        tracker, settings, output = self._tracker, self._tracker.settings, self._output
        # Half the gap, so that tolerances cannot take the true one past the stated one.
        limits = RunOptions(
            max(tracker.seconds_left, 0), settings.gap / 2, settings.seed % 2**30, tracker.threads
        )
        outcome: Future[None] = Future()

        def work() -> None:
            try:
                solver.run(output, limits)
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=work, name="mip-solver", daemon=True)
        thread.start()
        give_up_s, finished = None, False
        try:
            while not finished and (give_up_s is None or tracker.seconds < give_up_s):
                finished = bool(wait([outcome], timeout=_POLL_S).done)
                self._collect(solver.name)
                if not finished and tracker.should_stop():
                    solver.interrupt()
                    give_up_s = give_up_s or tracker.seconds + _GRACE_S
        finally:
            if not outcome.done():
                threading.Thread(
                    target=_interrupt_until_done, args=(solver, outcome), daemon=True
                ).start()
        if finished:
            thread.join()
        if finished and (error := outcome.exception()):
            tracker.set_bound(None)
            tracker.failure = f"{SOLVER_NAMES[solver.name]} failed ({error})."
        log = "".join(output.log)
        long = len(log) > 2 * _LOG_END
        tracker.solver_log = f"{log[:_LOG_END]}\n[…]\n{log[-_LOG_END:]}" if long else log
        return output.solved

    def _collect(self, found_by: str) -> None:
        output = self._output
        while output.solutions:
            design = self._formulation.chain.design(output.solutions.pop(0))
            self._tracker.offer(design, found_by)
            self.reached = max(self.reached, self._score(design))
        bound = self._formulation.score(output.bound * self._objective_unit)
        if self._trusted and self._tracker.by_merit == self._by_merit:
            # A "bound" that a known design beats shows numerical trouble, and proves nothing.
            holds = (bound < 1 or output.solved) and bound >= self.reached - _NUMERICAL_SLIP
            self._tracker.set_bound(min(max(bound, self.excluded_bound), 1.0) if holds else None)

    def _score(self, design: Candidate) -> float:
        return (self._tracker.model or self._tracker.scorer).score(design, self._by_merit)


def _interrupt_until_done(solver: Gurobi | Scip, outcome: Future[None]) -> None:
    """A solver that is setting up can miss a request, and would then run to its time limit."""
    while not outcome.done():
        solver.interrupt()
        wait([outcome], timeout=_POLL_S)
