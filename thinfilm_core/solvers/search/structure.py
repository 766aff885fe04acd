"""Changing the number of layers: needles, growth, removal and merging.

A design is the first `count` entries of its arrays; each step returns the new count. Only the free
layers, between the outer and the inner ones, come and go.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices
from thinfilm_core.solvers.search.merit.derivatives import gradient_of
from thinfilm_core.solvers.search.merit.norms import PointBlocks, measure
from thinfilm_core.solvers.search.moves import between, uniform
from thinfilm_core.solvers.search.newton import Workspace

ROOM = 3  # a design's arrays hold this many times its layers, for splits and trial needles
_NEEDLE_RADIANS = 0.05
_DRAWS = 3  # of trial needles for each layer


class Layers(NamedTuple):
    coatings: Ints
    thickness: Floats


@step
def _insert(design: Layers, count: int, at: int, coating: int, thickness: float) -> int:
    for i in range(count, at, -1):
        design.coatings[i], design.thickness[i] = design.coatings[i - 1], design.thickness[i - 1]
    design.coatings[at], design.thickness[at] = coating, thickness
    return count + 1


@step
def _remove(choices: Choices, design: Layers, count: int, at: int, receiver: int | np.int64) -> int:
    """The layer's optical thickness goes to `receiver`, if that is a free layer."""
    coatings, thickness = design
    if choices.outer <= receiver < count - choices.inner:
        thickness[receiver] += (
            thickness[at] * choices.scale[coatings[receiver]] / choices.scale[coatings[at]]
        )
    for i in range(at, count - 1):
        coatings[i], thickness[i] = coatings[i + 1], thickness[i + 1]
    return count - 1


@inline
def _radians(choices: Choices, design: Layers, i: int) -> float:
    return float(design.thickness[i] / choices.scale[design.coatings[i]])


@step
def tidy(choices: Choices, design: Layers, count: int, budget: int, thinnest: float) -> int:
    """Merge like neighbours, and remove layers under `thinnest` times their least thickness.

    The thinnest go too, while there are more than `budget` or their least thicknesses do not fit.
    """
    coatings, thickness = design
    while count > 1:
        removed, receiver, slightest, least_nm = -1, -1, -1, 0.0
        for i in range(count):
            least_nm += choices.low[coatings[i]]
        for i in range(choices.outer, count - choices.inner):
            for j in (i - 1, i + 1):
                if (
                    0 <= j < count
                    and choices.material[coatings[j]] == choices.material[coatings[i]]
                ):
                    removed, receiver = i, j
            if slightest < 0 or _radians(choices, design, i) < _radians(choices, design, slightest):
                slightest = i
        for i in range(choices.outer, count - choices.inner):
            if removed < 0 and thickness[i] <= thinnest * choices.low[coatings[i]]:
                removed, receiver = i, i - 1
        if removed < 0 and (count > budget or least_nm > choices.most_nm):
            removed, receiver = slightest, slightest - 1
        if removed < 0:
            break
        count = _remove(choices, design, count, removed, receiver)
    for i in range(count):
        thickness[i] = min(thickness[i], choices.high[coatings[i]])
    return count


@inline
def _other(choices: Choices, state: Ints, coating: int) -> int:
    """A random coating that a free layer may use, other than this one if there is one."""
    if coating >= choices.free or choices.free == 1:
        return between(state, 0, choices.free - 1)
    return (coating + between(state, 1, choices.free - 1)) % choices.free


@step
def add_needles(
    arrays: PointBlocks,
    choices: Choices,
    work: Workspace,
    state: Ints,
    design: Layers,
    count: int,
    budget: int,
) -> int:
    """Insert the thin layer that helps most, of some drawn at random, if any helps and fits.

    The needle function is the merit's derivative by the thickness of a layer that has none yet. So
    a trial needle is put in every layer at once, and one gradient rates them all.
    """
    coatings, thickness = design
    end, rows, trial = count - choices.inner, work.rows, work.trial
    best, best_at, best_part, best_coating = 0.0, -1, 0.0, 0
    for _ in range(_DRAWS):
        size = 0
        for i in range(count + 1):
            host = coatings[min(i, count - 1)]
            part = 0.0
            if choices.outer <= i <= end:
                inside = (
                    i < end and count + 2 <= budget and (choices.free < 3 or uniform(state) < 0.7)
                )
                part = uniform(state) if inside else 0.0
                needle = _other(choices, state, host if i < end else coatings[max(i - 1, 0)])
                if part:
                    rows[size], trial[size] = choices.material[host], part * thickness[i]
                    size += 1
                rows[size], trial[size] = choices.material[needle], 0.0
                alone = not (i > 0 and rows[size] == rows[size - 1])
                alone &= not (i < count and rows[size] == choices.material[host])
                work.move[i], work.spare[i] = part, size * choices.free + needle if alone else -1
                size += 1
            if i < count:
                rows[size], trial[size] = choices.material[host], (1 - part) * thickness[i]
                size += 1
        measure(arrays, work.evaluation, rows[:size], trial[:size], 8.0)
        gradient_of(arrays, work.evaluation, work.model, rows[:size], work.slopes)
        for i in range(choices.outer, end + 1):
            at, needle = divmod(int(work.spare[i]), choices.free)
            if at >= 0 and work.slopes[at] * choices.scale[needle] < best:
                best, best_at = work.slopes[at] * choices.scale[needle], i
                best_part, best_coating = work.move[i], needle
    if best_at < 0:
        return count
    if best_part:
        count = _insert(design, count, best_at, coatings[best_at], best_part * thickness[best_at])
        best_at += 1
        thickness[best_at] *= 1 - best_part
    return _insert(
        design, count, best_at, best_coating, _NEEDLE_RADIANS * choices.scale[best_coating]
    )


@step
def grow(choices: Choices, state: Ints, design: Layers, count: int) -> int:
    """Add optical thickness: a half wave to one layer, a copy of a period, or new layers."""
    coatings, thickness = design
    first, end, way = choices.outer, count - choices.inner, uniform(state)
    if way < 0.2 and end > first:
        i = between(state, first, end - 1)
        thickness[i] += 2 * np.pi * choices.scale[coatings[i]]
    elif way < 0.6 and end - first >= 2:
        period = min(between(state, 2, max(choices.free, 2)), end - first, 4)
        i = between(state, first, end - period)
        for j in range(i, i + period):
            count = _insert(design, count, j + period, coatings[j], thickness[j])
    else:
        at = between(state, first, end) if way < 0.8 else end if way < 0.9 else first
        coating = coatings[max(at - 1, 0)]
        for j in range(at, at + between(state, 1, 2)):
            coating = _other(choices, state, coating)
            low = choices.low[coating]
            count = _insert(
                design, count, j, coating, low + uniform(state) * (choices.usual[coating] - low)
            )
    return count


@step
def thin_out(choices: Choices, state: Ints, design: Layers, count: int) -> int:
    """Remove a slight layer, a period, or a half wave from a thick layer."""
    first, end, way = choices.outer, count - choices.inner, uniform(state)
    if end - first < 2:
        return count
    at = between(state, first, end - 1)
    for _ in range((end - first) // 3 if way < 0.5 or way > 0.85 else 0):
        other = between(state, first, end - 1)
        if (_radians(choices, design, other) < _radians(choices, design, at)) == (way < 0.5):
            at = other
    if way > 0.85 and _radians(choices, design, at) > 2 * np.pi:
        design.thickness[at] -= 2 * np.pi * choices.scale[design.coatings[at]]
        return count
    count = _remove(choices, design, count, at, at - 1 if way < 0.5 else -1)
    if way >= 0.5 and at < end - 1 and count > 1:
        count = _remove(choices, design, count, at, np.int64(-1))
    return count


@step
def splice(
    choices: Choices, state: Ints, design: Layers, count: int, mate: Layers, size: int
) -> int:
    """Keep the upper layers, and go on with about the rest of another design of `size` layers."""
    cut = between(state, choices.outer, count - choices.inner)
    source = size - (count - cut) + between(state, -2, 2)
    source = min(max(source, choices.outer), size - choices.inner)
    if cut + size - source < 1:
        return count
    for i in range(source, size):
        design.coatings[cut + i - source] = mate.coatings[i]
        design.thickness[cut + i - source] = mate.thickness[i]
    return cut + size - source
