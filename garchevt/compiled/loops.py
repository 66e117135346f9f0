"""A loop over days, described by expressions and compiled for several windows side by side."""

import functools
import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from garchevt.compiled.cache import cached_bytes
from garchevt.compiled.instructions import Vectors
from garchevt.compiled.location import cpu
from garchevt.compiled.symbolic import ONE, ZERO, Expression, Value, lift, log, node, symbol, uses

DAYS = symbol("days")  # how many have been run, for use in the results
_WORD = ir.IntType(64)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.DoubleType().as_pointer()] * 3 + [_WORD] * 3)
_COUNTS = struct.Struct("4i")


def vector_bits() -> int:
    """Give the width of this CPU's vectors."""
    return 512 if "+avx512f" in cpu()[1] else 256


def _separate(term: Expression, factor: Expression) -> Iterator[tuple[Expression, Expression]]:
    """Write factor * term as a sum of (constant factor, part), with any logarithms on their own."""
    if not term.varies:
        yield factor * term, ONE
    elif term.op == "add" and (uses(term, "log") or not term.args[0].varies):
        for part in term.args:
            yield from _separate(part, factor)
    elif term.op == "negate":
        yield from _separate(term.args[0], -factor)
    elif term.op == "multiply" and not term.args[0].varies:
        yield from _separate(term.args[1], factor * term.args[0])
    else:
        yield factor, term


def _onto(total: Expression, term: Expression) -> Expression:
    """Add a sum's terms to a total one by one, so that each can fuse with its product."""
    return functools.reduce(_onto, term.args, total) if term.op == "add" else total + term


@dataclass
class Loop:
    """What a loop reads, carries from day to day, and gives.

    Attributes
    ----------
    inputs, results
        A value of each for every lane, in one table with the results after the inputs.
    reads
        The column, and the offset from the day, of each symbol that is read from the data.
    writes
        What to write each day, by column.
    carried
        The first value, and the next, of each symbol that is carried.
    """

    inputs: list[Expression]
    reads: dict[Expression, tuple[int, int]]
    writes: dict[int, Expression] = field(default_factory=dict)
    carried: dict[Expression, tuple[Expression, Expression]] = field(default_factory=dict)
    results: list[Expression] = field(default_factory=list)
    _sums: dict[Expression, Expression] = field(default_factory=dict)

    def _carry(self, first: Value, update: Any) -> Expression:
        own = symbol(f"carried {len(self.carried)}", varies=True)
        self.carried[own] = lift(first), update(own)
        return own

    def _sum_of(self, part: Expression) -> Expression:
        if part is ONE:
            return DAYS
        if part not in self._sums and part.op == "log":
            # A sum of logs is the log of a product, whose powers of two are set aside.
            product = self._carry(1, lambda own: node("mantissa", own * part.args[0]))
            powers = self._carry(0, lambda own: own + node("exponent", product * part.args[0]))
            self._sums[part] = log(product) + math.log(2) * powers
        elif part not in self._sums:
            self._sums[part] = self._carry(0, lambda own: _onto(own, part))
        return self._sums[part]

    def total(self, term: Expression) -> Expression:
        """Give a result: the sum of a term over the days."""
        return sum((factor * self._sum_of(part) for factor, part in _separate(term, ONE)), ZERO)

    def lowest(self, term: Expression) -> Expression:
        """Give a result: the least value of a term."""
        return self._carry(math.inf, lambda own: node("minimum", own, term))


def _unvarying(expressions: Iterable[Expression]) -> list[Expression]:
    """List the parts that some expressions need, and that can be worked out before the loop."""
    seen: dict[Expression, None] = {}

    def visit(expression: Expression) -> None:
        if expression not in seen:
            seen[expression] = None
            for arg in expression.args if expression.varies else ():
                visit(arg)

    for expression in expressions:
        visit(expression)
    return [expression for expression in seen if not expression.varies]


def _write(loop: Loop, lanes: int, bits: int) -> Any:
    """Write run(table, memory, data, rows, first, stop), with data[column, row, lane].

    It runs the days from `first`, going on from the `memory` of the last call unless that is 0.
    Only the loop itself and its data are in the lower precision.
    """
    function = ir.Function(module := ir.Module(), _SIGNATURE, "run")
    table, memory, data, rows, first, stop = function.args
    for pointer in (table, memory, data):
        pointer.add_attribute("noalias")
    before, body, after = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(before)
    exact, quick = Vectors(builder, lanes, 64), Vectors(builder, lanes, bits)

    def place(base: Any, row: Any, kind: Any = exact.type) -> Any:
        row = _WORD(row) if isinstance(row, int) else row
        return builder.gep(builder.bitcast(base, kind.as_pointer()), [row])

    def cell(column: int, offset: int) -> Any:
        start = builder.add(builder.mul(rows, _WORD(column)), _WORD(offset))
        return place(data, builder.add(start, day), quick.type)

    exact.known |= {x: builder.load(place(table, at), align=8) for at, x in enumerate(loop.inputs)}
    daily = [*(following for _, following in loop.carried.values()), *loop.writes.values()]
    quick.known |= {x: quick.convert(exact.value(x)) for x in _unvarying(daily)}
    slots = {own: place(memory, at, quick.type) for at, own in enumerate(loop.carried)}
    with builder.if_then(builder.icmp_signed("==", first, _WORD(0))):
        known = dict(exact.known)
        for own, (start, _) in loop.carried.items():
            builder.store(quick.convert(exact.value(start)), slots[own], align=4)
        exact.known = known
    # The first are states, which are used most. LLVM spills badly if given more than half.
    in_registers = list(loop.carried)[: lanes * bits // 32]
    # In memory, a running minimum becomes a masked store, which is slow on AMD's CPUs.
    for carried, (_, next_value) in loop.carried.items():
        if next_value.op == "minimum":
            in_registers.append(carried)
    entering = {own: builder.load(slots[own], align=4) for own in in_registers}
    entered_from = builder.block
    builder.branch(body)

    builder.position_at_end(body)
    day = builder.phi(_WORD)
    for own, value in entering.items():
        quick.known[own] = builder.phi(quick.type)
        quick.known[own].add_incoming(value, entered_from)
    quick.places = slots | {name: cell(*source) for name, source in loop.reads.items()}
    for column, written in loop.writes.items():
        builder.store(quick.value(written), cell(column, 0), align=4)
    # What is carried last is needed least by the others, so this order leaves little in registers.
    for own, (_, following) in reversed(loop.carried.items()):
        updated = quick.value(following)
        current = quick.value(own)  # before it is overwritten
        if own in entering:
            current.add_incoming(updated, body)
        else:
            builder.store(updated, slots[own], align=4)
    next_day = builder.add(day, _WORD(1))
    day.add_incoming(first, entered_from)
    day.add_incoming(next_day, body)
    builder.cbranch(builder.icmp_signed("<", next_day, stop), body, after)

    builder.position_at_end(after)
    for own in entering:
        builder.store(quick.value(loop.carried[own][1]), slots[own], align=4)
    count = builder.insert_element(
        exact.type(None), builder.sitofp(stop, ir.DoubleType()), _WORD(0)
    )
    spread = ir.VectorType(ir.IntType(32), lanes)(None)
    exact.known[DAYS] = builder.shuffle_vector(count, count, spread)
    exact.known |= {x: exact.convert(builder.load(slot, align=4)) for x, slot in slots.items()}
    for at, result in enumerate(loop.results, len(loop.inputs)):
        builder.store(exact.value(result), place(table, at), align=8)
    builder.ret_void()
    return module


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_default_triple().create_target_machine(*cpu(), jit=True)


def _compile(loop: Loop, lanes: int, bits: int) -> bytes:
    """Give the numbers of inputs, results, carried values and writes, then the machine code."""
    module, machine = binding.parse_assembly(str(_write(loop, lanes, bits))), _machine()
    module.data_layout = str(machine.target_data)
    counts = map(len, (loop.inputs, loop.results, loop.carried, loop.writes))
    return _COUNTS.pack(*counts) + bytes(machine.emit_object(module))


class CompiledLoop:
    """A loop in machine code, in floats of `bits` each.

    It is cached on disk, by the source of the module of `describe` and a `key` for all else.
    """

    def __init__(self, describe: Callable[[], Loop], bits: int, key: str) -> None:
        self.bits, self.lanes = bits, vector_bits() // bits
        with global_compiler_lock:
            code = cached_bytes(
                (__name__, describe.__module__),
                repr((key, self.lanes, bits)),
                lambda: _compile(describe(), self.lanes, bits),
            )
            self.inputs, self.results, self.carried, self.writes = _COUNTS.unpack_from(code)
            # The engine owns the code.
            self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
            self._engine.add_object_file(binding.ObjectFileRef.from_data(code[_COUNTS.size :]))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("run")


@intrinsic
def run_loop(
    _: Any, address: Any, table: Any, memory: Any, data: Any, rows: Any, first: Any, stop: Any
) -> Any:
    """Call a compiled loop from a kernel, on three arrays of a workspace."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        given = map(builder.bitcast, args[1:], _SIGNATURE.args)
        builder.call(builder.inttoptr(args[0], _SIGNATURE.as_pointer()), [*given])
        return context.get_dummy_value()

    return types.none(types.int64, table, memory, data, *[types.int64] * 3), generate
