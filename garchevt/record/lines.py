"""A line of history in the store: one subject's forecasts under one set of settings."""

import itertools
import json
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from garchevt.books.mandate import Mandate
from garchevt.books.subject import BOOK
from garchevt.record.store import insert

WITHDRAWN, SCENARIOS = "withdrawn", "scenarios"
UNCOUNTED = -1  # the number of a day that the vendor added later


class Outcome(NamedTuple):
    """A period's last date and its return, which is provisional if it rests on a carried price."""

    date: str
    realized: float
    is_provisional: bool = False


class Forecast(NamedTuple):
    """A forecast as it is added. The fields are the table's columns, in their order."""

    as_of: str
    revision: int
    number: int
    origin: str
    made_at: str
    version: str
    fingerprint: str = ""
    parameters: str = "{}"
    mu: float | None = None
    sigma: float | None = None
    status: str = WITHDRAWN
    corrections: str = ""
    code: str = ""
    carried: str = ""


class Measures(NamedTuple):
    """A forecast at one level."""

    level: float
    var: float | None = None
    es: float | None = None
    var_error: float | None = None
    es_error: float | None = None
    var_amount: float | None = None
    es_amount: float | None = None
    var_of_nav: float | None = None
    es_of_nav: float | None = None
    limit_used: float | None = None
    relative_var: float | None = None
    relative_limit_used: float | None = None


class Check(NamedTuple):
    """What a forecast is compared by.

    Attributes
    ----------
    checksums
        Those of its inputs, by part.
    realized
        Its outcome on the history that is kept, if it was scored on one that was rounded otherwise.
    announced, announced_on
        A hash of the last difference that was announced, and the night on which it was.
    """

    checksums: Mapping[str, str]
    realized: float | None = None
    announced: str = ""
    announced_on: str = ""


def _as_check(checksums: str, realized: float | None, announced: str, announced_on: str) -> Check:
    parts = dict(part.split("=") for part in checksums.split())
    return Check(parts, realized, announced, announced_on)


class Published(NamedTuple):
    """A forecast, with its measures by level. One of an earlier format has no `check` at first."""

    forecast: Forecast
    measures: Mapping[float, Measures]
    outcome: Outcome | None = None
    check: Check | None = None
    id: int = 0

    @property
    def as_of(self) -> str:
        """The date of its last price."""
        return self.forecast.as_of

    @property
    def is_withdrawn(self) -> bool:
        """Whether it says that the date has no forecast after all."""
        return self.forecast.status == WITHDRAWN

    @property
    def is_open(self) -> bool:
        """Whether it is yet to get its final outcome."""
        return not self.is_withdrawn and (self.outcome is None or self.outcome.is_provisional)

    @property
    def parameters(self) -> dict[str, float]:
        """The fit's, by name."""
        return dict(json.loads(self.forecast.parameters))

    def level_breached(self, loss: float) -> float:
        """Give the highest level whose VaR a loss exceeds; 0 if there is none."""
        breached = (x.level for x in self.measures.values() if x.var is not None and loss > x.var)
        return max(breached, default=0.0)


class Exceptions(NamedTuple):
    """A 1 or a 0 for each of a year's days, as the traffic light counts them, up to a date."""

    days: str = ""
    until: str = ""


class Checked(NamedTuple):
    """One checksum of all the inputs and outcomes from a line's `first` date to its `last`.

    While that stays the same, nothing before `open_from` needs a second look, and the forecasts
    before it have these `exceptions`. Nothing is left to restate, unless it `is_unsettled`.
    """

    first: str
    last: str
    checksum: str
    open_from: str
    exceptions: Exceptions
    is_unsettled: bool


def _as_checked(text: str) -> Checked | None:
    if not text:
        return None
    first, last, checksum, open_from, exceptions, is_unsettled = json.loads(text)
    return Checked(first, last, checksum, open_from, Exceptions(*exceptions), is_unsettled)


class BackwardRun(NamedTuple):
    """Forecasts that format 1 made from a file that had lost its end."""

    first: str
    last: str
    fingerprint: str
    follows_others: bool


class Change(NamedTuple):
    """A date on which a series' history changed, and when that was found."""

    id: int
    date: str
    series: str
    found_at: str


class News(NamedTuple):
    """An alert, and the night on which it was `delivered`. It is known by `kind` and `about`."""

    kind: str
    about: str
    message: str
    delivered: str = ""


class StoredLine(NamedTuple):
    """A line in an open store. Dates are YYYY-MM-DD, and outcomes after `news_after` are news."""

    store: sqlite3.Connection
    id: int
    news_after: str = ""
    checked: Checked | None = None

    def revisions(self, since: str, until: str) -> list[Published]:
        """Give every revision of the forecasts between two dates, in order."""
        query = f"""SELECT id, date, scored.realized, provisional, checksums, checks.realized,
            announced, announced_on, {", ".join(Forecast._fields + Measures._fields)}
            FROM scored CROSS JOIN measures ON measures.forecast_id = id
            LEFT JOIN checks ON checks.forecast_id = id
            WHERE line_id = ? AND as_of BETWEEN ? AND ? ORDER BY as_of, revision"""
        rows, published = self.store.execute(query, (self.id, since, until)), []
        width = len(Measures._fields)
        for row_id, levels in itertools.groupby(rows, lambda row: row[0]):
            first, *others = levels
            _, date, realized, provisional, checksums, *rest = first[:8]
            measures = [Measures(*row[-width:]) for row in (first, *others)]
            published.append(
                Published(
                    Forecast(*first[8:-width]),
                    {of_level.level: of_level for of_level in measures},
                    None if realized is None else Outcome(date, realized, bool(provisional)),
                    _as_check(checksums, *rest) if checksums else None,
                    row_id,
                )
            )
        return published

    def currency(self) -> str:
        """Give the last currency that its forecasts were known to be in, if any."""
        query = """SELECT mandate FROM forecasts JOIN held ON forecast_id = id
            WHERE line_id = ? AND mandate LIKE '%currency%' ORDER BY as_of DESC LIMIT 1"""
        row = self.store.execute(query, (self.id,)).fetchone()
        return Mandate.from_text(row[0]).currency if row else ""

    def pending_changes(self) -> list[Change]:
        """Give those found since the line was last restated, in its series or its constituents."""
        query = """SELECT revisions.id, date, name, found_at FROM lines
            CROSS JOIN series ON series.id = lines.series_id OR book_id = lines.series_id
            CROSS JOIN revisions ON revisions.series_id = series.id
            WHERE lines.id = ? AND revisions.id > restated_through ORDER BY date"""
        return [Change(*row) for row in self.store.execute(query, (self.id,))]

    def backward_runs(self) -> list[BackwardRun]:
        """Give those whose last forecast still stands."""
        query = """SELECT first.as_of, last.as_of, last.fingerprint,
            EXISTS (SELECT 1 FROM forecasts WHERE line_id = ?1 AND id < first_id)
            FROM backward_runs CROSS JOIN current last ON last.id = last_id
            CROSS JOIN forecasts first ON first.id = first_id WHERE backward_runs.line_id = ?1"""
        return [BackwardRun(*row) for row in self.store.execute(query, (self.id,))]

    def news(self) -> list[News]:
        """Give all that it has had."""
        query = """SELECT kind, about, message, told FROM news WHERE line_id = ? AND kind != ?
            ORDER BY kind, about"""
        return [News(*row) for row in self.store.execute(query, (self.id, SCENARIOS))]

    def keep_scenarios(self, as_of: str, results: str) -> None:
        """Keep a close's results, as JSON, in place of any. They are filed as news long told."""
        query = "SELECT message FROM news WHERE line_id = ? AND kind = ? AND about = ?"
        key = (self.id, SCENARIOS, as_of)
        if self.store.execute(query, key).fetchone() != (results,):
            self.store.execute(
                "REPLACE INTO news VALUES (NULL, ?, ?, ?, ?, ?)", (*key, results, as_of)
            )

    def add(self, forecasts: Sequence[Published]) -> list[Published]:
        """Add forecasts with their measures and checks, and give them with their ids."""
        (last,) = self.store.execute("SELECT coalesce(max(id), 0) FROM forecasts").fetchone()
        added = [Published(*x[:-1], id=row) for row, x in enumerate(forecasts, last + 1)]
        self._insert("INSERT INTO forecasts", [(x.id, self.id, *x.forecast) for x in added])
        measures = [(x.id, *of_level) for x in added for of_level in x.measures.values()]
        self._insert("INSERT INTO measures", measures)
        self.set_checks({x.id: x.check for x in added if x.check})
        return added

    def _insert(self, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            self.store.executemany(f"{statement} VALUES ({', '.join('?' * len(rows[0]))})", rows)

    def score(self, outcomes: Mapping[int, Outcome], contributors: Mapping[int, str]) -> None:
        """Add outcomes, with who lost the most in a breach. A provisional one can be replaced."""
        final = [(row, *x[:2]) for row, x in outcomes.items() if not x.is_provisional]
        provisional = [(row, *x[:2]) for row, x in outcomes.items() if x.is_provisional]
        self._insert("INSERT INTO outcomes", final)
        self._insert("REPLACE INTO provisional_outcomes", provisional)
        self._insert("REPLACE INTO contributors", list(contributors.items()))

    def set_checks(self, checks: Mapping[int, Check]) -> None:
        """Keep what some forecasts are compared by."""
        rows = [
            (row, " ".join(map("=".join, x.checksums.items())), *x[1:]) for row, x in checks.items()
        ]
        self._insert("REPLACE INTO checks", rows)

    def move_on(self, news_after: str, checked: Checked | None) -> None:
        """Note how far it has come."""
        if (news_after, checked) != (self.news_after, self.checked):
            row = (news_after, json.dumps(checked) if checked else "", self.id)
            self.store.execute("UPDATE lines SET news_after = ?, checked = ? WHERE id = ?", row)

    def mark_restated(self) -> None:
        """Note that it has taken in every change found so far."""
        update = """UPDATE lines SET restated_through = (SELECT coalesce(max(id), 0) FROM revisions)
            WHERE id = ?"""
        self.store.execute(update, (self.id,))

    def add_news(self, news: Iterable[News]) -> None:
        """Keep alerts until they are delivered."""
        for item in news:
            insert(self.store, "news", self.id, *item)

    def mark_delivered(self, news: Iterable[News]) -> None:
        """Give each of some alerts its night, and the message that a rerun is to repeat."""
        update = "UPDATE news SET message = ?3, told = ?4 WHERE kind = ?1 AND about = ?2"
        for item in news:
            self.store.execute(f"{update} AND line_id = ?5", (*item, self.id))


def lines_of(store: sqlite3.Connection, series: int) -> dict[str, StoredLine]:
    """Give a series' lines, by the text of their settings."""
    query = "SELECT settings, id, news_after, checked FROM lines WHERE series_id = ?"
    return {
        settings: StoredLine(store, line, news_after, _as_checked(checked))
        for settings, line, news_after, checked in store.execute(query, (series,))
    }


def add_line(store: sqlite3.Connection, series: int, settings: str) -> StoredLine:
    """Begin a line. No change found before now concerns it."""
    (seen,) = store.execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()
    return StoredLine(store, insert(store, "lines", series, settings, "", seen, ""))


class LineEnd(NamedTuple):
    """A line, its subject's name, and the date of its last forecast."""

    id: int
    name: str
    is_book: bool
    as_of: str | None


def line_ends(store: sqlite3.Connection) -> list[LineEnd]:
    """Give that of every line."""
    query = """SELECT lines.id, name, basis = ?,
        (SELECT max(as_of) FROM forecasts WHERE line_id = lines.id)
        FROM lines JOIN series ON series.id = series_id ORDER BY lines.id"""
    return [LineEnd(*row) for row in store.execute(query, (BOOK,))]
