"""A specification's merit in single precision, as one smooth function to minimise.

With M the aims' weighted p-norm and U the p-norm of the requirements' uses, it is log M while there
are only aims, log U while only the requirements count, and log M + μ log ‖(1, U)‖ for both. As p
grows, the norms become the worst point, and the last term a wall at a use of 1.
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
SMOOTH, LOSS, HOPE, SPENT, AIM_POWER, USE_POWER = range(6)  # the entries of `Reading.figures`
_WALL_SHARPNESS = 8.0  # the requirements' p over the aims', when both count
_LEAST = 1e-9


class Landscape(NamedTuple):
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
    kinked: Singles  # 1 where z can change sign
    weight: Singles
    transmits: bool  # whether any term needs T
    by_merit: bool  # whether the aims count
    merit_power: float  # 1 for the mean, 2 for the rms, 0 for the worst
    wall: float  # μ
    slack: float  # how far over 1 a use may be, and still be mended by the finish


class Reading(NamedTuple):
    """What `measure` leaves behind."""

    rho: Singles  # [layer + 1, sample block], complex
    trip: Singles  # [layer, sample block], complex
    r: Singles  # [sample block], complex
    passed: Singles  # [sample block]: T of the front face
    powers: Singles  # [sample block, 2]: R and T of the whole part
    value: Singles  # [block]: y
    error: Singles
    force: Singles  # the smooth merit's derivative by y
    bend: Singles  # and its second derivative, less a rank-one part
    share: Floats  # [group]: a mean requirement's use, then its part in the smooth merit
    figures: Floats


@inline
def _phase(z: Lanes) -> Lanes:
    """By halving the angle three times, and a series."""
    t = imag(z) / (sqrt(norm(z)) + real(z) + 1e-12)
    for _ in range(2):
        t = t / (1.0 + sqrt(1.0 + t * t))
    u = t * t
    return 8.0 * t * (1.0 + u * (-1 / 3 + u * (1 / 5 + u * (-1 / 7 + u * (1 / 9)))))


@step
def _respond(land: Landscape, seen: Reading, rows: Ints, thickness: Floats) -> None:
    """r at every sample, and T as a product, which keeps its precision however dark it is."""
    samples, air = land.samples, len(land.samples.lossy)
    reflect(samples, rows, thickness, seen.rho, seen.trip)
    for block in range(len(samples.base)):
        f, inner = load(samples.fresnel, (air, rows[0], block)), load(seen.rho, (0, block))
        store(seen.r, (block,), (f + inner) / (1.0 + f * inner))
        if not land.transmits:
            continue
        passed = load(land.entering, (block,)) * norm(
            1.0 + load(samples.fresnel, (rows[-1], air, block))
        )
        above, decay = air, real(0.0)
        for i in range(len(rows)):
            f, inner = load(samples.fresnel, (above, rows[i], block)), load(seen.rho, (i, block))
            passed = passed * (norm(1.0 + f) / norm(1.0 + f * inner))
            decay = decay + imag(load(samples.turns, (rows[i], block))) * thickness[i]
            above = rows[i]
        store(seen.passed, (block,), decay)
        absorbs = largest(decay) > 1e-9
        for lane in range(WIDTH if absorbs else 0):
            seen.passed[block, lane] = math.exp(-2 * np.pi * seen.passed[block, lane])
        kept = load(seen.passed, (block,)) if absorbs else real(1.0)
        store(seen.passed, (block,), maximum(passed * kept, 1e-30))


@inline
def plate_terms(land: Landscape, seen: Reading, block: int) -> tuple[Lanes, Lanes, Lanes]:
    """What the back face returns and passes of the light that enters, and the gain of the echoes.

    Each is a fixed part, plus a share of the front's R or T if the back is coated alike. The front
    is taken to reflect alike from both sides, which is exact unless its films absorb.
    """
    fixed, alike = load(land.back, (block, 0)), load(land.back, (block, 1))
    front = norm(load(seen.r, (block,)))
    returned = real(fixed) + real(alike) * front
    passed = imag(fixed) + imag(alike) * load(seen.passed, (block,))
    return returned, passed, 1.0 / maximum(1.0 - front * returned, 1e-6)


@step
def _values(land: Landscape, seen: Reading) -> None:
    for block in range(len(land.entering)):
        reflected, entering = norm(load(seen.r, (block,))), load(seen.passed, (block,))
        if len(land.back):
            returned, passed, echoes = plate_terms(land, seen, block)
            reflected = reflected + entering * entering * returned * echoes
            entering = maximum(entering * passed * echoes, 1e-30)
        store(seen.powers, (block,), join(reflected, entering))
    for block in range(len(land.kind)):
        y = real(0.0)
        for term in range(land.first[block], land.first[block + 1]):
            r, share = load(seen.r, (land.sample[term],)), load(land.shares, (term,))
            if land.kind[block] == PHASE:
                y = y + real(share) * _phase(r * conjugate(load(seen.r, (land.reference[term],))))
            else:
                powers = load(seen.powers, (land.sample[term],))
                y = y + real(share) * real(powers) + imag(share) * imag(powers)
        store(seen.value, (block,), y)
        for lane in range(WIDTH if land.kind[block] == DENSITY else 0):
            seen.value[block, lane] = -math.log10(seen.value[block, lane])
        z = (load(seen.value, (block,)) - load(land.centre, (block,))) * load(land.slope, (block,))
        store(seen.error, (block,), maximum(z, z * load(land.mirror, (block,))))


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
    land: Landscape, seen: Reading, aims: np.bool_, power: float
) -> tuple[float, float, float]:
    """The aims' or the requirements' worst error, its p-norm, and the least it can become.

    The last holds at a minimum of the norm, where the norm's weights are dual variables.
    """
    top, tops = 0.0, real(0.0)
    for group in range(0 if aims else 2, 0 if aims else len(seen.share)):
        seen.share[group] = 0.0
    for block in range(len(land.kind)):
        group, error = land.group[block], load(seen.error, (block,))
        if group == (0 if aims else 1):
            tops = maximum(error, tops)
        elif group > 1 and not aims:
            seen.share[group] += total(error * load(land.weight, (block,)))
    for group in range(2, 2 if aims else len(seen.share)):
        top = max(top, seen.share[group])
    top = max(top, largest(tops), _LEAST)
    walled = land.by_merit and not aims
    unit = max(top, 1.0) if walled else top
    lower = whole = real(0.0)
    for block in range(len(land.kind)):
        if land.group[block] == (0 if aims else 1):
            x, bend = load(seen.error, (block,)) * (1 / unit), load(land.weight, (block,))
            bend = bend * _raised(x, power)
            force = bend * x if power > 1 else bend
            store(seen.force, (block,), force)
            store(seen.bend, (block,), bend)
            lower, whole = lower + force, whole + force * x
    below, above = float(total(lower)) + 1e-30, float(total(whole)) + 1e-30
    for group in range(2, 2 if aims else len(seen.share)):
        x = max(seen.share[group], _LEAST) / unit
        below, above = below + x ** (power - 1), above + x**power
    hope = unit * above / below
    above += unit**-power if walled else 0.0
    scale = (land.wall if walled else 1.0) / (unit * above)
    for block in range(len(land.kind)):
        group = land.group[block]
        if (group == 0) != aims:
            continue
        error, slope = load(seen.error, (block,)), load(land.slope, (block,))
        z = (load(seen.value, (block,)) - load(land.centre, (block,))) * slope
        force, bend = load(seen.force, (block,)), load(seen.bend, (block,)) * ((power - 1) / unit)
        size = maximum(error, 1e-30)
        if group > 1:
            pull = (max(seen.share[group], _LEAST) / unit) ** (power - 1)
            force, bend, z, size = (
                load(land.weight, (block,)) * pull,
                real(0.0),
                real(1.0),
                real(1.0),
            )
        elif power == 1:  # a kink is rounded off, as in reweighted least squares
            kinked = load(land.kinked, (block,))
            size = maximum(size, kinked * (0.02 * unit * above))
            bend = force * kinked / size
        sign = maximum(z / size, -1.0)
        store(seen.force, (block,), force * sign * slope * scale)
        store(seen.bend, (block,), bend * slope * slope * scale)
    for group in range(2, 2 if aims else len(seen.share)):
        seen.share[group] = (max(seen.share[group], _LEAST) / unit) ** power * scale * unit
    return top, max(unit * above ** (1 / power), _LEAST), hope


@step
def measure(land: Landscape, seen: Reading, rows: Ints, thickness: Floats, power: float) -> float:
    """The smooth merit. `figures` also gets the true loss, and a hope of what it can become."""
    _respond(land, seen, rows, thickness)
    _values(land, seen)
    figures, smooth, loss, hope = seen.figures, 0.0, 1.0, 1.0
    figures[SPENT] += (len(rows) + 4) * len(land.entering) + 8
    if land.by_merit:
        figures[AIM_POWER] = land.merit_power or power
        loss, size, hope = _norm(land, seen, np.True_, figures[AIM_POWER])
        smooth = math.log(size)
        loss, hope = (size, size) if land.merit_power else (loss, hope)
    if land.group[-1]:
        figures[USE_POWER] = power * _WALL_SHARPNESS if land.by_merit else power
        top, size, least = _norm(land, seen, np.False_, figures[USE_POWER])
        if land.by_merit:
            smooth += land.wall * math.log(size)
            loss *= min(max(top, 1.0) ** land.wall, 1e30) * (2 if top > 1 + land.slack else 1)
            hope *= min(max(least, 1.0) ** land.wall, 1e30) * math.exp(-8 / figures[USE_POWER])
        else:
            smooth, loss, hope = math.log(size), top, least
    figures[SMOOTH], figures[LOSS], figures[HOPE] = smooth, loss, hope
    return smooth
