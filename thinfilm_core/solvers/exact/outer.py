"""Outer layers as the bounds need them. They map the middle layer's ρ to (a + bρ) / (1 + cρ).

Against an inner stack's features f, the bound is Σ weight·f over the bins to reflect, plus
Σ weight·max(f - offset, 0)² over the rest. A floor's or a ceiling's weight is all but infinite.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.exact.inner import STAGE, Inner, bin_mean, bin_means, squared

ROUNDING = 2.0**-23
# The sums that it pads have fewer than 16 roundings, of terms whose sizes add up to at most 3.
MARGIN = np.float32(48 * ROUNDING)
_FORBIDDEN = 1e30


class Batch(NamedTuple):
    options: Ints  # [stack, layer]
    query: Singles  # [stack, 2, feature]: weights and offsets
    terms: Singles  # [stack, stage, 2] lanes, for sifting
    limits: Floats  # [sample]: the most that 1 - R can be at a floor, or R at a ceiling
    spare: Floats  # [4, sample]


@step
def ask_leaks(
    inner: Inner, batch: Batch, outer: Complexes, reach: Floats, whole: bool, query: Singles
) -> None:
    """The query's part for high reflectance, if all from here to the middle reflects in phase.

    For a `whole` outer stack with clear bins, it leaves in `spare` the points that `enter` needs.
    """
    columns, near, leak, cosh = inner.columns, batch.spare[0], batch.spare[2], batch.spare[3]
    x, y, clear = (
        near,
        batch.spare[1],
        columns.edges[columns.floors] if whole and columns.clear else 0,
    )
    for j in range(clear):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        scale = 2 / (1 + squared(c))
        x[j], y[j], leak[j] = c.real * scale, c.imag * scale, scale - 1
        lost = 1 - squared(a) - np.sqrt(squared(c - a.conjugate() * b))
        cosh[j] = (1 + squared(c)) / (lost if lost > 0 else 0.0)
    for j in range(np.uint64(clear), np.uint64(columns.edges[columns.suppressed])):
        size = np.sqrt(squared(outer[0, j]))
        near[j] = reach[j] * (1 - size) / (1 + size) if size < 1 else 0.0  # exp(-y)
        cosh[j] = (near[j] + 1 / near[j]) / 2
    for b in range(columns.floors):
        query[0, b] = columns.weight[b] / bin_mean(columns, b, cosh)
    for b in range(columns.floors, columns.suppressed):
        j = columns.edges[b]
        most = batch.limits[j] / (1 + np.sqrt(1 - batch.limits[j])) ** 2 / near[j]  # of exp(-x)
        query[0, b] = _FORBIDDEN
        query[1, b] = 2 * most / (1 + most**2) * (1 + MARGIN) + 1e-13 if most < 1 else 2.0
    for b in range(columns.suppressed, query.shape[1]):
        query[0, b] = query[1, b] = 0.0


@step
def ask_sizes(inner: Inner, batch: Batch, outer: Complexes, query: Singles) -> None:
    """The part for low reflectance. With r = 0 at z, |r| >= |b| δ / (k + |c| δ) at δ from it."""
    columns, zero, cost = inner.columns, batch.spare[0], batch.spare[1]
    gain, bend, bins = batch.spare[2], batch.spare[3], len(columns.weight)
    for j in range(np.uint64(columns.edges[columns.suppressed]), np.uint64(len(zero))):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        inverse = 1 / squared(b)
        zero[j] = np.sqrt(squared(a) * inverse)
        gain[j] = np.sqrt(squared(b - a * c)) * inverse  # k / |b|
        bend[j] = np.sqrt(squared(c) * inverse)
        cost[j] = (gain[j] + bend[j] * max(zero[j], inner.brightest[j] - zero[j])) ** 2
    for b in range(columns.suppressed, bins):
        centre, room, weight = bin_mean(columns, b, zero), 0.0, _FORBIDDEN
        if b < columns.ceilings:
            weight = columns.weight[b] / bin_mean(columns, b, cost)
        else:
            j = columns.edges[b]
            most = np.sqrt(batch.limits[j])
            room = most * gain[j] / (1 - most * bend[j])
            weight = weight if most < 1 and most * bend[j] < 0.99 else 0.0
        room += 48 * ROUNDING * (1 + centre + room)
        if centre + room < 1e6 and 0 < weight < np.inf:
            other = b + bins - columns.suppressed
            query[0, b] = query[0, other] = weight
            query[1, b], query[1, other] = centre + room, room - centre


@inline
def _put(terms: Singles, column: int, numbers: tuple[float, ...]) -> None:
    stage, lane = np.uint64(column) // np.uint64(STAGE), np.uint64(column) % np.uint64(STAGE)
    for i in range(4):
        terms[stage, 0, np.uint64(4) * lane + np.uint64(i)] = numbers[i]
        terms[stage, 1, np.uint64(4) * lane + np.uint64(i)] = numbers[4 + i]


@step
def enter(inner: Inner, batch: Batch, outer: Complexes, slot: int) -> None:
    """Write an outer stack's sifting terms, eight for each column, once its query is made."""
    columns, terms, first = inner.columns, batch.terms[slot], STAGE * inner.limit_stages
    for k, number in enumerate(columns.limited):
        # The limit is broken where constant + square |ρ|² + Re(cross ρ e) is positive.
        j, floor = columns.edges[number], number < columns.suppressed
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        limit, sign = (1 - batch.limits[j], -1.0) if floor else (batch.limits[j], 1.0)
        constant, square = sign * (squared(a) - limit), sign * (squared(b) - limit * squared(c))
        cross = 2 * sign * (a.conjugate() * b - limit * c)
        square *= inner.middle.dimmest[j] ** 2 if square > 0 else 1.0
        size = abs(cross.real) + abs(cross.imag) + 1e-7
        constant -= MARGIN * (abs(constant) + size)
        square -= MARGIN * (abs(square) + size)
        x, y = cross.real, cross.imag
        _put(terms, k, (x, x, square, 0.0, -y, y, constant, 0.0))
    if columns.clear:
        xs, ys, leaks = batch.spare[0], batch.spare[1], batch.spare[2]
        for k, number in enumerate(columns.sifted):
            x, y, padded = bin_means(columns, number, xs, ys, leaks, inner.middle.scatter[number])
            x, y, weighted = x / 2, y / 2, float(np.float64(batch.query[slot, 0, number]))
            _put(terms, first + k, (x, x, weighted, padded / 2, -y, y, 0.0, 0.0))
        return
    for k, j in enumerate(columns.sifted):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        weight = columns.weight[columns.bin_of[j]] * columns.share[j]
        weighted, slope = weight * max(2 / (1 + squared(a)) - 1, 0.0), -weight
        if columns.bin_of[j] >= columns.suppressed:
            weighted, slope = 0.0, weight
        _put(terms, first + k, (a.real, a.imag, weighted, slope, b.real, b.imag, c.real, c.imag))
