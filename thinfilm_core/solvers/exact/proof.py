"""Running a proof: passes over all designs, each of which ends in a valid bound.

A pass with a cap shows that no design's loss (1 - score) is below that cap, and costs much less
than the full proof. So a long proof first climbs a ladder of caps, and a stopped run keeps the
last rung.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Option
from thinfilm_core.solvers.exact.checkpoint import Checkpoint
from thinfilm_core.solvers.exact.counts import prove_counts
from thinfilm_core.solvers.exact.options import fits_in_memory
from thinfilm_core.solvers.exact.parts import Part, prover_for
from thinfilm_core.solvers.exact.passes import Pass, WorkersFailedError
from thinfilm_core.solvers.exact.thresholds import JUST_FAILING, ROUNDING, threshold_for
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.workers import Workers, open_workers
from thinfilm_core.wording import rough_duration

_COST_POWER = 5  # a pass's time grows about as this power of its cap
_PROBE_S = 1.0
_LONG_PROOF_S = 60.0
_HOPELESS = 5  # times the time left; an unshuffled pass predicts its own length poorly


def prove(
    tracker: Tracker, *, only_within_reach: bool, if_long: Callable[[], None] | None = None
) -> None:
    """Improve the tracker's best design and its bound until they meet, or it says stop.

    `if_long` is called once, early on, if the proof looks like taking more than a minute.
    """
    if (tracker.proven and not tracker.problem.up_to) or tracker.should_stop():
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
    prover = prover_for(tracker.problem, by_merit)
    with open_workers(tracker.settings.scheduler, tracker.threads) as workers:
        parts = [replace(p, keep=keep, shuffled=False) for p in prover.parts(workers.parts)]
        this = _pass(tracker, parts)
        with suppress(WorkersFailedError):
            with tracker.at_most(2 * _PROBE_S):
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
    prover = prover_for(problem, by_merit)
    parts, threshold = prover.parts(1), threshold_for(1 - bound, by_merit=True)
    found = (d for part in parts for d in prover(part, threshold, seconds / len(parts))[1])
    return next((d for d in found if 1 - prover.scorer.score(d, by_merit) < threshold), None)


def _pass(tracker: Tracker, parts: list[Part], cap: float = math.inf) -> Pass:
    by_merit = tracker.by_merit

    def threshold() -> float | None:
        to_beat = tracker.best_score if parts[0].keep == 1 else tracker.entry_score
        return (
            min(cap, threshold_for(1 - to_beat, by_merit)) if tracker.by_merit == by_merit else None
        )

    offer = partial(tracker.offer, found_by="exact")
    return Pass(tracker.problem, by_merit, list(parts), threshold, offer)


def _run(
    tracker: Tracker, workers: Workers, this: Pass, on_progress: Callable[[], None] = lambda: None
) -> bool:
    """A complete pass tightens the bound."""
    if this.run(tracker, workers, on_progress) and (threshold := this.threshold()) is not None:
        tracker.tighten(max(1 - threshold, tracker.best_score) + ROUNDING * max(threshold, 1))
    return this.complete


def _schedule(
    tracker: Tracker, workers: Workers, only_within_reach: bool, if_long: Callable[[], None] | None
) -> None:
    checkpoint = Checkpoint(tracker)
    checkpoint.offer_designs()
    prover = prover_for(tracker.problem, tracker.by_merit)
    parts = prover.parts(workers.parts)
    full = _pass(tracker, parts)
    resumed = checkpoint.resume(full)

    def note_progress() -> None:
        tracker.proof_fraction = full.fraction
        checkpoint.save(full)

    with tracker.at_most(_PROBE_S * (5 if workers.remote else 1)):
        _run(tracker, workers, full, note_progress)
    if 0.9 < full.seconds_to_go / max(tracker.seconds_left, _PROBE_S) < 2.5:
        with tracker.at_most(3 * _PROBE_S):  # a first second overstates, and this is a close call
            _run(tracker, workers, full, note_progress)
    needed, optimism = full.seconds_to_go, 1.1 if only_within_reach else 1.5
    # A cluster's first seconds go on start-up, so they predict nothing.
    within_reach = workers.remote or needed < optimism * tracker.seconds_left
    if not (full.complete or resumed) and full.threshold() is not None:
        if if_long and needed > _LONG_PROOF_S:
            if_long()
            tracker.phase = "Proving"
        if not tracker.pool[0].losses.acceptable:  # "it cannot be met" is the first thing to know
            with tracker.at_most(tracker.seconds_left * (0.3 if only_within_reach else 1)):
                _run(tracker, workers, _pass(tracker, parts, JUST_FAILING))
        # Time for the ladder is lost to a proof that can be resumed, so it gets only a share.
        share = 0.02 if within_reach else 0.2 if checkpoint.enabled and needed < 1e6 else 1.0
        ladder_s, brief = share * min(needed, tracker.seconds_left), only_within_reach or full.stuck
        with tracker.at_most(min(ladder_s, 2 * _PROBE_S) if brief else ladder_s):
            if full.threshold() is not None:
                _raise_caps(tracker, workers, parts)
    if not full.complete and (within_reach or not only_within_reach):
        _run(tracker, workers, full, note_progress)
    checkpoint.save(full, last=True)
    if tracker.proven or full.threshold() is None:
        return
    if full.stuck:
        tracker.notes.append(
            "Too many designs tie for a proof, as when an opaque layer hides those beneath it."
        )
    elif not full.complete and full.seconds_to_go < math.inf:
        tracker.proof_seconds_left = full.seconds_to_go
        tracker.notes.append(f"A full proof would take {rough_duration(full.seconds_to_go)} more.")


def _raise_caps(tracker: Tracker, workers: Workers, parts: list[Part]) -> None:
    """Raise the cap by a tenth of the best loss at a time, or by what the time left can pay for."""
    share, by_merit = 0.03, tracker.by_merit
    while share < 0.95 and tracker.by_merit == by_merit:
        cap = share * (1 - tracker.best_score)
        rung = _pass(tracker, parts, cap)
        if 1 - cap < (1 if tracker.bound is None else tracker.bound) and not _run(
            tracker, workers, rung
        ):
            return
        affordable = 0.8 * max(tracker.seconds_left, 0) / max(rung.seconds, 1e-6)
        share = min(share + 0.1, share * max(affordable ** (1 / _COST_POWER), 1.02))
