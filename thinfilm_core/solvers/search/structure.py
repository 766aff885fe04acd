"""Changing the number of layers: growth, removal and merging.

A design is the first `count` entries of its arrays; each step returns the new count. Only the free
layers, between the outer and the inner ones, come and go. docs/methods.md ("A free choice of
layers") describes how they are used.
"""

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.moves import usual_thickness
from thinfilm_core.solvers.search.random_numbers import between, uniform

# A design's arrays hold so many entries for each layer, since a trial needle splits it in three;
# and so many more, for growth.
ROOM_PER_LAYER, SPARE_ROOM = 3, 8
_NONE = -1  # in place of a layer's position
_HALF_WAVE = 2 * np.pi  # in radians of round-trip phase
_LONGEST_PERIOD = 4
# One uniform draw chooses the way; each way is taken from the limit before it up to its own.
_GROW_HALF_WAVE, _GROW_PERIOD, _GROW_ANYWHERE, _GROW_AT_SUBSTRATE = 0.2, 0.6, 0.8, 0.9  # or at air
_CUT_THIN_LAYER, _CUT_PERIOD = 0.5, 0.85  # or a half wave
_SPLICE, _CUT_ONLY, _CUT_TWICE = 0.2, 0.6, 0.7  # from `_CUT_ONLY` on, the design also grows


@step
def insert(design: Layers, count: int, at: int, coating: int, thickness: float) -> int:
    for i in range(count, at, -1):
        design.coatings[i], design.thickness[i] = design.coatings[i - 1], design.thickness[i - 1]
    design.coatings[at], design.thickness[at] = coating, thickness
    return count + 1


@step
def _remove(choices: Choices, design: Layers, count: int, at: int, receiver: int | np.int64) -> int:
    """The layer's optical thickness goes to the layer `receiver`, if that is a free one."""
    (coatings, thickness), scale = design, choices.nm_per_radian
    if choices.outer <= receiver < count - choices.inner:
        thickness[receiver] += thickness[at] * scale[coatings[receiver]] / scale[coatings[at]]
    for i in range(at, count - 1):
        coatings[i], thickness[i] = coatings[i + 1], thickness[i + 1]
    return count - 1


@inline
def _radians(choices: Choices, design: Layers, i: int) -> float:
    return float(design.thickness[i] / choices.nm_per_radian[design.coatings[i]])


@inline
def _next_removal(
    choices: Choices, design: Layers, count: int, budget: int, least_share: float
) -> tuple[int, int]:
    """For `tidy`: a layer to remove, or `_NONE`, and the neighbour that takes its thickness."""
    (coatings, thickness), first, end = design, choices.outer, count - choices.inner
    for i in range(end - 1, first - 1, -1):
        for j in (i + 1, i - 1):
            if 0 <= j < count and choices.film[coatings[j]] == choices.film[coatings[i]]:
                return i, j
    thinnest, least_nm = _NONE, 0.0
    for i in range(first, end):
        if thickness[i] <= least_share * choices.low[coatings[i]]:
            return i, i - 1
        if thinnest < 0 or _radians(choices, design, i) < _radians(choices, design, thinnest):
            thinnest = i
    for i in range(count):
        least_nm += choices.low[coatings[i]]
    if count > budget or least_nm > choices.most_nm:
        return thinnest, thinnest - 1
    return _NONE, _NONE


@step
def tidy(choices: Choices, design: Layers, count: int, budget: int, least_share: float) -> int:
    """Merge like neighbours, and remove layers under `least_share` of their least thickness.

    The thinnest go too, while there are more than `budget` or their least thicknesses do not fit.
    """
    while count > 1:
        removed, receiver = _next_removal(choices, design, count, budget, least_share)
        if removed == _NONE:
            break
        count = _remove(choices, design, count, removed, receiver)
    for i in range(count):
        design.thickness[i] = min(design.thickness[i], choices.high[design.coatings[i]])
    return count


@inline
def other_coating(choices: Choices, random: Ints, coating: int) -> int:
    """A random coating that a free layer may use, other than this one if there is one."""
    if coating >= choices.free or choices.free == 1:
        return between(random, 0, choices.free - 1)
    return (coating + between(random, 1, choices.free - 1)) % choices.free


@step
def grow(choices: Choices, random: Ints, design: Layers, count: int) -> int:
    """Add optical thickness: a half wave to one layer, a copy of a period, or new layers."""
    coatings, thickness = design
    first, end, way = choices.outer, count - choices.inner, uniform(random)
    if way < _GROW_HALF_WAVE and end > first:
        i = between(random, first, end - 1)
        thickness[i] += _HALF_WAVE * choices.nm_per_radian[coatings[i]]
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


@step
def _cut(choices: Choices, random: Ints, design: Layers, count: int) -> int:
    """Remove a thin layer, a period of two layers, or a half wave from a thick layer."""
    first, end, way = choices.outer, count - choices.inner, uniform(random)
    if end - first < 2:
        return count
    of_thin_layer, of_half_wave = way < _CUT_THIN_LAYER, way > _CUT_PERIOD
    at = between(random, first, end - 1)
    if of_thin_layer or of_half_wave:  # the thinnest or the thickest of a random third
        for _ in range((end - first) // 3):
            other = between(random, first, end - 1)
            if (_radians(choices, design, other) < _radians(choices, design, at)) == of_thin_layer:
                at = other
    if of_half_wave and _radians(choices, design, at) > _HALF_WAVE:
        design.thickness[at] -= _HALF_WAVE * choices.nm_per_radian[design.coatings[at]]
        return count
    count = _remove(choices, design, count, at, at - 1 if of_thin_layer else _NONE)
    if not of_thin_layer and at < end - 1 and count > 1:
        count = _remove(choices, design, count, at, np.int64(_NONE))
    return count


@inline
def _splice(
    choices: Choices, random: Ints, design: Layers, count: int, mate: Layers, mate_count: int
) -> int:
    """Keep the layers above a random cut, and go on with about as many as were below, of `mate`."""
    cut = between(random, choices.outer, count - choices.inner)
    origin = mate_count - (count - cut) + between(random, -2, 2)
    origin = min(max(origin, choices.outer), mate_count - choices.inner)
    if cut + mate_count - origin < 1:
        return count
    for i in range(origin, mate_count):
        design.coatings[cut + i - origin] = mate.coatings[i]
        design.thickness[cut + i - origin] = mate.thickness[i]
    return cut + mate_count - origin


@step
def restructure(
    choices: Choices,
    random: Ints,
    design: Layers,
    count: int,
    budget: int,
    mate: Layers,
    mate_count: int,
) -> int:
    """A hop's random change of structure. Most make room, which the descent fills with needles."""
    way = uniform(random)
    if way < _SPLICE:
        return _splice(choices, random, design, count, mate, mate_count)
    for _ in range(between(random, 1, 2) if way < _CUT_TWICE else 1):
        count = _cut(choices, random, design, count)
    if way > _CUT_ONLY and count < budget:
        count = grow(choices, random, design, count)
    return count
