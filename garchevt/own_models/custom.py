"""A model from the user's own recursion."""

import hashlib
import inspect
import math
import numbers
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from garchevt.checks import as_choice
from garchevt.compiled import tracing
from garchevt.compiled.symbolic import symbol
from garchevt.compiled.tracing import Formula, Traced, TracingError, expression_of
from garchevt.errors import SettingError
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.parts import Bounds, Parameters, Volatility
from garchevt.filters.volatility.custom import (
    PROXY,
    RESIDUAL,
    STATES,
    Recursion,
    custom_volatility,
    points_within,
)
from garchevt.model import CUSTOM, Model, OwnModel
from garchevt.tails.evt import PARAMETERS
from garchevt.tails.registry import FOR_ANY_FILTER

MOST_PARAMETERS = 8  # which leaves the search room for any mean and distribution
_OF_OTHER_PARTS = {"const", "ar", "nu", "skew", *PARAMETERS}
_OF_THE_TABLES = {"as_of", "status", "loglikelihood", "members", "proxy", "weekend", "closure"}
_CHECKS = 30
_NEAR_ZERO, _NEAR_ONE = 1e-4, 0.99  # bounds that stand for a sign, and for stationarity
_BINDS = 1e-5  # of the range, or of 1 if that is wider
_NOT_THE_USERS = (str(Path(np.__file__).parent), tracing.__file__, __file__)


@dataclass(frozen=True, kw_only=True)
class CustomModel(OwnModel):
    """`custom_model` makes one."""

    _recursion: Recursion = field(repr=False)

    @property
    def _volatility(self) -> Volatility:
        return custom_volatility(self._recursion)

    @property
    def _definition(self) -> str:
        formula = hashlib.sha256(repr(self._recursion).encode()).hexdigest()[:16]
        return f"{formula} {self.dist} {self.tail}"


def bound_warnings(model: Model, fits: Mapping[str, Any]) -> list[str]:
    """Name each bound of the user's that holds an estimate, but for a sign's or stationarity's."""
    found = []
    for name, (lower, upper, _) in (
        model._recursion.bounds if isinstance(model, CustomModel) else ()
    ):
        estimates = np.atleast_1d(fits.get(name, np.nan))
        for bound, inwards in ((lower, 1), (upper, -1)):
            is_ordinary = 0 <= inwards * bound <= _NEAR_ZERO or _NEAR_ONE <= -inwards * bound <= 1
            count = np.sum(np.abs(estimates - bound) <= _BINDS * min(upper - lower, 1))
            if count and not is_ordinary:
                some = f" in {count:,} of {len(estimates):,} fits" if len(estimates) > 1 else ""
                found.append(
                    f"{name} of {model} is held at its bound of {bound:g}{some}. Bounds are for "
                    "returns scaled to a variance of 1. Widen it, unless that is meant."
                )
    return found


def _checked_bounds(bounds: Any) -> dict[str, Bounds]:
    if not isinstance(bounds, Mapping) or not 1 <= len(bounds) <= MOST_PARAMETERS:
        raise SettingError(
            f"Give the bounds of 1 to {MOST_PARAMETERS} parameters, such as {{'beta': (0, 1)}}."
        )
    checked = {}
    for name, given in bounds.items():
        if not str(name).isidentifier() or name in _OF_OTHER_PARTS | _OF_THE_TABLES:
            raise SettingError(
                f"A parameter cannot be called {name!r}, which is taken or is no Python name."
            )
        lower, upper = given if np.ndim(given) == 1 and len(given) == 2 else (0, 0)
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if not all(isinstance(x, numbers.Real) for x in (lower, upper)) or not lower < upper:
            raise SettingError(
                f"The bounds of {name} are {given!r}. Give a lower and a higher one, or None for "
                "no bound. To hold a parameter, write its value in the formula."
            )
        checked[name] = Bounds(float(lower), float(upper))
    return checked


def _as_function_of_values(
    step: Any, names: list[str], states: int
) -> Callable[[Mapping[str, Any]], tuple[Any, ...]]:
    """Give the recursion as a function of a value for each symbol."""
    takes = inspect.signature(step).parameters.values() if callable(step) else ()
    count = sum(x.default is x.empty and x.kind is not x.VAR_KEYWORD for x in takes)
    if count not in (3, 4):
        raise SettingError("Give a function step(p, h, e), or with a proxy step(p, h, e, x).")

    def following(values: Mapping[str, Any]) -> tuple[Any, ...]:
        p = Parameters(**{name: values[name] for name in names})
        state = values[STATES[0]] if states == 1 else tuple(values[name] for name in STATES)
        result = step(*(p, state, values[RESIDUAL], values[PROXY])[:count])
        return tuple(result) if isinstance(result, tuple | list) else (result,)

    return following


def _where_and_why(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    users = [x for x in frames if not x.filename.startswith(_NOT_THE_USERS)]
    where = "What the recursion gives"
    if users:
        text = f", `{users[-1].line}`," if users[-1].line else ""
        where = f"Line {users[-1].lineno} of {Path(users[-1].filename).name}{text}"
    if isinstance(error, TracingError):
        cure = str(error)
    elif isinstance(error, AttributeError) and isinstance(error.obj, Parameters):
        cure = f"Give the bounds of {error.name} too."
    else:
        cure = f"It raised {type(error).__name__}: {error}. Write it for single numbers, in NumPy."
    return f"{where} cannot be traced. {cure}"


@np.errstate(all="ignore")
def _require_same_on_numbers(
    following: Callable[[Mapping[str, Any]], tuple[Any, ...]],
    formula: Formula,
    bounds: Mapping[str, Bounds],
) -> None:
    """Catch a function that looks at its arguments' type, keeps a state or draws numbers."""
    random = np.random.default_rng(0)
    for point in points_within([*bounds.values()], _CHECKS):
        values = dict(zip(bounds, point, strict=True))
        values |= {name: np.exp(random.standard_normal(1))[0] for name in (*STATES, PROXY)}
        values[RESIDUAL] = 2 * random.standard_normal(1)[0]
        expected = np.array(following(values), float)
        if np.isfinite(expected).all() and not np.allclose(formula.at(values), expected, 1e-7):
            raise SettingError(
                "The recursion gives other values on numbers than it did when it was traced. It "
                "must depend on its arguments alone: keep no list, and draw nothing at random."
            )


def _traced(step: Any, bounds: dict[str, Bounds], states: int) -> Recursion:
    following = _as_function_of_values(step, [*bounds], states)
    values = {name: Traced(symbol(name)) for name in bounds}
    values |= {name: Traced(symbol(name, varies=True)) for name in (*STATES, RESIDUAL, PROXY)}
    try:
        formula = Formula.of([expression_of(x) for x in following(values)])
    except Exception as error:
        raise SettingError(_where_and_why(error)) from error
    if len(formula.results) != states:
        raise SettingError(
            f"The recursion gives {len(formula.results)} values, and states is {states}. Give back "
            "the variance alone; or with states=2, take and give back a pair, the variance first."
        )
    if unused := [name for name in bounds if name not in formula.symbols]:
        raise SettingError(f"The recursion does not use {', '.join(unused)}. Drop those bounds.")
    _require_same_on_numbers(following, formula, bounds)
    return Recursion(formula, tuple(bounds.items()))


def custom_model(
    name: str,
    step: Callable[..., Any],
    bounds: Mapping[str, tuple[float | None, float | None]],
    dist: str = "t",
    tail: str | None = "evt",
    *,
    states: int = 1,
    **settings: Any,
) -> CustomModel:
    """Make a model of a recursion for the variance, to pass wherever a model's name can be.

    Parameters
    ----------
    step
        ``step(p, h, e)`` takes the parameters, today's variance and today's residual to tomorrow's
        variance. Write it in ordinary NumPy, for returns scaled to a variance of 1. A fourth
        argument is today's volatility proxy, scaled to a mean square of 1.
    bounds
        The least and the greatest value of each parameter. They are reported for those scaled
        returns. No starting values are needed.
    dist, tail
        ``"normal"``, ``"t"`` or ``"skewt"``; and ``"evt"``, ``"fhs"``, or None for `dist` itself.
    states
        With 2, `h` is a pair, and so is the result: the variance, and a second state.
    **settings
        As for `Model`: ``mean``, ``holidays``, ``exceedances``, ``fraction`` or ``threshold``.

    Examples
    --------
    >>> def step(p, h, e):
    ...     return p.omega + p.alpha * e**2 + p.beta * h
    >>> mine = ge.custom_model("mine", step, {"omega": (0, 1), "alpha": (0, 1), "beta": (0, 1)})
    >>> ge.forecast(ge.load_sample("sp500"), mine, 0.99)["status"].item()
    'ok'
    """
    if states not in (1, 2):
        raise SettingError(f"states is {states!r}. Give 1 or 2.")
    if tail is not None:
        as_choice(tail, "tail", FOR_ANY_FILTER)
    parts = (CUSTOM, as_choice(dist, "dist", DISTRIBUTIONS), tail)
    recursion = _traced(step, _checked_bounds(bounds), states)
    return CustomModel(name, _own_parts=parts, _recursion=recursion, **settings)
