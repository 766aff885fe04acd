"""The state that every method shares: the clock, the stop rules, the best designs and the bound."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from thinfilm_core.errors import InputError, NoDesignError
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result, Status, TracePoint
from thinfilm_core.settings import Settings
from thinfilm_core.solvers.workers import available_cores
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.spectra import evaluate, spectra_of

_REPORT_EVERY_S = 0.2
_MOST_TRACE_POINTS = 400


class Cancel(Protocol):
    """Anything like `threading.Event`."""

    def is_set(self) -> bool: ...


Option = tuple[int, float]  # what one layer is: a position in the coatings, and a thickness


class Design(NamedTuple):
    """Per layer, air side first: a position in the problem's coatings, and a thickness."""

    coatings: tuple[int, ...]
    thicknesses_nm: tuple[float, ...]

    @property
    def options(self) -> list[Option]:
        return list(zip(self.coatings, self.thicknesses_nm, strict=True))

    def stack(self, problem: Problem) -> Stack:
        layers = (Layer(problem.coatings[c].material, d) for c, d in self.options)
        return Stack(problem.substrate, tuple(layers))


class Entry(NamedTuple):
    score: float
    design: Design
    found_by: str


def nearest_design(problem: Problem, stack: Stack) -> Design:
    """The allowed design with the stack's materials and the nearest thicknesses."""
    if len(stack.layers) != problem.layers:
        raise InputError(
            f"The starting design has {len(stack.layers)} layers, but the problem has "
            f"{problem.layers}. Make them equal."
        )
    choices = []
    for i, layer in enumerate(stack.layers):
        fits = {
            (c, problem.coatings[c].nearest(layer.thickness_nm))
            for c in problem.allowed(i)
            if problem.coatings[c].material == layer.material
        }
        if not fits:
            raise InputError(
                f"Layer {i + 1} of the starting design is {layer.material.name}, which the problem "
                "does not allow there. Add it as a coating, or allow any order."
            )
        choices.append(min((abs(d - layer.thickness_nm), c, d) for c, d in fits)[1:])
    return Design(*zip(*choices, strict=True))


class Tracker:
    """Methods offer designs here; only the evaluator's score for them counts."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        progress: Callable[[Progress[Result]], None] | None = None,
        cancel: Cancel | None = None,
    ) -> None:
        self._started = time.perf_counter()
        self.problem, self.settings = problem, settings
        self.threads = settings.threads or available_cores()
        self._evaluator = Evaluator(problem.materials, problem.light.samples)
        self.waves = self._evaluator.waves
        self.pool: list[Entry] = []
        self.bound: float | None = None
        self.tolerance = -math.inf  # the gap that counts as a proof; set by a method that proves
        self.model_light: Light | None = None  # the samples that the bound refers to, if fewer
        self.solver = "thinfilm"
        self.notes: list[str] = []
        self.phase = "Starting"
        self.waiting_for: str | None = None  # shown in place of the phase
        self.failure: str | None = None  # why a solver gave up
        self.solver_log = ""
        self.proof_fraction = 0.0
        self._trace: list[TracePoint] = []
        self._history: list[tuple[float, float]] = []
        self._progress, self._cancel = progress, cancel
        self._reported = -math.inf
        self._deadline_s = float(settings.time_limit_s)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self._deadline_s - self.seconds

    @property
    def best_score(self) -> float:
        return self.pool[0].score if self.pool else -math.inf

    @property
    def entry_score(self) -> float:
        """What a design must beat to enter the pool."""
        return self.pool[-1].score if len(self.pool) == self.settings.pool_size else -math.inf

    @property
    def proven(self) -> bool:
        return self.bound is not None and self.bound - self.best_score <= self.tolerance

    @property
    def cancelled(self) -> bool:
        return self._cancel is not None and self._cancel.is_set()

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward for one phase."""
        deadline = self._deadline_s
        self._deadline_s = min(deadline, self.seconds + seconds)
        try:
            yield
        finally:
            self._deadline_s = deadline

    def should_stop(self) -> bool:
        """Report progress if that is due, and check every stop rule. Call it often."""
        if self._progress and self.seconds - self._reported >= _REPORT_EVERY_S:
            self.report()
        enough = self.settings.objective_stop
        reached = enough is not None and self.best_score >= enough
        return reached or self.cancelled or self.seconds_left <= 0

    def report(self) -> None:
        if self._progress:
            self._reported = self.seconds
            fraction = min(1.0, max(self.seconds / self.settings.time_limit_s, self.proof_fraction))
            best = self.result() if self.pool else None
            self._progress(Progress(self.waiting_for or self.phase, self.seconds, fraction, best))

    def offer(self, design: Design, found_by: str) -> None:
        if any(entry.design == design for entry in self.pool):
            return
        rows, thickness = np.array(design.coatings), np.array(design.thicknesses_nm)
        score = spectra_of(self._evaluator, rows, thickness, self.problem.light).score
        if score > self.best_score:
            self._history.append((self.seconds, score))
        twins = [entry for entry in self.pool if self._alike(entry.design, design)]
        if all(score > twin.score for twin in twins):
            others = [entry for entry in self.pool if entry not in twins]
            ranked = sorted([*others, Entry(score, design, found_by)], key=lambda e: -e.score)
            self.pool = ranked[: self.settings.pool_size]
            if self.pool[0].design is design:
                self._mark()

    def tighten(self, bound: float) -> None:
        self.set_bound(min(bound, 1.0 if self.bound is None else self.bound))

    def set_bound(self, bound: float | None) -> None:
        """Unlike `tighten`, this can also take a bound back."""
        if bound != self.bound:
            self.bound = bound
            self._mark()

    def _standing(self) -> TracePoint:
        best, light = self.pool[0], self.model_light
        objective = best.score
        if light is not None:
            objective = evaluate(best.design.stack(self.problem), light).score
        return self.seconds, objective, None if self.bound is None else max(self.bound, objective)

    def _mark(self) -> None:
        if self.pool:
            if len(self._trace) >= _MOST_TRACE_POINTS:
                del self._trace[1:-1:2]
            self._trace.append(self._standing())

    def result(self) -> Result:
        if not self.pool and self.failure:
            raise NoDesignError(f"{self.failure} Use the warm start, or another solver or method.")
        if not self.pool:
            why = "was stopped" if self.cancelled else "reached its time limit"
            raise NoDesignError(
                f"The solve {why} before it found a design. Allow more time, or use the warm start."
            )
        best, *others = self.pool
        stack, light = best.design.stack(self.problem), self.model_light
        seconds, objective, bound = self._standing()
        status: Status = "cancelled" if self.cancelled else "feasible"
        if bound is not None and bound - objective <= self.tolerance:
            status = "optimal"
        return Result(
            problem=self.problem,
            settings=self.settings,
            stack=stack,
            status=status,
            objective=objective,
            bound=bound,
            method=self.settings.method,
            solver=self.solver,
            found_by=best.found_by,
            seconds=seconds,
            samples_nm=None if light is None else tuple(light.wavelength_nm.tolist()),
            runners_up=tuple(entry.design.stack(self.problem) for entry in others),
            history=tuple(self._history),
            notes=(*self.notes, *filter(None, [self.failure])),
            trace=(*self._trace, (seconds, objective, bound)),
            solver_log=self.solver_log,
        )

    def _alike(self, one: Design, other: Design) -> bool:
        """With continuous thicknesses, one optimum is reached in many slightly different ways."""
        if not self.problem.continuous or one.coatings != other.coatings:
            return False
        pairs = zip(one.thicknesses_nm, other.thicknesses_nm, strict=True)
        return all(abs(a - b) <= 1 + 0.03 * a for a, b in pairs)
