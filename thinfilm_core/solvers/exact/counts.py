"""A proof for a free choice of layers: each count in turn, and in it each order of the coatings."""

import math
from collections.abc import Iterator
from dataclasses import replace

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.parts import ROUNDING, beyond, prover_for
from thinfilm_core.solvers.exact.passes import Pass
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.tracker import Design, Tracker
from thinfilm_core.solvers.workers import Workers

_GROWTH = 7.0  # in the time that one order takes, for each further layer
_TASTE_S = 2.0  # for the small counts, when the last is out of reach


def prove_counts(tracker: Tracker, workers: Workers, only_within_reach: bool) -> None:
    problem, took = tracker.problem, 0.0
    growth = _GROWTH * max(len(problem.coatings) - 1, 1)
    for count in range(max(problem.fixed_layers, 1), problem.layers + 1):
        last = _last_count(tracker)
        if count > last:
            break
        hopeless = took * growth ** min(last - count + 1, 30) > 3 * tracker.seconds_left
        if only_within_reach and hopeless and took * growth > _TASTE_S:
            break
        started = tracker.seconds
        tracker.phase = f"Proving {count} layer{'s' * (count > 1)}"
        tracker.offer(rounded_baseline(replace(problem, layers=count)), "quarter-wave")
        while not (done := _prove_count(tracker, workers, count)) and done is not None:
            pass
        if done is None:
            break
        tracker.proven_counts, took = count, tracker.seconds - started
    if tracker.proven_counts >= _last_count(tracker):
        threshold = beyond(1 - tracker.best_score, tracker.aiming)
        tracker.set_bound(
            min(max(1 - threshold, tracker.best_score) + ROUNDING * max(threshold, 1), 1.0)
        )
    elif tracker.proven_counts and not problem.fewest:
        tracker.notes.append(
            f"The best designs of up to {tracker.proven_counts} layers are proven."
        )


def _last_count(tracker: Tracker) -> int:
    best = tracker.pool[0]
    return (
        best.layers
        if tracker.problem.fewest and best.standing.acceptable
        else tracker.problem.layers
    )


def _prove_count(tracker: Tracker, workers: Workers, count: int) -> bool | None:
    """True when done; False if the requirements were first met on the way; None if stopped."""

    def rival() -> tuple[bool, float]:
        best = tracker.best_within(count)
        if best is None:
            return not tracker.problem.wanted.has_requirements, math.inf
        return best.standing.aiming, 1 - best.score

    aiming = rival()[0]

    def threshold() -> float | None:
        now, loss = rival()
        # For the fewest layers it is enough to know that a smaller count fails, not by how much.
        enough = tracker.problem.fewest and count < _last_count(tracker) and not aiming
        return (
            min(beyond(loss, aiming), 1 + 4 * ROUNDING if enough else math.inf)
            if now == aiming
            else None
        )

    last = _last_count(tracker)
    for order in _orders(tracker.problem, count):
        own = replace(
            tracker.problem,
            layers=count,
            up_to=False,
            fewest=False,
            outer=tuple(tracker.problem.palette[c] for c in order),
            inner=(),
        )

        def offer(design: Design, order: tuple[int, ...] = order) -> None:
            tracker.offer(Design(order, design.thicknesses_nm), "exact")

        prover = prover_for(own, aiming)
        if not Pass(own, aiming, prover.parts(workers.parts), threshold, offer).run(
            tracker, workers
        ):
            return False if threshold() is None else None
        if _last_count(tracker) != last:
            return False
    return True


def _orders(problem: Problem, count: int, above: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    thinnest = tuple(problem.palette[c].thicknesses_nm[0] for c in above)
    if not Design(above, thinnest).fits(problem):
        return
    if len(above) == count:
        yield above
        return
    for coating in problem.allowed(len(above), count):
        yield from _orders(problem, count, (*above, coating))
