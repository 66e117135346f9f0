"""A trade changes what is at risk, and not what the fund is worth."""

import pandas as pd
import pytest

import garchevt as ge

ASKED = ("ewma", 0.99, 300)
CASH = {"Cash": {"kind": "cash"}}


def nav(book):
    row = book.forecast(*ASKED).iloc[0]
    return row["var"] / row["var_of_nav"]


@pytest.mark.parametrize(
    "trades",
    [
        {"NDX": 3e6},
        {"SPX": -4e6},
        {"NDX": 3e6, "Cash": -3e6},
        pd.DataFrame({"series": ["NDX"], "quantity": [1e4], "currency": ["EUR"]}),
        pd.DataFrame({"series": ["OIL"], "quantity": [50], "kind": "future", "multiplier": 1000}),
    ],
)
def test_a_trade_is_paid_for_in_cash(trades, market):
    book = ge.Book({"SPX": 1e7, "Cash": 1e6}, market, CASH, "USD", nav="total")
    assert nav(book.after(trades)) == pytest.approx(1.1e7)
    assert nav(book.after(trades).after({"OIL": 1e6})) == pytest.approx(1.1e7)


def test_a_cash_leg_of_its_own_stands(market):
    book = ge.Book({"SPX": 1e7, "Cash": 1e6}, market, CASH, nav="total")
    assert nav(book.after({"NDX": 3e6, "Cash": 5e5})) == pytest.approx(1.45e7)


def test_what_if_gives_both_limits_on_the_same_nav(market):
    limits = {"nav": "total", "limit": "5%", "benchmark": "SPX", "relative_limit": 2}
    book = ge.Book({"SPX": 1e7}, market, **limits)
    row = ge.forecast(book, *ASKED, trades={"NDX": 3e6}).iloc[0]
    growth = row["var_after"] / row["var_before"]
    assert row["limit_used_after"] == pytest.approx(growth * row["limit_used_before"])
    assert row["relative_limit_used_after"] == pytest.approx(growth / 2)


def test_the_command_shows_the_relative_limit(cli, market, tmp_path):
    market.to_csv(tmp_path / "prices.csv")
    for name, row in (("book", "SPX,1e7"), ("trades", "NDX,3e6")):
        (tmp_path / f"{name}.csv").write_text(f"series,amount\n{row}\n")
    files = ("--positions", tmp_path / "book.csv", "--trades", tmp_path / "trades.csv")
    limits = ("--nav", "total", "--benchmark", "SPX", "--relative-limit", 2, "--window", 300)
    assert "Relative limit" in cli("forecast", tmp_path / "prices.csv", *files, *limits)[1]
