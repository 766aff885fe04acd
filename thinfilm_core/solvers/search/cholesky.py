"""Cholesky's method in single precision, for a system in which some unknowns are held at 0."""

import math

import numpy as np

from thinfilm_core.arrays import Floats, Singles
from thinfilm_core.compiled import step
from thinfilm_core.solvers.lanes import WIDTH, load, real, store

_LEAST_PIVOT = 0.01  # of the damping; below it, the matrix counts as not positive definite


@step
def factorise(matrix: Singles, free: Singles, size: int, damping: float, factor: Singles) -> bool:
    """The upper triangle U, with UᵀU = matrix + damping · I, to `factor`. False if there is none.

    `free` [unknown] is 1 or 0. All arrays are padded to whole blocks.
    """
    for i in range(size):
        for j in range(i - i % WIDTH, size, WIDTH):
            row = load(matrix, (i, j)) * load(free, (j,)) * free[i]
            other = real(0.0)  # two sums in turn, so that neither waits for the last addition
            for k in range(i):
                row, other = other, row - load(factor, (k, j)) * factor[k, i]
            store(factor, (i, j), row + other)
        pivot = factor[i, i] + damping
        if not pivot > _LEAST_PIVOT * damping:
            return False
        for j in range(i - i % WIDTH, size, WIDTH):
            store(factor, (i, j), load(factor, (i, j)) * (1 / math.sqrt(pivot)))
        factor[i, i] = math.sqrt(pivot)
    return True


@step
def solve(factor: Singles, free: Singles, size: int, x: Floats) -> None:
    """`x` [unknown] holds a right-hand side, and becomes its solution."""
    for i in range(size):
        row = factor[i]
        x[i] *= free[i] / row[i]
        for j in range(np.uint64(i + 1), np.uint64(size)):  # unsigned, so that it vectorises
            x[j] -= row[j] * x[i]
    for i in range(size - 1, -1, -1):
        row, rest = factor[i], x[i]
        for j in range(np.uint64(i + 1), np.uint64(size)):
            rest -= row[j] * x[j]
        x[i] = rest * free[i] / row[i]
