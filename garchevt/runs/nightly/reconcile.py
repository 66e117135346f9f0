"""The first step of a night: what is known, from the inputs that were kept and tonight's files.

Forecasts are made from the files as they are, so that they are those of `forecast`. But a vendor
rounds a history afresh when it rescales it, and a file of fixed length drops its first days. So
published forecasts are compared on another version, in which each value stays as it was first
seen until it truly changes.
"""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Ints
from garchevt.books.mandate import Mandate
from garchevt.books.subject import BookSubject
from garchevt.data.days import date_index, date_of, day_numbers, day_of
from garchevt.data.holdings import UNDATED, Held, Positions
from garchevt.data.kinds import LEVELS
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.proxy import Proxy
from garchevt.data.returns.reading import Reading, Rescaling, make_reading, no_days
from garchevt.data.series.corrections import ACCEPT, DROP, Ruling, rulings_on
from garchevt.engine.settings import Settings
from garchevt.engine.subject import OWN, Subject
from garchevt.record.positions import Borrowed
from garchevt.record.series import MONTH, KeptInputs, KeptSeries, Revision, SeriesUpdate, Values
from garchevt.runs.nightly.vendor_changes import (
    VendorChanges,
    Witnesses,
    corrections_of,
    find_changes,
    rescaled,
    undoes,
    value_days,
)

_EVENTS = "events"  # their dates are kept as if they were a series of that name


class Clock(NamedTuple):
    """The day that a night is run for, whether it was named, the real time, and if it restates."""

    today: int
    is_named: bool
    now: str
    is_restating: bool = False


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
    close, given
        The close that the night's positions are for, which is after the data's last if they are all
        late; and those positions, if they are to be kept.
    behind
        The later date that the store has already seen, if the data have lost their end.
    is_replayed
        Whether the night is an earlier one than the store has seen, run again by its date.
    """

    filed: Subject
    first_seen: Subject
    files_begin: int
    close: int
    rulings: Sequence[Ruling]
    updates: Mapping[str, SeriesUpdate] = field(default_factory=dict)
    given: Held | None = None
    behind: str | None = None
    is_replayed: bool = False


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
    # The rulings on the days that the file has dropped were not applied to it.
    earlier = [
        ruling
        for ruling in rulings_on(reading.name, standing)
        if days[0] < ruling.day <= value_days(reading)[0] and ruling not in reading.rulings
    ]
    accepted = np.array([ruling.day for ruling in earlier if ruling.action == ACCEPT], np.int64)
    return replace(
        reading,
        returns=returns,
        values=values,
        days=days,
        proxy=proxy,
        rulings=(*earlier, *reading.rulings),
        accepted=np.union1d(accepted, reading.accepted),
    )


def _rescalings(
    kept: KeptSeries, new: Rescaling | None, reading: Reading, clock: Clock
) -> tuple[Rescaling, ...]:
    """Give those that stand. One that is undone was a mistake, and leaves no trace."""
    rescalings = list(kept.rescalings)
    if new and rescalings and undoes(new, rescalings[-1]) and new.day == rescalings[-1].day:
        rescalings.pop()
    elif new:
        rescalings.append(new)
    if clock.is_restating and not reading.has_later_rows and kept.values.days[-1] <= clock.today:
        # A split that has yet to happen is the correction of a wrong unit, if the user says so.
        rescalings = [x for x in rescalings if not (x.is_split and x.day > clock.today)]
    return tuple(rescalings)


def _reconcile_series(
    kept: KeptSeries | None,
    reading: Reading,
    standing: Sequence[Ruling],
    witnesses: Witnesses,
    clock: Clock,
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
    changes, last = find_changes(kept, reading, witnesses), int(values.days[-1])
    series = series._replace(rescalings=_rescalings(kept, changes.rescaling, reading, clock))
    if series.rescalings:
        reading = replace(reading, rescalings=series.rescalings)
    tracks = {}
    if kept.first_seen or not changes.is_only_longer:
        tracks = _first_seen_tracks(kept, reading, changes)
    first_seen = _with_tracks(reading, tracks, standing) if tracks else reading
    unread = {x: y for x, y in kept.first_seen.items() if x.startswith("proxy") and not beside}
    series = series._replace(first_seen=unread | tracks)
    if last < kept.values.days[-1]:
        series = _with_lost_end(series, kept, changes, clock.today)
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
    if series.kind == "prices":  # as it is again, if it has lost its only price below zero
        values = values.some(values.numbers > 0)
    return series._replace(values=values, beside=beside, first_seen=first_seen)


def kept_reading(name: str, kept: KeptSeries, standing: Sequence[Ruling]) -> Reading:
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
    """Give a series' late prices for the days that a calendar had passed over."""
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
    """Keep the days of several series, and note those that came or went by no change in one."""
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


def _events_update(kept: KeptInputs, subject: Subject, horizon: int) -> SeriesUpdate:
    """Keep the dates of its events, and note any change in those that a forecast has reached."""
    last = kept.series.get(_EVENTS) or kept.series.get(OWN)  # where format 5 had them
    dates = {x: y for x, y in last.beside.items() if x.startswith(_EVENTS)} if last else {}
    changed = set[int]()
    for kind in subject.regressors.kinds:
        for reading in subject.priced_by(len(subject.days)):
            name = f"{_EVENTS}: {kind} of {reading.name}"
            days = subject.regressors.dates_of(reading.name).days(kind)
            if name in dates:
                changed.update(np.setxor1d(dates[name].days, days).tolist())
            dates[name] = Values(days, np.ones(len(days)))
    reach = np.busday_offset(kept.last_as_of or datetime.date.min, horizon, "backward")
    revisions = [Revision(day) for day in sorted(changed) if day <= day_of(str(reach))]
    series = KeptSeries(_EVENTS, "", Values(subject.days[-1:], np.zeros(1)), "", dates, {}, ())
    return SeriesUpdate("", series, revisions)


def _quantities(
    given: Mapping[int, Held], filed: Positions | None, close: int
) -> dict[str, dict[int, float]]:
    """Give the quantity of each series on the dates of the last month's positions."""
    by_day = {held.dated: held.holdings for held in given.values()}
    for day, holdings in filed.by_day.items() if filed else ():
        if day == UNDATED or day > close - MONTH:
            by_day[close if day == UNDATED else day] = holdings
    quantities: dict[str, dict[int, float]] = {}
    for day, holdings in by_day.items():
        for position in holdings:
            by_date = quantities.setdefault(position.series.casefold(), {})
            by_date[day] = by_date.get(day, 0.0) + position.quantity
    return quantities


def _given(subject: Subject, kept: Mapping[int, Held], close: int) -> Held | None:
    """Give any positions for a close, with its NAV and limits. An older file replaces none."""
    held = subject.held(len(subject.days))
    if held is None or subject.positions is None:
        return None
    if isinstance(subject, BookSubject):
        held = held._replace(mandate=subject.mandate.on(close).as_text())
    if held.dated == UNDATED:
        return held._replace(dated=close)
    candidates = [subject.positions.held_at(close), *(x for day, x in kept.items() if day <= close)]
    newest = max(candidates, key=lambda x: x.dated)
    return newest._replace(mandate=held.mandate)


def _day_reached(kept: KeptInputs, today: int) -> int:
    """Give the latest day that a subject has had, but for any that is yet to come."""
    reached = day_of(kept.last_as_of or str(datetime.date.min))
    last_seen = int(kept.series[OWN].values.days[-1])
    return max(reached, last_seen) if last_seen <= today else reached


def _files_begin(subject: Subject, shortened: Iterable[Reading], window: int) -> int:
    """Give the latest first day of the series that have dropped days, or span a window."""

    def first_day(reading: Reading) -> int:
        return int(value_days(reading)[-len(reading.returns)])

    firsts = [first_day(reading) for reading in subject.all_read if reading.days is not None]
    long_enough = [first for first in firsts if first <= subject.days[-window]]
    return max([int(subject.days[0]), *long_enough, *map(first_day, shortened)])


def reconcile(
    kept: KeptInputs,
    subject: Subject,
    standing: Sequence[Ruling],
    clock: Clock,
    close: int,
    settings: Settings,
) -> Known:
    """Set a subject against what was kept of it. `settings` are those of the longest horizon."""
    sources, own = subject.sources(kept.series), kept.series.get(OWN)
    regressors, lead = subject.regressors, subject.regressors.lead
    lead_key = lead and (f"{lead.name} (lead)" if lead.name in sources else lead.name)
    seen = own.values.days if own else subject.days
    quantities = _quantities(kept.positions, subject.positions, close)

    def versions_of(key: str, reading: Reading) -> _Versions:
        last = kept.series.get(key)
        witnesses = Witnesses(int(seen[-1]), quantities.get(key.casefold(), {}))
        versions = _reconcile_series(last, reading, standing, witnesses, clock)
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
        versions_of(key, kept_reading(key, series, standing))
        for key, series in kept.series.items()
        if key not in (OWN, _EVENTS, *updates)
    ]
    shortened = [
        x.filed for x in current.values() if len(x.first_seen.values) > len(x.filed.values)
    ]
    files_begin = _files_begin(subject, shortened, settings.window)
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
        updates[_EVENTS] = _events_update(kept, filed, settings.horizon)
    read = [*subject.all_read, *filter(None, [lead])]
    rulings = [ruling for reading in read for ruling in reading.rulings]
    reached = _day_reached(kept, clock.today) if own else int(subject.days[-1])
    known = Known(filed, first_seen, files_begin, close, rulings)
    if subject.days[-1] >= reached:
        return replace(known, updates=updates, given=_given(subject, kept.positions, close))
    if any(reading.has_later_rows for reading in subject.all_read):
        return replace(known, is_replayed=True)
    # Nothing is kept of data that have gone backwards, for the last price may be cut short too.
    dropped = [x for x in rulings if x.action == DROP and x.day == reached]
    return replace(known, rulings=dropped, behind=date_of(reached))


def _following_their_sources(
    by_day: Mapping[int, Held], recorded: Mapping[int, Held], borrowed: Borrowed
) -> dict[int, Held]:
    """Pass a night's corrections on to the days that took its positions, or its NAV and limits."""
    followed = {}
    for day, (holdings, dated, mandate) in by_day.items():
        source = by_day.get(dated)
        is_as_published = day in recorded and recorded[day][:2] == (holdings, dated)
        if day in borrowed.positions and is_as_published and source and source.dated == dated:
            holdings = source.holdings
        if mandate and day in borrowed.mandates:  # tonight's own has none yet
            lent = by_day.get(borrowed.mandates[day], by_day[day]).mandate
            own = Mandate.from_text(mandate)
            if lent and own.nav_date:
                lent = Mandate.from_text(lent).lent_to(own).as_text()
            mandate = lent
        followed[day] = Held(holdings, dated, mandate)
    return followed


def reconcile_positions(
    filed: Positions,
    recorded: Mapping[int, Held],
    borrowed: Borrowed,
    tonight: int,
    close: int,
    *,
    corrected: bool,
) -> Positions:
    """Give each day the positions that were recorded for it, or else the latest given by then.

    A file without dates speaks of its `close` alone, and so do the NAV and the limits. One with
    dates replaces those that were recorded, if they are to be `corrected`, unless it is the older.
    """
    is_dated, last_recorded = filed.first_day != UNDATED, max(recorded, default=UNDATED)
    days = {*recorded, tonight, *(day for day in filed.by_day if is_dated or not recorded)}
    if recorded and last_recorded < tonight:
        days.add(last_recorded + 1)
    by_day: dict[int, Held] = {}
    latest = None
    for day in sorted(days):
        latest = recorded.get(day, latest)
        if not is_dated:
            given = Held(filed.by_day[UNDATED], tonight)
            by_day[day] = latest if latest and day < close else given
        elif latest is None:
            by_day[day] = filed.held_at(day)
        elif day < filed.first_day or filed.held_at(day).dated < latest.dated <= day:
            by_day[day] = latest if day < close else latest._replace(mandate="")
        elif day >= close or day > last_recorded:
            by_day[day] = filed.held_at(day)
        elif corrected:
            by_day[day] = filed.held_at(day)._replace(mandate=latest.mandate)
        else:
            by_day[day] = latest
    if corrected:
        by_day = _following_their_sources(by_day, recorded, borrowed)
    holdings = {day: held.holdings for day, held in by_day.items()}
    return Positions(filed.name, holdings, findings=filed.findings, recorded=by_day)
