"""Which of a line's published forecasts need a new revision, or withdrawing."""

from collections.abc import Iterable

import numpy as np

from garchevt.data.days import day_of
from garchevt.record.lines import UNCOUNTED, Entry
from garchevt.runs.nightly.line import Line, day_after
from garchevt.runs.nightly.planning import Due, Plan
from garchevt.runs.nightly.scoring import outcome_of


def _withdraw_cut_runs(line: Line, planned: Plan) -> list[str]:
    """Withdraw the cut runs that lie before the line's true start; give the others' dates."""
    dates = []
    for run in line.cut_runs():
        if line.stored.has_forecast_before(run.first_id):
            planned.withdrawn |= line.stored.standing_from(run.first_id, run.as_of)
        elif np.searchsorted(line.subject.days, day_of(run.as_of)) + 1 < line.settings.window:
            planned.withdrawn |= line.stored.standing_from(run.last_id, run.as_of)
        else:
            dates.append(run.as_of)
    return dates


def _days_reached(line: Line, dates: Iterable[str]) -> set[int]:
    """Give the days whose window or whose outcome holds one of some dates."""
    settings, reached = line.settings, np.zeros(line.tomorrow + 1, bool)
    for place in np.searchsorted(line.subject.days, [*map(day_of, dates)]):
        reached[max(place + 1 - settings.horizon, 0) : place + settings.lookback + 2] = True
    return set(np.flatnonzero(reached).tolist())


def dates_now_priced(line: Line) -> list[str]:
    """Give the dates of the forecasts that were made on a carried price, which has since come."""
    if not (line.subject.is_composite or line.subject.regressors.lead):
        return []
    dates = []
    for entry in line.stored.unsettled():
        day = day_after(line.subject, entry.as_of) if entry.carried else None
        if day is None or line.why_not(day):
            continue
        was_late = entry.status in ("stale_price", "late_lead")
        has_changed = entry.fingerprint != line.fingerprint(day) or was_late
        if has_changed and _names(entry.carried) - _names(line.carried(day)):
            dates.append(entry.as_of)
    return dates


def _names(carried: str) -> set[str]:
    return set(filter(None, carried.split(", ")))


def _is_outdated(line: Line, day: int, entry: Entry) -> bool:
    was, outcome = entry.outcome, outcome_of(line.subject, day, line.settings.horizon)
    if was and outcome and not was.is_provisional and was[:2] != outcome[:2]:
        return True
    return (entry.fingerprint, entry.corrections) != (line.fingerprint(day), line.corrections(day))


def _why_not_restatable(line: Line, day: int, entry: Entry | None) -> str:
    """Say what a day now lacks. A forecast is never replaced by one on fewer prices."""
    if reason := line.why_not(day):
        return reason
    if entry is None or not entry.fingerprint:
        return ""
    lacking = _names(line.carried(day)) - _names(entry.carried)
    last = day + line.settings.horizon - 1
    if entry.outcome and not entry.provisional and last < line.tomorrow:
        lacking.update(line.subject.carried_prices(day, last))
    return f"Prices of {', '.join(sorted(lacking))} are missing for those days." if lacking else ""


def plan_restatement(line: Line) -> Plan:
    """Redo what a changed price, a late one or corrected positions reach, as far as can be."""
    planned, days = Plan(), line.subject.days
    pending = line.stored.pending_changes()
    changed = [change.date for change in pending]
    changed += _withdraw_cut_runs(line, planned)
    corrected = {*line.feed.corrected_positions(line.stored), *dates_now_priced(line)}
    if not (changed or corrected) or not (latest := line.stored.entries(line.tonight, 1)):
        return planned
    entries = {entry.as_of: entry for entry in line.stored.entries()}
    standing = {x for x, entry in entries.items() if entry.fingerprint} - planned.withdrawn.keys()
    first_as_of = min(standing, default=latest[0].as_of)
    # A date that was withdrawn may have been the line's first, and have come back since.
    returned = {change.date for change in pending if change.is_added} & entries.keys()
    reached = _days_reached(line, changed) | {day_after(line.subject, x) or 0 for x in corrected}
    for day in sorted(day for day in reached if day >= line.settings.window):
        as_of = line.as_of(day)
        if not (first_as_of <= as_of <= latest[0].as_of or as_of in returned):
            continue
        entry = entries.get(as_of)
        reason = _why_not_restatable(line, day, entry)
        if reason:
            planned.left_out[as_of] = reason
        elif entry is None:
            planned.due.append(Due(day, "restated", UNCOUNTED))
        elif as_of in corrected or _is_outdated(line, day, entry):
            planned.due.append(Due(day, "restated", entry.number, entry.revision + 1))
    for as_of in sorted(standing.intersection(changed)):
        if days[0] < day_of(as_of) < days[-1] and day_of(as_of) not in days:
            planned.withdrawn[as_of] = entries[as_of].revision
    planned.restates = bool(changed) and not planned.left_out  # or the rest is tried again
    return planned
