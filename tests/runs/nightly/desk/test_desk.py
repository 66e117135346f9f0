"""A simulated desk plays nights of mishaps, and a ledger says what its record should hold.

Set GARCHEVT_DESK_NIGHTS to play at least that many nights, on further seeds.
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
from tests.runs.nightly.desk.ledger import INSTRUMENTS
from tests.runs.nightly.desk.vendor import EXCHANGES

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
)
EVENINGS = st.one_of(RUNS, LATER)
COUNTS = Counter()


def has_book(machine):
    return machine.desk.files != "no positions"


class Nights(RuleBasedStateMachine):
    """Each rule is something that happens in a day, and then that day's evening."""

    desk = None

    @initialize(
        files=st.sampled_from(["undated", "today's", "all dates", "no positions"]),
        first_night=st.sampled_from(FIRST_NIGHTS),
    )
    def open_desk(self, files, first_night):
        self.desk = Desk(files, pd.Timestamp(first_night), COUNTS)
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
        self.desk.feeds["EURUSD"].inverted = self.desk.today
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
        max_examples=16,
        stateful_step_count=25,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        phases=[Phase.generate],  # Shrinking takes minutes, and a desk's diary is short.
    )
    run_state_machine_as_test(Nights, settings=limits)
    while COUNTS["nights"] < int(os.environ.get("GARCHEVT_DESK_NIGHTS", 0)):
        reseeded = seed(COUNTS["nights"])(type("Nights", (Nights,), {}))
        run_state_machine_as_test(reseeded, settings=limits)
        print(COUNTS["nights"], "nights", flush=True)
    print(dict(COUNTS))
    for seen in ("clean", "interrupted", "repairs", "breach", "stale", "revised", "data"):
        assert COUNTS[seen], f"No night was {seen}"
