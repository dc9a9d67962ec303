"""SIMD vectors of float32 for numba kernels. A lane, one element, is most often a pixel.

Left to itself, the compiler vectorises a window loop but keeps its sums in memory. With these
types a kernel holds them in registers. The code is plain LLVM, so it suits any processor. Lanes
mix only in ``lane_sum``, so otherwise a result does not depend on their number.
"""

from __future__ import annotations

import operator
from typing import Any, Callable

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ..base.arrays import Array


def _lane_count() -> int:
    """As many as fill a register of the processor that numba compiles for."""
    features = numba.config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on some ARM systems
            features = ""
    flags = features.split(",")
    return 16 if "+avx512f" in flags else 8 if "+avx" in flags else 4


LANES = _lane_count()
Lanes = Any  # LANES numbers, or as many truth values; they exist only inside a kernel

# A helper of a kernel. It is merged into its caller, so its vectors stay in registers. It counts no
# references, which would cost more than its work, so it must not make or return an array.
inlined: Callable[[Callable[..., Any]], Any] = numba.njit(
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    error_model="numpy",
    _nrt=False,
)


def whole_lanes(count: int) -> int:
    """``count``, rounded up to whole vectors."""
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> Array:
    """A float32 array that starts on a cache line, where vectors load fastest."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)


class _Vector(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name=name)


_NUMBERS, _FLAGS = _Vector("float32 lanes"), _Vector("boolean lanes")
_NUMBERS_IR, _FLAGS_IR = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_INDEX_IR = ir.IntType(32)
_BITS_IR = ir.VectorType(_INDEX_IR, LANES)
_PLANE, _LIST = types.Array(types.float32, 1, "C"), types.Array(types.uint32, 1, "C")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _NUMBERS_IR if vector == _NUMBERS else _FLAGS_IR)


def _fits(given: Any, wanted: Any) -> bool:
    if isinstance(wanted, types.Array):  # any contiguous array serves, as if it were flat
        return isinstance(given, types.Array) and (given.dtype, given.layout) == (wanted.dtype, "C")
    return bool(given == wanted)


def _define(function: Any, result: Any, arguments: tuple[Any, ...], emit: Any) -> None:
    """Make ``function`` callable in kernels. ``emit(builder, *values)`` writes its LLVM code."""

    @type_callable(function)
    def _type(context: Any) -> Any:
        def typer(first: Any, second: Any = None, third: Any = None, fourth: Any = None) -> Any:
            given = [types.unliteral(item) for item in (first, second, third, fourth) if item]
            fits = len(given) == len(arguments) and all(map(_fits, given, arguments))
            return result(*given) if fits else None

        return typer

    @lower_builtin(
        function, *(types.Array if kind in (_PLANE, _LIST) else kind for kind in arguments)
    )
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values)
        ]
        return emit(builder, *values)


def load(values: Array, start: int) -> Lanes:
    """``values.flat[start : start + LANES]`` of a float32 array. Bounds are not checked."""


def store(values: Array, start: int, lanes: Lanes) -> None:
    """Set ``values.flat[start : start + LANES]``. Bounds are not checked."""


def broadcast(value: Any) -> Lanes:
    """One float32 in every lane."""


def broadcast_from(values: Array, index: int) -> Lanes:
    """``values.flat[index]`` in every lane. Bounds are not checked."""


def where(flags: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """``chosen`` in the lanes where ``flags`` is true, and ``otherwise`` in the rest."""


def multiply_add(first: Lanes, second: Lanes, addend: Lanes) -> Lanes:
    """``first * second + addend``, in one instruction where the processor has it."""


def minimum(first: Lanes, second: Lanes) -> Lanes:
    """The lesser in each lane; ``second`` where either is NaN."""


def maximum(first: Lanes, second: Lanes) -> Lanes:
    """The greater in each lane; ``second`` where either is NaN."""


def bitwise_or(first: Lanes, second: Lanes) -> Lanes:
    """The numbers that have the bits of both.

    One bit of the exponent tells whether a size is below 2, so the result's is just where both
    are. That tests many numbers in half the steps of ``maximum`` and ``abs``.
    """


def square_root(lanes: Lanes) -> Lanes:
    """The square root of each lane."""


def lane_sum(lanes: Lanes) -> Any:
    """The sum of the lanes, whose rounding depends on their number."""


def any_lane(flags: Lanes) -> Any:
    """Whether any lane is true."""


def count_true(flags: Lanes) -> Any:
    """How many lanes are true."""


def at_most(first: Lanes, second: Lanes) -> Lanes:
    """``first <= second`` for numbers that are neither negative nor NaN.

    It compares their bits as integers, which leaves the floating-point units free.
    """


def append_true(listed: Array, count: int, flags: Lanes, first: int) -> Any:
    """Write ``first + lane`` for each true lane at ``listed[count:]``, and return the new count.

    ``listed`` is uint32, with room for LANES values more.
    """


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _NUMBERS_IR.as_pointer())


def _load(builder: Any, data: Any, start: Any) -> Any:
    return builder.load(_address(builder, data, start), align=4)


def _store(builder: Any, data: Any, start: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(builder, data, start), align=4)
    return cgutils.voidptr_t(None)


def _broadcast(builder: Any, value: Any, lanes: int = LANES) -> Any:
    empty = ir.VectorType(value.type, lanes)(ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX_IR(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX_IR, lanes)(None))


def _broadcast_from(builder: Any, data: Any, index: Any) -> Any:
    return _broadcast(builder, builder.load(builder.gep(data, [index])))


def _any_lane(builder: Any, flags: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))


def _count_true(builder: Any, flags: Any) -> Any:
    return builder.ctpop(builder.zext(builder.bitcast(flags, ir.IntType(LANES)), cgutils.intp_t))


def _lane_sum(builder: Any, lanes: Any) -> Any:
    while (half := lanes.type.count // 2) > 0:
        picks = (ir.VectorType(_INDEX_IR, half)([*range(at, at + half)]) for at in (0, half))
        lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, pick) for pick in picks))
    return builder.extract_element(lanes, _INDEX_IR(0))


def _at_most(builder: Any, first: Any, second: Any) -> Any:
    return builder.icmp_signed("<=", *(builder.bitcast(it, _BITS_IR) for it in (first, second)))


def _bitwise_or(builder: Any, first: Any, second: Any) -> Any:
    both = builder.or_(*(builder.bitcast(it, _BITS_IR) for it in (first, second)))
    return builder.bitcast(both, _NUMBERS_IR)


def _true_lanes_table(module: Any, group: int) -> Any:
    """For every pattern of ``group`` flags, the positions of the true ones."""
    row = ir.VectorType(ir.IntType(8), group)
    rows = [
        row(sorted(range(group), key=lambda lane: not pattern >> lane & 1))
        for pattern in range(2**group)
    ]
    return cgutils.global_constant(module, "true_lanes", ir.ArrayType(row, len(rows))(rows))


def _append_true(builder: Any, data: Any, count: Any, flags: Any, first: Any) -> Any:
    group = min(LANES, 8)
    table, indices = _true_lanes_table(builder.module, group), ir.VectorType(_INDEX_IR, group)
    bits = builder.zext(builder.bitcast(flags, ir.IntType(LANES)), count.type)
    for lane in range(0, LANES, group):
        pattern = builder.and_(builder.lshr(bits, bits.type(lane)), bits.type(2**group - 1))
        lanes = builder.zext(builder.load(builder.gep(table, [_INDEX_IR(0), pattern])), indices)
        start = builder.trunc(builder.add(first, first.type(lane)), _INDEX_IR)
        address = builder.bitcast(builder.gep(data, [count]), indices.as_pointer())
        builder.store(builder.add(lanes, _broadcast(builder, start, group)), address, align=4)
        count = builder.add(count, builder.ctpop(pattern))
    return count


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_NUMBERS_IR, [_NUMBERS_IR] * len(values))
        full_name = f"llvm.{name}.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return emit


def _comparison(sign: str) -> Any:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _extreme(sign: str) -> Any:
    return lambda builder, left, right: builder.select(
        builder.fcmp_ordered(sign, left, right), left, right
    )


_TWO = (_NUMBERS, _NUMBERS)
_define(load, _NUMBERS, (_PLANE, types.intp), _load)
_define(store, types.none, (_PLANE, types.intp, _NUMBERS), _store)
_define(broadcast, _NUMBERS, (types.float32,), _broadcast)
_define(broadcast_from, _NUMBERS, (_PLANE, types.intp), _broadcast_from)
_define(where, _NUMBERS, (_FLAGS, *_TWO), ir.IRBuilder.select)
_define(multiply_add, _NUMBERS, (_NUMBERS, *_TWO), _llvm_function("fmuladd"))
_define(lane_sum, types.float32, (_NUMBERS,), _lane_sum)
_define(any_lane, types.boolean, (_FLAGS,), _any_lane)
_define(count_true, types.intp, (_FLAGS,), _count_true)
_define(at_most, _FLAGS, _TWO, _at_most)
_define(append_true, types.intp, (_LIST, types.intp, _FLAGS, types.intp), _append_true)
_define(abs, _NUMBERS, (_NUMBERS,), _llvm_function("fabs"))
_define(bitwise_or, _NUMBERS, _TWO, _bitwise_or)
_define(square_root, _NUMBERS, (_NUMBERS,), _llvm_function("sqrt"))
_define(minimum, _NUMBERS, _TWO, _extreme("<"))
_define(maximum, _NUMBERS, _TWO, _extreme(">"))
_define(operator.add, _NUMBERS, _TWO, ir.IRBuilder.fadd)
_define(operator.sub, _NUMBERS, _TWO, ir.IRBuilder.fsub)
_define(operator.mul, _NUMBERS, _TWO, ir.IRBuilder.fmul)
_define(operator.truediv, _NUMBERS, _TWO, ir.IRBuilder.fdiv)
_define(operator.lt, _FLAGS, _TWO, _comparison("<"))
_define(operator.le, _FLAGS, _TWO, _comparison("<="))
_define(operator.and_, _FLAGS, (_FLAGS, _FLAGS), ir.IRBuilder.and_)
_define(operator.or_, _FLAGS, (_FLAGS, _FLAGS), ir.IRBuilder.or_)
