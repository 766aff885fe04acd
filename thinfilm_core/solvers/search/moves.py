"""Random changes that carry a design out of its local optimum.

A broadband mirror is a chain of sub-mirrors whose order matters little, so most moves rearrange,
copy or rescale whole runs of layers. Shifts are whole periods, which keeps the alternation.
"""

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, snap


@inline
def uniform(state: Ints) -> float:
    """A random number in (0, 1), by SplitMix64. Each chain owns its `state`."""
    state[0] += np.int64(-7046029254386353131)
    z = np.uint64(state[0])
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(z >> np.uint64(12)) + 0.5) / 2.0**52


@inline
def between(state: Ints, low: int, high: int) -> int:
    return low + int(uniform(state) * (high - low + 1))


@inline
def _bell(state: Ints) -> float:
    """Roughly a standard normal."""
    return 2 * (uniform(state) + uniform(state) + uniform(state)) - 3


@step
def redraw(
    choices: Choices, state: Ints, coatings: Ints, thickness: Floats, first: int, end: int
) -> None:
    for i in range(first, min(end, len(coatings))):
        if choices.free_order and uniform(state) < 0.5:
            coatings[i] = between(state, 0, choices.free - 1)
        low, high = choices.low[coatings[i]], choices.usual[coatings[i]]
        if high < choices.high[coatings[i]] and uniform(state) < 0.15:
            high = choices.high[coatings[i]]
        thickness[i] = low + uniform(state) * (high - low)


@step
def _reverse(choices: Choices, coatings: Ints, thickness: Floats, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        i, j = first + offset, end - 1 - offset
        thickness[i], thickness[j] = thickness[j], thickness[i]
        if choices.free_order:
            coatings[i], coatings[j] = coatings[j], coatings[i]


@step
def mutate(
    choices: Choices,
    state: Ints,
    coatings: Ints,
    thickness: Floats,
    mate_coatings: Ints,
    mate_thickness: Floats,
) -> None:
    layers = len(coatings)
    period = between(state, 1, 2) if choices.free_order else choices.free
    move = between(state, 0, 9 if layers >= max(2 * period, 3) else 1)
    size = between(state, min(2, layers), layers)
    if move >= 6:
        size = period * between(state, 2, layers // period)
    elif move == 5:
        size = min(size, layers - 1) | 1
    first = between(state, 0, layers - size)
    end = first + size

    if move == 0:
        first = between(state, 0, layers - 1)
        redraw(choices, state, coatings, thickness, first, first + between(state, 2, 4))
    elif move == 1:
        radians = 0.2 + 0.7 * uniform(state)
        for i in range(layers):
            thickness[i] += radians * _bell(state) * choices.scale[coatings[i]]
    elif move == 2:
        factor = 1 + 0.2 * _bell(state)
        for i in range(first, end):
            thickness[i] *= factor
    elif move <= 4:  # graft a run from another chain, in place or shifted
        source = first
        if move == 4:
            offset = first % period
            source = offset + period * between(state, 0, (layers - size - offset) // period)
        for i in range(size):
            coatings[first + i] = mate_coatings[source + i]
            thickness[first + i] = mate_thickness[source + i]
    elif move == 5:
        _reverse(choices, coatings, thickness, first, end)
    else:  # rotate a run: swap two parts, or carry one period to the other end
        inward = uniform(state) < 0.5
        cut = first + period if inward else end - period
        if move == 6:
            cut = first + period * between(state, 1, size // period - 1)
        _reverse(choices, coatings, thickness, first, cut)
        _reverse(choices, coatings, thickness, cut, end)
        _reverse(choices, coatings, thickness, first, end)
        carried = end - period if inward else first
        if move == 7:
            redraw(choices, state, coatings, thickness, carried, carried + period)
        elif move == 8:
            for i in range(carried, carried + period):
                neighbour = i - period if inward else i + period
                coatings[i], thickness[i] = coatings[neighbour], thickness[neighbour]
    snap(choices, coatings, thickness)
