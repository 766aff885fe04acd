"""The best score against the number of layers."""

import threading
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import replace
from typing import NamedTuple

from thinfilm_core import limits
from thinfilm_core.errors import InputError, NoDesignError, checked_count
from thinfilm_core.materials.material import Material
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import Cancel, available_cores, check_suitable, open_workers, solve

Results = tuple[Result, ...]


class Point(NamedTuple):
    layers: int
    score: float
    bound: float | None  # on the score of every allowed design, over the whole light
    meets_spec: bool | None = None
    worst_use: float | None = None

    @classmethod
    def of(cls, result: Result) -> "Point":
        one_size_only = result.problem.fewest and result.meets_spec
        bound = None if result.samples_nm is not None or one_size_only else result.bound
        use = None if result.meets_spec is None else result.assessment.worst_use
        return cls(result.problem.layers, result.score, bound, result.meets_spec, use)

    def reaches(self, target: float | None) -> bool:
        return (
            bool(self.meets_spec)
            if target is None
            else self.meets_spec is not False and self.score >= target
        )

    def rules_out(self, target: float | None) -> bool:
        """A failing design's bound is on its worst use, and says nothing of the merit."""
        if self.bound is None or self.meets_spec is False:
            return self.bound is not None and self.bound < 0
        return target is not None and self.bound < target


class Fewest(NamedTuple):
    layers: int | None  # None if no count reached the target
    proven: bool  # that none of the smaller counts asked about can reach it

    def sentence(self, target: float | None) -> str:
        verb, goal = (
            ("meet", "the specification") if target is None else ("reach", f"{target * 100:g}%")
        )
        singular = "meets" if target is None else "reaches"
        if self.layers is None:
            if self.proven:
                return f"None of these layer counts {singular} {goal}; that is proven."
            return f"None of the designs found {singular} {goal}; more time might find one."
        found = f"{self.layers} layers {verb}" if self.layers > 1 else f"One layer {singular}"
        if self.proven:
            return (
                f"{found} {goal}. "
                "Proven: no smaller count in this sweep can, with these thicknesses."
            )
        return f"{found} {goal}. That is the fewest found; a smaller count is not ruled out."


def fewest_layers(points: Iterable[Point], counts: Iterable[int], target: float | None) -> Fewest:
    """For one substrate: the fewest that reach a score, or with None that meet the requirements.

    A count among `counts` that has no point is not ruled out.
    """
    known = {point.layers: point for point in points}
    layers = min((n for n, point in known.items() if point.reaches(target)), default=None)
    ruled_out = {n for n, point in known.items() if point.rules_out(target)}
    return Fewest(layers, all(n in ruled_out for n in counts if layers is None or n < layers))


def sweep_problems(
    problem: Problem, counts: Sequence[float], substrates: Sequence[Material]
) -> list[Problem]:
    checked_count(
        "The number of points in the sweep", len(counts) * len(substrates), 1, limits.SWEEP_POINTS
    )
    whole = [checked_count("A layer count", count, 1, limits.DESIGN_LAYERS) for count in counts]
    return [
        replace(problem, substrate=s, layers=n, fewest=False)
        for n in whole
        for s in dict.fromkeys(substrates)
    ]


def sweep(
    problems: Sequence[Problem],
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress[Results]], None] | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Solve each problem on a core of its own, with the time limit applying to each.

    Only finished solves are returned, in the problems' order. If some failed, the first failure is
    raised at the end, after `progress` has had all the others.
    """
    settings = settings or Settings()
    each = replace(settings, threads=1, scheduler=None, start=None)
    for problem in problems:
        check_suitable(problem, each)
    started, stop = time.perf_counter(), threading.Event()
    done: dict[int, Result] = {}
    failures: list[BaseException] = []
    with open_workers(settings.scheduler, settings.threads or available_cores()) as workers:
        local_stop = None if workers.remote else stop
        running = {
            workers.executor.submit(solve, p, each, cancel=local_stop): i
            for i, p in enumerate(problems)
        }
        try:
            while running and not (cancel and cancel.is_set()):
                for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                    position = running.pop(future)
                    if error := future.exception():
                        failures.append(error)
                    else:
                        done[position] = future.result()
                absence = workers.absence()
                if progress:
                    phase = absence or f"Solved {len(done)} of {len(problems)}"
                    seconds = time.perf_counter() - started
                    progress(Progress(phase, seconds, len(done) / len(problems), _in_order(done)))
                elif absence:
                    warnings.warn(absence, stacklevel=2)
        finally:
            stop.set()
    if failures and isinstance(failures[0], InputError):
        raise failures[0]
    if failures:
        raise NoDesignError(
            f"{len(failures)} of the sweep's solves failed: {failures[0]}"
        ) from failures[0]
    return _in_order(done)


def _in_order(done: dict[int, Result]) -> Results:
    return tuple(done[position] for position in sorted(done))
