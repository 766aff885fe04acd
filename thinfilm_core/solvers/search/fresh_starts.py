"""Chains that begin again and again from nothing, beside the ladder.

The ladder's chains copy from each other, so they soon hold one family of designs. In a deep stack,
the layers that a design got first then never change, because all the later ones are fitted to them.
Yet those layers decide how good it can become, and it shows early.

So each chain here makes an *attempt*: it grows a design of its own, and anneals it in *stages*.
Every stage doubles the attempt's length, and an attempt goes on only while it is among the better
ones to have come so far. That is successive halving (Jamieson and Talwalkar, 2016).
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.chains import Chains
from thinfilm_core.solvers.search.choices import Choices
from thinfilm_core.solvers.search.refinement import NEW_RECORD
from thinfilm_core.solvers.search.structure import HALF_WAVE

FRESH_CHAINS = 4
_FIRST_ROUND = 100  # until then, the ladder still gains more with the time
_HOPS_PER_LAYER = 10  # in an attempt's first stage
_GROWING_SHARE = 0.4  # of that stage, in which its budget rises to the full one
_FIRST_LAYERS, _FIRST_HALF_WAVES = 4, 12  # free layers in a start, and the most in each of those
_HOTTEST, _COLDEST = 0.17, 0.04  # a stage's temperatures, from its start to its end
_KEPT_SHARE = 0.4  # of the attempts that end a stage
# A chain's turns in a round, where each of the ladder's has one. They get few once so many stages
# have ended, and all were so many times worse than the best design.
_MANY_TURNS, _FEW_TURNS = 5, 1
_ENOUGH_STAGES, _UNCOMPETITIVE = 8, 1.5


@dataclass
class _Attempt:
    stage: int = 0
    hops: int = 0  # in this stage

    def progress(self, budget: int) -> float:
        """Through its stage, from 0 to 1. The first two stages are equally long."""
        return float(self.hops / (_HOPS_PER_LAYER * budget * 2 ** max(self.stage - 1, 0)))


class FreshStarts:
    def __init__(
        self, problem: Problem, choices: Choices, own_chains: range, random: np.random.Generator
    ) -> None:
        self._problem, self._choices, self._random = problem, choices, random
        self.own_chains = own_chains
        self.turns = 0  # for each of them, in this round
        self._attempts: dict[int, _Attempt] = {}  # by chain
        self._losses: dict[int, list[float]] = defaultdict(list)  # by stage, of all that ended it
        self._task: tuple[int, bool] | None = None  # the ladder's budget and `by_merit`

    def direct(self, chains: Chains, round_number: int, budget: int, by_merit: bool) -> None:
        """Set the chains up for this round, on the task that the ladder has."""
        if round_number < _FIRST_ROUND or not self.own_chains:
            return
        if self._task != (budget, by_merit):  # the losses so far are then of another thing
            self._task = budget, by_merit
            self._attempts.clear()
            self._losses.clear()
        smallest = min(self._problem.fixed_layers + 2 * _FIRST_LAYERS, budget)
        for chain in self.own_chains:
            if chain not in self._attempts or self._attempts[chain].progress(budget) >= 1:
                self._begin_stage(chains, chain)
            attempt = self._attempts[chain]
            progress = attempt.progress(budget)
            grown = 1.0 if attempt.stage else min(progress / _GROWING_SHARE, 1.0)
            chains.budgets[chain] = round(smallest + grown * (budget - smallest))
            chains.temperatures[chain] = _HOTTEST * (_COLDEST / _HOTTEST) ** progress
        ended = [loss for losses in self._losses.values() for loss in losses]
        lags = min(ended, default=0.0) > _UNCOMPETITIVE * chains.best.loss.min()
        self.turns = _FEW_TURNS if lags and len(ended) >= _ENOUGH_STAGES else _MANY_TURNS

    def count_hops(self, hops: list[int]) -> None:
        """[chain]: those of the round that has ended."""
        for chain, attempt in self._attempts.items():
            attempt.hops += hops[chain]

    def _begin_stage(self, chains: Chains, chain: int) -> None:
        """The next of the chain's attempt, from its best design; or the first of a new attempt."""
        last = self._attempts.get(chain)
        if last and self._is_promising(last.stage, float(chains.best.loss[chain])):
            self._attempts[chain], design = _Attempt(last.stage + 1), chains.best.design(chain)
        else:
            self._attempts[chain], design = _Attempt(), self._start()
        chains.current.place(chain, design)
        chains.best.loss[chain] = np.inf

    def _is_promising(self, stage: int, loss: float) -> bool:
        """It also notes the loss, so call it once."""
        losses = self._losses[stage]
        as_good = sum(not loss < NEW_RECORD * earlier for earlier in losses)
        losses.append(loss)
        return loss < np.inf and as_good < _KEPT_SHARE * len(losses)

    def _start(self) -> Candidate:
        """A few thick and clear layers between the fixed ones, for needles to go into."""
        problem, choices, random = self._problem, self._choices, self._random
        fixed = [*range(choices.free, len(problem.palette))]
        is_clear = choices.is_metal[: choices.free] == 0
        weight = choices.preference * (is_clear if is_clear.any() else 1)
        count = min(_FIRST_LAYERS, problem.layers - len(fixed))
        free = random.choice(choices.free, count, p=weight / weight.sum()).tolist()
        coatings = [*fixed[: choices.outer], *free, *fixed[choices.outer :]]
        thickest = _FIRST_HALF_WAVES * HALF_WAVE * choices.nm_per_radian
        low, high = choices.low[coatings], choices.high[coatings]
        thickness = random.uniform(low, np.minimum(high, low + thickest[coatings]))
        return Candidate(tuple(coatings), tuple(thickness.tolist()))
