"""Lower bounds on R, T and A in a box, which are linear in a design's mix.

Each power is |x|² / |a|², where x is b, or the root of the power that is passed or absorbed. That
is convex in x and |a|² together, so for any w at all it is above the *tangent*

    2 Re(w* x) - |w|² |a|².

We take the w that is best at the present mix, and call a bound's value there its *estimate*. A
fourth bound is on -T, which is R + A - 1. T and -T also have a *direct* bound each, by
`Corners.least_t` and `Corners.most_t`. A sample takes that wherever its estimate is the higher.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.exact.boxes.corners import (
    B_IMAG,
    B_REAL,
    INCOMING,
    INVERSE_ALONG,
    INVERSE_INCOMING,
    ROOT_ABSORBED,
    TINY,
    Corners,
)
from thinfilm_core.solvers.lanes import (
    Lanes,
    aligned,
    doubles,
    if_positive,
    imag,
    join,
    load,
    maximum,
    norm,
    real,
    sqrt,
    store,
    total,
)

REFLECTED, TRANSMITTED, ABSORBED, MINUS_T, POWERS = range(5)


class Powers(NamedTuple):
    """The bounds at the present mix, and a weighted sum of them. Each is [block], unless stated."""

    estimate: Floats  # [block, power]
    is_direct: Floats  # [block, power]: 1 where it has its direct bound, and else 0
    per_incoming: Floats  # 1 / (Q + spare), in the words of `Corners`
    w_reflected: Floats  # complex
    w_size: Floats  # |w_reflected|
    w_absorbed: Floats
    weight: Floats  # [block, power]: in the sum; never negative
    is_weighted: Ints  # [block]: 0 if all its weights are
    sums: Floats  # [corner]: the sum so far, lane by lane


def powers_for(blocks: int, corners: int) -> Powers:
    def table(*shape: int) -> Floats:
        return aligned(*shape, dtype=np.float64)

    return Powers(
        estimate=table(blocks, POWERS),
        is_direct=table(blocks, POWERS),
        per_incoming=table(blocks),
        w_reflected=table(blocks, 2),
        w_size=table(blocks),
        w_absorbed=table(blocks),
        weight=table(blocks, POWERS),
        is_weighted=np.zeros(blocks, np.int64),
        sums=table(corners),
    )


@inline
def estimate_powers(corners: Corners, passed: Floats, block: int, out: Powers) -> None:
    """Choose one block's bounds, for the present `corners.mix`."""
    at, mix = (block,), corners.mix
    per_incoming = 1.0 / (load(mix, (block, INCOMING)) + load(corners.spare, at))
    per_swollen = per_incoming / load(corners.swell, at)  # at most 1 / |a|²
    store(out.per_incoming, at, per_incoming)

    b = join(load(mix, (block, B_REAL)), load(mix, (block, B_IMAG)))
    size = sqrt(norm(b) + TINY)
    least_b = maximum(size - load(corners.b_margin, at), 0.0)
    w_size = least_b * per_incoming / load(corners.stretch, at)
    reflected = w_size * least_b
    store(out.w_reflected, at, b * (w_size / size))
    store(out.w_size, at, w_size)
    store(out.estimate, (block, REFLECTED), reflected)

    root = if_positive(load(corners.absorbs, at), load(mix, (block, ROOT_ABSORBED)))
    absorbed = root * root * per_swollen
    store(out.w_absorbed, at, root * per_swollen)
    store(out.estimate, (block, ABSORBED), absorbed)

    least_t, most_t = load(corners.least_t, at), load(corners.most_t, at)
    direct = least_t * load(mix, (block, INVERSE_INCOMING))
    _take_higher(out, (block, TRANSMITTED), load(passed, at) * per_swollen, direct, least_t)
    direct = 0.0 - most_t * load(mix, (block, INVERSE_ALONG))
    _take_higher(out, (block, MINUS_T), reflected + absorbed - 1.0, direct, most_t)


@inline
def _take_higher(
    out: Powers, at: tuple[int, int], tangent: Lanes, direct: Lanes, has_direct: Lanes
) -> None:
    is_direct = if_positive(if_positive(has_direct, direct - tangent), 1.0)
    store(out.is_direct, at, is_direct)
    store(out.estimate, at, (1.0 - is_direct) * tangent + if_positive(is_direct, direct))


@inline
def take_weighted_sum(
    corners: Corners, powers: Powers, first: int, end: int, count: int
) -> tuple[Lanes, Lanes]:
    """The weighted sum of these blocks' bounds at each corner. The weights are then cleared.

    It is the total of `powers.sums` [corner] and of the constant that is returned. With that comes
    the size of what was added up, which bounds its rounding.
    """
    for corner in range(count):
        store(powers.sums, (corner,), 0.0)
    constant = size = doubles(0.0)
    for block in range(first, end):
        if powers.is_weighted[block]:
            own_constant, own_size = _add_tangents(corners, powers, block, count)
            constant = constant + own_constant
            size = size + own_size + _add_direct_bounds(corners, powers, block, count)
            powers.is_weighted[block] = 0
            for power in range(POWERS):
                store(powers.weight, (block, power), 0.0)
    return constant, size


@inline
def _add_tangents(corners: Corners, powers: Powers, block: int, count: int) -> tuple[Lanes, Lanes]:
    """Returns their constant and their size. A tangent's factor on Q is estimate / (Q + spare)."""
    at, estimate = (block,), powers.estimate
    on_minus_t = _weight_on_tangent(powers, block, MINUS_T)
    on_r = load(powers.weight, (block, REFLECTED)) + on_minus_t
    on_a = load(powers.weight, (block, ABSORBED)) + on_minus_t
    of_r, of_a = on_r * load(estimate, (block, REFLECTED)), on_a * load(estimate, (block, ABSORBED))
    of_t = _weight_on_tangent(powers, block, TRANSMITTED) * load(estimate, (block, TRANSMITTED))

    by_b = 2.0 * on_r * load(powers.w_reflected, at)
    by_root = 2.0 * on_a * load(powers.w_absorbed, at)
    by_incoming = (of_r + of_t + of_a) * load(powers.per_incoming, at)
    features, sums = corners.features, powers.sums
    _add_feature(features, block, INCOMING, 0.0 - by_incoming, sums, count)
    _add_feature(features, block, B_REAL, real(by_b), sums, count)
    _add_feature(features, block, B_IMAG, imag(by_b), sums, count)
    _add_feature(features, block, ROOT_ABSORBED, by_root, sums, count)

    by_b_size = 2.0 * on_r * load(powers.w_size, at)
    margins = by_b_size * load(corners.b_margin, at) + by_incoming * load(corners.spare, at)
    most_incoming = load(corners.most_incoming, at)  # no |x|² is greater
    size = by_incoming * most_incoming + (by_b_size + by_root) * sqrt(most_incoming)
    return 2.0 * of_t - on_minus_t - margins, size + 2.0 * of_t + on_minus_t + margins


@inline
def _add_direct_bounds(corners: Corners, powers: Powers, block: int, count: int) -> Lanes:
    """Returns the size of T's. That of -T is negative, so a cut above zero has larger terms."""
    at, of_t, of_minus_t = (block,), (block, TRANSMITTED), (block, MINUS_T)
    by_least = load(powers.weight, of_t) * load(powers.is_direct, of_t) * load(corners.least_t, at)
    on_minus_t = load(powers.weight, of_minus_t) * load(powers.is_direct, of_minus_t)
    by_most = 0.0 - on_minus_t * load(corners.most_t, at)
    _add_feature(corners.features, block, INVERSE_INCOMING, by_least, powers.sums, count)
    _add_feature(corners.features, block, INVERSE_ALONG, by_most, powers.sums, count)
    return by_least * load(corners.most_inverse, at)


@inline
def _weight_on_tangent(powers: Powers, block: int, power: int) -> Lanes:
    return load(powers.weight, (block, power)) * (1.0 - load(powers.is_direct, (block, power)))


@inline
def _add_feature(
    features: Floats, block: int, feature: int, factor: Lanes, sums: Floats, count: int
) -> None:
    if total(maximum(factor, 0.0 - factor)):  # unless all are zero; a NaN must reach the sums
        for corner in range(count):
            added = factor * load(features, (block, feature, corner))
            store(sums, (corner,), load(sums, (corner,)) + added)
