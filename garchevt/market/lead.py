"""Whether a lead's move was known on the night of its date."""

import datetime
import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.days import day_numbers, working_week
from garchevt.data.returns.reading import Reading
from garchevt.errors import DataError
from garchevt.market.exchanges import exchange_of

_MONDAY, _SATURDAY = 0, 5
_DAYS_JUDGED, _FEWEST_DAYS = 1000, 100
_SLIGHT, _STRONG = 0.2, 0.75  # as correlations
_STANDARD_ERRORS = 4.5
_SLACK = datetime.timedelta(hours=1)  # for the changes of the clocks
_ALL_NEWS = datetime.timedelta(hours=15)  # as New York's close is after Tokyo's


def _ranks(values: Floats) -> Floats:
    in_order = np.sort(values)
    ranks = in_order.searchsorted(values) + in_order.searchsorted(values, "right")
    return np.asarray(ranks - ranks.mean())


def correlations(lead: Reading, reading: Reading) -> list[float]:
    """Correlate a lead's moves with a series' on the same day, the next, and the one after that.

    What the series' own earlier moves foretell is left out, as is a correlation that may be chance.
    """
    days, lead_days = day_numbers(reading.returns.index), day_numbers(lead.returns.index)
    shared = np.intersect1d(days[:-2], lead_days, return_indices=True)
    _, places, of_lead = (x[-_DAYS_JUDGED:] for x in shared)
    if len(places) < _FEWEST_DAYS:
        return [0.0] * 3
    own = np.column_stack([_ranks(np.asarray(reading.returns)[places + x]) for x in range(3)])
    moves, found = _ranks(np.asarray(lead.returns)[of_lead]), []
    for ahead in range(3):
        earlier, both = own[:, :ahead], np.column_stack([moves, own[:, ahead]])
        left = both - earlier @ np.linalg.lstsq(earlier, both)[0]
        scale = np.linalg.norm(left, axis=0).prod()
        is_apart = scale > 0.01 * np.linalg.norm(both, axis=0).prod()
        correlation = abs(float(left[:, 0] @ left[:, 1] / scale)) if is_apart else 0.0
        found.append(correlation * (correlation > _STANDARD_ERRORS / math.sqrt(len(places))))
    return found


def _most_foretold(lead: Reading, reading: Reading, same_day: float) -> float:
    """Give the largest correlation that a lead could honestly have with a series' next move."""
    theirs, own = exchange_of(lead), exchange_of(reading)
    if theirs is None or own is None or reading.days is None or not own.calendar.has_hours:
        return _STRONG
    if theirs.code == own.code:  # or it has only been put on the series' own dates
        return _STRONG
    if not theirs.calendar.has_hours and theirs.code != "24/7":  # whose day ends at midnight in UTC
        return _STRONG
    day = int(reading.days[-1])
    close = theirs.calendar.close(day)
    if close > own.calendar.opening(day + 1) + _SLACK:
        return _SLIGHT
    later = max((close - own.calendar.close(day)) / _ALL_NEWS, 0.0)
    return max(_SLIGHT + later, 2 * same_day)  # markets that are open together move together


def _runs_from_tuesday_to_saturday(reading: Reading) -> bool:
    week = working_week(day_numbers(reading.returns.index))
    return bool(week[_SATURDAY] and not week[_MONDAY])


def require_known_by_night(lead: Reading, reading: Reading) -> None:
    """Refuse a lead that is dated a day late, or that foretells more than it could have known."""
    if _runs_from_tuesday_to_saturday(lead) and not _runs_from_tuesday_to_saturday(reading):
        raise DataError(
            f"The dates of the lead {lead.name} run from Tuesday to Saturday, so they are a day "
            "late, and its moves would be used when they are no longer news. Date each by its own "
            "exchange's day."
        )
    same_day, next_day, day_after = correlations(lead, reading)
    if day_after > _SLIGHT:
        when, correlation = "two days later", day_after
    elif next_day > _SLIGHT and next_day > _most_foretold(lead, reading, same_day):
        when, correlation = "on the next day", next_day
    else:
        return
    raise DataError(
        f"The lead {lead.name} has a correlation of {correlation:.2f} with the move of "
        f"{reading.name} {when}, which it could not have known. It is dated a day early, or closes "
        "after that session has begun. Date each move by the night on which it was known, as with "
        ".shift(); or if the exchanges were mistaken, name them with --exchange."
    )
