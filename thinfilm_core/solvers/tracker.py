"""The state that every method shares: the clock, the stop rules, the best designs and the bound."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from thinfilm_core.errors import NoDesignError
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result, Status, TracePoint
from thinfilm_core.settings import Settings
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer
from thinfilm_core.solvers.workers import available_cores

_REPORT_EVERY_S = 0.2  # looks live, and costs little
_MOST_TRACE_POINTS = 400  # beyond these, every other change of the bound is dropped
# Two designs of one order are the same optimum if no layer differs by more than these two together.
_ALIKE_NM, _ALIKE_SHARE = 1.0, 0.03


class Cancel(Protocol):
    """Anything like `threading.Event`."""

    def is_set(self) -> bool: ...


class _Mark(NamedTuple):
    """A moment at which the best design or the bound changed."""

    point: TracePoint
    new_score: float | None  # of a new best design, over the whole light


class Tracker:
    """Methods offer designs here; only the evaluator's score for them counts.

    The bound is on the best design's kind of score: its merit, or else its worst use.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        progress: Callable[[Progress[Result]], None] | None = None,
        cancel: Cancel | None = None,
        scorer: Scorer | None = None,
    ) -> None:
        self._started = time.perf_counter()
        self.problem, self.settings = problem, settings
        self.threads = settings.threads or available_cores()
        self.scorer = scorer or Scorer(problem)
        self.by_count: dict[int, Entry] = {}  # the best design of each size
        self.proven_counts = 0  # up to so many layers, none does better than those
        self.pool: list[Entry] = []  # the best design and its runners-up, in order
        self.bound: float | None = None  # no allowed design scores more
        self.tolerance = -math.inf  # the gap that counts as a proof; set by a method that proves
        self.model: Scorer | None = None  # the problem on fewer samples, if the bound is for that
        self.solver = "thinfilm"
        self.notes: list[str] = []
        self.phase = "Starting"
        self.waiting_for: str | None = None  # shown in place of the phase
        self.failure: str | None = None  # why a solver gave up
        self.solver_log = ""
        self.proof_fraction = 0.0
        self.proof_seconds_left: float | None = None
        self._marks: list[_Mark] = []
        self._progress, self._cancel = progress, cancel
        self._reported = -math.inf
        self._deadline_s = float(settings.time_limit_s)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self._deadline_s - self.seconds

    @property
    def best_score(self) -> float:
        return self.pool[0].score if self.pool else -math.inf

    @property
    def by_merit(self) -> bool:
        """Whether scores are 1 - merit, and not 1 - worst use."""
        return (
            self.pool[0].losses.by_merit if self.pool else not self.problem.wanted.has_requirements
        )

    @property
    def entry_score(self) -> float:
        """What a design must beat to enter the pool."""
        own = self.contenders
        return own[-1].score if len(own) == self.settings.pool_size else -math.inf

    @property
    def contenders(self) -> list[Entry]:
        """The pool, without the designs that are ranked by another kind of score than the best."""
        return [entry for entry in self.pool if entry.losses.by_merit == self.by_merit]

    @property
    def proven(self) -> bool:
        return bool(self.pool) and self._closes(self.best_score, self.bound)

    def _closes(self, objective: float, bound: float | None) -> bool:
        """Without a design that meets the requirements, it must also show that none can."""
        if bound is None or not (self.pool[0].losses.acceptable or bound < 0):
            return False
        return bound - objective <= self.tolerance * max(1.0, 1 - objective)

    def rank(self, entry: Entry) -> tuple[bool, int, float, int]:
        """Higher is better: the requirements, the count for `fewest`, the score, the count."""
        acceptable = entry.losses.acceptable
        fewness = -entry.layers if self.problem.fewest and acceptable else 0
        return acceptable, fewness, entry.score, -entry.layers

    def best_within(self, layers: int) -> Entry | None:
        """The best design of at most so many layers."""
        within = (entry for count, entry in sorted(self.by_count.items()) if count <= layers)
        return max(within, key=_quality, default=None)

    @property
    def cancelled(self) -> bool:
        return self._cancel is not None and self._cancel.is_set()

    @contextmanager
    def at_most(self, seconds: float, unless_counted: bool = False) -> Iterator[None]:
        """Bring the deadline forward for one phase.

        `unless_counted`: not if the settings count `iterations`, since no note would tell of it.
        """
        deadline = self._deadline_s
        if not (unless_counted and self.settings.iterations):
            self._deadline_s = min(deadline, self.seconds + seconds)
        try:
            yield
        finally:
            self._deadline_s = deadline

    def should_stop(self) -> bool:
        """Report progress if that is due, and check every stop rule. Call it often."""
        if self._progress and self.seconds - self._reported >= _REPORT_EVERY_S:
            self.report()
        enough = self.settings.objective_stop
        reached = (
            enough is not None and self.best_score >= enough and self.pool[0].losses.acceptable
        )
        return reached or self.cancelled or self.seconds_left <= 0

    def report(self) -> None:
        if self._progress:
            self._reported = self.seconds
            fraction = min(1.0, max(self.seconds / self.settings.time_limit_s, self.proof_fraction))
            best = self.result() if self.pool else None
            self._progress(Progress(self.waiting_for or self.phase, self.seconds, fraction, best))

    def offer(self, design: Candidate, found_by: str) -> None:
        """The fixed samples screen a design first, unless the exact method found it.

        That has ruled others out against the design's full score, so the design must not be lost.
        """
        if any(entry.design == design for entry in self.pool) or not design.fits(self.problem):
            return
        new = self.scorer.entry(design, found_by, on_grid=True)
        may_count = found_by == "exact" or self._is_best_of_its_count(new) or self._enters_pool(new)
        if self.scorer.refines and may_count:
            new = self.scorer.entry(design, found_by)
        if self._is_best_of_its_count(new):
            self.by_count[new.layers] = new
        if not self._enters_pool(new):
            return
        if self.pool and new.losses.by_merit and not self.by_merit:  # scores now mean another thing
            self.bound, self._marks = None, []
        others = [entry for entry in self.pool if not self._alike(entry.design, design)]
        self.pool = sorted([*others, new], key=self.rank, reverse=True)[: self.settings.pool_size]
        if self.pool[0] is new:
            self._mark(new.score)

    def _is_best_of_its_count(self, new: Entry) -> bool:
        return new.layers not in self.by_count or _quality(new) > _quality(
            self.by_count[new.layers]
        )

    def _enters_pool(self, new: Entry) -> bool:
        rivals = [entry for entry in self.pool if self._alike(entry.design, new.design)]
        rivals += self.pool[self.settings.pool_size - 1 :]
        return all(self.rank(new) > self.rank(rival) for rival in rivals)

    def tighten(self, bound: float) -> None:
        self.set_bound(min(bound, 1.0 if self.bound is None else self.bound))

    def set_bound(self, bound: float | None) -> None:
        """Unlike `tighten`, this can also take a bound back."""
        if bound != self.bound:
            self.bound = bound
            self._mark()

    def _trace_point(self) -> TracePoint:
        objective = (
            self.model.score(self.pool[0].design, self.by_merit) if self.model else self.best_score
        )
        return self.seconds, objective, None if self.bound is None else max(self.bound, objective)

    def _mark(self, new_score: float | None = None) -> None:
        if not self.pool:
            return
        if len(self._marks) >= _MOST_TRACE_POINTS:
            numbered = enumerate(self._marks)
            self._marks = [m for i, m in numbered if m.new_score is not None or i % 2 == 0]
        self._marks.append(_Mark(self._trace_point(), new_score))

    def result(self) -> Result:
        if not self.pool and self.failure:
            raise NoDesignError(f"{self.failure} Use the warm start, or another solver or method.")
        if not self.pool:
            why = "was stopped" if self.cancelled else "reached its time limit"
            raise NoDesignError(
                f"The solve {why} before it found a design. Allow more time, or use the warm start."
            )
        best, *others = self.pool
        seconds, objective, bound = self._trace_point()
        sampled = self.model.problem.light.wavelength_nm if self.model else None
        status: Status = "cancelled" if self.cancelled else "feasible"
        if self._closes(objective, bound):
            status = "optimal"
        return Result(
            problem=self.problem,
            settings=self.settings,
            stack=best.design.stack(self.problem),
            status=status,
            objective=objective,
            bound=bound,
            method=self.settings.method,
            solver=self.solver,
            found_by=best.found_by,
            seconds=seconds,
            samples_nm=None if sampled is None else tuple(np.unique(sampled).tolist()),
            runners_up=tuple(entry.design.stack(self.problem) for entry in others),
            history=tuple(
                (m.point[0], m.new_score) for m in self._marks if m.new_score is not None
            ),
            notes=(*self.notes, *filter(None, [self.failure])),
            trace=(*(mark.point for mark in self._marks), (seconds, objective, bound)),
            solver_log=self.solver_log,
            smaller=tuple(
                entry.design.stack(self.problem) for entry in self._worthwhile_below(best)
            ),
            proven_counts=self.proven_counts,
            proof_seconds_left=self.proof_seconds_left,
        )

    def _worthwhile_below(self, best: Entry) -> list[Entry]:
        """The best design of each smaller size, where it beats all that are smaller still."""
        counts = sorted(count for count in self.by_count if count < best.layers)
        return [self.by_count[n] for n in counts if self.best_within(n) is self.by_count[n]]

    def _alike(self, one: Candidate, other: Candidate) -> bool:
        """With continuous thicknesses, one optimum is reached in many slightly different ways."""
        if not self.problem.continuous or one.coatings != other.coatings:
            return False
        pairs = zip(one.thicknesses_nm, other.thicknesses_nm, strict=True)
        return all(abs(a - b) <= _ALIKE_NM + _ALIKE_SHARE * a for a, b in pairs)


def _quality(entry: Entry) -> tuple[bool, float]:
    return entry.losses.acceptable, entry.score
