"""Changing the number of layers: growth, removal and merging.

A design is the first `count` entries of its arrays; each step returns the new count. Only the free
layers, between the outer and the inner ones, come and go. docs/methods.md ("A free choice of
layers") describes how they are used.
"""

import numpy as np
from numba.extending import register_jitable

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.moves import usual_thickness
from thinfilm_core.solvers.search.random_numbers import between, uniform

MOST_OVERFILL = 6  # layers over its budget that a design may have for a while
_ROOM_PER_LAYER, _SPARE_ROOM = 3, 8  # a trial needle splits a layer in three; and a design grows
NONE = -1  # in place of a layer's position
HALF_WAVE = 2 * np.pi  # in radians of round-trip phase
_LONGEST_PERIOD = 4
# One uniform draw chooses the way; each way is taken from the limit before it up to its own.
_GROW_HALF_WAVE, _GROW_PERIOD, _GROW_ANYWHERE, _GROW_AT_SUBSTRATE = 0.2, 0.6, 0.8, 0.9  # or at air


@register_jitable
def room_for(layers: int) -> int:
    """The length of the arrays for a design of up to so many layers."""
    return _ROOM_PER_LAYER * (layers + MOST_OVERFILL) + _SPARE_ROOM


@step
def insert(design: Layers, count: int, at: int, coating: int, thickness: float) -> int:
    for i in range(count, at, -1):
        design.coatings[i], design.thickness[i] = design.coatings[i - 1], design.thickness[i - 1]
    design.coatings[at], design.thickness[at] = coating, thickness
    return count + 1


@step
def remove(choices: Choices, design: Layers, count: int, at: int, receiver: int | np.int64) -> int:
    """The layer's optical thickness goes to the layer `receiver`, if that is a free one."""
    (coatings, thickness), scale = design, choices.nm_per_radian
    if choices.outer <= receiver < count - choices.inner:
        thickness[receiver] += thickness[at] * scale[coatings[receiver]] / scale[coatings[at]]
    for i in range(at, count - 1):
        coatings[i], thickness[i] = coatings[i + 1], thickness[i + 1]
    return count - 1


@inline
def radians_of(choices: Choices, design: Layers, i: int) -> float:
    return float(design.thickness[i] / choices.nm_per_radian[design.coatings[i]])


@inline
def _next_removal(
    choices: Choices, design: Layers, count: int, budget: int, least_share: float
) -> tuple[int, int]:
    """For `tidy`: a layer to remove, or `NONE`, and the neighbour that takes its thickness."""
    (coatings, thickness), first, end = design, choices.outer, count - choices.inner
    for i in range(end - 1, first - 1, -1):
        for j in (i + 1, i - 1):
            if 0 <= j < count and choices.film[coatings[j]] == choices.film[coatings[i]]:
                return i, j
    thinnest, least_nm = NONE, 0.0
    for i in range(first, end):
        if thickness[i] <= least_share * choices.low[coatings[i]]:
            return i, i - 1
        if thinnest < 0 or radians_of(choices, design, i) < radians_of(choices, design, thinnest):
            thinnest = i
    for i in range(count):
        least_nm += choices.low[coatings[i]]
    if count > budget or least_nm > choices.most_nm:
        return thinnest, thinnest - 1
    return NONE, NONE


@step
def tidy(choices: Choices, design: Layers, count: int, budget: int, least_share: float) -> int:
    """Merge like neighbours, and remove layers under `least_share` of their least thickness.

    The thinnest go too, while there are more than `budget` or their least thicknesses do not fit.
    """
    while count > 1:
        removed, receiver = _next_removal(choices, design, count, budget, least_share)
        if removed == NONE:
            break
        count = remove(choices, design, count, removed, receiver)
    for i in range(count):
        design.thickness[i] = min(design.thickness[i], choices.high[design.coatings[i]])
    return count


@inline
def other_coating(choices: Choices, random: Ints, coating: int) -> int:
    """A random coating that a free layer may use, other than this one if there is one."""
    drawn, weight_so_far = 0, 0.0
    for other in range(choices.free):  # each takes the place of the last, by its share so far
        if other != coating:
            weight_so_far += choices.preference[other]
            if uniform(random) * weight_so_far <= choices.preference[other]:
                drawn = other
    return drawn


@step
def grow(choices: Choices, random: Ints, design: Layers, count: int) -> int:
    """Add optical thickness: a half wave to one layer, a copy of a period, or new layers."""
    coatings, thickness = design
    first, end, way = choices.outer, count - choices.inner, uniform(random)
    if way < _GROW_HALF_WAVE and end > first:
        i = between(random, first, end - 1)
        thickness[i] += HALF_WAVE * choices.nm_per_radian[coatings[i]]
    elif way < _GROW_PERIOD and end - first >= 2:
        period = min(between(random, 2, max(choices.free, 2)), end - first, _LONGEST_PERIOD)
        i = between(random, first, end - period)
        for j in range(i, i + period):
            count = insert(design, count, j + period, coatings[j], thickness[j])
    else:
        at = end if way < _GROW_AT_SUBSTRATE else first
        if way < _GROW_ANYWHERE:
            at = between(random, first, end)
        coating = coatings[max(at - 1, 0)]
        for j in range(at, at + between(random, 1, 2)):
            coating = other_coating(choices, random, coating)
            count = insert(design, count, j, coating, usual_thickness(choices, random, coating))
    return count
