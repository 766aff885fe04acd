"""Damped Newton descent (Levenberg-Marquardt) on the smooth loss, within the thickness limits.

A step solves (H + damping · I) move = -gradient for the layers that are free. The smooth loss is a
logarithm, so its *fall* is the relative gain.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, part, step
from thinfilm_core.solvers.lanes import load, real, store, total
from thinfilm_core.solvers.search.choices import Choices, shrink, sum_of
from thinfilm_core.solvers.search.cholesky import factorise, solve
from thinfilm_core.solvers.search.merit.derivatives import rank_one_weights
from thinfilm_core.solvers.search.merit.evaluation import (
    AIMS,
    FIRST_MEAN,
    LEAST_LOSS,
    POINTWISE,
    TINY,
    WORK,
    Evaluation,
)
from thinfilm_core.solvers.search.merit.loss import build_model, loss_at
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays, has_runs
from thinfilm_core.solvers.search.merit.quadratic import ACTIVE_BLOCKS, SAMPLE_COLUMNS, Quadratic
from thinfilm_core.solvers.search.workspace import Step, Workspace

_LONGEST_STEP = 2.0  # radians; the model of a periodic function holds no further
_FIRST_STEP = 0.25  # radians, if there were no curvature
_LEAST_DAMPING = 2e-9  # of the greatest curvature; a thin metal has far more than other layers
_MOST_DAMPINGS, _MOST_TRIALS = 16, 6  # for one step: of those, only a trial costs an evaluation
_DAMPING_IF_NO_MOVE, _DAMPING_IF_NO_FALL = 3, 1.5  # factors; the last doubles with each trial
_MOST_REPLANS = 3  # after layers have met their bounds
_NEGLIGIBLE_PROMISE = 0.01  # of the fall at which to stop
_PACE_MEMORY = 0.6  # the pace is a moving mean of the falls
_STEPS_TO_KNOW_THE_PACE = 3
_PATIENCE = 25.0  # steps at the present pace, within which the limit must come into reach
_ON_THE_BOUND_NM = 1e-9


class Stop(NamedTuple):
    """A descent ends after so many steps, or once they gain less than this share of the loss."""

    steps: int
    fall: float


@step
def prepare(choices: Choices, work: Workspace, coatings: Ints) -> None:
    """Take each layer's film, scale and bounds from its coating."""
    for i, c in enumerate(coatings):
        work.films[i], work.plan.nm_per_radian[i] = choices.film[c], choices.nm_per_radian[c]
        work.plan.low[i], work.plan.high[i] = choices.low[c], choices.high[c]


@inline
def _move_free_layers(model: Quadratic, plan: Step, layers: int) -> None:
    """To the model's minimum, given the moves of the held layers."""
    move, x = plan.move, plan.solution
    for i in range(layers):
        x[i] = -model.gradient[i]
    for i in range(layers):
        if move[i] and not plan.free[i]:
            for j in range(layers):
                x[j] -= model.hessian[i, j] * move[i]
    solve(plan.factor, plan.free, layers, x)
    for i in range(layers):
        if plan.free[i]:
            move[i] = x[i]


@inline
def _keep_to_the_total(plan: Step, thickness: Floats, most_nm: float) -> None:
    """Take any excess off the move where the model says that it costs least."""
    layers, scale, x = len(thickness), plan.nm_per_radian, plan.solution
    excess = sum_of(thickness) - most_nm
    for i in range(layers):
        excess, x[i] = excess + plan.move[i] * scale[i], scale[i]
    if excess > 0:
        solve(plan.factor, plan.free, layers, x)
        nm_per_multiplier = TINY
        for i in range(layers):
            nm_per_multiplier += x[i] * scale[i]
        for i in range(layers):
            plan.move[i] -= x[i] * excess / nm_per_multiplier


@step
def _plan(
    model: Quadratic, plan: Step, scalars: Floats, thickness: Floats, most_nm: float, damping: float
) -> bool:
    """Find `plan.move`; False if it needs more damping.

    A layer that the move would carry past a bound is held there, and the others are planned again.
    """
    layers, move, low, high = len(thickness), plan.move, plan.low, plan.high
    for i in range(layers):
        downhill_bound = low[i] if model.gradient[i] > 0 else high[i]
        plan.free[i], move[i] = thickness[i] != downhill_bound and low[i] < high[i], 0.0
    for _ in range(_MOST_REPLANS):
        scalars[WORK] += layers**2 * (0.03 + layers / 3000)  # an estimate for factorising
        if not factorise(model.hessian, plan.free, layers, damping, plan.factor):
            return False
        _move_free_layers(model, plan, layers)
        _keep_to_the_total(plan, thickness, most_nm)
        met_a_bound = False
        for i in range(layers):
            if abs(move[i]) > _LONGEST_STEP:
                return False
            moved = thickness[i] + move[i] * plan.nm_per_radian[i]
            if plan.free[i] and not low[i] <= moved <= high[i]:
                move[i] = (min(max(moved, low[i]), high[i]) - thickness[i]) / plan.nm_per_radian[i]
                plan.free[i], met_a_bound = 0, True
        if not met_a_bound:
            break
    return True


@step
def _predicted_fall(model: Quadratic, move: Floats, layers: int) -> float:
    fall = 0.0
    for i in range(layers):
        row, curved = model.hessian[i], 0.0
        for j in range(np.uint64(i)):
            curved += row[j] * move[j]
        fall -= move[i] * (model.gradient[i] + curved + row[i] * move[i] / 2)
    return fall


@step
def _correct(
    group: Ints, evaluation: Evaluation, model: Quadratic, plan: Step, layers: int
) -> None:
    """A second-order correction, for a move that has left a curved valley and just been tried.

    The points' values missed their linear prediction. That changes the gradient, by the model's
    curvature in those values, and a further move undoes the change.
    """
    x = plan.solution
    active, first = model.counts[ACTIVE_BLOCKS], model.counts[SAMPLE_COLUMNS]
    misses = evaluation.error  # [active]; the errors of the failed move are no longer needed
    rises = evaluation.mean_use  # [group]: of the loss, through the misses; likewise free
    rises[:] = 0.0
    for a in range(active):
        miss = load(evaluation.value, (model.active[a],)) - load(model.at_centre, (a, 0))
        for i in range(layers):
            miss = miss - load(model.right, (i, first + a)) * plan.move[i]
        store(misses, (a,), miss)
        rises[group[model.active[a]]] += total(miss * load(model.at_centre, (a, 1)))
    (on_aims, on_uses), uses_rise = rank_one_weights(evaluation), sum_of(rises[POINTWISE:])
    for i in range(layers):  # x is minus the change of the gradient, part by part of the Hessian
        change = real(0.0)
        for a in range(active):
            change = change + load(model.left, (i, first + a)) * load(misses, (a,))
        aims = model.by_group[AIMS, i]
        x[i] = on_aims * rises[AIMS] * aims + on_uses * uses_rise * (model.gradient[i] - aims)
        x[i] -= total(change)
        for mean in range(FIRST_MEAN, len(rises)):
            x[i] -= model.mean_weight[mean] * rises[mean] * model.by_group[mean, i]
    solve(plan.factor, plan.free, layers, x)
    for i in range(layers):
        plan.move[i] += x[i]


@part
def _try_move(
    arrays: LossArrays, work: Workspace, thickness: Floats, most_nm: float, power: float
) -> float:
    """The smooth loss at the move's end, whose thicknesses are left in `work.trial`."""
    plan, trial = work.plan, work.trial[: len(thickness)]
    for i in range(len(thickness)):
        moved = thickness[i] + plan.move[i] * plan.nm_per_radian[i]
        moved = plan.low[i] if moved < plan.low[i] + _ON_THE_BOUND_NM else moved
        trial[i] = plan.high[i] if moved > plan.high[i] - _ON_THE_BOUND_NM else moved
    shrink(trial, plan.low, most_nm)
    return loss_at(arrays, work, trial, power)


@part
def _find_step(
    arrays: LossArrays,
    work: Workspace,
    thickness: Floats,
    most_nm: float,
    power: float,
    stop: Stop,
    smooth: float,
    damping: float,
) -> tuple[float, float]:
    """Raise the damping until a move lowers the `smooth` loss, or there is no hope of that.

    Returns the loss at `work.trial`, and the damping for the next step.
    """
    model, plan = work.model, work.plan
    layers, tried, predicted, trials = len(thickness), np.inf, 0.0, 0
    for _ in range(_MOST_DAMPINGS):
        if not _plan(model, plan, work.evaluation.scalars, thickness, most_nm, damping):
            damping *= _DAMPING_IF_NO_MOVE
            continue
        predicted, trials = _predicted_fall(model, plan.move, layers), trials + 1
        tried = _try_move(arrays, work, thickness, most_nm, power)
        if not tried < smooth and not has_runs(arrays):  # runs keep no values to correct by
            _correct(arrays.points.group, work.evaluation, model, plan, layers)
            tried = _try_move(arrays, work, thickness, most_nm, power)
        hopeless = trials == _MOST_TRIALS or 0 <= predicted < _NEGLIGIBLE_PROMISE * stop.fall
        if tried < smooth or hopeless:
            break
        damping *= _DAMPING_IF_NO_FALL * 2.0**trials
    # Nielsen's rule: the better the model predicted the fall, the less damping.
    agreement = min((smooth - tried) / max(predicted, TINY), 1.0)
    return tried, damping * max(0.25, 1 - (2 * agreement - 1) ** 3)


@inline
def _reachable(limit: float, pace: float) -> float:
    """The greatest true loss that could still fall to `limit` at this pace."""
    return limit * math.exp(min(_PATIENCE * pace, 50.0))  # short of overflow


@step
def minimise(
    arrays: LossArrays,
    work: Workspace,
    thickness: Floats,
    most_nm: float,
    power: float,
    stop: Stop,
    limit: float,
) -> bool:
    """Descend in place, after `prepare`. False if the true loss will plainly stay above `limit`.

    `work.evaluation` is left describing the result.
    """
    layers, model, scalars = len(thickness), work.model, work.evaluation.scalars
    shrink(thickness, work.plan.low, most_nm)
    smooth, damping, pace = loss_at(arrays, work, thickness, power), 0.0, 0.0
    for taken in range(stop.steps):
        if work.halt[0]:
            break
        build_model(arrays, work, thickness, power)
        steepest = stiffest = 1e-12
        for i in range(layers):
            steepest = max(steepest, abs(model.gradient[i]))
            stiffest = max(stiffest, abs(model.hessian[i, i]))
        damping = max(damping if taken else steepest / _FIRST_STEP, _LEAST_DAMPING * stiffest)
        tried, damping = _find_step(arrays, work, thickness, most_nm, power, stop, smooth, damping)
        if not tried < smooth:
            loss_at(arrays, work, thickness, power)
            break
        fall, smooth = smooth - tried, tried
        for i in range(layers):
            thickness[i] = work.trial[i]
        # The first step is cautious, so it alone never ends the descent.
        pace = (
            _PACE_MEMORY * pace + (1 - _PACE_MEMORY) * fall if taken else max(fall, 4 * stop.fall)
        )
        if pace < stop.fall:
            break
        if taken >= _STEPS_TO_KNOW_THE_PACE and scalars[LEAST_LOSS] > _reachable(limit, pace):
            return False
    return bool(scalars[LEAST_LOSS] < _reachable(limit, pace))
