"""Cholesky's method in single precision, for a system in which some unknowns are held at 0."""

import math

import numpy as np

from thinfilm_core.arrays import Floats, Singles
from thinfilm_core.compiled import step
from thinfilm_core.solvers.lanes import WIDTH, load, real, store

_LEAST_PIVOT = 0.01  # of the damping; below it, the matrix counts as not positive definite
_ROUNDING = 2e-7  # of single precision; each unknown is damped by this share of its own curvature
_DAMPING_FACTOR, _MOST_DAMPINGS = 4, 30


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
        pivot = factor[i, i] + damping + _ROUNDING * abs(matrix[i, i])
        if not pivot > _LEAST_PIVOT * damping:
            return False
        for j in range(i - i % WIDTH, size, WIDTH):
            store(factor, (i, j), load(factor, (i, j)) * (1 / math.sqrt(pivot)))
        factor[i, i] = math.sqrt(pivot)
    return True


@step
def factorise_somehow(
    matrix: Singles, free: Singles, size: int, least_damping: float, factor: Singles
) -> None:
    """With as much more damping as it takes."""
    for tries in range(_MOST_DAMPINGS):
        if factorise(matrix, free, size, least_damping * _DAMPING_FACTOR**tries, factor):
            break


@step
def squared_in_inverse(factor: Singles, free: Singles, size: int, x: Floats) -> float:
    """xᵀ (UᵀU)⁻¹ x. `x` [unknown] becomes U⁻ᵀx, whose square that is."""
    square = 0.0
    for i in range(size):
        if x[i]:
            row, own = factor[i], x[i] * free[i] / factor[i, i]
            x[i], square = own, square + own * own
            for j in range(np.uint64(i + 1), np.uint64(size)):  # unsigned, so that it vectorises
                x[j] -= row[j] * own
    return square


@step
def solve(factor: Singles, free: Singles, size: int, x: Floats) -> None:
    """`x` [unknown] holds a right-hand side, and becomes its solution."""
    squared_in_inverse(factor, free, size, x)
    for i in range(size - 1, -1, -1):
        row, rest = factor[i], x[i]
        for j in range(np.uint64(i + 1), np.uint64(size)):
            rest -= row[j] * x[j]
        x[i] = rest * free[i] / row[i]
