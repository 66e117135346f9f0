"""Forecasts that were made elsewhere, on a subject's days, and held against its returns.

As for a subject, a day is a place in its index. Each array has one more day than that: tomorrow.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import day_numbers, day_of, is_dated, label
from garchevt.data.plan.behaviour import rank_correlation
from garchevt.data.returns.look_ahead import (
    correlations_at,
    knows_direction,
    knows_later_moves,
    over_recent_size,
)
from garchevt.data.sources.given_forecasts import GivenTable
from garchevt.engine.settings import Settings
from garchevt.errors import DataError
from garchevt.findings import warn
from garchevt.predictive import Columns
from garchevt.status import Status
from garchevt.var_and_es import VarAndEs

_MOST_STRAY = 0.1  # of the dates; dated a day out, a fifth would fall on weekends
_YEAR, _FEWEST_DAYS = 250, 60
# How far its size may be from the returns' own. A year of forecasts tells another horizon, and a
# few tell only percent from fractions, or a year's volatility from a day's.
_UNLIKE, _UNLIKE_IF_FEW = 2.8, 10.0
# One value, over both the others and the recent moves. A year's volatility is 16 times a day's.
_LEAP, _PLUNGE, _NEIGHBOURS = 8.0, 50.0, 5
_ES_OVER_VAR, _ONE_ES_OVER_VAR = 3.0, 90.0
_FORETOLD_MOVE = 0.7  # a correlation; New York's close tells Tokyo's next move by about 0.5
_FORETOLD_SIZE = 0.15  # an honest forecast from the day's range reaches about 0.12
_CYCLES = np.arange(2, 23)  # days, from one scheduled event to the next
_CHANCE = 4.5  # standard errors
_STRETCH, _FORETOLD_IN_STRETCH = 100, 0.55  # days; there are many, so chance must reach further
_ROUNDING = 0.02  # of a typical outcome, which also covers simple returns beside log ones


class GivenValues(NamedTuple):
    """By day, and `var` and `es` by level too. They are None if only a volatility is given."""

    mu: Floats
    sigma: Floats
    var: Floats | None = None
    es: Floats | None = None
    status: Floats | None = None

    def part(self, origin: int, first: int, stop: int) -> "GivenValues":
        """Give the days from an origin. Those before the first are not used, so they are NaN."""
        parts = [None if x is None else x[origin:stop].copy() for x in self]
        for values in parts:
            if values is not None:
                values[: max(first - origin, 0)] = np.nan
        return GivenValues._make(parts)

    @property
    def is_missing(self) -> Any:
        """For each day, whether it has no forecast."""
        if self.var is None or self.es is None:
            return np.isnan(self.sigma)
        return np.isnan(self.var + self.es).any(axis=1)

    def statuses(self) -> Ints:
        """Give each day's: `NOT_GIVEN`, or else any that came with it."""
        own = 0 if self.status is None else np.nan_to_num(self.status).astype(np.int64)
        return np.where(self.is_missing, Status.NOT_GIVEN.value, own)

    def as_prediction(self, days: Ints, refit: Ints, sign: float, levels: Floats) -> VarAndEs:
        """Give the VaR and ES of some days, under a schedule's refits, which fit nothing."""
        assert self.var is not None
        assert self.es is not None
        refits = refit[-1] + 1
        fits: Columns = {"loglikelihood": np.full(refits, np.nan), "status": np.zeros(refits, int)}
        var, es, mu, sigma = (x[days] for x in (self.var, self.es, self.mu, self.sigma))
        return VarAndEs(var, es, mu, sigma, refit, fits, sign, levels)


def _is_next_day(day: int, last: int, dated: bool, next_date: Callable[[], str]) -> bool:
    if day == last + 1 or not dated:
        return day == last + 1
    coming = next_date()
    if coming:
        return day == day_of(coming)
    return not np.busday_count(*np.array([last + 1, day], "datetime64[D]"))


def _are_consecutive(coming: Ints, own: Ints, dated: bool) -> bool:
    """Tell whether days follow one another. A gap may be a holiday, or a row that is missing."""
    if not dated:
        return bool((np.diff(coming) == 1).all())
    every = np.arange(coming[0], coming[-1] + 1)
    is_traded = np.isin(every % 7, own[-_YEAR:] % 7) | (every == coming[0])
    return np.array_equal(every[is_traded], coming)


def _days_forecast(
    table: GivenTable, index: "pd.Index[Any]", horizon: int, next_date: Callable[[], str]
) -> Ints:
    """Give the first day of each row's period; -1 for one that the subject lacks."""
    rows, own = len(table.columns["sigma"]), day_numbers(index)
    if table.labels is None:
        if rows not in (len(own), len(own) + 1):
            raise DataError(
                f"there are {len(own):,} returns and {rows:,} volatilities. Give one for each day, "
                "or a Series indexed by the day forecast."
            )
        return np.arange(rows)
    if is_dated(table.labels) != is_dated(index):
        raise DataError("only one of it and the returns has dates. Give both, or neither.")
    dates = day_numbers(table.labels)
    places = np.minimum(np.searchsorted(own, dates), len(own) - 1)
    is_own, is_within = own[places] == dates, (dates >= own[0]) & (dates <= own[-1])
    if np.sum(is_within & ~is_own) > _MOST_STRAY * is_within.sum():
        stray = label(table.labels[is_within & ~is_own][0])
        raise DataError(
            f"many of its dates have no return, the first being {stray}. Date each forecast by the "
            "trading day that it is for."
        )
    if table.is_as_of:
        return np.where(is_own, places + 1, -1)
    days = np.where(is_own, places - horizon + 1, -1)
    later = int(np.searchsorted(dates, own[-1], "right"))
    coming = dates[later : later + horizon]
    if (
        len(coming) == horizon
        and _is_next_day(int(coming[0]), int(own[-1]), is_dated(index), next_date)
        and _are_consecutive(coming, own, is_dated(index))
    ):
        days[later + horizon - 1] = len(own)
    elif len(coming) and horizon > 1:
        warn(
            [
                f"The given forecasts have none for the {horizon} days after {label(index[-1])}, "
                "since their dates do not tell which period begins then. To forecast it, add a "
                "column as_of, with the close before each period."
            ]
        )
    return days


def _require_same_question(table: GivenTable, settings: Settings) -> None:
    if missing := [level for level in settings.levels if round(level, 10) not in table.levels]:
        levels = ", ".join(f"{level:g}" for level in table.levels)
        raise DataError(f"it has no forecasts at {missing[0]:g}. Ask for its levels: {levels}.")
    if (table.horizon or 1) != settings.horizon:
        raise DataError(
            f"its horizon is {table.horizon or 1}, and the run's is {settings.horizon}. Ask for "
            "the same, or state it in a column headed horizon."
        )
    if table.side not in (None, settings.side):
        raise DataError(f"it is for a {table.side} position. Ask for that side.")


def _require_same_periods(
    table: GivenTable, days: Ints, index: "pd.Index[Any]", horizon: int
) -> None:
    if table.dates is not None:
        rows = np.flatnonzero((days >= 0) & (days + horizon <= len(index)))
        differs = day_numbers(table.dates)[rows] != day_numbers(index)[days[rows] + horizon - 1]
        if differs.any():
            raise DataError(
                f"its forecast for {label(table.dates[rows[differs][0]])} is not of the period "
                "that follows its as_of in these returns. Give the same days and horizon."
            )


def _claims_no_risk(values: GivenValues, settings: Settings) -> Bools:
    """Mark the days with a zero that stands for a blank, or a gain that no mean accounts for."""
    assert values.var is not None
    assert values.es is not None
    beyond_mean = values.var - settings.sign * np.nan_to_num(values.mu)[:, None]
    is_nil = (values.var == 0) | ((values.var < 0) & (beyond_mean <= 0))
    is_nil = (is_nil & (np.array(settings.levels) > 0.8)) | (values.es == 0)
    return np.asarray(is_nil.any(axis=1) & (values.statuses() == Status.OK))


def _require_same_outcomes(realized: Floats, outcomes: Floats) -> None:
    known = ~np.isnan(realized)
    errors = np.abs(realized - outcomes)[known]
    if known.any() and np.median(errors) > _ROUNDING * np.abs(outcomes[known]).mean():
        raise DataError(
            "its outcomes are not these returns. Check that it is for this series, in the same "
            "unit, and dated by the day forecast."
        )


def _require_same_unit(sigma: Floats, moves: Floats, level: float | None) -> None:
    """Hold the volatility that it implies against the least and the most that the moves do."""
    least, most = np.abs(moves).mean(), math.sqrt(np.mean(moves**2))
    if level:
        most = max(most, np.quantile(np.abs(moves), 2 * level - 1) / NormalDist().inv_cdf(level))
    unlike, size = _UNLIKE if len(sigma) >= _YEAR else _UNLIKE_IF_FEW, np.median(sigma)
    typical = min(least, float(np.median(np.abs(moves))) * 1.5)
    if least and not typical / unlike < size < most * unlike:
        raise DataError(
            f"it is {size / least / 1.25:.3g} times the size that the returns call for. Give it in "
            "their unit and for the horizon: not annualized, and not as a variance."
        )


@np.errstate(all="ignore")
def _stray(sigma: Floats, moves: Floats) -> Ints:
    """Give the days whose volatility is far from both its neighbours and the moves before it."""
    own = pd.Series(sigma).where(sigma > 0).dropna()
    usual = own.rolling(_NEIGHBOURS, min_periods=1).median().shift()
    usual = usual.fillna(own.iloc[1 : 1 + _NEIGHBOURS].median())
    squares = pd.Series(np.append(np.nan, moves**2))
    recent = squares.ewm(span=_FEWEST_DAYS // 2, min_periods=_NEIGHBOURS).mean()
    most = np.sqrt(np.maximum(recent, squares.rolling(_FEWEST_DAYS, min_periods=1).mean()))
    least = np.sqrt(np.minimum(recent, 100 * squares))  # a model may follow the last move alone
    most, least = np.asarray(most)[own.index], np.asarray(least)[own.index]
    is_high = (most > 0) & (own > _LEAP * np.fmax(usual, most))
    is_low = (least > 0) & (own < np.fmin(usual, least) / _PLUNGE)
    return np.asarray(own.index[is_high | is_low])


def _require_each_in_unit(sigma: Floats, moves: Floats, index: "pd.Index[Any]", first: int) -> None:
    if len(stray := _stray(sigma, moves)):
        raise DataError(
            f"its forecast after {label(index[first + stray[0] - 1])} is out of all scale with the "
            "moves and any forecasts before it. Give each in the returns' unit and for the "
            "horizon: not annualized, and not as a variance."
        )


@np.errstate(all="ignore")
def es_is_in_another_unit(var: Floats, es: Floats, outcomes: Floats, level: float) -> bool:
    """Tell an ES that is far beyond both its VaR and the largest outcomes, mostly or on any day."""
    usable = np.isfinite(es) & (var > 0)
    if not usable.any() or not len(outcomes) or level <= 0.8:
        return False
    var, es, sizes = var[usable], es[usable], np.abs(outcomes)
    seen = sizes[sizes >= np.quantile(sizes, 2 * level - 1)].mean()
    mostly = np.median(es / var) > _ES_OVER_VAR and np.median(es) > _UNLIKE * seen
    return bool(mostly or ((es > _ONE_ES_OVER_VAR * var) & (es > _LEAP * seen)).any())


def _knows_its_move(size: Floats, mu: Floats, losses: Floats) -> bool:
    """Tell whether a forecast answers to a move before it comes, more than it does afterwards."""
    changes, surprises = np.diff(size) / size[:-1], np.abs(losses[1:])
    afterwards = rank_correlation(changes[1:], surprises[:-1])
    before = max(
        rank_correlation(changes, surprises), rank_correlation(changes[:-1], surprises[1:])
    )
    of_sign = max(abs(rank_correlation(mu, losses)), rank_correlation(changes, losses[1:]))
    by_chance = max(_FORETOLD_SIZE, _CHANCE / math.sqrt(len(size)))
    # What recurs on a schedule, such as a weekday's risk, goes as well with the moves a cycle ago.
    cyclic = correlations_at(changes, np.arange(len(changes)), surprises, -_CYCLES).max()
    return before > max(afterwards, by_chance, cyclic + by_chance / 2) or of_sign > _FORETOLD_MOVE


def _knows_a_stretch(size: Floats, losses: Floats) -> bool:
    """Tell whether some part of a forecast knows its moves, as when two were joined."""
    changes, surprises = np.diff(size) / size[:-1], np.abs(losses[1:])
    for stop in range(len(changes), _STRETCH - 1, -_STRETCH // 4):
        own, moves = changes[stop - _STRETCH : stop], surprises[stop - _STRETCH : stop]
        if rank_correlation(own, losses[1:][stop - _STRETCH : stop]) > _FORETOLD_MOVE:
            return True
        if (before := rank_correlation(own, moves)) > _FORETOLD_IN_STRETCH:
            cyclic = correlations_at(own, np.arange(_STRETCH), moves, -_CYCLES).max()
            if before > cyclic + _FORETOLD_IN_STRETCH / 2:
                return True
    return False


@np.errstate(all="ignore")
def _require_made_before(size: Floats, mu: Floats, losses: Floats) -> None:
    """Look at all of it, at its last year, and at each stretch."""
    if len(size) < _FEWEST_DAYS:
        return
    losses = over_recent_size(losses)
    spans = (slice(-n, None) for n in (len(size), _YEAR))
    if any(_knows_its_move(size[x], mu[x], losses[x]) for x in spans) or _knows_a_stretch(
        size, losses
    ):
        raise DataError(
            "it changes with the move that it forecasts, so it seems to have been made after it. "
            "Each day's must use only earlier days: shift it, as with .shift()."
        )


def _require_no_later_move(size: Floats, losses: Floats, horizon: int) -> None:
    if knows_later_moves(size, losses, horizon):
        cure = "Each day's must use only earlier days: no centred window, and no month's own."
        if horizon > 1:
            cure = "Date each by its period's last day, or give the close before it as as_of."
        raise DataError(
            f"it changes with moves yet to come, so it seems to have been made after them. {cure}"
        )


def _require_no_later_direction(size: Floats, mu: Floats, losses: Floats, horizon: int) -> None:
    """Look at the size too, since a VaR may have a mean in it that is not given."""
    if any(knows_direction(x, size, losses, horizon) for x in (mu, size)):
        raise DataError(
            "its mean or VaR changes with the direction of a move yet to come, so it seems to have "
            "been made after it. Each day's must use only earlier days: shift it, as with .shift()."
        )


def on_days(
    table: GivenTable,
    index: "pd.Index[Any]",
    settings: Settings,
    outcomes_of: Callable[[Ints, int], Floats],
    next_date: Callable[[], str],
    is_book: bool,
) -> GivenValues:
    """Check some forecasts, and give each day's. An error's words follow the model's name."""
    if table.short is not None and settings.side == "short":
        table = table.short
    horizon = settings.horizon if table.levels else 1
    if table.levels:
        _require_same_question(table, settings)
    days = _days_forecast(table, index, horizon, next_date)
    _require_same_periods(table, days, index, horizon)
    columns = {}
    for name, given in table.columns.items():
        columns[name] = np.full((len(index) + 1, *given.shape[1:]), np.nan)
        columns[name][days[days >= 0]] = given[days >= 0]
    realized, level = columns.pop("realized", None), None
    size = columns["sigma"]
    if table.levels:
        wanted = [table.levels.index(round(x, 10)) for x in settings.levels]
        columns |= {name: columns[name][:, wanted] for name in ("var", "es")}
        nil = np.flatnonzero(_claims_no_risk(GivenValues(**columns), settings))
        if is_book and len(past := nil[(nil > 0) & (nil + horizon <= len(index))]):
            nil = np.setdiff1d(nil, past[outcomes_of(past, horizon) == 0])  # it held nothing
        columns["var"][nil] = columns["es"][nil] = np.nan
        if len(nil) and np.isnan(columns["var"]).all():
            raise DataError("its VaR or ES is zero on every day. Give each as a loss above zero.")
        level = max(settings.levels)
        size = columns["var"][:, settings.levels.index(level)]
        size = size - settings.sign * np.nan_to_num(columns["mu"])
    values = GivenValues(**columns)
    known = np.flatnonzero(~values.is_missing)
    if not len(known):
        raise DataError("none of its forecasts is for a day of these returns. Check its dates.")

    ended = known[(known > 0) & (known + horizon <= len(index))]
    outcomes = outcomes_of(ended, horizon) if len(ended) else np.empty(0)
    if realized is not None:
        _require_same_outcomes(realized[ended], outcomes)
    moves = outcomes
    if len(ended) < _FEWEST_DAYS:
        stop = min(known[-1], len(index) - horizon) + 1
        moves = outcomes_of(np.arange(max(stop - _YEAR, 1), stop), horizon)
    in_sigmas = NormalDist().inv_cdf(level) if level else 1.0
    tells_size = level is None or level > 0.8
    if len(moves) and tells_size:
        _require_same_unit(size[known] / in_sigmas, moves, level)
    is_sound = values.statuses() == Status.OK
    for at, its_level in enumerate(settings.levels if table.levels else ()):
        var, es = (columns[name][is_sound, at] for name in ("var", "es"))
        if es_is_in_another_unit(var, es, moves, its_level):
            raise DataError("its ES is out of all scale with its VaR. Give both in the same unit.")
    if np.nan_to_num(np.abs(columns["mu"]) > size)[known].mean() > 0.5:
        raise DataError("its mean is larger than its risk. Give both in the unit of the returns.")
    apart = ended[:: horizon if np.diff(ended).min(initial=horizon) < horizon else 1]
    losses = settings.sign * outcomes[np.searchsorted(ended, apart)]
    means = np.nan_to_num(columns["mu"][apart])
    _require_made_before(size[apart], means, losses)
    if (
        level is not None
        and np.isfinite(es := columns["es"][apart, settings.levels.index(level)]).all()
    ):
        _require_made_before(es - settings.sign * means, means, losses)
    span = np.arange(max(known[0] - _YEAR, 1), min(known[-1] + horizon, len(index)))
    daily = settings.sign * outcomes_of(span, 1) if len(span) else np.empty(0)
    _require_no_later_move(size[span], daily, horizon)
    _require_no_later_direction(size[span], columns["mu"][span], daily, horizon)
    if len(span) and tells_size and not is_book:  # a book's risk may leap with its positions
        each = np.where(is_sound, size, np.nan)[span[0] : span[-1] + 2]
        _require_each_in_unit(each / in_sigmas / math.sqrt(horizon), daily, index, span[0])
    return values
