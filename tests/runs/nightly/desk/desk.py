"""A desk that runs the nightly job as a user would, and checks every run.

These differ from the truth and need no alert, since no data could show them:

- a misprint of a percent or two on its first night, or a trade on a night without positions;
- a mistyped amount that moves VaR by less than a jump;
- the last positions file sent again, which is what a day without trades looks like.

Nor does a hole or a bad print need one in a series that the book did not hold at that date.
"""

import contextlib
import copy
import sqlite3
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd

import garchevt as ge
from tests.runs.nightly.desk import positions
from tests.runs.nightly.desk.auditor import WARNINGS, Alerts, Auditor, agrees
from tests.runs.nightly.desk.ledger import (
    BOOK,
    INSTRUMENTS,
    LEVEL,
    WINDOW,
    book_ledger,
    series_ledger,
    series_needed,
)
from tests.runs.nightly.desk.positions import UNDATED
from tests.runs.nightly.desk.vendor import EXCHANGES, OF_BOOKS_ONLY, Feed, true_prices

WEEKDAY = pd.offsets.BDay()


class Evening(NamedTuple):
    """How the job is run. If `repeated`, the next run is on the same day."""

    missed: bool = False
    restate: bool = False
    repeated: bool = False
    interrupted_at: tuple[str, int] | None = None  # A kind of SQL statement, and which of them.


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


class Desk:
    def __init__(self, files, first_night, counts):
        self.files, self.first_night, self.today, self.counts = (
            files,
            first_night,
            first_night,
            counts,
        )
        self.is_book = files != "no positions"
        self._folder = tempfile.TemporaryDirectory()
        self.store, self.inbox = Path(self._folder.name, "risk.db"), Path(self._folder.name, "in")
        self.inbox.mkdir()
        self.feeds = {x: Feed(x) for x in EXCHANGES if self.is_book or x not in OF_BOOKS_ONLY}
        self.delisted = {}  # Each feed as it was on leaving, by name.
        self.held = {first_night: {name: 2 * x.million for name, x in INSTRUMENTS.items()}}
        self.last_read = {}  # The day of the last run and each file's last date, if that run ended.
        self.booked, self.sent, self.auditor = {}, [], Auditor()
        self.seen_until = {}  # The latest date, by series.
        self.flagged = set()  # Each series and date whose fault has had its alert.
        # Alerts are fair while there is a mishap, and on the first night after it.
        self.is_disturbed, self.settled_on, self.clean_on = False, None, None
        self.diary, self.has_failed = [], False

    def close(self):
        self._folder.cleanup()

    def session(self, name, back):
        return self.feeds[name].sessions(self.today)[-1 - back]

    def trade(self, name, millions):
        amounts = self.held[self.today] | {
            name: millions * INSTRUMENTS[name].million + len(self.held)
        }
        if not millions:
            del amounts[name]
        self.held[self.today] = amounts or self.held[self.today]
        if millions and self.delisted.pop(name, None):
            self.feeds[name].ends = None

    def _is_counted(self, name):
        return self.is_book and INSTRUMENTS[name].size == "quantity"

    def _can_be_dated(self, name):
        """Tell whether today's price is the first that the record lacks."""
        is_open = self.session(name, 0) == self.today and not self.feeds[name].ends
        night, last_date = self.last_read.get(name, (self.today, None))
        return is_open and night < self.today and last_date == self.session(name, 1)

    def split(self, name, is_adjusted):
        feed = self.feeds[name]
        if feed.split or (self._is_counted(name) and not self._can_be_dated(name)):
            return
        if self._is_counted(name):
            if self.today in (*feed.adjusted_splits, *feed.dividends):
                return
            sizes = self.held[self.today]
            self.held[self.today] = sizes | {x: 2 * sizes[x] for x in sizes if x == name}
            self.is_disturbed = True
        feed.split = self.session(name, 0)
        if is_adjusted:
            feed.adjust_for_split()

    def adjust_history(self, name):
        """The vendor adjusts for a split that it had not, or else for a dividend or a roll."""
        feed = self.feeds[name]
        if self._is_counted(name):
            if not self._can_be_dated(name) or self.today in (
                *feed.adjusted_splits,
                *feed.dividends,
            ):
                return
            self.last_read.pop(name)  # One adjustment between two runs.
        if feed.split:
            self.is_disturbed = True
            feed.adjust_for_split()
        else:
            feed.pay_dividend(self.today)

    def close_and_delist(self, name):
        """A series leaves the feed once the record has all of its prices that it needs."""
        yesterday = self.today - WEEKDAY
        is_needed = name in self.held[self.today] or name in self.held.get(yesterday, [name])
        is_in_order = self.clean_on == yesterday and self.feeds[name].is_right
        is_in_order &= not self.is_disturbed
        if is_needed or not is_in_order:
            self.trade(name, 0)
        elif name not in self.delisted:
            self.delisted[name] = copy.deepcopy(self.feeds[name])
            self.delisted[name].ends = yesterday
            (self.inbox / f"{name}.csv").unlink()

    def _listed(self):
        return [feed for name, feed in self.feeds.items() if name not in self.delisted]

    def _sheet(self, amounts):
        earlier = self.held if self.files == "all dates" else {}
        return earlier | {UNDATED if self.files == "undated" else self.today: amounts}

    def mistyped_positions(self):
        amounts = self.held[self.today]
        return self._sheet(amounts | {min(amounts): 10 * amounts[min(amounts)]})

    def end_day(self, evening, sheet=None):
        right = self._sheet(self.held[self.today])
        sheet = sheet or right
        self.sent.append(sheet)
        if evening.missed:
            self.is_disturbed |= self.is_book and self.files != "all dates"
        else:
            self.is_disturbed |= sheet != right
            self._play(evening, sheet, is_right=sheet == right)
        if not evening.repeated:
            self.held[self.today + WEEKDAY] = self.held[self.today]
            self.today += WEEKDAY

    def repair(self):
        """Once the data is right and restated, the record is that of a desk with no mishaps."""
        for feed in self._listed():
            feed.mend()
            feed.split_is_ruled = bool(feed.split)
        self.is_disturbed = True
        self._play(Evening(restate=True), dict(self.held), is_right=True, is_repair=True)
        self.end_day(Evening(missed=not self.is_book or self.files == "all dates"))

    def _play(self, evening, sheet, is_right, is_repair=False):
        self.feeds |= copy.deepcopy(self.delisted)  # No mishap can befall those.
        faults = [feed for feed in self.feeds.values() if feed != Feed(feed.name)]
        self.diary.append(f"\n{self.today.date()} {self.files} {evening} {faults}")
        if self.is_book:
            self.diary.append(f"  sent {[*sheet.items()][-2:]}")
        try:
            self._run_and_check(evening, sheet, is_right)
            if is_repair:
                self._check_repair()
        except BaseException as error:
            self.has_failed = True
            error.add_note("\n".join(self.diary))
            raise

    def _run(self, evening, sheet):
        """Give the night, or None if it did not end."""
        rulings = {}
        for feed in self._listed():
            (self.inbox / f"{feed.name}.csv").write_text(feed.text(self.today))
            rulings |= {(feed.name, day): "none" for day in feed.needless_rulings}
            if feed.split_is_ruled and evening.restate:  # The store keeps it for other nights.
                rulings[feed.name, feed.split] = "split 2"
        settings = {
            "model": "normal",
            "levels": LEVEL,
            "window": WINDOW,
            "backfill": 0,
            "n_jobs": 1,
        }
        corrections = None
        if rulings:
            rows = [(*key, action) for key, action in rulings.items()]
            corrections = pd.DataFrame(rows, columns=["series", "date", "action"])
        stop = evening.interrupted_at
        try:
            with interrupting(*stop) if stop else contextlib.nullcontext():
                settings |= {"today": self.today, "restate": evening.restate}
                if not self.is_book:
                    return ge.nightly(self.inbox, self.store, corrections=corrections, **settings)
                table = positions.as_table(sheet)
                book = ge.Book(
                    table, self.inbox, currency="USD", name=BOOK, corrections=corrections
                )
                return ge.nightly(book, self.store, **settings)
        except KeyboardInterrupt:
            if not stop:
                raise
            self.counts["interrupted"] += 1
        except ge.DataError as error:
            holds_delisted = any(x in str(error) and x in sheet[max(sheet)] for x in self.delisted)
            all_are_late = all(
                x.delivered(self.today).index[-1] < self.today for x in self._listed()
            )
            if not (holds_delisted or (all_are_late and "after the prices end" in str(error))):
                raise
            self.counts["refused"] += 1
        return None

    def _ledger(self, prices, booked):
        def unit_scale(name, dated, day):
            return self.feeds[name].unit_scale(dated, day)

        if self.is_book:
            return book_ledger(prices, booked, self.first_night, unit_scale)
        return series_ledger(prices, self.first_night)

    def _run_and_check(self, evening, sheet, is_right):
        has_mishap = not (is_right and all(feed.is_right for feed in self._listed()))
        self.is_disturbed |= has_mishap
        before = self.auditor.current()
        night = self._run(evening, sheet)
        self.counts["nights"] += 1
        self.diary.append(f"  {night and Alerts(night.attention).rows}")
        added = self.auditor.take_in(self.store)

        prices = {name: feed.delivered(self.today) for name, feed in self.feeds.items()}
        tonight = max(closes.index[-1] for x, closes in prices.items() if x not in self.delisted)
        claimed = {x: positions.claimed(sheet, self.booked, x, tonight) for x in self.held}
        ledger = uncut_ledger = self._ledger(prices, claimed)
        closed = [
            x
            for x in self._listed()
            if x.name not in series_needed(claimed[max(tonight, self.first_night)].amounts)
        ]
        if self.is_book and any(feed.ends for feed in closed):
            uncut = {x.name: replace(x, ends=None).delivered(tonight) for x in closed}
            uncut_ledger = self._ledger(prices | uncut, claimed)
        looks_old = self.is_book and positions.looks_old(sheet, self.booked, tonight)
        for row in added:
            entry = ledger.get((row["series"], row["as_of"]))
            assert agrees(None if row["status"] == "withdrawn" else row, entry), (row, entry)
            self.booked[row["as_of"]] = claimed[row["as_of"]]
        self.auditor.note_jumps(before, added)
        self.last_read = {x: (self.today, y.index[-1]) for x, y in prices.items() if night}
        if night is None:
            self.is_disturbed |= bool(self.auditor.untold_jumps)
            self.is_disturbed |= self.is_book and self.files != "all dates"
            return

        alerts = Alerts(night.attention)
        self.counts.update({kind for kind, *_ in alerts.rows})
        assert not alerts.messages("failed")
        self.auditor.check_wrong_numbers_are_flagged(ledger, uncut_ledger, alerts, looks_old)
        self.auditor.check_breaches(alerts, self.today, self.first_night)
        is_first_run = any(row["origin"] == "nightly" for row in added)
        is_clean = not (self.is_disturbed or looks_old or self.today == self.settled_on)
        self.auditor.check_jumps(alerts, is_clean and is_first_run and self.today != self.clean_on)
        if looks_old:
            assert "stale" in alerts.kinds(BOOK), "old positions passed"
        for name in self.feeds.keys() - self.delisted.keys():
            self._check_feed(name, prices[name].index, tonight, claimed, alerts)
        if self.is_disturbed or looks_old:
            self.is_disturbed, self.settled_on = has_mishap, self.today
        elif is_clean:
            assert {kind for kind, *_ in alerts.rows} <= {"breach", "jump"}, "a false alert"
            self.clean_on = self.today
            self.counts["clean"] += 1

    def _check_feed(self, name, dates, tonight, claimed, alerts):
        """What one file could show by itself: a missing day, a split, or an inverted rate."""
        feed, subject = self.feeds[name], BOOK if self.is_book else name
        last_day = tonight if self.is_book else dates[-1]
        recorded = [day for series, day in self.auditor.current() if series == subject]
        if not recorded or last_day < max(recorded):
            assert "stale" in alerts.kinds(subject), f"{subject} has gone back"
            return
        assert last_day in recorded, f"{subject} has no forecast"

        def is_held(day):
            return not self.is_book or name in series_needed(claimed[day].amounts)

        missing = feed.sessions(self.today)[-30:].difference(dates)
        if is_held(last_day) and any(missing > dates[-1]):
            assert alerts.name(name, {"stale"}), f"{name} is late"
        # The record already has the prices that a closed position's file has lost from its end.
        self.seen_until[name] = max(self.seen_until.get(name, dates[-1]), dates[-1])
        missing = [day for day in missing if not dates[-1] < day <= self.seen_until[name]]
        bad_prints = [feed.inverted, None if feed.split_is_ruled else feed.split]
        for day in [*missing, *(day for day in bad_prints if day in dates)]:
            if self.first_night < day <= last_day and (name, day) not in self.flagged:
                if is_held(day - WEEKDAY) or is_held(day):
                    assert alerts.name(name, WARNINGS), f"{name} is wrong on {day}"
                self.flagged.add((name, day))

    def _check_repair(self):
        truth = {name: true_prices(name)[: self.today] for name in self.feeds}
        ledger = self._ledger(truth, {day: (day, sizes) for day, sizes in self.held.items()})
        rows = ge.history(self.store, current=True).query("status != 'withdrawn'")
        current = {(row["series"], row["as_of"]): row for row in rows.to_dict("records")}
        assert current.keys() == ledger.keys(), sorted(current.keys() ^ ledger.keys())
        for key, row in current.items():
            assert agrees(row, ledger[key]), (key, row["var"], row["realized"], ledger[key])
            assert (row["status"], row["carried"], row["provisional"]) == ("ok", "", False), row
        self.counts["repairs"] += 1
