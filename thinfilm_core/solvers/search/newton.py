"""Damped Newton descent (Levenberg-Marquardt) on the smooth merit, within thickness bounds."""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.lanes import WIDTH, load, real, store, total
from thinfilm_core.solvers.search.choices import Choices, shrink, sum_of
from thinfilm_core.solvers.search.merit.derivatives import (
    Quadratic,
    expand,
    flattening,
    gradient_of,
)
from thinfilm_core.solvers.search.merit.norms import (
    LEAST_LOSS,
    WORK,
    Evaluation,
    PointBlocks,
    measure,
)

_LONGEST_STEP = 2.0  # radians
_PATIENCE = 25.0  # steps at the present pace, within which the limit must come into reach


class Workspace(NamedTuple):
    """One thread's working memory. The caller sets `low` and `high` for each layer."""

    evaluation: Evaluation
    model: Quadratic
    low: Floats
    high: Floats
    rows: Ints  # each layer's material
    scale: Floats
    trial: Floats
    slopes: Floats
    factor: Singles  # [layer, layer]: Cholesky's upper triangle
    free: Singles  # [layer]: 0 where it is held at a bound
    move: Floats  # [layer], in radians
    spare: Floats


@step
def prepare(choices: Choices, work: Workspace, coatings: Ints) -> None:
    """Take each layer's material, scale and bounds from its coating."""
    for i, c in enumerate(coatings):
        work.rows[i], work.scale[i] = choices.material[c], choices.scale[c]
        work.low[i], work.high[i] = choices.low[c], choices.high[c]


@step
def _factorise(work: Workspace, layers: int, damping: float) -> bool:
    factor, hessian = work.factor, work.model.hessian
    for i in range(layers):
        for j in range(i - i % WIDTH, layers, WIDTH):
            row = load(hessian, (i, j)) * load(work.free, (j,)) * work.free[i]
            other = real(0.0)
            for k in range(i):
                row, other = other, row - load(factor, (k, j)) * factor[k, i]
            store(factor, (i, j), row + other)
        pivot = factor[i, i] + damping
        if not pivot > 0.01 * damping:
            return False
        for j in range(i - i % WIDTH, layers, WIDTH):
            store(factor, (i, j), load(factor, (i, j)) * (1 / math.sqrt(pivot)))
        factor[i, i] = math.sqrt(pivot)
    return True


@step
def _solve(work: Workspace, layers: int, x: Floats) -> None:
    """In place. Held layers come out as 0."""
    for i in range(layers):
        row = work.factor[i]
        x[i] *= work.free[i] / row[i]
        for j in range(np.uint64(i + 1), np.uint64(layers)):
            x[j] -= row[j] * x[i]
    for i in range(layers - 1, -1, -1):
        row, rest = work.factor[i], x[i]
        for j in range(np.uint64(i + 1), np.uint64(layers)):
            rest -= row[j] * x[j]
        x[i] = rest * work.free[i] / row[i]


@step
def _plan(work: Workspace, thickness: Floats, most_nm: float, damping: float) -> bool:
    """Find the step. A layer that it would carry past a bound stops there, and the rest adapt."""
    layers, model, move, x = len(thickness), work.model, work.move, work.spare
    for i in range(layers):
        stop = work.low[i] if model.gradient[i] > 0 else work.high[i]
        work.free[i], move[i] = thickness[i] != stop and work.low[i] < work.high[i], 0.0
    for _ in range(3):
        work.evaluation.scalars[WORK] += layers**2 * (0.03 + layers / 3000)
        if not _factorise(work, layers, damping):
            return False
        for i in range(layers):
            x[i] = -model.gradient[i]
        for i in range(layers):
            for j in range(layers if move[i] and not work.free[i] else 0):
                x[j] -= model.hessian[i, j] * move[i]
        _solve(work, layers, x)
        excess = sum_of(thickness) - most_nm
        for i in range(layers):
            move[i] = x[i] if work.free[i] else move[i]
            excess, x[i] = excess + move[i] * work.scale[i], work.scale[i]
        if excess > 0:
            _solve(work, layers, x)
            reach = 1e-30
            for i in range(layers):
                reach += x[i] * work.scale[i]
            for i in range(layers):
                move[i] -= x[i] * excess / reach
        stopped = False
        for i in range(layers):
            if abs(move[i]) > _LONGEST_STEP:
                return False
            moved = thickness[i] + move[i] * work.scale[i]
            if work.free[i] and not work.low[i] <= moved <= work.high[i]:
                bound = min(max(moved, work.low[i]), work.high[i])
                work.free[i], move[i], stopped = 0, (bound - thickness[i]) / work.scale[i], True
        if not stopped:
            break
    return True


@step
def _promise(work: Workspace, layers: int) -> float:
    """The fall that the model predicts for the step."""
    fall = 0.0
    for i in range(layers):
        row, curved = work.model.hessian[i], 0.0
        for j in range(np.uint64(i)):
            curved += row[j] * work.move[j]
        fall -= work.move[i] * (work.model.gradient[i] + curved + row[i] * work.move[i] / 2)
    return fall


@step
def _correct(arrays: PointBlocks, work: Workspace, layers: int) -> None:
    """Bend a step that has left a curved valley back into it, using the values at its end."""
    model, x, first = work.model, work.spare, work.model.sizes[1]
    aims = uses = 0.0
    for a in range(model.sizes[0]):
        missed = load(work.evaluation.value, (model.active[a],)) - load(model.before, (a, 0))
        for i in range(layers):
            missed = missed - load(model.right, (i, first + a)) * work.move[i]
        store(work.evaluation.error, (a,), missed)
        pushed = total(missed * load(model.before, (a, 1)))
        aims, uses = (
            (aims, uses + pushed) if arrays.group[model.active[a]] else (aims + pushed, uses)
        )
    flat_aims, flat_uses = flattening(arrays, work.evaluation)
    for i in range(layers):
        pushed_back = real(0.0)
        for a in range(model.sizes[0]):
            pushed_back = pushed_back + load(model.left, (i, first + a)) * load(
                work.evaluation.error, (a,)
            )
        own = model.by_group[0, i]
        x[i] = flat_aims * aims * own + flat_uses * uses * (model.gradient[i] - own)
        x[i] -= total(pushed_back)
    _solve(work, layers, x)
    for i in range(layers):
        work.move[i] += x[i]


@inline
def _try(
    arrays: PointBlocks, work: Workspace, thickness: Floats, most_nm: float, power: float
) -> float:
    trial = work.trial[: len(thickness)]
    for i in range(len(thickness)):
        moved = thickness[i] + work.move[i] * work.scale[i]
        moved = work.low[i] if moved < work.low[i] + 1e-9 else moved
        trial[i] = work.high[i] if moved > work.high[i] - 1e-9 else moved
    shrink(trial, work.low, most_nm)
    return measure(arrays, work.evaluation, work.rows[: len(thickness)], trial, power)


@step
def minimise(
    arrays: PointBlocks,
    work: Workspace,
    thickness: Floats,
    most_nm: float,
    power: float,
    effort: tuple[float, float],
    limit: float,
) -> bool:
    """Descend, after `prepare`; False if the loss will plainly stay above `limit`.

    `effort` is the most steps, and the fall per step below which to stop. `work.evaluation` is left
    describing the result.
    """
    layers, model, scalars = len(thickness), work.model, work.evaluation.scalars
    rows, (most_steps, tolerance) = work.rows[:layers], effort
    shrink(thickness, work.low, most_nm)
    value, damping, pace = measure(arrays, work.evaluation, rows, thickness, power), 0.0, 0.0
    for taken in range(int(most_steps)):
        expand(arrays, work.evaluation, model, rows, work.scale)
        steepest = stiffest = 1e-12
        for i in range(layers):
            steepest = max(steepest, abs(model.gradient[i]))
            stiffest = max(stiffest, abs(model.hessian[i, i]))
        damping = max(damping if taken else 4 * steepest, 2e-7 * stiffest)
        tried, promised, failures = np.inf, 0.0, 0
        for _ in range(16):
            if not _plan(work, thickness, most_nm, damping):
                damping *= 3
                continue
            promised = _promise(work, layers)
            tried = _try(arrays, work, thickness, most_nm, power)
            if not tried < value:
                _correct(arrays, work, layers)
                tried = _try(arrays, work, thickness, most_nm, power)
            failures += 1
            if tried < value or failures > 5 or 0 <= promised < 0.01 * tolerance:
                break
            damping *= 2.0**failures * 1.5
        if not tried < value:
            measure(arrays, work.evaluation, rows, thickness, power)
            break
        fall, value = value - tried, tried
        for i in range(layers):
            thickness[i] = work.trial[i]
        damping *= max(0.25, 1 - (2 * min(fall / max(promised, 1e-30), 1.0) - 1) ** 3)
        pace = 0.6 * pace + 0.4 * fall if taken else max(fall, 4 * tolerance)
        if pace < tolerance:
            break
        if taken > 2 and scalars[LEAST_LOSS] > limit * math.exp(min(_PATIENCE * pace, 50.0)):
            return False
    return bool(scalars[LEAST_LOSS] < limit * math.exp(min(_PATIENCE * pace, 50.0)))


@kernel
def merit_and_gradient(
    arrays: PointBlocks, work: Workspace, rows: Ints, thickness: Floats, power: float, out: Floats
) -> float:
    """The smooth merit, with its derivative per nanometre in `out`."""
    value = measure(arrays, work.evaluation, rows, thickness, power)
    gradient_of(arrays, work.evaluation, work.model, rows, out)
    return value
