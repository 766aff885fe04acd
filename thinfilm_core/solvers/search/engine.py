"""Parallel tempering over basin-hopping chains, in rounds.

The *ladder* is a chain at each of the objective's temperatures. If the layer count is free, two
*size chains* beside it work on smaller counts, so that the best design of each size is known; and
others make `fresh_starts`.

The work of a round depends only on the problem and the seed, never on the clock or the number of
threads, so the same seed and number of rounds give the same design, unless a stop cuts a round
short.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import deepcopy
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, nearest_candidate
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.search.chains import Chains, Population
from thinfilm_core.solvers.search.fresh_starts import FRESH_CHAINS, FreshStarts
from thinfilm_core.solvers.search.nominal import nominal_objective
from thinfilm_core.solvers.search.objectives import Objective
from thinfilm_core.solvers.search.refinement import NEW_RECORD
from thinfilm_core.solvers.tracker import Tracker

_SIZE_CHAINS, _SIZE_TEMPERATURE = 2, 0.05
_SEEDED_EVERY = 4  # every fourth chain starts from a known design, and the others elsewhere
_STARTED_CHAINS = 4  # the coldest, which take the user's start
_REAL_GAIN, _LOSS_ROUNDING = 1e-3, 1e-7  # a gain must exceed this share of the loss, and this
_WATCH_EVERY_S = 0.02
_STALL_FACTOR = 4  # a search may go this many times as long as its last gain took
Outcome = TypeVar("Outcome")


class Search:
    """A search that can be run, paused and run again. It offers what it finds to the tracker.

    Without an `objective` it minimises the problem's own loss. `starts` are the chains' first
    designs, coldest first, in place of the usual ones. Unless it `sharpens`, a new best design is
    not made any more exact. It may be kept `within` a problem that the tracker's includes.
    """

    def __init__(
        self,
        tracker: Tracker,
        objective: Objective | None = None,
        starts: Sequence[Candidate] = (),
        sharpens: bool = True,
        within: Problem | None = None,
    ) -> None:
        self._sharpens = sharpens and tracker.problem.continuous
        self._tracker, self._problem = tracker, within or tracker.problem
        self._objective = objective = objective or nominal_objective(tracker.scorer)
        self._random = np.random.default_rng(tracker.settings.seed)
        self._ladder = range(len(objective.temperatures))
        count = len(self._ladder) + (_SIZE_CHAINS if self._problem.up_to else 0)
        self._size_chains = range(len(self._ladder), count)
        starts_afresh = self._problem.up_to and objective.starts_afresh
        fresh = range(count, count + (FRESH_CHAINS if starts_afresh else 0))
        self._fresh = FreshStarts(self._problem, objective.choices, fresh, self._random)
        count = fresh.stop
        self._threads = min(tracker.threads, count)
        current = self._first_designs(count, starts)
        self._chains = Chains(
            current=current,
            best=deepcopy(current),
            mates=current,
            random_states=self._random.integers(2**62, size=count),
            temperatures=np.append(
                objective.temperatures, [_SIZE_TEMPERATURE] * (count - len(self._ladder))
            ),
            budgets=np.full(count, self._problem.layers, np.int64),
        )
        self._by_merit = [not self._problem.wanted.has_requirements] * count  # [chain]
        self._offered: set[float] = set()  # losses, which tell designs apart well enough
        self._sharpened: dict[tuple[bool, int], float] = {}  # the least loss, by kind and size
        self.rounds = self._hops = self._hops_at_last_gain = 0

    @property
    def stalled(self) -> bool:
        """Whether the last real gain is long past, for a problem of this size."""
        saw_every_size = not self._problem.up_to or self.rounds > self._problem.layers
        allowed = self._objective.patience + _STALL_FACTOR * self._hops_at_last_gain
        return saw_every_size and self._hops > allowed

    @property
    def is_over(self) -> bool:
        return self._tracker.should_stop() or self.rounds == self._tracker.settings.iterations

    @property
    def least_loss(self) -> float:
        """Of the designs that its own chains hold."""
        return float(self._chains.best.loss.min())

    def run(self, enough: Callable[[], bool]) -> None:
        self._tracker.phase = "Searching"
        with ThreadPoolExecutor(self._threads) as pool:
            while not (self.is_over or enough()):
                self.do_round(pool)

    def do_round(self, pool: ThreadPoolExecutor) -> None:
        self._direct_ladder()
        self._direct_size_chains()
        self._direct_fresh_starts()
        self._advance_all(pool)
        self._offer()
        self._exchange()

    def _advance_all(self, pool: ThreadPoolExecutor) -> None:
        chains = self._chains._replace(mates=deepcopy(self._chains.current))
        self._objective.begin_round(self.rounds, self._random.random(), chains)
        fresh, together = self._fresh.own_chains, range(self._fresh.own_chains.start)
        hops = [0] * len(self._by_merit)
        waiting = iter([*fresh, *together])  # the longest first

        def work(thread: int) -> None:
            for chain in waiting:
                mates = range(chain, chain + 1) if chain in fresh else together
                own = chains._replace(mates=chains.mates.of(mates))
                for _ in range(self._fresh.turns if chain in fresh else 1):
                    if not self._objective.halt[0]:
                        by_merit = self._by_merit[chain]
                        hops[chain] += self._objective.advance(thread, own, chain, by_merit)

        watch(
            self._tracker,
            self._objective.halt,
            [pool.submit(work, thread) for thread in range(self._threads)],
        )
        self.rounds += 1
        self._fresh.count_hops(hops)
        self._hops += sum(hops[chain] for chain in self._ladder)

    @property
    def _least_layers(self) -> int:
        return max(self._problem.fixed_layers, 1)

    def _direct_ladder(self) -> None:
        """Meet the requirements first; then follow the aims, or for `fewest` drop a layer."""
        best = self._tracker.pool[0]
        by_merit, budget = best.losses.by_merit, self._problem.layers
        if self._problem.fewest and best.losses.acceptable and best.layers > self._least_layers:
            by_merit, budget = False, best.layers - 1
        if (by_merit, budget) != (self._by_merit[0], self._chains.budgets[0]):
            for chain in self._ladder:
                own = self._chains.current.design(chain) if chain % _SEEDED_EVERY else best.design
                self._restart(chain, own, budget, by_merit)

    def _direct_size_chains(self) -> None:
        """Each count in turn and then at random, from the best design of a count near it.

        With `fewest`, once the requirements are met, one chain improves that count instead.
        """
        tracker, best, least = self._tracker, self._tracker.pool[0], self._least_layers
        for number, chain in enumerate(self._size_chains):
            count = least + _SIZE_CHAINS * self.rounds + number
            if self._problem.fewest and best.losses.acceptable:
                count = best.layers
                if number:  # a leap, since the ladder takes off only one layer a round
                    count = max(least, int(count * self._random.uniform(0.5, 1)))
            elif count > self._problem.layers:
                count = int(self._random.integers(least, max(self._problem.layers, least + 1)))
            to_beat = tracker.best_within(count) or best
            start = tracker.best_within(count + int(self._random.integers(-2, 3))) or to_beat
            self._restart(chain, start.design, count, to_beat.losses.by_merit)

    def _direct_fresh_starts(self) -> None:
        by_merit, budget = self._by_merit[0], int(self._chains.budgets[0])
        self._fresh.direct(self._chains, self.rounds, budget, by_merit)
        for chain in self._fresh.own_chains:
            self._by_merit[chain] = by_merit

    def _restart(self, chain: int, design: Candidate, budget: int, by_merit: bool) -> None:
        self._chains.current.place(chain, design)
        self._chains.best.loss[chain] = np.inf
        self._chains.budgets[chain], self._by_merit[chain] = budget, by_merit

    def _exchange(self) -> None:
        """Let good designs sink to the cold chains and poor ones rise to the hot."""
        current, temperatures = self._chains.current, self._chains.temperatures
        hottest, budget = self._ladder[-1], self._chains.budgets[0]
        for chain in (*self._size_chains, *self._fresh.own_chains):
            alike = self._by_merit[chain] == self._by_merit[0] and current.size[chain] <= budget
            if alike and current.loss[chain] < current.loss[hottest]:
                for array in current:
                    array[hottest] = array[chain]
        for cold in range(self.rounds % 2, hottest, 2):
            pair = [cold, cold + 1]
            energy = np.log(np.clip(current.loss[pair], 1e-9, 1e99))
            coldness = 1 / temperatures[pair]
            if -self._random.exponential() < (energy[0] - energy[1]) * (coldness[0] - coldness[1]):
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
                    design = designs.design(chain)
                    tracker.offer(self._rounded(design), "search")
                    self._sharpen(design, loss, self._by_merit[chain])
        after = tracker.pool[0]
        gained = after.score - before.score > max(_REAL_GAIN * (1 - after.score), _LOSS_ROUNDING)
        if gained or tracker.rank(after)[:2] != tracker.rank(before)[:2]:  # met, or fewer layers
            self._hops_at_last_gain = self._hops

    def _sharpen(self, design: Candidate, loss: float, by_merit: bool) -> None:
        """Worth its cost only for a new best at its size, and where there is a range to move in."""
        size, done = len(design.coatings), self._sharpened
        to_beat = (done.get((by_merit, count), math.inf) for count in range(1, size + 1))
        if self._sharpens and loss < NEW_RECORD * min(to_beat):
            done[by_merit, size] = loss
            for sharper in self._objective.sharpened(design, by_merit):
                self._tracker.offer(self._rounded(sharper), "search")

    def _rounded(self, design: Candidate) -> Candidate:
        return design.rounded(self._problem, self._objective.decimals)

    def _first_designs(self, chains: int, starts: Sequence[Candidate]) -> Population:
        """The starts, or else the user's start and the quarter-wave baseline; the rest random."""
        problem, choices = self._problem, self._objective.choices
        start = self._tracker.settings.start if problem is self._tracker.problem else None
        pattern = starts[0] if starts else rounded_baseline(problem)
        self._tracker.offer(pattern, "start" if starts else "quarter-wave")
        size = len(pattern.coatings)
        coatings = np.zeros((chains, problem.layers), np.int64)
        coatings[:, :size] = pattern.coatings
        thickness = self._random.uniform(choices.low[coatings], choices.usual_high[coatings])
        thickness[::_SEEDED_EVERY, :size] = pattern.thicknesses_nm
        designs = Population(
            coatings, thickness, np.full(chains, size, np.int64), np.full(chains, np.inf)
        )
        if start is not None and not starts:
            starts = [nearest_candidate(problem, start)] * _STARTED_CHAINS
        for chain, design in enumerate(starts[:chains]):
            designs.place(chain, design)
        return designs


def watch(tracker: Tracker, halt: Ints, tasks: Sequence[Future[Any]]) -> None:
    """Wait for an objective's tasks, and meanwhile report progress and pass on a stop.

    One descent of a deep stack over many runs takes seconds.
    """
    try:
        while wait(tasks, _WATCH_EVERY_S).not_done and not tracker.should_stop():
            pass
    finally:  # also at Ctrl-C
        halt[0] = 1
        wait(tasks)
        halt[0] = 0
    for task in tasks:
        task.result()


def side_by_side(
    tracker: Tracker, halt: Ints, tasks: Iterator[Callable[[int], Outcome]]
) -> Iterator[Outcome]:
    """Their outcomes in order, while there is time. Each is given the number of its thread.

    `tasks` is read on this thread, and only between batches, so it may make each one ready.
    """
    with ThreadPoolExecutor(tracker.threads) as pool:
        while not tracker.should_stop() and (batch := [*islice(tasks, tracker.threads)]):
            running = [pool.submit(task, thread) for thread, task in enumerate(batch)]
            watch(tracker, halt, running)
            yield from (task.result() for task in running)
