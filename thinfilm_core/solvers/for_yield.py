"""Design for yield: the search, with the loss over simulated coating runs as its objective.

Three stages share one clock. Each has its own tracker, since each ranks designs by another score.

1. *Starts.* Searches without errors: for the problem as it is, and with its bands widened.
2. *The search over runs*, from the best of those.
3. *The finish.* The best few designs descend on many more runs, and are ranked on others again.

See docs/methods.md ("Design for yield").
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from thinfilm_core import limits
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import POOL_SIZE, Settings
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer, nearest_candidate
from thinfilm_core.solvers.search.engine import Search, watch
from thinfilm_core.solvers.search.expected_loss import ExpectedLoss, ExpectedScorer, Finisher
from thinfilm_core.solvers.search.widening import widened
from thinfilm_core.solvers.tracker import Cancel, Tracker

# Two materials err independently, so a spectrum shifts by about 0.7 of one's deviation. Which
# widening gives the best start differs from problem to problem.
_WIDENINGS, _SCREENING_WIDENING = (0.4, 0.7, 1.0), 0.7
# The shares of the time limit at which the stages end, and that the starts' descents may take.
_END_AS_STATED, _END_WIDENED, _END_OF_SEARCH, _SHARE_OF_DESCENTS = 0.06, 0.36, 0.92, 0.1
_PLAIN_ROUNDS_PER_ROUND = 2  # in each search without errors, if the rounds are counted
_PROMISING_USE = 3  # times the best start's, or the limit; a worse start gets no descent
_DESCENTS_PER_ROUND = 2  # from the starts, if the rounds are counted
_BEST_FINISHED = 2  # designs
_COUNTS_RANKED = 2  # on each side of the best; for the fewest layers, those are finished too
_REAL_GAIN = 2e-4  # of the loss; for less, the user's own start is kept
CUT_SHORT = "The search was cut short. More time may find a better design."


def search_for_yield(
    problem: Problem,
    settings: Settings,
    progress: Callable[[Progress[Result]], None] | None,
    cancel: Cancel | None,
) -> Result:
    return _Stages(problem, settings, progress, cancel).run()


class _Stages:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        progress: Callable[[Progress[Result]], None] | None,
        cancel: Cancel | None,
    ) -> None:
        self._problem, self._settings = problem, settings
        self._progress, self._cancel = progress, cancel
        self._started = time.perf_counter()
        self._start = nearest_candidate(problem, settings.start) if settings.start else None
        self._shown: Result | None = None  # what a progress report last carried
        self._rounds_done = 0
        self._seeds = np.random.default_rng(settings.seed)  # so that no search repeats another

    def run(self) -> Result:
        return self._finish(self._search_over_runs(self._starts()))

    def _starts(self) -> list[Entry]:
        """Scored without errors. The user's own start is first, or else the best as stated."""
        problem, scorer = self._problem, Scorer(self._problem)
        wider = [own for size in _WIDENINGS if (own := widened(problem, size)) is not problem]
        ends = (
            np.linspace(_END_AS_STATED, _END_WIDENED, len(wider) + 1) if wider else [_END_WIDENED]
        )
        designs = [self._start] if self._start else []
        best = self._start
        for own, end in zip([problem, *map(_requirements_alone, wider)], ends, strict=True):
            found = self._search_without_errors(own, float(end), best)
            designs, best = designs + found, found[0]
        return [scorer.entry(design, on_grid=True) for design in dict.fromkeys(designs)]

    def _search_without_errors(
        self, problem: Problem, end: float, start: Candidate | None
    ) -> list[Candidate]:
        """Its best designs, and the best of each count."""
        tracker = self._tracker(problem, end, "Finding designs to start from")
        rounds = self._settings.iterations
        tracker.settings = replace(
            tracker.settings,
            iterations=rounds and _PLAIN_ROUNDS_PER_ROUND * rounds,
            start=start and start.stack(problem),
            seed=int(self._seeds.integers(2**32)),
        )
        if start:
            tracker.offer(start, "start")
        search = Search(tracker, finishes=problem.wanted.has_aims)  # or it may just miss its limits
        search.run(lambda: search.stalled)
        return [entry.design for entry in _best_and_each_count(tracker)]

    def _search_over_runs(self, starts: list[Entry]) -> Tracker:
        problem, settings = self._problem, self._settings
        safest = min(starts, key=lambda entry: (entry.losses.worst_use or 0, -entry.score))
        objective = ExpectedLoss(
            problem, safest.design, widened(problem, _SCREENING_WIDENING).goals, settings.seed
        )
        tracker = self._tracker(problem, _END_OF_SEARCH, "Raising the yield", objective)
        self._offer(tracker, starts)
        most_use = _PROMISING_USE * max(safest.losses.worst_use or 0, 1)
        promising = [entry for entry in starts if (entry.losses.worst_use or 0) <= most_use]
        promising.sort(
            key=lambda entry: tracker.rank(tracker.scorer.entry(entry.design)), reverse=True
        )
        most = settings.iterations and _DESCENTS_PER_ROUND * settings.iterations
        with tracker.at_most(_SHARE_OF_DESCENTS * settings.time_limit_s):
            _descend(tracker, objective, [entry.design for entry in promising[:most]])
        best = (entry.design for entry in tracker.pool)
        search = Search(tracker, objective, [*islice(cycle(best), POOL_SIZE)])
        ends_by_itself = settings.method == "auto" and settings.iterations is None
        search.run(lambda: ends_by_itself and search.stalled)
        self._rounds_done = search.rounds
        return tracker

    def _finish(self, searched: Tracker) -> Result:
        problem, best = self._problem, searched.pool[0]
        finisher = Finisher(problem, best.design, self._settings.seed)
        tracker = self._tracker(problem, 1.0, "Finishing the best designs", finisher)
        near = [e for n, e in searched.by_count.items() if abs(n - best.layers) <= _COUNTS_RANKED]
        finalists = [*searched.pool[:_BEST_FINISHED], *near]
        self._offer(tracker, finalists)
        finished = finalists if problem.fewest else searched.pool[:_BEST_FINISHED]
        _descend(tracker, finisher, [*dict.fromkeys(entry.design for entry in finished)])
        if self._start:
            _prefer(tracker, tracker.scorer.entry(self._start, "start"))
        found, winner = tracker.result(), tracker.pool[0]
        # The other counts and runners-up keep the ranks that the search gave them.
        others = [entry for entry in searched.pool if entry not in finalists]
        runners_up = (*found.runners_up, *(entry.design.stack(problem) for entry in others))
        first_finished = min(tracker.by_count)
        smaller = [s for s in searched.result().smaller if len(s.layers) < first_finished]
        return replace(
            self._reported(found),
            runners_up=runners_up[: self._settings.pool_size - 1],
            smaller=(*smaller, *found.smaller),
            notes=tuple(self._notes(finisher, winner)),
        )

    def _notes(self, finisher: Finisher, winner: Entry) -> Iterator[str]:
        problem, wanted = self._problem, self._problem.wanted
        if self._rounds_done < (self._settings.iterations or 1):
            yield CUT_SHORT
        if not wanted.has_requirements:
            return
        uses = finisher.worst_uses(winner.design)
        if uses.min() > 1:
            yield (
                f"No design passed: none of {len(uses):,} simulated runs of the closest one meets "
                "the specification. It needs smaller errors, other layers or looser limits."
            )
        elif not winner.losses.acceptable and (wanted.has_aims or problem.fewest):
            ignored = "the number of layers" if problem.fewest else "the aims"
            yield (
                f"No design was sure to reach {100 * problem.enough_yield:g}% yield, so the yield "
                f"alone decided, and not {ignored}. If a lower yield is enough, say so."
            )

    def _tracker(
        self, problem: Problem, end: float, phase: str, over: ExpectedLoss | Finisher | None = None
    ) -> Tracker:
        """For a stage that ends at this share of the time limit."""
        settings = self._settings
        left_s = max(end * settings.time_limit_s - self._seconds, limits.SHORTEST_TIME_S)
        own = replace(settings, time_limit_s=left_s, objective_stop=None, pool_size=POOL_SIZE)

        def report(state: Progress[Result]) -> None:
            if not self._progress:
                return
            # Without errors, a design may score well and still be worse than the user's start.
            is_shown = (
                over is not None
                or self._shown is None
                or (problem is self._problem and not self._start)
            )
            if (
                state.best
                and is_shown
                and (not self._shown or self._shown.stack != state.best.stack)
            ):
                self._shown = replace(self._reported(state.best), notes=(CUT_SHORT,))
            fraction = self._seconds / settings.time_limit_s
            self._progress(Progress(phase, self._seconds, min(fraction, 1.0), self._shown))

        return Tracker(problem, own, report, self._cancel, ExpectedScorer(over) if over else None)

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _reported(self, found: Result) -> Result:
        """A stage's result, scored by the evaluator alone. No stage's own scores are shown."""
        return replace(
            found,
            problem=self._problem,
            settings=self._settings,
            objective=self._problem.score(found.stack),
            method="search",
            seconds=self._seconds,
            history=(),
            trace=(),
        )

    def _offer(self, tracker: Tracker, entries: Iterable[Entry]) -> None:
        """The first in any case, and the others while there is time."""
        for entry in entries:
            tracker.offer(entry.design, "start" if entry.design == self._start else "search")
            if tracker.pool and tracker.should_stop():
                return


def _requirements_alone(problem: Problem) -> Problem:
    """Aims would only spend the room that wider bands are to leave."""
    rows = tuple(row for row in problem.wanted.targets if not row.is_aim)
    return replace(problem, specification=replace(problem.wanted, targets=rows), fewest=False)


def _best_and_each_count(tracker: Tracker) -> list[Entry]:
    return [*tracker.pool, *tracker.by_count.values()]


def _descend(
    tracker: Tracker, objective: ExpectedLoss | Finisher, designs: Sequence[Candidate]
) -> None:
    """From each design in turn while there is time, a thread for each; and offer the outcomes."""
    with ThreadPoolExecutor(tracker.threads) as pool:
        for first in range(0, len(designs), tracker.threads):
            if tracker.should_stop():
                return
            descents = [
                objective.descent_from(own) for own in designs[first : first + tracker.threads]
            ]
            tasks = [pool.submit(descent, thread) for thread, descent in enumerate(descents)]
            watch(tracker, objective.halt, tasks)
            for task in tasks:
                tracker.offer(task.result().rounded(tracker.problem, objective.decimals), "search")


def _prefer(tracker: Tracker, start: Entry) -> None:
    """Put the user's start first, unless the best design is clearly better."""
    favoured = start._replace(score=start.score + _REAL_GAIN * (1 - start.score))
    if tracker.rank(favoured) >= tracker.rank(tracker.pool[0]):
        tracker.pool = [start, *(entry for entry in tracker.pool if entry.design != start.design)]
