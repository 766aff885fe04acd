"""An outer stack as the bounds need it: a query for the tree, and columns for the scan.

The stack arrives as its map r = (a + bρe) / (1 + cρe), with rows a, b and c over the samples. Its
*query* has a weight and an offset for each feature f of an inner stack, and the pair's bound is

    Σ weight · f  over the bins to reflect,  plus  Σ weight · max(f - offset, 0)²  over the rest.

The terms of the second sum are *hinges*. A limit is a hinge whose weight is all but infinite.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.exact.bins import STAGE, bin_mean, put_column, sphere_mean
from thinfilm_core.solvers.exact.inner import InnerTable, squared

EPSILON = 2.0**-23  # of single precision
# The sums that it pads have fewer than 16 roundings, of terms whose sizes add up to at most 3.
MARGIN = np.float32(48 * EPSILON)
HUGE = 1e30  # stands for infinity, and times 0 is 0
WEIGHT, OFFSET = range(2)  # the rows of a query
_ABOVE_ANY_LEAK = 2.0
_LEAK_PAD, _LIMIT_PAD = 1e-13, 1e-7  # for values too near 0 for a relative margin to cover
_NEAR_POLE, _LARGEST_OFFSET = 0.99, 1e6  # past these, a hinge is left out, which is always safe

_Four = tuple[float, float, float, float]


class Batch(NamedTuple):
    """Outer stacks that are matched together."""

    options: Ints  # [stack, layer]
    query: Singles  # [stack, WEIGHT or OFFSET, feature]
    columns: Singles  # [stack, stage, 2] lanes: see `write_columns`
    limits: Floats  # [sample]: the most that 1 - R can be at a floor, or R at a ceiling
    scratch: tuple[Floats, ...]  # four of [sample]


@step
def leak_query(
    inner: InnerTable, batch: Batch, outer: Complexes, nearness: Floats, whole: bool, query: Singles
) -> None:
    """Write the query for the bins to reflect and the floors, from the leak h = sech y.

    Unless the stack is `whole`, y grows by the interfaces still to come, whose longest chain is
    -ln `nearness` [sample]. For a whole stack with binned phases, the unit vectors Q are left in
    `batch.scratch` for `write_columns`. See docs/methods.md ("The bound", "Bins").
    """
    bins, (q_x, q_y, leak, cosh) = inner.bins, batch.scratch
    binned = bins.edges[bins.first_floor] if whole and bins.phase_binned else 0
    for j in range(binned):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        scale = 2 / (1 + squared(c))
        q_x[j], q_y[j], leak[j] = c.real * scale, c.imag * scale, scale - 1
        passed = 1 - squared(a) - np.sqrt(squared(c - a.conjugate() * b))  # 1 - |c|², if lossless
        cosh[j] = (1 + squared(c)) / (passed if passed > 0 else 0.0)
    near = q_x  # exp(-y), for the other samples
    for j in range(np.uint64(binned), np.uint64(bins.edges[bins.first_suppressed])):
        size = np.sqrt(squared(outer[0, j]))  # |a| = tanh(y / 2)
        near[j] = nearness[j] * (1 - size) / (1 + size) if size < 1 else 0.0
        cosh[j] = (near[j] + 1 / near[j]) / 2
    for bin_ in range(bins.first_floor):
        query[WEIGHT, bin_] = bins.weight[bin_] / bin_mean(bins, bin_, cosh)
    for bin_ in range(bins.first_floor, bins.first_suppressed):
        # The floor needs sech²((x + y) / 2) <= limit. That bounds exp(-x), and so the inner leak.
        j = bins.edges[bin_]
        inner_near = batch.limits[j] / (1 + np.sqrt(1 - batch.limits[j])) ** 2 / near[j]
        most_leak = 2 * inner_near / (1 + inner_near**2) * (1 + MARGIN) + _LEAK_PAD
        query[WEIGHT, bin_] = HUGE
        query[OFFSET, bin_] = most_leak if inner_near < 1 else _ABOVE_ANY_LEAK
    for bin_ in range(bins.first_suppressed, query.shape[1]):
        query[WEIGHT, bin_] = query[OFFSET, bin_] = 0.0


@step
def size_query(inner: InnerTable, batch: Batch, outer: Complexes, query: Singles) -> None:
    """Write the query for the bins to suppress and the ceilings, for a whole outer stack.

    r is 0 where ρe = z. At δ from there, |r| >= δ / (base + slope δ), and so R >= δ² / K. Two
    hinges find δ: for |ρe| above |z|, and below it. See docs/methods.md ("Low reflectance").
    """
    bins, (zero, divisor, base, slope) = inner.bins, batch.scratch
    for j in range(np.uint64(bins.edges[bins.first_suppressed]), np.uint64(len(zero))):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        inverse = 1 / squared(b)
        zero[j] = np.sqrt(squared(a) * inverse)  # |z|
        base[j] = np.sqrt(squared(b - a * c)) * inverse  # |1 + cz| / |b|
        slope[j] = np.sqrt(squared(c) * inverse)
        divisor[j] = (base[j] + slope[j] * max(zero[j], inner.greatest_size[j] - zero[j])) ** 2  # K
    for bin_ in range(bins.first_suppressed, len(bins.weight)):
        centre = bin_mean(bins, bin_, zero)
        if bin_ < bins.first_ceiling:
            weight, slack = bins.weight[bin_] / bin_mean(bins, bin_, divisor), 0.0
        else:
            j = bins.edges[bin_]
            most_r = np.sqrt(batch.limits[j])
            weight = HUGE if most_r < 1 and most_r * slope[j] < _NEAR_POLE else 0.0
            slack = most_r * base[j] / (1 - most_r * slope[j])  # the largest δ that keeps to it
        slack += float(MARGIN) * (1 + centre + slack)
        if centre + slack < _LARGEST_OFFSET and 0 < weight < np.inf:
            # The feature `below` is minus the mean |ρ|: its hinge is centre - slack - |ρ|.
            below = bin_ + len(bins.weight) - bins.first_suppressed
            query[WEIGHT, bin_] = query[WEIGHT, below] = weight
            query[OFFSET, bin_], query[OFFSET, below] = centre + slack, slack - centre


@step
def write_columns(inner: InnerTable, batch: Batch, outer: Complexes, slot: int) -> None:
    """An outer stack's columns, straight after its query. Each is two sets of four numbers.

    For a limit or a bin, the first set multiplies the inner stack's four, and the second those four
    swapped in pairs. That makes one complex product and two real ones, in `scanning._multiply`.
    A sample's sets are (Re a, Im a, weight · h, the factor on R) and (Re b, Im b, Re c, Im c).
    """
    bins, out, first = inner.bins, batch.columns[slot], STAGE * inner.bins.limit_stages
    for k, number in enumerate(bins.limit_columns):
        constant, square, x, y = _limit_terms(inner, batch, outer, number)
        _put(out, k, (x, x, square, 0.0), (-y, y, constant, 0.0))
    if bins.phase_binned:
        xs, ys, leaks, _ = batch.scratch
        for k, bin_ in enumerate(bins.sum_columns):
            x, y, padded = sphere_mean(bins, bin_, xs, ys, leaks, inner.middle.trip_deviation[bin_])
            x, y, weighted_h = x / 2, y / 2, float(np.float64(batch.query[slot, WEIGHT, bin_]))
            _put(out, first + k, (x, x, weighted_h, padded / 2), (-y, y, 0.0, 0.0))
        return
    for k, j in enumerate(bins.sum_columns):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        weight = bins.weight[bins.bin_of[j]] * bins.share[j]
        if bins.bin_of[j] < bins.first_suppressed:
            weighted_h, by_r = weight * max(2 / (1 + squared(a)) - 1, 0.0), -weight
        else:
            weighted_h, by_r = 0.0, weight
        _put(out, first + k, (a.real, a.imag, weighted_h, by_r), (b.real, b.imag, c.real, c.imag))


@inline
def _limit_terms(inner: InnerTable, batch: Batch, outer: Complexes, number: int) -> _Four:
    """A limit is broken if constant + square |ρ|² + Re((x + iy) ρe) > 0. Return those four.

    That is |a + bρe|² - limit |1 + cρe|², negated for a floor, and lowered by its rounding.
    """
    j, is_floor = inner.bins.edges[number], number < inner.bins.first_suppressed
    a, b, c = outer[0, j], outer[1, j], outer[2, j]
    limit, sign = (1 - batch.limits[j], -1.0) if is_floor else (batch.limits[j], 1.0)
    constant, square = sign * (squared(a) - limit), sign * (squared(b) - limit * squared(c))
    cross = 2 * sign * (a.conjugate() * b - limit * c)
    square *= inner.middle.least_trip[j] ** 2 if square > 0 else 1.0  # the |e|² that makes it least
    size = abs(cross.real) + abs(cross.imag) + _LIMIT_PAD
    constant -= MARGIN * (abs(constant) + size)
    square -= MARGIN * (abs(square) + size)
    return constant, square, cross.real, cross.imag


@inline
def _put(out: Singles, column: int, first: _Four, second: _Four) -> None:
    stage = np.uint64(column) // np.uint64(STAGE)
    put_column(out[stage, 0], column, first)
    put_column(out[stage, 1], column, second)
