"""A filter of coupled cavities in whole quarter waves, with nearly a Chebyshev response.

This is the design of direct-coupled resonators (Cohn, Proc. IRE 45, 187, 1957), for thin films.
The Chebyshev prototype says how much light each cavity must store, gⱼ / w for a passband of
relative width w. With ρ the high admittance over the low, that asks for

    length · ρ^depth = 4 gⱼ / (π w).

A cavity's *depth* is its layers of mirror on each side, counting the one that couples it to the
next. Its *length* is the spacer's quarter waves, plus the light's reach into the mirrors. So the
depth is the coarse setting, and half waves added in and near the spacer are the fine one.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.search.cavities.materials import HIGH, LOW, Pair
from thinfilm_core.solvers.search.cavities.passband import Passband

HALF_WAVE = 2  # quarter waves

# Whole quarter waves only come near the prototype, so each call draws its own variant of it.
_MOST_WIDENING = 0.25  # of the way from the pass edge to the stop edge
_RIPPLE_SPREAD = 0.4  # the standard deviation of its logarithm
_MOST_SHALLOWING = 0.8  # layers of depth that are given up, for a longer spacer
_RIPPLE_RANGE = 1e-4, 0.7  # ε; the passband's dips are ε² / (1 + ε²) deep
_LARGEST_EXPONENT = 50.0  # no specification asks for more blocking than e to this power
_LOG_MEDIUM = 0.0  # of its admittance, to which all others are relative
_END_LAYERS = range(-3, 4)  # added to the last mirror, to match the substrate


class Filter(NamedTuple):
    """Layers of the two materials in turn, from the air."""

    first: int  # HIGH or LOW
    quarter_waves: Ints  # [layer]

    @property
    def materials(self) -> Ints:
        """[layer]: HIGH or LOW."""
        return (self.first + np.arange(len(self.quarter_waves))) % 2

    @property
    def spacers(self) -> Ints:
        """[cavity]: their positions among the layers."""
        return np.flatnonzero(self.quarter_waves % HALF_WAVE == 0)


def chebyshev_prototype(order: int, ripple: float) -> Floats:
    """g₁ to g_N for the N cavities, and then g_N+1 for the load. `ripple` is ε."""
    gamma = math.sinh(math.asinh(1 / ripple) / order)
    a = np.sin((2 * np.arange(order) + 1) * np.pi / (2 * order))
    b = gamma**2 + np.sin(np.arange(1, order) * np.pi / order) ** 2
    g = [2 * a[0] / gamma]
    for j in range(1, order):
        g.append(4 * a[j - 1] * a[j] / (b[j - 1] * g[-1]))
    load = 1.0 if order % 2 else (ripple + math.hypot(1, ripple)) ** 2
    return np.array([*g, load])


def synthesise(
    passband: Passband, pair: Pair, cavities: int, most_layers: int, random: np.random.Generator
) -> Filter:
    """One of the many filters of so many cavities.

    It aims at `most_layers` and the thickest layers allowed. The caller rejects one that misses.
    """
    gap = passband.stop_edge - passband.pass_edge
    half_width = passband.pass_edge + _MOST_WIDENING * gap * random.random() ** 2
    ripple = _balanced_ripple(passband, cavities, half_width) * random.lognormal(0, _RIPPLE_SPREAD)
    prototype = chebyshev_prototype(cavities, float(np.clip(ripple, *_RIPPLE_RANGE)))
    first, log_contrast = int(random.integers(2)), math.log(pair.contrast)

    # The outer face adds to the first mirror. The next mirror is shared, so the second cavity is
    # left with as much less, the third with as much more, and so on.
    signs = (-1.0) ** np.arange(cavities)
    from_outer_face = signs * _log_face(pair, first, _LOG_MEDIUM)  # [cavity]
    width = 2 * half_width * pair.group_over_phase
    # [cavity]: the logarithm of the length, in quarter waves, that it would need at a depth of 0
    log_length = np.log(4 * prototype[:-1] / (np.pi * width)) - from_outer_face

    def mismatch(end_layers: int) -> float:
        inner_face = _log_face(pair, (first + end_layers) % 2, pair.log_substrate)
        wanted = from_outer_face[-1] + math.log(prototype[-1])
        return float(abs(inner_face + end_layers * log_contrast - wanted))

    end_layers = min(_END_LAYERS, key=mismatch)
    # The filter has twice the sum of the depths, and one more, and the end layers.
    depth = _depths(pair, log_length, (most_layers - end_layers - 1) // 2, random)
    spacers = np.cumsum(2 * depth) - depth
    layers = spacers[-1] + 1 + max(depth[-1] + end_layers, 0)
    design = Filter(first, np.ones(layers, np.int64))
    design.quarter_waves[spacers] = HALF_WAVE
    lacking = np.exp(log_length - depth * log_contrast) - _shortest_length(pair)
    for spacer, own_depth, own_lack in zip(spacers, depth, lacking, strict=True):
        _lengthen(design, pair, int(spacer), int(own_depth), own_lack)
    return design


def _balanced_ripple(passband: Passband, cavities: int, half_width: float) -> float:
    """The ε at which the dips and the leak at the stop edge use the same share of their allowances.

    The dips are ε² deep, and the leak is 1 / (ε C)², where C is the Chebyshev polynomial there.
    """
    exponent = min(cavities * math.acosh(passband.stop_edge / half_width), _LARGEST_EXPONENT)
    return math.sqrt(math.sqrt(passband.allowed_dip / passband.allowed_leak) / math.cosh(exponent))


def _log_face(pair: Pair, material: int, log_medium: float) -> float:
    """What the face between a mirror's end layer and a medium adds to ln(standing-wave ratio).

    Each face within a mirror adds ln ρ.
    """
    step = pair.log_admittance[material] - log_medium
    return {HIGH: step, LOW: -step}[material]


def _shortest_length(pair: Pair) -> float:
    """In quarter waves: a half wave, and on each side 1/ρ + 1/ρ² + … for the mirror's light."""
    return HALF_WAVE + 2 / (pair.contrast - 1)


def _depths(pair: Pair, log_length: Floats, most_in_all: int, random: np.random.Generator) -> Ints:
    """[cavity]: as deep as leaves room for a spacer, or now and then a layer less."""
    log_contrast, shortest = math.log(pair.contrast), _shortest_length(pair)
    # With the most half waves in every layer, each is about as many times as thick as it was.
    longest = shortest * max(min(pair.thickest) - 1, 1)
    deepest = (log_length - math.log(shortest)) / log_contrast
    shallowest = np.rint((log_length - math.log(longest)) / log_contrast)
    depth = np.floor(deepest - _MOST_SHALLOWING * random.random(len(deepest)))
    depth = np.maximum(depth, np.maximum(shallowest, 1)).astype(np.int64)
    while depth.sum() > max(most_in_all, len(depth)):  # the shortest cavity can best spare a layer
        depth[np.where(depth > 1, depth - deepest, -np.inf).argmax()] -= 1
    return depth


def _lengthen(design: Filter, pair: Pair, spacer: int, depth: int, lacking: float) -> None:
    """Add half waves from the spacer outward, until the cavity is `lacking` quarter waves longer.

    The light's intensity falls by ρ with each layer, and so does what a half wave there adds.
    """
    quarter_waves, materials = design.quarter_waves, design.materials
    for distance in range(depth):
        each_adds = HALF_WAVE / pair.contrast**distance
        rounding = 0.5 if distance == depth - 1 else 0.0  # down while finer steps are to come
        sides = sorted({spacer - distance, spacer + distance})
        for layer in (own for own in sides if own < len(quarter_waves)):
            room = (pair.thickest[materials[layer]] - quarter_waves[layer]) // HALF_WAVE
            half_waves = max(min(int(lacking / each_adds + rounding), room), 0)
            quarter_waves[layer] += HALF_WAVE * half_waves
            lacking -= half_waves * each_adds
