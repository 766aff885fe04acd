"""From the points' errors to one smooth loss, and its derivatives by each point's value.

A worst point has corners, so a p-norm (Σ w eᵖ)^(1/p) stands in for it. With M that of the aims'
errors and U that of the requirements' uses, the smooth loss is

    log M                     with aims alone,
    log U                     until the requirements are met,
    log M + μ log ‖(1, U)‖ₚ   once both count.

As p grows, the last term becomes a penalty that is 0 up to a use of 1. A mean or an rms merit
keeps p = 1 or 2. See docs/methods.md ("Any specification").
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.lanes import Lanes, largest, load, maximum, real, store, total
from thinfilm_core.solvers.search.merit.evaluation import (
    AIM_POWER,
    AIMS,
    FIRST_MEAN,
    LEAST_LOSS,
    LOSS,
    POINTWISE,
    TINY,
    USE_POWER,
    USE_WEIGHT,
    Evaluation,
    PointBlocks,
    signed_error,
)

_PENALTY_SHARPNESS = 8.0  # the requirements' p over the aims', so that a design can near its limits
FAILURE_FACTOR = 2  # on the true loss of a design that fails, so that one which passes ranks first
_SOFTNESS = 8  # allows for exp(this / p) of the merit, which a sharper penalty may regain
_CORNER_WIDTH = 0.02  # of the mean error: how far the corner of an absolute error is rounded off
NO_PENALTY = 0.0  # for a plain norm, whose logarithm has the weight 1
_LEAST_ERROR = 1e-9
_NEGLIGIBLE_POWER = 1e-12  # smaller ones would become denormal numbers, which are slow


class Norms(NamedTuple):
    """How the errors are combined."""

    by_merit: bool  # whether the aims count
    merit_power: float  # 1 for the mean, 2 for the rms, 0 for the worst point, whose p varies
    penalty: float  # μ; with `NO_PENALTY`, the requirements do not count beside the aims
    slack: float  # how far over 1 a use may be without failing, since `sharpen` will mend it


@inline
def _power_less_two(x: Lanes, power: float) -> Lanes:
    """x^(power - 2), where power is 2, 4, 8, …; and 1 if it is 1."""
    result = real(1.0)
    while power > 2:
        x = maximum(x * x, _NEGLIGIBLE_POWER)
        result, power = maximum(result * x, _NEGLIGIBLE_POWER), power / 2
    return result


@inline
def _worst_error(points: PointBlocks, evaluation: Evaluation, group: int, means_end: int) -> float:
    """Of the points of `group`, and the means of the groups up to `means_end`. Fills `mean_use`."""
    mean_use, worst_lanes = evaluation.mean_use, real(0.0)
    for mean in range(FIRST_MEAN, means_end):
        mean_use[mean] = 0.0
    for block in range(len(points.kind)):
        own, error = points.group[block], load(evaluation.error, (block,))
        if own == group:
            worst_lanes = maximum(error, worst_lanes)
        elif FIRST_MEAN <= own < means_end:
            mean_use[own] += total(error * load(points.weight, (block,)))
    worst = max(largest(worst_lanes), _LEAST_ERROR)
    for mean in range(FIRST_MEAN, means_end):
        mean_use[mean] = max(mean_use[mean], _LEAST_ERROR)
        worst = max(worst, mean_use[mean])
    return worst


@inline
def _power_sums(
    points: PointBlocks, evaluation: Evaluation, group: int, means_end: int, p: float, unit: float
) -> tuple[float, float]:
    """Σ w x^(p-1) and Σ w xᵖ, for x = error / unit.

    It leaves each point's w x^(p-1) in `by_value` and w x^(p-2) in `curvature`, for `_derivatives`.
    """
    lower_lanes = upper_lanes = real(0.0)
    for block in range(len(points.kind)):
        if points.group[block] == group:
            x = load(evaluation.error, (block,)) * (1 / unit)
            second = load(points.weight, (block,)) * _power_less_two(x, p)
            first = second * x if p > 1 else second
            store(evaluation.by_value, (block,), first)
            store(evaluation.curvature, (block,), second)
            lower_lanes, upper_lanes = lower_lanes + first, upper_lanes + first * x
    lower, upper = float(total(lower_lanes)) + TINY, float(total(upper_lanes)) + TINY
    for mean in range(FIRST_MEAN, means_end):
        use = evaluation.mean_use[mean] / unit
        lower, upper = lower + use ** (p - 1), upper + use**p
    return lower, upper


@inline
def _derivatives(
    points: PointBlocks,
    evaluation: Evaluation,
    group: int,
    means_end: int,
    p: float,
    unit: float,
    power_sum: float,
    weight: float,
) -> None:
    """Finish `by_value`, `curvature` and `mean_part`, for weight · log(norm)."""
    scale = weight / (unit * power_sum)
    for block in range(len(points.kind)):
        own, slope = points.group[block], load(points.slope, (block,))
        if own == group:
            first = load(evaluation.by_value, (block,))
            second = load(evaluation.curvature, (block,)) * ((p - 1) / unit)
            size = maximum(load(evaluation.error, (block,)), TINY)
            if p == 1:  # |z| is taken as a parabola through z, as in reweighted least squares
                has_corner = load(points.not_smooth, (block,))
                size = maximum(size, has_corner * (_CORNER_WIDTH * unit * power_sum))
                second = first * has_corner / size
            # The sign of z; within a rounded corner, it runs from -1 to 1.
            first = first * maximum(signed_error(points, evaluation, block) / size, -1.0)
        elif FIRST_MEAN <= own < means_end:
            by_mean = (evaluation.mean_use[own] / unit) ** (p - 1)
            first, second = load(points.weight, (block,)) * by_mean, real(0.0)
        else:
            continue
        store(evaluation.by_value, (block,), first * slope * scale)
        store(evaluation.curvature, (block,), second * slope * slope * scale)
    for mean in range(FIRST_MEAN, means_end):
        evaluation.mean_part[mean] = (evaluation.mean_use[mean] / unit) ** p * scale * unit


@step
def _norm(
    points: PointBlocks, evaluation: Evaluation, group: np.int64, p: float, penalty: float
) -> tuple[float, float, float]:
    """For the aims, or with `POINTWISE` for all requirements: the worst error, the p-norm, and the
    least that the worst error can become. With a `penalty`, the norm is ‖(1, U)‖.

    The last is a mean of the errors, weighted by w e^(p-1). At a minimum of the norm those weights
    are dual variables, so to first order no nearby design has a lower worst error.
    """
    means_end = FIRST_MEAN if group == AIMS else len(evaluation.mean_use)  # aims have no means
    worst = _worst_error(points, evaluation, int(group), means_end)
    unit = max(worst, 1.0) if penalty else worst  # errors are divided by it, so no power overflows
    lower, power_sum = _power_sums(points, evaluation, int(group), means_end, p, unit)
    least = unit * power_sum / lower
    if penalty:
        power_sum += unit**-p
    _derivatives(points, evaluation, int(group), means_end, p, unit, power_sum, penalty or 1.0)
    return worst, max(unit * power_sum ** (1 / p), _LEAST_ERROR), least


@step
def smooth_loss(points: PointBlocks, norms: Norms, evaluation: Evaluation, power: float) -> float:
    """After `evaluate_points`, with p = `power`. It fills the rest of `evaluation`."""
    scalars, smooth, loss, least = evaluation.scalars, 0.0, 1.0, 1.0
    scalars[AIM_POWER], scalars[USE_POWER], scalars[USE_WEIGHT] = 0.0, 0.0, 1.0
    if norms.by_merit:
        p = scalars[AIM_POWER] = norms.merit_power or power
        worst, merit, least_worst = _norm(points, evaluation, np.int64(AIMS), p, NO_PENALTY)
        smooth = math.log(merit)
        loss, least = (merit, merit) if norms.merit_power else (worst, least_worst)
    has_requirements = points.group[-1] != AIMS
    if has_requirements and (norms.penalty or not norms.by_merit):
        penalty = norms.penalty if norms.by_merit else NO_PENALTY
        p = scalars[USE_POWER] = power * _PENALTY_SHARPNESS if penalty else power
        worst_use, uses, least_use = _norm(points, evaluation, np.int64(POINTWISE), p, penalty)
        if penalty:
            scalars[USE_WEIGHT] = penalty
            smooth += penalty * math.log(uses)
            failure = FAILURE_FACTOR if worst_use > 1 + norms.slack else 1
            loss *= min(max(worst_use, 1.0) ** penalty, 1 / TINY) * failure
            least *= min(max(least_use, 1.0) ** penalty, 1 / TINY) * math.exp(-_SOFTNESS / p)
        else:
            smooth, loss, least = math.log(uses), worst_use, least_use
    scalars[LOSS], scalars[LEAST_LOSS] = loss, least
    return smooth
