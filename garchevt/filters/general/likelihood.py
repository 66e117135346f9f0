"""A specification's loops over days: one for the search, and one for the filtered series."""

import functools
import itertools
from typing import NamedTuple

from garchevt.compiled.jets import Jet, Key, chain, jet_of, parameter
from garchevt.compiled.loops import CompiledLoop, Loop
from garchevt.compiled.symbolic import (
    Expression,
    Value,
    digest,
    lift,
    log,
    sqrt,
    symbol,
    uses,
    variable,
)
from garchevt.filters.parts import Backcast, Parameters
from garchevt.filters.specification import Specification

# The data's columns. A window's first row is the return before its first residual.
RETURNS, PROXY, WRITTEN = range(3)
_BACKCAST = Backcast(*map(symbol, Backcast._fields))
_LAST, _RETURN, _PROXY = (symbol(name, varies=True) for name in ("last", "return", "proxy"))
_READS = {_LAST: (RETURNS, 0), _RETURN: (RETURNS, 1), _PROXY: (PROXY, 1)}


def as_tuple(state: Value) -> tuple[Value, ...]:
    """Give a state's values, whether it has one or several."""
    return state if isinstance(state, tuple) else (state,)


class _Day(NamedTuple):
    """One day's formulas, in terms of the symbols for its `states`."""

    states: list[Expression]
    first: list[Expression]
    following: list[Expression]
    mean: Expression
    residual: Expression
    variance: Expression
    negative_loglikelihood: Expression


def _day(specification: Specification, values: list[Expression]) -> _Day:
    volatility = specification.volatility
    p = Parameters(**dict(zip(specification.names, values, strict=True)))
    first = as_tuple(volatility.first(p, _BACKCAST))
    states = [symbol(f"state {at}", varies=True) for at in range(len(first))]
    state, mean = (
        tuple(states) if len(states) > 1 else states[0],
        specification.mean.predict(p, _LAST),
    )
    e, variance = variable(_RETURN - mean), volatility.variance(state)
    following = as_tuple(volatility.step(p, state, e, _PROXY))
    term = specification.distribution.negative_log_density(p, e, variance)
    return _Day(states, [*map(lift, first)], [*map(lift, following)], lift(mean), e, variance, term)


@functools.cache
def has_kinks(specification: Specification) -> bool:
    """Tell whether the likelihood's slope in the mean jumps wherever a residual is zero."""
    day = _day(specification, [*map(symbol, specification.names)])
    return specification.volatility.has_kink or any(uses(x, "abs") for x in day.following)


def _carry_derivatives(
    loop: Loop, day: _Day, known: dict[Expression, Jet], order: int
) -> dict[Expression, Jet]:
    """Carry the states with each derivative of theirs, up to an order, that is not always zero."""
    first = [jet_of(value, known).up_to(order) for value in day.first]
    keys: list[set[Key]] = [set(jet.terms) for jet in first]
    while True:
        jets = {
            state: Jet(
                {
                    x: symbol(f"{state.label} {x}", varies=True) if x else state
                    for x in sorted(own, key=lambda x: (len(x), x))
                }
            )
            for state, own in zip(day.states, keys, strict=True)
        }
        following = [jet_of(value, jets | known).up_to(order) for value in day.following]
        if all(jet.terms.keys() <= own for jet, own in zip(following, keys, strict=True)):
            break
        keys = [own | jet.terms.keys() for jet, own in zip(following, keys, strict=True)]
    for jet, start, update in zip(jets.values(), first, following, strict=True):
        loop.carried |= {own: (start[key], update[key]) for key, own in jet.terms.items()}
    return jets


@functools.cache
def _key(specification: Specification) -> str:
    """Name a specification by its formulas."""
    theta = [symbol(f"theta {at}") for at in range(len(specification.bounds))]
    named = specification.parameters(theta)
    day = _day(specification, [*map(symbol, named)])
    information = specification.distribution.information(Parameters(**named))
    formulas = (*named.values(), *day.first, *day.following, *day[3:], information)
    return repr([*named, len(theta), *(digest(lift(x)) for x in formulas)])


def _derivatives(specification: Specification, held: frozenset[int], order: int) -> Loop:
    theta = [symbol(f"theta {at}") for at in range(len(specification.bounds))]
    named = {name: variable(x) for name, x in specification.parameters(theta).items()}
    values = [*named.values()]
    coordinates = {own: parameter(own, at) for at, own in enumerate(theta) if at not in held}
    inner = [jet_of(value.args[0], coordinates) for value in values]
    loop, day = Loop([*_BACKCAST, *theta], _READS), _day(specification, values)
    known = {value: parameter(value, at) for at, value in enumerate(values) if inner[at].parameters}
    known[day.residual] = jet_of(day.residual.args[0], known)
    known |= _carry_derivatives(loop, day, known, order)
    term = jet_of(day.negative_loglikelihood, known)

    # The loop works in the parameters, and only its totals are turned to the coordinates.
    totals: dict[Key, Expression] = {}
    if order == 1:
        slopes = jet_of(log(day.variance), known)
        weight = specification.distribution.information(Parameters(**named))
        for i, j in itertools.combinations_with_replacement(slopes.parameters, 2):
            totals[i, j] = weight * loop.total(slopes[i,] * slopes[j,])
    totals |= {key: loop.total(part) for key, part in term.terms.items() if key not in totals}
    found = chain(Jet(totals).__getitem__, inner)
    pairs = [(j, i) for i in range(len(theta)) for j in range(i + 1)]
    wanted = [(), *((i,) for i in range(len(theta))), *pairs]
    loop.results = [loop.lowest(day.variance), *(found[key] for key in wanted)]
    return loop


@functools.cache
def derivatives_loop(
    specification: Specification, bits: int, held: frozenset[int] = frozenset(), order: int = 2
) -> CompiledLoop:
    """Compile the negative log-likelihood with its derivatives.

    It takes the `Backcast` and theta. It gives the lowest variance, the value, the gradient, and
    the Hessian's lower triangle row by row. Those in the `held` coordinates are left at 0. At
    `order` 1, Fisher's information stands in for the volatility's part, and the mean must be held.
    """
    key = repr((_key(specification), sorted(held), order))
    return CompiledLoop(lambda: _derivatives(specification, held, order), bits, key)


def _filtering(specification: Specification) -> Loop:
    values = [*map(symbol, specification.names)]
    loop, day = Loop([*_BACKCAST, *values], _READS), _day(specification, values)
    loop.carried |= zip(day.states, zip(day.first, day.following, strict=True), strict=True)
    sigma = sqrt(day.variance)
    loop.writes = dict(enumerate([day.residual / sigma, sigma, day.mean, *day.states], WRITTEN))
    loop.results = [loop.lowest(day.variance), loop.total(day.negative_loglikelihood)]
    return loop


@functools.cache
def filtering_loop(specification: Specification) -> CompiledLoop:
    """Compile the recursion itself.

    It takes the `Backcast` and the parameters, and gives the lowest variance and the negative
    log-likelihood. It writes each day's standardized residual, volatility, mean and states.
    """
    return CompiledLoop(lambda: _filtering(specification), 64, _key(specification))
