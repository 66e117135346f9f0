"""Whether a series that is to be added to others is dated a day early or late.

A change of time zone does that, and leaves no trace once the times are cut off. The witnesses are
the exchanges' calendars, the weeks that markets keep, and the moves of the other series.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.days import day_numbers, day_of_week
from garchevt.data.returns.reading import Reading
from garchevt.errors import DataError
from garchevt.market.currencies import pair_of
from garchevt.market.exchanges import misdated, misfit_of

# A week's days as bits, from Sunday in the lowest.
_SUNDAY_TO_THURSDAY, _MONDAY_TO_FRIDAY, _TUESDAY_TO_SATURDAY = 0b0011111, 0b0111110, 0b1111100
_SATURDAY_TO_WEDNESDAY = 0b1001111
_DAYS_JUDGED, _FEWEST_DAYS, _FEWEST_WEEKS = 750, 60, 6
_OTHERS_ASKED = 50
_STRONG, _STANDARD_ERRORS = 0.4, 4.5  # for a correlation
_FIXED_ON_SUNDAYS = frozenset(
    {"AED", "BDT", "BHD", "DZD", "EGP", "ILS", "IQD", "IRR", "JOD", "KWD", "OMR", "QAR", "SAR"}
)


def _weeks(days: Ints) -> Ints:
    weeks, weekdays = np.divmod(days - days[0] + (day_of_week(days[:1]) + 1) % 7, 7)
    return np.bincount(weeks, 2.0**weekdays).astype(np.int64)


def _keeps(weeks: Ints, week: int) -> bool:
    return bool(np.count_nonzero(weeks == week) > max(len(weeks) / 2, _FEWEST_WEEKS))


def _slips_with_the_clocks(weeks: Ints, slipped: int) -> bool:
    """Tell a week that comes and goes with summer time. An exchange changes its own only once."""
    has_slipped = weeks[np.isin(weeks, (slipped, _MONDAY_TO_FRIDAY))] == slipped
    is_common = min(has_slipped.sum(), (~has_slipped).sum()) >= _FEWEST_WEEKS
    return bool(is_common and np.count_nonzero(np.diff(has_slipped)) > 1)


def _correlation(reading: Reading, other: Reading, later: int) -> float:
    """Correlate the ranks of a series' moves with another's some days later; 0 if it is chance."""
    days = day_numbers(reading.returns.index[-_DAYS_JUDGED:])
    _, own, theirs = np.intersect1d(
        days + later, day_numbers(other.returns.index), return_indices=True
    )
    moves = np.array([reading.returns.to_numpy()[-len(days) :][own], other.returns.iloc[theirs]])
    if len(own) < _FEWEST_DAYS or not moves.std(axis=1).all():
        return 0.0
    ranks = [np.sort(x).searchsorted(x) for x in moves]
    found = abs(float(np.asarray(np.corrcoef(ranks))[0, 1]))
    return found if found > _STANDARD_ERRORS / math.sqrt(len(own)) else 0.0


def _foretold(reading: Reading, others: Iterable[Reading]) -> str:
    """Name a series whose next move it foretells. A Gulf market closes too early to do that."""
    dated = (x for x in others if x is not reading and x.days is not None)
    for other in itertools.islice(dated, _OTHERS_ASKED):
        next_day = _correlation(reading, other, 1)
        if next_day > _STRONG and next_day > 2 * _correlation(reading, other, 0):
            assert other.days is not None
            if not _keeps(_weeks(other.days[-_DAYS_JUDGED:]), _TUESDAY_TO_SATURDAY):
                return other.name
    return ""


def _fault(reading: Reading, days: Ints, others: Iterable[Reading]) -> str:
    weeks, pair = _weeks(days[-_DAYS_JUDGED:]), pair_of(reading.name)
    if _keeps(weeks, _TUESDAY_TO_SATURDAY):
        return "a day late: they run from Tuesday to Saturday"
    for week, way in ((_SUNDAY_TO_THURSDAY, "early"), (_TUESDAY_TO_SATURDAY, "late")):
        if _slips_with_the_clocks(weeks, week):
            return f"a day {way} for part of each year: their week comes and goes with the clocks"
    if fault := misfit_of(days, None):
        return fault
    if not (_keeps(weeks, _SUNDAY_TO_THURSDAY) or _keeps(weeks, _SATURDAY_TO_WEDNESDAY)):
        return ""
    if pair and _FIXED_ON_SUNDAYS.isdisjoint(pair):
        return "a day early: they include Sundays and no Fridays, unlike its currencies' markets"
    if other := _foretold(reading, others):
        return f"a day early: it moves with {other} on the next day, and not on the same one"
    return ""


def require_own_days(reading: Reading, others: Iterable[Reading]) -> None:
    """Refuse a series whose dates are not its trading days. A named exchange is the only judge."""
    if reading.days is None:
        return
    if reading.exchange:
        fault = misfit_of(reading.days, reading.exchange)
    else:
        fault = _fault(reading, reading.days, others)
    if fault:
        raise DataError(misdated(reading.name, fault))
