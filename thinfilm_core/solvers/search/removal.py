"""Removing the layer that a design can best do without.

That is seldom the thinnest: 3 nm of a metal may matter more than a quarter wave whose neighbours
can take its place. With H the loss's Hessian, taking layer i from xᵢ to nothing while the others
make up for it costs xᵢ² / (2 [H⁻¹]ᵢᵢ), and they then move along column i of H⁻¹. This is the
Optimal Brain Surgeon of Hassibi and Stork (1993).
"""

import math

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.cholesky import factorise_somehow, solve, squared_in_inverse
from thinfilm_core.solvers.search.merit.derivatives import gradient_and_hessian
from thinfilm_core.solvers.search.merit.evaluation import WORK, evaluate_points
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.norms import smooth_loss
from thinfilm_core.solvers.search.newton import prepare
from thinfilm_core.solvers.search.random_numbers import bell
from thinfilm_core.solvers.search.structure import NONE, remove
from thinfilm_core.solvers.search.workspace import Step, Workspace

_DAMPING = 0.05  # per radian²: a direction that is flatter than this is not counted on
_LONGEST_COUNTED = 3.0  # radians; the loss is periodic, so a thicker layer costs no more to remove
_LONGEST_MOVE = 1.5  # radians; beyond it, the model is no guide to how the others should move


@inline
def _set_unit_vector(plan: Step, count: int, layer: int) -> None:
    for i in range(count):
        plan.solution[i] = 0.0
    plan.solution[layer] = 1.0


@step
def remove_least_useful(
    arrays: LossArrays,
    choices: Choices,
    work: Workspace,
    random: Ints,
    design: Layers,
    count: int,
    power: float,
    noise: float,
) -> int:
    """From a design near a local optimum, with a free layer to spare. Returns the new count.

    Each cost is first multiplied by e to a random power, whose standard deviation is `noise`.
    """
    thickness, films, plan = design.thickness[:count], work.films[:count], work.plan
    prepare(choices, work, design.coatings[:count])
    evaluate_points(arrays.points, arrays.samples, work.evaluation, films, thickness)
    smooth_loss(arrays.points, arrays.norms, work.evaluation, power)
    gradient_and_hessian(
        arrays.points, arrays.samples, work.evaluation, work.model, films, plan.nm_per_radian
    )
    first, end = choices.outer, count - choices.inner
    for i in range(count):
        plan.free[i] = first <= i < end
    factorise_somehow(work.model.hessian, plan.free, count, _DAMPING, plan.factor)

    least, removed = np.inf, first
    for i in range(first, end):
        _set_unit_vector(plan, count, i)
        radians = min(thickness[i] / plan.nm_per_radian[i], _LONGEST_COUNTED)
        cost = radians**2 / squared_in_inverse(plan.factor, plan.free, count, plan.solution)
        cost *= math.exp(noise * bell(random))
        if cost < least:
            least, removed = cost, i
    work.evaluation.scalars[WORK] += count**3 / 200  # an estimate

    _set_unit_vector(plan, count, removed)
    solve(plan.factor, plan.free, count, plan.solution)
    factor = -thickness[removed] / plan.nm_per_radian[removed] / plan.solution[removed]
    for i in range(first, end):
        if not abs(factor * plan.solution[i]) < _LONGEST_MOVE:
            return remove(choices, design, count, removed, removed - 1)
    for i in range(first, end):
        moved = thickness[i] + factor * plan.solution[i] * plan.nm_per_radian[i]
        thickness[i] = max(moved, 0.0)
    return remove(choices, design, count, removed, np.int64(NONE))
