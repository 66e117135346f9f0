"""Files that are mostly words are split where their headings are."""

import pytest

from garchevt.data.sources.events import read_events
from garchevt.data.sources.instruments import read_instruments
from garchevt.data.sources.scenarios import read_scenarios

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
