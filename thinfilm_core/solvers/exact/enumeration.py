"""Depth-first enumeration of the outer stacks, in slices that can be paused and resumed.

A *prefix* is a choice of the outermost few layers. Each part of a proof has its own list of them,
and the layers beneath run through their options like an odometer. See docs/methods.md ("The
proof").
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Ints
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.exact.inner import InnerTable, reciprocal
from thinfilm_core.solvers.exact.matching import any_match
from thinfilm_core.solvers.exact.options import Options
from thinfilm_core.solvers.exact.outer import Batch, leak_query, size_query, write_columns
from thinfilm_core.solvers.exact.verifying import Incumbent, max_sum

# All tuned. They end a call that finds nothing, so that the clock is looked at.
_MOST_IDLE_WORK, _LAYER_OVERHEAD = 2_000_000, 8  # in samples
_NODES_PER_LAYER = 8  # of the tree, that cost about as much as a layer
_NO_COATING = -1


class Cursor(NamedTuple):
    """How far the enumeration has come."""

    prefixes: Ints  # [row, layer]: options
    row: Ints  # [1]
    path: Ints  # [outer layer]: the options of the next outer stack


@kernel
def fill(
    options: Options, inner: InnerTable, cursor: Cursor, batch: Batch, nodes: Ints, best: Incumbent
) -> int:
    """Put the next outer stacks in the batch, one for each row of its query; return how many.

    A branch is skipped if no inner stack keeps its bound within the maximum. After very many of
    those the batch is left short. `nodes` is working memory for the tree.
    """
    (prefixes, row, path), middle = cursor, inner.middle.position
    samples, air = options.round_trip.shape[1], len(options.fresnel) - 1
    # [layer, a b or c, sample]: the map to r from just above each layer, and from just inside it
    above = np.zeros((middle + 1, 3, samples), np.complex128)
    within = np.zeros((middle + 1, 3, samples), np.complex128)
    for j in range(samples):
        above[0, 1, j] = 1  # b = 1 and a = c = 0: the identity
    # Entering a layer does not depend on its thickness, so it is done once for each coating.
    entered, ruled_out = np.full(middle + 1, _NO_COATING), np.zeros(middle + 1, np.bool_)
    depth = idle = 0
    most_idle = _MOST_IDLE_WORK / (samples + _LAYER_OVERHEAD)
    size: Any = np.int64(0)  # a literal 0 would have `write_columns` compiled twice
    while row[0] < len(prefixes) and size < len(batch.query) and idle < most_idle:
        if depth < prefixes.shape[1]:
            path[depth] = prefixes[row[0], depth]
        whole, outer, query = depth == middle, within[depth], batch.query[size]
        coating = inner.middle.coating if whole else options.coating[path[depth]]
        if entered[depth] != coating:
            upper = options.coating[path[depth - 1]] if depth else air
            _cross_interface(above[depth], options.fresnel[upper, coating], outer)
            leak_query(inner, batch, outer, inner.nearness[depth, coating], whole, query)
            if whole:
                size_query(inner, batch, outer, query)
            # A whole outer stack meets only the root here: it descends faster in a batch.
            found, visited = any_match(inner, query, max_sum(best), nodes, whole)
            entered[depth], ruled_out[depth] = coating, not found
            idle += 0 if found else visited // _NODES_PER_LAYER
        if ruled_out[depth]:
            idle += 1
        elif whole:
            write_columns(inner, batch, outer, size)
            for i in range(middle):
                batch.options[size, i] = path[i]
            size += 1
        else:
            _cross_layer(outer, options.round_trip[path[depth]], above[depth + 1])
            depth += 1
            entered[depth] = _NO_COATING
            continue
        depth = _next_branch(options, cursor, min(depth, middle - 1))
    return size


@inline
def _next_branch(options: Options, cursor: Cursor, depth: int) -> int:
    """Move past all stacks that share the path down to `depth`; return the first layer changed."""
    path, fixed = cursor.path, cursor.prefixes.shape[1]
    while depth >= fixed and path[depth] == options.end[depth] - 1:
        depth -= 1
    for i in range(max(depth + 1, fixed), len(path)):
        path[i] = options.first[i]
    if depth < fixed:
        cursor.row[0] += 1
        return 0
    path[depth] += 1
    return depth


@step
def _cross_interface(before: Complexes, fresnel: Complexes, after: Complexes) -> None:
    """Extend a map [a b or c, sample] inward through an interface [sample]."""
    for j in range(len(fresnel)):
        a, b, c, f = before[0, j], before[1, j], before[2, j], fresnel[j]
        scale = reciprocal(1 + c * f)
        a, b, c = (a + b * f) * scale, (b + a * f) * scale, (c + f) * scale
        after[0, j], after[1, j], after[2, j] = a, b, c


@inline
def _cross_layer(before: Complexes, round_trip: Complexes, after: Complexes) -> None:
    """Likewise through a layer's thickness."""
    for j in range(len(round_trip)):
        a, b, c, e = before[0, j], before[1, j], before[2, j], round_trip[j]
        after[0, j], after[1, j], after[2, j] = a, b * e, c * e
