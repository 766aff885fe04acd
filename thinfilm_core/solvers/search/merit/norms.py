"""A specification's merit in single precision, as one smooth function to minimise.

With M the aims' weighted p-norm and U the p-norm of the requirements' uses, it is log M while there
are only aims, log U while only the requirements count, and log M + μ log ‖(1, U)‖ for both. As p
grows, the norms become the worst point, and the last term a penalty at a use of 1.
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
    total,
)
from thinfilm_core.solvers.search.reflection import Samples, reflect

POWER, DENSITY, PHASE = range(3)  # what a block of points measures
SMOOTH, LOSS, LEAST_LOSS, WORK, AIM_POWER, USE_POWER = range(
    6
)  # the entries of `Evaluation.scalars`
_WALL_SHARPNESS = 8.0  # the requirements' p over the aims', when both count
_LEAST = 1e-9


class PointBlocks(NamedTuple):
    """Points in blocks of sixteen, each block a sum of terms on blocks of samples."""

    samples: Samples
    entering: Singles  # [sample block]: the real part of the substrate's admittance
    back: Singles  # [sample block, 2], complex: see `plate_terms`; empty without a plate
    kind: Ints  # [block]
    group: Ints  # [block], rising: 0 for aims, 1 for pointwise requirements, then one for each mean
    first: Ints  # [block + 1]: its terms
    sample: Ints  # [term]
    reference: Ints  # [term]: the sample block that a phase is taken against
    shares: Singles  # [term, 2]: of R or of the phase, and of T
    centre: Singles  # [block]
    slope: Singles
    mirror: Singles  # with z = slope (y - centre), the error is max(z, mirror z)
    not_smooth: Singles  # 1 where z can change sign
    weight: Singles
    transmits: bool  # whether any term needs T
    by_merit: bool  # whether the aims count
    merit_power: float  # 1 for the mean, 2 for the rms, 0 for the worst
    penalty: float  # μ
    slack: float  # how far over 1 a use may be, and still be mended by the finish


class Evaluation(NamedTuple):
    """What `measure` leaves behind."""

    rho: Singles  # [layer + 1, sample block], complex
    trip: Singles  # [layer, sample block], complex
    r: Singles  # [sample block], complex
    passed: Singles  # [sample block]: T of the front face
    powers: Singles  # [sample block, 2]: R and T of the whole part
    value: Singles  # [block]: y
    error: Singles
    by_value: Singles  # the smooth merit's derivative by y
    curvature: Singles  # and its second derivative, less a rank-one part
    share: Floats  # [group]: a mean requirement's use, then its part in the smooth merit
    scalars: Floats


@inline
def _phase(z: Lanes) -> Lanes:
    """By halving the angle three times, and a series."""
    t = imag(z) / (sqrt(norm(z)) + real(z) + 1e-12)
    for _ in range(2):
        t = t / (1.0 + sqrt(1.0 + t * t))
    u = t * t
    return 8.0 * t * (1.0 + u * (-1 / 3 + u * (1 / 5 + u * (-1 / 7 + u * (1 / 9)))))


@step
def _respond(arrays: PointBlocks, evaluation: Evaluation, rows: Ints, thickness: Floats) -> None:
    """r at every sample, and T as a product, which keeps its precision however dark it is."""
    samples, air = arrays.samples, len(arrays.samples.lossy)
    reflect(samples, rows, thickness, evaluation.rho, evaluation.trip)
    for block in range(len(samples.base)):
        f, inner = load(samples.fresnel, (air, rows[0], block)), load(evaluation.rho, (0, block))
        store(evaluation.r, (block,), (f + inner) / (1.0 + f * inner))
        if not arrays.transmits:
            continue
        passed = load(arrays.entering, (block,)) * norm(
            1.0 + load(samples.fresnel, (rows[-1], air, block))
        )
        above, decay = air, real(0.0)
        for i in range(len(rows)):
            f, inner = (
                load(samples.fresnel, (above, rows[i], block)),
                load(evaluation.rho, (i, block)),
            )
            passed = passed * (norm(1.0 + f) / norm(1.0 + f * inner))
            decay = decay + imag(load(samples.turns, (rows[i], block))) * thickness[i]
            above = rows[i]
        store(evaluation.passed, (block,), decay)
        absorbs = largest(decay) > 1e-9
        for lane in range(WIDTH if absorbs else 0):
            evaluation.passed[block, lane] = math.exp(-2 * np.pi * evaluation.passed[block, lane])
        kept = load(evaluation.passed, (block,)) if absorbs else real(1.0)
        store(evaluation.passed, (block,), maximum(passed * kept, 1e-30))


@inline
def plate_terms(
    arrays: PointBlocks, evaluation: Evaluation, block: int
) -> tuple[Lanes, Lanes, Lanes]:
    """What the back face returns and passes of the light that enters, and the gain of the echoes.

    Each is a fixed part, plus a share of the front's R or T if the back is coated alike. The front
    is taken to reflect alike from both sides, which is exact unless its films absorb.
    """
    fixed, alike = load(arrays.back, (block, 0)), load(arrays.back, (block, 1))
    front = norm(load(evaluation.r, (block,)))
    returned = real(fixed) + real(alike) * front
    passed = imag(fixed) + imag(alike) * load(evaluation.passed, (block,))
    return returned, passed, 1.0 / maximum(1.0 - front * returned, 1e-6)


@step
def _values(arrays: PointBlocks, evaluation: Evaluation) -> None:
    for block in range(len(arrays.entering)):
        reflected, entering = norm(load(evaluation.r, (block,))), load(evaluation.passed, (block,))
        if len(arrays.back):
            returned, passed, echoes = plate_terms(arrays, evaluation, block)
            reflected = reflected + entering * entering * returned * echoes
            entering = maximum(entering * passed * echoes, 1e-30)
        store(evaluation.powers, (block,), join(reflected, entering))
    for block in range(len(arrays.kind)):
        y = real(0.0)
        for term in range(arrays.first[block], arrays.first[block + 1]):
            r, share = load(evaluation.r, (arrays.sample[term],)), load(arrays.shares, (term,))
            if arrays.kind[block] == PHASE:
                y = y + real(share) * _phase(
                    r * conjugate(load(evaluation.r, (arrays.reference[term],)))
                )
            else:
                powers = load(evaluation.powers, (arrays.sample[term],))
                y = y + real(share) * real(powers) + imag(share) * imag(powers)
        store(evaluation.value, (block,), y)
        for lane in range(WIDTH if arrays.kind[block] == DENSITY else 0):
            evaluation.value[block, lane] = -math.log10(evaluation.value[block, lane])
        z = (load(evaluation.value, (block,)) - load(arrays.centre, (block,))) * load(
            arrays.slope, (block,)
        )
        store(evaluation.error, (block,), maximum(z, z * load(arrays.mirror, (block,))))


@inline
def _raised(x: Lanes, power: float) -> Lanes:
    """x^(power - 2), for a power of two; small enough values only stay small."""
    result = real(1.0)
    while power > 2:
        x = maximum(x * x, 1e-12)
        result, power = maximum(result * x, 1e-12), power / 2
    return result


@step
def _norm(
    arrays: PointBlocks, evaluation: Evaluation, aims: np.bool_, power: float
) -> tuple[float, float, float]:
    """The aims' or the requirements' worst error, its p-norm, and the least it can become.

    The last holds at a minimum of the norm, where the norm's weights are dual variables.
    """
    top, tops = 0.0, real(0.0)
    for group in range(0 if aims else 2, 0 if aims else len(evaluation.share)):
        evaluation.share[group] = 0.0
    for block in range(len(arrays.kind)):
        group, error = arrays.group[block], load(evaluation.error, (block,))
        if group == (0 if aims else 1):
            tops = maximum(error, tops)
        elif group > 1 and not aims:
            evaluation.share[group] += total(error * load(arrays.weight, (block,)))
    for group in range(2, 2 if aims else len(evaluation.share)):
        top = max(top, evaluation.share[group])
    top = max(top, largest(tops), _LEAST)
    penalised = arrays.by_merit and not aims
    unit = max(top, 1.0) if penalised else top
    lower = whole = real(0.0)
    for block in range(len(arrays.kind)):
        if arrays.group[block] == (0 if aims else 1):
            x, curvature = (
                load(evaluation.error, (block,)) * (1 / unit),
                load(arrays.weight, (block,)),
            )
            curvature = curvature * _raised(x, power)
            by_value = curvature * x if power > 1 else curvature
            store(evaluation.by_value, (block,), by_value)
            store(evaluation.curvature, (block,), curvature)
            lower, whole = lower + by_value, whole + by_value * x
    below, above = float(total(lower)) + 1e-30, float(total(whole)) + 1e-30
    for group in range(2, 2 if aims else len(evaluation.share)):
        x = max(evaluation.share[group], _LEAST) / unit
        below, above = below + x ** (power - 1), above + x**power
    least_loss = unit * above / below
    above += unit**-power if penalised else 0.0
    scale = (arrays.penalty if penalised else 1.0) / (unit * above)
    for block in range(len(arrays.kind)):
        group = arrays.group[block]
        if (group == 0) != aims:
            continue
        error, slope = load(evaluation.error, (block,)), load(arrays.slope, (block,))
        z = (load(evaluation.value, (block,)) - load(arrays.centre, (block,))) * slope
        by_value, curvature = (
            load(evaluation.by_value, (block,)),
            load(evaluation.curvature, (block,)) * ((power - 1) / unit),
        )
        size = maximum(error, 1e-30)
        if group > 1:
            pull = (max(evaluation.share[group], _LEAST) / unit) ** (power - 1)
            by_value, curvature, z, size = (
                load(arrays.weight, (block,)) * pull,
                real(0.0),
                real(1.0),
                real(1.0),
            )
        elif power == 1:  # a kink is rounded off, as in reweighted least squares
            not_smooth = load(arrays.not_smooth, (block,))
            size = maximum(size, not_smooth * (0.02 * unit * above))
            curvature = by_value * not_smooth / size
        sign = maximum(z / size, -1.0)
        store(evaluation.by_value, (block,), by_value * sign * slope * scale)
        store(evaluation.curvature, (block,), curvature * slope * slope * scale)
    for group in range(2, 2 if aims else len(evaluation.share)):
        evaluation.share[group] = (
            (max(evaluation.share[group], _LEAST) / unit) ** power * scale * unit
        )
    return top, max(unit * above ** (1 / power), _LEAST), least_loss


@step
def measure(
    arrays: PointBlocks, evaluation: Evaluation, rows: Ints, thickness: Floats, power: float
) -> float:
    """The smooth merit. `scalars` also gets the true loss, and a least_loss of what it can become."""
    _respond(arrays, evaluation, rows, thickness)
    _values(arrays, evaluation)
    scalars, smooth, loss, least_loss = evaluation.scalars, 0.0, 1.0, 1.0
    scalars[WORK] += (len(rows) + 4) * len(arrays.entering) + 8
    if arrays.by_merit:
        scalars[AIM_POWER] = arrays.merit_power or power
        loss, size, least_loss = _norm(arrays, evaluation, np.True_, scalars[AIM_POWER])
        smooth = math.log(size)
        loss, least_loss = (size, size) if arrays.merit_power else (loss, least_loss)
    if arrays.group[-1]:
        scalars[USE_POWER] = power * _WALL_SHARPNESS if arrays.by_merit else power
        top, size, least = _norm(arrays, evaluation, np.False_, scalars[USE_POWER])
        if arrays.by_merit:
            smooth += arrays.penalty * math.log(size)
            loss *= min(max(top, 1.0) ** arrays.penalty, 1e30) * (
                2 if top > 1 + arrays.slack else 1
            )
            least_loss *= min(max(least, 1.0) ** arrays.penalty, 1e30) * math.exp(
                -8 / scalars[USE_POWER]
            )
        else:
            smooth, loss, least_loss = math.log(size), top, least
    scalars[SMOOTH], scalars[LOSS], scalars[LEAST_LOSS] = smooth, loss, least_loss
    return smooth
