"""Tests for forecasts made by any other system."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Bools, Floats
from garchevt.checks import as_choice, as_count, as_levels
from garchevt.data.days import DAILY, day_numbers, is_dated, label, local_times, spacing
from garchevt.data.plan.behaviour import rank_correlation
from garchevt.data.returns.look_ahead import looks_ahead
from garchevt.data.returns.python_input import as_numbers, checked_index, one_series
from garchevt.data.returns.quality import refuse_levels
from garchevt.engine.given import es_is_in_another_unit
from garchevt.engine.settings import DEFAULT_SEED, LOSS_SIGNS
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.validation.battery import tests_table
from garchevt.validation.by_day import MarkedBreaches, by_day_table
from garchevt.validation.day_kinds import calendar_kinds, volatility_kinds
from garchevt.validation.record import DEFAULT_DRAWS, Record

_UNLIKE = 20  # times the returns' size, or as small a share: a slip of units, such as percent
# An outcome's correlation with the last: 0.5 or more if periods share half their days.
_IF_OVERLAPPING, _IF_APART, _FEWEST_PERIODS = 0.4, 0.2, 100


def _times_of_day(index: "pd.Index[Any]") -> set[Any]:
    return set(pd.DatetimeIndex(local_times(index)).time)


def _comparable(indexes: "list[pd.Index[Any]]") -> "list[pd.Index[Any]]":
    """Give indexes that can be matched: by the instant if their zones differ, else by the date."""
    first = indexes[0]
    if len({is_dated(index) for index in indexes}) > 1:
        raise DataError("Some of the Series have dates and some have none. Give dates for all.")
    if not is_dated(first) or all(index.equals(first) for index in indexes):
        return indexes
    if zone := getattr(first, "tz", None):
        moved = (
            x.tz_convert(zone) if isinstance(x, pd.DatetimeIndex) and x.tz else x for x in indexes
        )
        indexes = [
            new if _times_of_day(new) <= _times_of_day(first) else old
            for old, new in zip(indexes, moved, strict=True)
        ]
    times = [pd.DatetimeIndex(local_times(index)) for index in indexes]
    days = [index.normalize() for index in times]
    return [*(days if all(index.is_unique for index in days) else times)]


def _aligned(given: dict[str, Any]) -> pd.DataFrame:
    """Match Series by their index, and arrays by position. A number holds for every day."""
    given = {what: one_series(data, what) for what, data in given.items()}
    labelled = [x for x in given if all(isinstance(given[y], pd.Series) for y in (x, "returns"))]
    checked = [checked_index(given[what].index, what) for what in labelled]
    indexes = dict(zip(labelled, _comparable(checked) if checked else [], strict=True))
    columns: dict[str, Any] = {}
    for what, data in given.items():
        constant = np.isscalar(data) and what != "returns"
        infinite = what == "ES forecasts"
        values = as_numbers([data] if constant else data, what, missing=True, infinite=infinite)
        if what in indexes or what == "returns":
            columns[what] = pd.Series(values, indexes.get(what))
        elif constant or len(values) == len(columns["returns"]):
            columns[what] = pd.Series(values[0] if constant else values, columns["returns"].index)
        else:
            raise DataError(
                f"There are {len(columns['returns']):,} returns and {len(values):,} {what}. Give "
                "one for each day, or give Series indexed by the day forecast."
            )
    # A day that only one of them has is a day that the other lacks, until either ends.
    own, forecast = columns["returns"].index, columns["VaR forecasts"].index
    days = own.union(forecast)
    return pd.DataFrame(columns, index=days[days <= min(own[-1], forecast[-1])])


def _as_losses(values: Floats, what: str, notes: list[str]) -> Floats:
    if np.mean(values < 0) <= 0.5:
        return values
    notes.append(f"{what} is given as negative numbers, and was read as losses of that size.")
    return -values


def _step_of(index: "pd.Index[Any]") -> int:
    """Count the trading days from one period to the next."""
    if not is_dated(index) or len(index) < 2:
        raise SettingError(
            "Periods of several days may overlap, and there are no dates to tell. Give dates, or "
            "in Python the step."
        )
    days = day_numbers(index).astype("datetime64[D]")
    week = "1111111" if np.mean(~np.is_busday(days)) > 0.2 else "1111100"
    gaps = np.busday_count(days[:-1], days[1:], weekmask=week)
    return max(int(np.quantile(gaps, 0.1)), 1)  # holidays only lengthen a gap


def _check_overlap(losses: Floats, overlap: int, notes: list[str]) -> None:
    """Hold the overlap against the outcomes' own likeness to one another."""
    if len(np.unique(losses)) < _FEWEST_PERIODS:  # mere marks of breaches are no sums
        return
    likeness = rank_correlation(losses[1:], losses[:-1])
    if overlap > 2 and likeness < _IF_APART:
        raise DataError(
            "The periods should overlap, but each outcome is unlike the last. Give the return over "
            "each whole period, or correct the horizon."
        )
    if overlap == 1 and likeness > _IF_OVERLAPPING:
        notes.append(
            "Each outcome is much like the last, as when periods overlap, and the tests do not "
            "allow for that. If they do overlap, give the horizon: in a file, as a column."
        )


def _marked_breaches(
    record: Record, returns: "pd.Series[float]", known: Bools, horizon: int
) -> MarkedBreaches:
    """Mark the kinds of day that the dates and forecasts tell. VaR stands in for volatility."""
    traded = returns.notna().to_numpy()
    kinds = calendar_kinds(returns.index[traded], np.flatnonzero(known[traded]))
    if horizon > 1:  # the dates are of the periods' last days, and the kinds are of their first
        kinds = {}
    kinds |= volatility_kinds(record.var if record.sigma is None else record.sigma)
    return MarkedBreaches(record.level, record.breach, kinds, record.overlap)


def outside_record(
    returns: Any,
    var: Any,
    level: float,
    side: str,
    seed: int,
    draws: int,
    horizon: int = 1,
    step: int | None = None,
    **optional: Any,
) -> tuple[Record, MarkedBreaches, list[str]]:
    """Check someone's forecasts, and say what was made of them. `optional` is es, sigma, pit."""
    if np.ndim(level):
        raise SettingError(f"level is {level!r}. Give the one level that VaR is for, such as 0.99.")
    names = {"es": "ES forecasts", "sigma": "volatilities", "pit": "probability transforms"}
    given = {names[key]: value for key, value in optional.items() if value is not None}
    table = _aligned({"returns": returns, "VaR forecasts": var, **given})
    if np.isnan(table["returns"].iloc[-1:]).any() and table["returns"].iloc[-2:].notna().any():
        table = table.iloc[:-1]  # tomorrow's forecast, which has no outcome yet
    refuse_levels(table["returns"].dropna().to_numpy())
    known = table.iloc[:, :2].notna().all(axis=1).to_numpy()
    if not known.any():
        raise DataError("No day has both a return and a VaR. Index both by the day forecast.")
    notes, first = [], int(known.argmax())
    if left_out := int(np.sum(~known[first:])):
        notes.append(
            f"{left_out:,} days without a return or a VaR are left out of the tests, and are "
            "exceptions for the traffic light. Drop any that were not trading days."
        )

    losses = LOSS_SIGNS[as_choice(side, "side", LOSS_SIGNS)] * np.asarray(table["returns"], float)
    columns = {what: np.asarray(table[what], float)[known] for what in table}
    es, sigma, pit = (columns.get(what) for what in names.values())
    var = _as_losses(columns["VaR forecasts"], "VaR", notes)
    es = None if es is None else _as_losses(es, "ES", notes)
    if es is not None and (below := es < var).any():
        where = (
            f"ES is below VaR on {below.sum():,} days, first {label(table.index[known][below][0])}"
        )
        if below.mean() > 0.5:
            raise DataError(
                f"{where}. Check that they are not swapped, and share a level and unit."
            )
        notes.append(f"{where}, which cannot be right for one level.")
    level = float(as_levels(level)[0])
    if es is not None and es_is_in_another_unit(var, es, losses[known], level):
        raise DataError("ES is out of all scale with VaR. Give both in the same unit.")
    if (nil := var <= 0).any():
        notes.append(
            f"VaR is zero or of the other sign on {nil.sum():,} days, first "
            f"{label(table.index[known][nil][0])}, so almost any loss is a breach. Check them."
        )
    size = np.abs(losses[known]).mean()
    if not size / _UNLIKE <= np.median(var) <= size * _UNLIKE:
        notes.append("VaR is out of scale with the returns. Check that they are in the same unit.")
    if (pit is not None and ((pit < 0) | (pit > 1)).any()) or (
        sigma is not None and not (sigma > 0).all()
    ):
        raise DataError(
            "Each pit must lie from 0 to 1, and each sigma above 0. Correct or omit them."
        )
    if looks_ahead(losses[known], var):
        notes.append(
            "VaR changes with the same day's move, so it seems to have been made after it. Each "
            "day's VaR must use only earlier days: shift it by one, as with .shift()."
        )
    horizon = as_count(horizon, "horizon", 1)
    if step is None:
        step = _step_of(table.index[known]) if horizon > 1 else 1
    overlap = math.ceil(horizon / as_count(step, "step", 1))
    _check_overlap(losses[known], overlap, notes)
    exceptions = ~known
    exceptions[known] = losses[known] > var
    record = Record(
        level,
        losses[known],
        var,
        es,
        sigma,
        pit,
        earlier=losses[:first][np.isfinite(losses[:first])],
        seed=seed,
        draws=draws,
        exceptions=exceptions[first:],
        one_day=horizon == 1 and spacing(table.index) == DAILY,
        overlap=overlap,
    )
    return record, _marked_breaches(record, table["returns"], known, horizon), notes


def evaluate(
    returns: ArrayLike,
    var: ArrayLike,
    level: float = 0.99,
    es: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    side: str = "long",
    seed: int = DEFAULT_SEED,
    draws: int = DEFAULT_DRAWS,
    by_day: bool = False,
    horizon: int = 1,
    step: int | None = None,
) -> pd.DataFrame:
    """Run whichever tests apply to anyone's forecasts.

    Parameters
    ----------
    returns
        Returns, or profits and losses. Days where this or VaR is NaN are left out,
        but count as exceptions for the traffic light.
    side
        With ``"short"``, a rise in `returns` is a loss. Leave it out for a position's own P&L.
    var, es
        The forecasts *for* the same days, in the same unit. Series are matched by index.
        Negative numbers are recognised, with a warning.
    sigma, pit
        Each day's forecast volatility, and its forecast probability of a smaller loss, if known.
    seed, draws
        For the simulated p-values.
    by_day
        Give the table of `Backtest.breaches_by_day` in place of the tests.
    horizon, step
        The days in each period, of which `returns` are then the whole returns; and those from one
        period to the next, by default as the dates tell. The tests allow for any overlap.

    Returns
    -------
    pandas.DataFrame
        A row per test: ``level, group, test, statistic, p_value, analytic_p, simulated_p, result,
        note``. A test that does not apply is ``not computed``, and its note says why.
    """
    record, marked, notes = outside_record(
        returns, var, level, side, seed, draws, horizon, step, es=es, sigma=sigma, pit=pit
    )
    for note in notes:
        warnings.warn(note, GarchEvtWarning, stacklevel=2)
    return by_day_table([marked]) if by_day else tests_table([record])
