"""Formulas that can be differentiated and compiled.

Write a formula with arithmetic and this module's functions. Given numbers or arrays, it gives
numbers. Given symbols, it gives an `Expression`: a graph in which equal parts are one node.
"""

import functools
import hashlib
import zlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any  # a number, an array or an Expression


class Expression:
    """An operation on other expressions.

    Attributes
    ----------
    label
        A symbol's name, or a constant's value.
    varies
        Whether it changes from day to day, and so belongs inside the loop.
    key
        A hash of its structure, which orders operands in the same way in every process.
    """

    __array_ufunc__ = None  # so that a NumPy number times an expression is an expression

    def __init__(self, op: str, args: tuple["Expression", ...], label: Any, varies: bool) -> None:
        self.op, self.args, self.label = op, args, label
        self.varies: bool = varies or any(arg.varies for arg in args)
        self.key: int = zlib.crc32(repr((op, label, [arg.key for arg in args])).encode())

    def __add__(self, other: Value) -> "Expression":
        return _add(self, lift(other))

    def __mul__(self, other: Value) -> "Expression":
        return _multiply(self, lift(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Expression":
        if self.op == "constant":
            return lift(-self.label)
        return self.args[0] if self.op == "negate" else node("negate", self)

    def __sub__(self, other: Value) -> "Expression":
        return self + -lift(other)

    def __rsub__(self, other: Value) -> "Expression":
        return -self + lift(other)

    def __truediv__(self, other: Value) -> "Expression":
        return self * _reciprocal(lift(other))

    def __rtruediv__(self, other: Value) -> "Expression":
        return _reciprocal(self) * lift(other)

    def __pow__(self, power: int) -> "Expression":
        return self if power == 1 else self * self ** (power - 1)

    def __abs__(self) -> "Expression":
        return node("abs", self)

    @property
    def is_square(self) -> bool:
        """Whether it is something times itself."""
        return self.op == "multiply" and self.args[0] is self.args[1]


@functools.cache
def node(op: str, *args: Expression, label: Any = None, varies: bool = False) -> Expression:
    """Give the one node for an operation."""
    return Expression(op, args, label, varies)


def symbol(name: str, *, varies: bool = False) -> Expression:
    """Give a named input."""
    return node("symbol", label=name, varies=varies)


def lift(value: Value) -> Expression:
    """Make a number a constant."""
    return value if isinstance(value, Expression) else node("constant", label=float(value) + 0.0)


ZERO, ONE = lift(0), lift(1)


def _in_order(a: Expression, b: Expression) -> list[Expression]:
    return sorted((a, b), key=lambda x: (x.varies, x.op != "constant", x.key))


def _add(a: Expression, b: Expression) -> Expression:
    a, b = _in_order(a, b)
    if a.op == b.op == "constant":
        return lift(a.label + b.label)
    if ZERO in (a, b):
        return b if a is ZERO else a
    if b.op == "add" and b.varies and not a.varies and not b.args[0].varies:
        return (a + b.args[0]) + b.args[1]  # what does not vary is worked out once
    return 2 * a if a is b else node("add", a, b)


def _multiply(a: Expression, b: Expression) -> Expression:
    a, b = _in_order(a, b)
    if a.op == b.op == "constant":
        return lift(a.label * b.label)
    if a.op == "constant" and a.label in (0, 1, -1):
        return ZERO if a is ZERO else b if a is ONE else -b
    if "negate" in (a.op, b.op):
        return -(-a * b) if a.op == "negate" else -(a * -b)
    if b.op == "multiply" and b.varies and not a.varies and not b.args[0].varies:
        return (a * b.args[0]) * b.args[1]
    return a.args[0] if a is b and a.op == "sqrt" else node("multiply", a, b)


def _reciprocal(x: Expression) -> Expression:
    if x.op == "constant":
        return lift(1 / x.label)
    if x.is_square:
        return _reciprocal(x.args[0]) ** 2
    return node("exp", -x.args[0]) if x.op == "exp" else node("reciprocal", x)


def sqrt(x: Value) -> Value:
    """Give the square root. That of a square is taken to be what was squared."""
    if not isinstance(x, Expression):
        return np.sqrt(x)
    return x.args[0] if x.is_square else node("sqrt", x)


def exp(x: Value) -> Value:
    """Give e to a power."""
    return node("exp", x) if isinstance(x, Expression) else np.exp(x)


def log(x: Value) -> Value:
    """Give the natural logarithm."""
    if not isinstance(x, Expression):
        return np.log(x)
    if x.is_square:
        return 2 * log(x.args[0])
    return x.args[0] if x.op == "exp" else node("log", x)


def if_negative(x: Value, then: Value, otherwise: Value) -> Value:
    """Give `then` where x < 0, and `otherwise` elsewhere."""
    if not isinstance(x, Expression):
        return np.where(np.real(x) < 0, then, otherwise)
    then, otherwise = lift(then), lift(otherwise)
    return then if then is otherwise else node("if_negative", x, then, otherwise)


def variable(x: Value) -> Expression:
    """Wrap an expression, so that derivatives can be taken in it as if it were a symbol."""
    return node("variable", lift(x))


@functools.cache
def derivative(f: Expression, x: Expression) -> Expression:
    """Differentiate in a symbol or a `variable`, holding the others fixed."""
    if f.op in ("symbol", "variable", "constant"):
        return ONE if f is x else ZERO
    a, slopes = f.args[0], [derivative(arg, x) for arg in f.args]
    if f.op == "add":
        return slopes[0] + slopes[1]
    if f.op == "multiply":
        return slopes[0] * f.args[1] + a * slopes[1]
    if f.op == "if_negative":
        return lift(if_negative(a, *slopes[1:]))
    if f.op == "abs":
        return lift(if_negative(a, -slopes[0], slopes[0]))
    if slopes[0] is ZERO:
        return ZERO
    outer: dict[str, Callable[[], Value]] = {
        "negate": lambda: -1,
        "reciprocal": lambda: -(f * f),
        "sqrt": lambda: 0.5 / f,
        "exp": lambda: f,
        "log": lambda: 1 / a,
    }
    return slopes[0] * lift(outer[f.op]())


@functools.cache
def digest(f: Expression) -> str:
    """Hash an expression's structure, with no risk of a clash."""
    return hashlib.sha256(
        repr((f.op, f.label, f.varies, *map(digest, f.args))).encode()
    ).hexdigest()


@functools.cache
def uses(f: Expression, op: str) -> bool:
    """Tell whether a part of an expression that varies has some operation."""
    return f.varies and (f.op == op or any(uses(arg, op) for arg in f.args))
