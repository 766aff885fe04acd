"""Simulated coating runs: their errors are drawn, and their layers made by the plan."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.coater import LOWEST_INDEX_ERROR, SOURCES, CoaterErrors, Source
from thinfilm_core.monitor import MONITOR_SOURCES, Monitor, Plan, Step
from thinfilm_core.monitoring.chip import chip_for
from thinfilm_core.monitoring.cuts import MISCOUNTED
from thinfilm_core.monitoring.deposition import RunErrors, make_optical_cuts
from thinfilm_core.monitoring.programme import Programme
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.problem import Problem
from thinfilm_core.specification.goals import Bools

FINISHED = -1
_BATCH = 64  # runs; a few hundredths of a second, so that a stop is heeded soon
_BATCHES_AHEAD = 2  # a broadband run takes about twice as long to make as to judge
_LOWEST_GAIN = 0.1  # a drawn gain is cut off here, so that it stays positive
Seed = int | Sequence[int]


class Runs(NamedTuple):
    """Here layers are in the design's order, the air side first."""

    made_nm: Floats  # [run, layer]; NaN from the layer at which a run was lost, outwards
    n_errors: Floats  # [run, film + 1]: shares of n, for the stack's films and then its substrate
    lost_at: Ints  # [run]: that layer's position, or `FINISHED`
    is_miscounted: Bools  # [run]: lost by a miscounted turning point, not a cut that never came

    @property
    def is_finished(self) -> Bools:
        return np.asarray(self.lost_at == FINISHED)

    @classmethod
    def joined(cls, batches: Iterable["Runs"]) -> Self:
        return cls._make(map(np.concatenate, zip(*batches, strict=True)))

    def take(self, chosen: slice) -> "Runs":
        return Runs._make(column[chosen] for column in self)


@dataclass(frozen=True)
class Process:
    """A design, and all about how it is made. Without a `plan`, every layer is cut by quartz.

    The first `deposited` layers exist already, and have been measured. A measurement fixes their
    optical thickness, so that is what they keep in every run.
    """

    stack: Stack = field(repr=False)
    errors: CoaterErrors
    monitor: Monitor = field(default_factory=Monitor)
    plan: Plan | None = field(default=None, repr=False)
    deposited: int = 0

    @classmethod
    def of(cls, problem: Problem, stack: Stack, plan: Plan | None = None) -> Self:
        """On the problem's coater."""
        return cls(
            stack, problem.coater_errors, problem.monitor or Monitor(), plan, problem.deposited
        )

    @cached_property
    def setup(self) -> Setup:
        return Setup(self.stack, self.monitor, self.deposited)

    @cached_property
    def programme(self) -> Programme:
        return Programme(self.setup, self.plan or Plan((Step(),) * len(self.setup.layers)))

    @property
    def is_optical(self) -> bool:
        return self.plan is not None and self.plan.is_optical

    @property
    def sizes(self) -> dict[str, float]:
        """Of the errors that act on some layer, by their names in `ALL_SOURCES`."""
        uses_quartz = self.plan is None or any(step.cut == "quartz" for step in self.plan.steps)
        own = [*(SOURCES if uses_quartz else ["index_percent"])]
        sizes = {name: getattr(self.errors, name) for name in own}
        if self.is_optical:
            sizes |= {name: getattr(self.monitor, name) for name in MONITOR_SOURCES}
        return {name: size for name, size in sizes.items() if size}

    def with_sizes(self, sizes: dict[str, float]) -> Self:
        """The same plan, with some errors of other sizes."""
        of_monitor: dict[str, Any] = {
            name: sizes[name] for name in sizes if name in MONITOR_SOURCES
        }
        of_coater = {name: sizes[name] for name in sizes if name in SOURCES}
        return replace(
            self,
            errors=replace(self.errors, **of_coater),
            monitor=replace(self.monitor, **of_monitor),
        )

    def runs(self, count: int, seed: Seed) -> Runs:
        """Independent ones. A seed gives the same errors, scaled, for any sizes and any plan."""
        return Runs.joined(make() for make in self._drawn(count, seed))

    def batches(self, count: int, seed: Seed) -> Iterator[Runs]:
        """The `runs`, a few at a time. Other threads make the next ones meanwhile."""
        with ThreadPoolExecutor(_BATCHES_AHEAD) as pool:
            waiting: deque[Future[Runs]] = deque()
            for make in self._drawn(count, seed):
                waiting.append(pool.submit(make))
                if len(waiting) > _BATCHES_AHEAD:
                    yield waiting.popleft().result()
            yield from (batch.result() for batch in waiting)

    def _drawn(self, count: int, seed: Seed) -> Iterator[Callable[[], Runs]]:
        """Batches whose errors are drawn, so that they can be made in any order."""
        of_coater = np.random.default_rng(seed)
        (of_monitor,) = of_coater.spawn(1)
        programme = self.programme if self.is_optical else None
        for first in range(0, count, _BATCH):
            runs = self._by_quartz(min(_BATCH, count - first), of_coater)
            errors = self._monitor_errors(runs, of_monitor) if programme else None
            yield partial(_with_optical_cuts, runs, programme, errors)

    def _by_quartz(self, count: int, random: np.random.Generator) -> Runs:
        errors, aimed_nm = self.errors, self.stack.thicknesses_nm
        films, layers = len(self.stack.films), len(aimed_nm)
        film = stack_rows(self.stack)[1]  # [layer]
        layer_percent, layer_nm, film_percent, film_nm, index = np.split(
            random.standard_normal((count, 2 * layers + 3 * films)),
            np.cumsum([layers, layers, films, films]),
            axis=1,
        )
        percent = (
            errors.random_percent * layer_percent
            + errors.systematic_percent * film_percent[:, film]
        )
        offset_nm = errors.random_nm * layer_nm + errors.systematic_nm * film_nm[:, film]
        made_nm = np.maximum((1 + percent / 100) * aimed_nm + offset_nm, 0)
        n_errors = np.zeros((count, films + 1))
        n_errors[:, :-1] = np.maximum(errors.index_percent / 100 * index, LOWEST_INDEX_ERROR)
        down = slice(max(layers - self.deposited, 0), None)
        made_nm[:, down] = aimed_nm[down] / (1 + n_errors[:, film[down]])
        return Runs(made_nm, n_errors, np.full(count, FINISHED), np.zeros(count, bool))

    def _monitor_errors(self, runs: Runs, random: np.random.Generator) -> RunErrors:
        monitor, count, steps = self.monitor, len(runs.made_nm), len(self.programme.shown)
        drawn = random.standard_normal((count, 2 + 4 * steps))
        by_step = drawn[:, 2:].reshape(count, steps, 4)
        return RunErrors(
            runs.n_errors,
            gain=np.maximum(1 + monitor.gain_percent / 100 * drawn[:, 0], _LOWEST_GAIN),
            wavelength_error_nm=monitor.wavelength_error_nm * drawn[:, 1],
            noise=monitor.noise_percent / 100 * by_step[..., :3],
            cut_error_nm=monitor.cut_nm * by_step[..., 3],
        )


def _with_optical_cuts(runs: Runs, programme: Programme | None, errors: RunErrors | None) -> Runs:
    """`runs` are cut by quartz alone, and stay so without the others."""
    if programme is None or errors is None:
        return runs
    steps = len(programme.shown)
    in_order = runs.made_nm[:, :steps][:, ::-1]  # a view, [run, step]
    made_nm = follow(programme, errors, in_order)
    is_lost_here = made_nm < 0
    in_order[:] = np.where(is_lost_here.cumsum(axis=1), np.nan, made_nm)
    return runs._replace(
        lost_at=np.where(
            is_lost_here.any(axis=1), steps - 1 - is_lost_here.argmax(axis=1), FINISHED
        ),
        is_miscounted=(made_nm == MISCOUNTED).any(axis=1),
    )


def follow(programme: Programme, errors: RunErrors, by_quartz_nm: Floats) -> Floats:
    """[run, step]: what comes out with these errors, as `make_optical_cuts` leaves it."""
    lines, band, made_nm = programme.lines, programme.band, np.array(by_quartz_nm, order="C")
    make_optical_cuts(
        lines, chip_for(lines), band, chip_for(band), programme.sheet, errors, made_nm
    )
    return made_nm


ALL_SOURCES: dict[str, Source] = SOURCES | MONITOR_SOURCES
