"""Projected L-BFGS on a mean of R (Nocedal and Wright, Numerical Optimization, chapter 7)."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.fast_path.mean_loss import (
    Amplitudes,
    MeanLoss,
    gradient_of,
    loss_of,
)
from thinfilm_core.solvers.search.newton import Stop

_MEMORY = 8  # steps remembered
_FIRST_STEP, _LONGEST_STEP = 0.2, 1.0  # radians
_BACKTRACKS, _BACKTRACK_FACTOR = 5, 0.3


class Memory(NamedTuple):
    """One thread's working memory."""

    vectors: Floats  # [5, layer]
    moves: Floats  # [step, layer]: past steps, in radians
    changes: Floats  # [step, layer]: of the gradient, over each
    curvatures: Floats  # [step]: the product of the two
    alphas: Floats  # [step]


def memory_for(layers: int) -> Memory:
    moves, changes = np.zeros((2, _MEMORY, layers))
    return Memory(np.zeros((5, layers)), moves, changes, *np.zeros((2, _MEMORY)))


@inline
def _dot(a: Floats, b: Floats) -> float:
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@step
def _apply_inverse_hessian(memory: Memory, taken: int, direction: Floats) -> None:
    """To `direction` [layer], in place, by the two-loop recursion over the last steps `taken`."""
    _, moves, changes, curvatures, alphas = memory
    oldest = max(taken - _MEMORY, 0)
    for age in range(taken - 1, oldest - 1, -1):
        k = age % _MEMORY
        alphas[k] = _dot(moves[k], direction) / curvatures[k]
        for i in range(len(direction)):
            direction[i] -= alphas[k] * changes[k, i]
    k = (taken - 1) % _MEMORY
    factor = curvatures[k] / _dot(changes[k], changes[k])
    for i in range(len(direction)):
        direction[i] *= factor
    for age in range(oldest, taken):
        k = age % _MEMORY
        beta = _dot(changes[k], direction) / curvatures[k]
        for i in range(len(direction)):
            direction[i] += (alphas[k] - beta) * moves[k, i]


@step
def lbfgs(
    mean: MeanLoss,
    choices: Choices,
    amplitudes: Amplitudes,
    memory: Memory,
    design: Layers,
    stop: Stop,
    hold_sets: np.bool_,
) -> float:
    """Descend in place, and return the loss.

    A thickness set counts as a range, unless `hold_sets` keeps those layers still. It is a NumPy
    scalar because numba would compile this again for each Python literal.
    """
    (coatings, thickness), vectors, scale = design, memory.vectors, choices.nm_per_radian
    gradient, next_gradient, direction = vectors[0], vectors[1], vectors[2]
    trial, movable, taken = vectors[3], vectors[4], 0
    loss = loss_of(mean, amplitudes, coatings, thickness)
    gradient_of(mean, amplitudes, coatings, gradient)
    for _ in range(stop.steps):
        for i, c in enumerate(coatings):
            downhill_bound = choices.low[c] if gradient[i] > 0 else choices.high[c]
            held = hold_sets and choices.allowed_size[c] > 0
            movable[i] = thickness[i] != downhill_bound and not held
            direction[i] = -gradient[i] * scale[c] * movable[i]
        if not _dot(direction, direction) > 0:
            break
        if taken:
            _apply_inverse_hessian(memory, taken, direction)
        size = np.sqrt(_dot(direction, direction))
        length = min(1.0, _LONGEST_STEP / size) if taken else _FIRST_STEP / size

        next_loss = np.inf
        for _ in range(_BACKTRACKS):
            for i, c in enumerate(coatings):
                moved = thickness[i] + length * direction[i] * scale[c] * movable[i]
                trial[i] = min(max(moved, choices.low[c]), choices.high[c])
            next_loss = loss_of(mean, amplitudes, coatings, trial)
            if next_loss < loss:
                break
            length *= _BACKTRACK_FACTOR
        if not next_loss < loss:
            break

        gradient_of(mean, amplitudes, coatings, next_gradient)
        k = taken % _MEMORY
        for i, c in enumerate(coatings):
            memory.moves[k, i] = (trial[i] - thickness[i]) / scale[c]
            memory.changes[k, i] = (next_gradient[i] - gradient[i]) * scale[c] * movable[i]
            thickness[i], gradient[i] = trial[i], next_gradient[i]
        memory.curvatures[k] = _dot(memory.moves[k], memory.changes[k])
        taken = taken + 1 if memory.curvatures[k] > 0 else 0  # start afresh where it is not convex
        fall, loss = loss - next_loss, next_loss
        if fall < stop.fall * loss:
            break
    return loss
