"""Random changes that carry a design out of its local optimum, and keep its number of layers.

A broadband mirror is a chain of sub-mirrors whose order matters little, so most moves rearrange,
copy or rescale a *run* of neighbouring layers. Shifts are whole periods, which keeps the
alternation.
"""

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, Layers, snap
from thinfilm_core.solvers.search.random_numbers import bell, between, uniform

# The moves, which are equally likely. A stack of under two periods has only the first two.
(
    _REDRAW,  # a few layers
    _NUDGE,  # all layers
    _SCALE,  # a run, which moves its sub-mirror to other wavelengths
    _GRAFT,  # a run from another chain's design, in the same place
    _GRAFT_SHIFTED,
    _REVERSE,
    _SWAP,  # the two parts of a run
    _CARRY_AND_REDRAW,  # one period to the run's other end
    _CARRY_AND_COPY,  # and there it becomes a copy of its neighbour
    _CARRY,
) = range(10)
_LEAST_NUDGE, _NUDGE_SPREAD = 0.2, 0.7  # radians: from within a basin to its neighbours
_METAL_NUDGE = 0.3  # of that, since a metal does all its work within its first radian or two
_SCALE_DEVIATION = 0.2  # about the width of a sub-mirror's stop band
_NEW_COATING_CHANCE = 0.5
_UNUSUALLY_THICK_CHANCE = 0.15


@inline
def usual_thickness(choices: Choices, random: Ints, coating: int) -> float:
    low = choices.low[coating]
    return float(low + uniform(random) * (choices.usual_high[coating] - low))


@step
def _redraw(choices: Choices, random: Ints, design: Layers, first: int, end: int) -> None:
    coatings, thickness = design
    for i in range(first, min(end, len(coatings))):
        if choices.free_order and uniform(random) < _NEW_COATING_CHANCE:
            coatings[i] = between(random, 0, choices.free - 1)
        low, high = choices.low[coatings[i]], choices.usual_high[coatings[i]]
        if high < choices.high[coatings[i]] and uniform(random) < _UNUSUALLY_THICK_CHANCE:
            high = choices.high[coatings[i]]
        thickness[i] = low + uniform(random) * (high - low)


@step
def _reverse(choices: Choices, design: Layers, first: int, end: int) -> None:
    coatings, thickness = design
    for offset in range((end - first) // 2):
        i, j = first + offset, end - 1 - offset
        thickness[i], thickness[j] = thickness[j], thickness[i]
        if choices.free_order:
            coatings[i], coatings[j] = coatings[j], coatings[i]


@inline
def _copy_layer(choices: Choices, design: Layers, at: int, source: Layers, origin: int) -> None:
    design.thickness[at] = source.thickness[origin]
    if choices.free_order or choices.up_to:
        design.coatings[at] = source.coatings[origin]


@inline
def _rotate(
    choices: Choices, random: Ints, design: Layers, move: int, first: int, end: int, period: int
) -> None:
    """`_SWAP` and the `_CARRY` moves. Three reversals exchange the parts on each side of a cut."""
    inward = uniform(random) < 0.5
    cut = first + period if inward else end - period
    if move == _SWAP:
        cut = first + period * between(random, 1, (end - first) // period - 1)
    _reverse(choices, design, first, cut)
    _reverse(choices, design, cut, end)
    _reverse(choices, design, first, end)
    carried = end - period if inward else first
    if move == _CARRY_AND_REDRAW:
        _redraw(choices, random, design, carried, carried + period)
    elif move == _CARRY_AND_COPY:
        for i in range(carried, carried + period):
            _copy_layer(choices, design, i, design, i - period if inward else i + period)


@step
def _move_free_layers(choices: Choices, random: Ints, design: Layers, mate: Layers) -> None:
    """One move. `design` is just the free layers, and `mate` has at least as many."""
    (coatings, thickness), layers = design, len(design.coatings)
    period = between(random, 1, 2) if choices.free_order else choices.free
    move = between(random, _REDRAW, _CARRY if layers >= max(2 * period, 3) else _NUDGE)
    size = between(random, min(2, layers), layers)
    if move >= _SWAP:
        size = period * between(random, 2, layers // period)
    elif move == _REVERSE:
        size = min(size, layers - 1) | 1  # only an odd run alternates the same way backwards
    first = between(random, 0, layers - size)

    if move == _REDRAW:
        first = between(random, 0, layers - 1)
        _redraw(choices, random, design, first, first + between(random, 2, 4))
    elif move == _NUDGE:
        radians = _LEAST_NUDGE + _NUDGE_SPREAD * uniform(random)
        for i in range(layers):
            own = radians * (_METAL_NUDGE if choices.is_metal[coatings[i]] else 1)
            thickness[i] += own * bell(random) * choices.nm_per_radian[coatings[i]]
    elif move == _SCALE:
        factor = 1 + _SCALE_DEVIATION * bell(random)
        for i in range(first, first + size):
            thickness[i] *= factor
    elif move in (_GRAFT, _GRAFT_SHIFTED):
        origin = first
        if move == _GRAFT_SHIFTED:
            phase = first % period
            origin = phase + period * between(random, 0, (layers - size - phase) // period)
        for i in range(size):
            _copy_layer(choices, design, first + i, mate, origin + i)
    elif move == _REVERSE:
        _reverse(choices, design, first, first + size)
    else:
        _rotate(choices, random, design, move, first, first + size, period)
    snap(choices, coatings, thickness)


@step
def mutate(
    choices: Choices, random: Ints, design: Layers, count: int, mate: Layers, mate_count: int
) -> None:
    """Move the free layers among the first `count`, and now and then redraw some fixed ones."""
    first, end = choices.outer, count - choices.inner
    free = end - first
    if free > 0:
        donor = mate if mate_count >= count else design
        own = Layers(design.coatings[first:end], design.thickness[first:end])
        _move_free_layers(
            choices, random, own, Layers(donor.coatings[first:], donor.thickness[first:])
        )
    if free < count and uniform(random) * (free + 1) < 1:
        for _ in range(between(random, 1, 3)):
            fixed = between(random, 0, count - free - 1)
            i = fixed if fixed < first else fixed + free
            design.thickness[i] = usual_thickness(choices, random, design.coatings[i])
