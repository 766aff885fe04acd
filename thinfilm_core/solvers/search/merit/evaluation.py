"""The value and the error of each point of a specification, in single precision.

This is `Goals` in blocks, with the same words: a point's value y is a sum of terms, each on one
sample. The points of a block are alike in their kind, their group and their number of terms.
A colour has hundreds of terms, so those go across the lanes. Its block has the point in its first
lane, and is padding elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.lanes import (
    WIDTH,
    Lanes,
    conjugate,
    imag,
    join,
    largest,
    load,
    maximum,
    norm,
    real,
    rint,
    sqrt,
    store,
    total,
)
from thinfilm_core.solvers.search.merit.forms import (
    DEGREES_PER_RADIAN,
    DELAY,
    DENSITY,
    RETARDANCE,
    colour_value,
    is_colour,
    is_power,
    size_and_sign_of_phase,
    small_phase,
)
from thinfilm_core.solvers.search.merit.whole_part import plate_powers
from thinfilm_core.solvers.search.reflection import Samples, layer_met, reflect_blocks, round_trip

AIMS, POINTWISE, FIRST_MEAN = range(3)  # as in `Goals`; a kernel cannot take them from there
# The entries of `Evaluation.scalars`.
(
    LOSS,  # the true loss: the merit or the worst use, penalised if both count
    LEAST_LOSS,  # what that can fall to, if the smooth loss is at its minimum
    WORK,  # done so far, in layers x blocks of `reflect`; it stands in for the clock
    AIM_POWER,  # p of the aims' norm; 0 if they do not count
    USE_POWER,  # p of the requirements' norm; likewise
    USE_WEIGHT,  # the factor on that norm's logarithm
    SCALARS,
) = range(7)
TINY = 1e-30  # keeps logarithms and quotients finite in single precision
_NO_DECAY = 1e-9  # turns
LN_10 = float(np.log(10))


class PointBlocks(NamedTuple):
    """`block` counts blocks of points, and `sample` blocks of samples."""

    entering: Singles  # [sample]: T over |t|²
    back: Singles  # [sample, 3], complex: see `whole_part`; empty without a plate
    kind: Ints  # [block]: see `forms`
    of_t: Ints  # [block]: 1 if a phase is that of t and not r, or a colour that of T and not R
    factor: Singles  # [block], complex: on an amplitude whose phase is taken; or LAB's scale
    group: Ints  # [block], rising
    first: Ints  # [block + 1]: its terms are those from first[block] up to first[block + 1]
    sample: Ints  # [term]
    reference: Ints  # [term]: the sample that a delay's phase is taken against
    shares: Singles  # [term, 2]: of the sample's R and T; of its phase and 0; or in a colour's U, V
    centre: Singles  # [block]; with z = slope (y - centre), the error is z where that is positive
    slope: Singles  # [block]
    below_zero: Singles  # [block]: and elsewhere this times z: -1 if two-sided, 1 in a mean, or 0
    not_smooth: Singles  # [block]: 1 where z can change sign, so that the error has a corner
    weight: Singles  # [block]: in its group's norm; 0 in the lanes that only pad a block
    transmits: bool  # whether any term needs T, or the phase of t
    needs_t: bool  # whether any needs that phase
    first_from_back: int  # the samples from this one on are light from the back


class Evaluation(NamedTuple):
    """All that is known of the design last evaluated. `norms` fills it from `by_value` on."""

    rho: Singles  # [layer + 1, sample], complex: as `reflect_blocks` leaves it
    trip: Singles  # [layer, sample], complex: likewise
    r: Singles  # [sample], complex
    t: Singles  # [sample], complex: a number of size 1 with the phase of t
    front_t: Singles  # [sample]: T of the coated face
    powers: Singles  # [sample, 2]: R and T of the whole part
    value: Singles  # [block]: y
    by_sums: Singles  # [block, 2]: y's derivative by the sum of its terms; for a colour, by U and V
    error: Singles  # [block]
    by_value: Singles  # [block]: the smooth loss's derivative by y
    curvature: Singles  # [block]: its second derivative, without the parts that join two points
    mean_use: Floats  # [group]: of a requirement on a mean
    mean_part: Floats  # [group]: its part in the smooth loss, as the derivative by its log
    scalars: Floats  # [SCALARS]


@inline
def _transmit(
    points: PointBlocks, samples: Samples, evaluation: Evaluation, films: Ints, thickness: Floats
) -> None:
    """`front_t`, as a product over the interfaces. Unlike 1 - R, it is precise however dark."""
    fresnel, front_t, outside = samples.fresnel, evaluation.front_t, len(samples.lossy)
    for sample in range(len(points.entering)):
        from_back = sample >= points.first_from_back
        last = films[layer_met(len(films) - 1, len(films), from_back)]
        passed = load(points.entering, (sample,)) * norm(
            1.0 + load(fresnel, (last, outside, sample))
        )
        above, decay = outside, real(0.0)
        for i in range(len(films)):
            layer = layer_met(i, len(films), from_back)
            here = films[layer]
            f, rho = load(fresnel, (above, here, sample)), load(evaluation.rho, (i, sample))
            passed = passed * (norm(1.0 + f) / norm(1.0 + f * rho))
            decay = decay + imag(load(samples.turns, (here, sample))) * thickness[layer]
            above = here
        if largest(decay) > _NO_DECAY:  # lanes have no exp, so it is taken one by one
            store(front_t, (sample,), decay)
            for lane in range(WIDTH):
                front_t[sample, lane] = math.exp(-2 * np.pi * front_t[sample, lane])
            passed = passed * load(front_t, (sample,))
        store(front_t, (sample,), maximum(passed, TINY))


@inline
def _phase_of_t(
    points: PointBlocks, samples: Samples, evaluation: Evaluation, films: Ints, thickness: Floats
) -> None:
    """`t`, as the same product: (1 + f) / (1 + fρ) at each interface, and exp(iδ) in each layer."""
    fresnel, outside = samples.fresnel, len(samples.lossy)
    for sample in range(len(points.entering)):
        t, turns, above = join(1.0, 0.0), real(0.0), outside
        for i in range(len(films) + 1):
            here = outside
            if i < len(films):
                layer = layer_met(i, len(films), sample >= points.first_from_back)
                here = films[layer]
                one_way = real(load(samples.turns, (here, sample))) * (thickness[layer] / 2)
                turns = turns + (one_way - rint(one_way))
            f, rho = load(fresnel, (above, here, sample)), load(evaluation.rho, (i, sample))
            t = t * (1.0 + f) * conjugate(1.0 + f * rho)
            t, above = t * (1.0 / sqrt(norm(t) + TINY)), here
        store(evaluation.t, (sample,), t * round_trip(join(turns, 0.0), 1.0, 0))


@inline
def _powers(points: PointBlocks, evaluation: Evaluation) -> None:
    for sample in range(len(points.entering)):
        reflected = norm(load(evaluation.r, (sample,)))
        transmitted = load(evaluation.front_t, (sample,))
        if len(points.back):
            reflected, transmitted = plate_powers(
                points.back, sample, sample >= points.first_from_back, reflected, transmitted
            )
            transmitted = maximum(transmitted, TINY)
        store(evaluation.powers, (sample,), join(reflected, transmitted))


@inline
def signed_error(points: PointBlocks, evaluation: Evaluation, block: int) -> Lanes:
    offset = load(evaluation.value, (block,)) - load(points.centre, (block,))
    return offset * load(points.slope, (block,))


@inline
def _power(points: PointBlocks, evaluation: Evaluation, block: int) -> Lanes:
    y = real(0.0)
    for term in range(points.first[block], points.first[block + 1]):
        share, own = load(points.shares, (term,)), load(evaluation.powers, (points.sample[term],))
        y = y + real(share) * real(own) + imag(share) * imag(own)
    return y


@inline
def _phase_or_delay(points: PointBlocks, evaluation: Evaluation, block: int) -> tuple[Lanes, Lanes]:
    """y and `by_sums`. The y of a phase is how far it is from the row's value."""
    amplitude = evaluation.t if points.of_t[block] else evaluation.r
    kind, first = points.kind[block], points.first[block]
    if kind == DELAY:
        y = real(0.0)
        for term in range(first, points.first[block + 1]):
            own = load(amplitude, (points.sample[term],))
            turned = own * conjugate(load(amplitude, (points.reference[term],)))
            y = y + load(points.shares, (term, 0)) * small_phase(turned)
        return y, join(1.0, 0.0)
    z = load(amplitude, (points.sample[first],)) * load(points.factor, (block,))
    if kind == RETARDANCE:  # its terms are p and then s
        z = z * conjugate(load(amplitude, (points.sample[first + 1],)))
    size, sign = size_and_sign_of_phase(z)
    if kind == RETARDANCE:
        return size, join(sign * DEGREES_PER_RADIAN, 0.0)
    return size * sign, join(DEGREES_PER_RADIAN, 0.0)


@inline
def _colour(points: PointBlocks, evaluation: Evaluation, block: int) -> tuple[Lanes, Lanes]:
    """y and `by_sums`, the same in every lane."""
    sums = join(0.0, 0.0)
    for term in range(points.first[block], points.first[block + 1]):
        power = load(evaluation.powers, (points.sample[term], points.of_t[block]))
        sums = sums + load(points.shares, (term,)) * power
    u, v = np.float64(total(real(sums))), np.float64(total(imag(sums)))
    y, by_u, by_v = colour_value(points.kind[block], points.factor[block, 0, 0], u, v)
    return real(y), join(by_u, by_v)


@inline
def _values_and_errors(points: PointBlocks, evaluation: Evaluation) -> None:
    value = evaluation.value
    for block in range(len(points.kind)):
        kind = points.kind[block]
        if is_power(kind):
            y, by_sums = _power(points, evaluation, block), join(1.0, 0.0)
        elif is_colour(kind):
            y, by_sums = _colour(points, evaluation, block)
        else:
            y, by_sums = _phase_or_delay(points, evaluation, block)
        store(value, (block,), y)
        if kind == DENSITY:
            by_sums = join((-1 / LN_10) / y, 0.0)
            for lane in range(WIDTH):
                value[block, lane] = -math.log10(value[block, lane])
        store(evaluation.by_sums, (block,), by_sums)
        z = signed_error(points, evaluation, block)
        store(evaluation.error, (block,), maximum(z, z * load(points.below_zero, (block,))))


@step
def evaluate_points(
    points: PointBlocks, samples: Samples, evaluation: Evaluation, films: Ints, thickness: Floats
) -> None:
    """Fill `evaluation` as far as the errors."""
    rho, outside, first = evaluation.rho, len(samples.lossy), 0
    while first < len(points.entering):  # once for each side that is lit
        from_back = first >= points.first_from_back
        end = len(points.entering) if from_back else points.first_from_back
        reflect_blocks(samples, films, thickness, rho, evaluation.trip, first, end, from_back)
        for sample in range(first, end):
            f = load(samples.fresnel, (outside, films[layer_met(0, len(films), from_back)], sample))
            inner = load(rho, (0, sample))
            store(evaluation.r, (sample,), (f + inner) / (1.0 + f * inner))
        first = end
    if points.transmits:
        _transmit(points, samples, evaluation, films, thickness)
    if points.needs_t:
        _phase_of_t(points, samples, evaluation, films, thickness)
    _powers(points, evaluation)
    _values_and_errors(points, evaluation)
    # The values and their norms cost about as much as four more layers.
    evaluation.scalars[WORK] += (len(films) + 4) * len(points.entering) + 8
