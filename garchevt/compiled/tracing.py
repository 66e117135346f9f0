"""A function in ordinary NumPy, traced into a formula that can be compiled.

The function is called on `Traced` values, which record what is done to them. A condition is a value
of 0 or 1. The record is a `Formula` of plain tuples, which can be hashed and sent anywhere.
"""

import functools
import math
import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from garchevt.compiled.symbolic import (
    ONE,
    ZERO,
    Expression,
    Value,
    exp,
    if_negative,
    lift,
    log,
    node,
    sqrt,
)

_NAN = lift(math.nan)
_TINY = 1e-30  # the compiled logarithm of less is finite, where NumPy's may not be
_HIGHEST_WHOLE_POWER = 16  # that is multiplied out
_FUNCTIONS = "where, abs, sqrt, square, exp, log, log1p, tanh, maximum, minimum, clip and sign"


class TracingError(Exception):
    """Something cannot be traced. The message is the cure."""


def _sqrt(x: Value) -> Value:
    if isinstance(x, Expression) and x.is_square:
        return abs(x.args[0])
    return sqrt(x)


def _any_log(x: Value) -> Value:
    """Take the logarithm of a square as it stands, since what was squared may be negative."""
    return node("log", x) if isinstance(x, Expression) and x.is_square else log(x)


def _log(x: Expression) -> Value:
    return log(x) if x.op == "exp" else if_negative(x - _TINY, _NAN, _any_log(x))


def _power(x: Expression, y: Expression) -> Value:
    if y.op == "constant" and (2 * y.label).is_integer() and abs(y.label) <= _HIGHEST_WHOLE_POWER:
        whole, has_half = divmod(int(2 * abs(y.label)), 2)
        power = x**whole if whole else ONE
        if has_half:
            power = power * _sqrt(x)
        return power if y.label >= 0 else 1 / power
    return if_negative(abs(x) - _TINY, ZERO, exp(y * _log(x)))


def _less(x: Expression, y: Expression) -> Value:
    return if_negative(x - y, ONE, ZERO)


def _at_least(x: Expression, y: Expression) -> Value:
    return if_negative(x - y, ZERO, ONE)


def _where(condition: Expression, then: Value, otherwise: Value) -> Value:
    if condition.op == "if_negative" and condition.args[1:] == (ONE, ZERO):
        return if_negative(condition.args[0], then, otherwise)
    if condition.op == "if_negative" and condition.args[1:] == (ZERO, ONE):
        return if_negative(condition.args[0], otherwise, then)
    return if_negative(-abs(condition), then, otherwise)


def _maximum(x: Expression, y: Expression) -> Value:
    return if_negative(x - y, y, x)


def _minimum(x: Expression, y: Expression) -> Value:
    return if_negative(y - x, y, x)


def _and(x: Expression, y: Expression) -> Value:
    return _where(x, _where(y, ONE, ZERO), ZERO)


def _or(x: Expression, y: Expression) -> Value:
    return _where(x, ONE, _where(y, ONE, ZERO))


def _not(x: Expression) -> Value:
    return _where(x, ZERO, ONE)


_NUMPY: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": lambda x: x,
    "reciprocal": lambda x: 1 / x,
    "absolute": abs,
    "fabs": abs,
    "sign": lambda x: if_negative(x, -1, _less(ZERO, x)),
    "square": lambda x: x * x,
    "sqrt": _sqrt,
    "hypot": lambda x, y: _sqrt(x * x + y * y),
    "power": _power,
    "float_power": _power,
    "exp": exp,
    "expm1": lambda x: exp(x) - 1,
    "log": _log,
    "log1p": lambda x: _log(1 + x),
    "tanh": lambda x: 1 - 2 / (exp(2 * x) + 1),
    "expit": lambda x: 1 / (1 + exp(-x)),
    "maximum": _maximum,
    "minimum": _minimum,
    "clip": lambda x, low, high: _minimum(_maximum(x, low), high),
    "where": _where,
    "less": _less,
    "greater": lambda x, y: _less(y, x),
    "greater_equal": _at_least,
    "less_equal": lambda x, y: _at_least(y, x),
    "equal": lambda x, y: _not(x - y),
    "not_equal": lambda x, y: _where(x - y, ONE, ZERO),
    "logical_and": _and,
    "bitwise_and": _and,
    "logical_or": _or,
    "bitwise_or": _or,
    "logical_not": _not,
    "invert": _not,
}


def expression_of(value: Any) -> Expression:
    """Give that of a traced value or a number."""
    if isinstance(value, Traced):
        return value.expression
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_):
        raise TracingError(f"Use single numbers, and no {type(value).__name__}.")
    return lift(value)


def _apply(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> "Traced":
    if name not in _NUMPY:
        raise TracingError(f"In place of {name}, use arithmetic and NumPy's {_FUNCTIONS}.")
    if keywords.keys() - {"out"}:  # which += passes, and then assigns what it is given back
        raise TracingError(f"Give {name} its arguments by position, and no others.")
    if name == "clip":
        x, low, high = arguments
        arguments = (x, -math.inf if low is None else low, math.inf if high is None else high)
    return Traced(lift(_NUMPY[name](*map(expression_of, arguments))))


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A number that is not yet known."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        return _apply(ufunc.__name__ if method == "__call__" else method, inputs, keywords)

    def __array_function__(self, function: Any, types: Any, inputs: Any, keywords: Any) -> Any:
        return _apply(function.__name__, inputs, keywords)

    def __bool__(self) -> NoReturn:
        raise TracingError(
            "In place of if, use np.where(condition, a, b); of max and min, np.maximum and "
            "np.minimum; and of and, or and not, the operators &, | and ~."
        )

    def __float__(self) -> NoReturn:
        raise TracingError(
            "Use NumPy's functions in place of math's, and no float or int. A condition already "
            "counts as 0 or 1."
        )

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TracingError("Make no array or list of the values. Write the sum out.")

    def __iter__(self) -> NoReturn:
        raise TracingError("It is one day's number. For a second state, give states=2.")

    def __getitem__(self, _: Any) -> NoReturn:
        self.__iter__()


class _Operation(NamedTuple):
    """Its operands are the results of earlier ones, by their places."""

    op: str
    label: str | float | None
    operands: tuple[int, ...]


_EVALUATE: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "negate": operator.neg,
    "reciprocal": lambda x: 1 / x,
    "abs": abs,
    "sqrt": _sqrt,
    "exp": exp,
    "log": _any_log,
    "if_negative": if_negative,
}


class Formula(NamedTuple):
    """Operations in order, and the places of the results among them."""

    operations: tuple[_Operation, ...]
    results: tuple[int, ...]

    @classmethod
    def of(cls, expressions: Sequence[Expression]) -> "Formula":
        """Write some expressions down."""
        operations = []

        @functools.cache
        def place_of(x: Expression) -> int:
            if x.op == "constant" and math.isnan(x.label):  # which would equal no copy of itself
                operations.append(_Operation("nan", None, ()))
            else:
                operations.append(_Operation(x.op, x.label, tuple(map(place_of, x.args))))
            return len(operations) - 1

        results = tuple(map(place_of, expressions))
        return cls(tuple(operations), results)

    @property
    def symbols(self) -> set[str]:
        """The names that it depends on."""
        return {str(x.label) for x in self.operations if x.op == "symbol"}

    def at(self, values: Mapping[str, Value]) -> tuple[Value, ...]:
        """Give the results for a value of each symbol: numbers, arrays or expressions."""
        found: list[Value] = []
        is_symbolic = any(isinstance(value, Expression) for value in values.values())
        for op, label, operands in self.operations:
            if op == "symbol":
                found.append(values[str(label)])
            elif op in ("constant", "nan"):
                number = math.nan if label is None else label
                found.append(lift(number) if is_symbolic else number)
            else:
                found.append(_EVALUATE[op](*(found[place] for place in operands)))
        return tuple(found[place] for place in self.results)
