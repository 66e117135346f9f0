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
