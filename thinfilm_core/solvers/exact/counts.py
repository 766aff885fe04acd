"""A proof for a free choice of layers: each count in turn, and in it each order of the coatings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.exact.checkpoint import Checkpoint
from thinfilm_core.solvers.exact.parts import prover_for
from thinfilm_core.solvers.exact.passes import Pass
from thinfilm_core.solvers.exact.thresholds import JUST_FAILING, ROUNDING, threshold_for
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.workers import Workers

_GROWTH = 7.0  # in the time that one order takes, for each further layer
_TASTE_S = 2.0  # for the small counts, when the last is out of reach


def prove_counts(tracker: Tracker, workers: Workers, only_within_reach: bool) -> None:
    problem, took, checkpoint = tracker.problem, 0.0, Checkpoint(tracker)
    checkpoint.offer_designs()
    tracker.proven_counts = max(len(checkpoint.order) - 1, 0)
    growth = _GROWTH * max(len(problem.coatings) - 1, 1)
    for count in range(max(problem.fixed_layers, tracker.proven_counts + 1), problem.layers + 1):
        last = _last_count(tracker)
        if count > last:
            break
        hopeless = took * growth ** min(last - count + 1, 30) > 3 * tracker.seconds_left
        if only_within_reach and hopeless and took * growth > _TASTE_S:
            break
        started = tracker.seconds
        tracker.phase = f"Proving {count} layer{'s' * (count > 1)}"
        tracker.offer(rounded_baseline(replace(problem, layers=count)), "quarter-wave")
        while (done := _prove_count(tracker, workers, count, checkpoint)) is False:
            pass
        if done is None:
            took = max(took, (tracker.seconds - started) / growth)
            break
        tracker.proven_counts, took = count, tracker.seconds - started
    if (missing := _last_count(tracker) - tracker.proven_counts) <= 0:
        checkpoint.discard()
        threshold = threshold_for(1 - tracker.best_score, tracker.by_merit)
        tracker.set_bound(
            min(max(1 - threshold, tracker.best_score) + ROUNDING * max(threshold, 1), 1.0)
        )
        return
    tracker.proof_seconds_left = took * growth ** min(missing, 30) or None
    if tracker.proven_counts and not problem.fewest:
        tracker.notes.append(
            f"The best designs of up to {tracker.proven_counts} layers are proven."
        )


def _last_count(tracker: Tracker) -> int:
    best = tracker.pool[0]
    return (
        best.layers if tracker.problem.fewest and best.losses.acceptable else tracker.problem.layers
    )


def _need_only_fail(tracker: Tracker, count: int) -> bool:
    """Whether it is enough to show that this count fails the requirements, and not by how much.

    It is, below the fewest layers that are known to meet them. While no design does, the answer is
    the one that comes closest, and that may have any count.
    """
    best = tracker.pool[0]
    return tracker.problem.fewest and best.losses.acceptable and count < best.layers


def _prove_count(
    tracker: Tracker, workers: Workers, count: int, checkpoint: Checkpoint
) -> bool | None:
    """True when done; False if the requirements were first met on the way; None if stopped."""

    def incumbent() -> tuple[bool, float]:
        best = tracker.best_within(count)
        if best is None:
            return not tracker.problem.wanted.has_requirements, math.inf
        return best.losses.by_merit, 1 - best.score

    by_merit = incumbent()[0]

    def threshold() -> float | None:
        now, loss = incumbent()
        if now != by_merit:
            return None
        return JUST_FAILING if _need_only_fail(tracker, count) else threshold_for(loss, by_merit)

    def pass_for(order: tuple[int, ...]) -> Pass:
        own = replace(
            tracker.problem,
            layers=count,
            up_to=False,
            fewest=False,
            outer=tuple(tracker.problem.palette[c] for c in order),
            inner=(),
        )

        def offer(design: Candidate) -> None:
            tracker.offer(Candidate(order, design.thicknesses_nm), "exact")

        return Pass(own, by_merit, prover_for(own, by_merit).parts(workers.parts), threshold, offer)

    last, saved = _last_count(tracker), checkpoint.order
    resumed = pass_for(saved) if len(saved) == count else None
    if not (resumed and checkpoint.resume(resumed)):
        saved = ()
    for order in (own for own in _orders(tracker.problem, count) if own >= saved):
        this = resumed if resumed and order == saved else pass_for(order)
        if not this.run(tracker, workers, partial(checkpoint.save, this, order)):
            checkpoint.save(this, order, last=True)
            return False if threshold() is None else None
        if _last_count(tracker) != last:
            return False
    return True


def _orders(problem: Problem, count: int, above: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """In rising order, which a checkpoint relies on."""
    thinnest = tuple(problem.palette[c].thicknesses_nm[0] for c in above)
    if not Candidate(above, thinnest).fits(problem):
        return
    if len(above) == count:
        yield above
        return
    for coating in sorted(problem.allowed(len(above), count)):
        yield from _orders(problem, count, (*above, coating))
