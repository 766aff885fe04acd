"""Basin hopping: change a design at random, descend from there, and keep or reject the result."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, kernel
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.fast_path.descent import FastDescent, descend_fast
from thinfilm_core.solvers.search.layer_choice import Room
from thinfilm_core.solvers.search.merit.evaluation import WORK
from thinfilm_core.solvers.search.merit.loss_arrays import has_runs
from thinfilm_core.solvers.search.moves import mutate
from thinfilm_core.solvers.search.random_numbers import uniform
from thinfilm_core.solvers.search.refinement import NewtonDescent, refine
from thinfilm_core.solvers.search.restructuring import restructure
from thinfilm_core.solvers.search.structure import room_for

_RESTRUCTURE_CHANCE, _OVER_RUNS = 0.8, 0.6  # of a hop, if layers may come and go
_LOSS_ROUNDING = 1e-7  # of single precision; a chain at no loss can still move


class Population(NamedTuple):
    """One design for each chain."""

    coatings: Ints  # [chain, layer]
    thickness: Floats  # [chain, layer]
    size: Ints  # [chain]: its number of layers
    loss: Floats  # [chain]; infinite until the design has been improved once

    def design(self, chain: int) -> Candidate:
        size = self.size[chain]
        coatings, thickness = self.coatings[chain, :size], self.thickness[chain, :size]
        return Candidate(tuple(coatings.tolist()), tuple(thickness.tolist()))

    def of(self, chains: range) -> "Population":
        """A view of just these."""
        return Population._make(array[chains.start : chains.stop] for array in self)

    def place(self, chain: int, design: Candidate, loss: float = np.inf) -> None:
        size = self.size[chain] = len(design.coatings)
        self.coatings[chain, :size], self.thickness[chain, :size] = design
        self.loss[chain] = loss


class Chains(NamedTuple):
    current: Population
    best: Population
    mates: Population  # the current designs when the round began, which others may copy from
    random_states: Ints  # [chain]
    temperatures: Floats  # [chain]: the relative rise in loss that it often accepts
    budgets: Ints  # [chain]: its most layers


@inline
def _keep(into: Population, chain: int, design: Layers, count: int, loss: float) -> None:
    for i in range(count):
        into.coatings[chain, i], into.thickness[chain, i] = design.coatings[i], design.thickness[i]
    into.size[chain], into.loss[chain] = count, loss


@kernel
def hop(
    fast: FastDescent | None,
    newton: NewtonDescent | None,
    choices: Choices,
    chains: Chains,
    chain: int,
    effort: float,
) -> int:
    """Advance one chain, and return the number of hops. Give one descent; only it is compiled.

    With `fast`, `effort` is that number of hops; with `newton`, it is work in layers x blocks.
    """
    current, best, mates = chains.current, chains.best, chains.mates
    random, budget = chains.random_states[chain : chain + 1], chains.budgets[chain]
    length = room_for(current.coatings.shape[1])
    design, hops, work_done = Layers(np.zeros(length, np.int64), np.zeros(length)), 0, 0.0
    runs = False
    if newton is not None:
        runs = has_runs(newton.working)
    restructure_chance = _OVER_RUNS if runs else _RESTRUCTURE_CHANCE
    while work_done < effort:
        count, before, hops = current.size[chain], current.loss[chain], hops + 1
        for i in range(count):
            design.coatings[i] = current.coatings[chain, i]
            design.thickness[i] = current.thickness[chain, i]
        swing = 0
        if before < np.inf or hops > 1:  # a new start first descends as it is
            other = int(uniform(random) * len(mates.size))
            mate, size = Layers(mates.coatings[other], mates.thickness[other]), mates.size[other]
            if newton is not None and choices.up_to and uniform(random) < restructure_chance:
                count, swing = restructure(choices, random, design, count, budget, mate, size, runs)
            else:
                mutate(choices, random, design, count, mate, size)
        # Metropolis's rule on log(loss), drawn beforehand so that a hopeless descent can give up.
        limit = (abs(before) + _LOSS_ROUNDING) * uniform(random) ** -chains.temperatures[chain]
        loss, record = np.inf, best.loss[chain]
        if fast is not None:
            own = Layers(design.coatings[:count], design.thickness[:count])
            loss = descend_fast(fast, choices, random, own, limit, record, before)
            work_done += 1
        if newton is not None:
            newton.work.evaluation.scalars[WORK] = 0.0
            room = Room(budget, swing)
            count, loss = refine(newton, choices, random, design, count, room, limit, record)
            work_done += newton.work.evaluation.scalars[WORK]
        if loss < record:
            _keep(best, chain, design, count, loss)
        if loss < limit:
            _keep(current, chain, design, count, loss)
    return hops
