"""Daily returns from a filter's state and given innovations, with a path in each lane."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats
from garchevt.compiled.jit import inlined, kernel
from garchevt.compiled.loops import CompiledLoop, Loop, run_loop
from garchevt.compiled.pointers import start_of
from garchevt.compiled.symbolic import Expression, Value, digest, if_negative, lift, sqrt, symbol
from garchevt.filters.parts import Mean, Named, Parameters, Volatility
from garchevt.filters.specification import Specification

_RETURN, _INNOVATION, _RATIO, _STATES = range(4)  # rows of the work; the mean is the first state
_PATHS_AT_ONCE = 240  # whole vectors, whose rows stay in the fastest cache
_BINS = 2**14


class ProxyRatios(NamedTuple):
    """The proxy for an innovation: that of the window's day with the nearest residual.

    Attributes
    ----------
    ratios, upper_ends
        For each day, by its residual: its proxy over its volatility, and the largest innovation to
        which it is the nearest.
    first_days
        For each of equal bins from `lowest` to `highest`, the day from which to search.
    unit
        What the proxy was divided by.
    """

    ratios: Floats
    upper_ends: Floats
    first_days: NDArray[np.uint32]
    lowest: float
    highest: float
    unit: float


def proxy_ratios(residuals: Floats, ratios: Floats, unit: float = 1.0) -> ProxyRatios:
    """Take each day's standardized residual, and its proxy over its volatility."""
    order = np.argsort(residuals, kind="stable")
    residuals = residuals[order]
    lowest, highest = float(residuals[0]), float(residuals[-1])
    between = (residuals[1:] + residuals[:-1]) / 2
    bins = ((between - lowest) * (_BINS / (highest - lowest))).astype(np.int64)
    first_days = np.cumsum(np.bincount(bins + 1, minlength=_BINS + 1), dtype=np.uint32)
    return ProxyRatios(ratios[order], np.append(between, np.inf), first_days, lowest, highest, unit)


_NO_PROXY = ProxyRatios(np.empty(0), np.empty(0), np.empty(0, np.uint32), 0.0, 0.0, 1.0)


@inlined
def _fill_ratios(proxy: ProxyRatios, work: Floats, count: int) -> None:
    """Give the proxy over the volatility. Beyond the window's extremes it grows with z."""
    ratios, upper_ends, first_days, lowest, highest, _ = proxy
    bins_per_unit = _BINS / (highest - lowest)
    # The first and the last of these loops are apart from the search, so that they run in vectors.
    for path in range(count):
        z = work[_INNOVATION, path]
        within = min(z, highest) if z > lowest else lowest  # also if z is NaN
        work[_RATIO, path] = (within - lowest) * bins_per_unit
    for path in range(count):
        z, day = work[_INNOVATION, path], np.uintp(first_days[np.uintp(int(work[_RATIO, path]))])
        for _ in range(2):  # nearly every search ends here, without a branch
            day += np.uintp(upper_ends[day] < z)
        while upper_ends[day] < z:
            day += np.uintp(1)
        work[_RATIO, path] = ratios[day]
    for path in range(count):
        z = work[_INNOVATION, path]
        within = min(max(z, lowest), highest)
        work[_RATIO, path] *= z / within if z * within > within * within else 1.0


@kernel
def _run_paths(
    loop: tuple[int, int],
    table: Floats,
    states: Floats,
    proxy: ProxyRatios,
    innovations: Floats,
    work: Floats,
    returns: Floats,
    proxies: Floats,
) -> None:
    """Fill returns and any proxies of (day, path). Each call of the loop takes a day's step."""
    (address, lanes), (days, paths) = loop, innovations.shape
    inputs, data, rows = start_of(table), start_of(work), _PATHS_AT_ONCE // lanes
    for first in range(0, paths, _PATHS_AT_ONCE):
        count = min(_PATHS_AT_ONCE, paths - first)
        for state in range(len(states)):
            for path in range(_PATHS_AT_ONCE):
                work[_STATES + state, path] = states[state]
        for day in range(days):
            for path in range(count):
                work[_INNOVATION, path] = innovations[day, np.uintp(first + path)]
            if len(proxy.ratios):
                _fill_ratios(proxy, work, count)
            run_loop(address, inputs, inputs, data, rows, 0, (count + lanes - 1) // lanes)
            for path in range(count):
                returns[day, np.uintp(first + path)] = work[_RETURN, path]
            for path in range(count if len(proxies) else 0):
                proxies[day, np.uintp(first + path)] = work[_RATIO, path]


class Recursion(NamedTuple):
    """A volatility, with its parameters and its state on the first day of the paths."""

    volatility: Volatility
    parameters: Named
    state: Floats


_Form = tuple[Volatility, tuple[str, ...], int]  # with its parameters' names and its state's size


def _describe(forms: Sequence[_Form], mean: Mean, has_still_days: bool) -> Loop:
    """Trace one day: r = p (drift + mean) + sqrt(p) sigma z, where p is the chance of a move."""
    drift, scale, chance = inputs = [symbol(x) for x in ("drift", "scale", "chance of a move")]
    rows = range(_STATES + 1 + sum(size for *_, size in forms))
    columns = [symbol(f"path row {row}", varies=True) for row in rows]
    z, ratio, (mu, *rest) = columns[_INNOVATION], columns[_RATIO], columns[_STATES:]
    members = []
    for number, (volatility, names, size) in enumerate(forms):
        p = {name: symbol(f"{name} of member {number}") for name in names}
        inputs += p.values()
        members.append((volatility, Parameters(**p), tuple(rest[:size]) if size > 1 else rest[0]))
        rest = rest[size:]
    sigma = sum(sqrt(volatility.variance(state)) for volatility, _, state in members) / len(members)
    e = sigma * z
    if has_still_days:
        e = sqrt(chance) * e + (chance - 1) * (drift + mu)
    following: list[Value] = [mean.predict(members[-1][1], mu + e)]
    for volatility, parameters, state in members:
        stepped = volatility.step(parameters, state, e, sigma * ratio)
        following += stepped if isinstance(stepped, tuple) else [stepped]
    if has_still_days:
        pairs = zip(following, columns[_STATES:], strict=True)
        following = [if_negative(-abs(z), moved, still) for moved, still in pairs]
    # A state is read for the return or for its own step, and so before it is overwritten.
    writes: dict[int, Expression] = {_RETURN: scale * (drift + mu + e)}
    if any(volatility.uses_proxy for volatility, *_ in forms):
        writes[_RATIO] = sigma * ratio
    writes |= dict(enumerate(map(lift, following), _STATES))
    return Loop(inputs, {column: (row, 0) for row, column in enumerate(columns)}, writes)


@functools.cache
def _compiled(forms: tuple[_Form, ...], mean: Mean, has_still_days: bool) -> CompiledLoop:
    loop = _describe(forms, mean, has_still_days)
    key = repr([digest(x) for x in (*loop.inputs, *loop.writes.values())])
    return CompiledLoop(lambda: loop, 64, key)


class Paths:
    """Goes on from one day, with the mean of some recursions' volatilities.

    Parameters
    ----------
    mean, first_mean
        The mean takes the last recursion's parameters.
    units
        The centre and the scale of the returns that were fitted.
    chance_of_move
        If given, an innovation of 0 is a day without a move, which leaves the states as they are.
    """

    def __init__(
        self,
        recursions: Sequence[Recursion],
        mean: Mean,
        first_mean: float,
        units: tuple[float, float],
        proxy: ProxyRatios | None,
        chance_of_move: float | None = None,
    ) -> None:
        forms = tuple((x.volatility, tuple(x.parameters), len(x.state)) for x in recursions)
        self._loop = _compiled(forms, mean, chance_of_move is not None)
        centre, scale = units
        inputs = [centre / scale, scale, 1.0 if chance_of_move is None else chance_of_move]
        inputs += [value for x in recursions for value in x.parameters.values()]
        self._table = np.repeat(np.array(inputs), self._loop.lanes)
        self._states = np.concatenate([[first_mean], *(x.state for x in recursions)])
        self._proxy = proxy or _NO_PROXY

    def returns(self, innovations: Floats) -> Floats:
        """Take innovations of (path, day) to daily returns."""
        return self._run(innovations, np.empty((0, 0)))

    def with_proxy(self, innovations: Floats) -> tuple[Floats, Floats | None]:
        """Give those, and each day's volatility proxy if the recursions take one."""
        if not len(self._proxy.ratios):
            return self.returns(innovations), None
        proxies = np.empty(innovations.shape[::-1])
        return self._run(innovations, proxies), self._proxy.unit * proxies.T

    def _run(self, innovations: Floats, proxies: Floats) -> Floats:
        by_day = np.ascontiguousarray(innovations.T)
        work = np.zeros((_STATES + len(self._states), _PATHS_AT_ONCE))
        loop, returns = (self._loop.address, self._loop.lanes), np.empty(by_day.shape)
        _run_paths(loop, self._table, self._states, self._proxy, by_day, work, returns, proxies)
        return returns.T


@dataclass(frozen=True)
class Simulator:
    """A filter's `simulate`. Innovations come in blocks, so it keeps the latest day's start."""

    start: Callable[[int, int], Paths]
    _latest: dict[tuple[int, int], Paths] = field(default_factory=dict)

    def __call__(self, refit: int, day: int, innovations: Floats) -> Floats:
        """Give daily returns along each row of innovations."""
        paths = self._latest.get((refit, day))
        if paths is None:
            self._latest.clear()
            paths = self._latest[refit, day] = self.start(refit, day)
        return paths.returns(innovations)


@dataclass(frozen=True)
class Dynamics:
    """A filter as fitted to scaled returns: values for each refit, and its state on each day."""

    specification: Specification
    parameters: Named
    centre: Floats
    scale: Floats
    mean: Floats
    states: Floats
    proxy_ratios: Callable[[int], ProxyRatios] | None = None  # of a refit

    def paths(self, refit: int, day: int) -> Paths:
        """Start paths of r = mean + sqrt(h) z from one of a refit's days."""
        parameters = {name: values[refit] for name, values in self.parameters.items()}
        return Paths(
            [Recursion(self.specification.volatility, parameters, self.states[:, day])],
            self.specification.mean,
            self.mean[day],
            (self.centre[refit], self.scale[refit]),
            self.proxy_ratios(refit) if self.proxy_ratios else None,
        )
