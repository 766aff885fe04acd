"""The quadratic model's arrays, and the chain rule's first half: from the loss to the samples.

`derivatives` goes on from there to the layers, and defines D and G.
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
)
from thinfilm_core.solvers.search.merit.evaluation import (
    AIM_POWER,
    AIMS,
    DELAY,
    DENSITY,
    FIRST_MEAN,
    TINY,
    USE_POWER,
    Evaluation,
    PointBlocks,
    plate_terms,
)

ACTIVE_BLOCKS, SAMPLE_COLUMNS = range(2)  # the entries of `Quadratic.counts`
BY_R, BY_LOG_T, BY_PHASE = range(3)  # the last axis of `Quadratic.by_sample`
REAL_D, IMAG_D, REAL_G = range(3)  # a sample's columns in `right`; the last only if T counts
UNUSED = -1
_NEGLIGIBLE = 1e-6  # a point's part in the smooth loss; at a high power, that is most of them
LN_10 = float(np.log(10))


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
    column: Ints  # [sample]: its first column, or `UNUSED` if no active point has a term on it
    by_sample: Singles  # [sample, 3]: the loss's derivatives by its R, ln T and phase
    term_factors: Singles  # [term, 3]: ∂y/∂d is these times its sample's columns in `right`
    at_centre: Singles  # [active, 2]: y and `by_value`, where the model was made
    left: Singles  # [layer, column]
    right: Singles  # [layer, column]; a block of points has ∂y/∂d here


@inline
def phase_factor(r: Lanes) -> Lanes:
    """-i / r: the phase of r changes by Re(this · dr)."""
    return join(0.0 - imag(r), 0.0 - real(r)) * (1.0 / (norm(r) + 1e-12))


@inline
def by_amplitude(evaluation: Evaluation, model: Quadratic, sample: int) -> Lanes:
    """Through R and the phase, the loss changes by Re(this · dr)."""
    r, by_r = load(evaluation.r, (sample,)), load(model.by_sample, (sample, BY_R))
    by_phase = load(model.by_sample, (sample, BY_PHASE))
    return conjugate(r) * (2.0 * by_r) + phase_factor(r) * by_phase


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
        by_sum = (-1 / LN_10) / power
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
            entry, by_d = BY_PHASE, phase_factor(r) * by_r
        else:
            entry, by_d = BY_R, conjugate(r) * (2.0 * by_r)
        for at, part in (((sample, entry), by_r), ((sample, np.int64(BY_LOG_T)), by_log_t)):
            store(model.by_sample, at, load(model.by_sample, at) + by_value * part)
        store(model.term_factors, (term, REAL_D), real(by_d))
        store(model.term_factors, (term, IMAG_D), 0.0 - imag(by_d))
        store(model.term_factors, (term, REAL_G), 2.0 * by_log_t)


@step
def back_to_samples(points: PointBlocks, evaluation: Evaluation, model: Quadratic) -> None:
    """Find the active blocks, give their samples columns, and fill `by_sample`."""
    for sample in range(len(points.entering)):
        model.column[sample] = UNUSED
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
            if model.column[points.sample[term]] == UNUSED:
                model.column[points.sample[term]] = columns
                columns += 3 if points.transmits else 2
        _add_terms(points, evaluation, model, block)
    model.counts[ACTIVE_BLOCKS], model.counts[SAMPLE_COLUMNS] = active, columns
