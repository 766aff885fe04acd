"""The smooth loss's gradient and Hessian by the thicknesses, after `smooth_loss`.

The chain rule runs from the loss to each point's value y, from there to each sample's R, ln T and
phase, and from there to the layers. For layer i, let D = ∂r/∂d and G = ∂ ln t/∂d. For i above j,
∂²r/∂dᵢ∂dⱼ = 2 Gᵢ Dⱼ, and ln t and the phase have the same form: a factor of i times one of j.
So does the curvature of each point, ∂y/∂dᵢ · ∂y/∂dⱼ. Each such pair of factors is a *column* of
two thin matrices. The Hessian's upper triangle is left · rightᵀ, with a few parts of rank one. It
leaves out the curvature of a plate's formulas. See docs/methods.md ("Any specification").
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.lanes import (
    Lanes,
    conjugate,
    imag,
    join,
    largest,
    load,
    maximum,
    norm,
    real,
    store,
    total,
)
from thinfilm_core.solvers.search.merit.evaluation import (
    AIM_POWER,
    AIMS,
    DELAY,
    DENSITY,
    FIRST_MEAN,
    TINY,
    USE_POWER,
    USE_WEIGHT,
    WORK,
    Evaluation,
    PointBlocks,
    plate_terms,
)
from thinfilm_core.solvers.search.reflection import Samples

ACTIVE_BLOCKS, SAMPLE_COLUMNS = range(2)  # the entries of `Quadratic.counts`
_BY_R, _BY_LOG_T, _BY_PHASE = range(3)  # the last axis of `Quadratic.by_sample`
_REAL_D, _IMAG_D, _REAL_G = range(3)  # a sample's columns in `right`; the last only if T counts
_UNUSED = -1
_NEGLIGIBLE = 1e-6  # a point's part in the smooth loss; at a high power, that is most of them
_LN_10 = float(np.log(10))


class Quadratic(NamedTuple):
    """The smooth loss's quadratic model over steps in radians, and what it was built from.

    The samples' columns come first, then one for each *active* block of points: one that matters.
    """

    gradient: Singles  # [layer]
    hessian: Singles  # [layer, layer]
    by_group: Floats  # [group, layer]: each group's part of the gradient
    mean_weight: Floats  # [group]: for a mean, the Hessian holds this times its part's square
    active: Ints  # [active]: their positions among the blocks
    counts: Ints  # [2]
    column: Ints  # [sample]: its first column, or `_UNUSED` if no active point has a term on it
    by_sample: Singles  # [sample, 3]: the loss's derivatives by its R, ln T and phase
    term_factors: Singles  # [term, 3]: ∂y/∂d is these times its sample's columns in `right`
    at_centre: Singles  # [active, 2]: y and `by_value`, where the model was made
    left: Singles  # [layer, column]
    right: Singles  # [layer, column]; a block of points has ∂y/∂d here


@inline
def _phase_factor(r: Lanes) -> Lanes:
    """-i / r: the phase of r changes by Re(this · dr)."""
    return join(0.0 - imag(r), 0.0 - real(r)) * (1.0 / (norm(r) + 1e-12))


@inline
def _by_amplitude(evaluation: Evaluation, model: Quadratic, sample: int) -> Lanes:
    """Through R and the phase, the loss changes by Re(this · dr)."""
    r, by_r = load(evaluation.r, (sample,)), load(model.by_sample, (sample, _BY_R))
    by_phase = load(model.by_sample, (sample, _BY_PHASE))
    return conjugate(r) * (2.0 * by_r) + _phase_factor(r) * by_phase


@inline
def _through_plate(
    points: PointBlocks, evaluation: Evaluation, sample: int, by_r: Lanes, by_t: Lanes
) -> tuple[Lanes, Lanes]:
    """Derivatives by the whole part's R and T, as derivatives by the front face's R₁ and T₁.

    R = R₁ + T₁² · returned · gain, and T = T₁ · passed · gain.
    """
    returned, passed, gain = plate_terms(points, evaluation, sample)
    alike, t1 = load(points.back, (sample, 1)), load(evaluation.front_t, (sample,))
    returned_by_r1, passed_by_t1 = real(alike), imag(alike)
    gain_by_r1 = gain * gain * (returned + returned_by_r1 * norm(load(evaluation.r, (sample,))))
    r_by_r1 = 1.0 + t1 * t1 * (returned_by_r1 * gain + returned * gain_by_r1)
    t_by_r1 = t1 * passed * gain_by_r1
    r_by_t1, t_by_t1 = 2.0 * t1 * returned * gain, (passed + passed_by_t1 * t1) * gain
    return by_r * r_by_r1 + by_t * t_by_r1, by_r * r_by_t1 + by_t * t_by_t1


@inline
def _is_active(points: PointBlocks, evaluation: Evaluation, block: int) -> bool:
    if not evaluation.scalars[AIM_POWER if points.group[block] == AIMS else USE_POWER]:
        return False
    if points.group[block] >= FIRST_MEAN:
        return True
    slope, error = load(points.slope, (block,)), maximum(load(evaluation.error, (block,)), 1e-6)
    part = load(evaluation.by_value, (block,)) * error / (slope + TINY)  # error · ∂loss/∂error
    return not largest(maximum(part, 0.0 - part)) < _NEGLIGIBLE


@inline
def _add_terms(points: PointBlocks, evaluation: Evaluation, model: Quadratic, block: int) -> None:
    """One block's part of `by_sample`, and its `term_factors`."""
    kind, by_value = points.kind[block], load(evaluation.by_value, (block,))
    terms, by_sum = range(points.first[block], points.first[block + 1]), real(1.0)
    if kind == DENSITY:  # y = -log10 of the sum
        power = real(0.0)
        for term in terms:
            share, own = (
                load(points.shares, (term,)),
                load(evaluation.powers, (points.sample[term],)),
            )
            power = power + real(share) * real(own) + imag(share) * imag(own)
        by_sum = (-1 / _LN_10) / power
    for term in terms:
        sample, r = points.sample[term], load(evaluation.r, (points.sample[term],))
        # y's derivatives by the sample's R (or its phase), and by its T
        by_r, by_t = (
            load(points.shares, (term, 0)) * by_sum,
            load(points.shares, (term, 1)) * by_sum,
        )
        if len(points.back) and kind != DELAY:
            by_r, by_t = _through_plate(points, evaluation, sample, by_r, by_t)
        by_log_t = by_t * load(evaluation.front_t, (sample,))
        if kind == DELAY:
            entry, by_amplitude = _BY_PHASE, _phase_factor(r) * by_r
        else:
            entry, by_amplitude = _BY_R, conjugate(r) * (2.0 * by_r)
        for at, part in (((sample, entry), by_r), ((sample, np.int64(_BY_LOG_T)), by_log_t)):
            store(model.by_sample, at, load(model.by_sample, at) + by_value * part)
        store(model.term_factors, (term, _REAL_D), real(by_amplitude))
        store(model.term_factors, (term, _IMAG_D), 0.0 - imag(by_amplitude))
        store(model.term_factors, (term, _REAL_G), 2.0 * by_log_t)


@step
def _back_to_samples(points: PointBlocks, evaluation: Evaluation, model: Quadratic) -> None:
    """Find the active blocks, give their samples columns, and fill `by_sample`."""
    for sample in range(len(points.entering)):
        model.column[sample] = _UNUSED
        for entry in range(3):
            store(model.by_sample, (sample, entry), real(0.0))
    active = columns = 0
    for block in range(len(points.kind)):
        if not _is_active(points, evaluation, block):
            continue
        value, by_value = load(evaluation.value, (block,)), load(evaluation.by_value, (block,))
        store(model.at_centre, (active,), join(value, by_value))
        model.active[active], active = block, active + 1
        for term in range(points.first[block], points.first[block + 1]):
            if model.column[points.sample[term]] == _UNUSED:
                model.column[points.sample[term]] = columns
                columns += 3 if points.transmits else 2
        _add_terms(points, evaluation, model, block)
    model.counts[ACTIVE_BLOCKS], model.counts[SAMPLE_COLUMNS] = active, columns


@step
def gradient_only(
    points: PointBlocks,
    samples: Samples,
    evaluation: Evaluation,
    model: Quadratic,
    films: Ints,
    out: Floats,
) -> None:
    """Per nm, to `out` [layer]. It uses no columns, so it takes a design of any length.

    From the air inward, the loss changes by Re(adjoint · dρ) for the ρ of the layer in hand.
    """
    _back_to_samples(points, evaluation, model)
    air = len(samples.lossy)
    for i in range(len(films)):
        out[i] = 0.0
    for sample in range(len(points.entering)):
        if model.column[sample] == _UNUSED:
            continue
        adjoint, above = _by_amplitude(evaluation, model, sample), air
        by_log_t = load(model.by_sample, (sample, _BY_LOG_T))
        for i in range(len(films)):
            f = load(samples.fresnel, (above, films[i], sample))
            rho = load(evaluation.rho, (i, sample))
            inverse = 1.0 / (1.0 + f * rho)
            adjoint = (adjoint * (1.0 - f * f) * inverse - f * (2.0 * by_log_t)) * inverse
            change = (adjoint * rho + by_log_t) * load(samples.turns, (films[i], sample))
            out[i] -= 2 * np.pi * total(imag(change))
            adjoint, above = adjoint * load(evaluation.trip, (i, sample)), films[i]
    evaluation.scalars[WORK] += len(films) * len(points.entering)


@step
def _sample_columns(
    points: PointBlocks,
    samples: Samples,
    evaluation: Evaluation,
    model: Quadratic,
    films: Ints,
    nm_per_step: Floats,
) -> None:
    """The second derivatives of R, T and the phase: Re(Xᵢ Dⱼ) + 4 by_log_t Re Gᵢ Re Gⱼ.

    With k = ∂ ln ρᵢ/∂dᵢ and e = ∂ ln t/∂ ln ρᵢ, X has four terms:

        2 Gᵢ · `_by_amplitude`                  from the second derivative of r
        2 by_r conj(Dᵢ)                         from R = |r|²
        i by_phase Dᵢ / r²                      from the phase, Im ln r
        2 by_log_t k e (e + 1) / (ρᵢ ∂r/∂ρᵢ)    from the second derivative of ln t

    The last is divided by ∂r/∂ρᵢ so that it can share the column Dⱼ.
    """
    air = len(samples.lossy)
    for sample in range(len(points.entering)):
        column = model.column[sample]
        if column == _UNUSED:
            continue
        by_r = load(model.by_sample, (sample, _BY_R))
        by_log_t = load(model.by_sample, (sample, _BY_LOG_T))
        by_phase = load(model.by_sample, (sample, _BY_PHASE))
        g_factor = 2.0 * _by_amplitude(evaluation, model, sample)
        phase_factor = _phase_factor(load(evaluation.r, (sample,)))
        d_factor = phase_factor * phase_factor * join(0.0, 0.0 - by_phase)
        r_by_rho, log_t_by_rho, above = join(1.0, 0.0), join(0.0, 0.0), air
        for i in range(len(films)):
            f = load(samples.fresnel, (above, films[i], sample))
            rho = load(evaluation.rho, (i, sample))
            inverse = 1.0 / (1.0 + f * rho)
            through = (1.0 - f * f) * (inverse * inverse)  # ∂(outer ρ)/∂ρ at the interface
            r_by_rho, log_t_by_rho = r_by_rho * through, log_t_by_rho * through - f * inverse
            phase = load(samples.turns, (films[i], sample)) * (2 * np.pi * nm_per_step[i])
            k = join(0.0 - imag(phase), real(phase))  # ∂ ln ρ/∂d
            e = log_t_by_rho * rho
            d, g = r_by_rho * (k * rho), k * (e + 0.5)  # t crosses the layer once, ρ twice
            x = g_factor * g + conjugate(d) * (2.0 * by_r) + d_factor * d
            if points.transmits:
                quotient = conjugate(r_by_rho) * (2.0 * by_log_t / (norm(r_by_rho) + 1e-35))
                x = x + k * log_t_by_rho * (e + 1.0) * quotient
                store(model.right, (i, column + _REAL_G), real(g))
                store(model.left, (i, column + _REAL_G), real(g) * (4.0 * by_log_t))
            store(model.right, (i, column + _REAL_D), real(d))
            store(model.right, (i, column + _IMAG_D), imag(d))
            store(model.left, (i, column + _REAL_D), real(x))
            store(model.left, (i, column + _IMAG_D), 0.0 - imag(x))
            trip, above = load(evaluation.trip, (i, sample)), films[i]
            r_by_rho, log_t_by_rho = r_by_rho * trip, log_t_by_rho * trip


@inline
def _value_by_thickness(points: PointBlocks, model: Quadratic, block: int, layer: int) -> Lanes:
    factors, right, change = model.term_factors, model.right, real(0.0)
    for term in range(points.first[block], points.first[block + 1]):
        column = model.column[points.sample[term]]
        change = change + load(factors, (term, _REAL_D)) * load(right, (layer, column + _REAL_D))
        change = change + load(factors, (term, _IMAG_D)) * load(right, (layer, column + _IMAG_D))
        if points.transmits:
            change = change + load(factors, (term, _REAL_G)) * load(
                right, (layer, column + _REAL_G)
            )
    return change


@step
def _point_columns(
    points: PointBlocks, evaluation: Evaluation, model: Quadratic, layers: int
) -> None:
    """The curvature of the loss in each point's value; and on the way, `by_group`."""
    active, first = model.counts[ACTIVE_BLOCKS], model.counts[SAMPLE_COLUMNS]
    for i in range(layers):
        for group in range(len(model.by_group)):
            model.by_group[group, i] = 0.0
        part = real(0.0)
        for a in range(active):
            block = model.active[a]
            change = _value_by_thickness(points, model, block, i)
            by_value = load(evaluation.by_value, (block,))
            curvature = load(evaluation.curvature, (block,))
            if points.kind[block] == DENSITY:  # the logarithm's own curvature
                curvature = curvature + by_value * _LN_10
            store(model.right, (i, first + a), change)
            store(model.left, (i, first + a), change * curvature)
            part = part + change * by_value
            if a + 1 == active or points.group[model.active[a + 1]] != points.group[block]:
                model.by_group[points.group[block], i], part = total(part), real(0.0)


@step
def _multiply(model: Quadratic, layers: int) -> None:
    """The upper triangle of left · rightᵀ, two rows by two at a time to halve the loads."""
    left, right, hessian = model.left, model.right, model.hessian
    for i in range(0, layers, 2):
        for j in range(i, layers, 2):
            s00 = s01 = s10 = s11 = real(0.0)
            for k in range(model.counts[SAMPLE_COLUMNS] + model.counts[ACTIVE_BLOCKS]):
                u0, u1 = load(left, (i, k)), load(left, (i + 1, k))
                v0, v1 = load(right, (j, k)), load(right, (j + 1, k))
                s00, s01, s10, s11 = s00 + u0 * v0, s01 + u0 * v1, s10 + u1 * v0, s11 + u1 * v1
            hessian[i, j], hessian[i, j + 1] = total(s00), total(s01)
            hessian[i + 1, j], hessian[i + 1, j + 1] = total(s10), total(s11)


@inline
def rank_one_weights(evaluation: Evaluation) -> tuple[float, float]:
    """For the aims and for the requirements: how much of g gᵀ to take off the Hessian.

    The logarithm of a p-norm has -p g gᵀ. With p - 2 the model is that of the norm's square, as in
    Gauss-Newton, which is convex in the errors.
    """
    scalars = evaluation.scalars
    return max(scalars[AIM_POWER] - 2, 0.0), max(scalars[USE_POWER] - 2, 0.0) / scalars[USE_WEIGHT]


@inline
def _add_rank_one_parts(evaluation: Evaluation, model: Quadratic, layers: int) -> None:
    """The curvature that joins the points of one mean, or of one norm. It also fills the lower
    triangle.
    """
    by_group, gradient, hessian = model.by_group, model.gradient, model.hessian
    for mean in range(FIRST_MEAN, len(by_group)):
        weight = (evaluation.scalars[USE_POWER] - 1) / (evaluation.mean_part[mean] + TINY)
        model.mean_weight[mean] = weight
        for i in range(layers):
            for j in range(i, layers):
                hessian[i, j] += weight * by_group[mean, i] * by_group[mean, j]
    on_aims, on_uses = rank_one_weights(evaluation)
    for i in range(layers):
        aims, uses = on_aims * by_group[AIMS, i], on_uses * (gradient[i] - by_group[AIMS, i])
        for j in range(i, layers):
            straight = aims * by_group[AIMS, j] + uses * (gradient[j] - by_group[AIMS, j])
            hessian[j, i] = hessian[i, j] = hessian[i, j] - straight


@step
def gradient_and_hessian(
    points: PointBlocks,
    samples: Samples,
    evaluation: Evaluation,
    model: Quadratic,
    films: Ints,
    nm_per_step: Floats,
) -> None:
    """Fill `model`, for steps that move each layer by `nm_per_step` [layer]."""
    layers = len(films)
    _back_to_samples(points, evaluation, model)
    _sample_columns(points, samples, evaluation, model, films, nm_per_step)
    _point_columns(points, evaluation, model, layers)
    _multiply(model, layers)
    for i in range(layers):
        model.gradient[i] = 0.0
        for group in range(len(model.by_group)):
            model.gradient[i] += model.by_group[group, i]
    _add_rank_one_parts(evaluation, model, layers)
    # Estimates, for filling the columns, for their product, and for the rank-one parts.
    columns = model.counts[SAMPLE_COLUMNS] + model.counts[ACTIVE_BLOCKS]
    evaluation.scalars[WORK] += layers * (columns * (0.6 + layers / 120) + layers / 4)
