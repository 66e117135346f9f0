"""A simulated desk plays nights of mishaps, and a ledger says what its record should hold.

Set GARCHEVT_DESK_NIGHTS to play at least that many nights, on further seeds, which are counted from
GARCHEVT_DESK_SEED.
"""

import contextlib
import os
from collections import Counter

import pandas as pd
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.runs.nightly.desk.desk import Desk, Evening
from tests.runs.nightly.desk.job import Job
from tests.runs.nightly.desk.ledger import BOOK, INSTRUMENTS
from tests.runs.nightly.desk.vendor import EXCHANGES, NEVER_HELD

# Each is shortly before holidays: Easter, Golden Week, Labor Day, Thanksgiving and Christmas.
FIRST_NIGHTS = ["2016-03-22", "2016-04-26", "2016-08-31", "2016-11-18", "2016-12-20"]
SERIES = st.sampled_from(list(EXCHANGES))
STOCKS = ["SPX", "OIL", "DAX"]
SESSIONS_BACK = st.sampled_from([0, 0, 1, 2, 5, 12])
RARELY = st.sampled_from([False] * 5 + [True])
# With no evening yet, the next rule's mishap falls on the same day.
LATER = st.just(Evening(missed=True, repeated=True))
RUNS = st.builds(
    Evening,
    missed=RARELY,
    restate=RARELY,
    repeated=RARELY,
    interrupted_at=st.sampled_from([None] * 15 + [("INSERT", 3), ("COMMIT", 1), ("COMMIT", 2)]),
    as_command=RARELY,
    page_fails=st.sampled_from([False] * 11 + [True]),
)
EVENINGS = st.one_of(RUNS, LATER)
BENCHMARKS = [{"SPX": 1.0}, {"SPX": 0.6, "BUND": 0.4}, {"DAX": 1.0}, {"SPX": 0.8}]
TO_BE_SEEN = ["clean", "interrupted", "failed pages", "scenarios of sold groups", "repairs"]
TO_BE_SEEN += ["breach", "stale", "revised", "data", "limit", "zone"]
COUNTS = Counter()


def has_book(machine):
    return machine.desk.files != "no positions"


def has_limits(machine):
    return bool(machine.desk.job.benchmark)


class Nights(RuleBasedStateMachine):
    """Each rule is something that happens in a day, and then that day's evening."""

    desk = None

    @initialize(
        files=st.sampled_from(["undated", "today's", "all dates", "no positions"]),
        first_night=st.sampled_from(FIRST_NIGHTS),
        with_blend=st.sampled_from([False, False, True]),
        two_horizons=st.booleans(),
        with_limits=st.sampled_from([True, True, False]),
        in_new_york=st.sampled_from([False, False, True]),
    )
    def open_desk(self, files, first_night, with_blend, two_horizons, with_limits, in_new_york):
        benchmark = BENCHMARKS[0] if with_limits and files != "no positions" else {}
        job = Job(with_blend, two_horizons, benchmark)
        self.desk = Desk(files, pd.Timestamp(first_night), job, in_new_york, COUNTS)
        self.desk.end_day(Evening())

    @rule(evening=EVENINGS)
    def quiet_day(self, evening):
        self.desk.end_day(evening)

    @precondition(has_book)
    @rule(
        name=st.sampled_from(list(INSTRUMENTS)),
        millions=st.sampled_from([0, 0, -2, 1, 3, 4]),
        evening=EVENINGS,
    )
    def trade(self, name, millions, evening):
        self.desk.trade(name, millions)
        self.desk.end_day(evening)

    @precondition(has_book)
    @rule(evening=EVENINGS)
    def close_and_delist(self, evening):
        self.desk.close_and_delist("OIL")
        self.desk.end_day(evening)

    @precondition(has_book)
    @rule(evening=EVENINGS)
    def mistype_an_amount(self, evening):
        self.desk.end_day(evening, self.desk.mistyped_positions())

    @precondition(has_book)
    @rule(nights_back=st.integers(1, 4), evening=EVENINGS)
    def resend_positions(self, nights_back, evening):
        self.desk.end_day(evening, self.desk.sent[-nights_back:][0])

    @rule(names=st.sets(SERIES, min_size=1), back=st.sampled_from([1, 1, 1, 4]), evening=EVENINGS)
    def late_or_cut(self, names, back, evening):
        for name in sorted(names & self.desk.feeds.keys()):
            feed = self.desk.feeds[name]
            feed.ends = self.desk.session(name, back)
        self.desk.end_day(evening)

    @rule(name=SERIES, back=SESSIONS_BACK, factor=st.sampled_from([0.98, 1.01]), evening=EVENINGS)
    def misprint(self, name, back, factor, evening):
        if name in self.desk.feeds:
            self.desk.feeds[name].misprints[self.desk.session(name, back)] = factor
        self.desk.end_day(evening)

    @rule(name=SERIES, back=SESSIONS_BACK, evening=EVENINGS)
    def lose_a_row(self, name, back, evening):
        if name in self.desk.feeds:
            self.desk.feeds[name].holes = {self.desk.session(name, back)}
        self.desk.end_day(evening)

    @rule(evening=EVENINGS)
    def invert_the_rate(self, evening):
        if "EURUSD" in self.desk.feeds:
            self.desk.feeds["EURUSD"].inverted = self.desk.today
        self.desk.end_day(evening)

    @precondition(has_book)
    @rule(back=SESSIONS_BACK, evening=EVENINGS)
    def print_zero(self, back, evening):
        if "NKX" in self.desk.feeds:
            self.desk.feeds["NKX"].misprints[self.desk.session("NKX", back)] = 0.0
            COUNTS["zero prints"] += 1
        self.desk.end_day(evening)

    @precondition(has_book)
    @rule(name=st.sampled_from(list(NEVER_HELD)), evening=EVENINGS)
    def add_or_remove_an_unheld_file(self, name, evening):
        self.desk.add_or_remove_unheld(name)
        self.desk.end_day(evening)

    @precondition(has_limits)
    @rule(weights=st.sampled_from(BENCHMARKS), evening=EVENINGS)
    def change_the_benchmark(self, weights, evening):
        self.desk.change_benchmark(weights)
        self.desk.end_day(evening)

    @precondition(has_limits)
    @rule(
        nav=st.sampled_from([4e6, 1e7, 3e7]), limit=st.sampled_from([0.004, 0.01]), evening=EVENINGS
    )
    def change_the_nav_and_the_limit(self, nav, limit, evening):
        self.desk.job.nav, self.desk.job.limit = nav, limit
        self.desk.end_day(evening)

    @precondition(lambda machine: machine.desk.job.with_blend)
    @rule(back=st.integers(1, 2), evening=EVENINGS)
    def move_an_event(self, back, evening):
        self.desk.move_an_event(back)
        self.desk.end_day(evening)

    @rule(name=st.sampled_from(STOCKS), is_adjusted=st.booleans(), evening=EVENINGS)
    def split(self, name, is_adjusted, evening):
        self.desk.split(name, is_adjusted)
        self.desk.end_day(evening)

    @rule(name=st.sampled_from([*STOCKS, "NKX"]), evening=EVENINGS)
    def adjust_history(self, name, evening):
        self.desk.adjust_history(name)
        self.desk.end_day(evening)

    @rule(evening=EVENINGS)
    def vendor_mends(self, evening):
        for feed in self.desk.feeds.values():
            feed.mend()
        self.desk.end_day(evening)

    @rule(quiet_days=st.integers(0, 2))
    def repair(self, quiet_days):
        self.desk.repair()
        for _ in range(quiet_days):
            self.desk.end_day(Evening())

    def teardown(self):
        if self.desk:
            with contextlib.closing(self.desk):
                if not self.desk.has_failed:
                    self.desk.repair()
                    self.desk.end_day(Evening())


def test_a_simulated_desk_finds_nothing():
    limits = settings(
        max_examples=10,
        stateful_step_count=25,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        phases=[Phase.generate],  # Shrinking takes minutes, and a desk's diary is short.
    )
    first_seed = int(os.environ.get("GARCHEVT_DESK_SEED", 0))
    fewest = int(os.environ.get("GARCHEVT_DESK_NIGHTS", 150))
    while COUNTS["nights"] < fewest or not all(COUNTS[kind] for kind in TO_BE_SEEN):
        assert COUNTS["nights"] < fewest + 1000, f"Some things never happen: {COUNTS}"
        reseeded = seed(first_seed + COUNTS["nights"])(type("Nights", (Nights,), {}))
        run_state_machine_as_test(reseeded, settings=limits)
        print(COUNTS["nights"], "nights", flush=True)
    print(dict(COUNTS))


@contextlib.contextmanager
def scripted_desk():
    job = Job(benchmark=BENCHMARKS[1])
    desk = Desk("all dates", pd.Timestamp(FIRST_NIGHTS[2]), job, False, Counter())
    with contextlib.closing(desk):
        yield desk


def test_the_light_after_every_forecast_has_been_restated():
    with scripted_desk() as desk:
        for night in range(16):
            if night == 5:
                desk.feeds["SPX"].misprints[desk.session("SPX", 8)] = 0.9
            if night == 12:
                desk.repair()
            desk.end_day(Evening())
        assert desk.auditor.light(BOOK, desk.feeds["EURUSD"].sessions(desk.today)[:-1])


def test_an_outcome_that_begins_on_a_carried_price():
    with scripted_desk() as desk:
        desk.end_day(Evening())
        desk.feeds["DAX"].holes = {desk.today}
        for _ in range(3):
            desk.end_day(Evening())
        assert desk.counts["provisional"] == 2
        desk.repair()


def test_a_future_that_prints_zero_and_is_mended():
    with scripted_desk() as desk:
        desk.end_day(Evening())
        desk.feeds["NKX"].misprints[desk.today] = 0.0
        for _ in range(2):
            desk.end_day(Evening())
        assert desk.counts["breach"]
        desk.repair()


def test_a_future_that_prints_zero_and_then_loses_its_end():
    with scripted_desk() as desk:
        desk.end_day(Evening())
        desk.feeds["NKX"].misprints[desk.session("NKX", 1)] = 0.0
        desk.end_day(Evening())
        desk.feeds["NKX"].ends = desk.session("NKX", 4)
        for _ in range(2):
            desk.end_day(Evening())
        desk.repair()


def test_a_zero_print_does_not_date_a_rescaling():
    with scripted_desk() as desk:
        desk.end_day(Evening())
        desk.feeds["NKX"].misprints[desk.session("NKX", 1)] = 0.0
        desk.feeds["NKX"].pay_dividend(desk.today)
        desk.end_day(Evening(restate=True))
        desk.repair()
