"""Files that are mostly words are split where their headings are."""

import pandas as pd
import pytest

from garchevt.data.sources.events import read_events
from garchevt.data.sources.instruments import read_instruments
from garchevt.data.sources.positions import read_positions
from garchevt.data.sources.scenarios import read_scenarios
from garchevt.errors import DataError

INSTRUMENTS = [
    ("name", "series", "kind", "multiplier", "duration"),
    ("US large caps", "SP500", "", "", ""),
    ("S&P 500 Mar 19", "SP500", "future", "50", ""),
    ("Treasury 2028", "US10Y", "bond", "", "8.4"),
    ("Bund 2028", "DE10Y", "bond", "", "9.3"),
]


@pytest.fixture(params=[",", ", ", "\t", ";", "|"])
def saved(request, tmp_path):
    def save(rows):
        path = tmp_path / "table.txt"
        path.write_text("".join(request.param.join(row) + "\n" for row in rows))
        return path

    return save


@pytest.mark.parametrize("order", [1, -1])
def test_names_with_spaces_and_empty_cells(saved, order):
    assert read_instruments(saved([row[::order] for row in INSTRUMENTS])).fields == {
        "us large caps": {"series": "SP500"},
        "s&p 500 mar 19": {"series": "SP500", "kind": "future", "multiplier": 50},
        "treasury 2028": {"series": "US10Y", "kind": "bond", "duration": 8.4},
        "bund 2028": {"series": "DE10Y", "kind": "bond", "duration": 9.3},
    }


def test_a_table_with_no_digits(saved):
    path = saved([("name", "series"), ("Apple Inc", "AAPL"), ("Nike", "NKE")])
    assert read_instruments(path).fields == {
        "apple inc": {"series": "AAPL"},
        "nike": {"series": "NKE"},
    }


def test_scenarios_with_spaces_and_empty_cells(saved):
    rows = [
        ("scenario", "series", "shock", "start", "end"),
        ("Crash and rates up", "Equities", "-20%", "", ""),
        ("Crash and rates up", "Rates", "+100bp", "", ""),
        ("Late 2018", "", "", "2018-10-01", "2018-12-24"),
    ]
    scenarios = read_scenarios(saved(rows))
    assert list(scenarios) == ["Crash and rates up", "Late 2018"]
    assert [x.target for x in scenarios["Crash and rates up"].shocks] == ["Equities", "Rates"]


def test_events_with_spaces_and_empty_cells(saved):
    rows = [
        ("series", "time", "kind", "date"),
        ("S&P 500", "", "rate decision", "1970-01-21"),
        ("S&P 500", "after the close", "rate decision", "1970-01-22"),
    ]
    assert read_events(saved(rows))[0] == [
        ("S&P 500", 20, "", "rate decision"),
        ("S&P 500", 21, "after", "rate decision"),
    ]


@pytest.mark.parametrize(
    ("shock", "size"),
    [
        ("+1,000bp", 10),
        ("1000bp", 10),
        ("-12.345%", -0.12345),
        ("-2,5%", -0.025),
        ("12,5bp", 0.125),
    ],
)
def test_a_shock_is_read_as_any_number_is(shock, size):
    assert read_scenarios({"x": {"A": shock}})["x"].shocks[0].size == pytest.approx(size)


@pytest.mark.parametrize("shock", ["+1.000bp", "-2,500%", "1,0,0%"])
def test_one_that_reads_two_ways_is_refused(shock):
    with pytest.raises(DataError, match="two ways"):
        read_scenarios({"x": {"A": shock}})


def test_a_name_may_begin_with_a_hash(saved):
    note = ("# written by hand", "", "")
    rows = [("scenario", "series", "shock"), note, ("#1 crash", "A", "-9%"), ("#worst", "A", "-1%")]
    assert list(read_scenarios(saved(rows))) == ["#1 crash", "#worst"]
    rows = [("series", "amount"), note[:2], ("A", "100"), ("#1 Fund", "200"), ("#B", "300")]
    (held,) = read_positions(saved(rows)).by_day.values()
    assert [position.series for position in held] == ["A", "#1 Fund", "#B"]


DATES = pd.date_range("2015", periods=12, freq="QS").strftime("%F")


def test_titles_are_no_kinds():
    titles = [f"Q{x % 4 + 1} {2015 + x // 4} Earnings Call" for x in range(12)]
    events, warnings = read_events(pd.DataFrame({"date": DATES, "event": titles}))
    assert events == read_events(pd.DataFrame({"date": DATES, "kind": "earnings call"}))[0]
    assert "titles" in warnings[0]
    with pytest.raises(DataError, match="only one of their kind"):
        read_events(pd.DataFrame({"date": DATES, "event": list("abcdefghijkl")}))
    kinds = [f"kind {x}" + "x" * x for x in range(40)] * 12
    with pytest.raises(DataError, match="40 kinds"):
        read_events(pd.DataFrame({"date": DATES.repeat(40), "kind": kinds}))


def test_whose_event_it_is():
    owners = ["AAA", "BB"] * 6
    for columns in (
        {"etf_ticker": "VOO", "holding_ticker": owners},
        {"name": [f"{x} Inc" for x in owners], "symbol": owners, "currency": "USD"},
    ):
        events, _ = read_events(pd.DataFrame(columns | {"date": DATES}))
        assert {event.series for event in events} == {"AAA", "BB"}
    with pytest.raises(DataError, match="whose each event is"):
        read_events(pd.DataFrame({"who": owners, "date": DATES}))


def test_a_time_by_the_clock_marks_both_days():
    events, warnings = read_events(pd.DataFrame({"date": DATES, "time": "9:00pm"}))
    assert {event.time for event in events} == {""}
    assert "by the clock" in warnings[0]


def test_a_no_break_space_does_not_split_a_scenario(write):
    path = write("scenario,series,shock\nBig\u00a0fall,A,-20%\nBig fall,B,-10%\n")
    assert [len(x.shocks) for x in read_scenarios(path).values()] == [2]
