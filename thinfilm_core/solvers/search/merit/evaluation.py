"""The value and the error of each point of a specification, in single precision.

This is `Goals` in blocks, with the same words: a point's value y is a sum of terms, each on one
sample. The points of a block are alike in their kind, their group and their number of terms.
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
    sqrt,
    store,
)
from thinfilm_core.solvers.search.reflection import Samples, reflect

LINEAR, DENSITY, DELAY = range(3)  # the kinds of y: see specification/quantities.py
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
_LEAST_ESCAPE = 1e-6  # of the light that is trapped between a plate's faces


class PointBlocks(NamedTuple):
    """`block` counts blocks of points, and `sample` blocks of samples."""

    entering: Singles  # [sample]: the real part of the substrate's admittance
    back: Singles  # [sample, 2], complex: see `plate_terms`; empty without a plate
    kind: Ints  # [block]
    group: Ints  # [block], rising
    first: Ints  # [block + 1]: its terms are those from first[block] up to first[block + 1]
    sample: Ints  # [term]
    reference: Ints  # [term]: the sample that a delay's phase is taken against
    shares: Singles  # [term, 2]: of the sample's R and T; for a delay, of its phase and 0
    centre: Singles  # [block]; with z = slope (y - centre), the error is z where that is positive
    slope: Singles  # [block]
    below_zero: Singles  # [block]: and elsewhere this times z: -1 if two-sided, 1 in a mean, or 0
    not_smooth: Singles  # [block]: 1 where z can change sign, so that the error has a corner
    weight: Singles  # [block]: in its group's norm; 0 in the lanes that only pad a block
    transmits: bool  # whether any term needs T


class Evaluation(NamedTuple):
    """All that is known of the design last evaluated. `norms` fills it from `by_value` on."""

    rho: Singles  # [layer + 1, sample], complex: as `reflect` leaves it
    trip: Singles  # [layer, sample], complex: likewise
    r: Singles  # [sample], complex
    front_t: Singles  # [sample]: T of the coated face
    powers: Singles  # [sample, 2]: R and T of the whole part
    value: Singles  # [block]: y
    error: Singles  # [block]
    by_value: Singles  # [block]: the smooth loss's derivative by y
    curvature: Singles  # [block]: its second derivative, without the parts that join two points
    mean_use: Floats  # [group]: of a requirement on a mean
    mean_part: Floats  # [group]: its part in the smooth loss, as the derivative by its log
    scalars: Floats  # [SCALARS]


@inline
def _phase(z: Lanes) -> Lanes:
    """By halving the angle three times, and then the series of arctan."""
    t = imag(z) / (sqrt(norm(z)) + real(z) + 1e-12)
    for _ in range(2):
        t = t / (1.0 + sqrt(1.0 + t * t))
    u = t * t
    return 8.0 * t * (1.0 + u * (-1 / 3 + u * (1 / 5 + u * (-1 / 7 + u * (1 / 9)))))


@inline
def _transmit(
    points: PointBlocks, samples: Samples, evaluation: Evaluation, films: Ints, thickness: Floats
) -> None:
    """`front_t`, as a product over the interfaces. Unlike 1 - R, it is precise however dark."""
    fresnel, front_t, outside = samples.fresnel, evaluation.front_t, len(samples.lossy)
    for sample in range(len(points.entering)):
        into_substrate = 1.0 + load(fresnel, (films[-1], outside, sample))
        passed = load(points.entering, (sample,)) * norm(into_substrate)
        above, decay = outside, real(0.0)
        for i in range(len(films)):
            f, rho = load(fresnel, (above, films[i], sample)), load(evaluation.rho, (i, sample))
            passed = passed * (norm(1.0 + f) / norm(1.0 + f * rho))
            decay = decay + imag(load(samples.turns, (films[i], sample))) * thickness[i]
            above = films[i]
        if largest(decay) > _NO_DECAY:  # lanes have no exp, so it is taken one by one
            store(front_t, (sample,), decay)
            for lane in range(WIDTH):
                front_t[sample, lane] = math.exp(-2 * np.pi * front_t[sample, lane])
            passed = passed * load(front_t, (sample,))
        store(front_t, (sample,), maximum(passed, TINY))


@inline
def plate_terms(
    points: PointBlocks, evaluation: Evaluation, sample: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Of the light that enters a plate, the shares that its back returns and passes; and the gain
    of all round trips. See docs/methods.md ("The whole part").

    `points.back` holds pairs (returned, passed) as complex numbers: first for a back with a coating
    of its own, then the factors on the front's R and T for one that is coated alike. The front is
    taken to reflect alike from both sides, which is exact unless its films absorb.
    """
    own, alike = load(points.back, (sample, 0)), load(points.back, (sample, 1))
    front_r = norm(load(evaluation.r, (sample,)))
    returned = real(own) + real(alike) * front_r
    passed = imag(own) + imag(alike) * load(evaluation.front_t, (sample,))
    return returned, passed, 1.0 / maximum(1.0 - front_r * returned, _LEAST_ESCAPE)


@inline
def _powers(points: PointBlocks, evaluation: Evaluation) -> None:
    for sample in range(len(points.entering)):
        reflected = norm(load(evaluation.r, (sample,)))
        transmitted = load(evaluation.front_t, (sample,))
        if len(points.back):
            returned, passed, gain = plate_terms(points, evaluation, sample)
            reflected = reflected + transmitted * transmitted * returned * gain
            transmitted = maximum(transmitted * passed * gain, TINY)
        store(evaluation.powers, (sample,), join(reflected, transmitted))


@inline
def signed_error(points: PointBlocks, evaluation: Evaluation, block: int) -> Lanes:
    offset = load(evaluation.value, (block,)) - load(points.centre, (block,))
    return offset * load(points.slope, (block,))


@inline
def _values_and_errors(points: PointBlocks, evaluation: Evaluation) -> None:
    r, value = evaluation.r, evaluation.value
    for block in range(len(points.kind)):
        y = real(0.0)
        for term in range(points.first[block], points.first[block + 1]):
            sample, share = points.sample[term], load(points.shares, (term,))
            if points.kind[block] == DELAY:
                turned = load(r, (sample,)) * conjugate(load(r, (points.reference[term],)))
                y = y + real(share) * _phase(turned)
            else:
                powers = load(evaluation.powers, (sample,))
                y = y + real(share) * real(powers) + imag(share) * imag(powers)
        store(value, (block,), y)
        if points.kind[block] == DENSITY:
            for lane in range(WIDTH):
                value[block, lane] = -math.log10(value[block, lane])
        z = signed_error(points, evaluation, block)
        store(evaluation.error, (block,), maximum(z, z * load(points.below_zero, (block,))))


@step
def evaluate_points(
    points: PointBlocks, samples: Samples, evaluation: Evaluation, films: Ints, thickness: Floats
) -> None:
    """Fill `evaluation` as far as the errors."""
    reflect(samples, films, thickness, evaluation.rho, evaluation.trip)
    for sample in range(len(points.entering)):
        f = load(samples.fresnel, (len(samples.lossy), films[0], sample))
        rho = load(evaluation.rho, (0, sample))
        store(evaluation.r, (sample,), (f + rho) / (1.0 + f * rho))
    if points.transmits:
        _transmit(points, samples, evaluation, films, thickness)
    _powers(points, evaluation)
    _values_and_errors(points, evaluation)
    # The values and their norms cost about as much as four more layers.
    evaluation.scalars[WORK] += (len(films) + 4) * len(points.entering) + 8
