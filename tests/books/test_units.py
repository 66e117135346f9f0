"""Units and sizes that a second witness bears out, or that are refused."""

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
