"""Hold each run's record and alerts against the ledger."""

import contextlib
import json
import math
import re
import sqlite3
from dataclasses import dataclass, field

import pandas as pd

from tests.runs.nightly.desk.ledger import light

NUMBERS = (
    "var",
    "es",
    "realized",
    "var_of_nav",
    "limit_used",
    "relative_var",
    "relative_limit_used",
)
OUTCOME = ("date", "realized", "provisional")
LEDGERS_MODEL = re.compile(r"\(normal(, long)?\)\.$")
WARNINGS = {"stale", "revised", "data", "unsound", "failed"}


def stored_rows(store):
    """Read every revision from the file itself, which takes a twentieth of `history`'s time."""
    query = """SELECT name AS series, f.id, as_of, revision, origin, made_at, fingerprint, status,
        carried, date, realized, provisional, var, es, dated, positions, settings, mandate,
        var_of_nav, limit_used, relative_var, relative_limit_used FROM scored f
        JOIN lines ON lines.id = line_id JOIN series ON series.id = series_id
        JOIN measures ON measures.forecast_id = f.id LEFT JOIN held ON held.forecast_id = f.id
        LEFT JOIN holdings ON holdings.id = holdings_id"""
    with contextlib.closing(sqlite3.connect(store)) as opened:
        opened.row_factory = sqlite3.Row
        rows = [dict(row) for row in opened.execute(query)]
    for row in rows:
        settings = json.loads(row.pop("settings"))
        row["line"] = (settings["model"], settings["horizon"])
        row |= {name: pd.Timestamp(row[name]) for name in ("as_of", "date")}
        row |= {name: math.nan for name in NUMBERS if row[name] is None}
        row["benchmark_var"] = row["var_of_nav"] / row["relative_var"]
    return rows


def standing(rows):
    """Give the newest revision of each forecast that is not withdrawn, in every line."""
    ordered = sorted(rows, key=lambda row: row["revision"])
    newest = {(row["series"], row["line"], row["as_of"]): row for row in ordered}
    return {key: row for key, row in newest.items() if row["status"] != "withdrawn"}


def same(left, right):
    return left == right or (pd.isna(left) and pd.isna(right))


def close(left, right):
    return same(left, right) or abs(left - right) <= 1e-7 * max(abs(right), 1e-3)


def agrees(row, entry):
    """Compare a recorded row with the ledger's, where None is a day without a forecast."""
    if row is None or entry is None:
        return row is entry
    return not wrong_parts(row, entry)


@dataclass
class Auditor:
    """Remembers everything that the desk has been shown."""

    published: dict = field(default_factory=dict)  # Rows, by series, day and revision.
    other_lines: dict = field(default_factory=dict)  # Rows that the ledger has no model for, by id.
    scored_tonight: list = field(default_factory=list)
    announced: dict = field(default_factory=dict)  # The night, by series and day of the breach.
    known_wrong: dict = field(default_factory=dict)  # The right value, by series, day and part.
    ever_breached: set = field(default_factory=set)
    untold_jumps: set = field(default_factory=set)

    def take_in(self, store):
        """Check that nothing published has changed, and give the rows that are new."""
        by_id = {row["id"]: row for row in stored_rows(store)}
        for old in [*self.published.values(), *self.other_lines.values()]:
            assert old["id"] in by_id, f"{old} was deleted"
            changed = {name for name in old if not same(old[name], by_id[old["id"]][name])}
            if pd.isna(old["date"]) or old["provisional"]:
                changed -= set(OUTCOME)
            assert not changed, f"{old} changed in {changed}"
        self.other_lines = {x: row for x, row in by_id.items() if row["line"] != ("normal", 1)}
        rows = {
            (row["series"], row["as_of"], row["revision"]): row
            for row in by_id.values()
            if row["id"] not in self.other_lines
        }
        self.scored_tonight = [
            row
            for key, row in rows.items()
            if pd.notna(row["date"])
            and not all(same(row[x], self.published.get(key, {}).get(x)) for x in OUTCOME)
        ]
        added = [row for key, row in rows.items() if key not in self.published]
        self.published = rows
        # A rerun repeats a provisional breach, even if the true price has since undone it.
        self.ever_breached |= {
            (row["series"], row["date"]) for row in rows.values() if row["realized"] < -row["var"]
        }
        return added

    def current(self):
        newest = {key[:2]: row for key, row in sorted(self.published.items())}
        return {key: row for key, row in newest.items() if row["status"] != "withdrawn"}

    def differences(self, ledger):
        current = self.current()
        keys = sorted(current.keys() | ledger.keys())
        return {
            key: ledger.get(key) for key in keys if not agrees(current.get(key), ledger.get(key))
        }

    def _wrong_numbers(self, ledger):
        current = self.current()
        return {
            (*key, part): right
            for key, entry in self.differences(ledger).items()
            for part, right in wrong_parts(current.get(key), entry).items()
        }

    def check_wrong_numbers_are_flagged(self, ledger, uncut_ledger, alerts, looks_old):
        """A number that the files now contradict needs a warning, unless it has had one.

        It needs none if it is still true, and only a closed position's file has lost its end.
        """
        wrong = self._wrong_numbers(ledger)
        for key in wrong.keys() & self._wrong_numbers(uncut_ledger).keys() if wrong else ():
            right = wrong[key]
            if key not in self.known_wrong or not close(self.known_wrong[key], right):
                assert WARNINGS & alerts.kinds(key[0]), f"{key} should be {right}"
        # A warning still counts after nights on which the files ended before its day, or on which
        # an old file of positions hid their correction.
        out_of_sight = {
            key: right
            for key, right in self.known_wrong.items()
            if (looks_old or key[:2] not in ledger) and key[2] != "exists"
        }
        self.known_wrong = out_of_sight | wrong

    def note_revealed_breaches(self, ledger):
        """A corrected price reveals one at once, though only a later run may get to say so."""
        for key, row in self.current().items():
            if key in ledger and ledger[key].realized < -row["var"]:
                self.ever_breached.add((key[0], ledger[key].date))

    def check_breaches(self, alerts, today, first_night):
        """Every breach since the desk began is announced, on one night only, and no other is."""
        told = [
            (series, pd.Timestamp(day))
            for series, message in alerts.of_the_ledgers_line("breach")
            for day in re.findall(r"\d{4}-\d\d-\d\d", message)
        ]
        assert len(told) == len(set(told)), f"a breach is told twice tonight: {told}"
        for breach in told:
            assert breach in self.ever_breached, f"{breach} is no breach"
            assert self.announced.setdefault(breach, today) == today, f"{breach} is told again"
        for row in self.current().values():
            if row["realized"] < -row["var"] and row["date"] > first_night:
                breach = (row["series"], row["date"])
                assert breach in self.announced, f"{breach} was never announced"

    def light(self, series, days):
        rows = [
            row for (name, day), row in self.current().items() if name == series and day <= days[-1]
        ]
        return light([(x["as_of"], x["date"], x["realized"] < -x["var"]) for x in rows], days)

    def note_jumps(self, before, added):
        """A VaR that has moved by a quarter since the last night is a jump."""
        current = self.current()
        for series in {row["series"] for row in added if row["origin"] == "nightly"}:
            last, tonight = (
                max((key for key in rows if key[0] == series), default=None)
                for rows in (before, current)
            )
            if (
                last in current
                and not 0.8 <= current[tonight]["var"] / current[last]["var"] <= 1.25
            ):
                self.untold_jumps.add(series)

    def check_jumps(self, alerts, is_clean):
        told = {series for series, _ in alerts.of_the_ledgers_line("jump")}
        assert self.untold_jumps <= told, f"no jump is told for {self.untold_jumps}"
        assert not is_clean or told <= self.untold_jumps, "a false jump"
        self.untold_jumps = set()


def wrong_parts(row, entry):
    """Give the right value of each part of a row that is wrong."""
    if row is None or entry is None:
        return {"exists": entry is not None}
    parts = {}
    if not close(row["var"], entry.var):
        parts["var"] = entry.var
    if not (same(row["date"], entry.date) and close(row["realized"], entry.realized)):
        parts["realized"] = entry.realized
    if not close(row["benchmark_var"], entry.benchmark_var):
        parts["benchmark_var"] = entry.benchmark_var
    return parts


class Alerts:
    """A night's attention."""

    def __init__(self, rows):
        self.rows = rows

    def of_the_ledgers_line(self, kind):
        return [
            (series, text) for series, text in self.messages(kind) if LEDGERS_MODEL.search(text)
        ]

    def kinds(self, series):
        return {kind for kind, name, _ in self.rows if name == series}

    def messages(self, wanted):
        return [(series, message) for kind, series, message in self.rows if kind == wanted]

    def name(self, series, kinds):
        """Tell whether an alert of some kinds names a series."""
        return any(kind in kinds and series in f"{name} {text}" for kind, name, text in self.rows)
