"""Take over the forecasts of earlier formats, which have no checksums.

Each is taken to have been made from what is now known, unless the record itself shows otherwise.
So a migration restates nothing and raises no alert, and what was due to be restated still is.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchevt.books.mandate import Mandate
from garchevt.data.days import date_of, day_of, fingerprint
from garchevt.data.holdings import Held
from garchevt.engine.subject import OWN
from garchevt.record.lines import BackwardRun, Change, Check, News, Published
from garchevt.record.series import KeptInputs
from garchevt.runs.nightly.difference import carried_in, has_other_outcome
from garchevt.runs.nightly.line import Line
from garchevt.runs.nightly.wanted import Wanted

ANNOUNCED_EARLIER = "by an earlier release"
_JUST_NOW = "9999"  # later than any forecast was made
_UNKNOWN = "unknown"
_ROUNDING = 0.1  # of the P&L's standard deviation: a history rescaled for dividends moves it less


class CutRuns(NamedTuple):
    """Forecasts that format 1 made from a file cut short: each run's last date, and those to go."""

    ends: list[str]
    misplaced: set[str]


def _old_fingerprint(line: Line, day: int) -> str:
    """Hash a day's returns as earlier releases did, for a model with no proxy or regressor."""
    first = max(day - line.settings.lookback, 0)
    return fingerprint(line.subject.history(day)[first:], line.subject.days[first:day])


def cut_runs(line: Line, runs: Iterable[BackwardRun], dates: Iterable[str]) -> CutRuns:
    """Find them among some runs. A line that they began needs only its last one replaced."""
    found = CutRuns([], set())
    for run in runs:
        day = line.first_day_from(run.last)
        is_too_early = day < line.settings.window
        if day <= line.tomorrow and (
            is_too_early or run.fingerprint != _old_fingerprint(line, day)
        ):
            found.ends.append(run.last)
            if run.follows_others:
                found.misplaced.update(x for x in dates if run.first <= x <= run.last)
            elif is_too_early:
                found.misplaced.add(run.last)
    return found


def changes_in_pnl(line: Line, kept: KeptInputs) -> list[Change]:
    """Give the days whose P&L has changed, for a book or portfolio that had no series kept."""
    sources = line.subject.sources(())
    if OWN in sources or sources.keys() & kept.series.keys() or OWN not in kept.series:
        return []
    (old_days, old_pnl), subject = kept.series[OWN].values, line.as_published
    stop = int(np.searchsorted(subject.days, old_days[-1], "right"))
    if not stop or subject.missing_series(stop) or not old_pnl.any():
        return []
    days, before, after = np.intersect1d(old_days, subject.days[:stop], return_indices=True)
    changed = np.abs(subject.history(stop)[after] - old_pnl[before]) > _ROUNDING * old_pnl.std()
    return [Change(0, date_of(day), subject.name, _JUST_NOW) for day in days[changed]]


def _came_later(
    line: Line, published: Published, wanted: Wanted, changes: Iterable[Change]
) -> bool:
    """Tell whether any of some changes is in a forecast's window, and was found after it."""
    found = [change.found_at for change in changes if change.date <= wanted.as_of]
    made_at, settings = published.forecast.made_at, line.settings
    if not found or published.forecast.fingerprint == _old_fingerprint(line, wanted.day):
        return False
    is_hash_comparable = not (settings.takes_proxy or line.subject.night_before.is_used(settings))
    return max(found) > made_at or (max(found) == made_at and is_hash_comparable)


def _limits(held: Held) -> Mandate:
    """Give a day's NAV and limits. Format 4 did not keep the currency."""
    return replace(Mandate.from_text(held.mandate), currency="")


def _was_announced(as_of: str, news: Iterable[News]) -> bool:
    """Tell whether an earlier release announced a date's late prices or its corrected positions."""
    for item in news:
        what, *dates = item.about.split() or [""]
        if (what == "priced" and as_of <= dates[0]) or (what == "positions" and as_of in dates):
            return True
    return False


def adopted(
    line: Line,
    published: Published,
    wanted: Wanted,
    changes: Sequence[Change],
    cut: CutRuns,
    news: Iterable[News],
) -> Published:
    """Give a forecast the checksums of what is now known, but for any part that has changed."""
    if wanted.hashes is None:
        return published
    checksums, days = dict(wanted.hashes.checksums), line.subject.days
    first = days[max(wanted.day - line.settings.lookback - 1, 0)]
    last = days[min(wanted.day + line.settings.horizon, line.tomorrow) - 1]
    reaching = [x for x in changes if first <= day_of(x.date) <= last]
    is_revised = wanted.as_of in cut.ends or _came_later(line, published, wanted, reaching)
    if is_revised or carried_in(published) - set(wanted.carried):
        checksums["prices"] = _UNKNOWN
    held, recorded = line.subject.held(wanted.day), line.recorded.get(day_of(wanted.as_of))
    if held and recorded and sorted(held.holdings) != sorted(recorded.holdings):
        checksums["positions"] = _UNKNOWN
    if held and recorded and _limits(held) != _limits(recorded):
        checksums["mandates"] = _UNKNOWN
    realized = None
    if wanted.outcome and has_other_outcome(published, wanted.outcome):
        dates = [*(change.date for change in reaching), *cut.ends]
        is_reached = any(day_of(wanted.as_of) <= day_of(date) <= last for date in dates)
        realized = None if is_reached else wanted.outcome.realized
    is_logged = any(change.found_at != _JUST_NOW for change in reaching)
    is_announced = is_logged or bool(cut.ends) or _was_announced(wanted.as_of, news)
    check = Check(checksums, realized, ANNOUNCED_EARLIER if is_announced else "")
    return published._replace(check=check)


def with_checks(
    line: Line,
    published: Mapping[str, Published],
    wanted: Mapping[str, Wanted],
    changes: Sequence[Change],
    cut: CutRuns,
    news: Sequence[News],
) -> dict[str, Published]:
    """Give the forecasts that have just got their checksums, by date."""
    return {
        as_of: adopted(line, forecast, wanted[as_of], changes, cut, news)
        for as_of, forecast in published.items()
        if forecast.check is None and not forecast.is_withdrawn and as_of in wanted
    }
