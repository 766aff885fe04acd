"""A 16-way tree over vectors, in which each node holds its children's entry-wise minima."""

import numpy as np

from thinfilm_core.arrays import Ints, Singles
from thinfilm_core.compiled import kernel
from thinfilm_core.solvers.lanes import WIDTH, aligned

_FEATURES = 48


def similarity_order(vectors: Singles) -> Ints:
    """An order in which every aligned run of 16, 256, ... vectors is a tight cluster."""
    spread = np.nan_to_num(vectors[:, :: vectors.shape[1] // _FEATURES + 1])
    return _bisect(np.ascontiguousarray(np.sqrt(np.minimum(np.abs(spread), 4))))


@kernel
def _bisect(features: Singles) -> Ints:
    """Halve each run across its direction of greatest spread, found by power iteration."""
    count, size = features.shape
    order = np.arange(count)
    keys = np.empty(count)
    mean, direction, pull = np.empty(size), np.empty(size), np.empty(size)
    runs = [(0, count)]
    while runs:
        first, end = runs.pop()
        unit = 1
        while unit * WIDTH < end - first:
            unit *= WIDTH
        if unit == 1:
            continue
        stride = (end - first) // 256 + 1
        sampled = order[first:end:stride]
        for j in range(size):
            mean[j], pull[j] = 0.0, features[order[first], j] - features[order[end - 1], j]
        for i in sampled:
            for j in range(size):
                mean[j] += features[i, j] / len(sampled)
        for _ in range(4):
            for j in range(size):
                direction[j], pull[j] = pull[j], 0.0
            for i in sampled:
                along = 0.0
                for j in range(size):
                    along += (features[i, j] - mean[j]) * direction[j]
                for j in range(size):
                    pull[j] += along * (features[i, j] - mean[j])
        for at in range(first, end):
            along = 0.0
            for j in range(size):
                along += features[order[at], j] * pull[j]
            keys[at] = along
        middle = first + unit * (((end - first + unit - 1) // unit + 1) // 2)
        _partition(keys, order, first, end - 1, middle)
        runs.append((first, middle))
        runs.append((middle, end))
    return order


@kernel
def _partition(keys: np.ndarray, order: Ints, low: int, high: int, middle: int) -> None:
    """Hoare's selection on both arrays. numba's own argpartition takes seconds to compile."""
    while low < high:
        pivot, i, j = keys[middle], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j], order[i], order[j] = keys[j], keys[i], order[j], order[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j


def minima_tree(vectors: Singles) -> tuple[Singles, Ints, Ints]:
    """Nodes [node, entry, child], leaves first; each level's first node; its number of children."""
    levels: list[Singles] = []
    children = []
    while not levels or len(vectors) > 1:
        children.append(len(vectors))
        padded = np.concatenate([vectors, vectors[-1:].repeat(-len(vectors) % WIDTH, axis=0)])
        levels.append(padded.reshape(len(padded) // WIDTH, WIDTH, padded.shape[1]))
        vectors = levels[-1].min(axis=1)
    firsts = np.cumsum([0] + [len(level) for level in levels])
    nodes = aligned(int(firsts[-1]), vectors.shape[1])
    for first, level in zip(firsts, levels, strict=False):
        nodes[first : first + len(level)] = level.transpose(0, 2, 1)
    return nodes, firsts[:-1].astype(np.int64), np.array(children, np.int64)
