"""The smooth loss's gradient and Hessian by the thicknesses, after `smooth_loss`.

The chain rule runs from the loss to each point's value y, from there to each sample's R, ln T and
phases, and from there to the layers. For layer i, let D = ∂r/∂d and G = ∂ ln t/∂d. For i at or
above j, ∂²r/∂dᵢ∂dⱼ = 2 Gᵢ Dⱼ, and ln t and the phase have the same form: a factor of i times one of
j. So does the curvature of each point, ∂y/∂dᵢ · ∂y/∂dⱼ. Each such pair of factors is a *column* of
two thin matrices. The Hessian's upper triangle is left · rightᵀ, with a few parts of rank one. It
leaves out the curvature of a plate's and a colour's formulas. See docs/methods.md ("Any
specification").

For light from the back, "above" is towards the substrate, so its samples swap left and right.

A name `a_by_b` is ∂a/∂b, and `by_b` is the loss's derivative by b; but `by_log_t` is half of that.
ρ is the reflection amplitude just inside a layer's top face, `f` that face's Fresnel coefficient,
and `trip` the layer's round-trip factor.
"""

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, part, step
from thinfilm_core.solvers.lanes import (
    conjugate,
    imag,
    join,
    load,
    norm,
    real,
    store,
    total,
)
from thinfilm_core.solvers.search.merit.evaluation import (
    AIM_POWER,
    AIMS,
    FIRST_MEAN,
    LN_10,
    TINY,
    USE_POWER,
    USE_WEIGHT,
    WORK,
    Evaluation,
    PointBlocks,
)
from thinfilm_core.solvers.search.merit.forms import DENSITY, is_colour
from thinfilm_core.solvers.search.merit.quadratic import (
    ACTIVE_BLOCKS,
    BY_D,
    BY_G,
    BY_PHASE,
    BY_R,
    IMAG_D,
    IMAG_G,
    REAL_D,
    REAL_G,
    SAMPLE_COLUMNS,
    UNUSED,
    Quadratic,
    back_to_samples,
    by_amplitude,
    by_log_amplitude,
    phase_factor,
)
from thinfilm_core.solvers.search.reflection import Samples, layer_met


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
    back_to_samples(points, evaluation, model)
    outside = len(samples.lossy)
    for i in range(len(films)):
        out[i] = 0.0
    for sample in range(len(points.entering)):
        if model.column[sample] == UNUSED:
            continue
        adjoint, above = by_amplitude(evaluation, model, sample), outside
        by_log_t = by_log_amplitude(model, sample)
        for i in range(len(films)):
            layer = layer_met(i, len(films), sample >= points.first_from_back)
            f = load(samples.fresnel, (above, films[layer], sample))
            rho = load(evaluation.rho, (i, sample))
            inverse = 1.0 / (1.0 + f * rho)
            adjoint = (adjoint * (1.0 - f * f) * inverse - f * (2.0 * by_log_t)) * inverse
            change = (adjoint * rho + by_log_t) * load(samples.turns, (films[layer], sample))
            out[layer] -= 2 * np.pi * total(imag(change))
            adjoint, above = adjoint * load(evaluation.trip, (i, sample)), films[layer]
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
    """The second derivatives of R, T and the phases: Re(Xᵢ Dⱼ) + 4 Re(by_log_t) Re Gᵢ Re Gⱼ.

    With k = ∂ ln ρᵢ/∂dᵢ and e = ∂ ln t/∂ ln ρᵢ, X has four terms:

        2 Gᵢ · `by_amplitude`                  from the second derivative of r
        2 by_r conj(Dᵢ)                         from R = |r|²
        i by_phase Dᵢ / r²                      from the phase, Im ln r
        2 by_log_t k e (e + 1) / (ρᵢ ∂r/∂ρᵢ)    from the second derivative of ln t

    The last is divided by ∂r/∂ρᵢ so that it can share the column Dⱼ. The Gᵢ Gⱼ term is there
    because T″ / T = (ln T)″ + (ln T)′².
    """
    outside = len(samples.lossy)
    for sample in range(len(points.entering)):
        column = model.column[sample]
        if column == UNUSED:
            continue
        by_r = load(model.by_sample, (sample, BY_R))
        by_log_t, from_back = by_log_amplitude(model, sample), sample >= points.first_from_back
        left, right = (model.right, model.left) if from_back else (model.left, model.right)
        by_phase = load(model.by_sample, (sample, BY_PHASE))
        g_factor = 2.0 * by_amplitude(evaluation, model, sample)
        phase_by_r = phase_factor(load(evaluation.r, (sample,)))
        d_factor = phase_by_r * phase_by_r * join(0.0, 0.0 - by_phase)
        r_by_rho, log_t_by_rho, above = join(1.0, 0.0), join(0.0, 0.0), outside
        for i in range(len(films)):
            layer = layer_met(i, len(films), from_back)
            f = load(samples.fresnel, (above, films[layer], sample))
            rho = load(evaluation.rho, (i, sample))
            inverse = 1.0 / (1.0 + f * rho)
            through = (1.0 - f * f) * (inverse * inverse)  # ∂(outer ρ)/∂ρ at the interface
            r_by_rho, log_t_by_rho = r_by_rho * through, log_t_by_rho * through - f * inverse
            phase = load(samples.turns, (films[layer], sample)) * (2 * np.pi * nm_per_step[layer])
            k = join(0.0 - imag(phase), real(phase))  # ∂ ln ρ/∂d, for a step
            e = log_t_by_rho * rho
            d, g = r_by_rho * (k * rho), k * (e + 0.5)  # t crosses the layer once, ρ twice
            x = g_factor * g + conjugate(d) * (2.0 * by_r) + d_factor * d
            if points.transmits:
                quotient = conjugate(r_by_rho) * by_log_t * (2.0 / (norm(r_by_rho) + 1e-35))
                x = x + k * log_t_by_rho * (e + 1.0) * quotient
                store(right, (layer, column + REAL_G), real(g))
                store(left, (layer, column + REAL_G), real(g) * (4.0 * real(by_log_t)))
            if points.needs_t:
                store(right, (layer, column + IMAG_G), imag(g))
                store(left, (layer, column + IMAG_G), real(0.0))
            store(right, (layer, column + REAL_D), real(d))
            store(right, (layer, column + IMAG_D), imag(d))
            store(left, (layer, column + REAL_D), real(x))
            store(left, (layer, column + IMAG_D), 0.0 - imag(x))
            trip, above = load(evaluation.trip, (i, sample)), films[layer]
            r_by_rho, log_t_by_rho = r_by_rho * trip, log_t_by_rho * trip


@inline
def _value_by_thickness(
    points: PointBlocks, model: Quadratic, block: int, layers: int, into: int
) -> None:
    """∂y/∂d of one block of points, to that column of `right`."""
    factors, right, first = model.term_factors, model.right, points.first[block]
    with_d_and_g = model.left if points.sample[first] >= points.first_from_back else right
    for term in range(first, points.first[block + 1]):
        column = model.column[points.sample[term]]
        by_d, by_g = load(factors, (term, BY_D)), load(factors, (term, BY_G))
        for i in range(layers):
            change = real(by_d) * load(with_d_and_g, (i, column + REAL_D))
            change = change - imag(by_d) * load(with_d_and_g, (i, column + IMAG_D))
            if points.transmits:
                change = change + real(by_g) * load(with_d_and_g, (i, column + REAL_G))
            if points.needs_t:
                change = change - imag(by_g) * load(with_d_and_g, (i, column + IMAG_G))
            store(right, (i, into), change + load(right, (i, into)) if term > first else change)
    if is_colour(points.kind[block]):
        for i in range(layers):
            store(right, (i, into), real(total(load(right, (i, into)))))


@step
def _point_columns(
    points: PointBlocks, evaluation: Evaluation, model: Quadratic, layers: int
) -> None:
    """The curvature of the loss in each point's value; and on the way, `by_group`."""
    active, first = model.counts[ACTIVE_BLOCKS], model.counts[SAMPLE_COLUMNS]
    for a in range(active):
        _value_by_thickness(points, model, model.active[a], layers, first + a)
    for i in range(layers):
        for group in range(len(model.by_group)):
            model.by_group[group, i] = 0.0
        part = real(0.0)
        for a in range(active):
            block = model.active[a]
            change = load(model.right, (i, first + a))
            by_value = load(evaluation.by_value, (block,))
            curvature = load(evaluation.curvature, (block,))
            if points.kind[block] == DENSITY:  # the logarithm's own curvature
                curvature = curvature + by_value * LN_10
            store(model.left, (i, first + a), change * curvature)
            part = part + change * by_value
            if a + 1 == active or points.group[model.active[a + 1]] != points.group[block]:
                model.by_group[points.group[block], i], part = total(part), real(0.0)


@step
def _multiply(model: Quadratic, layers: int) -> None:
    """The upper triangle of left · rightᵀ, two rows by two at a time to halve the loads.

    So the arrays need a spare row, for an odd number of layers.
    """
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
    triangle, and `model.mean_weight`.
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
            of_the_norms = aims * by_group[AIMS, j] + uses * (gradient[j] - by_group[AIMS, j])
            hessian[j, i] = hessian[i, j] = hessian[i, j] - of_the_norms


@part
def fill_columns(
    points: PointBlocks,
    samples: Samples,
    evaluation: Evaluation,
    model: Quadratic,
    films: Ints,
    nm_per_step: Floats,
) -> None:
    """Fill `model` as far as `left`, `right` and `by_group`, which have room for trial needles."""
    back_to_samples(points, evaluation, model)
    _sample_columns(points, samples, evaluation, model, films, nm_per_step)
    _point_columns(points, evaluation, model, len(films))
    columns = model.counts[SAMPLE_COLUMNS] + model.counts[ACTIVE_BLOCKS]
    evaluation.scalars[WORK] += 0.6 * len(films) * columns  # an estimate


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
    fill_columns(points, samples, evaluation, model, films, nm_per_step)
    _multiply(model, layers)
    for i in range(layers):
        model.gradient[i] = 0.0
        for group in range(len(model.by_group)):
            model.gradient[i] += model.by_group[group, i]
    _add_rank_one_parts(evaluation, model, layers)
    # Estimates, for the columns' product and for the rank-one parts.
    columns = model.counts[SAMPLE_COLUMNS] + model.counts[ACTIVE_BLOCKS]
    evaluation.scalars[WORK] += layers * (columns * layers / 120 + layers / 4)
