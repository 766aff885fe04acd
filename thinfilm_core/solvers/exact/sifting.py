"""Trying every middle thickness for the pairs of stacks that the bound could not rule out.

Such a pair's bound is usually just below the threshold. Its terms are replaced by true losses,
one by one, and a few samples rule out all the thicknesses. Single precision only ever rules
designs out, with margins that cover its rounding; what is left is scored in double precision.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.exact.tables import STAGE, Inner, Options, reciprocal
from thinfilm_core.solvers.lanes import (
    WIDTH,
    Lanes,
    imag,
    join,
    load,
    lowest_bit,
    maximum,
    norm,
    not_positive,
    prefetch,
    real,
    store,
    swap_pairs,
)

ROUNDING = 2.0**-23
# The sums that it pads have fewer than 16 roundings, of terms whose sizes add up to at most 3.
_MARGIN = np.float32(48 * ROUNDING)
_FLOORS = np.array([0, 0, 0, (1 + _MARGIN) / 2] * STAGE, np.float32)


class Batch(NamedTuple):
    """Outer stacks. Each maps the middle layer's outer ρ to r = (a + bρ) / (1 + cρ)."""

    options: Ints  # [stack, layer]
    weighted_leak: Singles  # [stack, sample]
    terms: Singles  # [stack, stage, 2] lanes; see `enter`


class Pairs(NamedTuple):
    """The pairs that await sifting. Positions are held as floats, so that lanes can write them."""

    outer: Singles
    inner: Singles
    excess: Singles  # the pair's bound, less the threshold
    left: Ints  # [i, 4]: those still in the sieve: outer, inner, row of `sums`, open lanes
    products: Singles  # [i] lanes: what a stage needs to know of the pair
    sums: Singles  # [row, 2] lanes: its excess, for two groups of middle thicknesses


class Incumbent(NamedTuple):
    """The best few designs met. Once all rows are filled, the threshold follows the worst."""

    threshold: Floats  # [2]: only a lower loss is of interest; how far below a find it then moves
    options: Ints  # [row, layer]
    loss: Floats  # [row]; infinite until it is filled
    allowance: Ints  # [2]: work left for scoring, and for sifting; below 0, designs were skipped


@step
def enter(options: Options, lossless: bool, outer: Complexes, batch: Batch, slot: int) -> None:
    """Put an outer stack, given as rows a, b and c, in the batch: eight terms for each sample."""
    weighted = batch.weighted_leak[slot]
    for j in range(len(weighted)):
        a, b, c = outer[0, j], outer[1, j], outer[2, j]
        scale = 1 / (1 + a.real**2 + a.imag**2)
        leak = 2 * scale - 1 if scale > 0.5 else 0.0
        weighted[j] = options.base[j] * leak
        if lossless:
            x, y = c.real * scale, c.imag * scale
            terms = (x, x, options.base[j] * leak, leak / 2, -y, y, 0.0, 0.0)
        else:
            terms = (
                a.real,
                a.imag,
                options.base[j] * leak,
                options.slope[j],
                b.real,
                b.imag,
                c.real,
                c.imag,
            )
        stage, lane = np.uint64(j) // np.uint64(STAGE), np.uint64(j) % np.uint64(STAGE)
        for i in range(4):
            batch.terms[slot, stage, 0, np.uint64(4) * lane + np.uint64(i)] = terms[i]
            batch.terms[slot, stage, 1, np.uint64(4) * lane + np.uint64(i)] = terms[4 + i]


@step
def sift(
    options: Options, inner: Inner, batch: Batch, pairs: Pairs, size: int, best: Incumbent
) -> None:
    """Settle the first `size` pairs."""
    left, sums = pairs.left, pairs.sums
    for group in range(0, len(inner.trip), 2):
        if min(best.allowance[0], best.allowance[1]) < 0:
            return
        trips = inner.trip[group], inner.trip[min(group + 1, len(inner.trip) - 1)]
        for i in range(size):
            left[i, 0], left[i, 1], left[i, 2] = pairs.outer[i], pairs.inner[i], i
            store(sums, (i,), join(pairs.excess[i], pairs.excess[i]))
        count, stage = size, 0
        while count and stage < len(inner.stacks):
            if inner.lossless and group + 1 < len(inner.trip):
                _clear_stage(inner.stacks, trips, batch.terms, stage, pairs, count, np.True_)
            elif inner.lossless:
                _clear_stage(inner.stacks, trips, batch.terms, stage, pairs, count, np.False_)
            else:
                _general_stage(inner.stacks, trips, batch.terms, stage, pairs, count)
            best.allowance[1] -= count if inner.lossless else 4 * count
            count, stage = _compact(left, count), stage + 1
        for i in range(count):
            design, alive = batch.options[left[i, 0]], left[i, 3]
            while alive:
                choice, alive = group * WIDTH + lowest_bit(alive), alive & (alive - 1)
                best.allowance[0] -= len(options.base) * len(design)
                if choice < inner.option_count and best.allowance[0] >= 0:
                    design[inner.middle] = inner.first_option + choice
                    _verify(options, inner, design, left[i, 1], best)


@inline
def _clear_stage(
    stacks: Singles,
    trips: Lanes,
    terms: Singles,
    stage: int,
    pairs: Pairs,
    count: int,
    two_groups: np.bool_,
) -> None:
    """1 - R = 2gh / (1 + gh + Re(m m' e)), with leaks g, h and the points m, m' of both stacks."""
    left, products, sums = pairs.left, pairs.products, pairs.sums
    for i in range(count):
        # For each of four samples: m m' / 2, the weighted gh, and (1 + gh) / 2.
        below, above = load(stacks, (stage, left[i, 1])), load(terms, (left[i, 0], stage))
        store(
            products,
            (i,),
            below * real(above) + load(_FLOORS, ()) + swap_pairs(below) * imag(above),
        )
        prefetch(stacks, (stage + 1, left[i, 1]))
    for i in range(count):
        row = left[i, 2]
        first, second, bounds = load(sums, (row, 0)), load(sums, (row, 1)), np.float32(-0.0)
        for k in range(STAGE):
            x, y = products[i, 4 * k], products[i, 4 * k + 1]
            bound, floor = products[i, 4 * k + 2], products[i, 4 * k + 3]
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            one, two = floor + x * real(e) - y * imag(e), floor + x * real(f) - y * imag(f)
            two = two if two_groups else real(1.0)
            share = bound / (one * two)
            first, second, bounds = first + share * two, second + share * one, bounds + bound
        left[i, 3] = _settle(
            sums, row, first - bounds, second - bounds if two_groups else real(1.0)
        )


@inline
def _general_stage(
    stacks: Singles, trips: Lanes, terms: Singles, stage: int, pairs: Pairs, count: int
) -> None:
    """R = |a + bρe|² / |1 + cρe|², with both sides padded so that the loss is never overstated."""
    left, sums = pairs.left, pairs.sums
    for i in range(count):
        outer, row = np.uint64(left[i, 0]), left[i, 2]
        below, own, more = (
            stacks[stage, np.uint64(left[i, 1])],
            terms[outer, stage, 0],
            terms[outer, stage, 1],
        )
        first, second = load(sums, (row, 0)), load(sums, (row, 1))
        for k in range(STAGE):
            at = 4 * k
            rho, a, slope = join(below[at], below[at + 1]), join(own[at], own[at + 1]), own[at + 3]
            b, c = join(more[at], more[at + 1]) * rho, join(more[at + 2], more[at + 3]) * rho
            pad = (1.0 + norm(b) + norm(c)) * (_MARGIN if slope < 0 else -_MARGIN)
            base = max(-slope, np.float32(0)) - below[at + 2] * own[at + 2]
            e, f = load(trips[0], (STAGE * stage + k,)), load(trips[1], (STAGE * stage + k,))
            one = (norm(a + b * e) + pad) / maximum(norm(1.0 + c * e) - pad, 1e-20)
            two = (norm(a + b * f) + pad) / maximum(norm(1.0 + c * f) - pad, 1e-20)
            first = first + maximum(base + one * slope, 0.0)
            second = second + maximum(base + two * slope, 0.0)
        left[i, 3] = _settle(sums, row, first, second)


@inline
def _settle(sums: Singles, row: int, first: Lanes, second: Lanes) -> int:
    store(sums, (row,), join(first, second))
    return not_positive(first) | not_positive(second) << WIDTH


@inline
def _compact(left: Ints, count: int) -> int:
    """A pass of its own: within a stage, each pair would wait for the last pair's verdict."""
    kept = 0
    for i in range(count):
        outer, inner, row, alive = left[i, 0], left[i, 1], left[i, 2], left[i, 3]
        to = np.uint64(kept)
        left[to, 0], left[to, 1], left[to, 2], left[to, 3] = outer, inner, row, alive
        kept += alive != 0
    return kept


@step
def _verify(options: Options, inner: Inner, design: Ints, stack: int, best: Incumbent) -> None:
    layers, outside, number = len(design), len(options.fresnel) - 1, inner.number[stack]
    for i in range(layers - 1, inner.middle, -1):
        number, digit = divmod(number, options.end[i] - options.first[i])
        design[i] = options.first[i] + digit
    loss = 0.0
    for j in range(len(options.base)):
        rho, below = 0j, outside
        for i in range(layers - 1, -2, -1):
            here = options.coating[design[i]] if i >= 0 else outside
            f = options.fresnel[here, below, j]
            rho = (
                (f + rho) * reciprocal(1 + f * rho) * (options.trip[design[i], j] if i >= 0 else 1)
            )
            below = here
        loss += options.base[j] + options.slope[j] * (rho.real**2 + rho.imag**2)
    if np.isnan(loss):
        best.allowance[0] = -1  # a design that cannot be scored is not ruled out
    elif loss < best.threshold[0]:
        _record(best, design, loss)


@step
def _record(best: Incumbent, design: Ints, loss: float) -> None:
    worst = 0
    for row in range(len(best.loss)):
        same = True
        for i in range(len(design)):
            same &= best.options[row, i] == design[i]
        if same:  # a batch that ran out of allowance is sifted again
            return
        worst = row if best.loss[row] > best.loss[worst] else worst
    best.loss[worst] = loss
    for i in range(len(design)):
        best.options[worst, i] = design[i]
    for row in range(len(best.loss)):
        loss = max(loss, best.loss[row])
    best.threshold[0] = min(best.threshold[0], loss - best.threshold[1])
