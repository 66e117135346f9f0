"""VaR and ES at one level, from a recursion that is fitted to each window alone."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.filters.schedule import BACKCAST_DAYS, NO_VARIANCE, Schedule
from garchevt.filters.semiparametric import caviar, gas
from garchevt.filters.semiparametric.candidates import Candidates, Window
from garchevt.filters.semiparametric.search import Population
from garchevt.status import Status

LEAST_EXCEEDANCES = 5  # expected in a window: what 1,000 days give at the highest default level
# FZ0 cannot tell one small VaR from another. ES is this many times VaR only at a level near 0.5,
# where most returns are zero, or where one loss dwarfs the rest.
_MOST_MULTIPLE = 4.0
# Of the historical VaR. A liquid market's calmest days keep about twice this, so below it the score
# is feeding on a price that stands still.
_COLLAPSED_VAR = 0.1
_LEAST_FIRST_VAR = 0.25  # of the historical VaR, for a window that opens on a still price
_ROUNDING = 1e-9  # so that 50 days at a level of 0.9 expect 5 exceedances, not 4.99


class Recursion(NamedTuple):
    """A model of VaR, with ES a multiple of it.

    Attributes
    ----------
    bounds
        The lowest and highest value of each coordinate of the search.
    fit
        The kernel that searches a window.
    var
        VaR, from the recursion's states.
    names, parameters
        Those of the paper; and their values, given the fit, the tail and the unit of the losses.
    """

    bounds: tuple[tuple[float, float], ...]
    fit: Callable[[Population, Candidates, Window, int, int], None]
    var: Callable[[Floats], Floats]
    names: tuple[str, ...]
    parameters: Callable[[Candidates, float, float], tuple[float, ...]]


RECURSIONS = {
    "es-caviar": Recursion(caviar.BOUNDS, caviar.fit, np.asarray, caviar.NAMES, caviar.parameters),
    "gas": Recursion(gas.BOUNDS, gas.fit, np.exp, gas.NAMES, gas.parameters),
}


class LevelForecasts(NamedTuple):
    """Forecasts at one level, in the unit of the losses.

    Where a refit's status is not ok, its parameters and score are NaN, and its VaR and ES are the
    window's historical ones, or NaN if the window does not vary.

    Attributes
    ----------
    var, es
        A value for each day forecast, refit after refit.
    parameters, score, status
        A value for each refit. The score is the mean FZ0 in its window.
    """

    var: Floats
    es: Floats
    parameters: dict[str, Floats]
    score: Floats
    status: Ints


class _Fit(NamedTuple):
    """One refit's part of `LevelForecasts`."""

    status: Status
    var: Floats | float = math.nan
    es: Floats | float = math.nan
    parameters: tuple[float, ...] | float = math.nan
    score: float = math.nan


def _varies(losses: Floats) -> bool:
    return bool(np.var(losses / np.abs(losses).max()) > NO_VARIANCE)


def _historical(losses: Floats, tail: float) -> tuple[float, float]:
    """Give the smallest loss that at most a share `tail` of the losses exceed, and the ES."""
    largest = np.sort(losses)[::-1]
    rank = min(int(len(losses) * tail + _ROUNDING), len(losses) - 1)
    return largest[rank], largest[rank] + np.sum(largest[:rank] - largest[rank]) / (
        len(losses) * tail
    )


def _load(window: Window, scaled: Floats, days: int) -> None:
    """Fill a window. Its first VaR is the historical one, scaled to the size of its first moves."""
    sizes = np.abs(scaled[:days])
    window.size = sizes.mean()
    window.first_var = max(sizes[:BACKCAST_DAYS].mean() / window.size, _LEAST_FIRST_VAR)
    window.losses[: len(scaled)] = scaled
    window.log_losses[: len(scaled)] = np.log(np.maximum(scaled, 0))


def _fit(
    recursion: Recursion, population: Population, window: Window, losses: Floats, days: int
) -> _Fit:
    """Fit the first `days` of the losses, and forecast each day from then to the one after them."""
    if not _varies(losses[:days]):
        return _Fit(Status.NO_VARIANCE)
    unit, es = _historical(losses[:days], window.tail)
    if days * window.tail + _ROUNDING < LEAST_EXCEEDANCES:
        return _Fit(Status.FEW_EXCEEDANCES, unit, es)
    if not unit > max(es / _MOST_MULTIPLE, 0):
        return _Fit(Status.COLLAPSED, unit, es)

    window.es = es / unit
    _load(window, losses / unit, days)
    candidates = Candidates()
    recursion.fit(population, candidates, window, days, len(losses))
    score, multiple = candidates.scores[0], candidates.multiples[0]
    path = recursion.var(window.states[: len(losses)])
    if not math.isfinite(score):
        return _Fit(Status.NOT_CONVERGED, unit, es)
    if multiple > _MOST_MULTIPLE or path[:days].min() < _COLLAPSED_VAR:
        return _Fit(Status.COLLAPSED, unit, es)
    var = unit * path[days - 1 :]
    parameters = recursion.parameters(candidates, window.tail, unit)
    return _Fit(Status.OK, var, multiple * var, parameters, score + math.log(unit))


@np.errstate(all="ignore")
def forecast_level(name: str, losses: Floats, schedule: Schedule, level: float) -> LevelForecasts:
    """Fit one of `RECURSIONS` to each window by minimising FZ0, and run it on past the window.

    The loss of a refit's last day is not read, and its status depends on its window alone.
    """
    recursion, refits = RECURSIONS[name], len(schedule.stops)
    population = Population(recursion.bounds)
    window = Window(int(np.max(schedule.ends - schedule.firsts, initial=1)))
    window.tail = 1 - level
    var, es = np.empty((2, schedule.days_ahead.sum()))
    parameters = np.empty((len(recursion.names), refits))
    score, status = np.empty(refits), np.empty(refits, np.int64)
    for refit, (first, stop, end, row) in enumerate(
        zip(*schedule, schedule.first_rows, strict=True)
    ):
        fit = _fit(recursion, population, window, losses[first : end - 1], int(stop - first))
        rows = slice(row, row + end - stop)
        var[rows], es[rows] = fit.var, fit.es
        parameters[:, refit], score[refit], status[refit] = fit.parameters, fit.score, fit.status
    return LevelForecasts(
        var, es, dict(zip(recursion.names, parameters, strict=True)), score, status
    )
