"""The second step of a night: for each day, the hashes of its inputs and its outcome."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from garchevt.data.days import date_of
from garchevt.data.returns.reading import Reading
from garchevt.engine.inputs import Hashes, hashes_of
from garchevt.engine.subject import Subject
from garchevt.errors import DataError
from garchevt.filters.schedule import Schedule
from garchevt.market.exchanges import carried_prices
from garchevt.model import is_fitted
from garchevt.record.lines import Outcome
from garchevt.runs.nightly.line import Line

# The lead's moves while the market is shut count only on the nights of that closure.
LEAD_SINCE_CLOSE = "lead_since_close"


class Wanted(NamedTuple):
    """What a date's forecast should be made from, and how it should be scored.

    Attributes
    ----------
    hashes, obstacle
        None if it is known not to have changed, or cannot be made; and then why, unless it lacks a
        full window.
    outcome, published_outcome
        Under the positions that should stand, and under those that were published.
    carried
        The series whose price it has to carry.
    ended, ended_by_outcome
        Those whose files end before its close, and before the end of its period.
    """

    as_of: str
    day: int
    hashes: Hashes | None
    obstacle: str
    outcome: Outcome | None
    published_outcome: Outcome | None
    carried: tuple[str, ...] = ()
    ended: frozenset[str] = frozenset()
    ended_by_outcome: frozenset[str] = frozenset()


def outcome_of(subject: Subject, day: int, horizon: int) -> Outcome | None:
    """Give that of the period from a day, if it is over and what was held still has prices."""
    last = day + horizon - 1
    if last >= len(subject.days):
        return None
    try:
        realized = subject.outcomes(np.array([day]), horizon)[0]
    except DataError:
        return None
    readings = list(subject.priced_by(day)) if subject.is_composite else []
    is_provisional = any(carried_prices(readings, int(subject.days[x])) for x in (day - 1, last))
    return Outcome(date_of(subject.days[last]), float(realized), is_provisional)


def _ended(readings: Iterable[Reading], day: int) -> frozenset[str]:
    ended = [x for x in readings if x.days is not None and x.days[-1] < day]
    return frozenset(carried_prices(ended, day))


def _wanted_on(line: Line, day: int, is_settled: bool, is_new: bool) -> Wanted:
    subject, settings, as_of = line.subject, line.settings, line.as_of(day)
    outcome = published_outcome = outcome_of(subject, day, settings.horizon)
    if line.as_published is not subject:
        published_outcome = outcome_of(line.as_published, day, settings.horizon)
    if day < settings.window or is_settled:
        return Wanted(as_of, day, None, "", outcome, published_outcome)
    try:
        hashes = hashes_of([subject.day_inputs(day, settings)], with_fingerprint=is_new)
    except DataError as error:
        if day == line.tomorrow:
            raise
        return Wanted(as_of, day, None, str(error), outcome, published_outcome)
    readings = subject.series_used(day) if subject.is_composite else []
    if subject.regressors.lead and is_fitted(settings.models[0]):
        readings.append(subject.regressors.lead)
        move = line.filed.night_before.lead_move_since_close() if day == line.tomorrow else 0
        if move:
            hashes.checksums[LEAD_SINCE_CLOSE] = f"{move:.5g}"
    if not readings:
        return Wanted(as_of, day, hashes, "", outcome, published_outcome)
    close, end = subject.days[[day - 1, min(day + settings.horizon, line.tomorrow) - 1]].tolist()
    carried = tuple(dict.fromkeys(carried_prices(readings, close)))
    ended = (_ended(readings, close), _ended(subject.priced_by(day), end))
    return Wanted(as_of, day, hashes, "", outcome, published_outcome, carried, *ended)


def wanted(line: Line, first_day: int, first_unsettled: int, first_new: int) -> dict[str, Wanted]:
    """Give it for each date from the eve of a day on.

    The days before the first that is unsettled need only outcomes, and only new ones a fingerprint.
    """
    days = range(min(max(first_day, 1), line.tomorrow), line.tomorrow + 1)
    first_unsettled = min(first_unsettled, line.tomorrow)
    return {line.as_of(x): _wanted_on(line, x, x < first_unsettled, x >= first_new) for x in days}


def checksum_of(line: Line, first: str, last: str) -> str:
    """Hash the inputs of all the forecasts between two dates at once, with the outcomes by then.

    It is empty if any of them cannot be made.
    """
    subject, settings = line.subject, line.settings
    last_day = line.first_day_from(last)
    days = np.arange(max(line.first_day_from(first), settings.window), last_day + 1)
    if not len(days) or last_day > line.tomorrow:
        return ""
    try:
        outcomes = subject.outcomes(days[days + settings.horizon <= last_day], settings.horizon)
        inputs = subject.inputs(
            Schedule(days - settings.window, days, days + 1), days, settings, to_hash=True
        )
        return json.dumps(hashes_of(inputs, outcomes, with_fingerprint=False).checksums)
    except DataError:
        return ""
