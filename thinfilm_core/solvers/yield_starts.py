"""The first stage of a design for yield: searches without errors, for designs to start from."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer, nearest_candidate
from thinfilm_core.solvers.search.engine import Search
from thinfilm_core.solvers.search.widening import widened
from thinfilm_core.solvers.stages import Stages
from thinfilm_core.solvers.tracker import Tracker

# The shares of the time limit at which the search for the problem as it is ends, and the last one.
_END_AS_STATED, _END_WIDENED = 0.06, 0.35
_PLAIN_ROUNDS_PER_ROUND = 2  # of each search, for each of the `iterations`


def find_starts(stages: Stages, widenings: Sequence[float]) -> list[Entry]:
    """Scored without errors. The bands are also searched with each of the `widenings`."""
    problem, settings = stages.problem, stages.settings
    start = None if settings.start is None else nearest_candidate(problem, settings.start)
    if start and not start.fits(problem):
        start = None
    exact = Scorer(problem)
    return [
        exact.entry(design, "start" if design == start else "search", on_grid=True)
        for design in _search_for_starts(stages, start, widenings)
    ]


def _search_for_starts(
    stages: Stages, start: Candidate | None, widenings: Sequence[float]
) -> list[Candidate]:
    """The user's start, the best design of each search, and then the searches' others.

    Each search goes on from the best design of the one before.
    """
    problem, rounds = stages.problem, stages.settings.iterations
    wider = [wide for size in widenings if (wide := widened(problem, size)) is not problem]
    # Only the last goes for the fewest layers, so the starts have both ample and scant margins.
    problems = [problem, *(_requirements_alone(wide, wide is wider[-1]) for wide in wider)]
    ends = np.linspace(_END_AS_STATED if wider else _END_WIDENED, _END_WIDENED, len(problems))
    seeds = np.random.default_rng(stages.settings.seed).integers(2**32, size=len(problems))
    best, others = [start] if start else [], []
    for searched, end, seed in zip(problems, ends.tolist(), seeds.tolist(), strict=True):
        with stages.stage(
            "Finding designs to start from",
            end,
            Scorer(searched),
            is_shown=searched is problem and not start,  # else it may be worse than what is shown
            iterations=_PLAIN_ROUNDS_PER_ROUND * rounds if rounds else None,
            start=best[-1].stack(searched) if best else None,
            seed=seed,
        ) as tracker:
            if best:
                tracker.offer(best[-1], "start")
            _search_until_stalled(tracker)
        best.append(tracker.pool[0].design)
        others += [entry.design for entry in chain(tracker.pool, tracker.by_count.values())]
    return list(dict.fromkeys(best + others))


def _search_until_stalled(tracker: Tracker) -> None:
    # With aims, a design lies at its limits, and may just miss them unless it is sharpened.
    search = Search(tracker, sharpens=tracker.problem.wanted.has_aims)
    search.run(lambda: search.stalled)


def _requirements_alone(problem: Problem, may_be_fewest: bool) -> Problem:
    """Aims would only spend the room that wider bands are to leave."""
    wanted = problem.wanted
    wanted = replace(wanted, targets=tuple(row for row in wanted.targets if not row.is_aim))
    return replace(problem, specification=wanted, fewest=problem.fewest and may_be_fewest)
