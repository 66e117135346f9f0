"""The first step of a night: what is known, from the inputs that were kept and tonight's files.

Forecasts are made from the files as they are, so that they are those of `forecast`. But a vendor
rounds a history afresh when it rescales it, and a file of fixed length drops its first days. So
published forecasts are compared on another version, in which each value stays as it was first
seen until it truly changes.
"""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Ints
from garchevt.data.days import date_index, date_of, day_numbers, day_of
from garchevt.data.holdings import UNDATED, Held, Positions
from garchevt.data.kinds import LEVELS
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.proxy import Proxy
from garchevt.data.returns.reading import Reading, make_reading, no_days
from garchevt.data.series.corrections import ACCEPT, DROP, Ruling, rulings_on
from garchevt.engine.subject import OWN, Subject
from garchevt.record.series import KeptInputs, KeptSeries, Revision, SeriesUpdate, Values
from garchevt.runs.nightly.vendor_changes import (
    VendorChanges,
    corrections_of,
    find_changes,
    rescaled,
    value_days,
)

_MARKS = ("accepted", "doubted", "stale")  # a reading's lists of days
_EVENTS = "events: "  # before a kind and a series, in the name of their dates


class Clock(NamedTuple):
    """The day that a night is run for, whether it was named, and the time that it really is."""

    today: int
    is_named: bool
    now: str


@dataclass(frozen=True, eq=False)
class Known:
    """A subject tonight, and what is to be kept of it.

    Attributes
    ----------
    filed, first_seen
        The subject as its files have it, and with its history as it was first seen. Both have the
        rescalings that were found, and the series that have left the files.
    files_begin
        The first day that no file has dropped.
    behind
        The later date that the store has already seen, if the data have lost their end.
    is_replayed
        Whether the night is an earlier one than the store has seen, run again by its date.
    """

    filed: Subject
    first_seen: Subject
    files_begin: int
    behind: str | None
    is_replayed: bool
    updates: Mapping[str, SeriesUpdate]
    rulings: Sequence[Ruling]


class _Versions(NamedTuple):
    filed: Reading
    first_seen: Reading
    update: SeriesUpdate


def _tracks(reading: Reading) -> dict[str, Values]:
    """Give all that a series has by day, by name."""
    returns = Values(day_numbers(reading.returns.index), np.asarray(reading.returns, float))
    tracks = {"values": Values(value_days(reading), reading.values), "returns": returns}
    if reading.proxy:
        tracks[f"proxy: {reading.proxy.name}"] = Values(reading.proxy.days, reading.proxy.values)
    return tracks


def _kept_tracks(kept: KeptSeries) -> dict[str, Values]:
    tracks = {"values": kept.values} | {f"proxy: {x}": y for x, y in kept.beside.items()}
    if "returns" not in kept.first_seen:
        returns = to_returns(kept.values.numbers, pd.Index(kept.values.days), kept.kind)
        tracks["returns"] = Values(np.asarray(returns.index), np.asarray(returns))
    return tracks | dict(kept.first_seen)


def _joined(*parts: Values) -> Values:
    return Values(*map(np.concatenate, zip(*parts, strict=True)))


def _as_first_seen(kept: Values, tonight: Values, changed: Ints, has_dropped_days: bool) -> Values:
    shared, before, after = np.intersect1d(kept.days, tonight.days, True, return_indices=True)
    is_same, numbers = ~np.isin(shared, changed), tonight.numbers.copy()
    numbers[after[is_same]] = kept.numbers[before[is_same]]
    dropped = kept.some((kept.days < tonight.days[0]) & has_dropped_days)
    return _joined(dropped, Values(tonight.days, numbers))


def _first_seen_tracks(
    kept: KeptSeries, reading: Reading, changes: VendorChanges
) -> dict[str, Values]:
    """Give those that differ from tonight's."""
    old, first = _kept_tracks(kept), value_days(reading)[0]
    old["values"] = rescaled(old["values"], changes.rescaling)
    if kept.kind != reading.kind:  # its returns and its proxy are then in another unit
        old = {"values": old["values"]}
    has_dropped_days = kept.kind == reading.kind and first in old["values"].days[1:]
    tracks = {}
    for name, tonight in _tracks(reading).items():
        if name in old:
            changed = {"values": changes.values, "returns": changes.returns}.get(
                name, changes.proxy
            )
            track = _as_first_seen(old[name], tonight, changed, has_dropped_days)
            if track.packed() != tonight.packed():
                tracks[name] = track
    for name in _MARKS if has_dropped_days else ():
        days = np.union1d(old[name].days, getattr(reading, name)) if name in old else no_days()
        days = np.union1d(days[days <= first], getattr(reading, name))
        if len(days):
            tracks[name] = Values(days, np.ones(len(days)))
    return tracks


def _with_tracks(
    reading: Reading, tracks: Mapping[str, Values], standing: Sequence[Ruling]
) -> Reading:
    every = _tracks(reading) | dict(tracks)
    days, values = every["values"]
    returns = pd.Series(every["returns"].numbers, date_index(every["returns"].days))
    proxy = reading.proxy
    if proxy:
        its_days, numbers = every[f"proxy: {proxy.name}"]
        by_return = pd.Series(numbers, its_days).reindex(every["returns"].days)
        proxy = Proxy(proxy.name, proxy.source, np.asarray(by_return, float), returns)
    names = [reading.name, *(part.name for _, part in reading.held)]
    earlier = [
        ruling
        for name in names
        for ruling in rulings_on(name, standing)
        if days[0] < ruling.day <= value_days(reading)[0] and ruling not in reading.rulings
    ]
    marks = [tracks[name].days if name in tracks else getattr(reading, name) for name in _MARKS]
    return replace(
        reading,
        returns=returns,
        values=values,
        days=days,
        proxy=proxy,
        rulings=(*earlier, *reading.rulings),
        accepted=marks[0],
        doubted=marks[1],
        stale=marks[2],
    )


def _reconcile_series(
    kept: KeptSeries | None,
    reading: Reading,
    standing: Sequence[Ruling],
    last_night: int,
    today: int,
) -> _Versions:
    values = Values(value_days(reading), reading.values)
    beside = (
        {reading.proxy.name: Values(reading.proxy.days, reading.proxy.values)}
        if reading.proxy
        else {}
    )
    series = KeptSeries(reading.kind, reading.file, values, corrections_of(reading), beside, {}, ())
    if kept is None:
        return _Versions(reading, reading, SeriesUpdate(reading.unit, series, []))
    series = series._replace(beside={**kept.beside, **beside}, rescalings=kept.rescalings)
    if kept.kind != reading.kind and not {kept.kind, reading.kind} <= set(LEVELS):
        return _Versions(reading, reading, SeriesUpdate(reading.unit, series, []))
    changes, last = find_changes(kept, reading, last_night), int(values.days[-1])
    if changes.rescaling:
        series = series._replace(rescalings=(*kept.rescalings, changes.rescaling))
    if series.rescalings:
        reading = replace(reading, rescalings=series.rescalings)
    tracks = {}
    if kept.first_seen or not changes.is_only_longer:
        tracks = _first_seen_tracks(kept, reading, changes)
    first_seen = _with_tracks(reading, tracks, standing) if tracks else reading
    unread = {x: y for x, y in kept.first_seen.items() if x.startswith("proxy") and not beside}
    series = series._replace(first_seen=unread | tracks)
    if last < kept.values.days[-1]:
        series = _with_lost_end(series, kept, changes, today)
    return _Versions(reading, first_seen, SeriesUpdate(reading.unit, series, changes.revisions))


def _with_lost_end(
    series: KeptSeries, kept: KeptSeries, changes: VendorChanges, today: int
) -> KeptSeries:
    """Keep the days that a file has lost from its end, to compare when it has them again."""
    last = series.values.days[-1]

    def whole(tonight: Values, old: Values) -> Values:
        return _joined(tonight, old.some((old.days > tonight.days[-1]) & (old.days <= today)))

    old = _kept_tracks(kept)
    old["values"] = rescaled(old["values"], changes.rescaling)
    first_seen = {
        name: whole(track, old[name]) if name in old and track.days[-1] == last else track
        for name, track in series.first_seen.items()
    }
    beside = {
        name: whole(track, kept.beside.get(name, track)) if len(track.days) else track
        for name, track in series.beside.items()
    }
    values = whole(series.values, rescaled(kept.values, changes.rescaling))
    return series._replace(values=values, beside=beside, first_seen=first_seen)


def _kept_reading(name: str, kept: KeptSeries, standing: Sequence[Ruling]) -> Reading:
    """Give a series that has left the files. Its values have had its rulings applied."""
    (days, values), applied = kept.values, rulings_on(name, standing)
    accepted = [ruling for ruling in applied if ruling.action == ACCEPT]
    reading = make_reading(name, values, date_index(days), kept.kind, accepted)
    for proxy_name, proxy in kept.beside.items():
        if len(proxy.days) == len(reading.returns) and proxy.days[-1] == days[-1]:
            reading = replace(reading, proxy=Proxy(proxy_name, "", proxy.numbers, reading.returns))
    listed = kept.corrections.splitlines()
    return replace(reading, rulings=tuple(x for x in applied if str(x) in listed))


def _passed_over(kept: KeptSeries, reading: Reading, seen: Ints, calendar: Ints) -> list[Revision]:
    """Give a series' late prices for the days that a book's calendar had passed over."""
    days = value_days(reading)
    is_late = (days > max(kept.values.days[-1], seen[0])) & (days < seen[-1])
    return [
        Revision(int(day), np.nan, price)
        for day, price in zip(days[is_late], reading.values[is_late], strict=True)
        if day not in seen and day in calendar
    ]


def _calendar_update(
    subject: Subject, kept: KeptSeries | None, updates: Iterable[SeriesUpdate]
) -> SeriesUpdate:
    """Keep a book's days, and note those that came or went by no change in a kept series."""
    days, revisions = subject.days, []
    if kept:
        seen = kept.values.days
        explained = {revision.day for update in updates for revision in update.revisions}
        for day in np.setxor1d(seen, days).tolist():
            if max(seen[0], days[0]) < day < seen[-1] and day not in explained:
                revisions.append(Revision(day))
    values, beside = Values(days, np.zeros(len(days))), kept.beside if kept else {}
    series = KeptSeries(subject.basis, "", values, "", beside, {}, ())
    return SeriesUpdate(subject.unit, series, revisions)


def _with_events(update: SeriesUpdate, subject: Subject, reach: int) -> SeriesUpdate:
    """Keep the dates of its events, and note those that have changed up to a day."""
    beside, changed = dict(update.series.beside), set[int]()
    for kind in subject.regressors.kinds:
        for reading in subject.priced_by(len(subject.days)):
            name = f"{_EVENTS}{kind} of {reading.name}"
            days = subject.regressors.dates_of(reading.name).days(kind)
            if name in beside:
                changed.update(np.setxor1d(beside[name].days, days).tolist())
            beside[name] = Values(days, np.ones(len(days)))
    revisions = [*update.revisions, *(Revision(day) for day in sorted(changed) if day <= reach)]
    return SeriesUpdate(update.unit, update.series._replace(beside=beside), revisions)


def _day_reached(kept: KeptInputs, today: int) -> int:
    """Give the latest day that a subject has had, but for any that is yet to come."""
    reached = day_of(kept.last_as_of or str(datetime.date.min))
    last_seen = int(kept.series[OWN].values.days[-1])
    return max(reached, last_seen) if last_seen <= today else reached


def _files_begin(subject: Subject, window: int) -> int:
    """Give the latest first day of the series that reach back through tonight's window."""
    firsts = (int(x.days[-len(x.returns)]) for x in subject.all_read if x.days is not None)
    return max((x for x in firsts if x <= subject.days[-window]), default=int(subject.days[0]))


def reconcile(
    kept: KeptInputs,
    subject: Subject,
    standing: Sequence[Ruling],
    clock: Clock,
    window: int,
    horizon: int,
) -> Known:
    """Set a subject against what was kept of it. `horizon` is the longest that is forecast."""
    sources, regressors, own = (
        subject.sources(kept.series),
        subject.regressors,
        kept.series.get(OWN),
    )
    lead = regressors.lead
    lead_key = lead and (f"{lead.name} (lead)" if lead.name in sources else lead.name)
    seen = own.values.days if own else subject.days

    def versions_of(key: str, reading: Reading) -> _Versions:
        last = kept.series.get(key)
        versions = _reconcile_series(last, reading, standing, int(seen[-1]), clock.today)
        if last and key != OWN:
            versions.update.revisions.extend(_passed_over(last, reading, seen, subject.days))
        return versions

    current = {key: versions_of(key, reading) for key, reading in sources.items()}
    updates = {key: versions.update for key, versions in current.items()}
    first_seen_regressors = regressors
    if lead and lead_key:
        _, first_lead, updates[lead_key] = versions_of(lead_key, lead)
        first_seen_regressors = replace(regressors, lead=first_lead, night=None)
    former = [
        versions_of(key, _kept_reading(key, series, standing))
        for key, series in kept.series.items()
        if key not in (OWN, *updates)
    ]
    files_begin = _files_begin(subject, window)
    earlier_days = np.setdiff1d(seen[seen < files_begin], subject.days, assume_unique=True)

    filed = subject
    if former or any(current[key].filed is not sources[key] for key in sources):
        readings = {key: versions.filed for key, versions in current.items()}
        filed = subject.with_sources(readings, (x.filed for x in former), no_days(), regressors)
    first_seen, every = filed, [*current.values(), *former]
    if lead or len(earlier_days) or any(x.first_seen is not x.filed for x in every):
        readings = {key: versions.first_seen for key, versions in current.items()}
        gone = (versions.first_seen for versions in former)
        first_seen = subject.with_sources(readings, gone, earlier_days, first_seen_regressors)

    if OWN not in updates:
        updates[OWN] = _calendar_update(first_seen, own, list(updates.values()))
    if regressors.kinds:
        reach = np.busday_offset(kept.last_as_of or datetime.date.min, horizon, "backward")
        updates[OWN] = _with_events(updates[OWN], filed, day_of(str(reach)))
    read = [*subject.all_read, *filter(None, [lead])]
    rulings = [ruling for reading in read for ruling in reading.rulings]
    reached = _day_reached(kept, clock.today) if own else int(subject.days[-1])
    if subject.days[-1] >= reached:
        return Known(filed, first_seen, files_begin, None, False, updates, rulings)
    if any(reading.has_later_rows for reading in subject.all_read):
        return Known(filed, first_seen, files_begin, None, True, {}, rulings)
    # Nothing is kept of data that have gone backwards, for the last price may be cut short too.
    dropped = [x for x in rulings if x.action == DROP and x.day == reached]
    return Known(filed, first_seen, files_begin, date_of(reached), False, {}, dropped)


def reconcile_positions(
    filed: Positions, recorded: Mapping[int, Held], tonight: int, *, corrected: bool
) -> Positions:
    """Give each day the positions that were recorded for it, or else the latest given by then.

    A file without dates speaks of tonight alone. One with dates replaces those that were recorded,
    if they are to be `corrected`, unless it is the older. A past day keeps its NAV and its limits.
    """
    is_dated, last_recorded = filed.first_day != UNDATED, max(recorded, default=UNDATED)
    days = {*recorded, tonight, *(day for day in filed.by_day if is_dated or not recorded)}
    if recorded and last_recorded < tonight:
        days.add(last_recorded + 1)
    by_day: dict[int, Held] = {}
    latest = None
    for day in sorted(days):
        latest = recorded.get(day, latest)
        is_published = day < tonight and day <= last_recorded
        if not is_dated:
            given = Held(filed.by_day[UNDATED], tonight)
            by_day[day] = latest if latest and day < tonight else given
        elif latest is None:
            by_day[day] = filed.held_at(day)
        elif day < filed.first_day or filed.held_at(day).dated < latest.dated <= day:
            by_day[day] = latest
        elif not is_published:
            by_day[day] = filed.held_at(day)
        elif corrected:
            by_day[day] = filed.held_at(day)._replace(mandate=latest.mandate)
        else:
            by_day[day] = latest
    holdings = {day: held.holdings for day, held in by_day.items()}
    return Positions(filed.name, holdings, recorded=by_day)
