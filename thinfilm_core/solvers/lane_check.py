"""Whether the vector operations of `lanes`, as compiled for this processor, agree with numpy.

A proof uses them to rule designs out, and nothing looks at those designs again. So a compiler's
fault on some processor would give a false proof, with no other sign.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Ints, Singles
from thinfilm_core.compiled import inline, kernel
from thinfilm_core.solvers import lanes
from thinfilm_core.solvers.lanes import WIDTH, Lanes, load, store

_CASES = 256  # sets of operands; enough for masks from empty to full
_TOLERANCE = 1e-6  # a few roundings in single precision
_NUMBER = 1.5  # stands for the plain numbers that kernels mix with lanes
_BITS = 1 << np.arange(WIDTH)


class FaultyLanesError(Exception):
    """The machine fails the check. The message is `lane_fault`'s."""


class _Operands(NamedTuple):
    """Multiples of 1/8, whose sums and products are exact in any order."""

    a: Singles  # [case] lanes, never zero
    b: Singles
    z: Singles  # [case, 2] lanes: a + ib
    special: Singles  # [case] lanes, with zeros, infinities and NaN among them
    mask: Ints  # [case]: a bit for each lane
    wide_mask: Ints  # [case]: 64 bits, never zero
    packed_at: Ints  # [case + 1]: how many bits the masks before this one have


class _Answers(NamedTuple):
    """Each is [case] lanes, unless stated. A complex value has an axis of 2 before the lanes."""

    arithmetic: Singles  # [case, kinds of operands, operator], complex
    join: Singles  # complex
    conjugate: Singles  # complex
    real: Singles
    imag: Singles
    norm: Singles
    minimum: Singles
    maximum: Singles
    rint: Singles
    sqrt: Singles
    swap_pairs: Singles
    compress: Singles  # the chosen lanes of all cases, end to end
    total: Singles  # [case], as are those below
    largest: Singles
    not_positive: Ints
    lowest_bit: Ints
    count_bits: Ints


def check_lanes() -> None:
    """Raise FaultyLanesError unless this machine's vector operations can be trusted."""
    if fault := lane_fault():
        raise FaultyLanesError(fault)


@cache
def lane_fault() -> str | None:
    """What is wrong, to follow "on this machine"; None if nothing is."""
    given = _operands()
    expected = _by_numpy(given)
    found = _Answers(*map(np.zeros_like, expected))
    packed = np.zeros(len(expected.compress) + WIDTH, np.float32)  # `compress` writes all lanes
    _by_lanes(given, found._replace(compress=packed))
    found.compress[:] = packed[:-WIDTH]
    wrong = [
        name
        for name, truth in expected._asdict().items()
        if not np.allclose(getattr(found, name), truth, _TOLERANCE, _TOLERANCE, equal_nan=True)
    ]
    if not wrong:
        return None
    return f"the compiled vector operations fail their self-check ({', '.join(wrong)})"


def _operands() -> _Operands:
    random, shape = np.random.default_rng(0), (_CASES, WIDTH)
    a, b = random.integers(1, 64, (2, *shape)) * random.choice([-1, 1], (2, *shape)) / 8
    edge_cases = random.choice([0.0, -0.0, np.inf, -np.inf, np.nan], shape)
    special = np.where(random.random(shape) < 0.25, edge_cases, b)
    chosen = random.random(shape) < np.linspace(0, 1, _CASES)[:, None]  # from no lane to all
    # Shifted so that the lowest bit takes every position.
    wide_mask = (random.integers(2**63, size=_CASES) | 1) << np.arange(_CASES) % 64
    return _Operands(
        a=a.astype(np.float32),
        b=b.astype(np.float32),
        z=_in_parts(a + 1j * b),
        special=special.astype(np.float32),
        mask=chosen @ _BITS,
        wide_mask=wide_mask,
        packed_at=np.append(0, chosen.sum(axis=1).cumsum()),
    )


def _in_parts(values: Complexes) -> Singles:
    """[..., lane] as [..., 2, lane], which is how lanes hold complex numbers."""
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-2), np.float32)


def _by_numpy(given: _Operands) -> _Answers:
    """The right answers. `pairs` are the kinds of operands, in the order of `_by_lanes`."""
    a, b, special, wide_masks = given.a, given.b, given.special, given.wide_mask.tolist()
    z, w = a + 1j * b.astype(float), b + 1j * a.astype(float)
    pairs = (a, b), (z, w), (z, b), (a, w), (a, _NUMBER), (_NUMBER, w)
    arithmetic = np.array([[x + y, x - y, x * y, x / y] for x, y in pairs])
    return _Answers(
        arithmetic=_in_parts(np.moveaxis(arithmetic, 2, 0)),
        join=_in_parts(w),
        conjugate=_in_parts(z.conj()),
        real=a,
        imag=b,
        norm=a * a + b * b,
        minimum=np.where(special < special[::-1], special, special[::-1]),
        maximum=np.where(special > special[::-1], special, special[::-1]),
        rint=np.rint(a),
        sqrt=np.abs(a),
        swap_pairs=np.ascontiguousarray(a[:, np.arange(WIDTH) ^ 1]),
        compress=a[given.mask[:, None] & _BITS > 0],
        total=a.sum(axis=1),
        largest=a.max(axis=1),
        not_positive=~(special > 0) @ _BITS,
        lowest_bit=np.array([(mask & -mask).bit_length() - 1 for mask in wide_masks]),
        count_bits=np.array([(mask % 2**64).bit_count() for mask in wide_masks]),
    )


@kernel
def _by_lanes(given: _Operands, out: _Answers) -> None:
    """Write every operation's answers, as this processor gives them."""
    for case in range(_CASES):
        at = (case,)
        lanes.prefetch(given.z, at)  # it has no answer, but must do no harm
        a, b, z = load(given.a, at), load(given.b, at), load(given.z, at)
        special, reverse = load(given.special, at), load(given.special, (_CASES - 1 - case,))
        w = lanes.join(b, a)
        _four_operators(out.arithmetic[case, 0], a, b)
        _four_operators(out.arithmetic[case, 1], z, w)
        _four_operators(out.arithmetic[case, 2], z, b)
        _four_operators(out.arithmetic[case, 3], a, w)
        _four_operators(out.arithmetic[case, 4], a, _NUMBER)
        _four_operators(out.arithmetic[case, 5], _NUMBER, w)
        store(out.join, at, w)
        store(out.conjugate, at, lanes.conjugate(z))
        store(out.real, at, lanes.real(z))
        store(out.imag, at, lanes.imag(z))
        store(out.norm, at, lanes.norm(z))
        store(out.minimum, at, lanes.minimum(special, reverse))
        store(out.maximum, at, lanes.maximum(special, reverse))
        store(out.rint, at, lanes.rint(a))
        store(out.sqrt, at, lanes.sqrt(a * a))
        store(out.swap_pairs, at, lanes.swap_pairs(a))
        store(out.compress, (given.packed_at[case],), lanes.compress(a, given.mask[case]))
        out.total[case] = lanes.total(a)
        out.largest[case] = lanes.largest(a)
        out.not_positive[case] = lanes.not_positive(special)
        out.lowest_bit[case] = lanes.lowest_bit(given.wide_mask[case])
        out.count_bits[case] = lanes.count_bits(given.wide_mask[case])


@inline
def _four_operators(out: Singles, x: Lanes, y: Lanes) -> None:
    store(out, (0,), x + y)
    store(out, (1,), x - y)
    store(out, (2,), x * y)
    store(out, (3,), x / y)
