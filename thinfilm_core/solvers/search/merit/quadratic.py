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
    total,
)
from thinfilm_core.solvers.search.merit.evaluation import (
    AIM_POWER,
    AIMS,
    FIRST_MEAN,
    TINY,
    USE_POWER,
    Evaluation,
    PointBlocks,
)
from thinfilm_core.solvers.search.merit.forms import is_colour, is_of_phase, is_power
from thinfilm_core.solvers.search.merit.whole_part import through_plate

ACTIVE_BLOCKS, SAMPLE_COLUMNS = range(2)  # the entries of `Quadratic.counts`
BY_R, BY_LOG_T, BY_PHASE, BY_T_PHASE = range(4)  # the last axis of `Quadratic.by_sample`
REAL_D, IMAG_D, REAL_G, IMAG_G = range(4)  # a sample's columns; G only if T or t counts
BY_D, BY_G = range(2)  # in `Quadratic.term_factors`
UNUSED = -1
_NEGLIGIBLE = 1e-6  # a point's part in the smooth loss; at a high power, that is most of them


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
    by_sample: Singles  # [sample, 4]: the loss's derivatives by its R, ln T and two phases
    term_factors: Singles  # [term, 2], complex: its part of ∂y/∂d is Re(these times D and G)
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
def by_log_amplitude(model: Quadratic, sample: int) -> Lanes:
    """Through T and the phase of t, the loss changes by 2 Re(this · d ln t)."""
    by_phase = load(model.by_sample, (sample, BY_T_PHASE))
    return join(load(model.by_sample, (sample, BY_LOG_T)), -0.5 * by_phase)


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
    by_sums, of_t = load(evaluation.by_sums, (block,)), np.float32(points.of_t[block])
    if is_colour(kind):
        by_value = real(total(by_value))
    for term in range(points.first[block], points.first[block + 1]):
        sample, share = points.sample[term], load(points.shares, (term,))
        r, t1 = load(evaluation.r, (sample,)), load(evaluation.front_t, (sample,))
        # y's derivatives by the sample's R and T, or by the phases of its r and t
        by_r, by_t = real(share) * real(by_sums), imag(share) * real(by_sums)
        if not is_power(kind):
            own = by_r + imag(share) * imag(by_sums)
            by_r, by_t = own * (1.0 - of_t), own * of_t
        if is_of_phase(kind):
            entries = BY_PHASE, BY_T_PHASE
            by_d, by_g = phase_factor(r) * by_r, join(0.0, 0.0 - by_t)
        else:
            if len(points.back):
                from_back = sample >= points.first_from_back
                by_r, by_t = through_plate(points.back, sample, from_back, norm(r), t1, by_r, by_t)
            entries, by_t = (BY_R, BY_LOG_T), by_t * t1
            by_d, by_g = conjugate(r) * (2.0 * by_r), join(2.0 * by_t, 0.0)
        for at, part in (((sample, entries[0]), by_r), ((sample, entries[1]), by_t)):
            store(model.by_sample, at, load(model.by_sample, at) + by_value * part)
        store(model.term_factors, (term, BY_D), by_d)
        store(model.term_factors, (term, BY_G), by_g)


@inline
def _columns_per_sample(points: PointBlocks) -> int:
    return 2 + points.transmits + points.needs_t


@step
def back_to_samples(points: PointBlocks, evaluation: Evaluation, model: Quadratic) -> None:
    """Find the active blocks, give their samples columns, and fill `by_sample`."""
    for sample in range(len(points.entering)):
        model.column[sample] = UNUSED
        for entry in range(4):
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
                columns += _columns_per_sample(points)
        _add_terms(points, evaluation, model, block)
    model.counts[ACTIVE_BLOCKS], model.counts[SAMPLE_COLUMNS] = active, columns
