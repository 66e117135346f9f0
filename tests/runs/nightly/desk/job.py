"""The desk's nightly job: its settings, and a run of it from Python or as a command."""

import contextlib
import io
import re
import sqlite3
from dataclasses import dataclass, field
from typing import NamedTuple
from unittest import mock

import pandas as pd

import garchevt as ge
from garchevt.cli import main
from tests.runs.nightly.desk.ledger import BOOK, DURATION, LEVEL, WINDOW, YEAR

LONG_HORIZON = 4
INSTRUMENTS = pd.DataFrame(
    [
        {"name": "BUND", "kind": "bond", "duration": DURATION, "currency": "EUR"},
        {"name": "DAX", "currency": "EUR"},
    ]
)
SCENARIOS = "scenario,series,shock\nslump,all SPX,-10%\nglut,all OIL,-20%\n"


class Shown(NamedTuple):
    """What a run that ended has shown. Each alert is a kind, a series and a message."""

    alerts: list
    forecasts: pd.DataFrame


def interrupting(verb, count):
    """Press Ctrl-C just before one of the statements that a run gives its store."""
    seen, connect = [], sqlite3.connect

    def connect_and_watch(*arguments, factory=sqlite3.Connection, **keywords):
        class Watched(factory):
            def execute(self, statement, *parameters):
                if statement.startswith(verb):
                    seen.append(statement)
                    if len(seen) == count:
                        raise KeyboardInterrupt
                return super().execute(statement, *parameters)

        return connect(*arguments, factory=Watched, **keywords)

    return mock.patch("sqlite3.connect", connect_and_watch)


def short_year():
    return mock.patch("garchevt.runs.nightly.light.YEAR", YEAR)


def usual_events():
    """Meetings for every series, and one series' reports."""
    meetings = pd.DataFrame({"date": pd.date_range("2015", "2019", freq="6W-WED"), "series": ""})
    reports = pd.DataFrame({"date": pd.date_range("2015", "2019", freq="9W-THU"), "series": "SPX"})
    return pd.concat(
        [meetings.assign(kind="meeting"), reports.assign(kind="report")], ignore_index=True
    )


@dataclass
class Job:
    """With the blend come ranges, events and a lead. With a benchmark come a NAV and limits."""

    with_blend: bool = False
    two_horizons: bool = False
    benchmark: dict = field(default_factory=dict)
    nav: float = 1e7
    limit: float = 0.004  # Of the NAV.
    relative_limit: float = 1.0
    events: pd.DataFrame = field(default_factory=usual_events, repr=False)

    @property
    def horizons(self):
        return [1, LONG_HORIZON] if self.two_horizons else [1]

    def _settings(self, today, restate):
        settings = {"model": ["normal"], "levels": LEVEL, "window": WINDOW, "today": today}
        settings |= {"horizon": self.horizons, "scaling": "sqrt", "restate": restate}
        if self.with_blend:
            settings |= {"model": ["normal", "blend"], "events": self.events, "lead": "SPX"}
        return settings

    def _fund(self):
        fund = {"currency": "USD", "name": BOOK, "instruments": INSTRUMENTS}
        if self.benchmark:
            fund |= {"nav": self.nav, "limit": f"{100 * self.limit}%", "benchmark": self.benchmark}
            fund["relative_limit"] = self.relative_limit
        return fund

    def call(self, inbox, store, today, positions, corrections, restate=False, backfill=0):
        settings = self._settings(today, restate) | {"backfill": backfill, "n_jobs": 1}
        with short_year():
            if positions is None:
                night = ge.nightly(inbox, store, corrections=corrections, **settings)
            else:
                book = ge.Book(positions, inbox, corrections=corrections, **self._fund())
                night = ge.nightly(book, store, **settings)
        return Shown(list(night.attention.itertuples(index=False, name=None)), night.forecasts)

    def command(self, inbox, store, today, positions, corrections, restate, page_fails):
        """Run it with scenarios. Give None if the page fails, as on a full disk."""
        options = self._settings(today.date(), restate) | {"corrections": corrections}
        options |= {"level": options.pop("levels"), "backfill": 0, "jobs": 1, "format": "csv"}
        if positions is not None:
            (scenarios := store.with_name("scenarios.csv")).write_text(SCENARIOS)
            options |= self._fund() | {"positions": positions, "scenarios": scenarios}
        arguments = ["nightly", inbox, "--store", store, *["--restate"] * options.pop("restate")]
        for name, given in options.items():
            value, file = given, store.with_name(f"{name}.csv")
            if isinstance(given, pd.DataFrame):
                given.to_csv(value := file, index=False)
            elif isinstance(given, dict):
                pd.Series(given).to_csv(value := file, header=False)
            for each in value if isinstance(value, list) else [value] * (value is not None):
                arguments += [f"--{name.replace('_', '-')}", each]
        out, err = io.StringIO(), io.StringIO()
        failure = ge.SettingError("The disk is full.") if page_fails else None
        with (
            short_year(),
            mock.patch("garchevt.cli.output.publish", side_effect=failure),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            contextlib.suppress(SystemExit),
        ):
            main([*map(str, arguments)])
        last_line = err.getvalue().splitlines()[-1]
        if last_line == f"Error: {failure}":
            return None
        if last_line.startswith("Error: "):
            raise ge.DataError(last_line)
        alerts = re.findall(r"^  (\w+) +(\w+): (.*)$", err.getvalue(), re.MULTILINE)
        if not out.getvalue():
            return Shown(alerts, pd.DataFrame())
        forecasts = pd.read_csv(io.StringIO(out.getvalue()), parse_dates=["as_of"])
        return Shown(alerts, forecasts.astype({"zone": object}).fillna({"zone": ""}))
