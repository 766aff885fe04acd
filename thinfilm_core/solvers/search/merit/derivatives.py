"""The smooth merit's first and second derivatives by the thicknesses, after `measure`.

For layer i let D = ∂r/∂d and G = ∂ ln t/∂d. Then for i above j, ∂²r/∂d_i∂d_j = 2 G_i D_j, and ln t
and the phase have the same form. So the whole Hessian is one product of two thin matrices.
docs/methods.md derives this.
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
from thinfilm_core.solvers.search.merit.norms import (
    AIM_POWER,
    DENSITY,
    PHASE,
    USE_POWER,
    WORK,
    Evaluation,
    PointBlocks,
    plate_terms,
)

_LN_10 = float(np.log(10))
_NEGLIGIBLE = 1e-6  # a block's part in the smooth merit


class Quadratic(NamedTuple):
    """The quadratic model of the smooth merit, over thicknesses in radians."""

    gradient: Singles  # [layer]
    hessian: Singles  # [layer, layer]
    by_group: Floats  # [group, layer]: the parts of the gradient
    active: Ints  # the blocks of points that matter
    sizes: Ints  # [2]: how many those are, and the first of their columns
    column: Ints  # [sample block]: its first column, or -1 if it does not matter
    pulls: Singles  # [sample block, 3]: the merit's derivatives by R, ln T and the phase
    rates: Singles  # [term, 3]: y's derivative is Re((first + i second) D) + third Re G
    before: Singles  # [active, 2]: y, and the by_value on it
    left: Singles  # [layer, column]
    right: Singles  # [layer, column]


@step
def _pull(arrays: PointBlocks, evaluation: Evaluation, model: Quadratic) -> None:
    """Carry the forces on the points back to the samples."""
    width = 3 if arrays.transmits else 2
    for block in range(len(arrays.entering)):
        model.column[block] = -1
        for k in range(3):
            store(model.pulls, (block, k), real(0.0))
    count = columns = 0
    for block in range(len(arrays.kind)):
        if not (arrays.group[block] or arrays.by_merit):
            continue
        by_value, slope = load(evaluation.by_value, (block,)), load(arrays.slope, (block,))
        part = (
            by_value
            * maximum(load(evaluation.error, (block,)), 1e-6)
            * slope
            / (slope * slope + 1e-30)
        )
        if arrays.group[block] < 2 and largest(maximum(part, 0.0 - part)) < _NEGLIGIBLE:
            continue
        model.active[count] = block
        store(model.before, (count,), join(load(evaluation.value, (block,)), by_value))
        count += 1
        terms, gain = range(arrays.first[block], arrays.first[block + 1]), real(1.0)
        if arrays.kind[block] == DENSITY:
            passed = real(0.0)
            for term in terms:
                own = load(evaluation.powers, (arrays.sample[term], 1))
                passed = passed + load(arrays.shares, (term, 1)) * own
            gain = (-1 / _LN_10) / passed
        for term in terms:
            at = arrays.sample[term]
            if model.column[at] < 0:
                model.column[at], columns = columns, columns + width
            r, share = load(evaluation.r, (at,)), load(arrays.shares, (term, 0))
            by_passed = load(arrays.shares, (term, 1)) * gain
            if len(arrays.back) and arrays.kind[block] != PHASE:
                share, by_passed = _through_plate(arrays, evaluation, at, share, by_passed)
            by_log = by_passed * load(evaluation.passed, (at,))
            if arrays.kind[block] == PHASE:
                k, rate = 2, _by_phase(r) * share
            else:
                k, rate = 0, conjugate(r) * (2.0 * share)
            store(model.pulls, (at, k), load(model.pulls, (at, k)) + by_value * share)
            store(model.pulls, (at, 1), load(model.pulls, (at, 1)) + by_value * by_log)
            store(model.rates, (term, 0), real(rate))
            store(model.rates, (term, 1), imag(rate))
            store(model.rates, (term, 2), 2.0 * by_log)
    model.sizes[0], model.sizes[1] = count, columns


@inline
def _through_plate(
    arrays: PointBlocks, evaluation: Evaluation, block: int, by_r: Lanes, by_t: Lanes
) -> tuple[Lanes, Lanes]:
    """Derivatives by the whole part's R and T, as derivatives by the front face's."""
    returned, passed, echoes = plate_terms(arrays, evaluation, block)
    alike, entering = load(arrays.back, (block, 1)), load(evaluation.passed, (block,))
    rising = echoes * echoes * (returned + real(alike) * norm(load(evaluation.r, (block,))))
    return (
        by_r * (1.0 + entering * entering * (real(alike) * echoes + returned * rising))
        + by_t * entering * passed * rising,
        (by_r * (2.0 * entering * returned) + by_t * (passed + imag(alike) * entering)) * echoes,
    )


@inline
def _by_phase(r: Lanes) -> Lanes:
    """-i / r"""
    return join(0.0 - imag(r), 0.0 - real(r)) * (1.0 / (norm(r) + 1e-12))


@inline
def _seed(evaluation: Evaluation, model: Quadratic, block: int) -> Lanes:
    """The merit changes by Re(this · dr)."""
    r = load(evaluation.r, (block,))
    by_power, by_phase = load(model.pulls, (block, 0)), load(model.pulls, (block, 2))
    return conjugate(r) * (2.0 * by_power) + _by_phase(r) * by_phase


@step
def gradient_of(
    arrays: PointBlocks, evaluation: Evaluation, model: Quadratic, rows: Ints, out: Floats
) -> None:
    """Per nanometre, by the chain rule from the air in. It needs no room for each layer."""
    _pull(arrays, evaluation, model)
    samples = arrays.samples
    for i in range(len(rows)):
        out[i] = 0.0
    for block in range(len(arrays.entering)):
        chain, by_log = _seed(evaluation, model, block), load(model.pulls, (block, 1))
        above = len(samples.lossy)
        for i in range(len(rows) if model.column[block] >= 0 else 0):
            f, rho = (
                load(samples.fresnel, (above, rows[i], block)),
                load(evaluation.rho, (i, block)),
            )
            inverse = 1.0 / (1.0 + f * rho)
            chain = (chain * (1.0 - f * f) * inverse - f * (2.0 * by_log)) * inverse
            change = (chain * rho + by_log) * load(samples.turns, (rows[i], block))
            out[i] -= 2 * np.pi * total(imag(change))
            chain, above = chain * load(evaluation.trip, (i, block)), rows[i]
    evaluation.scalars[WORK] += len(rows) * len(arrays.entering)


@step
def _sample_columns(
    arrays: PointBlocks, evaluation: Evaluation, model: Quadratic, rows: Ints, scale: Floats
) -> None:
    samples = arrays.samples
    for block in range(len(arrays.entering)):
        column = model.column[block]
        if column < 0:
            continue
        by_power, by_log = load(model.pulls, (block, 0)), load(model.pulls, (block, 1))
        seed, turned = (
            2.0 * _seed(evaluation, model, block),
            _by_phase(load(evaluation.r, (block,))),
        )
        turned = turned * turned * join(0.0, 0.0 - load(model.pulls, (block, 2)))
        chain, back, above = join(1.0, 0.0), join(0.0, 0.0), len(samples.lossy)
        for i in range(len(rows)):
            f, rho = (
                load(samples.fresnel, (above, rows[i], block)),
                load(evaluation.rho, (i, block)),
            )
            inverse = 1.0 / (1.0 + f * rho)
            through = (1.0 - f * f) * (inverse * inverse)
            chain, back = chain * through, back * through - f * inverse  # ∂r/∂ρ, and ∂ ln t/∂ρ
            turns = load(samples.turns, (rows[i], block)) * (2 * np.pi * scale[i])
            k, echo = join(0.0 - imag(turns), real(turns)), back * rho
            d, g = chain * (k * rho), k * (echo + 0.5)
            x = seed * g + conjugate(d) * (2.0 * by_power) + turned * d
            if arrays.transmits:
                inverse = conjugate(chain) * (2.0 * by_log / (norm(chain) + 1e-35))
                x = x + k * back * (echo + 1.0) * inverse
                store(model.right, (i, column + 2), real(g))
                store(model.left, (i, column + 2), real(g) * (4.0 * by_log))
            store(model.right, (i, column), real(d))
            store(model.right, (i, column + 1), imag(d))
            store(model.left, (i, column), real(x))
            store(model.left, (i, column + 1), 0.0 - imag(x))
            trip = load(evaluation.trip, (i, block))
            chain, back, above = chain * trip, back * trip, rows[i]


@step
def _point_columns(
    arrays: PointBlocks, evaluation: Evaluation, model: Quadratic, layers: int
) -> None:
    count, first = model.sizes[0], model.sizes[1]
    for i in range(layers):
        for group in range(len(model.by_group)):
            model.by_group[group, i] = 0.0
        part = real(0.0)
        for a in range(count):
            block, change = model.active[a], real(0.0)
            for term in range(arrays.first[block], arrays.first[block + 1]):
                column = model.column[arrays.sample[term]]
                change = change + load(model.rates, (term, 0)) * load(model.right, (i, column))
                change = change - load(model.rates, (term, 1)) * load(model.right, (i, column + 1))
                if arrays.transmits:
                    change = change + load(model.rates, (term, 2)) * load(
                        model.right, (i, column + 2)
                    )
            by_value, curvature = (
                load(evaluation.by_value, (block,)),
                load(evaluation.curvature, (block,)),
            )
            if arrays.kind[block] == DENSITY:
                curvature = curvature + by_value * _LN_10
            store(model.right, (i, first + a), change)
            store(model.left, (i, first + a), change * curvature)
            part = part + change * by_value
            if a + 1 == count or arrays.group[model.active[a + 1]] != arrays.group[block]:
                model.by_group[arrays.group[block], i], part = total(part), real(0.0)


@step
def _multiply(model: Quadratic, layers: int) -> None:
    """The upper triangle of left · rightᵀ, two rows by two at a time."""
    left, right, hessian = model.left, model.right, model.hessian
    for i in range(0, layers, 2):
        for j in range(i, layers, 2):
            s00 = s01 = s10 = s11 = real(0.0)
            for k in range(model.sizes[0] + model.sizes[1]):
                u0, u1 = load(left, (i, k)), load(left, (i + 1, k))
                v0, v1 = load(right, (j, k)), load(right, (j + 1, k))
                s00, s01, s10, s11 = s00 + u0 * v0, s01 + u0 * v1, s10 + u1 * v0, s11 + u1 * v1
            hessian[i, j], hessian[i, j + 1] = total(s00), total(s01)
            hessian[i + 1, j], hessian[i + 1, j + 1] = total(s10), total(s11)


@inline
def flattening(arrays: PointBlocks, evaluation: Evaluation) -> tuple[float, float]:
    """A norm is flat along its own gradient: the weights of those two rank-one parts."""
    aims = max(evaluation.scalars[AIM_POWER] - 2, 0.0)
    return aims, max(evaluation.scalars[USE_POWER] - 2, 0.0) / (
        arrays.penalty if arrays.by_merit else 1.0
    )


@step
def expand(
    arrays: PointBlocks, evaluation: Evaluation, model: Quadratic, rows: Ints, scale: Floats
) -> None:
    """Fill the gradient and the Hessian. `scale` is each layer's nanometres per radian."""
    layers, parts = len(rows), model.by_group
    _pull(arrays, evaluation, model)
    _sample_columns(arrays, evaluation, model, rows, scale)
    _point_columns(arrays, evaluation, model, layers)
    _multiply(model, layers)
    for i in range(layers):
        model.gradient[i] = 0.0
        for group in range(len(parts)):
            model.gradient[i] += parts[group, i]
    for group in range(2, len(parts)):
        weight = (evaluation.scalars[USE_POWER] - 1) / (evaluation.share[group] + 1e-30)
        for i in range(layers):
            for j in range(i, layers):
                model.hessian[i, j] += weight * parts[group, i] * parts[group, j]
    aims, uses = flattening(arrays, evaluation)
    for i in range(layers):
        by_aims, by_uses = aims * parts[0, i], uses * (model.gradient[i] - parts[0, i])
        for j in range(i, layers):
            flat = by_aims * parts[0, j] + by_uses * (model.gradient[j] - parts[0, j])
            model.hessian[j, i] = model.hessian[i, j] = model.hessian[i, j] - flat
    columns = model.sizes[0] + model.sizes[1]
    evaluation.scalars[WORK] += layers * (columns * (0.6 + layers / 120) + layers / 4)
