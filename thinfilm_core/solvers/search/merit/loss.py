"""The loss that Newton's method descends: of the design itself, or over coating runs."""

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import kernel, part, step
from thinfilm_core.solvers.search.merit.derivatives import (
    gradient_and_hessian,
    gradient_only,
)
from thinfilm_core.solvers.search.merit.evaluation import (
    LOSS,
    evaluate_points,
)
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays, has_runs
from thinfilm_core.solvers.search.merit.norms import smooth_loss
from thinfilm_core.solvers.search.merit.run_derivatives import model_over_runs
from thinfilm_core.solvers.search.merit.run_loss import loss_over_runs
from thinfilm_core.solvers.search.workspace import Workspace


@step
def loss_at(arrays: LossArrays, work: Workspace, thickness: Floats, power: float) -> float:
    """The smooth loss of `work.films` at these thicknesses. `work.evaluation` has the true one.

    Runs have their own `power`.
    """
    if has_runs(arrays):
        return loss_over_runs(arrays, work, thickness)
    films = work.films[: len(thickness)]
    evaluate_points(arrays.points, arrays.samples, work.evaluation, films, thickness)
    return smooth_loss(arrays.points, arrays.norms, work.evaluation, power)


@part
def build_model(arrays: LossArrays, work: Workspace, thickness: Floats, power: float) -> None:
    """After `loss_at` with the same arguments: the gradient and the Hessian, in `work.model`."""
    if has_runs(arrays):
        model_over_runs(arrays, work, thickness)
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
    """Of the design as it is, per nm, to `work.slopes`."""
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
