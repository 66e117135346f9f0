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


def var(book):
    return book.forecast(*ASKED)["var"][0]


@pytest.mark.parametrize("contracts", [-200, -100, 10])
def test_a_trade_in_a_bond_future_adds_to_the_holding(world, rows, contracts):
    instruments = rows({"name": "TY", "series": "US10Y", "kind": "bond", "unit_dv01": 80})

    def book(count):
        held = rows({"series": "SPX", "quantity": 1e4}, {"series": "TY", "quantity": count})
        return ge.Book(held[held["quantity"] != 0], world, instruments)

    traded = book(200).after(rows({"series": "TY", "quantity": contracts}))
    assert var(traded) == pytest.approx(var(book(200 + contracts)))


@pytest.mark.parametrize("stated", [False, True])
def test_shares_are_traded_by_their_number_whatever_the_price(market, rows, stated):
    close = market["SPX"].iloc[-1]
    held = rows({"series": "SPX", "quantity": 1e4} | ({"price": close} if stated else {}))
    sale = rows({"series": "SPX", "quantity": -9e3, "price": 1.06 * close})
    book = ge.Book(held, market)
    assert var(book.after(sale)) == pytest.approx(var(book) / 10)


@pytest.mark.parametrize("is_forward", [False, True])
def test_foreign_cash_and_a_forward_are_no_payment(market, rows, is_forward):
    euros = {"series": "Euro", "amount": -1e6, "currency": "EUR", "kind": "cash"}
    dollars = euros | {
        "series": "Leg",
        "amount": 1e6 * market["EURUSD"].iloc[-1],
        "currency": "USD",
    }
    sale = {"series": "SPX", "amount": -4e6, "currency": "USD", "kind": "security"}
    book = ge.Book({"SPX": 1e7}, market, currency="USD", nav="total")
    assert nav(book.after(rows(euros, sale, *[dollars] * is_forward))) == pytest.approx(1e7)


@pytest.fixture(scope="module")
def fund(world, rows):
    instruments = {
        "Nasdaq": {"series": "NDX", "currency": "EUR"},
        "Treasury": {"series": "US10Y", "kind": "bond", "duration": 8},
        "Oil future": {"series": "OIL", "kind": "future", "multiplier": 1000},
    }
    held = rows(
        {"series": "Nasdaq", "amount": 1e7},
        {"series": "Treasury", "amount": 1e7},
        {"series": "Oil future", "quantity": 10},
    )
    return ge.Book(held, world, instruments, "USD", nav="total")


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        ({"series": "NDX", "amount": 1e6}, "Name Nasdaq"),
        ({"series": "US10Y", "amount": 1e6}, "Name Treasury"),
        ({"series": "OIL", "quantity": 5}, "Name Oil future"),
        ({"series": "Treasury", "quantity": 1e6, "price": 104.5}, "for 100 of its quantity"),
    ],
)
def test_a_trade_that_could_be_two_things_is_refused(fund, rows, trade, cause):
    with pytest.raises(ge.DataError, match=cause):
        var(fund.after(rows(trade)))


def test_a_foreign_holding_is_traded_in_the_books_currency(market, rows):
    book = ge.Book(rows({"series": "NDX", "amount": 1e6, "currency": "EUR"}), market, None, "USD")
    half = {"series": "NDX", "amount": -5e5 * market["EURUSD"].iloc[-1], "currency": "USD"}
    assert var(book.after(rows(half))) == pytest.approx(var(book) / 2)


def test_cash_legs_that_move_the_nav_are_warned_of(market):
    book = ge.Book({"SPX": 1e7, "Cash": 1e6}, market, CASH, nav="total")
    with pytest.warns(ge.GarchEvtWarning, match="from 11,000,000 to 13,000,000"):
        ge.forecast(book, *ASKED, trades={"NDX": 3e6, "Cash": -1e6})
