"""Expressions as LLVM vector instructions.

Every lane does the same arithmetic, in an order that the expression fixes, so the vector's width
changes no bit. exp and log are written out for the same reason, and need no maths library.
"""

import math
from typing import Any

from llvmlite import ir

from garchevt.compiled.symbolic import Expression

_LOG_2_HIGH, _LOG_2_LOW = (
    0.693359375,
    -2.121944400546905827679e-4,
)  # the first is exact in any float


class Vectors:
    """Writes instructions on `lanes` floats of `bits` each, and each expression only once."""

    def __init__(self, builder: Any, lanes: int, bits: int) -> None:
        self.builder, self.lanes, self.bits = builder, lanes, bits
        self.type = ir.VectorType(ir.DoubleType() if bits == 64 else ir.FloatType(), lanes)
        self.known: dict[Expression, Any] = {}
        self.places: dict[Expression, Any] = {}  # of symbols, to be loaded when first needed
        self._integers = ir.VectorType(ir.IntType(bits), lanes)
        self._digits, self._bias = (52, 1023) if bits == 64 else (23, 127)

    def convert(self, value: Any) -> Any:
        """Give a vector in this precision."""
        if value.type == self.type:
            return value
        return (self.builder.fpext if self.bits == 64 else self.builder.fptrunc)(value, self.type)

    def _number(self, value: float) -> Any:
        return self.type([value] * self.lanes)

    def _whole(self, value: int) -> Any:
        return self._integers([value] * self.lanes)

    def _call(self, name: str, *args: Any) -> Any:
        full_name, module = f"llvm.{name}.v{self.lanes}f{self.bits}", self.builder.module
        kind = ir.FunctionType(self.type, [self.type] * len(args))
        function = module.globals.get(full_name) or ir.Function(module, kind, full_name)
        return self.builder.call(function, args)

    def _polynomial(self, x: Any, coefficients: list[float]) -> Any:
        """Sum from the constant term up, in pairs, whose chain is shorter than Horner's."""
        terms = [*map(self._number, coefficients)]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [self._call("fmuladd", b, x, a) for a, b in pairs] + terms[len(terms) & ~1 :]
            x = self.builder.fmul(x, x)
        return terms[0]

    def _negate(self, x: Any) -> Any:
        return self.builder.fneg(x)

    def _multiply(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, b)

    def _reciprocal(self, x: Any) -> Any:
        return self.builder.fdiv(self._number(1), x)

    def _sqrt(self, x: Any) -> Any:
        return self._call("sqrt", x)

    def _abs(self, x: Any) -> Any:
        return self._call("fabs", x)

    def _variable(self, x: Any) -> Any:
        return x

    def _if_negative(self, x: Any, then: Any, otherwise: Any) -> Any:
        return self.builder.select(
            self.builder.fcmp_ordered("<", x, self._number(0)), then, otherwise
        )

    def _minimum(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered("<", a, b), a, b)

    def _mantissa(self, x: Any) -> Any:
        """Give m in [1, 2), where x = m 2^k."""
        b = self.builder
        fraction = b.and_(b.bitcast(x, self._integers), self._whole(2**self._digits - 1))
        return b.bitcast(b.or_(fraction, self._whole(self._bias << self._digits)), self.type)

    def _exponent(self, x: Any) -> Any:
        """Give that k, by making its bits the last digits of a large float."""
        b, large = self.builder, (self._bias + self._digits) << self._digits
        biased = b.lshr(b.bitcast(x, self._integers), self._whole(self._digits))
        shifted = b.bitcast(b.or_(biased, self._whole(large)), self.type)
        return b.fsub(shifted, self._number(2.0**self._digits + self._bias))

    def _exp(self, x: Any) -> Any:
        """Give 2^k exp(r) for a small r. Powers beyond 40 in size are taken as 40."""
        b, large = self.builder, self._number(1.5 * 2.0**self._digits + self._bias)
        x = self._minimum(self._number(40), x)
        x = b.select(b.fcmp_ordered(">", self._number(-40), x), self._number(-40), x)
        shifted = self._call("fmuladd", x, self._number(1 / math.log(2)), large)  # rounds to k
        k = b.fsub(shifted, large)
        for part in (_LOG_2_HIGH, _LOG_2_LOW):
            x = self._call("fmuladd", k, self._number(-part), x)
        power = b.shl(b.bitcast(shifted, self._integers), self._whole(self._digits))
        series = [1 / math.factorial(n) for n in range(14 if self.bits == 64 else 7)]
        return b.fmul(self._polynomial(x, series), b.bitcast(power, self.type))

    def _log(self, x: Any) -> Any:
        """Give k log 2 + 2 atanh((m - 1) / (m + 1)), with m near 1."""
        b, one = self.builder, self._number(1)
        k, m = self._exponent(x), self._mantissa(x)
        high = b.fcmp_ordered(">", m, self._number(math.sqrt(2)))
        k, m = b.select(high, b.fadd(k, one), k), b.select(high, b.fmul(m, self._number(0.5)), m)
        s = b.fdiv(b.fsub(m, one), b.fadd(m, one))
        series = self._polynomial(b.fmul(s, s), [2 / (2 * n + 1) for n in range(11)])
        return self._call("fmuladd", k, self._number(math.log(2)), b.fmul(s, series))

    def _sum(self, a: Expression, b: Expression) -> Any:
        """Add, fusing with a product where there is one."""
        for term, other in ((b, a), (a, b)):
            product = term.args[0] if term.op == "negate" else term
            if product.op == "multiply" and product not in self.known:
                x, y = map(self.value, product.args)
                x = x if product is term else self._negate(x)
                return self._call("fmuladd", x, y, self.value(other))
        return self.builder.fadd(self.value(a), self.value(b))

    def value(self, expression: Expression) -> Any:
        """Give an expression's vector. Its symbols must be `known`, or have `places`."""
        if expression not in self.known:
            if expression.op == "constant":
                found = self._number(expression.label)
            elif expression.op == "symbol":
                found = self.builder.load(self.places[expression], align=4)
            elif expression.op == "add":
                found = self._sum(*expression.args)
            else:
                found = getattr(self, f"_{expression.op}")(*map(self.value, expression.args))
            self.known[expression] = found
        return self.known[expression]
