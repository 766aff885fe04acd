"""Sixteen single-precision numbers, real or complex, as one value inside a kernel.

The engines' loops are too short and branchy for the compiler to vectorise unaided. These values map
straight to LLVM vectors, which it lowers to whatever SIMD the processor has. They support
`+ - * /` with each other and with plain numbers. `lane_check` compares every operation with numpy.

An array "[i] lanes" has a last axis of WIDTH, and a complex one an axis of 2 before that. Below, a
*rule* writes an operation's LLVM code. It takes each operand as two vectors, as in a + i·ai, and an
imaginary part of None is a zero that costs nothing.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from thinfilm_core.arrays import Singles
from thinfilm_core.compiled import inline

WIDTH = 16
Lanes = Any  # in annotations: a value of either type below

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_SWAPPED_PAIRS = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ 1 for lane in range(WIDTH)])
_FUSED = ("contract",)  # a product and a sum may become one instruction
_CACHE_LINE_BYTES = 64


class _LanesType(types.Type):
    pass


_REAL, _COMPLEX = _LanesType("lanes"), _LanesType("complex_lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _REAL else _PAIR)


def aligned(*shape: int) -> Singles:
    """Zeros of shape (*shape, WIDTH), with every set of lanes on its own cache line."""
    size = math.prod(shape) * WIDTH
    spare = np.zeros(size + WIDTH, dtype=np.float32)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[skip : skip + size].reshape(*shape, WIDTH)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    """Real and imaginary vectors. A plain number is copied to every lane."""
    if kind == _COMPLEX:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if kind != _REAL:
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
    return value, None


def _pack(builder: Any, real: Any, imaginary: Any) -> Any:
    if imaginary is None:
        return real
    return builder.insert_value(builder.insert_value(_PAIR(None), real, 0), imaginary, 1)


def _binary(rule: Callable[..., tuple[Any, Any]], result: Any = None) -> Any:
    """An intrinsic of two operands; its result is complex if either is, unless stated."""

    def typer(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            x, y = (_unpack(context, builder, signature.args[i], values[i]) for i in range(2))
            return _pack(builder, *rule(builder, *x, *y))

        return (result or (_COMPLEX if _COMPLEX in (a, b) else _REAL))(a, b), generate

    return intrinsic(typer)


def _add(builder: Any, a: Any, ai: Any, b: Any, bi: Any) -> tuple[Any, Any]:
    imaginary = builder.fadd(ai, bi, flags=_FUSED) if ai and bi else ai or bi
    return builder.fadd(a, b, flags=_FUSED), imaginary


def _subtract(builder: Any, a: Any, ai: Any, b: Any, bi: Any) -> tuple[Any, Any]:
    return _add(builder, a, ai, builder.fneg(b), builder.fneg(bi) if bi else None)


def _multiply(builder: Any, a: Any, ai: Any, b: Any, bi: Any) -> tuple[Any, Any]:
    def times(x: Any, y: Any) -> Any:
        return builder.fmul(x, y, flags=_FUSED) if x and y else None

    if ai and bi:
        return _add(builder, times(a, b), times(a, bi), builder.fneg(times(ai, bi)), times(ai, b))
    return times(a, b), times(ai, b) or times(a, bi)


def _divide(builder: Any, a: Any, ai: Any, b: Any, bi: Any) -> tuple[Any, Any]:
    if bi:
        norm, _ = _multiply(builder, b, bi, b, builder.fneg(bi))
        return _divide(builder, *_multiply(builder, a, ai, b, builder.fneg(bi)), norm, None)
    if ai:
        return _multiply(builder, a, ai, builder.fdiv(_VECTOR([1.0] * WIDTH), b), None)
    return builder.fdiv(a, b), None


def _overload(symbol: Any, implementation: Any) -> None:
    """Give an operator this meaning where either operand is lanes."""

    @overload(symbol, jit_options={"forceinline": True})
    def choose(a, b):  # type: ignore[no-untyped-def] # noqa: ANN001, ANN202 - numba compares signatures
        if isinstance(a, _LanesType) or isinstance(b, _LanesType):
            return lambda a, b: implementation(a, b)
        return None


_overload(operator.add, _binary(_add))
_overload(operator.sub, _binary(_subtract))
_overload(operator.mul, _binary(_multiply))
_overload(operator.truediv, _binary(_divide))


def _call(builder: Any, name: str, result: Any, *arguments: Any, flags: Any = ()) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, fastmath=flags)


def _choose(comparison: str) -> Any:
    """The operation that gives a where the comparison of a with b holds, and else b."""

    def rule(builder: Any, a: Any, _: Any, b: Any, __: Any) -> tuple[Any, Any]:
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b), None

    return _binary(rule)


join = _binary(lambda builder, a, _, b, __: (a, b), _COMPLEX)
"""join(real, imaginary)"""
minimum, maximum = _choose("<"), _choose(">")
"""Of a and b; b where either is NaN."""


def _unary(result: Any, rule: Callable[..., Any]) -> Any:
    """An intrinsic of one operand, with a real `result`."""

    def typer(_: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return rule(builder, *_unpack(context, builder, signature.args[0], values[0]))

        return result(a), generate

    return intrinsic(typer)


def _total(builder: Any, a: Any, _: Any) -> Any:
    name = f"llvm.vector.reduce.fadd.v{WIDTH}f32"
    return _call(builder, name, ir.FloatType(), ir.FloatType()(0.0), a, flags=("reassoc",))


def _largest(builder: Any, a: Any, _: Any) -> Any:
    name = f"llvm.vector.reduce.fmax.v{WIDTH}f32"
    return _call(builder, name, ir.FloatType(), a, flags=("nnan",))


def _not_positive(builder: Any, a: Any, _: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_unordered("<=", a, _VECTOR(None)), ir.IntType(WIDTH))
    return builder.zext(mask, ir.IntType(64))


real = _unary(_REAL, lambda builder, a, _: a)
"""The real part; of a plain number, that number in every lane."""
imag = _unary(_REAL, lambda builder, _, ai: ai)
rint = _unary(_REAL, lambda builder, a, _: _call(builder, f"llvm.rint.v{WIDTH}f32", _VECTOR, a))
sqrt = _unary(_REAL, lambda builder, a, _: _call(builder, f"llvm.sqrt.v{WIDTH}f32", _VECTOR, a))
swap_pairs = _unary(_REAL, lambda builder, a, _: builder.shuffle_vector(a, a, _SWAPPED_PAIRS))
"""Lanes 0 and 1 change places, as do 2 and 3, and so on."""
total = _unary(types.float32, _total)
"""The sum of the lanes, added in any order."""
largest = _unary(types.float32, _largest)
"""The greatest of the lanes, none of which may be NaN."""
not_positive = _unary(types.int64, _not_positive)
"""A bit for each lane that is at most zero, or NaN."""


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the lanes at array[index], the first two arguments. Nothing is checked."""
    kind, index_kinds = signature.args[:2]
    given = zip(cgutils.unpack_tuple(builder, values[1]), index_kinds, strict=True)
    index = [context.cast(builder, value, own_kind, types.intp) for value, own_kind in given]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    array = context.make_array(kind)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index, wraparound=False)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`: real if that has shape (WIDTH,), complex if (2, WIDTH)."""
    is_complex = array.ndim - len(index) == 2

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values)
        second = builder.load(cgutils.gep(builder, first, 1), align=4) if is_complex else None
        return _pack(builder, builder.load(first, align=4), second)

    return (_COMPLEX if is_complex else _REAL)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _address(context, builder, signature, values)
        for offset, part in enumerate(_unpack(context, builder, signature.args[2], values[2])):
            if part:
                builder.store(part, cgutils.gep(builder, first, offset), align=4)

    return types.none(array, index, value), generate


@inline
def norm(z: Lanes) -> Lanes:
    """|z|²"""
    return real(z) * real(z) + imag(z) * imag(z)


@inline
def conjugate(z: Lanes) -> Lanes:
    return join(real(z), 0.0 - imag(z))


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The position of the lowest set bit of a non-zero int64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    """How many bits of an int64 are set."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), generate


@intrinsic
def compress(_: Any, lanes: Any, mask: Any) -> Any:
    """The lanes whose bit is set, moved to the front. Those behind them are undefined."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_x86 = builder.module.triple.startswith("x86_64")
        return (_compress_at_once if is_x86 else _compress_lane_by_lane)(builder, *values)

    return _REAL(_REAL, types.int64), generate


def _compress_at_once(builder: Any, lanes: Any, mask: Any) -> Any:
    """LLVM's own operation, which is one instruction with AVX-512.

    For ARM's SVE, LLVM 22 compiles it wrongly in two ways. Given values for the lanes behind, it
    mixes them into the front (llvm-project pull 215772). With those undefined, as here, it still
    swaps two stores that overlap when it joins the halves of the vector. So only x86 uses it.
    """
    bits = builder.trunc(mask, ir.IntType(WIDTH))
    chosen = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
    name = f"llvm.experimental.vector.compress.v{WIDTH}f32"
    return _call(builder, name, _VECTOR, lanes, chosen, _VECTOR(ir.Undefined))


def _compress_lane_by_lane(builder: Any, lanes: Any, mask: Any) -> Any:
    """Each lane is written to the next free place, and keeps it only if its bit is set."""
    integer, packed = mask.type, cgutils.alloca_once(builder, _VECTOR)
    places, kept = builder.bitcast(packed, ir.FloatType().as_pointer()), integer(0)
    for lane in map(integer, range(WIDTH)):
        builder.store(builder.extract_element(lanes, lane), builder.gep(places, [kept]))
        kept = builder.add(kept, builder.and_(builder.lshr(mask, lane), integer(1)))
    return builder.load(packed)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        read, keep_close, data = map(ir.IntType(32), (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, keep_close, data)

    return types.none(array, index), generate
