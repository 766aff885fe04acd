"""What a layer does to the waves in it, at the ends of a box: exp(∓iδ), to a few roundings.

One box differs from the last in an end or two, so the factors are kept until their end moves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.lanes import (
    Lanes,
    aligned,
    conjugate,
    doubles,
    imag,
    join,
    load,
    real,
    rint,
    store,
)

LOW, HIGH = range(2)  # a layer's ends
_ONLY_END = 2  # the slot of a layer that does not vary, so that a trial design displaces nothing
FORWARD, BACKWARD = range(2)  # the waves towards the substrate and away from it
MOST_EXPONENT = 300.0  # `exp` is accurate up to here, and the square of that is still a double

# Taylor coefficients, highest first, as far as double precision needs.
_SINE = tuple((-1) ** i / math.factorial(2 * i + 1) for i in range(7, -1, -1))
_COSINE = tuple((-1) ** i / math.factorial(2 * i) for i in range(8, -1, -1))
_EXPONENTIAL = tuple(1 / math.factorial(i) for i in range(13, 0, -1))
_SQUARINGS = 10  # the series is taken at 1/1024 of the exponent, where it converges


class Box(NamedTuple):
    """From the air inward. Interface j lies above layer j, and the last on the substrate."""

    film: Ints  # [layer]: in the problem's palette
    interface: Ints  # [layer + 1]: in `Interfaces`
    ends: Floats  # [layer, LOW or HIGH], in nm; equal if the layer does not vary


class Phases(NamedTuple):
    """A *slot* is LOW, HIGH or _ONLY_END."""

    factors: Floats  # [block, layer, slot, wave], complex: from the layer's bottom to its top
    film: Ints  # [level, layer, slot]: what those are for; -1 until they are filled
    thickness_nm: Floats  # [level, layer, slot]


def phases_for(levels: int, blocks: int, layers: int) -> Phases:
    factors, shape = aligned(blocks, layers, 3, 2, 2, dtype=np.float64), (levels, layers, 3)
    return Phases(factors, np.full(shape, -1, np.int64), np.zeros(shape))


@inline
def varies(box: Box, layer: int) -> bool:
    return bool(box.ends[layer, HIGH] > box.ends[layer, LOW])


@inline
def slot_of(box: Box, layer: int, end: int) -> int:
    return end if varies(box, layer) else _ONLY_END


@inline
def update_phases(films: Any, box: Box, level: int, first: int, end: int, out: Phases) -> None:
    """For a level, whose blocks run from `first` up to `end`."""
    for j in range(len(box.film)):
        for own_end in range(2):
            film, thickness_nm = box.film[j], box.ends[j, own_end]
            slot = slot_of(box, j, own_end)
            if (
                out.film[level, j, slot] == film
                and out.thickness_nm[level, j, slot] == thickness_nm
            ):
                continue
            out.film[level, j, slot], out.thickness_nm[level, j, slot] = film, thickness_nm
            for block in range(first, end):
                delta = load(films.kappa, (film, block)) * thickness_nm
                backward = _exp_i(real(delta))
                forward = conjugate(backward)
                if films.decays[film]:
                    growth = exp(imag(delta))
                    forward, backward = forward * growth, backward / growth
                store(out.factors, (block, j, slot, FORWARD), forward)
                store(out.factors, (block, j, slot, BACKWARD), backward)


@inline
def _exp_i(phase: Lanes) -> Lanes:
    turns = phase * (1 / math.tau)
    x = (turns - rint(turns)) * (math.tau / 4)  # a quarter of the phase, within ±π/4
    sine, cosine = doubles(_SINE[0]), doubles(_COSINE[0])
    for coefficient in _SINE[1:]:
        sine = sine * (x * x) + coefficient
    for coefficient in _COSINE[1:]:
        cosine = cosine * (x * x) + coefficient
    quarter = join(cosine, sine * x)
    half = quarter * quarter
    return half * half


@inline
def exp(exponent: Lanes) -> Lanes:
    """For exponents from 0 to MOST_EXPONENT."""
    x = exponent * (1 / 2**_SQUARINGS)
    less_one = doubles(0.0)  # exp(x) - 1, which keeps the digits of a faint absorption
    for coefficient in _EXPONENTIAL:
        less_one = (less_one + coefficient) * x
    for _ in range(_SQUARINGS):
        less_one = less_one * (less_one + 2.0)
    return less_one + 1.0
