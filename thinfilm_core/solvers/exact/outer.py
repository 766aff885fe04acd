"""Outer layers as the bounds need them. They map the middle layer's ρ to (a + bρ) / (1 + cρ).

Against an inner stack's features f, the bound is Σ weight·f over the bins to reflect, plus
Σ weight·max(f - offset, 0)² over the rest. A floor's or a ceiling's weight is all but infinite.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.exact.bins import STAGE, bin_mean, sphere_mean
from thinfilm_core.solvers.exact.inner import InnerTable, squared

EPSILON = 2.0**-23
# The sums that it pads have fewer than 16 roundings, of terms whose sizes add up to at most 3.
MARGIN = np.float32(48 * EPSILON)
_FORBIDDEN = 1e30


class Batch(NamedTuple):
    options: Ints  # [stack, layer]
    query: Singles  # [stack, 2, feature]: weights and offsets
    columns: Singles  # [stack, stage, 2] lanes, for sifting
    limits: Floats  # [sample]: the most that 1 - R can be at a floor, or R at a ceiling
    scratch: Floats  # [4, sample]


@step
def write_leak_query(
    inner: InnerTable, batch: Batch, outer: Complexes, reach: Floats, whole: bool, query: Singles
) -> None:
    """The query's part for high reflectance, if all from here to the middle reflects in phase.

    For a `whole` outer stack with clear bins, it leaves in `scratch` the points that `write_columns` needs.
    """
    bins, near, leak, cosh = inner.bins, batch.scratch[0], batch.scratch[2], batch.scratch[3]
    x, y, phase_binned = (
        near,
        batch.scratch[1],
        bins.edges[bins.first_floor] if whole and bins.phase_binned else 0,
    )
    for j in range(phase_binned):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        scale = 2 / (1 + squared(c))
        x[j], y[j], leak[j] = c.real * scale, c.imag * scale, scale - 1
        lost = 1 - squared(a) - np.sqrt(squared(c - a.conjugate() * b))
        cosh[j] = (1 + squared(c)) / (lost if lost > 0 else 0.0)
    for j in range(np.uint64(phase_binned), np.uint64(bins.edges[bins.first_suppressed])):
        size = np.sqrt(squared(outer[0, j]))
        near[j] = reach[j] * (1 - size) / (1 + size) if size < 1 else 0.0  # exp(-y)
        cosh[j] = (near[j] + 1 / near[j]) / 2
    for b in range(bins.first_floor):
        query[0, b] = bins.weight[b] / bin_mean(bins, b, cosh)
    for b in range(bins.first_floor, bins.first_suppressed):
        j = bins.edges[b]
        most = batch.limits[j] / (1 + np.sqrt(1 - batch.limits[j])) ** 2 / near[j]  # of exp(-x)
        query[0, b] = _FORBIDDEN
        query[1, b] = 2 * most / (1 + most**2) * (1 + MARGIN) + 1e-13 if most < 1 else 2.0
    for b in range(bins.first_suppressed, query.shape[1]):
        query[0, b] = query[1, b] = 0.0


@step
def write_size_query(inner: InnerTable, batch: Batch, outer: Complexes, query: Singles) -> None:
    """The part for low reflectance. With r = 0 at z, |r| >= |b| δ / (k + |c| δ) at δ from it."""
    bins, zero, cost = inner.bins, batch.scratch[0], batch.scratch[1]
    gain, bend, bin_count = batch.scratch[2], batch.scratch[3], len(bins.weight)
    for j in range(np.uint64(bins.edges[bins.first_suppressed]), np.uint64(len(zero))):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        inverse = 1 / squared(b)
        zero[j] = np.sqrt(squared(a) * inverse)
        gain[j] = np.sqrt(squared(b - a * c)) * inverse  # k / |b|
        bend[j] = np.sqrt(squared(c) * inverse)
        cost[j] = (gain[j] + bend[j] * max(zero[j], inner.greatest_size[j] - zero[j])) ** 2
    for b in range(bins.first_suppressed, bin_count):
        centre, room, weight = bin_mean(bins, b, zero), 0.0, _FORBIDDEN
        if b < bins.first_ceiling:
            weight = bins.weight[b] / bin_mean(bins, b, cost)
        else:
            j = bins.edges[b]
            most = np.sqrt(batch.limits[j])
            room = most * gain[j] / (1 - most * bend[j])
            weight = weight if most < 1 and most * bend[j] < 0.99 else 0.0
        room += 48 * EPSILON * (1 + centre + room)
        if centre + room < 1e6 and 0 < weight < np.inf:
            other = b + bin_count - bins.first_suppressed
            query[0, b] = query[0, other] = weight
            query[1, b], query[1, other] = centre + room, room - centre


@inline
def _put(columns: Singles, column: int, numbers: tuple[float, ...]) -> None:
    stage, lane = np.uint64(column) // np.uint64(STAGE), np.uint64(column) % np.uint64(STAGE)
    for i in range(4):
        columns[stage, 0, np.uint64(4) * lane + np.uint64(i)] = numbers[i]
        columns[stage, 1, np.uint64(4) * lane + np.uint64(i)] = numbers[4 + i]


@step
def write_columns(inner: InnerTable, batch: Batch, outer: Complexes, slot: int) -> None:
    """Write an outer stack's sifting terms, eight for each column, once its query is made."""
    bins, columns, first = inner.bins, batch.columns[slot], STAGE * inner.limit_stages
    for k, number in enumerate(bins.limit_columns):
        # The limit is broken where constant + square |ρ|² + Re(cross ρ e) is positive.
        j, floor = bins.edges[number], number < bins.first_suppressed
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        limit, sign = (1 - batch.limits[j], -1.0) if floor else (batch.limits[j], 1.0)
        constant, square = sign * (squared(a) - limit), sign * (squared(b) - limit * squared(c))
        cross = 2 * sign * (a.conjugate() * b - limit * c)
        square *= inner.middle.least_trip[j] ** 2 if square > 0 else 1.0
        size = abs(cross.real) + abs(cross.imag) + 1e-7
        constant -= MARGIN * (abs(constant) + size)
        square -= MARGIN * (abs(square) + size)
        x, y = cross.real, cross.imag
        _put(columns, k, (x, x, square, 0.0, -y, y, constant, 0.0))
    if bins.phase_binned:
        xs, ys, leaks = batch.scratch[0], batch.scratch[1], batch.scratch[2]
        for k, number in enumerate(bins.sum_columns):
            x, y, padded = sphere_mean(
                bins, number, xs, ys, leaks, inner.middle.trip_deviation[number]
            )
            x, y, weighted = x / 2, y / 2, float(np.float64(batch.query[slot, 0, number]))
            _put(columns, first + k, (x, x, weighted, padded / 2, -y, y, 0.0, 0.0))
        return
    for k, j in enumerate(bins.sum_columns):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        weight = bins.weight[bins.bin_of[j]] * bins.share[j]
        weighted, slope = weight * max(2 / (1 + squared(a)) - 1, 0.0), -weight
        if bins.bin_of[j] >= bins.first_suppressed:
            weighted, slope = 0.0, weight
        _put(columns, first + k, (a.real, a.imag, weighted, slope, b.real, b.imag, c.real, c.imag))
