"""Finding, for a batch of outer stacks, the inner stacks that the bound cannot rule out.

The bound rises with each of an inner stack's features, so a node's least ones bound all beneath it.
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints, Singles
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.exact.inner import InnerTable
from thinfilm_core.solvers.exact.outer import EPSILON, Batch
from thinfilm_core.solvers.exact.scanning import Pairs, scan
from thinfilm_core.solvers.exact.verifying import Checks, Incumbent, max_sum
from thinfilm_core.solvers.lanes import (
    WIDTH,
    Lanes,
    compress,
    count_bits,
    load,
    lowest_bit,
    maximum,
    not_positive,
    prefetch,
    real,
    store,
)

GROUP = 64  # outer stacks that descend the tree together: one bit each in a mask
_POSITIONS = np.arange(WIDTH, dtype=np.float32)


class Workspace(NamedTuple):
    """Working memory for the descent of the tree."""

    pending: Ints  # [i, 3]: level, node, and the mask of outer stacks that reached it
    waiting: Ints  # [GROUP + 3]: that mask as a list
    bounds: Singles  # [GROUP + 3] lanes: their bounds with each child, less the threshold
    query: Singles  # [GROUP, 2, feature]


@kernel
def match(
    checks: Checks,
    inner: InnerTable,
    batch: Batch,
    order: Ints,
    work: Workspace,
    pairs: Pairs,
    best: Incumbent,
) -> None:
    """Rule out, or record in `best`, every design that completes the outer stacks in `order`.

    Similar stacks should be neighbours in it: they then visit the same nodes, while those are
    cached.
    """
    for first in range(0, len(order), GROUP):
        _match_group(checks, inner, batch, order[first : first + GROUP], work, pairs, best)


@step
def _match_group(
    checks: Checks,
    inner: InnerTable,
    batch: Batch,
    members: Ints,
    work: Workspace,
    pairs: Pairs,
    best: Incumbent,
) -> None:
    features, products = inner.tree.minima.shape[1], inner.bins.first_floor
    pending, waiting, bounds, query = work
    everyone = 0
    for i in range(len(members)):
        everyone |= 1 << i
        for row in range(2):
            for j in range(features):
                query[i, row, j] = batch.query[np.uint64(members[i]), row, j]
    pending[0, 0], pending[0, 1], pending[0, 2] = len(inner.tree.level_first) - 1, 0, everyone
    top = 1
    filled: Any = np.int64(0)  # a literal 0 would have `scan` compiled twice
    while top and min(best.work_left[0], best.work_left[1]) >= 0:
        top -= 1
        level, node, mask = pending[top, 0], pending[top, 1], pending[top, 2]
        count = count_bits(mask)
        for i in range(count + 3):
            waiting[i], mask = lowest_bit(mask) if mask else 0, mask & (mask - 1)
        upcoming = pending[max(top - 1, 0)]
        for j in range(features):
            prefetch(inner.tree.minima, (inner.tree.level_first[upcoming[0]] + upcoming[1], j))
        least = inner.tree.minima[inner.tree.level_first[level] + node]
        _dot_products(least[:products], work, count, _less(max_sum(best), features))
        for i in range(count if products < features else 0):
            # Sifting adds the true terms in the hinges' place, so these only ever rule out.
            excess = load(bounds, (i,))
            total = excess + _hinges(least, query[waiting[i]], products)
            store(bounds, (i,), maximum(total * 1e30, excess))

        children = min(WIDTH, inner.tree.level_children[level] - node * WIDTH)
        if level:
            for child in range(children):
                reached = 0
                for i in range(count):
                    reached |= np.int64(not bounds[i, child] > 0) << waiting[i]
                pending[top, 0], pending[top, 1], pending[top, 2] = (
                    level - 1,
                    node * WIDTH + child,
                    reached,
                )
                top += reached != 0
            continue
        for child in range(children):
            prefetch(inner.columns, (0, node * WIDTH + child))
        stacks = load(_POSITIONS, ()) + node * WIDTH
        for i in range(count):
            excess = load(bounds, (i,))
            alive = not_positive(excess) & ((1 << children) - 1)
            # All lanes are written, but only the first `filled` pairs are ever read.
            store(pairs.outer, (filled,), members[np.uint64(waiting[i])])
            store(pairs.inner, (filled,), compress(stacks, alive))
            store(pairs.excess, (filled,), compress(excess, alive))
            filled += count_bits(alive)
            if filled > len(pairs.live) - WIDTH:
                scan(checks, inner, batch, pairs, filled, best)
                filled = 0
    scan(checks, inner, batch, pairs, filled, best)


@step
def any_match(
    inner: InnerTable, query: Singles, most: float, pending: Ints, root_only: bool
) -> tuple[bool, int]:
    """Whether the bound spares any inner stack, and how many nodes it took to tell."""
    start, products, visited = _less(most, query.shape[1]), inner.bins.first_floor, 0
    pending[0, 0], pending[0, 1], top = len(inner.tree.level_first) - 1, 0, 1
    while top:
        top, visited = top - 1, visited + 1
        level, node = pending[top, 0], pending[top, 1]
        least = inner.tree.minima[inner.tree.level_first[level] + node]
        s0, s1, s2, s3 = start, real(0.0), real(0.0), real(0.0)
        for j in range(products):
            s0, s1, s2, s3 = s1, s2, s3, s0 + load(least, (j,)) * query[0, j]
        children = min(WIDTH, inner.tree.level_children[level] - node * WIDTH)
        alive = not_positive(s0 + s1 + s2 + s3 + _hinges(least, query, products)) & (
            (1 << children) - 1
        )
        if alive and (root_only or not level):
            return True, visited
        while alive:
            pending[top, 0], pending[top, 1] = level - 1, node * WIDTH + lowest_bit(alive)
            top, alive = top + 1, alive & (alive - 1)
    return False, visited


@inline
def _hinges(least: Singles, query: Singles, first: int) -> Lanes:
    one = other = real(0.0)
    for j in range(np.uint64(first), np.uint64(len(least))):
        over = maximum(load(least, (j,)) - query[1, j], 0.0)
        one, other = other, one + over * query[0, j] * over
    return one + other


@inline
def _less(most: float, features: int) -> Lanes:
    """What a sum starts from: minus the most that it may be, with room for the sum's rounding."""
    return real(-min(most, 1e20) * (1 + 3 * (features + 16) * EPSILON))


@inline
def _dot_products(least: Singles, work: Workspace, count: int, start: Lanes) -> None:
    """Four stacks and two samples at a time, to share loads and hide the additions' latency."""
    _, waiting, bounds, query = work
    samples = len(least)
    for i in range(0, count, 4):
        h0, h1, h2, h3 = (
            query[waiting[i], 0],
            query[waiting[i + 1], 0],
            query[waiting[i + 2], 0],
            query[waiting[i + 3], 0],
        )
        s0 = s1 = s2 = s3 = start
        t0 = t1 = t2 = t3 = real(0.0)
        for pair in range(samples // 2):
            j, k = np.uint64(2 * pair), np.uint64(2 * pair + 1)
            f, g = load(least, (j,)), load(least, (k,))
            s0, s1, s2, s3 = s0 + f * h0[j], s1 + f * h1[j], s2 + f * h2[j], s3 + f * h3[j]
            t0, t1, t2, t3 = t0 + g * h0[k], t1 + g * h1[k], t2 + g * h2[k], t3 + g * h3[k]
        if samples % 2:
            j, f = np.uint64(samples - 1), load(least, (samples - 1,))
            s0, s1, s2, s3 = s0 + f * h0[j], s1 + f * h1[j], s2 + f * h2[j], s3 + f * h3[j]
        store(bounds, (i,), s0 + t0)
        store(bounds, (i + 1,), s1 + t1)
        store(bounds, (i + 2,), s2 + t2)
        store(bounds, (i + 3,), s3 + t3)
