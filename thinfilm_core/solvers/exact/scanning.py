"""Trying every middle thickness for the pairs of stacks that the bound could not rule out.

Such a pair's bound is usually just below the threshold. Its terms are replaced by true losses,
one by one, and a few columns rule out all the thicknesses. Single precision only ever rules
designs out, with margins that cover its rounding; what is left is scored in double precision.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.exact.bins import STAGE
from thinfilm_core.solvers.exact.inner import InnerTable
from thinfilm_core.solvers.exact.outer import MARGIN, Batch
from thinfilm_core.solvers.exact.verifying import AT_ONCE, Checks, Incumbent, verify
from thinfilm_core.solvers.lanes import (
    WIDTH,
    Lanes,
    imag,
    join,
    load,
    maximum,
    norm,
    not_positive,
    prefetch,
    real,
    store,
    swap_pairs,
)

_FLOORS = np.array([0, 0, 0, (1 + MARGIN) / 2] * STAGE, np.float32)


class Pairs(NamedTuple):
    """The pairs that await sifting. Positions are held as floats, so that lanes can write them."""

    outer: Singles
    inner: Singles
    excess: Singles  # the pair's bound, less the threshold
    live: Ints  # [i, 4]: those still in the sieve: outer, inner, row of `sums`, open lanes
    products: Singles  # [i] lanes: what a stage needs to know of the pair
    sums: Singles  # [row, 2] lanes: its excess, for two groups of middle thicknesses


@step
def scan(
    checks: Checks, inner: InnerTable, batch: Batch, pairs: Pairs, size: int, best: Incumbent
) -> None:
    """Settle the first `size` pairs."""
    live, sums, table = pairs.live, pairs.sums, inner.middle.round_trip
    for group in range(0, len(table), 2):
        trips, both = (table[group], table[min(group + 1, len(table) - 1)]), group + 1 < len(table)
        everyone = (1 << min(inner.middle.option_count - group * WIDTH, AT_ONCE)) - 1
        for i in range(size):
            live[i, 0], live[i, 1], live[i, 2], live[i, 3] = (
                pairs.outer[i],
                pairs.inner[i],
                i,
                everyone,
            )
            store(sums, (i,), join(pairs.excess[i], pairs.excess[i]))
        count, stage = size, 0
        while count and stage < len(inner.columns):
            if stage < inner.limit_stages:
                _limit_stage(inner.columns, trips, batch.columns, stage, pairs, count)
            elif inner.bins.phase_binned and both:
                _clear_stage(inner.columns, trips, batch.columns, stage, pairs, count, np.True_)
            elif inner.bins.phase_binned:
                _clear_stage(inner.columns, trips, batch.columns, stage, pairs, count, np.False_)
            else:
                _general_stage(inner.columns, trips, batch.columns, stage, pairs, count)
            best.work_left[1] -= count if inner.bins.phase_binned else 4 * count
            count, stage = _compact(live, count), stage + 1
        for i in range(count):
            if min(best.work_left[0], best.work_left[1]) < 0:
                return
            design = batch.options[live[i, 0]]
            verify(checks, inner, design, live[i, 1], group * WIDTH, live[i, 3], best)


@inline
def _multiply(
    stacks: Singles, columns: Singles, stage: int, pairs: Pairs, count: int, start: Lanes
) -> None:
    """For each of four columns: one complex product of the pair's numbers, and two real ones."""
    live = pairs.live
    for i in range(count):
        below, above = load(stacks, (stage, live[i, 1])), load(columns, (live[i, 0], stage))
        store(pairs.products, (i,), below * real(above) + start + swap_pairs(below) * imag(above))
        prefetch(stacks, (stage + 1, live[i, 1]))


@inline
def _limit_stage(
    stacks: Singles, trips: Lanes, columns: Singles, stage: int, pairs: Pairs, count: int
) -> None:
    """A floor or a ceiling on R is linear in the middle layer's round trip e."""
    _multiply(stacks, columns, stage, pairs, count, real(0.0))
    for i in range(count):
        first = second = real(-1.0)
        for k in range(STAGE):
            x, y, rest = (
                pairs.products[i, 4 * k],
                pairs.products[i, 4 * k + 1],
                pairs.products[i, 4 * k + 2],
            )
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            first = maximum(rest + x * real(e) - y * imag(e), first)
            second = maximum(rest + x * real(f) - y * imag(f), second)
        pairs.live[i, 3] &= not_positive(first) | not_positive(second) << WIDTH


@inline
def _clear_stage(
    stacks: Singles,
    trips: Lanes,
    columns: Singles,
    stage: int,
    pairs: Pairs,
    count: int,
    two_groups: np.bool_,
) -> None:
    """1 - R = 2gh / (1 + gh + Re(m m' e)), with leaks g, h and the points m, m' of both stacks."""
    live, products, sums = pairs.live, pairs.products, pairs.sums
    _multiply(stacks, columns, stage, pairs, count, load(_FLOORS, ()))  # m m' / 2, gh, (1 + gh) / 2
    for i in range(count):
        row = live[i, 2]
        first, second, bounds = load(sums, (row, 0)), load(sums, (row, 1)), np.float32(-0.0)
        for k in range(STAGE):
            x, y = products[i, 4 * k], products[i, 4 * k + 1]
            bound, floor = products[i, 4 * k + 2], products[i, 4 * k + 3]
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            one, two = floor + x * real(e) - y * imag(e), floor + x * real(f) - y * imag(f)
            two = two if two_groups else real(1.0)
            share = bound / (one * two)
            first, second, bounds = first + share * two, second + share * one, bounds + bound
        live[i, 3] &= _settle(
            sums, row, first - bounds, second - bounds if two_groups else real(1.0)
        )


@inline
def _general_stage(
    stacks: Singles, trips: Lanes, columns: Singles, stage: int, pairs: Pairs, count: int
) -> None:
    """R = |a + bρe|² / |1 + cρe|², with both sides padded so that the loss is never overstated."""
    live, sums = pairs.live, pairs.sums
    for i in range(count):
        outer, row = np.uint64(live[i, 0]), live[i, 2]
        below, own, more = (
            stacks[stage, np.uint64(live[i, 1])],
            columns[outer, stage, 0],
            columns[outer, stage, 1],
        )
        first, second = load(sums, (row, 0)), load(sums, (row, 1))
        for k in range(STAGE):
            at = 4 * k
            rho, a, slope = join(below[at], below[at + 1]), join(own[at], own[at + 1]), own[at + 3]
            b, c = join(more[at], more[at + 1]) * rho, join(more[at + 2], more[at + 3]) * rho
            pad = (1.0 + norm(b) + norm(c)) * (MARGIN if slope < 0 else -MARGIN)
            base = max(-slope, np.float32(0)) - below[at + 2] * own[at + 2]
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            one = (norm(a + b * e) + pad) / maximum(norm(1.0 + c * e) - pad, 1e-20)
            two = (norm(a + b * f) + pad) / maximum(norm(1.0 + c * f) - pad, 1e-20)
            first = first + maximum(base + one * slope, 0.0)
            second = second + maximum(base + two * slope, 0.0)
        live[i, 3] &= _settle(sums, row, first, second)


@inline
def _settle(sums: Singles, row: int, first: Lanes, second: Lanes) -> int:
    store(sums, (row,), join(first, second))
    return not_positive(first) | not_positive(second) << WIDTH


@inline
def _compact(live: Ints, count: int) -> int:
    """A pass of its own: within a stage, each pair would wait for the last pair's verdict."""
    kept = 0
    for i in range(count):
        outer, inner, row, alive = live[i, 0], live[i, 1], live[i, 2], live[i, 3]
        to = np.uint64(kept)
        live[to, 0], live[to, 1], live[to, 2], live[to, 3] = outer, inner, row, alive
        kept += alive != 0
    return kept
