"""A 16-way tree over vectors, in which each node holds its children's entry-wise minima."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import kernel
from thinfilm_core.solvers.lanes import WIDTH, aligned

# All tuned. Any order of the vectors gives a valid tree, so the clustering may be rough.
_MOST_ENTRIES, _LARGEST_ENTRY = 48, 4  # of a vector, as the clustering sees it
_MOST_SAMPLED, _POWER_ITERATIONS = 256, 4


class Tree(NamedTuple):
    """Level 0 holds the vectors themselves, and the last level is the root."""

    minima: Singles  # [node, entry] lanes: one for each child
    level_first: Ints  # [level]: its first node
    level_children: Ints  # [level]: of all its nodes together


def minima_tree(vectors: Singles) -> Tree:
    """Of vectors [count, entry]. A level's last node is filled up with its last child."""
    levels: list[Singles] = []
    children = []
    while not levels or len(vectors) > 1:
        children.append(len(vectors))
        padded = np.concatenate([vectors, vectors[-1:].repeat(-len(vectors) % WIDTH, axis=0)])
        levels.append(padded.reshape(len(padded) // WIDTH, WIDTH, padded.shape[1]))
        vectors = levels[-1].min(axis=1)
    firsts = np.cumsum([0] + [len(level) for level in levels])
    minima = aligned(int(firsts[-1]), vectors.shape[1])
    for first, level in zip(firsts, levels, strict=False):
        minima[first : first + len(level)] = level.transpose(0, 2, 1)
    return Tree(minima, firsts[:-1].astype(np.int64), np.array(children, np.int64))


def similarity_order(vectors: Singles) -> Ints:
    """An order of vectors [count, entry] in which every aligned run of 16, 256, ... is alike."""
    few = np.nan_to_num(vectors[:, :: vectors.shape[1] // _MOST_ENTRIES + 1])
    return _bisect(np.ascontiguousarray(np.sqrt(np.minimum(np.abs(few), _LARGEST_ENTRY))))


@kernel
def _bisect(vectors: Singles) -> Ints:
    """Halve each run across its direction of greatest spread, between two whole subtrees."""
    order, keys = np.arange(len(vectors)), np.empty(len(vectors))
    runs = [(0, len(vectors))]
    while runs:
        first, end = runs.pop()
        if end - first <= WIDTH:
            continue
        direction = _principal_direction(vectors, order[first:end])
        for at in range(first, end):
            along = 0.0
            for j in range(len(direction)):
                along += vectors[order[at], j] * direction[j]
            keys[at] = along
        subtree = WIDTH
        while subtree * WIDTH < end - first:
            subtree *= WIDTH
        subtrees = (end - first + subtree - 1) // subtree
        middle = first + subtree * ((subtrees + 1) // 2)
        _partition(keys, order, first, end - 1, middle)
        runs.append((first, middle))
        runs.append((middle, end))
    return order


@kernel
def _principal_direction(vectors: Singles, run: Ints) -> Floats:
    """[entry]: by power iteration on a sample's covariance, from the line between the ends."""
    size, sampled = vectors.shape[1], run[:: len(run) // _MOST_SAMPLED + 1]
    mean, direction = np.zeros(size), np.zeros(size)
    for j in range(size):
        direction[j] = vectors[run[0], j] - vectors[run[-1], j]
    for i in sampled:
        for j in range(size):
            mean[j] += vectors[i, j] / len(sampled)
    for _ in range(_POWER_ITERATIONS):
        previous, direction = direction, np.zeros(size)
        for i in sampled:
            along = 0.0
            for j in range(size):
                along += (vectors[i, j] - mean[j]) * previous[j]
            for j in range(size):
                direction[j] += along * (vectors[i, j] - mean[j])
    return direction


@kernel
def _partition(keys: Floats, order: Ints, low: int, high: int, middle: int) -> None:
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
