"""A line of history in the store: one subject's forecasts under one set of settings."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from garchevt.data.days import date_of, day_of
from garchevt.data.holdings import Held, Holdings, as_json, from_json
from garchevt.record.series import BOOK, StoredSeries
from garchevt.record.store import insert

WITHDRAWN = "withdrawn"
UNCOUNTED = -1  # the number of a day that the vendor added later
_ENTRIES = """SELECT id, as_of, number, revision, status, fingerprint, corrections, carried, date,
    realized, provisional FROM scored WHERE line_id = ? AND is_current"""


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


class Entry(NamedTuple):
    """The current revision of a date's forecast: what it was made from, and how it was scored."""

    id: int
    as_of: str
    number: int
    revision: int
    status: str
    fingerprint: str
    corrections: str
    carried: str
    date: str | None
    realized: float | None
    provisional: bool

    @property
    def outcome(self) -> Outcome | None:
        """How it has been scored, if it has."""
        if self.date is None or self.realized is None:
            return None
        return Outcome(self.date, self.realized, bool(self.provisional))


class Published(NamedTuple):
    """A current forecast at one level, with any outcome."""

    as_of: str
    level: float
    var: float | None
    es: float | None
    mu: float | None
    sigma: float | None
    status: str
    date: str | None
    realized: float | None
    var_error: float | None
    es_error: float | None
    var_amount: float | None
    es_amount: float | None
    var_of_nav: float | None
    es_of_nav: float | None
    limit_used: float | None
    relative_var: float | None
    relative_limit_used: float | None
    origin: str
    parameters_text: str

    @property
    def parameters(self) -> dict[str, float]:
        """The fit's, by name."""
        return dict(json.loads(self.parameters_text))


class BackwardRun(NamedTuple):
    """Forecasts that format 1 made from a file that had lost its end, and the last of them."""

    first_id: int
    last_id: int
    as_of: str
    fingerprint: str


class Breach(NamedTuple):
    """The highest level at which a loss exceeded its VaR."""

    level: float
    var: float


class Change(NamedTuple):
    """A date on which a series' history changed."""

    id: int
    date: str
    series: str
    is_added: bool


class HeldOn(NamedTuple):
    """A forecast's date, that of its positions, and their `digest_of`."""

    as_of: str
    dated: str
    digest: str


def digest_of(holdings: Holdings) -> str:
    """Hash positions, in whatever order they are."""
    return hashlib.sha256(as_json(holdings).encode()).hexdigest()


class Assumed(NamedTuple):
    """Positions of one date that stood in for those of some later nights."""

    dated: str
    first: str
    last: str


class StoredLine(NamedTuple):
    """A line in an open store. Dates are YYYY-MM-DD."""

    store: sqlite3.Connection
    id: int

    def entries(self, until: str = "9999", count: int = -1) -> list[Entry]:
        """Give the latest forecasts up to a date, newest first; by default all."""
        query = f"{_ENTRIES} AND as_of <= ? ORDER BY as_of DESC LIMIT ?"
        return [Entry(*row) for row in self.store.execute(query, (self.id, until, count))]

    def unsettled(self) -> list[Entry]:
        """Give those that were made on a carried price, or have no final outcome, oldest first."""
        query = f"{_ENTRIES} AND (carried != '' OR date IS NULL OR provisional) ORDER BY as_of"
        return [Entry(*row) for row in self.store.execute(query, (self.id,))]

    def published(self, since: str, until: str) -> list[Published]:
        """Give the forecasts between two dates, by date and level."""
        query = """SELECT as_of, level, var, es, mu, sigma, status, date, realized, var_error,
            es_error, var_amount, es_amount, var_of_nav, es_of_nav, limit_used, relative_var,
            relative_limit_used, origin, parameters
            FROM scored CROSS JOIN measures ON forecast_id = id
            WHERE line_id = ? AND is_current AND as_of BETWEEN ? AND ? ORDER BY as_of, level"""
        return [Published(*row) for row in self.store.execute(query, (self.id, since, until))]

    def exceptions(self, sign: float, level: float, until: str, count: int) -> dict[str, int]:
        """Tell for each of the last dates scored whether the loss exceeded VaR, or had none."""
        query = """SELECT date, coalesce(? * realized > var, 1)
            FROM scored CROSS JOIN measures ON forecast_id = id AND level = ?
            WHERE line_id = ? AND is_current AND date <= ? ORDER BY as_of DESC LIMIT ?"""
        return dict(self.store.execute(query, (sign, level, self.id, until, count)))

    def breach(self, forecast: int, loss: float) -> Breach | None:
        """Tell whether a loss exceeds one of a forecast's VaRs."""
        query = """SELECT level, var FROM measures WHERE forecast_id = ? AND ? > var
            ORDER BY level DESC LIMIT 1"""
        row = self.store.execute(query, (forecast, loss)).fetchone()
        return Breach(*row) if row else None

    def level_breached(self, as_of: str, date: str, sign: float) -> float:
        """Give the highest at which any revision of a forecast was on a date; 0 if none was."""
        query = """SELECT coalesce(max(level), 0)
            FROM scored CROSS JOIN measures ON forecast_id = id
            WHERE line_id = ? AND as_of = ? AND date = ? AND ? * realized > var"""
        return float(self.store.execute(query, (self.id, as_of, date, sign)).fetchone()[0])

    def began(self) -> str:
        """Give the date of the first forecast that stands."""
        query = "SELECT as_of FROM current WHERE line_id = ? AND status != ? ORDER BY as_of LIMIT 1"
        return str(self.store.execute(query, (self.id, WITHDRAWN)).fetchone()[0])

    def add(
        self, forecast: Forecast, measures: Iterable[Measures], held: Held | None = None
    ) -> int:
        """Add a forecast, with any positions behind it, and give its id."""
        added = insert(self.store, "forecasts", self.id, *forecast)
        rows = [(added, *of_level) for of_level in measures]
        self.store.executemany(
            f"INSERT INTO measures VALUES (?{', ?' * len(Measures._fields)})", rows
        )
        if held:
            text, digest = as_json(held.holdings), digest_of(held.holdings)
            self.store.execute("INSERT OR IGNORE INTO holdings VALUES (NULL, ?, ?)", (digest, text))
            query = "INSERT INTO held SELECT ?, id, ?, ? FROM holdings WHERE sha256 = ?"
            self.store.execute(query, (added, date_of(held.dated), held.mandate, digest))
        return added

    def score(self, forecast: int, outcome: Outcome) -> None:
        """Add a forecast's outcome. Only a provisional one can ever be replaced."""
        if outcome.is_provisional:
            statement = "REPLACE INTO provisional_outcomes VALUES (?, ?, ?)"
        else:
            statement = "INSERT INTO outcomes VALUES (?, ?, ?)"
        self.store.execute(statement, (forecast, outcome.date, outcome.realized))

    def name_contributors(self, forecast: int, contributors: str) -> None:
        """Note who lost the most in a breach."""
        self.store.execute("REPLACE INTO contributors VALUES (?, ?)", (forecast, contributors))

    def news_after(self) -> str:
        """Give the date after which outcomes are news."""
        query = "SELECT news_after FROM lines WHERE id = ?"
        return str(self.store.execute(query, (self.id,)).fetchone()[0])

    def set_news_after(self, date: str) -> None:
        """Set that date."""
        self.store.execute("UPDATE lines SET news_after = ? WHERE id = ?", (date, self.id))

    def pending_changes(self) -> list[Change]:
        """Give those found since the line was last restated, in its series or its constituents."""
        query = """SELECT revisions.id, date, name, old IS NULL AND new IS NOT NULL FROM lines
            CROSS JOIN series ON series.id = lines.series_id OR book_id = lines.series_id
            CROSS JOIN revisions ON revisions.series_id = series.id
            WHERE lines.id = ? AND revisions.id > restated_through ORDER BY date"""
        return [Change(*row) for row in self.store.execute(query, (self.id,))]

    def mark_restated(self) -> None:
        """Note that it has taken in every change found so far."""
        update = """UPDATE lines SET restated_through = (SELECT coalesce(max(id), 0) FROM revisions)
            WHERE id = ?"""
        self.store.execute(update, (self.id,))

    def backward_runs(self) -> list[BackwardRun]:
        """Give those whose last forecast still stands."""
        query = """SELECT first_id, last_id, as_of, fingerprint FROM backward_runs
            CROSS JOIN current ON current.id = last_id WHERE backward_runs.line_id = ?"""
        return [BackwardRun(*row) for row in self.store.execute(query, (self.id,))]

    def has_forecast_before(self, forecast: int) -> bool:
        """Tell whether the line had begun before a forecast was added."""
        query = "SELECT 1 FROM forecasts WHERE line_id = ? AND id < ?"
        return bool(self.store.execute(query, (self.id, forecast)).fetchone())

    def standing_from(self, forecast: int, until: str) -> dict[str, int]:
        """Give the revision of each date not withdrawn, from that of a forecast on."""
        query = """SELECT as_of, revision FROM current WHERE line_id = ? AND status != ?
            AND as_of BETWEEN (SELECT as_of FROM forecasts WHERE id = ?) AND ?"""
        return dict(self.store.execute(query, (self.id, WITHDRAWN, forecast, until)))

    def held(self, until: str) -> Held | None:
        """Give the positions of the last forecast up to a date, if it had any."""
        query = """SELECT positions, dated, mandate FROM current
            JOIN held ON forecast_id = current.id
            JOIN holdings ON holdings.id = holdings_id WHERE line_id = ? AND as_of <= ?
            ORDER BY as_of DESC LIMIT 1"""
        row = self.store.execute(query, (self.id, until)).fetchone()
        return Held(from_json(row[0]), day_of(row[1]), row[2]) if row else None

    def held_by_date(self) -> list[HeldOn]:
        """Identify the positions of each forecast, oldest first."""
        query = """SELECT as_of, dated, sha256 FROM current JOIN held ON forecast_id = current.id
            JOIN holdings ON holdings.id = holdings_id WHERE line_id = ? ORDER BY as_of"""
        return [HeldOn(*row) for row in self.store.execute(query, (self.id,))]

    def assumed_positions(self) -> list[Assumed]:
        """Give those that stood in on the nights just caught up."""
        query = """SELECT dated, min(as_of), max(as_of) FROM current JOIN held ON forecast_id = id
            WHERE line_id = ? AND dated != as_of AND origin = 'caught_up' AND as_of > ?
            GROUP BY dated"""
        return [Assumed(*row) for row in self.store.execute(query, (self.id, self.news_after()))]


def lines_of(series: StoredSeries) -> dict[str, StoredLine]:
    """Give a series' lines, by the text of their settings."""
    rows = series.store.execute("SELECT settings, id FROM lines WHERE series_id = ?", (series.id,))
    return {settings: StoredLine(series.store, line) for settings, line in rows}


def add_line(series: StoredSeries, settings: str) -> StoredLine:
    """Begin a line. No change found before now concerns it."""
    (seen,) = series.store.execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()
    return StoredLine(series.store, insert(series.store, "lines", series.id, settings, "", seen))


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


def last_held(book: StoredSeries) -> Held | None:
    """Give the positions of the latest forecast in any of a book's lines."""
    query = """SELECT positions, dated FROM lines JOIN forecasts ON line_id = lines.id
        JOIN held ON forecast_id = forecasts.id JOIN holdings ON holdings.id = holdings_id
        WHERE series_id = ? ORDER BY as_of DESC, forecasts.id DESC LIMIT 1"""
    row = book.store.execute(query, (book.id,)).fetchone()
    return Held(from_json(row[0]), day_of(row[1])) if row else None
