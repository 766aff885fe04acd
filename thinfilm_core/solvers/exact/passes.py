"""A pass: all the designs of one problem, cut into parts and run on threads or a cluster."""

import math
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.exact.parts import Outcome, Part
from thinfilm_core.solvers.exact.provers import advance
from thinfilm_core.solvers.lane_check import FaultyLanesError
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.workers import Workers
from thinfilm_core.wording import rough_duration

# All tuned.
_MOST_FAILURES = 5
_SLICE_S, _CLUSTER_SLICE_S, _SHORTEST_SLICE_S = 0.2, 1.0, 0.001  # of work on a part in one task
_POLL_S = 0.1  # between looks at the stop rules
# An optional proof in boxes goes on while it seems to need at most this share of the time left. A
# few cells are most of the work, so an estimate that has not yet met them is far too short.
REACH_IN_BOXES = 0.25

Callback = Callable[[], None]
TIES = "Too many designs tie for a proof, as when an opaque layer hides those beneath it."


def time_to_go(seconds: float) -> str:
    return f"A full proof would take {rough_duration(seconds)} more."


class WorkersFailedError(Exception):
    """The message completes "The proof is unfinished: ..."."""


@dataclass
class Pass:
    """Once `complete`, it shows that no design but those offered has a loss below `threshold()`."""

    problem: Problem
    by_merit: bool
    parts: list[Part]
    threshold: Callable[[], float | None]  # it never rises; None once the pass has lost its point
    offer: Callable[[Candidate], None]
    seconds: float = 0.0

    @property
    def fraction(self) -> float:
        return sum(part.fraction for part in self.parts) / len(self.parts)

    @property
    def complete(self) -> bool:
        return all(part.finished for part in self.parts) and self.threshold() is not None

    @property
    def stuck(self) -> bool:
        return any(part.stuck for part in self.parts)

    @property
    def seconds_to_go(self) -> float:
        known = self.fraction and not self.stuck
        return self.seconds * (1 / self.fraction - 1) if known else math.inf

    def run(self, tracker: Tracker, workers: Workers, on_progress: Callback) -> bool:
        """Advance until it is complete, or the tracker says stop."""
        clock, failures = tracker.seconds, 0
        slice_s = _CLUSTER_SLICE_S if workers.remote else _SLICE_S
        running: dict[Future[Outcome], int] = {}
        queue = [i for i, part in enumerate(self.parts) if not part.finished]
        while running or queue:
            threshold = self.threshold()
            if threshold is None or tracker.should_stop():
                # Local slices are short and their work is kept; a cluster may never answer.
                if workers.remote or not running:
                    break
            else:
                while queue and (workers.remote or len(running) < workers.size):
                    i = queue.pop(0)
                    seconds = max(_SHORTEST_SLICE_S, min(slice_s, tracker.seconds_left))
                    task = self.problem, self.by_merit, self.parts[i], threshold, seconds
                    running[workers.executor.submit(advance, *task, workers.remote)] = i
            for future in wait(running, timeout=_POLL_S, return_when=FIRST_COMPLETED).done:
                i = running.pop(future)
                try:
                    self.parts[i], found = future.result()
                except Exception as error:
                    failures, found = failures + 1, []
                    _raise_if_fatal(error, failures, workers.remote)
                for design in found:
                    self.offer(design)
                if not (self.parts[i].finished or self.parts[i].stuck):
                    queue.append(i)
            self._share_out(queue, workers.size - len(running))
            tracker.waiting_for = workers.absence()
            now = tracker.seconds
            self.seconds, clock = self.seconds + now - clock, now
            on_progress()
        for future in running:
            future.cancel()
        tracker.waiting_for = None
        return self.complete

    def _share_out(self, queue: list[int], free_workers: int) -> None:
        """While a worker would be idle, a finished part is queued with half of another's boxes.

        The boxes near the best design can be most of the work, and they lie in one cell.
        """
        for idle in (i for i, part in enumerate(self.parts) if part.finished):
            busiest = max(queue, key=lambda i: len(self.parts[i].boxes), default=None)
            if busiest is None or len(queue) >= free_workers or not self.parts[busiest].can_share:
                return
            self.parts[busiest], self.parts[idle] = self.parts[busiest].shared_with(
                self.parts[idle]
            )
            queue.append(idle)


def _raise_if_fatal(error: Exception, failures: int, remote: bool) -> None:
    """Only a cluster's slices are tried again, as its workers may come and go."""
    if isinstance(error, FaultyLanesError):
        machine = "a worker of the cluster" if remote else "this machine"
        message = f"on {machine} {error}. Another version of numba may mend that"
        raise WorkersFailedError(message) from error
    if not remote:
        raise error
    if failures > _MOST_FAILURES:
        raise WorkersFailedError(f"its workers kept failing ({type(error).__name__})") from error
