"""A desk that runs the nightly job as a user would, and checks every run.

These differ from the truth and need no alert, since no data could show them:

- a misprint of a percent or two on its first night, or a trade on a night without positions;
- a mistyped amount that moves VaR by less than a jump;
- the last positions file sent again, which is what a day without trades looks like.

Nor does a hole or a bad print need one in a series that the book did not hold at that date.
"""

import contextlib
import copy
import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import garchevt as ge
from tests.runs.nightly.desk import positions
from tests.runs.nightly.desk.auditor import (
    WARNINGS,
    Alerts,
    Auditor,
    agrees,
    close,
    same,
    standing,
    stored_rows,
)
from tests.runs.nightly.desk.job import interrupting
from tests.runs.nightly.desk.ledger import (
    BOOK,
    INSTRUMENTS,
    book_ledger,
    calendar,
    series_ledger,
    series_needed,
)
from tests.runs.nightly.desk.positions import UNDATED
from tests.runs.nightly.desk.vendor import EXCHANGES, OF_BOOKS_ONLY, Feed, true_prices

WEEKDAY = pd.offsets.BDay()
IN_NEW_YORK = ("SPX", "OIL")
OF_THE_MARKET = {"breach", "jump", "zone", "limit"}


class Evening(NamedTuple):
    """How the job is run. If `repeated`, the next run is on the same day."""

    missed: bool = False
    restate: bool = False
    repeated: bool = False
    interrupted_at: tuple[str, int] | None = None  # A kind of SQL statement, and which of them.
    as_command: bool = False
    page_fails: bool = False


class Desk:
    def __init__(self, files, first_night, job, in_new_york, counts):
        self.files, self.job, self.counts = files, job, counts
        self.first_night = self.today = first_night
        self.is_book = files != "no positions"
        self._folder = tempfile.TemporaryDirectory()
        self.store, self.inbox = Path(self._folder.name, "risk.db"), Path(self._folder.name, "in")
        self.inbox.mkdir()
        self.feeds = {x: Feed(x) for x in EXCHANGES if self.is_book or x not in OF_BOOKS_ONLY}
        self.instruments = list(INSTRUMENTS)
        if in_new_york:  # Whose holidays are then no days of the book.
            self.feeds, self.instruments = {x: Feed(x) for x in IN_NEW_YORK}, list(IN_NEW_YORK)
        self.unheld = {}  # Feeds that are in the folder, and never in the book.
        self.delisted = {}  # Each feed as it was on leaving, by name.
        self.held = {first_night: {x: 2 * INSTRUMENTS[x].million for x in self.instruments}}
        self.last_read = {}  # The day of the last run and each file's last date, if that run ended.
        self.given, self.last_close, self.was_refused = {}, first_night, False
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

    def add_or_remove_unheld(self, name):
        if self.unheld.pop(name, None):
            (self.inbox / f"{name}.csv").unlink(missing_ok=True)
        else:
            self.unheld[name] = Feed(name)
        self.is_disturbed = True

    def change_benchmark(self, weights):
        if weights.keys() <= self.feeds.keys() and weights != self.job.benchmark:
            self.job.benchmark, self.is_disturbed = weights, True

    def move_an_event(self, back):
        events = self.job.events
        events.loc[events.index[events["date"] <= self.today][-back], "date"] -= WEEKDAY
        self.is_disturbed = True

    def trade(self, name, millions):
        if name not in self.instruments:
            return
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
        feed = self.feeds.get(name)
        if not feed or feed.split or (self._is_counted(name) and not self._can_be_dated(name)):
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
        if not (feed := self.feeds.get(name)):
            return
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
        in_open_periods = pd.bdate_range(end=self.today, periods=2 * max(self.job.horizons))
        is_needed = any(name in self.held.get(day, [name]) for day in in_open_periods)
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

    def _files(self):
        return [*self._listed(), *self.unheld.values()]

    def _sheet(self, amounts):
        earlier = self.held if self.files == "all dates" else {}
        return earlier | {UNDATED if self.files == "undated" else self.today: amounts}

    def mistyped_positions(self):
        amounts = self.held[self.today]
        return self._sheet(amounts | {min(amounts): 10 * amounts[min(amounts)]})

    def _may_lose_trades(self):
        """Tell whether a night without a run can leave the record with the wrong positions."""
        return self.is_book and (self.files != "all dates" or self.today in self.booked)

    def end_day(self, evening, sheet=None):
        right = self._sheet(self.held[self.today])
        sheet = sheet or right
        self.sent.append(sheet)
        is_open = any(x.sessions(self.today)[-1] == self.today for x in self._files())
        if evening.missed or (self.is_book and not is_open):
            self.is_disturbed |= self._may_lose_trades()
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
        self.diary.append(
            f"\n{self.today.date()} {self.files} {evening} {self.job} {[*self.unheld]} {faults}"
        )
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

    def _corrections(self, with_splits):
        rulings = {}
        for feed in self.feeds.values():
            rulings |= {(feed.name, day): "none" for day in feed.needless_rulings}
            if feed.split_is_ruled and with_splits:  # The store keeps it for other nights.
                rulings[feed.name, feed.split] = "split 2"
        rows = [(*key, action) for key, action in rulings.items()]
        return pd.DataFrame(rows, columns=["series", "date", "action"]) if rows else None

    def _deliver(self, feed):
        text = feed.text(self.today, with_ranges=self.job.with_blend)
        (self.inbox / f"{feed.name}.csv").write_text(text)

    def _run(self, evening, sheet):
        """Give what the night has shown, or None if it did not end."""
        self.was_refused = False
        for feed in self._files():
            self._deliver(feed)
        table, stop = positions.as_table(sheet) if self.is_book else None, evening.interrupted_at
        arguments = (self.inbox, self.store, self.today, table, self._corrections(evening.restate))
        try:
            if evening.as_command or evening.page_fails:
                self.counts["failed pages" if evening.page_fails else "commands"] += 1
                return self.job.command(*arguments, evening.restate, evening.page_fails)
            with interrupting(*stop) if stop else contextlib.nullcontext():
                return self.job.call(*arguments, evening.restate)
        except KeyboardInterrupt:
            if not stop:
                raise
            self.counts["interrupted"] += 1
        except ge.DataError as error:
            holds_delisted = any(x in str(error) and x in sheet[max(sheet)] for x in self.delisted)
            if not holds_delisted:
                raise
            self.counts["refused"] += 1
            self.was_refused = True
        return None

    def _ledger(self, prices, booked):
        def unit_scale(name, dated, day):
            return self.feeds[name].unit_scale(dated, day)

        if self.is_book:
            return book_ledger(prices, booked, self.first_night, unit_scale, self.job.benchmark)
        return series_ledger(prices, self.first_night)

    def _got_past_writing(self, evening):
        if evening.as_command or evening.page_fails:
            return not self.was_refused
        return evening.interrupted_at == ("COMMIT", 2) and not self.was_refused

    def _with_given(self, sheet, tonight, has_written):
        """Positions that are sent while every price is late are kept for their own day."""
        last_booked = max(self.booked, default=tonight)
        booked = self.booked | {x: self.given[x] for x in self.given if last_booked < x <= tonight}
        if self.is_book and has_written and tonight >= last_booked:
            given = positions.claimed(
                sheet, self.booked | self.given, self.last_close, self.last_close
            )
            self.given[self.last_close] = given
        return booked

    def _run_and_check(self, evening, sheet, is_right):
        has_mishap = not (is_right and all(feed.is_right for feed in self._listed()))
        self.is_disturbed |= has_mishap
        before = self.auditor.current()
        night = self._run(evening, sheet)
        self.counts["nights"] += 1
        self.diary.append(f"  {night and night.alerts}")
        added = self.auditor.take_in(self.store)

        prices = {x: feed.delivered(self.today) for x, feed in (self.feeds | self.unheld).items()}
        tonight = max(calendar({x: prices[x][-9:] for x in prices if x not in self.delisted}))
        sessions = {feed.name: feed.sessions(self.today).to_series() for feed in self._files()}
        self.last_close = calendar({name: days[-9:] for name, days in sessions.items()})[-1]
        booked = self._with_given(
            sheet, tonight, has_written=night or self._got_past_writing(evening)
        )
        claimed = {x: positions.claimed(sheet, booked, x, self.last_close) for x in self.held}
        ledger = uncut_ledger = self._ledger(prices, claimed)
        closed = [
            x
            for x in self._listed()
            if x.name not in series_needed(claimed[max(tonight, self.first_night)].amounts)
        ]
        if self.is_book and any(feed.ends for feed in closed):
            uncut = {x.name: replace(x, ends=None).delivered(tonight) for x in closed}
            uncut_ledger = self._ledger(prices | uncut, claimed)
        looks_old = self.is_book and positions.looks_old(
            sheet, {x: booked[x] for x in booked if x <= tonight}, self.last_close
        )
        for row in added:
            entry = ledger.get((row["series"], row["as_of"]))
            assert agrees(None if row["status"] == "withdrawn" else row, entry), (row, entry)
            if self.job.benchmark and row["status"] != "withdrawn":
                self._check_mandate(row, before.get((BOOK, row["as_of"])))
            self.booked[row["as_of"]] = claimed[row["as_of"]]
            if row["status"] == "withdrawn":
                del self.booked[row["as_of"]]
        for row in self.auditor.scored_tonight if self.is_book else ():
            self._check_provisional(row)
        self.auditor.note_jumps(before, added)
        self.auditor.note_revealed_breaches(ledger)
        self.last_read = {x: (self.today, y.index[-1]) for x, y in prices.items() if night}
        if night is None:
            self.is_disturbed |= bool(self.auditor.untold_jumps)
            self.is_disturbed |= self._may_lose_trades()
            return

        alerts = self._without_expected(night.alerts)
        self.counts.update({kind for kind, *_ in alerts.rows})
        assert not alerts.messages("failed")
        self.auditor.check_wrong_numbers_are_flagged(ledger, uncut_ledger, alerts, looks_old)
        self.auditor.check_breaches(alerts, self.today, self.first_night)
        is_first_run = any(row["origin"] == "nightly" for row in added)
        is_clean = not (self.is_disturbed or looks_old or self.today == self.settled_on)
        self.auditor.check_jumps(alerts, is_clean and is_first_run and self.today != self.clean_on)
        if looks_old:
            assert "stale" in alerts.kinds(BOOK), "old positions passed"
        self._check_shown(night.forecasts, ledger, prices, alerts)
        for name in self.feeds.keys() - self.delisted.keys():
            self._check_feed(name, prices[name].index, tonight, claimed, alerts)
        if self.is_disturbed or looks_old:
            self.is_disturbed, self.settled_on = has_mishap, self.today
        elif is_clean:
            assert {kind for kind, *_ in alerts.rows} <= OF_THE_MARKET, "a false alert"
            self.clean_on = self.today
            self.counts["clean"] += 1

    def _without_expected(self, rows):
        """Leave out what the settings bring on any night, and the limit of a run that failed."""
        kept = []
        for kind, series, text in rows:
            is_sold_group = kind == "failed" and text.startswith("Scenario")
            is_of_the_blend = kind in ("unsound", "data") and "(blend" in text
            is_old_limit = "was cut short" in text and "VaR is" in text
            is_for_the_blend = "need a fitted filter" in text
            self.counts["scenarios of sold groups"] += is_sold_group
            if not (is_sold_group or is_of_the_blend or is_old_limit or is_for_the_blend):
                kept.append((kind, series, text))
        return Alerts(kept)

    def _check_mandate(self, row, replaced):
        """Tonight has tonight's NAV and limits, and a past day keeps any that it was given."""
        mandate, job = json.loads(row["mandate"]), self.job
        if row["as_of"] == self.last_close:
            assert (mandate["nav"], mandate["relative_limit"]) == (job.nav, job.relative_limit)
            assert close(mandate["limit"], job.limit)
        elif replaced and row["mandate"] != replaced["mandate"]:
            assert row["as_of"] not in self.given, "a night lost its own NAV or limits"
            nights = [x for x in self.auditor.published.values() if x["as_of"] in self.given]
            assert row["mandate"] in {night["mandate"] for night in nights}
        assert close(row["var_of_nav"], row["var"] / mandate["nav"])
        assert close(row["limit_used"], row["var_of_nav"] / mandate["limit"])
        assert close(row["relative_limit_used"], row["relative_var"] / mandate["relative_limit"])

    def _check_provisional(self, row):
        """An outcome is provisional if a price was carried at its start or at its end."""
        feeds = [self.feeds[name] for name in series_needed(self.booked[row["as_of"]].amounts)]
        days = (row["as_of"], row["date"])
        is_carried = any(feed.is_carried(day, self.today) for feed in feeds for day in days)
        assert bool(row["provisional"]) == is_carried, f"provisional is wrong in {row}"
        self.counts["provisional"] += is_carried

    def _check_shown(self, forecasts, ledger, prices, alerts):
        """The figures, the light and the limits are those of what is known now."""
        for row in forecasts.to_dict("records"):
            series, horizon = row["series"], row.get("horizon", 1)
            latest = max(day for name, day in self.auditor.current() if name == series)
            if row["model"] != "normal" or (series, latest) not in ledger:
                continue
            entry = ledger[series, row["as_of"]]
            assert close(row["var"], entry.var * horizon**0.5), (row, entry)
            if horizon == 1:
                days = calendar(prices) if self.is_book else prices[series].index
                assert row["zone"] == self.auditor.light(series, days), "the light is wrong"
            if self.job.benchmark and horizon == max(self.job.horizons):
                mandate = json.loads(self.auditor.current()[series, row["as_of"]]["mandate"])
                share = entry.var / mandate["nav"]
                uses = (
                    share * horizon**0.5 / mandate["limit"],
                    share / entry.benchmark_var / mandate["relative_limit"],
                )
                told = [text for _, text in alerts.messages("limit") if "row (normal" in text]
                assert len(told) == sum(use > 1 for use in uses), f"the limits are at {uses}"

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
        truth = {name: true_prices(name)[: self.today] for name in self.feeds | self.unheld}
        ledger = self._ledger(truth, {day: (day, sizes) for day, sizes in self.held.items()})
        current = self.auditor.current()
        assert current.keys() == ledger.keys(), sorted(current.keys() ^ ledger.keys())
        for key, row in current.items():
            assert agrees(row, ledger[key]), (key, row["var"], row["realized"], ledger[key])
            assert (row["status"], row["carried"], row["provisional"]) == ("ok", "", False), row
        self._check_against_a_fresh_store(max(sum(x == y for x, _ in ledger) for y, _ in ledger))
        self.counts["repairs"] += 1

    def _on_todays_scale(self, name, day, size):
        """A new store has seen no rescaling, so it is given quantities for today's prices."""
        if not self._is_counted(name):
            return size
        feed = self.feeds[name]
        is_halved = feed.split_is_ruled and feed.split <= day
        return size * feed.unit_scale(day, day) / feed.scale * (2 if is_halved else 1)

    def _check_against_a_fresh_store(self, days):
        """Every line, whatever its model, holds what a store would that began tonight."""
        store, table = self.store.with_name("fresh.db"), None
        if self.is_book:
            sheet = {
                day: {name: self._on_todays_scale(name, day, x) for name, x in sizes.items()}
                for day, sizes in self.held.items()
            }
            table = positions.as_table(sheet)
        for feed in self.delisted.values():
            self._deliver(replace(feed, ends=None))
        self.job.call(self.inbox, store, self.today, table, self._corrections(True), backfill=days)
        for name in self.delisted:
            (self.inbox / f"{name}.csv").unlink()
        fresh = {
            x: row for x, row in standing(stored_rows(store)).items() if x[2] >= self.first_night
        }
        store.unlink()
        kept = standing(stored_rows(self.store))
        assert kept.keys() == fresh.keys(), sorted(kept.keys() ^ fresh.keys())
        for key, row in kept.items():
            # A lead's moves during a holiday count only on the nights of that holiday.
            is_before_holiday = key[1][0] == "blend" and not self.is_book
            is_before_holiday &= key[2] + WEEKDAY not in self.feeds.get(
                key[0], Feed("SPX")
            ).sessions(self.today)
            for name in ("date", "status", "provisional", "carried"):
                assert same(row[name], fresh[key][name]) or is_before_holiday, (
                    name,
                    row,
                    fresh[key],
                )
            for name in (
                ("realized",) if is_before_holiday else ("var", "es", "realized", "benchmark_var")
            ):
                expected = pytest.approx(fresh[key][name], 1e-4, nan_ok=True)
                assert row[name] == expected, (name, row, fresh[key])
