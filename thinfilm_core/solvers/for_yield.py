"""Design for yield: the search, with the loss over simulated coating runs as its objective.

1. *Starts.* Searches without errors: for the problem as it is, and with its bands widened.
2. *The search over runs*, from the best of those.
3. *The finish.* The best few designs descend on many more runs, and are ranked on others again.

With `iterations`, every stage counts its work, so that a seed gives the same design again, unless
the clock ends a stage first. A note then says so. See docs/methods.md ("Design for yield").
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.settings import POOL_SIZE
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer
from thinfilm_core.solvers.search.engine import Search, side_by_side
from thinfilm_core.solvers.search.expected_loss import ExpectedLoss
from thinfilm_core.solvers.search.finisher import Finisher
from thinfilm_core.solvers.search.over_runs import ExpectedScorer, OverRuns
from thinfilm_core.solvers.search.widening import widened
from thinfilm_core.solvers.stages import CUT_SHORT, Stages
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.yield_starts import find_starts

# Two materials err independently, so a spectrum shifts by about 0.7 of one's deviation. Which
# widening gives the best start differs from problem to problem.
_WIDENINGS, _SCREENING_WIDENING = (0.4, 0.7, 1.0), 0.7
_END_OF_SEARCH = 0.85  # as a share of the time limit
_SHARE_OF_DESCENTS = 0.1  # the most that the descents from the starts may take
_SHARE_OF_RANKING = 0.04  # and the ranking of the finalists, before their descents
_DESCENTS_PER_ROUND = 2  # from the starts, for each of the `iterations`
_ALWAYS_OFFERED = 2 + len(_WIDENINGS)  # even after a stop: the user's start, and each search's best
_PROMISING_USE = 3  # times the least of any start, or the limit; a worse start gets no descent
_BEST_FINISHED = 2  # designs, if the rounds are counted; else all the best while there is time
_NEAR_LAYERS = 2  # more or fewer than the best design has: the finish ranks those counts too
_REAL_GAIN = 2e-4  # of the loss; for less, the user's own start is kept
_NO_YIELD = 0.005  # so few passing runs are no reason to give up a design that passes on paper


def search_for_yield(stages: Stages) -> Result:
    problem, settings = stages.problem, stages.settings
    starts = find_starts(stages, _WIDENINGS)
    searched, rounds = _search_over_runs(stages, starts)
    finished, finisher = _finish(stages, searched, starts)
    is_cut_short = stages.was_interrupted if settings.iterations else not rounds
    notes = [CUT_SHORT] if is_cut_short else shortfalls(problem, finisher, finished.pool[0])
    return stages.reported(replace(_merged(finished, searched), notes=tuple(notes)))


def _most_margin(starts: Sequence[Entry]) -> Entry:
    """Of designs that are scored without errors; with aims alone, the best."""
    return min(starts, key=lambda entry: (entry.losses.worst_use or 0, -entry.score))


def _search_over_runs(stages: Stages, starts: Sequence[Entry]) -> tuple[Tracker, int]:
    """Its tracker, and how many rounds it did. The `starts` are scored without errors."""
    problem, settings, typical = stages.problem, stages.settings, _most_margin(starts)
    screening = widened(problem, _SCREENING_WIDENING).goals
    objective = ExpectedLoss(problem, typical.design, screening, settings.seed)
    most_use = _PROMISING_USE * max(typical.losses.worst_use or 0, 1)
    promising = {entry.design for entry in starts if (entry.losses.worst_use or 0) <= most_use}
    with stages.stage("Raising the yield", _END_OF_SEARCH, ExpectedScorer(objective)) as tracker:
        best_first = [d for d in _offer_all(tracker, starts, _ALWAYS_OFFERED) if d in promising]
        most = _DESCENTS_PER_ROUND * settings.iterations if settings.iterations else None
        with tracker.at_most(_SHARE_OF_DESCENTS * settings.time_limit_s, unless_counted=True):
            _offer_descents(tracker, objective, best_first[:most])
        best = (entry.design for entry in tracker.pool)
        search = Search(tracker, objective, [*islice(cycle(best), POOL_SIZE)])
        ends_by_itself = settings.method == "auto" and settings.iterations is None
        search.run(lambda: ends_by_itself and search.stalled)
    return tracker, search.rounds


def _finish(stages: Stages, searched: Tracker, starts: Sequence[Entry]) -> tuple[Tracker, Finisher]:
    """The tracker's best design is the solve's. The `starts` are scored without errors."""
    problem, best = (
        stages.problem,
        searched.pool[: _BEST_FINISHED if stages.settings.iterations else None],
    )
    finisher = Finisher(problem, best[0].design, stages.settings.seed)
    near = [
        e for count, e in searched.by_count.items() if abs(count - best[0].layers) <= _NEAR_LAYERS
    ]
    with stages.stage("Finishing the best designs", 1.0, ExpectedScorer(finisher)) as tracker:
        with tracker.at_most(_SHARE_OF_RANKING * stages.settings.time_limit_s, unless_counted=True):
            ranked = _offer_all(
                tracker, best[:_BEST_FINISHED] + near + best[_BEST_FINISHED:], always=1
            )
        wanted = {entry.design for entry in (best + near if problem.fewest else best)}
        _offer_descents(tracker, finisher, [*dict.fromkeys(d for d in ranked if d in wanted)])
    if starts[0].found_by == "start":
        start = tracker.scorer.entry(starts[0].design, "start")
        # A score is 1 - loss, so this takes a small share off the start's loss.
        favoured = start._replace(score=start.score + _REAL_GAIN * (1 - start.score))
        if tracker.rank(favoured) >= tracker.rank(tracker.pool[0]):
            _put_first(tracker, start)
    if problem.wanted.has_requirements:
        winner, on_paper, exact = tracker.pool[0].design, _most_margin(starts), Scorer(problem)
        if (
            not exact.entry(winner).losses.acceptable
            and exact.entry(on_paper.design).losses.acceptable
            and np.mean(finisher.worst_uses(winner) <= 1) < _NO_YIELD
        ):
            _put_first(tracker, tracker.scorer.entry(on_paper.design, on_paper.found_by))
    return tracker, finisher


def _merged(finished: Tracker, searched: Tracker) -> Result:
    """The finish's result, with the search's runners-up and smaller counts that it did not see."""
    found, problem = finished.result(), finished.problem
    unseen = [entry.design.stack(problem) for entry in searched.pool[len(finished.pool) :]]
    unseen = [stack for stack in unseen if stack not in (found.stack, *found.runners_up)]
    fewest_seen = min(len(found.stack.layers), *finished.by_count)
    smaller = [stack for stack in searched.result().smaller if len(stack.layers) < fewest_seen]
    return replace(
        found, runners_up=(*found.runners_up, *unseen), smaller=(*smaller, *found.smaller)
    )


def shortfalls(problem: Problem, finisher: Finisher, winner: Entry) -> Iterator[str]:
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


def _offer_all(tracker: Tracker, entries: Sequence[Entry], always: int) -> list[Candidate]:
    """The first `always`, and the others while there is time. Returns those, best first."""
    scored: list[Entry] = []
    for entry in entries:
        if len(scored) >= always and tracker.should_stop():
            break
        tracker.offer(entry.design, entry.found_by)
        scored.append(tracker.scorer.entry(entry.design))
    return [entry.design for entry in sorted(scored, key=tracker.rank, reverse=True)]


def _offer_descents(tracker: Tracker, objective: OverRuns, designs: Sequence[Candidate]) -> None:
    """From each design in turn while there is time, with a thread for each."""
    for moved in side_by_side(tracker, objective.halt, map(objective.descent_from, designs)):
        tracker.offer(moved.rounded(tracker.problem, objective.decimals), "search")


def _put_first(tracker: Tracker, chosen: Entry) -> None:
    tracker.pool = [chosen, *(entry for entry in tracker.pool if entry.design != chosen.design)]
