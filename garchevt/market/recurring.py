"""Which of the closures that a calendar lists by date are yearly holidays, and so were foreseen.

exchange_calendars keeps two kinds of closure in one list: those that nobody expected, as for a
typhoon or an attack, and the holidays for which it has no rule, as of the lunar calendars. It does
not say when any was announced. But a holiday comes round again, by the sun or by the moon.
"""

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Ints
from garchevt.data.days import day_numbers

_SOLAR_YEAR, _LUNAR_MONTH = 365.2425, 29.5306  # days
_YEARS = np.array([year for year in range(-6, 7) if year])
_MONTHS = _YEARS * _SOLAR_YEAR / _LUNAR_MONTH
# For each kind of year, the days to each anniversary. A leap month leaves a lunisolar one two.
_ANNIVERSARIES = (
    [_YEARS * _SOLAR_YEAR],
    [_YEARS * 12 * _LUNAR_MONTH],
    [np.floor(_MONTHS) * _LUNAR_MONTH, np.ceil(_MONTHS) * _LUNAR_MONTH],
)
_USUALLY = 0.55  # of the years; in the others a holiday may fall on a weekend
_FEWEST_A_YEAR = 5


def _years(days: Ints) -> Ints:
    return np.asarray(days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970)


def _by_easter(days: Ints) -> Ints:
    years = _years(days)
    every_year = range(years.min() + _YEARS[0], years.max() + _YEARS[-1] + 1)
    easters = day_numbers(
        pd.Index([pd.Timestamp(x, 1, 1) + pd.offsets.Easter() for x in every_year])
    )
    places = years[:, None] - every_year.start
    return np.asarray(days[:, None] - easters[places] + easters[places + _YEARS])


def recurs(closures: Ints, holidays: Ints, first: int, last: int) -> Bools:
    """Tell the closures that have one of the `holidays` within a day of most anniversaries."""
    is_yearly = np.zeros(len(closures), bool)
    if not len(closures):
        return is_yearly
    near_holidays = np.unique(holidays[:, None] + [-1, 0, 1])
    kinds = [closures[:, None, None] + np.round(x).astype(np.int64) for x in _ANNIVERSARIES]
    for days in (*kinds, _by_easter(closures)[:, None]):
        is_covered = ((days >= first) & (days <= last)).all(axis=1)
        is_holiday = np.isin(days, near_holidays).any(axis=1) & is_covered
        is_yearly |= is_holiday.sum(axis=1) >= _USUALLY * np.maximum(is_covered.sum(axis=1), 1)
    return is_yearly


def last_full_year(listed: Ints, holidays: Ints, last_year: int) -> int:
    """Give the year after which the `listed` holidays stop, with no rules to take their place."""

    def falls_to(days: Ints, year: int) -> float:
        counts = [np.sum(_years(days) == x) for x in range(year - 4, year + 2)]
        usual = np.median(counts[:-1])
        return float(counts[-1] / usual) if usual >= _FEWEST_A_YEAR else 1.0

    for year in range(last_year - 10, last_year):
        if falls_to(listed, year) < 0.25 and falls_to(holidays, year) < 0.75:
            return year
    return last_year
