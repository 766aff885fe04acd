"""The search's fast stand-in for the evaluator: single precision, sixteen samples at a time.

It follows the amplitude reflection coefficient ρ outward from the substrate. A layer multiplies ρ
by its round-trip factor exp(2iδ), and an interface with Fresnel coefficient f maps it to (f + ρ)
/ (1 + fρ). All of these stay near the unit disc, so single precision holds at any depth.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.lanes import (
    Lanes,
    conjugate,
    imag,
    join,
    load,
    minimum,
    norm,
    real,
    rint,
    store,
    total,
)

_SINE = tuple((-1) ** i / math.factorial(2 * i + 1) for i in range(5, -1, -1))
_COSINE = tuple((-1) ** i / math.factorial(2 * i) for i in range(6, -1, -1))
_EXPONENTIAL = tuple(1 / math.factorial(i) for i in range(7, 0, -1))


class Samples(NamedTuple):
    """Samples in blocks of sixteen. The loss, 1 - score, is the sum of base + slope * R."""

    base: Singles  # [block]
    slope: Singles  # [block]
    turns: Singles  # [coating, block], complex: round-trip phase per nm, over 2π
    fresnel: Singles  # [above, below, block], complex; the last row is the air, or the substrate
    lossy: Ints  # [coating]: 1 if the wave decays in it at any sample


@inline
def round_trip(turns_per_nm: Lanes, thickness: float, lossy: int) -> Lanes:
    """exp(2πi · turns_per_nm · thickness)"""
    turns = real(turns_per_nm) * thickness
    x = (turns - rint(turns)) * np.pi
    sine = cosine = real(0.0)
    for coefficient in _SINE:
        sine = sine * (x * x) + coefficient
    for coefficient in _COSINE:
        cosine = cosine * (x * x) + coefficient
    half = join(cosine, sine * x)
    if not lossy:
        return half * half
    y = minimum(imag(turns_per_nm) * (2 * np.pi * thickness), 20.0) * (-1 / 32)
    less_one = real(0.0)
    for coefficient in _EXPONENTIAL:
        less_one = (less_one + coefficient) * y
    for _ in range(5):
        less_one = less_one * (less_one + 2.0)
    return half * half * (less_one + 1.0)


@step
def reflect(
    samples: Samples, coatings: Ints, thickness: Floats, rho: Singles, trip: Singles
) -> float:
    """The loss. Leaves in `rho[i]` and `trip[i]` layer i's outer ρ and its round-trip factor."""
    outside, blocks, layers = len(samples.lossy), len(samples.base), len(coatings)
    for block in range(blocks):
        store(rho, (layers, block), join(0.0, 0.0))
    below = outside
    for i in range(layers - 1, -1, -1):
        here = coatings[i]
        for block in range(blocks):
            f, inner = load(samples.fresnel, (here, below, block)), load(rho, (i + 1, block))
            factor = round_trip(
                load(samples.turns, (here, block)), thickness[i], samples.lossy[here]
            )
            store(trip, (i, block), factor)
            store(rho, (i, block), (f + inner) / (1.0 + f * inner) * factor)
        below = here
    loss = real(0.0)
    for block in range(blocks):
        f, inner = load(samples.fresnel, (outside, below, block)), load(rho, (0, block))
        reflectance = norm(f + inner) / norm(1.0 + f * inner)
        loss = loss + (load(samples.base, (block,)) + load(samples.slope, (block,)) * reflectance)
    return float(total(loss))


@step
def thickness_gradient(
    samples: Samples, coatings: Ints, rho: Singles, trip: Singles, adjoint: Singles, out: Floats
) -> None:
    """After `reflect`: the loss's derivative by each thickness, by the chain rule."""
    above, blocks = len(samples.lossy), len(samples.base)
    for block in range(blocks):
        f, inner = load(samples.fresnel, (above, coatings[0], block)), load(rho, (0, block))
        r = (f + inner) / (1.0 + f * inner)
        store(adjoint, (block,), conjugate(r) * load(samples.slope, (block,)))
    for i in range(len(coatings)):
        here = coatings[i]
        change = real(0.0)
        for block in range(blocks):
            f, inner = load(samples.fresnel, (above, here, block)), load(rho, (i, block))
            denominator = 1.0 + f * inner
            chain = load(adjoint, (block,)) * ((1.0 - f * f) / (denominator * denominator))
            change = change + imag(chain * (inner * load(samples.turns, (here, block))))
            store(adjoint, (block,), chain * load(trip, (i, block)))
        out[i] = -4 * np.pi * total(change)
        above = here
