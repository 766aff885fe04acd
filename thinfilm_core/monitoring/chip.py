"""A witness chip that layers grow on, and the monitor's signal from it.

All that lies on the chip is summed up by two waves in the vacuum above it: the `incoming` and the
`outgoing` one that go with a unit wave in the glass. So r = outgoing / incoming and
t = 1 / incoming. A further layer changes that pair alone, which gives the signal at any thickness
of it in closed form, for an absorbing film too.

A second pair, for a unit wave that travels *up* in the glass, gives the coating's reflectance from
inside. Light goes to and fro between the coating and the chip's bare back, and that sum needs it.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.optics.transfer import cos_sin

INCOMING, OUTGOING, INCOMING_UP, OUTGOING_UP = range(4)  # the last axis of `Chip.waves`
NO_CHIP = -1


class Optics(NamedTuple):
    """The monitor's light, and the materials in it as they are meant to be."""

    wavelength_nm: Floats  # [channel, node]
    weight: Floats  # [node]; they add up to 1
    n_ik: Complexes  # [film + 1, channel, node]; the chip's own is last
    dispersion: Complexes  # like `n_ik`: its change per nm of wavelength
    leaving: Floats  # [channel]: of the light that enters the chip, the share that leaves its back
    returning: Floats  # [channel]: and the share that comes back to the coating
    reflects: bool  # whether the signal is R


class Chip(NamedTuple):
    """In the run in hand. Each channel is brought up to date only when it is looked at."""

    weight: Floats  # these two and `reflects` are as in `Optics`
    returning: Floats
    reflects: bool
    fresnel: Complexes  # [film + 1, channel, node]: r from the vacuum onto that material
    turns_per_nm: Complexes  # likewise: the phase of the way down and up again, over 2π
    waves: Complexes  # [channel, node, 4], all four lacking one factor
    numerator: Floats  # [channel, node]: of T, with that factor
    first_step: Ints  # [channel]: the step at which the chip in `waves` was fresh
    next_step: Ints  # [channel]: `waves` holds the layers before this one


def chip_for(optics: Optics) -> Chip:
    """Room for one thread."""
    channels, nodes = optics.wavelength_nm.shape
    return Chip(
        optics.weight,
        optics.returning,
        optics.reflects,
        fresnel=np.empty_like(optics.n_ik),
        turns_per_nm=np.empty_like(optics.n_ik),
        waves=np.empty((channels, nodes, 4), np.complex128),
        numerator=np.empty((channels, nodes)),
        first_step=np.empty(channels, np.int64),
        next_step=np.empty(channels, np.int64),
    )


@step
def begin_run(optics: Optics, chip: Chip, n_errors: Floats, wavelength_error_nm: float) -> None:
    """`n_errors` [film + 1] are shares of each n."""
    materials, channels, nodes = optics.n_ik.shape
    for channel in range(channels):
        chip.first_step[channel] = NO_CHIP
        for node in range(nodes):
            per_nm = 2 / (optics.wavelength_nm[channel, node] + wavelength_error_nm)
            for film in range(materials):
                at = film, channel, node
                index = optics.n_ik[at] + optics.dispersion[at] * wavelength_error_nm
                index = complex(index.real * (1 + n_errors[film]), max(index.imag, 0.0))
                chip.fresnel[at] = (1 - index) * (1 + index).conjugate() * (1 / _power(1 + index))
                chip.turns_per_nm[at] = index * per_nm


@inline
def _power(wave: complex) -> float:
    return wave.real**2 + wave.imag**2


@inline
def _round_trip(turns_per_nm: complex, thickness_nm: float) -> tuple[complex, float]:
    """exp(2iδ) for a layer, and its size, which is the power that survives one way through it."""
    cos, sin = cos_sin(turns_per_nm.real * thickness_nm)
    kept = math.exp(-2 * np.pi * turns_per_nm.imag * thickness_nm) if turns_per_nm.imag else 1.0
    return complex(kept * cos, kept * sin), kept


@inline
def _covered(
    incoming: complex, outgoing: complex, fresnel: complex, round_trip: complex
) -> tuple[complex, complex, complex]:
    """A pair of waves under one more layer; and the upward wave at the top of that layer.

    All three lack the factor exp(-iδ) / (1 - fresnel²).
    """
    downward = incoming - fresnel * outgoing
    upward = (outgoing - fresnel * incoming) * round_trip
    return downward + fresnel * upward, upward + fresnel * downward, upward


@inline
def _make_bare(optics: Optics, chip: Chip, channel: int) -> None:
    for node in range(len(chip.weight)):
        fresnel = chip.fresnel[-1, channel, node]
        chip.waves[channel, node, INCOMING] = chip.waves[channel, node, OUTGOING_UP] = 1.0
        chip.waves[channel, node, OUTGOING] = chip.waves[channel, node, INCOMING_UP] = fresnel
        chip.numerator[channel, node] = (1 - _power(fresnel)) * optics.leaving[channel]


@inline
def _add_layer(chip: Chip, channel: int, film: int, thickness_nm: float) -> None:
    waves = chip.waves
    for node in range(len(chip.weight)):
        fresnel = chip.fresnel[film, channel, node]
        round_trip, kept = _round_trip(chip.turns_per_nm[film, channel, node], thickness_nm)
        for incoming, outgoing in ((INCOMING, OUTGOING), (INCOMING_UP, OUTGOING_UP)):
            waves[channel, node, incoming], waves[channel, node, outgoing], _ = _covered(
                waves[channel, node, incoming], waves[channel, node, outgoing], fresnel, round_trip
            )
        chip.numerator[channel, node] *= kept * _power(1 - fresnel * fresnel)


@inline
def bring_up_to(
    optics: Optics, chip: Chip, channel: int, films: Ints, made_nm: Floats, first: int, now: int
) -> None:
    """Make this channel's chip carry the layers of the steps from `first` to just before `now`."""
    if chip.first_step[channel] != first:
        _make_bare(optics, chip, channel)
        chip.first_step[channel] = chip.next_step[channel] = first
    for earlier in range(chip.next_step[channel], now):
        _add_layer(chip, channel, films[earlier], made_nm[earlier])
    chip.next_step[channel] = now


@inline
def signal(chip: Chip, channel: int, film: int, thickness_nm: float) -> tuple[float, float]:
    """Its level and its slope per nm, with this much of the film on what the chip carries."""
    waves, level, slope = chip.waves, 0.0, 0.0
    for node in range(len(chip.weight)):
        fresnel, turns = chip.fresnel[film, channel, node], chip.turns_per_nm[film, channel, node]
        round_trip, kept = _round_trip(turns, thickness_nm)
        growth = 2j * np.pi * turns  # only an upward wave changes with the thickness, at this rate
        incoming, outgoing, upward = _covered(
            waves[channel, node, INCOMING], waves[channel, node, OUTGOING], fresnel, round_trip
        )
        below = _power(incoming)  # the signal is `above` / `below`
        below_slope = 2 * (incoming.conjugate() * fresnel * upward * growth).real
        if chip.reflects:
            above = _power(outgoing)
            above_slope = 2 * (outgoing.conjugate() * upward * growth).real
        else:
            above = chip.numerator[channel, node] * kept * _power(1 - fresnel * fresnel)
            above_slope = above * growth.real
            incoming, _, upward = _covered(
                waves[channel, node, INCOMING_UP],
                waves[channel, node, OUTGOING_UP],
                fresnel,
                round_trip,
            )
            returning = chip.returning[channel]
            below -= returning * _power(incoming)
            below_slope -= returning * 2 * (incoming.conjugate() * fresnel * upward * growth).real
        inverse = 1 / below
        level += chip.weight[node] * above * inverse
        slope += chip.weight[node] * (above_slope - above * inverse * below_slope) * inverse
    return level, slope


@inline
def quarter_wave_nm(chip: Chip, channel: int, film: int) -> float:
    """From one turning point to the next. In a metal, the thickness over which the signal fades."""
    return float(0.5 / abs(chip.turns_per_nm[film, channel, len(chip.weight) // 2]))
