"""Running a proof: passes over all designs, each of which ends in a valid bound.

A pass with a cap shows that no design's loss (1 - score) is below that cap, and costs much less
than the full proof. So a long proof first climbs a ladder of caps, and a stopped run keeps the
last rung.
"""

import math
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.parts import GAIN, Part, advance, prover_for
from thinfilm_core.solvers.exact.tables import fits_in_memory
from thinfilm_core.solvers.tracker import Design, Option, Tracker
from thinfilm_core.solvers.workers import Workers, open_workers
from thinfilm_core.specification.spectra import evaluate

ROUNDING = 1e-9  # far above the error of a double-precision loss
_COST_POWER = 5  # a pass's time grows about as this power of its cap
_PROBE_S = 1.0
_LONG_PROOF_S = 60.0
_HOPELESS = 5  # times the time left; an unshuffled pass predicts its own length poorly
_MOST_FAILURES = 5


@dataclass
class _Pass:
    parts: list[Part]
    cap: float = math.inf
    seconds: float = 0.0

    @property
    def fraction(self) -> float:
        return sum(part.fraction for part in self.parts) / len(self.parts)

    @property
    def stuck(self) -> bool:
        return any(part.stuck for part in self.parts)

    @property
    def seconds_to_go(self) -> float:
        return (
            self.seconds * (1 / self.fraction - 1) if self.fraction and not self.stuck else math.inf
        )


class _WorkersFailedError(Exception):
    pass


def prove(
    tracker: Tracker, *, only_within_reach: bool, if_long: Callable[[], None] | None = None
) -> None:
    """Improve the tracker's best design and its bound until they meet, or it says stop.

    `if_long` is called once, early on, if the proof looks like taking more than a minute.
    """
    if tracker.proven or tracker.should_stop():
        return
    tracker.phase = "Proving"
    prover = prover_for(tracker.problem)
    with open_workers(tracker.settings.scheduler, tracker.threads) as workers:
        parts = prover.parts(workers.parts)
        try:
            _schedule(tracker, workers, parts, only_within_reach, if_long)
        except _WorkersFailedError as error:
            tracker.notes.append(f"The proof is unfinished: its workers kept failing ({error}).")
        if not tracker.proven and (absence := workers.absence()):
            tracker.notes.append(f"The proof is unfinished. {absence}")


def shortlist(tracker: Tracker) -> list[set[Option]]:
    """Fill the pool with the very best designs, and return each layer's options that are left.

    A design that uses any other option scores at most GAIN more than the pool's last. If time runs
    out, or plainly will, the options of the designs not yet covered are left too.
    """
    prover, keep = prover_for(tracker.problem), tracker.settings.pool_size
    with open_workers(tracker.settings.scheduler, tracker.threads) as workers:
        parts = [replace(p, keep=keep, shuffled=False) for p in prover.parts(workers.parts)]
        this = _Pass(parts)
        with suppress(_WorkersFailedError):
            with tracker.at_most(2 * _PROBE_S):
                _run(tracker, workers, this)
            if workers.remote or this.seconds_to_go < _HOPELESS * tracker.seconds_left:
                _run(tracker, workers, this)
    left = prover.unexplored(this.parts)
    for entry in tracker.pool:
        for options, option in zip(left, entry.design.options, strict=True):
            options.add(option)
    return left


def counterexample(problem: Problem, bound: float, seconds: float) -> Design | None:
    """A design that scores clearly more than `bound`, if about `seconds` of work meets one."""
    if not fits_in_memory(problem):
        return None
    prover = prover_for(problem)
    parts = prover.parts(1)
    found = [d for part in parts for d in prover(part, 1 - bound - GAIN, seconds / len(parts))[1]]
    return max(
        found,
        key=lambda design: evaluate(design.stack(problem), problem.light).score,
        default=None,
    )


def _schedule(
    tracker: Tracker,
    workers: Workers,
    parts: list[Part],
    only_within_reach: bool,
    if_long: Callable[[], None] | None,
) -> None:
    full = _Pass(list(parts))
    with tracker.at_most(_PROBE_S * (5 if workers.remote else 1)):
        if _run(tracker, workers, full):
            return
    needed, optimism = full.seconds_to_go, 1 if only_within_reach else 1.5
    if if_long and needed > _LONG_PROOF_S:
        if_long()
        tracker.phase = "Proving"
    # A cluster's first seconds go on start-up, so they predict nothing.
    within_reach = workers.remote or needed < optimism * tracker.seconds_left
    ladder_s = 0.02 * min(needed, tracker.seconds_left) if within_reach else math.inf
    with tracker.at_most(min(ladder_s, 2 * _PROBE_S) if only_within_reach else ladder_s):
        _climb(tracker, workers, parts)
    if within_reach or not only_within_reach:
        _run(tracker, workers, full)
    if full.stuck and not tracker.proven:
        tracker.notes.append(
            "Too many designs tie for a proof, as when an opaque layer hides those beneath it."
        )
    elif not tracker.proven and not tracker.cancelled and full.seconds_to_go < math.inf:
        tracker.notes.append(
            f"A full proof would take roughly {_duration(full.seconds_to_go)} more."
            if full.seconds_to_go < 3e9
            else "A full proof would take centuries."
        )


def _climb(tracker: Tracker, workers: Workers, parts: list[Part]) -> None:
    """Raise the cap by a tenth of the best loss at a time, or by what the time left can pay for."""
    share = 0.03
    while share < 0.95:
        rung = _Pass(list(parts), share * (1 - tracker.best_score))
        if 1 - rung.cap < (tracker.bound or 1) and not _run(tracker, workers, rung):
            return
        affordable = 0.8 * max(tracker.seconds_left, 0) / max(rung.seconds, 1e-6)
        share = min(share + 0.1, share * max(affordable ** (1 / _COST_POWER), 1.02))


def _run(tracker: Tracker, workers: Workers, this: _Pass) -> bool:
    """Advance a pass until it is complete, which tightens the bound, or the tracker says stop."""

    def threshold() -> float:
        to_beat = tracker.best_score if this.parts[0].keep == 1 else tracker.entry_score
        return min(this.cap, 1 - max(to_beat, -1) - GAIN)

    started, failures = tracker.seconds, 0
    slice_s = 1.0 if workers.remote else 0.2
    running: dict[Future[tuple[Part, list[Design]]], int] = {}
    queue = [i for i, part in enumerate(this.parts) if not part.finished]
    while running or queue:
        if tracker.should_stop():
            # Local slices are short and their work is kept; a cluster may never answer.
            if workers.remote or not running:
                break
        else:
            while queue and (workers.remote or len(running) < workers.size):
                i = queue.pop(0)
                seconds = max(0.001, min(slice_s, tracker.seconds_left))
                task = (tracker.problem, this.parts[i], threshold(), seconds, workers.remote)
                running[workers.executor.submit(advance, *task)] = i
        for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
            i = running.pop(future)
            try:
                this.parts[i], found = future.result()
            except Exception as error:
                if not workers.remote:
                    raise
                failures, found = failures + 1, []
                if failures > _MOST_FAILURES:
                    raise _WorkersFailedError(type(error).__name__) from error
            for design in found:
                tracker.offer(design, "exact")
            if not (this.parts[i].finished or this.parts[i].stuck):
                queue.append(i)
        tracker.waiting_for = workers.absence()
        if this.cap == math.inf:
            tracker.proof_fraction = this.fraction
    for future in running:
        future.cancel()
    tracker.waiting_for = None
    this.seconds += tracker.seconds - started
    complete = all(part.finished for part in this.parts)
    if complete:
        tracker.tighten(max(1 - threshold(), tracker.best_score) + ROUNDING)
    return complete


def _duration(seconds: float) -> str:
    for unit, size in (("years", 3.15e7), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds > 2 * size:
            return f"{float(f'{seconds / size:.1g}'):,.0f} {unit}"
    return f"{math.ceil(seconds)} s"
