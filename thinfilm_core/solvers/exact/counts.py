"""A proof for a free choice of layers: each count in turn, and in it each order of the coatings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.exact.checkpoint import Checkpoint
from thinfilm_core.solvers.exact.passes import Pass
from thinfilm_core.solvers.exact.provers import Prover, prover_for
from thinfilm_core.solvers.exact.thresholds import JUST_FAILING, score_bound, threshold_for
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.workers import Workers

# All tuned.
_GROWTH = 7.0  # in the time that one order takes, for each further layer
_MOST_GROWTHS = 30  # keeps that power finite
_HOPELESS = 3  # times the time left
_SMALL_COUNT_S = 2.0  # a count as quick as this is proven even if the last is out of reach


def prove_counts(tracker: Tracker, workers: Workers, only_within_reach: bool) -> None:
    problem, took_s, checkpoint = tracker.problem, 0.0, Checkpoint(tracker)
    checkpoint.offer_designs()
    tracker.proven_counts = max(len(checkpoint.order) - 1, 0)
    growth = _GROWTH * max(len(problem.coatings) - 1, 1)
    for count in range(max(problem.fixed_layers, tracker.proven_counts + 1), problem.layers + 1):
        if count > (last := _last_count(tracker)):
            break
        needed_s = took_s * growth ** min(last - count + 1, _MOST_GROWTHS)
        hopeless = needed_s > _HOPELESS * tracker.seconds_left
        if only_within_reach and hopeless and took_s * growth > _SMALL_COUNT_S:
            break
        started = tracker.seconds
        tracker.phase = f"Proving {count} layer{'s' if count > 1 else ''}"
        tracker.offer(rounded_baseline(replace(problem, layers=count)), "quarter-wave")
        if not _prove_count(tracker, workers, count, checkpoint):
            took_s = max(took_s, (tracker.seconds - started) / growth)
            break
        tracker.proven_counts, took_s = count, tracker.seconds - started
    if (missing := _last_count(tracker) - tracker.proven_counts) <= 0:
        checkpoint.discard()
        threshold = threshold_for(1 - tracker.best_score, tracker.by_merit)
        tracker.set_bound(min(score_bound(threshold, tracker.best_score), 1.0))
        return
    tracker.proof_seconds_left = took_s * growth ** min(missing, _MOST_GROWTHS) or None
    if (proven := tracker.proven_counts) and not problem.fewest:
        tracker.notes.append(f"The best designs of up to {proven} layers are proven.")


def _last_count(tracker: Tracker) -> int:
    """The most layers that the answer can have."""
    problem, best = tracker.problem, tracker.pool[0]
    return best.layers if problem.fewest and best.losses.acceptable else problem.layers


def _need_only_fail(tracker: Tracker, count: int) -> bool:
    """Whether it is enough to show that this count fails the requirements, and not by how much.

    It is, below the fewest layers that are known to meet them. While no design does, the answer is
    the one that comes closest, and that may have any count.
    """
    best = tracker.pool[0]
    return tracker.problem.fewest and best.losses.acceptable and count < best.layers


def _prove_count(tracker: Tracker, workers: Workers, count: int, checkpoint: Checkpoint) -> bool:
    """Whether it finished. It starts again if a design found on the way changes the question."""
    by_merit, _ = _to_beat(tracker, count)
    held: list[Prover] = []  # the last pass's, or its tables would be built again for each task

    def threshold() -> float | None:
        now_by_merit, loss = _to_beat(tracker, count)
        if now_by_merit != by_merit:
            return None
        return JUST_FAILING if _need_only_fail(tracker, count) else threshold_for(loss, by_merit)

    def pass_for(order: tuple[int, ...]) -> Pass:
        def offer(design: Candidate) -> None:
            tracker.offer(Candidate(order, design.thicknesses_nm), "exact")

        problem, fixed = tracker.problem, tuple(tracker.problem.palette[c] for c in order)
        own = replace(problem, layers=count, up_to=False, fewest=False, outer=fixed, inner=())
        held[:] = [prover_for(own, by_merit)]
        return Pass(own, by_merit, held[0].parts(workers.parts), threshold, offer)

    last, saved = _last_count(tracker), checkpoint.order
    resumed = pass_for(saved) if len(saved) == count else None
    if not (resumed and checkpoint.resume(resumed)):
        saved = ()
    for order in (own for own in _orders(tracker.problem, count) if own >= saved):
        this = resumed if resumed and order == saved else pass_for(order)
        if not this.run(tracker, workers, partial(checkpoint.save, this, order)):
            checkpoint.save(this, order, last=True)
            return threshold() is None and _prove_count(tracker, workers, count, checkpoint)
        if _last_count(tracker) != last:
            return _prove_count(tracker, workers, count, checkpoint)
    return True


def _to_beat(tracker: Tracker, count: int) -> tuple[bool, float]:
    """Of the best design with at most so many layers: whether it is ranked by merit; its loss."""
    best = tracker.best_within(count)
    if best is None:
        return not tracker.problem.wanted.has_requirements, math.inf
    return best.losses.by_merit, 1 - best.score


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
