"""Sixteen single-precision numbers or eight doubles, real or complex, as one value in a kernel.

The engines' loops are too short and branchy for the compiler to vectorise unaided. These values map
straight to LLVM vectors, which it lowers to whatever SIMD the processor has. They support
`+ - * /` with plain numbers, and with each other if their precision is the same. `lane_check`
compares every operation with numpy.

An array "[i] lanes" has a last axis of WIDTH, or DOUBLE_WIDTH if it holds doubles. A complex one
has an axis of 2 before that. Below, a *rule* writes an operation's LLVM code. It takes each operand
as two vectors, as in a + i·ai, and an imaginary part of None is a zero that costs nothing.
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

from thinfilm_core.compiled import inline

WIDTH, DOUBLE_WIDTH = 16, 8  # either fills a cache line
Lanes = Any  # in annotations: a value of any `_LanesType`

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_VECTORS = {types.float32: _VECTOR, types.float64: ir.VectorType(ir.DoubleType(), DOUBLE_WIDTH)}
_SWAPPED_PAIRS = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ 1 for lane in range(WIDTH)])
_FUSED = ("contract",)  # a product and a sum may become one instruction
_CACHE_LINE_BYTES = 64


class _LanesType(types.Type):
    def __init__(self, precision: Any, is_complex: bool = False) -> None:
        self.precision, self.is_complex = precision, is_complex
        super().__init__(f"{'complex_' * is_complex}lanes_of_{precision}")


_REAL = _LanesType(types.float32)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        vector = _VECTORS[kind.precision]
        pair = ir.LiteralStructType([vector, vector])
        super().__init__(manager, kind, pair if kind.is_complex else vector)


def aligned(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """Zeros of shape (*shape, lanes), with every set of lanes on its own cache line."""
    width = _CACHE_LINE_BYTES // np.dtype(dtype).itemsize
    size = math.prod(shape) * width
    spare: np.ndarray = np.zeros(size + width, dtype)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[skip : skip + size].reshape(*shape, width)


def in_blocks(values: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    """Cut the last axis into blocks, padded with zeros, as `load` takes them."""
    *rows, count = values.shape
    width = _CACHE_LINE_BYTES // np.dtype(dtype).itemsize
    padded = np.zeros((*rows, count + -count % width), values.dtype)
    padded[..., :count] = values
    cut = padded.reshape(*rows, padded.shape[-1] // width, width)
    if np.iscomplexobj(cut):
        cut = np.stack([cut.real, cut.imag], axis=-2)
    out = aligned(*cut.shape[:-1], dtype=dtype)
    out[:] = cut
    return out


def _precision_of(*kinds: Any) -> Any:
    """That of the lanes among these operands, or single if all are plain numbers."""
    own = {kind.precision for kind in kinds if isinstance(kind, _LanesType)} or {types.float32}
    (precision,) = own  # the two do not mix
    return precision


def _unpack(context: Any, builder: Any, kind: Any, value: Any, precision: Any) -> tuple[Any, Any]:
    """Real and imaginary vectors. A plain number is copied to every lane."""
    if not isinstance(kind, _LanesType):
        vector, number = _VECTORS[precision], context.cast(builder, value, kind, precision)
        first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
        from_lane_0 = ir.VectorType(ir.IntType(32), vector.count)(None)
        return builder.shuffle_vector(first, first, from_lane_0), None
    if kind.is_complex:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    return value, None


def _pack(builder: Any, real: Any, imaginary: Any) -> Any:
    if imaginary is None:
        return real
    pair = ir.LiteralStructType([real.type, real.type])(None)
    return builder.insert_value(builder.insert_value(pair, real, 0), imaginary, 1)


def _binary(rule: Callable[..., tuple[Any, Any]], always_complex: bool = False) -> Any:
    """An intrinsic of two operands; its result is complex if either is."""

    def typer(_: Any, a: Any, b: Any) -> Any:
        precision = _precision_of(a, b)
        is_complex = always_complex or any(getattr(own, "is_complex", False) for own in (a, b))

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = zip(signature.args, values, strict=True)
            x, y = (_unpack(context, builder, *operand, precision) for operand in operands)
            return _pack(builder, *rule(builder, *x, *y))

        return _LanesType(precision, is_complex)(a, b), generate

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
        return _multiply(builder, a, ai, builder.fdiv(b.type([1.0] * b.type.count), b), None)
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


def _if_positive(builder: Any, test: Any, _: Any, value: Any, __: Any) -> tuple[Any, Any]:
    zero = test.type(None)
    return builder.select(builder.fcmp_ordered(">", test, zero), value, zero), None


join = _binary(lambda builder, a, _, b, __: (a, b), always_complex=True)
"""join(real, imaginary)"""
minimum, maximum = _choose("<"), _choose(">")
"""Of a and b; b where either is NaN."""
if_positive = _binary(_if_positive)
"""if_positive(test, value): the value where the test is above zero, and elsewhere zero."""


def _unary(result: Callable[[Any], Any], rule: Callable[..., Any], precision: Any = None) -> Any:
    """An intrinsic of one operand. `result` gives its type from the operand's precision."""

    def typer(_: Any, a: Any) -> Any:
        own = precision or _precision_of(a)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return rule(builder, *_unpack(context, builder, signature.args[0], values[0], own))

        return result(own)(a), generate

    return intrinsic(typer)


def _suffix(vector: Any) -> str:
    """Of LLVM's functions for this vector, as in v16f32."""
    return "v16f32" if vector.type == _VECTOR else "v8f64"


def _lane_by_lane(name: str) -> Any:
    def rule(builder: Any, a: Any, _: Any) -> Any:
        return _call(builder, f"llvm.{name}.{_suffix(a)}", a.type, a)

    return _unary(_LanesType, rule)


def _total(builder: Any, a: Any, _: Any) -> Any:
    name, number = f"llvm.vector.reduce.fadd.{_suffix(a)}", a.type.element
    return _call(builder, name, number, number(0.0), a, flags=("reassoc",))


def _largest(builder: Any, a: Any, _: Any) -> Any:
    name = f"llvm.vector.reduce.fmax.{_suffix(a)}"
    return _call(builder, name, a.type.element, a, flags=("nnan",))


def _not_positive(builder: Any, a: Any, _: Any) -> Any:
    bits = builder.fcmp_unordered("<=", a, a.type(None))
    return builder.zext(builder.bitcast(bits, ir.IntType(a.type.count)), ir.IntType(64))


real = _unary(_LanesType, lambda builder, a, _: a)
"""The real part; of a plain number, that number in every single-precision lane."""
doubles = _unary(_LanesType, lambda builder, a, _: a, types.float64)
"""A plain number in every double-precision lane."""
imag = _unary(_LanesType, lambda builder, _, ai: ai)
rint, sqrt = _lane_by_lane("rint"), _lane_by_lane("sqrt")
swap_pairs = _unary(_LanesType, lambda builder, a, _: builder.shuffle_vector(a, a, _SWAPPED_PAIRS))
"""Single-precision lanes 0 and 1 change places, as do 2 and 3, and so on."""
total = _unary(lambda number: number, _total)
"""The sum of the lanes, added in any order."""
largest = _unary(lambda number: number, _largest)
"""The greatest of the lanes, none of which may be NaN."""
not_positive = _unary(lambda _: types.int64, _not_positive)
"""A bit for each lane that is at most zero, or NaN."""


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the lanes at array[index], the first two arguments. Nothing is checked."""
    kind, index_kinds = signature.args[:2]
    given = zip(cgutils.unpack_tuple(builder, values[1]), index_kinds, strict=True)
    index = [context.cast(builder, value, own_kind, types.intp) for value, own_kind in given]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    array = context.make_array(kind)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index, wraparound=False)
    return builder.bitcast(pointer, _VECTORS.get(kind.dtype, _VECTOR).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`: real if that has shape (lanes,), complex if (2, lanes)."""
    is_complex = array.ndim - len(index) == 2

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values)
        second = builder.load(cgutils.gep(builder, first, 1), align=4) if is_complex else None
        return _pack(builder, builder.load(first, align=4), second)

    return _LanesType(array.dtype, is_complex)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _address(context, builder, signature, values)
        parts = _unpack(context, builder, signature.args[2], values[2], array.dtype)
        for offset, part in enumerate(parts):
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
    """The single-precision lanes whose bit is set, moved to the front. The rest are undefined."""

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
