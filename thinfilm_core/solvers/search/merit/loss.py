"""The loss that Newton's method descends: of the design itself, or its mean over coating runs.

In run k, a layer aimed at d comes out as gain · d + offset, with that run's indices. If u is the
run's smooth loss, it costs c = exp(u) with aims alone, and with requirements a smooth count of
failure. The smooth loss of the runs is log(mean c). See docs/methods.md ("Tolerances").
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel, part, step
from thinfilm_core.solvers.search.merit.derivatives import (
    Quadratic,
    gradient_and_hessian,
    gradient_only,
)
from thinfilm_core.solvers.search.merit.evaluation import (
    AIMS,
    LEAST_LOSS,
    LOSS,
    PointBlocks,
    evaluate_points,
)
from thinfilm_core.solvers.search.merit.norms import Norms, smooth_loss
from thinfilm_core.solvers.search.reflection import Samples
from thinfilm_core.solvers.search.workspace import Workspace

_LEAST_RUN_POWER = 64.0  # a run passes by its worst point; the mean over runs is smooth anyway
_FAILURE_WIDTH = 0.15  # in log(use): how gradually a run begins to count as its use nears 1
_AIMS_WEIGHT = 0.02  # beside failures, so that the last per cent of yield does not wreck the merit
_FAINT_PENALTY = 1e-9  # leaves just the aims; with 0, the uses would take their place


class Runs(NamedTuple):
    """Coating runs, for one order of layers. There are none for the design as it is."""

    turns: Singles  # [run, ...]: each run's `Samples.turns`
    fresnel: Singles  # [run, ...]: and its `Samples.fresnel`
    gain: Floats  # [run, layer]
    offset_nm: Floats  # [run, layer]


class LossArrays(NamedTuple):
    points: PointBlocks
    samples: Samples
    norms: Norms
    runs: Runs


@inline
def _cost(u: float, counts_failures: bool) -> tuple[float, float, float]:
    """A run's c, and its first and second derivatives by u.

    With requirements, c - 1 is near 0 for a safe run and 0.5 at the limit, and only 2.8 at ten
    times that: loosely a count of failure, with a slope however bad the run is.
    """
    if not counts_failures:
        return math.exp(u), math.exp(u), math.exp(u)
    x = u / _FAILURE_WIDTH
    excess = max(x, 0.0) + math.log1p(math.exp(-abs(x)))  # softplus
    failed = (1 + math.tanh(x / 2)) / 2
    slope = failed / (1 + excess)
    return (
        1 + math.log1p(excess),
        slope / _FAILURE_WIDTH,
        slope * (1 - failed - slope) / _FAILURE_WIDTH**2,
    )


@inline
def _add_model(model: Quadratic, sums: Floats, layers: int, weight: float, rank_one: float) -> None:
    """To `sums`: `weight` times the model, and `rank_one` times its g gᵀ."""
    gradient, hessian = model.gradient, model.hessian
    for i in range(layers):
        sums[layers, i] += weight * gradient[i]
        for j in range(layers):
            sums[i, j] += weight * hessian[i, j] + rank_one * gradient[i] * gradient[j]


@step
def _mean_over_runs(
    arrays: LossArrays, work: Workspace, thickness: Floats, power: float, with_model: np.bool_
) -> float:
    """The smooth loss of the runs, and if asked its quadratic model. Fills `work.run_losses`."""
    (points, nominal, norms, runs), evaluation, model = arrays, work.evaluation, work.model
    layers, count, power = len(thickness), len(runs.gain), max(power, _LEAST_RUN_POWER)
    films, made, nm_per_step = work.films[:layers], work.made[:layers], work.made_per_radian
    counts_failures, cost_sum, loss_sum = points.group[-1] != AIMS, 0.0, 0.0
    run_norms = Norms(not counts_failures, norms.merit_power, 0.0, 0.0)
    work.sums[:] = 0.0
    for run in range(count):
        for i in range(layers):
            made[i] = max(runs.gain[run, i] * thickness[i] + runs.offset_nm[run, i], 0.0)
            nm_per_step[i] = runs.gain[run, i] * work.plan.nm_per_radian[i] if made[i] else 0.0
        samples = Samples(runs.turns[run], runs.fresnel[run], nominal.lossy)
        evaluate_points(points, samples, evaluation, films, made)
        cost, slope, curvature = _cost(
            smooth_loss(points, run_norms, evaluation, power), counts_failures
        )
        cost_sum += cost
        work.run_losses[run] = _cost(math.log(evaluation.scalars[LOSS]), counts_failures)[0]
        if with_model:  # a run's own model already has 2 g gᵀ more than its Hessian
            gradient_and_hessian(points, samples, evaluation, model, films, nm_per_step)
            _add_model(model, work.sums, layers, slope, max(curvature - 2 * slope, 0.0))
    smooth, merit_factor = math.log(cost_sum / count), 1.0

    has_aims = points.group[0] == AIMS
    if counts_failures and has_aims:  # they count for the design as it is
        only_aims = Norms(has_aims, norms.merit_power, _FAINT_PENALTY, np.inf)
        evaluate_points(points, nominal, evaluation, films, thickness)
        smooth += _AIMS_WEIGHT * smooth_loss(points, only_aims, evaluation, power)
        merit_factor = evaluation.scalars[LOSS] ** _AIMS_WEIGHT
        if with_model:
            gradient_and_hessian(points, nominal, evaluation, model, films, work.plan.nm_per_radian)
            _add_model(model, work.sums, layers, _AIMS_WEIGHT * cost_sum, 0.0)

    for run in range(count):
        work.run_losses[run] *= merit_factor
        loss_sum += work.run_losses[run]
    evaluation.scalars[LOSS] = evaluation.scalars[LEAST_LOSS] = loss_sum / count
    for i in range(layers if with_model else 0):
        model.gradient[i] = work.sums[layers, i] / cost_sum
        for j in range(layers):
            model.hessian[i, j] = work.sums[i, j] / cost_sum
    return smooth


@step
def loss_at(arrays: LossArrays, work: Workspace, thickness: Floats, power: float) -> float:
    """The smooth loss of `work.films` at these thicknesses. `work.evaluation` has the true one."""
    if len(arrays.runs.gain):
        return _mean_over_runs(arrays, work, thickness, power, np.False_)
    films = work.films[: len(thickness)]
    evaluate_points(arrays.points, arrays.samples, work.evaluation, films, thickness)
    return smooth_loss(arrays.points, arrays.norms, work.evaluation, power)


@part
def build_model(arrays: LossArrays, work: Workspace, thickness: Floats, power: float) -> None:
    """After `loss_at` with the same arguments: the gradient and the Hessian, in `work.model`."""
    if len(arrays.runs.gain):
        _mean_over_runs(arrays, work, thickness, power, np.True_)
    else:
        films = work.films[: len(thickness)]
        gradient_and_hessian(
            arrays.points,
            arrays.samples,
            work.evaluation,
            work.model,
            films,
            work.plan.nm_per_radian,
        )


@part
def nominal_gradient(
    arrays: LossArrays, work: Workspace, films: Ints, thickness: Floats, power: float
) -> None:
    """Per nm, to `work.slopes`. It leaves out the runs, which know no other order of layers."""
    evaluate_points(arrays.points, arrays.samples, work.evaluation, films, thickness)
    smooth_loss(arrays.points, arrays.norms, work.evaluation, power)
    gradient_only(arrays.points, arrays.samples, work.evaluation, work.model, films, work.slopes)


@kernel
def true_loss(arrays: LossArrays, work: Workspace, films: Ints, thickness: Floats) -> float:
    """For Python to call. `work` is left describing the design."""
    for i in range(len(films)):
        work.films[i] = films[i]
    loss_at(arrays, work, thickness, 2.0)
    return float(work.evaluation.scalars[LOSS])
