"""Parallel tempering over basin-hopping chains, in rounds.

The work of a round depends only on the problem and the seed, never on the clock or the number of
threads, so the same seed and number of rounds give the same design.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import numpy as np

from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.search.chains import Designs, hop
from thinfilm_core.solvers.search.descent import Scratch, tabulate_grid
from thinfilm_core.solvers.search.tables import SampleSource, choices_of, scratch_for
from thinfilm_core.solvers.tracker import Design, Tracker, nearest_design

_TEMPERATURES = np.geomspace(0.012, 0.12, 8)
_SAMPLES_PER_FRINGE = 5
_MOST_WORKING_SAMPLES = 2048
_MOST_JUDGING_WORK = 800_000  # layers x samples
_ROUND_WORK = 150_000  # layers x samples x hops, per chain: some tens of milliseconds a round


class Search:
    """A search that can be run, paused and run again."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        problem = tracker.problem
        self._random = np.random.default_rng(tracker.settings.seed)
        self._source = SampleSource(problem, tracker.waves)
        self._choices = choices_of(problem, self._source.nm_per_radian)
        self._size = self._working_size()
        judged = min(self._source.count, max(self._size, _MOST_JUDGING_WORK // problem.layers))
        self._judging = self._source.draw(judged, 0.5)
        self._threads = min(tracker.threads, len(_TEMPERATURES))
        self._scratch = [scratch_for(problem, self._size, judged) for _ in range(self._threads)]
        self._current = self._first_designs()
        self._best = deepcopy(self._current)
        self._offered: set[float] = set()  # losses, which tell designs apart well enough
        self._states = self._random.integers(2**62, size=len(_TEMPERATURES))
        self.rounds = 0
        self._hops = 0
        self._hops_at_last_gain = 0

    @property
    def stalled(self) -> bool:
        """Whether the last real gain is long past, for a problem of this size."""
        layers = min(self._tracker.problem.layers, 40)
        patience = max(60, 8 * layers) * layers**2
        return self._hops > patience + 4 * self._hops_at_last_gain

    def run(self, enough: Callable[[], bool]) -> None:
        tracker, budget = self._tracker, self._tracker.settings.iterations
        tracker.phase = "Searching"
        with ThreadPoolExecutor(self._threads) as pool:
            while not (tracker.should_stop() or enough() or self.rounds == budget):
                self._round(pool)

    def _round(self, pool: ThreadPoolExecutor) -> None:
        working = self._source.draw(self._size, self._random.random())
        mates = deepcopy(self._current)
        full = int(np.clip(_ROUND_WORK / (self._tracker.problem.layers * self._size), 1, 128))
        hops = min(full, 2 << min(self.rounds, 7))  # short at first: easy problems need no more
        waiting = iter(range(len(_TEMPERATURES)))

        def work(scratch: Scratch) -> None:
            tabulate_grid(working, self._choices, scratch)
            shared = (self._current, self._best, mates, self._states, _TEMPERATURES)
            for chain in waiting:
                hop(working, self._judging, self._choices, scratch, *shared, chain, hops)
                # A round on a very deep stack takes seconds; using up the chains cuts it short.
                if scratch is self._scratch[0] and self._tracker.should_stop():
                    list(waiting)

        helpers = [pool.submit(work, scratch) for scratch in self._scratch[1:]]
        work(self._scratch[0])
        for helper in helpers:
            helper.result()
        self.rounds += 1
        self._hops += hops * len(_TEMPERATURES)
        self._exchange()
        self._offer()

    def _exchange(self) -> None:
        """Let good designs sink to the cold chains and poor ones rise to the hot."""
        for cold in range(self.rounds % 2, len(_TEMPERATURES) - 1, 2):
            pair = [cold, cold + 1]
            energy = np.log(np.clip(self._current.loss[pair], 1e-9, 1.0))
            odds = (energy[0] - energy[1]) * (1 / _TEMPERATURES[cold] - 1 / _TEMPERATURES[cold + 1])
            if -self._random.exponential() < odds:
                for array in self._current:
                    array[pair] = array[pair[::-1]]

    def _offer(self) -> None:
        """Pass on each chain's best design, and its current one if that would be a runner-up."""
        tracker, coatings = self._tracker, self._tracker.problem.coatings
        before, seen = tracker.best_score, self._offered
        self._offered = {*self._best.loss.tolist(), *self._current.loss.tolist()}
        for designs, worst in ((self._best, np.inf), (self._current, 1 - tracker.entry_score)):
            for used, thickness, loss in zip(*(array.tolist() for array in designs), strict=True):
                if loss < worst and loss not in seen:
                    seen.add(loss)
                    rounded = (
                        coatings[c].nearest(round(d, 2)) if coatings[c].continuous else d
                        for c, d in zip(used, thickness, strict=True)
                    )
                    tracker.offer(Design(tuple(used), tuple(rounded)), "search")
        if tracker.best_score - before > max(1e-3 * (1 - tracker.best_score), 1e-7):
            self._hops_at_last_gain = self._hops

    def _first_designs(self) -> Designs:
        """The user's start, or else the quarter-wave baseline, among random designs."""
        problem, start = self._tracker.problem, self._tracker.settings.start
        chains = len(_TEMPERATURES)
        baseline = rounded_baseline(problem)
        self._tracker.offer(baseline, "quarter-wave")
        coatings = np.tile(np.array(baseline.coatings, np.int64), (chains, 1))
        low, high = self._choices.low[coatings], self._choices.high[coatings]
        thickness = self._random.uniform(low, high)
        thickness[::4] = baseline.thicknesses_nm
        if start is not None:
            coatings[:4], thickness[:4] = nearest_design(problem, start)
        return Designs(coatings, thickness, np.full(chains, np.inf))

    def _working_size(self) -> int:
        """Enough samples to resolve the interference fringes of a stack of middling thickness."""
        problem = self._tracker.problem
        turns = self._tracker.waves.turns_per_nm[:-1].real
        middling = (self._choices.low + self._choices.high) / 2
        fringes = 2 * problem.layers * np.mean(np.ptp(turns, axis=1) * middling)
        wanted = _SAMPLES_PER_FRINGE * fringes * np.sqrt(len(problem.light.rays))
        size = 16 * round(float(np.clip(wanted, 64, _MOST_WORKING_SAMPLES)) / 16)
        return self._source.count if self._source.count < 1.5 * size else size
