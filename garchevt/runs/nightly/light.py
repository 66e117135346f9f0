"""A line's traffic light: the exceptions among its last year of days."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from garchevt.data.days import day_of
from garchevt.record.lines import Exceptions, Published
from garchevt.runs.nightly.line import Line
from garchevt.validation.regulatory import YEAR, zone

_EXCEPTION, _NONE = "1", "0"


class Light(NamedTuple):
    """Its colour, which is empty with under a year, and the count of exceptions behind it."""

    zone: str = ""
    exceptions: int = 0


def _unscored(line: Line, after: str, last: str) -> str:
    """Count each day that lies in no period that was scored as an exception."""
    if last <= after:
        return ""
    first, stop = np.searchsorted(
        line.known.first_seen.days, [day_of(after), day_of(last)], "right"
    )
    return _EXCEPTION * int(stop - first)


def extended(
    earlier: Exceptions, line: Line, standing: Iterable[Published], until: str
) -> Exceptions:
    """Add the outcomes of some forecasts, up to a date."""
    (days, reached), level = earlier, line.settings.main_level
    for published in standing:
        reached, outcome = reached or published.as_of, published.outcome
        if outcome and reached < outcome.date <= until:
            var = published.measures[level].var
            is_exception = var is None or line.settings.sign * outcome.realized > var
            days += _unscored(line, reached, published.as_of) + (
                _EXCEPTION if is_exception else _NONE
            )
            reached = outcome.date
    return Exceptions(days[-YEAR:], reached)


def light(earlier: Exceptions, line: Line, standing: Iterable[Published], until: str) -> Light:
    """Give it for the year up to a date."""
    if not line.settings.is_one_day:
        return Light()
    days, reached = extended(earlier, line, standing, until)
    days = (days + _unscored(line, reached or until, until))[-YEAR:]
    if len(days) < YEAR:
        return Light()
    count = days.count(_EXCEPTION)
    return Light(zone(count, YEAR, line.settings.main_level), count)
