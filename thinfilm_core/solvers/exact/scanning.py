"""Trying every middle thickness for the pairs of stacks that the bound could not rule out.

A pair's *excess* is its bound less the most that the sum may be, and is usually just below zero.
The scan replaces the bound's terms by true losses, one stage of columns after another, and a few
stages lift the excess above zero for every thickness. Each lane is one thickness, and two groups of
lanes go together, as the halves of a complex value.

Single precision only ever rules designs out, with margins that cover its rounding; what is left is
verified. This is step 3 of docs/methods.md ("The proof").
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers import lanes
from thinfilm_core.solvers.exact.bins import STAGE
from thinfilm_core.solvers.exact.inner import InnerTable
from thinfilm_core.solvers.exact.outer import MARGIN, Batch
from thinfilm_core.solvers.exact.verifying import AT_ONCE, OTHER_WORK, Checks, Incumbent, verify
from thinfilm_core.solvers.lanes import WIDTH, Lanes, imag, join, load, maximum, norm, real, store

_OUTER, _INNER, _PAIR, _MASK = range(4)  # of `Pairs.live`; the mask has a bit for each thickness
_HALF_PADDED = np.array([0, 0, 0, (1 + MARGIN) / 2] * STAGE, np.float32)  # the 1 of ū, halved
_SAMPLE_STAGE_WORK = 4  # tuned: the work of a stage where the phase is not binned
_LEAST_DENOMINATOR = 1e-20  # keeps a padded one positive


class Pairs(NamedTuple):
    """The pairs that await the scan. Positions are held as floats, so that lanes can write them."""

    outer: Singles  # [pair]: in the batch
    inner: Singles  # [pair]: in the table
    excess: Singles  # [pair]
    live: Ints  # [i, 4]: the pairs that still have a thickness
    products: Singles  # [i] lanes: see `_multiply`
    sums: Singles  # [pair, 2] lanes: the excess of each thickness


@step
def scan(
    checks: Checks, inner: InnerTable, batch: Batch, pairs: Pairs, size: int, best: Incumbent
) -> None:
    """Rule out, or record in `best`, every design of the first `size` pairs."""
    live = pairs.live
    for group in range(0, len(inner.middle.round_trip), 2):
        everything = (1 << min(inner.middle.option_count - group * WIDTH, AT_ONCE)) - 1
        for i in range(size):
            live[i, _OUTER], live[i, _INNER] = pairs.outer[i], pairs.inner[i]
            live[i, _PAIR], live[i, _MASK] = i, everything
            store(pairs.sums, (i,), join(pairs.excess[i], pairs.excess[i]))
        for i in range(_run_stages(inner, batch, group, pairs, size, best)):
            if min(best.work_left) < 0:
                return
            design = batch.options[live[i, _OUTER]]
            verify(checks, inner, design, live[i, _INNER], group * WIDTH, live[i, _MASK], best)


@inline
def _run_stages(
    inner: InnerTable, batch: Batch, group: int, pairs: Pairs, count: int, best: Incumbent
) -> int:
    """Try this group of thicknesses and the next, and return how many pairs stay live."""
    table, below, above = inner.middle.round_trip, inner.columns, batch.columns
    trips = table[group], table[min(group + 1, len(table) - 1)]  # each [column] complex lanes
    for stage in range(len(below)):
        if not count:
            break
        if stage < inner.bins.limit_stages:
            _limit_stage(below, above, trips, stage, pairs, count)
        elif not inner.bins.phase_binned:
            _sample_stage(below, above, trips, stage, pairs, count)
        elif group + 1 < len(table):  # a constant flag gives each case a loop of its own
            _bin_stage(below, above, trips, stage, pairs, count, np.True_)
        else:
            _bin_stage(below, above, trips, stage, pairs, count, np.False_)
        best.work_left[OTHER_WORK] -= count * (1 if inner.bins.phase_binned else _SAMPLE_STAGE_WORK)
        count = _compact(pairs.live, count)
    return count


@inline
def _multiply(
    below: Singles, above: Singles, stage: int, pairs: Pairs, count: int, start: Lanes
) -> None:
    """Each live pair's inner columns times its outer ones, plus `start`, into `pairs.products`."""
    live = pairs.live
    for i in range(count):
        inner, outer = load(below, (stage, live[i, _INNER])), load(above, (live[i, _OUTER], stage))
        product = inner * real(outer) + start + lanes.swap_pairs(inner) * imag(outer)
        store(pairs.products, (i,), product)
        lanes.prefetch(below, (stage + 1, live[i, _INNER]))


@inline
def _limit_stage(
    below: Singles, above: Singles, trips: Any, stage: int, pairs: Pairs, count: int
) -> None:
    """Drop the thicknesses that break a floor or a ceiling: where rest + Re((x + iy) e) > 0."""
    _multiply(below, above, stage, pairs, count, real(0.0))
    for i in range(count):
        first = second = real(-1.0)
        for k in range(STAGE):
            x, y, rest, _ = _column(pairs.products[i], k)
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            first = maximum(rest + x * real(e) - y * imag(e), first)
            second = maximum(rest + x * real(f) - y * imag(f), second)
        _keep_not_positive(pairs, i, first, second)


@inline
def _bin_stage(
    below: Singles, above: Singles, trips: Any, stage: int, pairs: Pairs, count: int, both: np.bool_
) -> None:
    """Replace each bin's bound wGH by its loss wGH / (ū / 2). See docs/methods.md ("Bins").

    ū / 2 = rest + Re((x + iy) ē), with rest = (1 + g̃h̃) / 2 and x + iy = m̄ m̄′ / 2. Unless `both`,
    there is no second group of thicknesses.
    """
    _multiply(below, above, stage, pairs, count, load(_HALF_PADDED, ()))
    for i in range(count):
        pair, bounds = pairs.live[i, _PAIR], np.float32(-0.0)  # adding to -0 costs nothing
        first, second = load(pairs.sums, (pair, 0)), load(pairs.sums, (pair, 1))
        for k in range(STAGE):
            x, y, bound, rest = _column(pairs.products[i], k)
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            one = rest + x * real(e) - y * imag(e)
            two = rest + x * real(f) - y * imag(f) if both else real(1.0)
            share = bound / (one * two)  # one division serves both groups
            first, second, bounds = first + share * two, second + share * one, bounds + bound
        first, second = first - bounds, second - bounds if both else real(1.0)
        store(pairs.sums, (pair,), join(first, second))
        _keep_not_positive(pairs, i, first, second)


@inline
def _sample_stage(
    below: Singles, above: Singles, trips: Any, stage: int, pairs: Pairs, count: int
) -> None:
    """Replace each sample's bound by its loss w (1 - R) or w R, if that is greater.

    R = |a + bρe|² / |1 + cρe|², with both sides padded so that the loss is never overstated.
    """
    for i in range(count):
        inner, outer = np.uint64(pairs.live[i, _INNER]), np.uint64(pairs.live[i, _OUTER])
        pair = pairs.live[i, _PAIR]
        first, second = load(pairs.sums, (pair, 0)), load(pairs.sums, (pair, 1))
        for k in range(STAGE):
            rho_x, rho_y, g, _ = _column(below[stage, inner], k)
            a_x, a_y, weighted_h, by_r = _column(above[outer, stage, 0], k)
            b_x, b_y, c_x, c_y = _column(above[outer, stage, 1], k)
            rho = join(rho_x, rho_y)
            a, b, c = join(a_x, a_y), join(b_x, b_y) * rho, join(c_x, c_y) * rho
            pad = (1.0 + norm(b) + norm(c)) * (MARGIN if by_r < 0 else -MARGIN)
            base = max(-by_r, np.float32(0)) - g * weighted_h
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            one = (norm(a + b * e) + pad) / maximum(norm(1.0 + c * e) - pad, _LEAST_DENOMINATOR)
            two = (norm(a + b * f) + pad) / maximum(norm(1.0 + c * f) - pad, _LEAST_DENOMINATOR)
            first = first + maximum(base + one * by_r, 0.0)
            second = second + maximum(base + two * by_r, 0.0)
        store(pairs.sums, (pair,), join(first, second))
        _keep_not_positive(pairs, i, first, second)


@inline
def _column(stage: Singles, k: int) -> tuple[Any, Any, Any, Any]:
    return stage[4 * k], stage[4 * k + 1], stage[4 * k + 2], stage[4 * k + 3]


@inline
def _keep_not_positive(pairs: Pairs, i: int, first: Lanes, second: Lanes) -> None:
    pairs.live[i, _MASK] &= lanes.not_positive(first) | lanes.not_positive(second) << WIDTH


@inline
def _compact(live: Ints, count: int) -> int:
    """Move the pairs that have a thickness left to the front, and count them.

    This is a loop of its own: within a stage, each pair would wait for the last pair's verdict.
    """
    kept = 0
    for i in range(count):
        outer, inner, pair, mask = live[i, _OUTER], live[i, _INNER], live[i, _PAIR], live[i, _MASK]
        to = live[np.uint64(kept)]
        to[_OUTER], to[_INNER], to[_PAIR], to[_MASK] = outer, inner, pair, mask
        kept += 1 if mask else 0  # every pair is copied, so that there is no branch to predict
    return kept
