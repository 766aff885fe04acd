"""The search, started from a design, with the mean loss over coating runs as its objective."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers.candidates import Candidate, nearest_candidate
from thinfilm_core.solvers.methods import compile_newton
from thinfilm_core.solvers.search.choices import films_of
from thinfilm_core.solvers.search.engine import Search
from thinfilm_core.solvers.search.expected_loss import ExpectedLoss, ExpectedScorer
from thinfilm_core.solvers.search.merit.layout import Run
from thinfilm_core.solvers.tracker import Cancel, Tracker

_RUN_PAIRS = 256  # gives a yield to about two points
_MOST_CHECKS = 4  # sets of that size; a gain in another basin shows only against much scatter
_ROUNDS = 5  # one from the starts, and the others of hops from there
_STANDARD_ERRORS, _LOSS_ROUNDING = 2, 1e-7  # a gain must exceed these, on runs that it has not seen
_CUT_SHORT = "The search for a robust design was cut short. More time may find a better one."


def search_over_runs(
    problem: Problem,
    settings: Settings,
    starts: Sequence[Stack],
    runs: Iterator[Run],
    progress: Callable[[Progress[Result]], None] | None,
    cancel: Cancel | None,
) -> Result:
    """The design with the least expected loss, or the first start if none is clearly better.

    All `starts` have the same materials, and `runs` are drawn for those: n's errors are for the
    first start's films, then its substrate. Of `settings`, the seed and the time limit count.
    """
    compile_newton()
    started, first = time.perf_counter(), nearest_candidate(problem, starts[0])
    objective = ExpectedLoss(problem, first, _paired(runs, problem, starts[0]))
    set_up_s = time.perf_counter() - started

    def is_better(design: Candidate) -> bool:
        """On runs that the search has not seen; more are drawn while it is in doubt."""
        gains = np.zeros(0)
        for _ in range(_MOST_CHECKS):
            unseen = objective.layout.over_runs(_paired(runs, problem, starts[0]))
            before, after = (objective.run_losses(own, unseen) for own in (first, design))
            gains = np.append(gains, (before - after).reshape(-1, 2).mean(axis=1))  # [pair]
            if abs(gains.mean()) > _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)):
                return bool(gains.mean() > _LOSS_ROUNDING)
            if tracker.should_stop():
                break
        return False

    def as_result(design: Candidate) -> Result:
        return replace(Result.unsolved(design.stack(problem), problem, "robust"), solver="thinfilm")

    def report(state: Progress[Result]) -> None:
        """With the start as its best, since no other design has been checked yet."""
        if progress:
            fraction = max(search.rounds / (_ROUNDS + 1), state.fraction)  # the check is one more
            progress(Progress("Making it robust", state.seconds, fraction, if_stopped))

    if_stopped = replace(as_result(first), notes=(_CUT_SHORT,))
    left_s = max(settings.time_limit_s - set_up_s, limits.SHORTEST_TIME_S)
    own = replace(settings, time_limit_s=left_s, threads=1, iterations=_ROUNDS, pool_size=1)
    tracker = Tracker(problem, own, report, cancel, ExpectedScorer(objective))
    designs = [Candidate(first.coatings, tuple(s.thicknesses_nm.tolist())) for s in starts]
    search = Search(tracker, objective, designs)
    with tracker.at_most(left_s - set_up_s):  # a check takes about as long as the set-up did
        search.run(lambda: False)
    best = tracker.pool[0].design
    result = as_result(best if best != first and is_better(best) else first)
    cut_short = search.rounds < _ROUNDS or tracker.should_stop()
    return replace(
        result,
        status="cancelled" if tracker.cancelled else "feasible",
        seconds=time.perf_counter() - started,
        notes=(_CUT_SHORT,) * cut_short,
    )


def _paired(runs: Iterator[Run], problem: Problem, stack: Stack) -> list[Run]:
    """Each run and then its opposite, so that the runs' own mean shifts nothing.

    n's errors are put in the order of the problem's films; one that the stack lacks gets the
    substrate's, which is none.
    """
    order = [stack.films.index(m) if m in stack.films else -1 for m in films_of(problem)] + [-1]
    paired: list[Run] = []
    for _, (n_errors, gain, offset_nm) in zip(range(_RUN_PAIRS), runs, strict=False):
        own = np.zeros(len(order)) if n_errors is None else n_errors[order]
        paired += [(own, gain, offset_nm), (-own, 2 - gain, -offset_nm)]
    return paired
