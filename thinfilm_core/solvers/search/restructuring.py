"""A hop's random change to a design whose layers may come and go.

Most changes make room or add optical thickness, and the descent then fills in needles. Fine
features of a spectrum come only from a thick stack, which needles alone never make.
"""

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.moves import usual_thickness
from thinfilm_core.solvers.search.random_numbers import bell, between, uniform
from thinfilm_core.solvers.search.structure import (
    HALF_WAVE,
    NONE,
    grow,
    insert,
    other_coating,
    radians_of,
    remove,
)

(
    _OVERFILL,  # with needles, and then remove the least useful layers
    _UNDERFILL,  # the same in the other order
    _SPLICE,
    _CUT,
    _CUT_AND_GROW,
    _CHANGE_COATING,
    _CARRY_HALF_WAVE,
    _SPLIT,  # a layer, by another of a usual thickness
    _THICKEN,  # a layer, most often one near the substrate
    _EXTEND,  # the stack by a thick layer at the substrate
    _NEW_END,  # a thick layer in place of the last few
    _SHAKE,  # the layers from a random one down
) = range(12)
# How often each is drawn, in that order. Over coating runs, every layer and every nanometre adds
# errors, so only the plainest are.
_WEIGHTS = 1.0, 1.0, 0.5, 0.5, 0.5, 1.0, 0.7, 0.7, 0.5, 1.5, 1.0, 1.2
_WEIGHTS_OVER_RUNS = 0.0, 0.0, 1.0, 2.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
_ALSO_OVERFILL_CHANCE = 0.4  # after any other change
_CUT_THIN_LAYER, _CUT_PERIOD = 0.5, 0.85  # limits on one uniform draw; above them, a half wave
_MOST_SWING = 4  # layers
_MOST_CARRY = 3  # layers from where the half wave was
_MOST_ADDED_HALF_WAVES = 12.0
_SHAKE_RADIANS, _MOST_SHAKE_RADIANS = 4.0, 1.5  # of all the layers together, and of each
_LONGEST_END = 7  # layers
_OPAQUE_RADIANS, _THINNING = 2.5, 0.4  # a metal so thick hides the layers behind it
_THINNING_CHANCE = 1 / 3  # of such metals, when the stack is extended behind them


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
            if (
                radians_of(choices, design, other) < radians_of(choices, design, at)
            ) == of_thin_layer:
                at = other
    if of_half_wave and radians_of(choices, design, at) > HALF_WAVE:
        design.thickness[at] -= HALF_WAVE * choices.nm_per_radian[design.coatings[at]]
        return count
    count = remove(choices, design, count, at, at - 1 if of_thin_layer else NONE)
    if not of_thin_layer and at < end - 1 and count > 1:
        count = remove(choices, design, count, at, np.int64(NONE))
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


@inline
def _free_layer(choices: Choices, random: Ints, count: int) -> int:
    return between(random, choices.outer, count - choices.inner - 1)


@inline
def _change_coating(choices: Choices, random: Ints, design: Layers, count: int) -> None:
    """Give a layer another coating of its kind, metal or not, at the same optical thickness.

    All are equally likely here, so this is how those of little preference come in.
    """
    i = _free_layer(choices, random, count)
    old, radians = design.coatings[i], radians_of(choices, design, i)
    for _ in range(2 * choices.free):
        new = between(random, 0, choices.free - 1)
        if new != old and choices.is_metal[new] == choices.is_metal[old]:
            design.coatings[i], design.thickness[i] = new, radians * choices.nm_per_radian[new]
            break


@inline
def _add_radians(choices: Choices, design: Layers, i: int, radians: float) -> None:
    """Unless the layer is a metal, which would only become opaque."""
    if not choices.is_metal[design.coatings[i]]:
        design.thickness[i] += radians * choices.nm_per_radian[design.coatings[i]]


@inline
def _carry_half_wave(choices: Choices, random: Ints, design: Layers, count: int) -> None:
    """From a layer that has one to spare, if a few draws find one, to a layer near it."""
    for _ in range(count):
        i = _free_layer(choices, random, count)
        j = i + between(random, 1, _MOST_CARRY) * (1 if uniform(random) < 0.5 else -1)
        is_free = choices.outer <= j < count - choices.inner
        if is_free and radians_of(choices, design, i) > HALF_WAVE:
            _add_radians(choices, design, i, -HALF_WAVE)
            _add_radians(choices, design, j, HALF_WAVE)
            break


@inline
def _split(choices: Choices, random: Ints, design: Layers, count: int) -> int:
    """The thicker of two random layers, which gives up the new one's optical thickness."""
    i, other = _free_layer(choices, random, count), _free_layer(choices, random, count)
    i = i if radians_of(choices, design, i) > radians_of(choices, design, other) else other
    host, new = design.coatings[i], other_coating(choices, random, design.coatings[i])
    new_nm = usual_thickness(choices, random, new) / 2
    rest_nm = (
        design.thickness[i] - new_nm * choices.nm_per_radian[host] / choices.nm_per_radian[new]
    )
    rest_nm, depth = max(rest_nm, choices.low[host]), uniform(random)
    design.thickness[i] = (1 - depth) * rest_nm
    count = insert(design, count, i, new, new_nm)
    return insert(design, count, i, host, depth * rest_nm)


@inline
def _replace_end(
    choices: Choices,
    random: Ints,
    design: Layers,
    count: int,
    layers: int | np.int64,
    radians: float,
) -> int:
    """Put one clear layer in place of the last free `layers`, and `radians` thicker than they."""
    end = count - choices.inner
    at = max(end - int(layers), choices.outer + 1)
    for i in range(end - 1, at - 1, -1):
        radians += radians_of(choices, design, i) * (0.5 + uniform(random))
        count = remove(choices, design, count, i, np.int64(NONE))
    coating = other_coating(choices, random, design.coatings[at - 1])
    for _ in range(choices.free):
        if choices.is_metal[coating]:
            coating = other_coating(choices, random, design.coatings[at - 1])
    return insert(design, count, at, coating, radians * choices.nm_per_radian[coating])


@inline
def _shake(choices: Choices, random: Ints, design: Layers, count: int) -> None:
    """The fewer the layers, the harder. Those deep in a stack that absorbs count for least."""
    first, end = _free_layer(choices, random, count), count - choices.inner
    radians = min(_SHAKE_RADIANS * uniform(random) / (end - first) ** 0.5, _MOST_SHAKE_RADIANS)
    for i in range(first, end):
        _add_radians(choices, design, i, radians * bell(random))
        design.thickness[i] = max(design.thickness[i], choices.low[design.coatings[i]])


@inline
def _let_light_through(choices: Choices, design: Layers, count: int) -> None:
    for i in range(choices.outer, count - choices.inner):
        if (
            choices.is_metal[design.coatings[i]]
            and radians_of(choices, design, i) > _OPAQUE_RADIANS
        ):
            design.thickness[i] *= _THINNING


@inline
def _drawn_change(random: Ints, has_runs: bool) -> int:
    weights = _WEIGHTS_OVER_RUNS if has_runs else _WEIGHTS
    left = uniform(random) * sum(weights)
    for change, weight in enumerate(weights):
        left -= weight
        if left < 0:
            return change
    return _CUT


@step
def restructure(
    choices: Choices,
    random: Ints,
    design: Layers,
    count: int,
    budget: int,
    mate: Layers,
    mate_count: int,
    has_runs: bool,
) -> tuple[int, int]:
    """The new count, and the *swing*: so many layers more, or fewer, that it first goes by."""
    change = _drawn_change(random, has_runs)
    free_layers, swing = count - choices.outer - choices.inner, between(random, 1, _MOST_SWING)
    added = HALF_WAVE * _MOST_ADDED_HALF_WAVES * uniform(random)
    if change == _SPLICE:
        count = _splice(choices, random, design, count, mate, mate_count)
    elif change in (_OVERFILL, _UNDERFILL):
        return count, swing if change == _OVERFILL else -swing
    elif change in (_CUT, _CUT_AND_GROW) or not free_layers:
        for _ in range(between(random, 1, 2) if change == _CUT else 1):
            count = _cut(choices, random, design, count)
        if change != _CUT and count < budget:
            count = grow(choices, random, design, count)
    elif change == _CHANGE_COATING and choices.free_order:
        _change_coating(choices, random, design, count)
    elif change in (_CHANGE_COATING, _CARRY_HALF_WAVE):
        _carry_half_wave(choices, random, design, count)
    elif change == _SPLIT:
        count = _split(choices, random, design, count)
    elif change == _THICKEN:
        from_end = int(free_layers * uniform(random) ** 3)
        _add_radians(choices, design, count - choices.inner - 1 - from_end, added)
    elif change == _SHAKE:
        _shake(choices, random, design, count)
    elif change == _NEW_END:
        count = _replace_end(choices, random, design, count, between(random, 1, _LONGEST_END), 0.0)
    else:
        if uniform(random) < _THINNING_CHANCE:
            _let_light_through(choices, design, count)
        return _replace_end(choices, random, design, count, np.int64(0), added), swing
    return count, swing if not has_runs and uniform(random) < _ALSO_OVERFILL_CHANCE else 0
