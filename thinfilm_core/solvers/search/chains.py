"""Basin hopping: mutate, descend on the working samples, accept or reject on all samples."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.search.choices import Choices
from thinfilm_core.solvers.search.fast_path.sweeps import Scratch, descend, lbfgs, polish
from thinfilm_core.solvers.search.merit.norms import WORK
from thinfilm_core.solvers.search.moves import between, mutate, uniform
from thinfilm_core.solvers.search.refinement import Newton, refine
from thinfilm_core.solvers.search.reflection import Samples, reflect
from thinfilm_core.solvers.search.structure import ROOM, Layers, grow, splice, thin_out

_MOST_POLISH_WORK = 1_000_000  # layers² x blocks of samples


class Population(NamedTuple):
    """One design per chain."""

    coatings: Ints  # [chain, layer]
    thickness: Floats  # [chain, layer]
    size: Ints  # [chain]: its number of layers
    loss: Floats  # [chain]; infinite until the design has been improved once


class Chains(NamedTuple):
    current: Population
    best: Population
    mates: Population  # the current designs when the round began
    states: Ints  # of the random numbers
    temperatures: Floats  # the relative rise in loss that a chain often accepts
    budgets: Ints  # the most layers


class Sweeps(NamedTuple):
    """What a chain needs to descend on a mean of R."""

    working: Samples
    judging: Samples
    scratch: Scratch


@inline
def _keep(into: Population, chain: int, design: Layers, count: int, loss: float) -> None:
    for i in range(count):
        into.coatings[chain, i], into.thickness[chain, i] = design.coatings[i], design.thickness[i]
    into.size[chain], into.loss[chain] = count, loss


@step
def _restructure(
    choices: Choices, state: Ints, design: Layers, count: int, budget: int, mate: Layers, size: int
) -> int:
    way = uniform(state)
    if way < 0.2:
        return splice(choices, state, design, count, mate, size)
    for _ in range(between(state, 1, 2) if way < 0.7 else 1):
        count = thin_out(choices, state, design, count)
    if way > 0.6 and count < budget:
        count = grow(choices, state, design, count)
    return count


@step
def _mutate_free(
    choices: Choices, state: Ints, design: Layers, count: int, mate: Layers, size: int
) -> None:
    first, end = choices.outer, count - choices.inner
    if end > first:
        donor = mate if size >= count else design
        coatings, thickness = design.coatings[first:end], design.thickness[first:end]
        mutate(choices, state, coatings, thickness, donor.coatings[first:], donor.thickness[first:])
    if end - first < count and uniform(state) * (end - first + 1) < 1:
        for _ in range(between(state, 1, 3)):
            i = between(state, 0, count - 1 - (end - first))
            i += 0 if i < first else end - first
            kept = design.coatings[i]
            low = choices.low[kept]
            design.thickness[i] = low + uniform(state) * (choices.usual[kept] - low)


@step
def _settle(
    sweeps: Sweeps, choices: Choices, state: Ints, design: Layers, marks: tuple[float, float, float]
) -> float:
    """`marks` are the loss to give up above, the chain's record, and its present loss."""
    (working, judging, scratch), (coatings, thickness) = sweeps, design
    limit, record, before = marks
    if not descend(working, choices, scratch, coatings, thickness, limit, state):
        return np.inf
    loss = reflect(judging, coatings, thickness, scratch.rho, scratch.trip)
    if choices.any_ranges and loss < before * 1.03:
        loss = lbfgs(judging, choices, scratch, coatings, thickness, np.int64(10), 1e-4, np.True_)
    # What suits the working samples may be one step off the best for all of them.
    if loss < record and len(coatings) ** 2 * len(judging.base) < _MOST_POLISH_WORK:
        loss = polish(judging, choices, scratch, coatings, thickness, loss)
    return loss


@kernel
def hop(
    sweeps: Sweeps | None,
    newton: Newton | None,
    choices: Choices,
    chains: Chains,
    chain: int,
    effort: float,
) -> int:
    """Advance one chain by one of the two descents, and return the number of hops.

    With `sweeps`, `effort` is that number; with `newton`, it is work in layers x blocks.
    """
    current, best, mates = chains.current, chains.best, chains.mates
    state, budget = chains.states[chain : chain + 1], chains.budgets[chain]
    room = ROOM * current.coatings.shape[1] + 8
    design, hops, spent = Layers(np.zeros(room, np.int64), np.zeros(room)), 0, 0.0
    while spent < effort:
        count, before, hops = current.size[chain], current.loss[chain], hops + 1
        for i in range(count):
            design.coatings[i] = current.coatings[chain, i]
            design.thickness[i] = current.thickness[chain, i]
        if before < np.inf or hops > 1:
            other = int(uniform(state) * len(mates.size))
            mate, size = Layers(mates.coatings[other], mates.thickness[other]), mates.size[other]
            if newton is not None and choices.up_to and uniform(state) < 0.6:
                count = _restructure(choices, state, design, count, budget, mate, size)
            else:
                _mutate_free(choices, state, design, count, mate, size)
        limit = (abs(before) + 1e-7) * uniform(state) ** -chains.temperatures[chain]
        loss, record = np.inf, best.loss[chain]
        if sweeps is not None:
            own = Layers(design.coatings[:count], design.thickness[:count])
            loss, spent = _settle(sweeps, choices, state, own, (limit, record, before)), spent + 1
        if newton is not None:
            newton.work.evaluation.scalars[WORK] = 0.0
            count, loss = refine(newton, choices, state, design, count, budget, (limit, record))
            spent += newton.work.evaluation.scalars[WORK]
        if loss < record:
            _keep(best, chain, design, count, loss)
        if loss < limit:
            _keep(current, chain, design, count, loss)
    return hops
