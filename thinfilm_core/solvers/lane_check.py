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
from thinfilm_core.solvers.lanes import DOUBLE_WIDTH, WIDTH, Lanes, load, store

_CASES = 256  # sets of operands; enough for masks from empty to full
_ROUNDINGS = 8  # allowed in any answer
_NUMBER = 1.5  # stands for the plain numbers that kernels mix with lanes
_BITS = 1 << np.arange(WIDTH)


class FaultyLanesError(Exception):
    """The machine fails the check. The message is `lane_fault`'s."""


class _Operands(NamedTuple):
    """In either precision. Multiples of 1/8, whose sums and products are exact in any order."""

    a: np.ndarray  # [case] lanes, never zero
    b: np.ndarray
    z: np.ndarray  # [case, 2] lanes: a + ib
    special: np.ndarray  # [case] lanes, with zeros, infinities and NaN among them


class _Answers(NamedTuple):
    """Each is [case] lanes, unless stated. A complex value has an axis of 2 before the lanes."""

    arithmetic: np.ndarray  # [case, kinds of operands, operator], complex
    join: np.ndarray  # complex
    conjugate: np.ndarray  # complex
    real: np.ndarray
    imag: np.ndarray
    norm: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    if_positive: np.ndarray
    rint: np.ndarray
    sqrt: np.ndarray
    total: np.ndarray  # [case], as are those below
    largest: np.ndarray
    not_positive: Ints


class _Masks(NamedTuple):
    """For the operations that have only one precision, or none."""

    a: Singles  # [case] lanes
    mask: Ints  # [case]: a bit for each lane
    wide_mask: Ints  # [case]: 64 bits, never zero
    packed_at: Ints  # [case + 1]: how many bits the masks before this one have


class _OtherAnswers(NamedTuple):
    swap_pairs: Singles  # [case] lanes
    compress: Singles  # the chosen lanes of all cases, end to end
    doubles: np.ndarray  # [case] lanes
    lowest_bit: Ints  # [case]
    count_bits: Ints  # [case]


def check_lanes() -> None:
    """Raise FaultyLanesError unless this machine's vector operations can be trusted."""
    if fault := lane_fault():
        raise FaultyLanesError(fault)


@cache
def lane_fault() -> str | None:
    """What is wrong, to follow "on this machine"; None if nothing is."""
    random, wrong = np.random.default_rng(0), []
    singles = _operands(random, np.float32, WIDTH)
    for given in (singles, _operands(random, np.float64, DOUBLE_WIDTH)):
        expected = _by_numpy(given)
        found = _Answers(*map(np.zeros_like, expected))
        _by_lanes(given, found)
        wrong += _differences(found, expected)

    masks = _masks(random, singles.a)
    others = _others_by_numpy(masks)
    others_found = _OtherAnswers(*map(np.zeros_like, others))
    packed = np.zeros(len(others.compress) + WIDTH, np.float32)  # `compress` writes all lanes
    _others_by_lanes(masks, others_found._replace(compress=packed))
    others_found.compress[:] = packed[:-WIDTH]
    wrong += _differences(others_found, others)
    if not wrong:
        return None
    names = ", ".join(sorted(set(wrong)))
    return f"the compiled vector operations fail their self-check ({names})"


def _differences(found: _Answers | _OtherAnswers, expected: _Answers | _OtherAnswers) -> list[str]:
    """The names of the answers that are wrong."""

    def agree(own: np.ndarray, truth: np.ndarray) -> bool:
        tolerance = _ROUNDINGS * float(np.finfo(own.dtype).eps) if own.dtype.kind == "f" else 0
        return np.allclose(own, truth, tolerance, tolerance, equal_nan=True)

    truths = expected._asdict()
    return [name for name, own in found._asdict().items() if not agree(own, truths[name])]


def _operands(random: np.random.Generator, precision: type, width: int) -> _Operands:
    shape = _CASES, width
    a, b = random.integers(1, 64, (2, *shape)) * random.choice([-1, 1], (2, *shape)) / 8
    edge_cases = random.choice([0.0, -0.0, np.inf, -np.inf, np.nan], shape)
    special = np.where(random.random(shape) < 0.25, edge_cases, b)
    return _Operands(*(own.astype(precision) for own in (a, b, _in_parts(a + 1j * b), special)))


def _masks(random: np.random.Generator, a: Singles) -> _Masks:
    chosen = random.random(a.shape) < np.linspace(0, 1, _CASES)[:, None]  # from no lane to all
    # Shifted so that the lowest bit takes every position.
    wide_mask = (random.integers(2**63, size=_CASES) | 1) << np.arange(_CASES) % 64
    return _Masks(a, chosen @ _BITS, wide_mask, np.append(0, chosen.sum(axis=1).cumsum()))


def _in_parts(values: Complexes) -> np.ndarray:
    """[..., lane] as [..., 2, lane], which is how lanes hold complex numbers."""
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-2))


def _by_numpy(given: _Operands) -> _Answers:
    """The right answers. `pairs` are the kinds of operands, in the order of `_by_lanes`."""
    a, b, special = given.a, given.b, given.special
    z, w = a + 1j * b.astype(float), b + 1j * a.astype(float)
    pairs = (a, b), (z, w), (z, b), (a, w), (a, _NUMBER), (_NUMBER, w)
    arithmetic = np.array([[x + y, x - y, x * y, x / y] for x, y in pairs])
    return _Answers(
        arithmetic=_in_parts(np.moveaxis(arithmetic, 2, 0)).astype(a.dtype),
        join=_in_parts(w).astype(a.dtype),
        conjugate=_in_parts(z.conj()).astype(a.dtype),
        real=a,
        imag=b,
        norm=a * a + b * b,
        minimum=np.where(special < special[::-1], special, special[::-1]),
        maximum=np.where(special > special[::-1], special, special[::-1]),
        if_positive=np.where(special > 0, special[::-1], 0),
        rint=np.rint(a),
        sqrt=np.abs(a),
        total=a.sum(axis=1),
        largest=a.max(axis=1),
        not_positive=~(special > 0) @ _BITS[: a.shape[1]],
    )


def _others_by_numpy(given: _Masks) -> _OtherAnswers:
    wide_masks = given.wide_mask.tolist()
    return _OtherAnswers(
        swap_pairs=np.ascontiguousarray(given.a[:, np.arange(WIDTH) ^ 1]),
        compress=given.a[given.mask[:, None] & _BITS > 0],
        doubles=np.repeat(np.arange(_CASES)[:, None] / 3, DOUBLE_WIDTH, axis=1),
        lowest_bit=np.array([(mask & -mask).bit_length() - 1 for mask in wide_masks]),
        count_bits=np.array([(mask % 2**64).bit_count() for mask in wide_masks]),
    )


@kernel
def _by_lanes(given: _Operands, out: _Answers) -> None:
    """Write every operation's answers, as this processor gives them."""
    for case in range(_CASES):
        at = (case,)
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
        store(out.if_positive, at, lanes.if_positive(special, reverse))
        store(out.rint, at, lanes.rint(a))
        store(out.sqrt, at, lanes.sqrt(a * a))
        out.total[case] = lanes.total(a)
        out.largest[case] = lanes.largest(a)
        out.not_positive[case] = lanes.not_positive(special)


@kernel
def _others_by_lanes(given: _Masks, out: _OtherAnswers) -> None:
    for case in range(_CASES):
        at = (case,)
        lanes.prefetch(given.a, at)  # it has no answer, but must do no harm
        a = load(given.a, at)
        store(out.swap_pairs, at, lanes.swap_pairs(a))
        store(out.compress, (given.packed_at[case],), lanes.compress(a, given.mask[case]))
        store(out.doubles, at, lanes.doubles(case / 3))
        out.lowest_bit[case] = lanes.lowest_bit(given.wide_mask[case])
        out.count_bits[case] = lanes.count_bits(given.wide_mask[case])


@inline
def _four_operators(out: np.ndarray, x: Lanes, y: Lanes) -> None:
    store(out, (0,), x + y)
    store(out, (1,), x - y)
    store(out, (2,), x * y)
    store(out, (3,), x / y)
