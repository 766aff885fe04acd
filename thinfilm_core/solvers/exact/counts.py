"""A proof for a free choice of layers: each count in turn, and in it each order of the coatings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.exact.boxes.cells import cells_of, obstacle_to_boxes
from thinfilm_core.solvers.exact.checkpoint import Checkpoint
from thinfilm_core.solvers.exact.passes import REACH_IN_BOXES, TIES, Pass, time_to_go
from thinfilm_core.solvers.exact.provers import Prover, prover_for, suits_boxes
from thinfilm_core.solvers.exact.thresholds import JUST_FAILING, score_bound, threshold_for
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.workers import Workers
from thinfilm_core.wording import layer_count

# All tuned.
_GROWTH = 7.0  # in the time that one order takes on a grid, for each further layer
_GROWTH_PER_PIECE = 4.0  # likewise in boxes, for each piece of a coating's thicknesses
_MOST_GROWTHS = 30  # keeps that power finite
_HOPELESS = 3  # times the time left
_SMALL_COUNT_S = 2.0  # a count as quick as this is proven even if the last is out of reach
_QUICK_SHARE = 0.1  # of the time left: in boxes, a count that took less may be followed by the next
_MOST_IN_BOXES = 7  # layers whose proof can be in reach


def prove_counts(tracker: Tracker, workers: Workers, only_within_reach: bool) -> None:
    problem, checkpoint = tracker.problem, Checkpoint(tracker)
    checkpoint.offer_designs()
    tracker.proven_counts = max(len(checkpoint.order) - 1, 0)
    in_boxes = suits_boxes(problem)
    growth = _growth(problem, in_boxes)
    next_s, why_not = 0.0, None  # what the next count should take; and why it has no proof
    for count in range(max(problem.fixed_layers, tracker.proven_counts + 1), problem.layers + 1):
        if count > _last_count(tracker):
            break
        allowed_s = math.inf
        if only_within_reach:
            allowed_s = _optional_seconds(tracker, count, next_s, growth, in_boxes)
        if not allowed_s:
            break
        own = replace(problem, layers=count)
        if in_boxes and (obstacle := obstacle_to_boxes(own)):
            why_not = f"There is no proof for {layer_count(count)}: {obstacle}"
            break
        started = tracker.seconds
        tracker.phase = f"Proving {layer_count(count)}"
        tracker.offer(rounded_baseline(own), "quarter-wave")
        with tracker.at_most(allowed_s):
            unfinished = _prove_count(tracker, workers, count, checkpoint)
        if unfinished:
            to_go_s = unfinished.seconds_to_go if unfinished.seconds_to_go < math.inf else 0.0
            next_s = max(next_s, tracker.seconds - started + to_go_s)
            why_not = TIES if unfinished.stuck else None
            break
        tracker.proven_counts, next_s = count, (tracker.seconds - started) * growth
    if (missing := _last_count(tracker) - tracker.proven_counts) <= 0:
        checkpoint.discard()
        threshold = threshold_for(1 - tracker.best_score, tracker.by_merit)
        tracker.set_bound(min(score_bound(threshold, tracker.best_score), 1.0))
        return
    if (proven := tracker.proven_counts) and not problem.fewest:
        best = "design of one layer is" if proven == 1 else f"designs of up to {proven} layers are"
        tracker.notes.append(f"The best {best} proven.")
    elif proven and tracker.pool[0].losses.acceptable and missing > 1:
        tracker.notes.append(f"It is proven that at least {proven + 1} layers are needed.")
    if why_not:
        tracker.notes.append(why_not)
    elif next_s:
        tracker.proof_seconds_left = _grown(next_s, growth, missing - 1)
        if not only_within_reach:
            tracker.notes.append(time_to_go(tracker.proof_seconds_left))


def _optional_seconds(
    tracker: Tracker, count: int, needed_s: float, growth: float, in_boxes: bool
) -> float:
    """How long to try a count that seems to need so long, if the proof may be dropped."""
    # For the fewest layers, the count below the best design's is a goal of its own.
    goal = _last_count(tracker) - _need_only_fail(tracker, count)
    reach_s = (REACH_IN_BOXES if in_boxes else _HOPELESS) * tracker.seconds_left
    if _grown(needed_s, growth, goal - count) <= reach_s:
        return math.inf
    if not in_boxes:
        return math.inf if needed_s <= _SMALL_COUNT_S else 0.0
    # A quick count's time goes on finding its best design, and says little of the next one's.
    quick_s = max(_SMALL_COUNT_S, _QUICK_SHARE * tracker.seconds_left)
    if goal <= _MOST_IN_BOXES and needed_s <= quick_s * growth:
        return reach_s
    return _SMALL_COUNT_S if needed_s <= _SMALL_COUNT_S else 0.0


def _growth(problem: Problem, in_boxes: bool) -> float:
    """How many times as long a count takes as the one before."""
    coatings, of_one_order = len(problem.coatings), _GROWTH
    if in_boxes:
        pieces = int((cells_of(problem).film < coatings).sum())
        of_one_order = _GROWTH_PER_PIECE * pieces / coatings
    return of_one_order * max(coatings - 1, 1)


def _grown(seconds: float, growth: float, more_layers: int) -> float:
    return seconds * growth ** min(more_layers, _MOST_GROWTHS)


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


def _prove_count(
    tracker: Tracker, workers: Workers, count: int, checkpoint: Checkpoint
) -> Pass | None:
    """The pass that it stopped in, if any. It starts again if a new design changes the question."""
    by_merit, _ = _to_beat(tracker, count)
    in_boxes = suits_boxes(tracker.problem)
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
        held[:] = [prover_for(own, by_merit, in_boxes)]
        return Pass(own, by_merit, held[0].parts(workers.parts), threshold, offer)

    last, saved = _last_count(tracker), checkpoint.order
    resumed = pass_for(saved) if len(saved) == count else None
    if not (resumed and checkpoint.resume(resumed)):
        saved = ()
    for order in (own for own in _orders(tracker.problem, count) if own >= saved):
        this = resumed if resumed and order == saved else pass_for(order)
        if not this.run(tracker, workers, partial(checkpoint.save, this, order)):
            checkpoint.save(this, order, last=True)
            return (
                this
                if threshold() is not None
                else _prove_count(tracker, workers, count, checkpoint)
            )
        if _last_count(tracker) != last:
            return _prove_count(tracker, workers, count, checkpoint)
    return None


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
