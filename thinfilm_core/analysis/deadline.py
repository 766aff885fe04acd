"""What makes a long analysis report its progress, and end when it is told to."""

import math
import time
from collections.abc import Callable
from typing import Any

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import checked_number
from thinfilm_core.result import Progress
from thinfilm_core.solvers import Cancel

Report = Callable[[Progress[Any]], None]
_REPORT_EVERY_S = 0.2  # looks live, and costs little


def checked_time_limit(seconds: float | None) -> float:
    """None stands for the longest that a solve may have."""
    if seconds is None:
        return limits.TIME_LIMIT_S
    return checked_number(
        "The time limit", seconds, limits.SHORTEST_TIME_S, limits.TIME_LIMIT_S, "seconds"
    )


class Deadline:
    """The time limit and the Stop request of one analysis. Its clock starts when it is made."""

    def __init__(
        self, phase: str, time_limit_s: float | None, progress: Report | None, cancel: Cancel | None
    ) -> None:
        self.done = 0.0  # the share of the work, as far as the analysis can tell
        self.passed = False  # whether `is_up` has said so, and thus cut the work short
        self._phase, self._limit_s = phase, checked_time_limit(time_limit_s)
        self._progress, self._cancel = progress, cancel
        self._started, self._reported_s = time.perf_counter(), -math.inf

    def is_up(self) -> bool:
        """Also reports progress if that is due, so call it often."""
        seconds = time.perf_counter() - self._started
        if self._progress and seconds - self._reported_s >= _REPORT_EVERY_S:
            self._reported_s = seconds
            fraction = min(max(self.done, seconds / self._limit_s), 1.0)
            self._progress(Progress(self._phase, seconds, fraction, None))
        self.passed = seconds >= self._limit_s or bool(self._cancel and self._cancel.is_set())
        return self.passed

    def least_squares(
        self, residuals: Callable[[Floats], Floats], start: Floats, **options: Any
    ) -> Floats:
        """SciPy's solution; or, once the time is up, the best point that it has tried."""
        from scipy.optimize import least_squares  # slow to import

        best, least_cost = start, math.inf

        def watched(x: Floats) -> Floats:
            nonlocal best, least_cost
            if self.is_up():
                raise _TimeIsUpError
            values = residuals(x)
            if (cost := float(values @ values)) < least_cost:
                best, least_cost = x.copy(), cost
            return values

        try:
            solution: Floats = least_squares(watched, start, **options).x
        except _TimeIsUpError:
            return best
        return solution


class _TimeIsUpError(Exception):
    """The one way out of SciPy's Levenberg-Marquardt, which takes no callback."""
