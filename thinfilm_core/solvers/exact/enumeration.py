"""Depth-first enumeration of the outer stacks, in slices that can be paused and resumed."""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Ints
from thinfilm_core.compiled import kernel, step
from thinfilm_core.solvers.exact.inner import InnerTable, reciprocal
from thinfilm_core.solvers.exact.matching import any_match
from thinfilm_core.solvers.exact.options import Options
from thinfilm_core.solvers.exact.outer import (
    Batch,
    write_columns,
    write_leak_query,
    write_size_query,
)
from thinfilm_core.solvers.lanes import WIDTH


class Cursor(NamedTuple):
    """How far the enumeration has come: a row of the prefixes, and the outer layers' options."""

    row: Ints  # [1]
    path: Ints  # [outer layer]


@step
def _cross(before: Complexes, fresnel: Complexes, after: Complexes) -> None:
    """Extend the map r = (a + bρ) / (1 + cρ), held as rows a, b, c, inward through an interface."""
    for j in range(len(fresnel)):
        a, b, c, f = before[0, j], before[1, j], before[2, j], fresnel[j]
        scale = reciprocal(1 + c * f)
        after[0, j], after[1, j], after[2, j] = (
            (a + b * f) * scale,
            (b + a * f) * scale,
            (c + f) * scale,
        )


@kernel
def fill(
    options: Options,
    inner: InnerTable,
    prefixes: Ints,
    cursor: Cursor,
    max_sum: float,
    batch: Batch,
    most: int,
) -> int:
    """Enter up to `most` further outer stacks in the batch, and return how many.

    The outermost layers run through the rows of `prefixes`. Branches on which no design can pass
    the screen, with its sum below `max_sum`, are skipped; after very many of those it returns early.
    """
    middle, fixed, samples = inner.middle.position, prefixes.shape[1], options.round_trip.shape[1]
    above = np.zeros((middle + 1, 3, samples), np.complex128)  # the map just above each layer
    within = np.zeros((middle + 1, 3, samples), np.complex128)  # and just inside it
    crossed = np.full(middle + 1, -1)  # the coating that `within` and `hopeless` were computed for
    hopeless = np.zeros(middle + 1, np.bool_)
    pending = np.zeros((WIDTH * len(inner.tree.level_first) + 1, 2), np.int64)
    for j in range(samples):
        above[0, 1, j] = 1
    row, path = cursor
    depth = skipped = 0
    size: Any = np.int64(0)  # a literal 0 would have `write_columns` compiled twice
    while row[0] < len(prefixes) and size < most and skipped * (samples + 8) < 2_000_000:
        if depth < fixed:
            path[depth] = prefixes[row[0], depth]
        coating = options.coating[path[depth]] if depth < middle else inner.middle.coating
        if crossed[depth] != coating:
            upper = options.coating[path[depth - 1]] if depth else len(options.fresnel) - 1
            _cross(above[depth], options.fresnel[upper, coating], within[depth])
            query = batch.query[size]
            write_leak_query(
                inner, batch, within[depth], inner.nearness[depth, coating], depth == middle, query
            )
            if depth == middle:
                write_size_query(inner, batch, within[depth], query)
            # A whole outer stack descends the tree faster in a batch.
            found, nodes = any_match(inner, query, max_sum, pending, depth == middle)
            hopeless[depth] = not found
            skipped += 0 if found else nodes // 8  # eight nodes cost about as much as a layer
            crossed[depth] = coating
        if hopeless[depth]:
            skipped += 1
        elif depth < middle:
            round_trip = options.round_trip[path[depth]]
            for j in range(samples):
                above[depth + 1, 0, j] = within[depth, 0, j]
                above[depth + 1, 1, j] = within[depth, 1, j] * round_trip[j]
                above[depth + 1, 2, j] = within[depth, 2, j] * round_trip[j]
            depth += 1
            crossed[depth] = -1
            continue
        else:
            write_columns(inner, batch, within[depth], size)
            for i in range(middle):
                batch.options[size, i] = path[i]
            size += 1
        depth = min(depth, middle - 1)
        while depth >= fixed and path[depth] == options.end[depth] - 1:
            depth -= 1
        for i in range(max(depth + 1, fixed), middle):
            path[i] = options.first[i]
        if depth < fixed:
            row[0], depth = row[0] + 1, 0
        else:
            path[depth] += 1
    return size
