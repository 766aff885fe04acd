"""How much each trial needle would lower the loss, once the layers around it have adjusted.

A needle's slope alone misleads. That of a metal is steep, but ends within a nanometre; and one
that does nearly what the present layers do has almost no slope, yet may have much to give. So the
Gauss-Newton model of the loss is used. With H its Hessian by the present layers, and c its terms
between those and the needle, the needle is left with

    slope = g - cᵀ H⁻¹ (the layers' gradient),    curvature = h - cᵀ H⁻¹ c,

and gains slope² / (2 curvature). Rows here are positions in the design that holds all the needles.
"""

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.lanes import load, real, total
from thinfilm_core.solvers.search.cholesky import factorise_somehow, squared_in_inverse
from thinfilm_core.solvers.search.merit.evaluation import WORK
from thinfilm_core.solvers.search.merit.quadratic import ACTIVE_BLOCKS, SAMPLE_COLUMNS, Quadratic
from thinfilm_core.solvers.search.workspace import Workspace

_FURTHEST = 0.7  # radians: the model is not trusted for a thicker needle
_DAMPING = 0.05  # per radian²: a direction that is flatter than this is not counted on
_ROUNDING = 1e-6  # of h, which the subtraction leaves in single precision
_ROWS_AT_ONCE = 4  # so that no sum waits for its last addition


@step
def _joint_curvatures(model: Quadratic, row: int, others: Ints, out: Floats) -> None:
    """Gauss-Newton's terms between one row and each of the `others`. `out` needs 3 spare places."""
    first, last = model.counts[SAMPLE_COLUMNS], len(others) - 1
    for i in range(0, len(others), _ROWS_AT_ONCE):
        a, b = others[i], others[min(i + 1, last)]
        c, d = others[min(i + 2, last)], others[min(i + 3, last)]
        with_a = with_b = with_c = with_d = real(0.0)
        for column in range(first, first + model.counts[ACTIVE_BLOCKS]):
            own = load(model.left, (row, column))
            with_a = with_a + own * load(model.right, (a, column))
            with_b = with_b + own * load(model.right, (b, column))
            with_c = with_c + own * load(model.right, (c, column))
            with_d = with_d + own * load(model.right, (d, column))
        out[i], out[i + 1] = total(with_a), total(with_b)
        out[i + 2], out[i + 3] = total(with_c), total(with_d)


@inline
def _own_curvature(model: Quadratic, row: int) -> float:
    first, result = model.counts[SAMPLE_COLUMNS], real(0.0)
    for column in range(first, first + model.counts[ACTIVE_BLOCKS]):
        result = result + load(model.left, (row, column)) * load(model.right, (row, column))
    return float(total(result))


@inline
def _slope(model: Quadratic, row: int) -> float:
    result = 0.0
    for group in range(len(model.by_group)):
        result += model.by_group[group, row]
    return result


@step
def model_present_layers(work: Workspace, count: int) -> None:
    """After `fill_columns`: H = UᵀU to `plan.factor`, and U⁻ᵀ (their gradient) to `plan.move`."""
    model, plan, rows = work.model, work.plan, work.needles.row_of_layer[:count]
    for i in range(count):
        _joint_curvatures(model, rows[i], rows[: i + 1], plan.solution)
        for j in range(i + 1):
            model.hessian[i, j] = model.hessian[j, i] = plan.solution[j]
        plan.move[i] = _slope(model, rows[i])
    factorise_somehow(model.hessian, plan.free, count, _DAMPING, plan.factor)
    squared_in_inverse(plan.factor, plan.free, count, plan.move)
    work.evaluation.scalars[WORK] += count**2 * (model.counts[ACTIVE_BLOCKS] / 100 + count / 3000)


@step
def gain_of_needle(work: Workspace, count: int, row: int, thinnest: float) -> float:
    """After `model_present_layers`. It counts less if it would stay under `thinnest` radians."""
    model, plan = work.model, work.plan
    slope, curvature = _slope(model, row), _own_curvature(model, row)
    if not slope < 0:
        return 0.0
    _joint_curvatures(model, row, work.needles.row_of_layer[:count], plan.solution)
    taken_over = squared_in_inverse(plan.factor, plan.free, count, plan.solution)
    curvature = max(curvature - taken_over, _ROUNDING * curvature) + _DAMPING
    for i in range(count):
        slope -= plan.solution[i] * plan.move[i]
    work.evaluation.scalars[WORK] += count * (model.counts[ACTIVE_BLOCKS] / 40 + count / 100)
    radians = min(max(-slope / curvature, 0.0), _FURTHEST)
    gain = -radians * (slope + curvature * radians / 2)
    return float(gain * np.minimum(radians / (thinnest + 1e-9), 1.0))
