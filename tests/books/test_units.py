"""Units and sizes that a second witness bears out, or that are refused."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")


def forecast(positions, prices, instruments=None, **settings):
    book = ge.Book(pd.DataFrame(positions), prices, instruments, **settings)
    return book.forecast("ewma", 0.99, 500).iloc[0]


@pytest.mark.parametrize(
    ("code", "whole", "parts"),
    [
        *(("ILs", "ILS", 100), ("ILA", "ILS", 100), ("ZAr", "ZAR", 100), ("ZAc", "ZAR", 100)),
        *(("USd", "USD", 100), ("USX", "USD", 100), ("EUr", "EUR", 100), ("GBx", "GBP", 100)),
        *(("KWd", "KWD", 1000), ("KWf", "KWD", 1000), ("OMr", "OMR", 1000), ("usd", "USD", 1)),
    ],
)
def test_a_minor_unit_is_a_part_of_its_currency(code, whole, parts, market):
    held, prices = {"series": "SPX", "quantity": 1000}, market[["SPX"]]
    expected = forecast([held], prices)["var"] / parts
    priced = {"Symbol": "SPX", "Qty": 1000, "Price": 50.0, "Currency": code}
    for row in (
        forecast([held | {"currency": code}], prices, currency=whole),
        forecast([held], prices, {"SPX": {"currency": code}}, currency=whole),
    ):
        assert row["var"] == pytest.approx(expected)
    for broker in (priced, {"Symbol": "SPX", "Qty": 1000, f"Price ({code})": 50.0}):
        book = ge.Book(pd.DataFrame([broker]), prices, currency=whole)
        assert book.positions()["amount"][0] == pytest.approx(50_000 / parts)


@pytest.mark.parametrize("code", ["JPy", "XYZ", "Dollars"])
def test_an_unknown_code_is_refused(code, market):
    with pytest.raises(ge.DataError, match=code):
        forecast([{"series": "SPX", "amount": 1e6, "currency": code}], market)


YEN = [{"series": "SPX", "amount": 1e6}, {"series": "NDX", "amount": 1.5e8, "currency": "JPY"}]


@pytest.fixture
def rates(world):
    """The stocks' prices, the yen for a dollar, and the dollars for a euro."""
    return world[["SPX", "NDX"]], world["USDJPY=X"], world["EURUSD"]


def test_a_rate_goes_by_any_of_its_names(rates):
    stocks, yen, euro = rates
    expected = forecast(YEN, stocks.assign(USDJPY=yen), currency="USD")["var"]
    for named in (
        {"DEXJPUS": yen},
        {"JPY=": yen},
        {"JPYUSD": 1 / yen},
        {"USD": euro, "JPY": euro * yen},
        {"DEXUSEU": euro, "EURJPY": euro * yen},
        {"EUR=": euro, "EURJPY": euro * yen},
    ):
        assert forecast(YEN, stocks.assign(**named), currency="USD")["var"] == pytest.approx(
            expected
        )


def test_a_rate_of_the_wrong_size_is_refused(rates):
    stocks, yen, euro = rates
    for named in ({"USDJPY": 1 / yen}, {"JPYUSD": yen}, {"EURUSD": euro, "EURJPY": 1 / euro / yen}):
        with pytest.raises(ge.DataError, match="runs the other way"):
            forecast(YEN, stocks.assign(**named), currency="USD")
    with pytest.raises(ge.DataError, match="price of 100"):
        forecast(YEN, stocks.assign(JPYUSD=100 / yen), currency="USD")
    with pytest.raises(ge.DataError, match="runs the other way"):
        forecast(YEN, stocks.assign(yen=yen), {"NDX": {"fx": "yen"}}, currency="USD")
    assert (
        forecast(YEN, stocks.assign(yen=yen), {"NDX": {"fx": "1/yen"}}, currency="USD")["var"] < 2e5
    )


def test_a_blank_currency_is_not_taken_from_another_row(rates):
    with pytest.raises(ge.DataError, match="others name no currency"):
        forecast(YEN, rates[0].assign(USDJPY=rates[1]))


def bond(**size):
    return [{"series": "US10Y", **size}]


def test_a_dv01_in_the_instruments_keeps_the_quantity_and_its_sign(world):
    def var(positions, instruments=None):
        book = ge.Book(pd.DataFrame(positions), world, instruments)
        return book.forecast("hs", 0.99, 500)["var"][0]

    short = var(bond(dv01=-850))
    assert short != var(bond(dv01=850))
    assert var(bond(quantity=-10), {"US10Y": {"unit_dv01": 85}}) == short
    assert var(bond(quantity=-1), {"US10Y": {"dv01": 850}}) == short
    assert var(bond(dv01=-1), {"US10Y": {"dv01": 850}}) == short
    assert var(bond(amount=-1e6, quantity=-1e6), {"US10Y": {"dv01": 850}}) == pytest.approx(short)
    for size in ({"quantity": -10}, {"quantity": -10, "amount": -1e6}):
        with pytest.raises(ge.DataError, match="one unit or of all 10"):
            var(bond(**size), {"US10Y": {"dv01": 85}})


def test_a_yield_in_basis_points_is_refused(world):
    with pytest.raises(ge.DataError, match="basis points"):
        forecast([{"series": "DE10Y", "amount": 1e6, "duration": 8}], 100 * world[["DE10Y"]])


def test_a_bond_funds_price_is_no_yield(world):
    prices = (39.52 * np.exp(0.04 * (world["US10Y"].iloc[-1] - world["US10Y"]))).to_frame("ETF")
    held = {"series": "ETF", "amount": 395_200}
    proved = forecast([held | {"quantity": 10_000, "duration": 3.5}], prices)
    assert (proved["var"], proved["status"]) == (forecast([held], prices)["var"], "ok")
    assert forecast([held | {"duration": 3.5}], prices)["status"] == "doubtful_book"
    assert (
        forecast([held | {"duration": 3.5}], prices, {"ETF": {"max_yield": 60}})["status"] == "ok"
    )
    told = forecast([held | {"duration": 3.5}], prices, {"ETF": {"kind": "security"}})
    assert told["var"] == proved["var"]


def test_a_var_far_beyond_what_is_held_is_never_ok(world):
    assert forecast(bond(amount=1e6, duration=800), world)["status"] == "implausible"
    assert forecast([{"series": "SPX", "amount": 1e9}], world, nav=1e6)["status"] == "implausible"
    assert forecast([{"series": "SPX", "amount": 1e7}], world, nav=1e6)["status"] == "ok"


def test_an_instrument_that_matches_nothing_is_named(market):
    prices, future = market.assign(ES=market["SPX"]), {"kind": "future", "multiplier": 50}
    held = [{"series": "ES", "quantity": 10}]
    for instruments in ({"ES Mar19": future}, {"E-mini": future | {"series": "ES"}}):
        assert forecast(held, prices, instruments)["status"] == "doubtful_book"
        assert forecast(held, prices, instruments | {"ES": future})["status"] == "ok"
    book = ge.Book({"SPX": 1e6}, prices, {"E-mini": future | {"series": "SPX"}})
    assert book.forecast("ewma", window=500)["status"][0] == "ok"
    assert "not used: E-mini" in book.positions().attrs["source"]


STOCK = {"Symbol": "SPX", "Type": "Equity", "Quantity": 1e6, "Market Value": 5e7}
PUTS = {"Symbol": "X", "Type": "Option", "Quantity": -240, "Market Value": -1.5e5}
FORWARD = {"Symbol": "X", "Type": "FX Forward", "Quantity": -5e7, "Market Value": 0}


@pytest.mark.parametrize(
    ("row", "said", "status"),
    [
        (PUTS, {}, "incomplete_book"),
        (PUTS | {"Strike": 2400}, {}, "incomplete_book"),
        (PUTS | {"Strike": 10}, {}, "ok"),
        (PUTS, {"exposure": 2e5}, "ok"),
        (FORWARD, {}, "incomplete_book"),
        (FORWARD | {"Market Value": 100}, {"kind": "cash"}, "incomplete_book"),
        (FORWARD | {"Quantity": 1e4, "Market Value": 100}, {}, "ok"),
        (FORWARD | {"Type": "Swap", "Quantity": 1, "Market Value": 100}, {}, "incomplete_book"),
        (STOCK | {"Symbol": "X", "Market Value": 1.5e5}, {}, "ok"),
    ],
)
def test_what_is_ignored_is_judged_by_its_exposure(row, said, status, market):
    instruments = {"X": {"kind": "ignore"} | said, "SPX": {"series": "NDX"}}
    assert forecast([STOCK, row], market, instruments)["status"] == status


def test_a_name_can_show_that_an_ignored_value_is_no_exposure(market):
    held = [
        {"series": "SPX", "amount": 5e7},
        {"series": "EUR forward", "amount": 100, "kind": "ignore"},
    ]
    assert forecast(held, market)["status"] == "incomplete_book"


def test_two_cash_legs_stand_for_a_forward(market):
    bund = {"series": "NDX", "amount": 1e6, "currency": "EUR"}
    legs = [
        {"series": "EUR leg", "amount": -1e6, "currency": "EUR", "kind": "cash"},
        {"series": "USD leg", "amount": 1.2e6, "currency": "USD", "kind": "cash"},
    ]
    local = forecast([bund], market, currency="EUR")["var"] * market["EURUSD"].iloc[-1]
    assert forecast([bund, *legs], market, currency="USD")["var"] == pytest.approx(local, rel=0.01)
