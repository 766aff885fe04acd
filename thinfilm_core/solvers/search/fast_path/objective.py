"""The objective for a mean of R. docs/benchmarks.md shows what it gains over the general one."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.lanes import WIDTH, aligned, in_blocks
from thinfilm_core.solvers.search.chains import Chains, hop
from thinfilm_core.solvers.search.choices import choices_of
from thinfilm_core.solvers.search.fast_path.descent import FastDescent
from thinfilm_core.solvers.search.fast_path.lbfgs import Memory, memory_for
from thinfilm_core.solvers.search.fast_path.mean_loss import Amplitudes, MeanLoss
from thinfilm_core.solvers.search.fast_path.sweeps import Grid, grid_for, tabulate_grid
from thinfilm_core.solvers.search.reflection import samples_of

_SAMPLES_PER_FRINGE = 5
_FEWEST_WORKING_SAMPLES, _MOST_WORKING_SAMPLES = 64, 2048
_WORTH_DRAWING = 1.5  # times the working samples; with fewer in all, all are used
_MOST_JUDGING_WORK = 800_000  # layers x samples
_ROUND_WORK = 150_000  # layers x samples x hops, for each chain: some tens of milliseconds a round
_MOST_HOPS = 128  # in a round. They double from 2, since easy problems need no more.


def has_fast_path(problem: Problem) -> bool:
    """Whether the loss is a mean of R and 1 - R, for a fixed number of layers on one face."""
    wanted, goals = problem.wanted, problem.goals
    if wanted.has_requirements or wanted.merit != "mean" or problem.plate or not problem.is_regular:
        return False
    is_r = goals.is_power(by_r=1, by_t=0) & ~goals.logarithmic & ~goals.from_back
    return bool((is_r & np.isin(goals.centre, (0, 1)) & (goals.slope == 1)).all())


class MeanReflectance:
    """An `Objective`, for a problem that `has_fast_path`."""

    temperatures = np.geomspace(0.012, 0.12, 8)
    decimals = 2
    starts_afresh = False

    def __init__(self, scorer: Scorer) -> None:
        self._problem = problem = scorer.problem
        self.halt = np.zeros(1, np.int64)  # its descents are short, and do not read it
        goals, self._waves = problem.goals, scorer.judge.evaluator.waves
        self._count, point = len(goals.rays), goals.point_of_term
        term_weight = goals.weight[point] * goals.share
        # [sample]: its weight in the mean, and how much of that is on 1 - R
        self._weight = np.bincount(goals.sample, term_weight, self._count)
        to_reflect = np.bincount(goals.sample, term_weight * goals.centre[point], self._count)
        self._reflect_share = to_reflect / np.maximum(self._weight, 1e-300)
        # Features narrow as 1/λ², so short waves need more samples than their weight alone asks.
        density = self._weight / goals.rays.wavelength_nm
        self._density = density / density.sum()

        turns = np.abs(2 * self._waves.turns_per_nm[:-1]) @ self._density
        self.choices = choices_of(problem, 1 / (2 * np.pi * (turns + 1e-9)))
        self._working_size = self._samples_needed()
        judged = max(self._working_size, _MOST_JUDGING_WORK // problem.layers)
        self.judging = self._draw(judged, 0.5)
        self._memory_of_thread = cache(lambda thread: self.working_memory())
        layers = min(problem.layers, 40)  # a deeper stack would never count as stalled
        self.patience = max(60, 8 * layers) * layers**2

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        self._working = self._draw(self._working_size, offset)
        affordable = _ROUND_WORK // (self._problem.layers * self._working_size)
        self._hops = min(max(affordable, 1), 2 << min(number, 7), _MOST_HOPS)
        self._tabulated: set[int] = set()

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        descent = FastDescent(self._working, self.judging, *self._memory_of_thread(thread))
        if thread not in self._tabulated:
            self._tabulated.add(thread)
            tabulate_grid(descent.working.samples, descent.grid)
        return hop(descent, None, self.choices, chains, chain, float(self._hops))

    def sharpened(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        yield from ()  # a mean has no peaks between its samples to sharpen on

    def working_memory(self) -> tuple[Amplitudes, Grid, Memory]:
        layers, blocks = self._problem.layers, len(self.judging.base)
        rho, trip = aligned(layers + 1, blocks, 2), aligned(layers, blocks, 2)
        grid = grid_for(self.choices, -(-self._working_size // WIDTH))
        return Amplitudes(rho, trip, aligned(blocks, 2)), grid, memory_for(layers)

    def _samples_needed(self) -> int:
        """Whole blocks, enough for the fringes of a design of middling thickness."""
        rays, choices = self._problem.goals.rays, self.choices
        turns_across_band = np.ptp(self._waves.turns_per_nm[:-1].real, axis=1)
        middling_nm = (choices.low + choices.high) / 2
        fringes = 2 * self._problem.layers * np.mean(turns_across_band * middling_nm)
        directions = len(np.unique(rays.angle_deg + 1j * rays.is_p))
        wanted = _SAMPLES_PER_FRINGE * fringes * np.sqrt(directions)  # their fringes are alike
        wanted = float(np.clip(wanted, _FEWEST_WORKING_SAMPLES, _MOST_WORKING_SAMPLES))
        size = WIDTH * round(wanted / WIDTH)
        return self._count if self._count < _WORTH_DRAWING * size else size

    def _draw(self, size: int, offset: float) -> MeanLoss:
        """On evenly spaced quantiles of the density, shifted by `offset` in [0, 1); or on all."""
        if size >= self._count:
            return self._loss_on(np.arange(self._count), self._weight.astype(float))
        quantiles = (np.arange(size) + offset) / size
        chosen = np.minimum(np.searchsorted(self._density.cumsum(), quantiles), self._count - 1)
        weight = self._weight[chosen] / self._density[chosen]
        return self._loss_on(chosen, weight / weight.sum())

    def _loss_on(self, chosen: Ints, weight: Floats) -> MeanLoss:
        waves, share = self._waves.take(chosen), self._reflect_share[chosen]
        samples = samples_of(waves, self._problem.thickest_nm)
        return MeanLoss(samples, in_blocks(weight * share), in_blocks(weight * (1 - 2 * share)))
