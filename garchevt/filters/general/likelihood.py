"""A specification's loops over days: one for the search, and one for the filtered series."""

import functools
from typing import NamedTuple

from garchevt.compiled.jets import Jet, Key, chain, jet_of, parameter
from garchevt.compiled.loops import CompiledLoop, Loop
from garchevt.compiled.symbolic import Expression, Value, lift, sqrt, symbol, uses, variable
from garchevt.filters.parts import Backcast, Parameters
from garchevt.filters.specification import Specification

# The data's columns. A window's first row is the return before its first residual.
RETURNS, PROXY, MEAN, SIGMA, STATES = range(5)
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
    return any(uses(following, "abs") for following in day.following)


def _carry_derivatives(
    loop: Loop, day: _Day, known: dict[Expression, Jet]
) -> dict[Expression, Jet]:
    """Carry the states with each derivative of theirs that is ever other than zero."""
    first = [jet_of(value, known) for value in day.first]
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
        following = [jet_of(value, jets | known) for value in day.following]
        if all(jet.terms.keys() <= own for jet, own in zip(following, keys, strict=True)):
            break
        keys = [own | jet.terms.keys() for jet, own in zip(following, keys, strict=True)]
    for jet, start, update in zip(jets.values(), first, following, strict=True):
        loop.carried |= {own: (start[key], update[key]) for key, own in jet.terms.items()}
    return jets


@functools.cache
def derivatives_loop(specification: Specification, bits: int, held: int = 0) -> CompiledLoop:
    """Compile the negative log-likelihood with its exact derivatives.

    It takes the `Backcast` and theta. It gives the lowest variance, the value, the gradient, and
    the Hessian's lower triangle row by row. Those in the first `held` coordinates are left at 0.
    """
    theta = [symbol(f"theta {at}") for at in range(len(specification.bounds))]
    values = [*map(variable, specification.parameters(theta).values())]
    loop, day = Loop([*_BACKCAST, *theta], _READS), _day(specification, values)
    known = {value: parameter(value, at) for at, value in enumerate(values) if at >= held}
    known[day.residual] = jet_of(day.residual.args[0], known)
    term = jet_of(day.negative_loglikelihood, _carry_derivatives(loop, day, known) | known)

    # The loop works in the parameters, and only its totals are turned to the coordinates.
    totals = Jet({key: loop.total(part) for key, part in term.terms.items()})
    coordinates = {own: parameter(own, at) for at, own in enumerate(theta)}
    found = chain(totals.__getitem__, [jet_of(value.args[0], coordinates) for value in values])
    pairs = [(j, i) for i in range(len(theta)) for j in range(i + 1)]
    wanted = [(), *((i,) for i in range(len(theta))), *pairs]
    loop.results = [loop.lowest(day.variance), *(found[key] for key in wanted)]
    return CompiledLoop(loop, bits)


@functools.cache
def filtering_loop(specification: Specification) -> tuple[CompiledLoop, int]:
    """Compile the recursion itself, and give the number of columns that the data then have.

    It takes the `Backcast` and the parameters, and gives the lowest variance and the negative
    log-likelihood. It writes each day's mean, volatility and states.
    """
    values = [*map(symbol, specification.names)]
    loop, day = Loop([*_BACKCAST, *values], _READS), _day(specification, values)
    loop.carried |= zip(day.states, zip(day.first, day.following, strict=True), strict=True)
    loop.writes = dict(enumerate([day.mean, sqrt(day.variance), *day.states], MEAN))
    loop.results = [loop.lowest(day.variance), loop.total(day.negative_loglikelihood)]
    return CompiledLoop(loop, 64), STATES + len(day.states)
