"""A small array type that lives in vector registers, for use inside kernels.

A `Lanes` value has a few rows of 256 bits each: four float64 or eight float32 lanes.
Arithmetic works lane by lane, and scalars and single rows broadcast as in NumPy.

The width is fixed here and not left to the compiler. LLVM maps it onto whatever the
CPU has, and the order of every sum stays the same.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any  # these values exist only in compiled code
_Typed: TypeAlias = tuple[Any, Callable[..., Any]]  # an intrinsic's signature and generator
_INT = ir.IntType(32)


class LanesType(types.Type):
    """numba's type for `rows` vectors of `dtype`."""

    def __init__(self, dtype: Any, rows: int = 1) -> None:
        self.dtype, self.rows, self.width = dtype, rows, 256 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype}, {rows})")

    @property
    def vector(self) -> Any:
        """The LLVM type of one row."""
        return ir.VectorType(ir.DoubleType() if self.width == 4 else ir.FloatType(), self.width)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, kind.rows))


def _common(kinds: Sequence[Any]) -> LanesType:
    """Give the type that `kinds` broadcast to."""
    vectors = [kind for kind in kinds if isinstance(kind, LanesType)]
    if not vectors:
        return LanesType(types.float32 if types.float32 in kinds else types.float64)
    widest = max(vectors, key=lambda kind: kind.rows)
    if any(kind.dtype != widest.dtype or kind.rows not in (1, widest.rows) for kind in vectors):
        raise TypeError(f"cannot broadcast {kinds}")
    return widest


def _shuffle(builder: Any, left: Any, right: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INT, len(order))(list(order)))


def _rows(context: Any, builder: Any, kind: Any, value: Any, like: LanesType) -> list[Any]:
    """Take a value apart into LLVM vectors; a scalar fills one."""
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, row) for row in range(kind.rows)]
    scalar = context.cast(builder, value, kind, like.dtype)
    first = builder.insert_element(like.vector(None), scalar, _INT(0))
    return [_shuffle(builder, first, first, [0] * like.width)]


def _rowwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a generator that broadcasts its arguments and calls `emit` for each row."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        out = signature.return_type
        operands = [
            _rows(context, builder, *pair, out) for pair in zip(signature.args, args, strict=True)
        ]
        rows = [emit(builder, *(x[row % len(x)] for x in operands)) for row in range(out.rows)]
        return cgutils.pack_array(builder, rows)

    return generate


def _define_operator(operation: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> LanesType | None:
        return _common((left, right)) if LanesType in (type(left), type(right)) else None

    type_callable(operation)(lambda context: typer)
    generate = _rowwise(lambda builder, left, right: getattr(builder, instruction)(left, right))
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *kinds)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _llvm(name: str, out: LanesType) -> Callable[..., Any]:
    """Make a generator that calls one of LLVM's own functions on each row."""

    def emit(builder: Any, *operands: Any) -> Any:
        full_name = f"llvm.{name}.v{out.width}f{out.dtype.bitwidth}"
        kind = ir.FunctionType(out.vector, [out.vector] * len(operands))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), operands
        )

    return _rowwise(emit)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> _Typed:
    """Give a * b + c, rounded once on any CPU that can."""
    out = _common((a, b, c))
    return out(a, b, c), _llvm("fmuladd", out)


@intrinsic
def root(_: Any, x: Any) -> _Typed:
    """Give the square root."""
    return x(x), _llvm("sqrt", x)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> _Typed:
    """Give `then` in the lanes where a < b, and `otherwise` in the rest."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _common((a, b, then, otherwise))(a, b, then, otherwise), _rowwise(emit)


@intrinsic
def full_like(_: Any, like: Any, fill: Any) -> _Typed:
    """Give `fill` in the shape of `like`."""
    return like(like, fill), _rowwise(lambda builder, like, fill: fill)


@intrinsic
def shift_up(_: Any, x: Any, fill: Any) -> _Typed:
    """Move each lane of `x` up by one; lane 0 comes from `fill`."""
    order = [x.width, *range(x.width - 1)]
    return x(x, fill), _rowwise(lambda builder, x, fill: _shuffle(builder, x, fill, order))


@intrinsic
def shift_down(_: Any, x: Any, fill: Any) -> _Typed:
    """Move each lane of `x` down by one; the top lane comes from `fill`."""
    order = range(1, x.width + 1)
    return x(x, fill), _rowwise(lambda builder, x, fill: _shuffle(builder, x, fill, order))


def _bits(x: LanesType) -> tuple[Any, int, int]:
    """Give the integer vector type as wide as `x`, its mantissa's length and exponent's bias."""
    integers = ir.VectorType(ir.IntType(x.dtype.bitwidth), x.width)
    return (integers, 52, 1023) if x.width == 4 else (integers, 23, 127)


@intrinsic
def mantissa(_: Any, x: Any) -> _Typed:
    """Give m in [1, 2) where x = m 2^k, for positive normal x."""
    integers, length, bias = _bits(x)

    def emit(builder: Any, row: Any) -> Any:
        kept = builder.and_(builder.bitcast(row, integers), integers([2**length - 1] * x.width))
        return builder.bitcast(builder.or_(kept, integers([bias << length] * x.width)), x.vector)

    return x(x), _rowwise(emit)


@intrinsic
def exponent(_: Any, x: Any) -> _Typed:
    """Give k where x = m 2^k with m in [1, 2), for positive normal x."""
    integers, length, bias = _bits(x)

    def emit(builder: Any, row: Any) -> Any:
        biased = builder.lshr(builder.bitcast(row, integers), integers([length] * x.width))
        power = builder.sub(biased, integers([bias] * x.width))
        return builder.sitofp(builder.trunc(power, ir.VectorType(_INT, x.width)), x.vector)

    return x(x), _rowwise(emit)


@intrinsic
def stack(_: Any, *values: Any) -> _Typed:
    """Put the rows of `values` under one another. A scalar fills a row."""
    kinds = tuple(values[0]) if isinstance(values[0], types.BaseTuple) else values
    dtype = _common([LanesType(k.dtype) if isinstance(k, LanesType) else k for k in kinds]).dtype
    out = LanesType(dtype, sum(getattr(kind, "rows", 1) for kind in kinds))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = zip(kinds, cgutils.unpack_tuple(builder, args[0]), strict=True)
        rows = [row for part in parts for row in _rows(context, builder, *part, out)]
        return cgutils.pack_array(builder, rows)

    return out(types.StarArgTuple.from_types(kinds)), generate


def _pick(x: LanesType, order: Sequence[int]) -> _Typed:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(args[0], i) for i in order])

    return LanesType(x.dtype, len(order))(x), generate


@intrinsic
def triangle_rows(_: Any, x: Any) -> _Typed:
    """Give x[i] for each (i, j) of a lower triangle: rows 0, 1, 1, 2, 2, 2 and so on."""
    return _pick(x, [i for i in range(x.rows) for _ in range(i + 1)])


@intrinsic
def triangle_columns(_: Any, x: Any) -> _Typed:
    """Give x[j] for each (i, j) of a lower triangle: rows 0, 0, 1, 0, 1, 2 and so on."""
    return _pick(x, [j for i in range(x.rows) for j in range(i + 1)])


@intrinsic
def upper_half(_: Any, x: Any) -> _Typed:
    """Give the first half of the rows."""
    return _pick(x, range(x.rows // 2))


@intrinsic
def lower_half(_: Any, x: Any) -> _Typed:
    """Give the rows that `upper_half` leaves."""
    return _pick(x, range(x.rows // 2, x.rows))


@intrinsic
def totals(_: Any, x: Any) -> _Typed:
    """Add up the lanes of each row, giving a tuple."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = []
        for row in _rows(context, builder, x, args[0], x):
            parts = [builder.extract_element(row, _INT(lane)) for lane in range(x.width)]
            while len(parts) > 1:
                parts = list(map(builder.fadd, parts[::2], parts[1::2]))
            sums.append(parts[0])
        return cgutils.pack_array(builder, sums)

    return types.UniTuple(x.dtype, x.rows)(x), generate


@intrinsic
def lane_values(_: Any, x: Any) -> _Typed:
    """Give the lanes of a single row as a tuple."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row = builder.extract_value(args[0], 0)
        values = [builder.extract_element(row, _INT(lane)) for lane in range(x.width)]
        return cgutils.pack_array(builder, values)

    return types.UniTuple(x.dtype, x.width)(x), generate


def _leave_loops_alone(function: Any) -> None:
    """Stop LLVM unrolling a function's loops, which would spill their sums out of registers."""
    if "alwaysinline" not in function.attributes:
        function.attributes.add("optsize")
        function.attributes.add("noinline")
        function.attributes.alignstack = 32


def _addresses(context: Any, builder: Any, array: Any, args: Any, kind: LanesType) -> list[Any]:
    """Point at consecutive vectors, from the start of the workspace's array[index]."""
    if array.dtype != kind.dtype:
        raise TypeError(f"{array} does not hold {kind}")
    _leave_loops_alone(builder.function)
    start = array.address(context, builder, args[0], types.intp, args[1])
    first = builder.bitcast(start, kind.vector.as_pointer())
    return [builder.gep(first, [_INT(row)]) for row in range(kind.rows)]


def _loader(array: Any, kind: LanesType) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, array, args, kind)
        return cgutils.pack_array(builder, [builder.load(at, align=4) for at in addresses])

    return generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> _Typed:
    """Read one row from the start of array[index]."""
    kind = LanesType(array.dtype)
    return kind(array, types.intp), _loader(array, kind)


@intrinsic
def load_like(_: Any, array: Any, index: Any, like: Any) -> _Typed:
    """Read as many rows as `like` has, from the start of array[index]."""
    return like(array, types.intp, like), _loader(array, like)


@intrinsic
def store(_: Any, array: Any, index: Any, x: Any) -> _Typed:
    """Write the rows of `x` from the start of array[index]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for row, address in enumerate(_addresses(context, builder, array, args, x)):
            builder.store(builder.extract_value(args[2], row), address, align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, x), generate
