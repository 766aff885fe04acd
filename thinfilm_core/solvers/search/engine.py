"""Parallel tempering over basin-hopping chains, in rounds.

The work of a round depends only on the problem and the seed, never on the clock or the number of
threads, so the same seed and number of rounds give the same design.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, nearest_candidate
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.search.chains import Chains, Population
from thinfilm_core.solvers.search.objectives import ByNewton, BySweeps
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.specification.kinds import is_mean_of_bands

_SCOUTS = 2  # further chains, which work on smaller layer counts
_SCOUT_TEMPERATURE = 0.05


def uses_sweeps(problem: Problem) -> bool:
    return is_mean_of_bands(problem.wanted) and problem.is_regular and problem.plate is None


class Search:
    """A search that can be run, paused and run again."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._problem = tracker, tracker.problem
        problem, way = self._problem, BySweeps if uses_sweeps(self._problem) else ByNewton
        self._random = np.random.default_rng(tracker.settings.seed)
        self._ladder = len(way.temperatures)
        count = self._ladder + _SCOUTS * problem.up_to
        self._threads = min(tracker.threads, count)
        self._descent = way(tracker, self._threads)
        current = self._first_designs(count)
        self._chains = Chains(
            current=current,
            best=deepcopy(current),
            mates=current,
            states=self._random.integers(2**62, size=count),
            temperatures=np.append(way.temperatures, _SCOUTS * [_SCOUT_TEMPERATURE])[:count],
            budgets=np.full(count, problem.layers, np.int64),
        )
        self._by_merit = [not problem.wanted.has_requirements] * count
        self._offered: set[float] = set()  # losses, which tell designs apart well enough
        self._finished: dict[tuple[bool, int], float] = {}  # the least loss, by kind and size
        self.rounds = 0
        self._hops = 0
        self._hops_at_last_gain = 0

    @property
    def stalled(self) -> bool:
        """Whether the last real gain is long past, for a problem of this size."""
        scouted = not self._problem.up_to or self.rounds > self._problem.layers
        return scouted and self._hops > self._descent.patience + 4 * self._hops_at_last_gain

    def run(self, enough: Callable[[], bool]) -> None:
        tracker, budget = self._tracker, self._tracker.settings.iterations
        tracker.phase = "Searching"
        with ThreadPoolExecutor(self._threads) as pool:
            while not (tracker.should_stop() or enough() or self.rounds == budget):
                self._round(pool)

    def _round(self, pool: ThreadPoolExecutor) -> None:
        self._assign()
        chains = self._chains._replace(mates=deepcopy(self._chains.current))
        self._descent.begin_round(self.rounds, self._random.random(), chains)
        hops = [0] * len(self._by_merit)
        waiting = iter(range(len(hops)))

        def work(thread: int) -> None:
            for chain in waiting:
                hops[chain] = self._descent.advance(thread, chains, chain, self._by_merit[chain])
                # A round on a very deep stack takes seconds; using up the chains cuts it short.
                if not thread and self._tracker.should_stop():
                    list(waiting)

        helpers = [pool.submit(work, thread) for thread in range(1, self._threads)]
        work(0)
        for helper in helpers:
            helper.result()
        self.rounds += 1
        self._hops += sum(hops[: self._ladder])
        self._offer()
        self._exchange()

    def _assign(self) -> None:
        """Meet the requirements first and then follow the aims; send the scouts to their counts."""
        problem, best = self._problem, self._tracker.pool[0]
        by_merit, budget = best.losses.by_merit, problem.layers
        least = max(problem.fixed_layers, 1)
        if problem.fewest and best.losses.acceptable and best.layers > least:
            by_merit, budget = False, best.layers - 1
        if (by_merit, budget) != (self._by_merit[0], self._chains.budgets[0]):
            for chain in range(self._ladder):
                own = _design(self._chains.current, chain) if chain % 4 else best.design
                self._restart(chain, own, budget, by_merit)
        for scout, chain in enumerate(range(self._ladder, len(self._by_merit))):
            target = least + _SCOUTS * self.rounds + scout
            if problem.fewest and best.losses.acceptable:
                target = best.layers
                if scout:  # a leap, since the ladder takes off one layer a round
                    target = max(least, int(target * self._random.uniform(0.5, 1)))
            elif target > budget:
                target = int(self._random.integers(least, max(budget, least + 1)))
            smaller = self._tracker.best_within(target)
            source = self._tracker.best_within(target + int(self._random.integers(-2, 3)))
            start = (source or smaller or best).design
            self._restart(chain, start, target, (smaller or best).losses.by_merit)

    def _restart(self, chain: int, design: Candidate, budget: int, by_merit: bool) -> None:
        current, size = self._chains.current, len(design.coatings)
        current.coatings[chain, :size], current.thickness[chain, :size] = design
        current.size[chain] = size
        current.loss[chain] = self._chains.best.loss[chain] = np.inf
        self._chains.budgets[chain], self._by_merit[chain] = budget, by_merit

    def _exchange(self) -> None:
        """Let good designs sink to the cold chains and poor ones rise to the hot."""
        current, temperatures = self._chains.current, self._chains.temperatures
        hottest, budget = self._ladder - 1, self._chains.budgets[0]
        for scout in range(self._ladder, len(temperatures)):
            alike = self._by_merit[scout] == self._by_merit[0] and current.size[scout] <= budget
            if alike and current.loss[scout] < current.loss[hottest]:
                for array in current:
                    array[hottest] = array[scout]
        for cold in range(self.rounds % 2, hottest, 2):
            pair = [cold, cold + 1]
            energy = np.log(np.clip(current.loss[pair], 1e-9, 1e99))
            odds = (energy[0] - energy[1]) * (1 / temperatures[cold] - 1 / temperatures[cold + 1])
            if -self._random.exponential() < odds:
                for array in current:
                    array[pair] = array[pair[::-1]]

    def _offer(self) -> None:
        """Pass on each chain's best design, and its current one if that would be a runner-up."""
        tracker, (current, best, *_) = self._tracker, self._chains
        before, seen = tracker.pool[0], self._offered
        self._offered = {*best.loss.tolist(), *current.loss.tolist()}
        for designs, worst in ((best, np.inf), (current, 1 - tracker.entry_score)):
            for chain in np.argsort(designs.loss, kind="stable").tolist():
                loss = float(designs.loss[chain])
                if loss < worst and loss not in seen:
                    seen.add(loss)
                    design = _design(designs, chain)
                    tracker.offer(self._rounded(design), "search")
                    self._finish(design, loss, self._by_merit[chain])
        after = tracker.pool[0]
        gain = after.score - before.score > max(1e-3 * (1 - after.score), 1e-7)
        if gain or tracker.rank(after)[:2] != tracker.rank(before)[:2]:
            self._hops_at_last_gain = self._hops

    def _finish(self, design: Candidate, loss: float, by_merit: bool) -> None:
        """Worth its cost only for a new best at its size, and where there is a range to move in."""
        size = len(design.coatings)
        rivals = [
            least for key, least in self._finished.items() if key[0] == by_merit and key[1] <= size
        ]
        if self._problem.continuous and loss < 0.999 * min(rivals, default=math.inf):
            self._finished[by_merit, size] = loss
            for sharper in self._descent.finished(design, by_merit):
                self._tracker.offer(self._rounded(sharper), "search")

    def _rounded(self, design: Candidate) -> Candidate:
        """To as many decimals as anyone could use, and downwards if the total is limited."""
        palette, unit = self._problem.palette, 10**self._descent.decimals
        whole = math.floor if self._problem.max_thickness_nm else round
        rounded = (
            palette[c].nearest(whole(d * unit) / unit) if palette[c].continuous else d
            for c, d in design.options
        )
        return Candidate(design.coatings, tuple(rounded))

    def _first_designs(self, chains: int) -> Population:
        """The user's start, or else the quarter-wave baseline, among random designs."""
        problem, start, choices = self._problem, self._tracker.settings.start, self._descent.choices
        baseline = rounded_baseline(problem)
        self._tracker.offer(baseline, "quarter-wave")
        size = len(baseline.coatings)
        coatings = np.zeros((chains, problem.layers), np.int64)
        coatings[:, :size] = baseline.coatings
        thickness = self._random.uniform(choices.low[coatings], choices.usual[coatings])
        thickness[::4, :size] = baseline.thicknesses_nm
        sizes = np.full(chains, size, np.int64)
        if start is not None:
            sizes[:4] = size = len(start.layers)
            coatings[:4, :size], thickness[:4, :size] = nearest_candidate(problem, start)
        return Population(coatings, thickness, sizes, np.full(chains, np.inf))


def _design(designs: Population, chain: int) -> Candidate:
    size = designs.size[chain]
    return Candidate(*(tuple(array[chain, :size].tolist()) for array in designs[:2]))
