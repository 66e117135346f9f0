"""A subject's events and lead in the store, so that a change in them is a revision."""

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.data.sources.events import AFTER, BEFORE
from garchevt.engine.series import SeriesSubject
from garchevt.record.series import Revision, Values
from garchevt.runs.nightly.feed import Clock, Feed
from garchevt.runs.nightly.series_feed import SeriesFeed

_TIMES = {"": 1.0, BEFORE: 2.0, AFTER: 4.0}
_EVENTS = "events: "  # before a kind and a series, which name the dates among the stored proxies


def _dates_now(feed: Feed) -> dict[str, Values]:
    subject, dates = feed.subject, dict[str, dict[int, float]]()
    for reading in subject.priced_by(len(subject.days)):
        for kind in subject.regressors.kinds:
            dates[f"{_EVENTS}{kind} of {reading.name}"] = {}
        for event in subject.regressors.dates_of(reading.name).events:
            times = dates[f"{_EVENTS}{event.kind} of {reading.name}"]
            times[event.day] = times.get(event.day, 0.0) + _TIMES[event.time]
    return {
        name: Values(np.array([*x], np.int64), np.array([*x.values()])) for name, x in dates.items()
    }


def take_in_outlook(feed: Feed, horizon: int, clock: Clock) -> None:
    """Keep them, and note each date that has changed and that a published forecast reaches."""
    stored, regressors = feed.stored, feed.subject.regressors
    if feed.behind or feed.is_replayed:
        return
    if regressors.lead:
        SeriesFeed(stored.store, SeriesSubject(regressors.lead), clock, stored)
    if not regressors.kinds:
        return
    last_as_of, kept = stored.last_as_of(date_of(feed.subject.days[-1])), set(stored.proxy_names())
    reach = (
        day_of(str(np.busday_offset(last_as_of, horizon, "backward"))) if last_as_of else -np.inf
    )
    for name, new in _dates_now(feed).items():
        if name not in kept or (old := stored.proxy(name)).packed() != new.packed():
            if name in kept:
                changed = {*zip(*old, strict=True)} ^ {*zip(*new, strict=True)}
                days = sorted({int(day) for day, _ in changed if day <= reach})
                stored.add_revisions(map(Revision, days), clock.now)
            stored.keep_proxy(name, new)
