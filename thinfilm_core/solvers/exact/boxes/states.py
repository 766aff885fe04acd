"""The waves at the cut through a stack, from which each corner's amplitudes follow in one step.

A *state* is the forward and the backward wave at some depth. The inner states are followed outward
from the substrate, and double in number at each layer that varies. The matrices of the layers above
the cut are symmetric, so the two *rows* of their product, one for a and one for b, are followed
inward in just the same way. A corner's amplitude is then one row times one inner state.

In a corner's number, each layer that varies has a bit, which is set at its high end. The inner
layers have the low bits, so the number is (pair of rows) × (inner states) + (inner state).
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.exact.boxes.phases import BACKWARD, FORWARD, Box, slot_of, varies
from thinfilm_core.solvers.lanes import Lanes, aligned, doubles, join, load, store


class States(NamedTuple):
    """For one block of samples."""

    inner: Floats  # [state, wave], complex
    outer: Floats  # [row, wave], complex: a's row and b's in turn
    bit: Ints  # [layer]: in a corner's number; 0 if the layer does not vary


def states_for(layers: int, varying: int) -> States:
    inner, outer = aligned(2, 2 ** (varying // 2 + 1), 2, 2, dtype=np.float64)
    return States(inner, outer, np.zeros(layers, np.int64))


@inline
def number_corners(box: Box, bit: Ints) -> tuple[int, int]:
    """Fill `bit`. Returns the first layer beneath the cut, and the number of corners.

    The inner part takes the larger half of the bits, since the outer has two rows for each corner.
    """
    layers, varying = len(bit), 0
    for j in range(layers):
        bit[j], varying = 0, varying + varies(box, j)
    cut, count = layers, 1
    while count < 1 << min(varying // 2 + 1, varying):
        cut -= 1
        if varies(box, cut):
            bit[cut], count = count, 2 * count
    for j in range(cut):
        if varies(box, j):
            bit[j], count = count, 2 * count
    return cut, count


@inline
def follow_to_cut(
    interfaces: Any, factors: Floats, box: Box, block: int, cut: int, out: States
) -> tuple[int, int]:
    """From both sides to the top of layer `cut`. Returns how many inner states, and rows."""
    _start(out.inner, 0, FORWARD)
    inner = 1
    for j in range(len(box.film) - 1, cut - 1, -1):
        _cross_interface(interfaces, (box.interface[j + 1], block), out.inner, inner)
        inner = _cross_layer(factors, box, j, block, out.inner, inner)
    _start(out.outer, 0, FORWARD)
    _start(out.outer, 1, BACKWARD)
    rows = 2
    for j in range(cut + 1):
        _cross_interface(interfaces, (box.interface[j], block), out.outer, rows)
        if j < cut:
            rows = _cross_layer(factors, box, j, block, out.outer, rows)
    return inner, rows


@inline
def waves_at(states: Floats, number: int) -> tuple[Lanes, Lanes]:
    """An inner state, or a row."""
    return load(states, (number, FORWARD)), load(states, (number, BACKWARD))


@inline
def amplitude(row: tuple[Lanes, Lanes], state: tuple[Lanes, Lanes]) -> Lanes:
    return row[FORWARD] * state[FORWARD] + row[BACKWARD] * state[BACKWARD]


@inline
def _start(states: Floats, number: int, wave: int) -> None:
    """One wave of unit size, and nothing of the other."""
    store(states, (number, wave), join(doubles(1.0), 0.0))
    store(states, (number, 1 - wave), join(doubles(0.0), 0.0))


@inline
def _cross_interface(interfaces: Any, at: tuple[int, int], states: Floats, count: int) -> None:
    """Its matrix is [[cosh γ, sinh γ], [sinh γ, cosh γ]]."""
    ratio, inverse = load(interfaces.half_ratio, at), load(interfaces.half_inverse, at)
    for i in range(count):
        forward, backward = waves_at(states, i)
        even, odd = (forward + backward) * ratio, (forward - backward) * inverse
        store(states, (i, FORWARD), even + odd)
        store(states, (i, BACKWARD), even - odd)


@inline
def _cross_layer(
    factors: Floats, box: Box, layer: int, block: int, states: Floats, count: int
) -> int:
    """If it varies, the states for its high end follow those for its low end. Returns how many."""
    ends = 1 + varies(box, layer)
    for end in range(ends - 1, -1, -1):  # the low end overwrites the old states, so it comes last
        slot = slot_of(box, layer, end)
        by_forward = load(factors, (block, layer, slot, FORWARD))
        by_backward = load(factors, (block, layer, slot, BACKWARD))
        for i in range(count):
            forward, backward = waves_at(states, i)
            store(states, (end * count + i, FORWARD), forward * by_forward)
            store(states, (end * count + i, BACKWARD), backward * by_backward)
    return int(ends * count)
