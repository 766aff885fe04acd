"""Finding, for a batch of outer stacks, the inner stacks that the bound cannot rule out.

The bound rises with each of an inner stack's features, so a node's minima bound all beneath it.
Bounds are held as their *excess* over the most that the sum may be: above zero is ruled out, and
NaN is not. This is step 2 of docs/methods.md ("The proof").
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints, Singles
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers import lanes
from thinfilm_core.solvers.exact.inner import InnerTable
from thinfilm_core.solvers.exact.outer import EPSILON, HUGE, OFFSET, WEIGHT, Batch
from thinfilm_core.solvers.exact.scanning import Pairs, scan
from thinfilm_core.solvers.exact.verifying import Checks, Incumbent, max_sum
from thinfilm_core.solvers.lanes import WIDTH, Lanes, aligned, load, lowest_bit, real, store

_GROUP = 64  # outer stacks that descend the tree together: one bit each in a mask
_OVERRUN = 3  # `_dot_products` takes four stacks at a time, and so up to three too many
_PAIRS = 128  # scanned at a time, which keeps them in the first-level cache
_LEVEL, _NODE, _MASK = range(3)  # of `Workspace.pending`
_LARGEST_SUM = 1e20  # stands for an infinite threshold, and is far below HUGE
# A sum's margin is so many times its worst case: one rounding for each feature, and so many more.
_SAFETY, _OTHER_ROUNDINGS = 3, 16
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


class Workspace(NamedTuple):
    """For one group's descent of the tree."""

    pending: Ints  # [i, 3]: the nodes still to visit, each with a mask of the stacks that got there
    visitors: Ints  # [visitor]: the present node's mask, as a list
    excess: Singles  # [visitor] lanes: with each child of that node
    query: Singles  # [stack of the group, WEIGHT or OFFSET, feature]
    pairs: Pairs


def workspace_for(inner: InnerTable) -> Workspace:
    outer, stack, excess = np.zeros((3, _PAIRS + WIDTH), np.float32)
    live = np.zeros((_PAIRS, 4), np.int64)
    return Workspace(
        pending=np.zeros((WIDTH * len(inner.tree.level_first) + 1, 3), np.int64),
        visitors=np.zeros(_GROUP + _OVERRUN, np.int64),
        excess=aligned(_GROUP + _OVERRUN),
        query=np.zeros((_GROUP, 2, inner.tree.minima.shape[1]), np.float32),
        pairs=Pairs(outer, stack, excess, live, aligned(_PAIRS), aligned(_PAIRS, 2)),
    )


@kernel
def match(
    checks: Checks, inner: InnerTable, batch: Batch, order: Ints, work: Workspace, best: Incumbent
) -> None:
    """Rule out, or record in `best`, every design that completes the outer stacks in `order`.

    Similar stacks should be neighbours in it: they then visit the same nodes, while those are
    cached. It stops early if `best.work_left` runs out, and the batch must then be done again.
    """
    for first in range(0, len(order), _GROUP):
        _match_group(checks, inner, batch, order[first : first + _GROUP], work, best)


@step
def _match_group(
    checks: Checks, inner: InnerTable, batch: Batch, group: Ints, work: Workspace, best: Incumbent
) -> None:
    """Descend the tree depth first, and scan the pairs that reach its leaves."""
    tree, pending, pairs = inner.tree, work.pending, work.pairs
    top = _push(pending, 0, len(tree.level_first) - 1, 0, _copy_queries(batch, group, work))
    filled: Any = np.int64(0)  # a literal 0 would have `scan` compiled twice
    while top and min(best.work_left) >= 0:
        top -= 1
        level, node, mask = pending[top, _LEVEL], pending[top, _NODE], pending[top, _MASK]
        count = lanes.count_bits(mask)
        for i in range(count + _OVERRUN):
            work.visitors[i], mask = lowest_bit(mask) if mask else 0, mask & (mask - 1)
        upcoming = pending[max(top - 1, 0)]
        for j in range(tree.minima.shape[1]):
            lanes.prefetch(tree.minima, (tree.level_first[upcoming[_LEVEL]] + upcoming[_NODE], j))
        _bound_children(inner, tree.minima[tree.level_first[level] + node], work, count, best)
        children = min(WIDTH, tree.level_children[level] - node * WIDTH)
        if level:
            for child in range(children):
                reached = _not_ruled_out(work, count, child)
                if reached:
                    top = _push(pending, top, level - 1, node * WIDTH + child, reached)
            continue
        for child in range(children):
            lanes.prefetch(inner.columns, (0, node * WIDTH + child))
        stacks = load(_LANE_NUMBERS, ()) + node * WIDTH
        for i in range(count):
            excess = load(work.excess, (i,))
            alive = lanes.not_positive(excess) & ((1 << children) - 1)
            # All lanes are written, but only the first `filled` pairs are ever read.
            store(pairs.outer, (filled,), group[np.uint64(work.visitors[i])])
            store(pairs.inner, (filled,), lanes.compress(stacks, alive))
            store(pairs.excess, (filled,), lanes.compress(excess, alive))
            filled += lanes.count_bits(alive)
            if filled > _PAIRS - WIDTH:
                scan(checks, inner, batch, pairs, filled, best)
                filled = 0
    scan(checks, inner, batch, pairs, filled, best)


@step
def any_match(
    inner: InnerTable, query: Singles, most: float, pending: Ints, root_only: bool
) -> tuple[bool, int]:
    """Whether any inner stack's bound with one query is within `most`; and the nodes visited.

    With `root_only`, True means only that some child of the root is not ruled out.
    """
    tree, linear, start = inner.tree, inner.bins.first_floor, _starting_excess(most, query.shape[1])
    top, visited = _push(pending, 0, len(tree.level_first) - 1, 0, 1), 0
    while top:
        top, visited = top - 1, visited + 1
        level, node = pending[top, _LEVEL], pending[top, _NODE]
        minima = tree.minima[tree.level_first[level] + node]
        s0, s1, s2, s3 = start, real(0.0), real(0.0), real(0.0)  # in turns, to hide the latency
        for j in range(linear):
            s0, s1, s2, s3 = s1, s2, s3, s0 + load(minima, (j,)) * query[WEIGHT, j]
        excess = s0 + s1 + s2 + s3 + _hinges(minima, query, linear)
        children = min(WIDTH, tree.level_children[level] - node * WIDTH)
        alive = lanes.not_positive(excess) & ((1 << children) - 1)
        if alive and (root_only or not level):
            return True, visited
        while alive:
            top = _push(pending, top, level - 1, node * WIDTH + lowest_bit(alive), 1)
            alive &= alive - 1
    return False, visited


@inline
def _push(pending: Ints, top: int, level: int, node: int, mask: int) -> int:
    pending[top, _LEVEL], pending[top, _NODE], pending[top, _MASK] = level, node, mask
    return top + 1


@inline
def _copy_queries(batch: Batch, group: Ints, work: Workspace) -> int:
    """Put the group's queries side by side, and return a mask of all its stacks."""
    everyone = 0
    for i in range(len(group)):
        everyone |= 1 << i
        for row in (WEIGHT, OFFSET):
            for j in range(work.query.shape[2]):
                work.query[i, row, j] = batch.query[np.uint64(group[i]), row, j]
    return everyone


@inline
def _not_ruled_out(work: Workspace, count: int, child: int) -> int:
    """A mask of the visitors that go on to this child."""
    mask = 0
    for i in range(count):
        mask |= np.int64(not work.excess[i, child] > 0) << work.visitors[i]  # an `if` would branch
    return mask


@inline
def _bound_children(
    inner: InnerTable, minima: Singles, work: Workspace, count: int, best: Incumbent
) -> None:
    """Fill `work.excess` for a node's minima [feature] lanes and its `count` visitors."""
    linear = inner.bins.first_floor
    _dot_products(minima[:linear], work, count, _starting_excess(max_sum(best), len(minima)))
    if linear < len(minima):
        for i in range(count):
            # The scan adds true losses in the hinges' place, so they must not stay in the excess.
            # It becomes huge where they rule a child out, and elsewhere does not include them.
            excess = load(work.excess, (i,))
            with_hinges = excess + _hinges(minima, work.query[work.visitors[i]], linear)
            store(work.excess, (i,), lanes.maximum(with_hinges * HUGE, excess))


@inline
def _starting_excess(most: float, features: int) -> Lanes:
    """What a sum starts from: minus the most that it may be, with a margin for its rounding."""
    margin = _SAFETY * (features + _OTHER_ROUNDINGS) * EPSILON
    return real(-min(most, _LARGEST_SUM) * (1 + margin))


@inline
def _hinges(minima: Singles, query: Singles, first: int) -> Lanes:
    """Σ weight · max(f - offset, 0)² for each child, over the features from `first` on."""
    one = other = real(0.0)
    for j in range(np.uint64(first), np.uint64(len(minima))):
        over = lanes.maximum(load(minima, (j,)) - query[OFFSET, j], 0.0)
        one, other = other, one + over * query[WEIGHT, j] * over
    return one + other


@inline
def _dot_products(minima: Singles, work: Workspace, count: int, start: Lanes) -> None:
    """start + Σ weight · f for each visitor and child, into `work.excess`.

    Four visitors and two features go at a time, to share loads and hide the additions' latency.
    """
    query, visitors, features = work.query, work.visitors, len(minima)
    for i in range(0, count, 4):
        h0, h1 = query[visitors[i], WEIGHT], query[visitors[i + 1], WEIGHT]
        h2, h3 = query[visitors[i + 2], WEIGHT], query[visitors[i + 3], WEIGHT]
        s0 = s1 = s2 = s3 = start
        t0 = t1 = t2 = t3 = real(0.0)
        for pair in range(features // 2):
            j, k = np.uint64(2 * pair), np.uint64(2 * pair + 1)
            f, g = load(minima, (j,)), load(minima, (k,))
            s0, s1, s2, s3 = s0 + f * h0[j], s1 + f * h1[j], s2 + f * h2[j], s3 + f * h3[j]
            t0, t1, t2, t3 = t0 + g * h0[k], t1 + g * h1[k], t2 + g * h2[k], t3 + g * h3[k]
        if features % 2:
            j, f = np.uint64(features - 1), load(minima, (features - 1,))
            s0, s1, s2, s3 = s0 + f * h0[j], s1 + f * h1[j], s2 + f * h2[j], s3 + f * h3[j]
        store(work.excess, (i,), s0 + t0)
        store(work.excess, (i + 1,), s1 + t1)
        store(work.excess, (i + 2,), s2 + t2)
        store(work.excess, (i + 3,), s3 + t3)
