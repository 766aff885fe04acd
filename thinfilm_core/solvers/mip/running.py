"""What passes between the supervisor and a solver that runs on another thread."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass
class SolverOutput:
    """What a running solver has found so far. Its thread writes; the supervising thread reads."""

    priorities: dict[int, int]  # for each binary variable; the highest is branched on first
    solutions: list[list[float]] = field(default_factory=list)  # values of those, in their order
    bound: float = math.inf
    solved: bool = False
    log: list[str] = field(default_factory=list)


class RunOptions(NamedTuple):
    seconds: float
    gap: float
    seed: int
    threads: int


class SolverFailedError(Exception):
    """The solver ended for a reason of its own, and not at a limit that it was given."""


def start_thread(name: str, work: Callable[[], Any]) -> tuple[threading.Thread, Future[Any]]:
    """Run `work` on a daemon thread. Unlike an executor's, that cannot keep Python from exiting."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread, outcome
