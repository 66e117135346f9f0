"""Lines that tonight's settings no longer name, such as that of yesterday's position."""

import json
import sqlite3
from collections.abc import Collection

import numpy as np

from garchevt.data.days import day_of
from garchevt.runs.nightly.feed import Feed

_OPEN = """SELECT id, as_of
    FROM (SELECT * FROM current WHERE line_id = ? ORDER BY as_of DESC LIMIT ?)
    LEFT JOIN outcomes ON forecast_id = id WHERE status != 'withdrawn' AND date IS NULL"""


def score_idle_lines(store: sqlite3.Connection, feed: Feed, active: Collection[int]) -> None:
    """Score what they published, once its outcome is known."""
    lines = store.execute("SELECT id, settings FROM lines WHERE series_id = ?", (feed.id,))
    for line, settings in [] if feed.behind else [x for x in lines if x[0] not in active]:
        horizon = json.loads(settings)["horizon"]
        for forecast, as_of in store.execute(_OPEN, (line, horizon + 1)).fetchall():
            at = int(np.searchsorted(feed.days, day_of(as_of)))
            if (outcome := feed.outcome(at, horizon))[0] and feed.days[at] == day_of(as_of):
                store.execute("INSERT INTO outcomes VALUES (?, ?, ?)", (forecast, *outcome))
