"""How far a design in a box can differ from its mix, as far as is known before the corners are.

Let a layer's thickness be its middle plus hx, with x from -1 to 1, and let φ = κh. Along that
layer, any amplitude is exactly

    scale · ((1 - τ) / 2 · its value at the low end + (1 + τ) / 2 · that at the high end),

with scale = cos(φx) / cos φ and τ = tan(φx) / tan φ. Over all layers these multiply, to one scale
and a weight for each corner. The design's *mix* is those weights at each film's reference κ, so it
is the same for all samples. See docs/methods.md ("The margins").
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.exact.boxes.phases import HIGH, LOW, Box, exp
from thinfilm_core.solvers.lanes import Lanes, doubles, imag, load, norm, real, sqrt

WIDEST_PHASE = 1.0  # the greatest |φ| for which the margins hold
EPSILON = 2.0**-53  # one rounding
# An amplitude's error, in roundings of the `gain`. Counting the operations gives under half of it.
_ROUNDINGS_PER_LAYER, _ROUNDINGS_PER_RADIAN = 128, 16
# Up to WIDEST_PHASE, |∂τ / ∂(φ²)| ≤ 0.13 / (1 - 0.7 |φ|²)², and sinh²(z) ≤ 1.4 z².
_WARP_AT_ZERO, _WARP_GROWTH, _SINH_SQUARED = 0.13, 0.7, 1.4


class Widths(NamedTuple):
    """What a box's margins need of each [layer], in plain numbers that serve all samples."""

    half_nm: Floats  # h
    phase: Floats  # the greatest |φ|
    warp: Floats  # at two values of κ, τ differs by at most this times the difference of their κ²
    mix_offset: Floats  # the most |x - the mix's τ|
    shrinkage: Floats  # 1 / |scale|² is at most 1 + this times (Im κ)²
    rounding: Floats  # its share of an amplitude's error, over the gain


class Margins(NamedTuple):
    """For one block of samples, over all designs in a box."""

    mismatch: Lanes  # the most Σ |the sample's own weight - the mix's weight| over the corners
    least_cosine: Lanes  # |scale| is at most 1 / this
    shrinkage: Lanes  # |scale|² is at least 1 / this
    rounding: Lanes  # the most error in a corner's computed a or b
    gain: Lanes  # no wave in the stack is larger, for a unit wave in the substrate
    most_amplitude: Lanes  # nor is a or b larger than this, or any derivative by the δ and the γ
    bin_curvature: Lanes  # a bin's mean a or b, over the scale, is within half this of its sample's


def widths_for(layers: int) -> Widths:
    return Widths(*np.zeros((len(Widths._fields), layers)))


@inline
def fill_widths(films: Any, box: Box, out: Widths) -> bool:
    """Returns whether the box is narrow enough for any margin to hold."""
    is_narrow = True
    for j in range(len(box.film)):
        fastest, reference = films.fastest[box.film[j]], films.reference[box.film[j]]
        out.half_nm[j] = half_nm = (box.ends[j, HIGH] - box.ends[j, LOW]) / 2
        out.phase[j] = phase = fastest * half_nm
        out.warp[j] = _WARP_AT_ZERO * (half_nm / (1 - _WARP_GROWTH * phase**2)) ** 2
        out.mix_offset[j] = out.warp[j] * reference**2  # x is the τ of κ = 0
        # 1 / |scale|² ≤ 1 + sinh²(Im φ) / cos²(Re φ)
        out.shrinkage[j] = _SINH_SQUARED * (half_nm / (1 - phase**2 / 2)) ** 2
        radians = fastest * box.ends[j, HIGH]
        out.rounding[j] = EPSILON * (_ROUNDINGS_PER_LAYER + _ROUNDINGS_PER_RADIAN * radians)
        is_narrow &= phase <= WIDEST_PHASE
    return is_narrow


@inline
def margins_of(optics: Any, box: Box, widths: Widths, block: int) -> Margins:
    films, interfaces = optics.films, optics.interfaces
    weights = least_cosine = shrinkage = by_interfaces = doubles(1.0)
    decay = doubles(0.0)
    spread = doubles(0.0)  # in a bin, the most rms of Σ |change of δ| + Σ |change of γ|
    rounding, decays = EPSILON * _ROUNDINGS_PER_LAYER, False  # the last interface counts as a layer
    for j in range(len(box.interface)):
        by_interfaces = by_interfaces * load(interfaces.most_gain, (box.interface[j], block))
        spread = spread + load(interfaces.spread, (box.interface[j], block))
    for j in range(len(box.film)):
        at, high_nm = (box.film[j], block), box.ends[j, HIGH]
        kappa = load(films.kappa, at)
        weights = weights * (1.0 + load(films.mismatch, at) * widths.warp[j])
        real_phi = real(kappa) * widths.half_nm[j]
        least_cosine = least_cosine * (1.0 - real_phi * real_phi * 0.5)
        spread = spread + load(films.spread, at) * high_nm
        rounding += widths.rounding[j]
        if films.decays[box.film[j]]:
            shrinkage = shrinkage * (1.0 + imag(kappa) * imag(kappa) * widths.shrinkage[j])
            decay, decays = decay + load(films.most_decay, at) * high_nm, True
    growth = exp(decay) if decays else doubles(1.0)
    gain = growth * by_interfaces
    most_amplitude = growth * (by_interfaces + 1.0 / by_interfaces) * 0.5  # with cosh Σ|γ|
    curvature = spread * spread * most_amplitude * shrinkage
    return Margins(
        weights - 1.0, least_cosine, shrinkage, gain * rounding, gain, most_amplitude, curvature
    )


@inline
def absorbed_margin(optics: Any, box: Box, widths: Widths, block: int) -> Lanes:
    """How far the power that the films absorb, A |a|², can lie below its mix of the corners'.

    That power's *slope* by a layer's thickness is at most what the layer absorbs per nm, plus 2|κ|
    times all that is absorbed above it. Its curvature is at most 2|κ| times that slope. So each
    layer adds its slope times its `reach`. The sum is arranged by the layers that absorb.
    """
    films = optics.films
    gain, margin = doubles(1.0), doubles(0.0)
    reach_beneath = doubles(0.0)  # Σ 2|κ| reach
    for j in range(len(box.film) - 1, -1, -1):
        at, high_nm, half_nm = (box.film[j], block), box.ends[j, HIGH], widths.half_nm[j]
        gain = gain * load(optics.interfaces.most_gain, (box.interface[j + 1], block))
        if films.decays[box.film[j]]:
            gain = gain * exp(load(films.most_decay, at) * high_nm)
        size = sqrt(norm(load(films.kappa, at)))
        reach = (size * half_nm + widths.mix_offset[j]) * half_nm
        absorbed_per_nm = load(films.loss_rate, at) * gain * gain
        margin = margin + absorbed_per_nm * (reach + high_nm * reach_beneath)
        reach_beneath = reach_beneath + 2.0 * size * reach
    return margin
