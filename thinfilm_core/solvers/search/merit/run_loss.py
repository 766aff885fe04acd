"""The loss of a design over simulated coating runs.

Each run counts partly as passed and partly as failed, by how far its worst use is from 1. The
*odds* are the failures over the passes, and the *excess* is log(odds / allowed odds): below zero,
the yield is enough. Unlike the yield, the excess tells 98% from 99% as clearly as 1% from 2%.
With M the runs' mean merit, the smooth loss is

    log M                       with aims alone,
    excess / 4                  until the yield is enough,
    log M + μ max(excess, 0)    from then on, with the corner rounded.

So exp(excess / 4) takes the place of one design's worst use: at 1 or less, the aims decide.
The *true* loss has the same form and the same partial counts, but takes each run's very worst point
where the smooth one takes a norm. See docs/methods.md ("Design for yield").
"""

import math

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.search.merit.evaluation import AIMS, LEAST_LOSS, LOSS, evaluate_points
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.norms import FAILURE_FACTOR, NO_PENALTY, Norms, smooth_loss
from thinfilm_core.solvers.search.merit.runs import MERIT, USES, RunTally, deposit, samples_in_run
from thinfilm_core.solvers.search.reflection import Samples
from thinfilm_core.solvers.search.workspace import Workspace

# The odds change about four times as fast as a worst use, whose stop rules and temperatures apply.
_EXCESS_WEIGHT = 0.25
_ADDED_FAILURE_RATE = 1e-7  # so a design that is safer still gains nothing
_PENALTY = 2.0  # μ; it must outweigh what more failures could gain in merit
_CORNER_WIDTH = 0.05  # of the excess
_NEGLIGIBLE_RISE = 1e-6  # of the penalty's full slope; below this, the runs' uses are passed over


@inline
def _softplus(x: float) -> tuple[float, float]:
    """log(1 + eˣ), which rounds the corner of max(x, 0); and its slope."""
    small = math.exp(-abs(x))
    return max(x, 0.0) + math.log1p(small), (1.0 if x > 0 else small) / (1 + small)


@inline
def _failure(log_use: float, width: float) -> tuple[float, float, float]:
    """How much a run counts as failed, from 0 to 1; and two derivatives by its log(use).

    It passes by 1 / (1 + s)², with s = softplus(log use / width). That falls only as a power, so a
    design whose runs all fail still has a slope, and no single lucky run decides it.
    """
    s, rising = _softplus(log_use / width)
    slope = 2 * rising / (1 + s) ** 3 / width
    curvature = slope * (1 - rising - 3 * rising / (1 + s)) / width
    return s * (2 + s) / (1 + s) ** 2, slope, curvature


@step
def evaluate_run(
    arrays: LossArrays, work: Workspace, run: int, films: Ints, made_nm: Floats
) -> Samples:
    """Fill `work.evaluation` for these thicknesses with the run's indices, which it returns."""
    both_ways = arrays.points.first_from_back < len(arrays.points.entering)
    samples = samples_in_run(arrays.runs, run, arrays.samples.lossy, films, both_ways)
    evaluate_points(arrays.points, samples, work.evaluation, films, made_nm)
    return samples


@inline
def log_of_part(arrays: LossArrays, work: Workspace, part: int) -> float:
    """After `evaluate_run`: the smooth logarithm of that run's worst use, or of its merit.

    It leaves the true value as the evaluation's `LOSS`, and readies it for that part's derivatives.
    """
    norms = Norms(
        by_merit=part == MERIT, merit_power=arrays.norms.merit_power, penalty=NO_PENALTY, slack=0.0
    )
    return smooth_loss(arrays.points, norms, work.evaluation, arrays.runs.power)


@inline
def _scale_derivatives(tally: RunTally, part: int, count: int, factor: float) -> None:
    for run in range(count):
        tally.slope[part, run] *= factor
        tally.curvature[part, run] *= factor


@inline
def _excess(failures: float, count: int, allowed_odds: float) -> float:
    return math.log((failures + _ADDED_FAILURE_RATE * count) / (count - failures) / allowed_odds)


@step
def loss_over_runs(arrays: LossArrays, work: Workspace, thickness: Floats) -> float:
    """The smooth loss of `work.films`. Fills `work.tally` as far as `overall`."""
    runs, tally, scalars = arrays.runs, work.tally, work.evaluation.scalars
    layers, count = len(thickness), len(runs.index_level)
    films, made_nm = work.films[:layers], tally.made_nm[:layers]
    has_requirements, by_merit = arrays.points.group[-1] != AIMS, arrays.norms.by_merit
    failures = true_failures = merits = true_merits = 0.0  # sums over the runs
    # At first a run's slope and curvature are those of its own term in these sums.
    for run in range(count):
        deposit(runs, run, films, thickness, made_nm)
        evaluate_run(arrays, work, run, films, made_nm)
        tally.slope[USES, run] = tally.slope[MERIT, run] = 0.0
        if has_requirements:
            failed, slope, curvature = _failure(log_of_part(arrays, work, USES), runs.width)
            tally.slope[USES, run], tally.curvature[USES, run] = slope, curvature
            tally.loss[USES, run] = scalars[LOSS]
            failures += failed
            true_failures += _failure(math.log(scalars[LOSS]), runs.width)[0]
        if by_merit:
            merit = math.exp(log_of_part(arrays, work, MERIT))
            tally.slope[MERIT, run] = tally.curvature[MERIT, run] = merit  # as it is exp(log)
            tally.loss[MERIT, run] = scalars[LOSS]
            merits, true_merits = merits + merit, true_merits + scalars[LOSS]

    smooth, loss, unpenalised = 0.0, 1.0, 1.0
    tally.joint_curvature[0] = 0.0
    if by_merit:
        smooth = math.log(merits / count)
        loss = unpenalised = tally.overall[MERIT] = true_merits / count
        _scale_derivatives(tally, MERIT, count, 1 / merits)
    if has_requirements:
        excess = _excess(failures, count, runs.allowed_odds)
        true_excess = _excess(true_failures, count, runs.allowed_odds)
        tally.overall[USES] = math.exp(_EXCESS_WEIGHT * true_excess)
        if by_merit:
            rounded, rising = _softplus(excess / _CORNER_WIDTH)
            smooth += _PENALTY * _CORNER_WIDTH * rounded
            excess_slope = _PENALTY * rising if rising > _NEGLIGIBLE_RISE else 0.0
            if excess_slope:  # the corner's curvature, over the slope² that g gᵀ has already
                tally.joint_curvature[0] = (1 - rising) / (excess_slope * _CORNER_WIDTH)
            if true_excess > 0:
                loss *= FAILURE_FACTOR * math.exp(_PENALTY * true_excess)
        else:
            smooth, excess_slope = _EXCESS_WEIGHT * excess, _EXCESS_WEIGHT
            loss = unpenalised = tally.overall[USES]
        excess_per_failure = 1 / (failures + _ADDED_FAILURE_RATE * count) + 1 / (count - failures)
        _scale_derivatives(tally, USES, count, excess_slope * excess_per_failure)
    scalars[LOSS], scalars[LEAST_LOSS] = loss, unpenalised
    return smooth
