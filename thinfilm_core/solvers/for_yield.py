"""Design for yield: the search, with the loss over simulated coating runs as its objective.

1. *Starts.* Searches without errors: for the problem as it is, and with its bands widened.
2. *The search over runs*, from the best of those.
3. *The finish.* The best few designs descend on many more runs, and are ranked on others again.

With `iterations`, every stage counts its work, so that a seed gives the same design again. See
docs/methods.md ("Design for yield").
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, cycle, islice

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.settings import POOL_SIZE
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer, nearest_candidate
from thinfilm_core.solvers.search.engine import Search, watch
from thinfilm_core.solvers.search.expected_loss import ExpectedLoss
from thinfilm_core.solvers.search.finisher import Finisher
from thinfilm_core.solvers.search.over_runs import ExpectedScorer, OverRuns
from thinfilm_core.solvers.search.widening import widened
from thinfilm_core.solvers.stages import CUT_SHORT, Stages
from thinfilm_core.solvers.tracker import Tracker

# Two materials err independently, so a spectrum shifts by about 0.7 of one's deviation. Which
# widening gives the best start differs from problem to problem.
_WIDENINGS, _SCREENING_WIDENING = (0.4, 0.7, 1.0), 0.7
# The shares of the time limit at which the stages end, and that the starts' descents may take.
_END_AS_STATED, _END_WIDENED, _END_OF_SEARCH, _SHARE_OF_DESCENTS = 0.06, 0.36, 0.92, 0.1
# For each of the `iterations`: rounds of each search without errors, and descents from the starts.
_PLAIN_ROUNDS_PER_ROUND, _DESCENTS_PER_ROUND = 2, 2
_ALWAYS_RANKED = 2 + len(_WIDENINGS)  # even after a stop: the user's start, and each search's best
_PROMISING_USE = 3  # times the safest start's, or the limit; a worse start gets no descent
_BEST_FINISHED = 2  # designs
_COUNTS_RANKED = 2  # on each side of the best; for the fewest layers, those are finished too
_REAL_GAIN = 2e-4  # of the loss; for less, the user's own start is kept


def search_for_yield(stages: Stages) -> Result:
    problem, given = stages.problem, stages.settings.start
    start = None if given is None else nearest_candidate(problem, given)
    if start and not start.fits(problem):
        start = None
    searched, is_cut_short = _search_over_runs(stages, _starts(stages, start), start)
    return _finish(stages, searched, start, is_cut_short)


def _starts(stages: Stages, start: Candidate | None) -> list[Candidate]:
    """The user's start, the best design of each search, and then the searches' others.

    Each search goes on from the best design of the one before.
    """
    problem, rounds = stages.problem, stages.settings.iterations
    wider = [own for size in _WIDENINGS if (own := widened(problem, size)) is not problem]
    problems = [problem, *map(_requirements_alone, wider)]
    ends = np.linspace(_END_AS_STATED if wider else _END_WIDENED, _END_WIDENED, len(problems))
    seeds = np.random.default_rng(stages.settings.seed).integers(2**32, size=len(problems))
    best, others = [start] if start else [], []
    for own, end, seed in zip(problems, ends.tolist(), seeds.tolist(), strict=True):
        tracker = stages.tracker(
            "Finding designs to start from",
            end,
            Scorer(own),
            is_shown=own is problem and not start,  # else it may be worse than what is shown
            iterations=rounds and _PLAIN_ROUNDS_PER_ROUND * rounds,
            start=best[-1].stack(own) if best else None,
            seed=seed,
        )
        if best:
            tracker.offer(best[-1], "start")
        _search_until_stalled(tracker)
        best.append(tracker.pool[0].design)
        others += [entry.design for entry in chain(tracker.pool, tracker.by_count.values())]
    return list(dict.fromkeys(best + others))


def _search_until_stalled(tracker: Tracker) -> None:
    # With aims, a design lies at its limits, and may just miss them unless it is finished.
    search = Search(tracker, finishes=tracker.problem.wanted.has_aims)
    search.run(lambda: search.stalled)


def _requirements_alone(problem: Problem) -> Problem:
    """Aims would only spend the room that wider bands are to leave."""
    rows = tuple(row for row in problem.wanted.targets if not row.is_aim)
    return replace(problem, specification=replace(problem.wanted, targets=rows), fewest=False)


def _search_over_runs(
    stages: Stages, starts: list[Candidate], start: Candidate | None
) -> tuple[Tracker, bool]:
    """Its tracker, and whether it ended before its rounds were done, or before any was."""
    problem, settings, exact = stages.problem, stages.settings, Scorer(stages.problem)
    as_designed = {design: exact.entry(design, on_grid=True) for design in starts}
    use = {design: entry.losses.worst_use or 0.0 for design, entry in as_designed.items()}
    safest = min(starts, key=lambda design: (use[design], -as_designed[design].score))
    screening = widened(problem, _SCREENING_WIDENING).goals
    objective = ExpectedLoss(problem, safest, screening, settings.seed)
    tracker = stages.tracker("Raising the yield", _END_OF_SEARCH, ExpectedScorer(objective))

    ranked = _rank(tracker, starts, start, _ALWAYS_RANKED)
    promising = [own for own in ranked if use[own] <= _PROMISING_USE * max(use[safest], 1)]
    most = settings.iterations and _DESCENTS_PER_ROUND * settings.iterations
    with tracker.at_most(_SHARE_OF_DESCENTS * settings.time_limit_s):
        _descend(tracker, objective, promising[:most])

    best = (entry.design for entry in tracker.pool)
    search = Search(tracker, objective, [*islice(cycle(best), POOL_SIZE)])
    ends_by_itself = settings.method == "auto" and settings.iterations is None
    search.run(lambda: ends_by_itself and search.stalled)
    return tracker, search.rounds < (settings.iterations or 1)


def _finish(
    stages: Stages, searched: Tracker, start: Candidate | None, is_cut_short: bool
) -> Result:
    problem, best = stages.problem, [entry.design for entry in searched.pool[:_BEST_FINISHED]]
    finisher = Finisher(problem, best[0], stages.settings.seed)
    tracker = stages.tracker("Finishing the best designs", 1.0, ExpectedScorer(finisher))
    count = len(best[0].coatings)
    near = [own.design for n, own in searched.by_count.items() if abs(n - count) <= _COUNTS_RANKED]
    finalists = list(dict.fromkeys(best + near))
    _rank(tracker, finalists, start, always=1)
    _descend(tracker, finisher, finalists if problem.fewest else best)
    if start:
        _prefer(tracker, tracker.scorer.entry(start, "start"))

    # The runners-up and the counts that were not among these keep the search's own ranks.
    found, winner = tracker.result(), tracker.pool[0]
    others = [own.design for own in searched.pool if own.design not in (*finalists, winner.design)]
    fewest_ranked = min(winner.layers, *tracker.by_count)
    smaller = [own for own in searched.result().smaller if len(own.layers) < fewest_ranked]
    whole = replace(
        found,
        runners_up=(*found.runners_up, *(design.stack(problem) for design in others)),
        smaller=(*smaller, *found.smaller),
        notes=(CUT_SHORT,) if is_cut_short else tuple(_shortfalls(problem, finisher, winner)),
    )
    return stages.reported(whole)


def _shortfalls(problem: Problem, finisher: Finisher, winner: Entry) -> Iterator[str]:
    if not problem.wanted.has_requirements or winner.losses.acceptable:
        return
    uses = finisher.worst_uses(winner.design)
    if uses.min() > 1:
        yield (
            f"No design passed: none of {len(uses):,} simulated runs of the closest one meets "
            "the specification. It needs smaller errors, other layers or looser limits."
        )
    elif problem.wanted.has_aims or problem.fewest:
        ignored = "the number of layers" if problem.fewest else "the aims"
        yield (
            f"No design was sure to reach {100 * problem.enough_yield:g}% yield, so the yield "
            f"alone decided, and not {ignored}. If a lower yield is enough, ask for that."
        )


def _rank(
    tracker: Tracker, designs: Sequence[Candidate], start: Candidate | None, always: int
) -> list[Candidate]:
    """Offer the first `always`, and the others while there is time. Returns those, best first."""
    entries: list[Entry] = []
    for design in designs:
        if len(entries) >= always and tracker.should_stop():
            break
        tracker.offer(design, "start" if design == start else "search")
        entries.append(tracker.scorer.entry(design))
    return [entry.design for entry in sorted(entries, key=tracker.rank, reverse=True)]


def _descend(tracker: Tracker, objective: OverRuns, designs: Sequence[Candidate]) -> None:
    """From each design in turn while there is time, a thread for each; and offer the outcomes."""
    with ThreadPoolExecutor(tracker.threads) as pool:
        for first in range(0, len(designs), tracker.threads):
            if tracker.should_stop():
                return
            descents = [*map(objective.descent_from, designs[first : first + tracker.threads])]
            tasks = [pool.submit(descent, thread) for thread, descent in enumerate(descents)]
            watch(tracker, objective.halt, tasks)
            for task in tasks:
                tracker.offer(task.result().rounded(tracker.problem, objective.decimals), "search")


def _prefer(tracker: Tracker, start: Entry) -> None:
    """Put the user's start first, unless the best design is clearly better."""
    favoured = start._replace(score=start.score + _REAL_GAIN * (1 - start.score))
    if tracker.rank(favoured) >= tracker.rank(tracker.pool[0]):
        tracker.pool = [start, *(entry for entry in tracker.pool if entry.design != start.design)]
