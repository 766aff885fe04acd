"""One clock and one stream of progress, for a solve whose stages each need a tracker of their own.

A tracker ranks designs by one kind of score, and its stage's may be of no meaning to a user.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from thinfilm_core import limits
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import POOL_SIZE, Settings
from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.tracker import Cancel, Tracker

CUT_SHORT = "The search was cut short. More time may find a better design."


class Stages:
    """`problem` and `settings` are those of the whole solve."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        progress: Callable[[Progress[Result]], None] | None,
        cancel: Cancel | None,
    ) -> None:
        self.problem, self.settings = problem, settings
        self._progress, self._cancel = progress, cancel
        self._started = time.perf_counter()
        self.was_interrupted = False  # whether the clock or a stop has ended any stage
        self._shown: Result | None = None  # the design that progress reports carry

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @contextmanager
    def stage(
        self, phase: str, end: float, scorer: Scorer, *, is_shown: bool = True, **changes: Any
    ) -> Iterator[Tracker]:
        """The tracker of a stage that ends at the share `end` of the time limit.

        Unless it `is_shown`, its best design replaces no earlier one in the progress reports.
        `changes` are to the settings.
        """
        limit_s = self.settings.time_limit_s
        left_s = max(end * limit_s - self.seconds, limits.SHORTEST_TIME_S)
        own = replace(
            self.settings, time_limit_s=left_s, objective_stop=None, pool_size=POOL_SIZE, **changes
        )

        def report(state: Progress[Result]) -> None:
            assert self._progress is not None
            best, shown = state.best, self._shown
            if best and (shown is None or (is_shown and shown.stack != best.stack)):
                self._shown = replace(self.reported(best), notes=(CUT_SHORT,))
            fraction = min(self.seconds / limit_s, 1.0)
            best = self._shown and replace(self._shown, seconds=self.seconds)
            self._progress(Progress(phase, self.seconds, fraction, best))

        tracker = Tracker(scorer.problem, own, self._progress and report, self._cancel, scorer)
        yield tracker
        self.was_interrupted |= tracker.should_stop()

    def reported(self, found: Result) -> Result:
        """A stage's result as the whole solve's, with the evaluator's score and none of its own."""
        return replace(
            found,
            problem=self.problem,
            settings=self.settings,
            objective=self.problem.score(found.stack),
            method="search",
            seconds=self.seconds,
            runners_up=found.runners_up[: self.settings.pool_size - 1],
            history=(),
            trace=(),
        )
