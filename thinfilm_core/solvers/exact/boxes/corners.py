"""What is mixed of a box's corners, and the margins by which a design can differ from its mix."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.exact.boxes.margins import Margins
from thinfilm_core.solvers.exact.boxes.states import States, amplitude, waves_at
from thinfilm_core.solvers.lanes import (
    Lanes,
    aligned,
    conjugate,
    doubles,
    if_positive,
    imag,
    join,
    load,
    maximum,
    minimum,
    norm,
    real,
    sqrt,
    store,
)

# A corner's *features*, which are what is mixed. All but the first are filled only where the goals
# need them, and else stay zero. ROOT_ABSORBED and INVERSE_ALONG are not valid for a bin.
INCOMING = 0  # |a|²
B_REAL, B_IMAG = 1, 2  # b
INVERSE_INCOMING = 3  # 1 / (|a|² + spare)
ROOT_ABSORBED = 4  # the root of the absorbed power A |a|², less its margin
INVERSE_ALONG = 5  # 1 / the square of a's part along one direction, which all corners share
FEATURES = 6
TINY = 1e-100  # keeps a quotient finite


class Corners(NamedTuple):
    """What holds for any design in the box, whose `scale` is that of `margins`.

    Let Q be the design's mix of INCOMING. Then, with the left sides averaged over a bin,

        b / scale   is within b_margin of the mix of b,
        |a / scale|²   ≤   stretch · (Q + spare),
        |a|²   ≤   swell · (Q + spare),
        T   ≥   least_t · the mix of INVERSE_INCOMING,
        T   ≤   most_t · the mix of INVERSE_ALONG.

    The arrays are [block], unless stated.
    """

    features: Floats  # [block, feature, corner]
    mix: Floats  # [block, feature]: the present mix; at first, all corners count alike
    b_margin: Floats
    spare: Floats  # added to Q
    stretch: Floats  # a factor, for the mismatch of the weights
    swell: Floats  # that factor, times the greatest |scale|²
    least_t: Floats  # like the next, 0 where there is no such bound
    most_t: Floats
    absorbs: Floats  # 1 where ROOT_ABSORBED may be used, and else 0
    most_incoming: Floats  # the greatest INCOMING, and...
    most_inverse: Floats  # ...INVERSE_INCOMING, at any corner


def corners_for(blocks: int, corners: int) -> Corners:
    padded = corners + 1  # rows whose length is a power of two would clash in the cache
    return Corners(
        aligned(blocks, FEATURES, padded, dtype=np.float64),
        aligned(blocks, FEATURES, dtype=np.float64),
        *aligned(len(Corners._fields) - 2, blocks, dtype=np.float64),
    )


@inline
def fill_incoming(
    states: States, inner: int, rows: int, margins: Margins, block: int, out: Corners
) -> None:
    """From so many `inner` states and outer `rows`. The other features need this one first."""
    total, greatest, corner = doubles(0.0), doubles(0.0), 0
    for row in range(0, rows, 2):
        for_a = waves_at(states.outer, row)
        for i in range(inner):
            incoming = norm(amplitude(for_a, waves_at(states.inner, i)))
            store(out.features, (block, INCOMING, corner), incoming)
            total, greatest, corner = total + incoming, maximum(greatest, incoming), corner + 1
    store(out.mix, (block, INCOMING), total * (1 / corner))
    store(out.most_incoming, (block,), greatest)

    # A margin sums three causes: the mismatch of the weights, rounding, and the spread of a bin.
    stretch = 1.0 + margins.mismatch
    swell = stretch / (margins.least_cosine * margins.least_cosine)
    rounding = stretch * margins.rounding
    spare = margins.mismatch * greatest + rounding * (2.0 * sqrt(greatest) + rounding)
    # A bin's mean |a|² exceeds its sample's by 2|a| times the mean change of a, and by the mean
    # square of that change. Those are at most curvature · |a|, and curvature · most_amplitude.
    most_a = minimum(sqrt(swell * (greatest + spare)), margins.most_amplitude)  # in the whole box
    store(out.spare, (block,), spare + margins.bin_curvature * (most_a + margins.most_amplitude))
    store(out.stretch, (block,), stretch)
    store(out.swell, (block,), swell)


@inline
def fill_outgoing(
    states: States, inner: int, rows: int, margins: Margins, block: int, out: Corners
) -> None:
    """A sample's own weights and the mix both add up to 1, so only b's differences count."""
    least_real = least_imag = doubles(np.inf)
    most_real = most_imag = doubles(-np.inf)
    total, corner = join(doubles(0.0), 0.0), 0
    for row in range(1, rows, 2):
        for_b = waves_at(states.outer, row)
        for i in range(inner):
            b = amplitude(for_b, waves_at(states.inner, i))
            store(out.features, (block, B_REAL, corner), real(b))
            store(out.features, (block, B_IMAG, corner), imag(b))
            least_real, most_real = minimum(least_real, real(b)), maximum(most_real, real(b))
            least_imag, most_imag = minimum(least_imag, imag(b)), maximum(most_imag, imag(b))
            total, corner = total + b, corner + 1
    store(out.mix, (block, B_REAL), real(total) * (1 / corner))
    store(out.mix, (block, B_IMAG), imag(total) * (1 / corner))
    radius = sqrt(norm(join(most_real - least_real, most_imag - least_imag))) * 0.5
    rounding = (1.0 + margins.mismatch) * margins.rounding
    store(
        out.b_margin, (block,), margins.mismatch * radius + rounding + margins.bin_curvature * 0.5
    )


@inline
def fill_inverse_incoming(passed: Lanes, count: int, block: int, out: Corners) -> None:
    """1 / (Q + spare) is at least the mix of this feature, over a factor for each varying layer.

    That is Kantorovich's inequality, applied to one layer after another. The factor is
    (r + 2 + 1/r) / 4, where r is the greatest ratio of two corners that differ only in that layer.
    """
    features, spare = out.features, load(out.spare, (block,))
    total = greatest = doubles(0.0)
    for corner in range(count):
        inverse = 1.0 / (load(features, (block, INCOMING, corner)) + spare)
        store(features, (block, INVERSE_INCOMING, corner), inverse)
        total, greatest = total + inverse, maximum(greatest, inverse)
    store(out.mix, (block, INVERSE_INCOMING), total * (1 / count))
    store(out.most_inverse, (block,), greatest)
    divisor, bit = load(out.swell, (block,)), 1
    while bit < count:
        most = doubles(2.0)  # of r + 1/r
        for edge in range(count // 2):
            low = edge + (edge & -bit)  # the edge's number, with a zero put in at the bit
            one = _ratio(features, spare, block, low, low + bit)
            most = maximum(most, one + _ratio(features, spare, block, low + bit, low))
        divisor, bit = divisor * (most + 2.0) * 0.25, 2 * bit
    store(out.least_t, (block,), passed / divisor)


@inline
def _ratio(features: Floats, spare: Lanes, block: int, corner: int, other: int) -> Lanes:
    """Of the two corners' |a|² + spare."""
    incoming = load(features, (block, INCOMING, corner)) + spare
    return incoming * load(features, (block, INVERSE_INCOMING, other))


@inline
def fill_absorbed(not_absorbed: Lanes, count: int, block: int, out: Corners) -> None:
    """The power |a|² - |b|² enters the stack. `not_absorbed` is what it passes, plus the margins.

    A corner that is left with less than nothing has no root, and zero would overstate it. So the
    sample then has no bound on A.
    """
    features, least, total = out.features, doubles(np.inf), doubles(0.0)
    for corner in range(count):
        b = join(load(features, (block, B_REAL, corner)), load(features, (block, B_IMAG, corner)))
        absorbed = load(features, (block, INCOMING, corner)) - norm(b) - not_absorbed
        root = sqrt(maximum(absorbed, 0.0))
        store(features, (block, ROOT_ABSORBED, corner), root)
        least, total = minimum(least, root), total + root
    store(out.mix, (block, ROOT_ABSORBED), total * (1 / count))
    store(out.absorbs, (block,), if_positive(least, 1.0))


@inline
def fill_inverse_along(
    states: States, inner: int, rows: int, margins: Margins, passed: Lanes, block: int, out: Corners
) -> None:
    """|a| is at least its part along any direction. We take that between two opposite corners.

    Where a corner's part is not positive it is held at TINY. No `share_left` is then positive
    either, so the sample has no such bound.
    """
    lowest = amplitude(waves_at(states.outer, 0), waves_at(states.inner, 0))
    highest = amplitude(waves_at(states.outer, rows - 2), waves_at(states.inner, inner - 1))
    turn_back = conjugate(lowest + highest) / sqrt(norm(lowest + highest) + TINY)
    least, total, corner = doubles(np.inf), doubles(0.0), 0
    for row in range(0, rows, 2):
        for_a = waves_at(states.outer, row)
        for i in range(inner):
            along = maximum(real(amplitude(for_a, waves_at(states.inner, i)) * turn_back), TINY)
            inverse = 1.0 / (along * along)
            store(out.features, (block, INVERSE_ALONG, corner), inverse)
            least, total, corner = minimum(least, along), total + inverse, corner + 1
    store(out.mix, (block, INVERSE_ALONG), total * (1 / corner))
    most_a = sqrt(load(out.most_incoming, (block,)))
    a_margin = margins.mismatch * most_a + (1.0 + margins.mismatch) * margins.rounding
    share_left = 1.0 - a_margin / least
    most_t = (passed + TINY) * margins.shrinkage / (share_left * share_left)
    store(out.most_t, (block,), if_positive(share_left, most_t))
