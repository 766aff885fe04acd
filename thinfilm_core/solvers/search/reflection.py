"""The search's fast stand-in for the evaluator: single precision, sixteen samples at a time.

It follows the amplitude reflection coefficient ρ outward from the substrate. A layer multiplies ρ
by its round-trip factor exp(2iδ), and an interface with Fresnel coefficient f maps it to
(f + ρ) / (1 + fρ). All of these stay near the unit disc, so single precision holds at any depth.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline
from thinfilm_core.optics.waves import Waves, conditioned, fresnel_table
from thinfilm_core.solvers.lanes import (
    Lanes,
    imag,
    in_blocks,
    join,
    load,
    minimum,
    real,
    rint,
    store,
)

# Taylor coefficients, highest first, as far as single precision needs.
_SINE = tuple((-1) ** i / math.factorial(2 * i + 1) for i in range(5, -1, -1))
_COSINE = tuple((-1) ** i / math.factorial(2 * i) for i in range(6, -1, -1))
_EXPONENTIAL = tuple(1 / math.factorial(i) for i in range(7, 0, -1))
_DEEPEST_DECAY = 20.0  # exp(-20) is below single precision
_SQUARINGS = 5  # the series is taken at 1/32 of the decay, where it converges
_SINGLE_ROUNDING = 2.0**-24
_NO_DECAY = 1e-13  # turns per nm


class Samples(NamedTuple):
    """The optics of each film. The index after the last film stands for what is outside."""

    turns: Singles  # [film, block], complex: round-trip phase per nm, over 2π
    fresnel: Singles  # [above, below, block], complex; outside is air above, the substrate below
    lossy: Ints  # [film]: 1 if the wave decays in it at any sample


def for_single_precision(waves: Waves, thickest_nm: Sequence[float]) -> Waves:
    """`waves` are those of the films and then the substrate; `thickest_nm` is for each film."""
    return conditioned(waves, thickest_nm, _SINGLE_ROUNDING)


def samples_of(waves: Waves, thickest_nm: Sequence[float]) -> Samples:
    waves = for_single_precision(waves, thickest_nm)
    turns = 2 * waves.turns_per_nm[:-1]
    lossy = np.array((turns.imag > _NO_DECAY).any(axis=1), np.int64)
    return Samples(in_blocks(turns), in_blocks(fresnel_table(waves.admittance)), lossy)


@inline
def round_trip(turns_per_nm: Lanes, thickness: float, lossy: int) -> Lanes:
    """exp(2πi · turns_per_nm · thickness), by series that vectorise."""
    turns = real(turns_per_nm) * thickness
    x = (turns - rint(turns)) * np.pi  # half of the phase, within ±π/2
    sine = cosine = real(0.0)
    for coefficient in _SINE:
        sine = sine * (x * x) + coefficient
    for coefficient in _COSINE:
        cosine = cosine * (x * x) + coefficient
    half = join(cosine, sine * x)
    if not lossy:
        return half * half
    decay = minimum(imag(turns_per_nm) * (2 * np.pi * thickness), _DEEPEST_DECAY)
    y = decay * (-1 / 2**_SQUARINGS)
    less_one = real(0.0)  # exp(y) - 1, which keeps the digits of a faint absorption
    for coefficient in _EXPONENTIAL:
        less_one = (less_one + coefficient) * y
    for _ in range(_SQUARINGS):
        less_one = less_one * (less_one + 2.0)
    return half * half * (less_one + 1.0)


@inline
def layer_met(position: int, layers: int, from_back: bool) -> int:
    """The layer that the light meets after so many others."""
    return layers - 1 - position if from_back else position


@inline
def reflect(samples: Samples, films: Ints, thickness: Floats, rho: Singles, trip: Singles) -> None:
    """Fill two complex arrays: `rho` [layer + 1, block], ρ just inside each layer's outer face,
    with 0 for the substrate; and `trip` [layer, block], each layer's round-trip factor.
    """
    reflect_blocks(samples, films, thickness, rho, trip, 0, samples.turns.shape[1], False)


@inline
def reflect_blocks(
    samples: Samples,
    films: Ints,
    thickness: Floats,
    rho: Singles,
    trip: Singles,
    first: int,
    end: int,
    from_back: bool,
) -> None:
    """Like `reflect`, for some blocks. Both arrays have the layers in the order that light meets.

    For light from the back, "outside" in `samples` is the substrate above, and the air below.
    """
    outside, layers = len(samples.lossy), len(films)
    for block in range(first, end):
        store(rho, (layers, block), join(0.0, 0.0))
    below = outside
    for i in range(layers - 1, -1, -1):
        layer = layer_met(i, layers, from_back)
        here = films[layer]
        for block in range(first, end):
            f, inner = load(samples.fresnel, (here, below, block)), load(rho, (i + 1, block))
            turns = load(samples.turns, (here, block))
            factor = round_trip(turns, thickness[layer], samples.lossy[here])
            store(trip, (i, block), factor)
            store(rho, (i, block), (f + inner) / (1.0 + f * inner) * factor)
        below = here
