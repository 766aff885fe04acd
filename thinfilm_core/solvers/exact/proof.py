"""Running a proof: passes over all designs, each of which ends in a valid bound.

A pass with a *cap* shows that no design's loss (1 - score) is below that cap, and costs much less
than the full proof. So a long proof first runs passes with rising caps, and a stopped run keeps
the bound of the last one completed. See docs/methods.md ("The proof").
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Option
from thinfilm_core.solvers.exact.checkpoint import Checkpoint
from thinfilm_core.solvers.exact.counts import prove_counts
from thinfilm_core.solvers.exact.grid_prover import GridProver
from thinfilm_core.solvers.exact.options import fits_in_memory
from thinfilm_core.solvers.exact.parts import Part
from thinfilm_core.solvers.exact.passes import (
    REACH_IN_BOXES,
    TIES,
    Callback,
    Pass,
    WorkersFailedError,
    time_to_go,
)
from thinfilm_core.solvers.exact.provers import obstacle_to_prover, prover_for
from thinfilm_core.solvers.exact.thresholds import JUST_FAILING, score_bound, threshold_for
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.workers import Workers, open_workers

# All tuned. They share out the time, and no bound depends on them.
_PROBE_S, _CLUSTER_PROBE_S = 1.0, 5.0  # of the full pass, to predict its length
_CLOSE_CALL, _SECOND_PROBE_S = (0.9, 2.5), 3.0  # time needed / time left; a first second overstates
_OVERRUN, _OPTIONAL_OVERRUN = 1.5, 1.1  # likewise: below this, a proof is within reach
_HOPELESS = 5  # likewise for a shortlist, whose unshuffled pass predicts its own length poorly
_BRIEF_S, _LONG_PROOF_S, _NEVER_S = 2.0, 60.0, 1e6  # nobody will resume a proof as long as the last
_FEASIBILITY_SHARE = 0.3  # of the time left, for an optional proof that requirements cannot be met
_CAPS_SHARE_IN_REACH, _CAPS_SHARE_RESUMABLE = 0.02, 0.2
_FIRST_CAP, _CAP_STEP, _LAST_CAP = 0.03, 0.1, 0.95  # as shares of the best loss
_COST_POWER = 5  # a pass's time grows about as this power of its cap
_NEXT_PASS_SHARE, _LEAST_CAP_GROWTH = 0.8, 1.02  # of the time left; of the last cap


def prove(tracker: Tracker, *, only_within_reach: bool, if_long: Callback | None = None) -> None:
    """Improve the tracker's best design and its bound until they meet, or it says stop.

    With `only_within_reach` the proof is optional, and is dropped if it will not finish in time.
    `if_long` is called once, early on, if the proof looks like taking more than a minute.
    """
    if (tracker.proven and not tracker.problem.up_to) or tracker.should_stop():
        return
    if not tracker.problem.up_to and (obstacle := obstacle_to_prover(tracker.problem)):
        tracker.notes.append(f"There is no proof: {obstacle}")
        return
    tracker.phase = "Proving"
    with open_workers(tracker.settings.scheduler, tracker.threads) as workers:
        try:
            if tracker.problem.up_to:
                prove_counts(tracker, workers, only_within_reach)
            else:
                by_merit = tracker.by_merit
                _schedule(tracker, workers, only_within_reach, if_long)
                if tracker.by_merit != by_merit:  # the requirements are now met, so on to the merit
                    _schedule(tracker, workers, only_within_reach, if_long)
        except WorkersFailedError as error:
            tracker.notes.append(f"The proof is unfinished: {error}.")
        if not tracker.proven and (absence := workers.absence()):
            tracker.notes.append(f"The proof is unfinished. {absence}")


def shortlist(tracker: Tracker) -> list[set[Option]]:
    """Fill the pool with the very best designs, and return each layer's options that are left.

    A design that uses any other option is no real gain on the pool's last. If time runs out, or
    plainly will, the options of the designs not yet covered are left too.
    """
    by_merit, keep = tracker.by_merit, tracker.settings.pool_size
    prover = prover_for(tracker.problem, by_merit, in_boxes=False)
    assert isinstance(prover, GridProver)  # only that keeps several designs
    with open_workers(tracker.settings.scheduler, tracker.threads) as workers:
        parts = [replace(p, keep=keep, shuffled=False) for p in prover.parts(workers.parts)]
        this = _pass(tracker, parts)
        with suppress(WorkersFailedError):
            with tracker.at_most(_BRIEF_S):
                _run(tracker, workers, this)
            if workers.remote or this.seconds_to_go < _HOPELESS * tracker.seconds_left:
                _run(tracker, workers, this)
    if tracker.by_merit != by_merit:
        return shortlist(tracker)
    left = prover.unexplored(this.parts)
    for entry in tracker.contenders:
        for options, option in zip(left, entry.design.options, strict=True):
            options.add(option)
    return left


def counterexample(
    problem: Problem, by_merit: bool, bound: float, seconds: float
) -> Candidate | None:
    """A design that scores clearly more than `bound`, if about `seconds` of work meets one."""
    if not fits_in_memory(problem):
        return None
    prover = prover_for(problem, by_merit, in_boxes=False)
    parts, threshold = prover.parts(1), threshold_for(1 - bound, by_merit=True)
    found = (d for part in parts for d in prover(part, threshold, seconds / len(parts))[1])
    return next((d for d in found if 1 - prover.scorer.score(d, by_merit) < threshold), None)


def _pass(tracker: Tracker, parts: list[Part], cap: float = math.inf) -> Pass:
    """A pass whose threshold follows the tracker's designs, and is at most `cap`."""
    by_merit = tracker.by_merit

    def threshold() -> float | None:
        if tracker.by_merit != by_merit:
            return None
        to_beat = tracker.best_score if parts[0].keep == 1 else tracker.entry_score
        return min(cap, threshold_for(1 - to_beat, by_merit))

    offer = partial(tracker.offer, found_by="exact")
    return Pass(tracker.problem, by_merit, list(parts), threshold, offer)


def _run(tracker: Tracker, workers: Workers, this: Pass, progress: Callback = lambda: None) -> bool:
    """A complete pass tightens the bound."""
    if this.run(tracker, workers, progress) and (threshold := this.threshold()) is not None:
        tracker.tighten(score_bound(threshold, tracker.best_score))
    return this.complete


def _schedule(
    tracker: Tracker, workers: Workers, only_within_reach: bool, if_long: Callback | None
) -> None:
    """Time the full pass, run cheaper ones for a first bound, and then go on with it."""
    checkpoint = Checkpoint(tracker)
    checkpoint.offer_designs()
    prover = prover_for(tracker.problem, tracker.by_merit)  # held, so that its tables last
    parts = prover.parts(workers.parts)
    full = _pass(tracker, parts)
    resumed = checkpoint.resume(full)

    def note_progress() -> None:
        tracker.proof_fraction = full.fraction
        checkpoint.save(full)

    needed_s = _probe(tracker, workers, full, note_progress)
    is_unsure = only_within_reach and parts[0].in_boxes and not workers.remote
    overrun = _OPTIONAL_OVERRUN if only_within_reach else _OVERRUN
    overrun = REACH_IN_BOXES if is_unsure else overrun
    # A cluster's first seconds go on start-up, so they predict nothing.
    within_reach = workers.remote or needed_s < overrun * tracker.seconds_left
    if not (full.complete or resumed) and full.threshold() is not None:
        if if_long and needed_s > _LONG_PROOF_S:
            if_long()
            tracker.phase = "Proving"
        if not tracker.pool[0].losses.acceptable:  # "it cannot be met" is the first thing to know
            share = _FEASIBILITY_SHARE if only_within_reach else 1
            with tracker.at_most(share * tracker.seconds_left):
                _run(tracker, workers, _pass(tracker, parts, JUST_FAILING))
        share = _share_for_caps(within_reach, checkpoint.enabled and needed_s < _NEVER_S)
        caps_s = share * min(needed_s, tracker.seconds_left)
        with tracker.at_most(min(caps_s, _BRIEF_S) if only_within_reach or full.stuck else caps_s):
            if full.threshold() is not None:
                _raise_caps(tracker, workers, parts)
    if is_unsure and within_reach:
        _run_while_in_reach(tracker, workers, full, note_progress)
    elif not full.complete and (within_reach or not only_within_reach):
        _run(tracker, workers, full, note_progress)
    checkpoint.save(full, last=True)
    if not tracker.proven and full.threshold() is not None:
        _explain_unfinished(tracker, full)


def _probe(tracker: Tracker, workers: Workers, full: Pass, progress: Callback) -> float:
    """Begin the full pass, and return the seconds that the rest of it should take."""
    with tracker.at_most(_CLUSTER_PROBE_S if workers.remote else _PROBE_S):
        _run(tracker, workers, full, progress)
    low, high = _CLOSE_CALL
    if low < full.seconds_to_go / max(tracker.seconds_left, _PROBE_S) < high:
        with tracker.at_most(_SECOND_PROBE_S):
            _run(tracker, workers, full, progress)
    return full.seconds_to_go


def _run_while_in_reach(tracker: Tracker, workers: Workers, full: Pass, progress: Callback) -> None:
    """In stretches that double its time, since each may show that the estimate was too short."""
    while not (full.complete or full.threshold() is None or tracker.should_stop()):
        if full.seconds_to_go > REACH_IN_BOXES * tracker.seconds_left:
            return
        with tracker.at_most(max(full.seconds, _PROBE_S)):
            _run(tracker, workers, full, progress)


def _share_for_caps(within_reach: bool, resumable: bool) -> float:
    """Of the time. What capped passes take is lost to a proof that finishes, now or later."""
    if within_reach:
        return _CAPS_SHARE_IN_REACH
    return _CAPS_SHARE_RESUMABLE if resumable else 1.0


def _raise_caps(tracker: Tracker, workers: Workers, parts: list[Part]) -> None:
    """Run passes with a rising cap, in steps that the time left can pay for."""
    share, by_merit = _FIRST_CAP, tracker.by_merit
    while share < _LAST_CAP and tracker.by_merit == by_merit:
        cap = share * (1 - tracker.best_score)
        capped = _pass(tracker, parts, cap)
        would_tighten = 1 - cap < (1 if tracker.bound is None else tracker.bound)
        if would_tighten and not _run(tracker, workers, capped):
            return
        affordable = _NEXT_PASS_SHARE * max(tracker.seconds_left, 0) / max(capped.seconds, 1e-6)
        growth = max(affordable ** (1 / _COST_POWER), _LEAST_CAP_GROWTH)
        share = min(share + _CAP_STEP, share * growth)


def _explain_unfinished(tracker: Tracker, full: Pass) -> None:
    if full.stuck:
        tracker.notes.append(TIES)
    elif not full.complete and full.seconds_to_go < math.inf:
        tracker.proof_seconds_left = full.seconds_to_go
        tracker.notes.append(time_to_go(full.seconds_to_go))
