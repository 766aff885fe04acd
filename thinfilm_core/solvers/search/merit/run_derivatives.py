"""The derivatives of the loss over runs, after `loss_over_runs` has filled the tally.

The gradient is the sum of each run's own, times the run's `slope`. The Hessian only steers the
steps, and costs several times as much, so a few runs stand for all in it.
"""

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.merit.derivatives import gradient_and_hessian, gradient_only
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.run_loss import evaluate_run, log_of_part
from thinfilm_core.solvers.search.merit.runs import MERIT, USES, deposit, gain
from thinfilm_core.solvers.search.workspace import Workspace

_HESSIANS_PER_ROOT_OF_RUNS = 3.0  # 12 of 16 runs, and 192 of 4,096
_NEGLIGIBLE_SLOPE = 0.02  # of the runs' mean; at a high yield, that is most of them


@inline
def _add_run(work: Workspace, layers: int, hessian_weight: float, outer_weight: float) -> None:
    """To the tally's Hessian: these multiples of the model's Hessian and of its g gᵀ."""
    gradient, weight = work.model.gradient, np.float32(hessian_weight)
    for i in range(layers):
        row, into = work.model.hessian[i], work.tally.hessian[i]
        outer = np.float32(outer_weight * gradient[i])
        for j in range(np.uint64(layers)):
            into[j] += outer * gradient[j]
        for j in range(np.uint64(layers if weight else 0)):
            into[j] += weight * row[j]


@step
def _add_part(arrays: LossArrays, work: Workspace, thickness: Floats, part: np.int64) -> None:
    """Sum one part over the runs, into the tally's gradient and Hessian."""
    runs, points, tally, model = arrays.runs, arrays.points, work.tally, work.model
    layers, count = len(thickness), len(runs.index_level)
    films, made_nm, nm_per_step = work.films[:layers], tally.made_nm[:layers], tally.nm_per_step
    total_slope = 0.0
    for run in range(count):
        total_slope += tally.slope[part, run]
    # Runs are picked for the Hessian in proportion to their slope: each time that the slopes not
    # yet stood for reach half of `portion`, the run in hand takes their weight.
    portion, owed = total_slope / (_HESSIANS_PER_ROOT_OF_RUNS * count**0.5), 0.0
    for run in range(count):
        slope = tally.slope[part, run]
        if slope <= _NEGLIGIBLE_SLOPE * total_slope / count:
            continue
        deposit(runs, run, films, thickness, made_nm)
        for i in range(layers):
            exists = made_nm[i] > 0
            nm_per_step[i] = gain(runs, run, i, films[i]) * work.plan.nm_per_radian[i] * exists
        samples = evaluate_run(arrays, work, run, films, made_nm)
        log_of_part(arrays, work, int(part))
        hessian_weight = portion * np.rint((owed + slope) / portion)
        owed += slope - hessian_weight
        if hessian_weight:
            gradient_and_hessian(points, samples, work.evaluation, model, films, nm_per_step)
        else:
            gradient_only(points, samples, work.evaluation, model, films, tally.run_gradient)
            for i in range(layers):
                model.gradient[i] = tally.run_gradient[i] * nm_per_step[i]
        for i in range(layers):
            tally.gradient[part, i] += slope * model.gradient[i]
        # A run's model has 2 g gᵀ more than its Hessian already. What curves downward, as a run
        # that has plainly failed does, is left out: it would lead the steps astray.
        _add_run(work, layers, hessian_weight, max(tally.curvature[part, run] - 2 * slope, 0.0))


@step
def model_over_runs(arrays: LossArrays, work: Workspace, thickness: Floats) -> None:
    """The gradient and the Hessian for steps in radians, to `work.model`."""
    tally, model, layers = work.tally, work.model, len(thickness)
    of_uses, of_merit = tally.gradient[USES], tally.gradient[MERIT]
    for i in range(layers):
        of_uses[i] = of_merit[i] = 0.0
        for j in range(layers):
            tally.hessian[i, j] = 0.0
    for part in (USES, MERIT):
        _add_part(arrays, work, thickness, np.int64(part))
    for i in range(layers):
        model.gradient[i] = of_uses[i] + of_merit[i]
        for j in range(layers):
            joint = tally.joint_curvature[0] * of_uses[i] * of_uses[j]
            model.hessian[i, j] = tally.hessian[i, j] + joint


@step
def needle_slopes_over_runs(
    arrays: LossArrays, work: Workspace, host_films: Ints, host_nm: Floats, size: int
) -> None:
    """Per nm, to `work.slopes`, for the `size` layers of `work.films` and `work.needles`.

    Each run first makes the design without needles, `host_films` and `host_nm`, whose tally it is.
    """
    tally, needles = work.tally, work.needles
    films, pieces_nm = work.films[:size], work.trial[:size]
    for j in range(size):
        work.slopes[j] = 0.0
    for run in range(len(arrays.runs.index_level)):
        deposit(arrays.runs, run, host_films, host_nm, tally.made_nm)
        for j in range(size):
            pieces_nm[j] = needles.share[j] * tally.made_nm[needles.host[j]]
        samples = evaluate_run(arrays, work, run, films, pieces_nm)
        for part in (USES, MERIT):
            if tally.slope[part, run]:
                log_of_part(arrays, work, part)
                own = tally.run_gradient
                gradient_only(arrays.points, samples, work.evaluation, work.model, films, own)
                for j in range(size):
                    work.slopes[j] += tally.slope[part, run] * own[j]
