"""What the prices, the instruments or a row's own figures say against a reading is heard."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.hints import Hints
from garchevt.data.sources.positions import guess_layout
from garchevt.market.currencies import pair_of
from tests.data.test_statements import ending_at

# Whole files read best on one line.
# ruff: noqa: E501
pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
LEVELS = {"AAA": 10.0, "BBB": 2000.0, "ES": 2500.0, "Y10": 2.5, "ETF": 5.0}
PRICES = ending_at(LEVELS | {"USDJPY": 125.0, "EURUSD": 1.25, "GBPUSD": 1.5})
HEAD = "Symbol,Type,Ccy,Quantity,Price,Market Value (USD)\nAAA,Stock,USD,5000,10,50000\n"
DOUBTFUL = "doubtful_book"


def outcome(book):
    amounts = book.positions().set_index("name")["amount"].round(2).to_dict()
    return amounts, book.forecast("ewma", 0.99, 250)["status"][0]


@pytest.fixture
def read(write):
    return lambda text, instruments=None, **settings: outcome(
        ge.Book(write(text), PRICES, instruments, "USD", **settings)
    )


@pytest.fixture
def quoted(write, tmp_path):
    def quoted(positions, columns, currency="USD"):
        (folder := tmp_path / "prices").mkdir(exist_ok=True)
        pd.DataFrame(columns).rename_axis("Date").to_csv(folder / "BBB.csv")
        PRICES.drop(columns=["AAA", "BBB"]).rename_axis("Date").to_csv(folder / "rest.csv")
        PRICES[["AAA"]].assign(Currency="USD").rename_axis("Date").to_csv(folder / "AAA.csv")
        return outcome(ge.Book(write(positions), folder, currency=currency))

    return quoted


@pytest.mark.parametrize(
    ("positions", "code", "amount", "status"),
    [
        ("Ticker,Quantity\nBBB,100\n", "JPY", 1600, "ok"),
        ("Ticker,Quantity\nBBB,100\n", "GBp", 3000, "ok"),
        ("Ticker,Quantity,Currency\nBBB,100,GBP\n", "GBp", 3000, "ok"),
        ("Ticker,Quantity,Currency\nBBB,100,GBp\n", "GBp", 3000, "ok"),
        ("Ticker,Quantity,Currency\nBBB,100,GBp\n", "GBP", 3000, DOUBTFUL),
        ("Ticker,Quantity,Currency\nBBB,100,USD\n", "JPY", 200_000, DOUBTFUL),
        ("Ticker,Quantity,Market Value\nBBB,100,200000\n", "JPY", 1600, "ok"),
        ("series,amount\nBBB,5000\n", "JPY", 5000, DOUBTFUL),
        ("series,amount\nBBB,5000\n", "USD", 5000, "ok"),
    ],
)
def test_the_currency_of_the_prices(positions, code, amount, status, quoted):
    assert quoted(positions, {"Close": PRICES["BBB"], "Currency": code}) == (
        {"BBB": amount},
        status,
    )


def test_the_currency_in_the_heading_of_the_prices(quoted):
    assert quoted("Ticker,Quantity\nBBB,100\n", {"Close (GBp)": PRICES["BBB"]})[0] == {"BBB": 3000}


def test_prices_in_two_currencies_are_not_added(quoted):
    with pytest.raises(ge.DataError, match="several currencies: JPY, USD"):
        quoted("Ticker,Quantity\nAAA,1\nBBB,1\n", {"Close": PRICES["BBB"], "Ccy": "JPY"}, None)


def test_a_series_headed_nav_is_no_yield(write):
    prices = write(PRICES["ETF"].rename("NAV").rename_axis("Date").to_csv(), "ETF.csv")
    books = (write("series,amount,kind,duration\nETF,1000,bond,8\n"), {"ETF": 1000})
    as_bond, as_price = (ge.Book(x, prices).forecast("ewma", 0.99, 250)["var"][0] for x in books)
    assert as_bond == as_price


def future(series, multiplier, **more):
    return {"FUT": {"series": series, "kind": "future", "multiplier": multiplier} | more}


@pytest.mark.parametrize(
    ("text", "instruments"),
    [
        (HEAD + "FUT,Future,EUR,-250,2500,-781250\n", future("ES", 50)),
        (HEAD + "FUT,Future,USD,-250,,-625000\n", future("ES", 50)),
        (HEAD + "EUR 21/06,Currency,EUR,-3000000,1,3500\n", None),
        (HEAD + "EUR 21/06,Cash,EUR,3000000,1,3500\n", None),
        (HEAD + "EUR forward,Cash,EUR,,,3500\n", None),
        (HEAD + "FWD,FX Forward,EUR,3000000,0.001167,3500\n", {"FWD": {"kind": "cash"}}),
        ("Ticker,Asset Class,Market Value,Duration\nETF,Bond,1000000,8\n", None),
    ],
)
def test_a_size_that_nothing_bears_out_is_doubted(text, instruments, read):
    assert read(text, instruments)[1] in (DOUBTFUL, "incomplete_book")


def test_a_gain_is_not_a_notional_by_chance(read):
    amounts, status = read(HEAD + "FUT,Future,USD,2,2500,15000\n", future("ES", 50))
    assert (amounts["FUT"], status) == (250_000, "ok")


@pytest.mark.parametrize(
    ("row", "instruments", "message"),
    [
        ("FUT,Future,USD,-20,0.008,1200\n", future("USDJPY", 12_500_000), "inverse"),
        ("FUT,Future,USD,-20,0.8,1200\n", future("USDJPY", 125_000), "inverse"),
        ('Overdraft,Cash,USD,,,"1,825,400.45 DR"\n', None, "is not money"),
        ('Bank overdraft,,,,,"1,825,400.45 DR"\n', None, "is not money"),
        ("FUT,Future,USD,-50,130,1200\n", future("Y10", 100_000, kind="bond", duration=8), "unit_dv01"),
    ],
)  # fmt: skip
def test_a_refusal_gives_its_reason(row, instruments, message, read):
    with pytest.raises(ge.DataError, match=message):
        read(HEAD + row, instruments)


def test_a_forwards_legs_may_be_held_as_cash(read):
    legs = "Sell,FX Forward,EUR,-800000,1,-1000000\nBuy,FX Forward,USD,1010000,1,1010000\n"
    expected = {"AAA": 50_000, "Sell": -1_000_000, "Buy": 1_010_000}
    assert read(HEAD + legs, {x: {"kind": "cash"} for x in ("Sell", "Buy")}) == (expected, "ok")


@pytest.mark.parametrize("kind", ["bond", "future"])
def test_a_bond_future_is_sized_by_its_price_and_duration(kind, read):
    text, instruments = (
        HEAD + "FUT,Future,USD,-50,130,1200\n",
        future("Y10", 1000, kind=kind, duration=8),
    )
    # A dv01 counts as so much of a bond of ten years.
    assert read(text, instruments) == ({"AAA": 50_000, "FUT": -50 * 130 * 1000 * 0.8}, "ok")


def test_a_layout_does_not_drop_the_shorts(read):
    layout = {"columns": {"series": "Ticker", "quantity": "Long Qty"}}
    with pytest.raises(ge.DataError, match="short positions in Short Qty"):
        read("Ticker,Long Qty,Short Qty\nAAA,100,0\nBBB,0,20\n", layout=layout)


def test_a_guessed_layout_settles_nothing_until_it_is_checked(read, write):
    text = "Ticker,Market Value 31/03/2023,Market Value 19/04/2023\nAAA,800,1100\nBBB,700,900\n"
    with pytest.raises(ge.DataError, match="market value could be"):
        read(text)
    guess = guess_layout(write(text), Hints()).as_text()
    assert read(text, layout=write(guess, "a.toml"))[1] == DOUBTFUL
    checked = write(guess.replace("31/03", "19/04"), "a.toml")
    assert read(text, layout=checked) == ({"AAA": 1100, "BBB": 900}, "ok")


@pytest.mark.parametrize(
    "name", ["EUR Curncy", "EUR_USD Historical Data", "FX_IDC_EURUSD, 1D", "EXR.D.USD.EUR.SP00.A"]
)
def test_the_names_of_a_rate(name):
    assert pair_of(name) == ("EUR", "USD")


def test_the_rate_that_is_asked_for_is_the_one_that_is_lacking():
    held = pd.DataFrame({"series": ["AAA"], "amount": [800], "currency": ["JPY"]})
    with pytest.raises(ge.DataError, match="Add one named USDEUR"):
        ge.Book(held, PRICES[["AAA", "USDJPY"]], currency="EUR").positions()


@pytest.mark.parametrize("headings", ["NAV,Units,Unit Price", "NAV,,NAV per share"])
def test_a_funds_total_is_not_its_price(headings, prices, write, assert_read):
    units = (1e5 * np.exp(np.random.default_rng(2).normal(0, 0.01, len(prices)).cumsum())).round()
    table = pd.DataFrame(
        dict(zip(headings.split(","), (prices * units, units, prices), strict=True))
    )
    text = table.drop(columns="", errors="ignore").round(2).rename_axis("Date").to_csv()
    assert_read(ge.read_returns(write(text)))


@pytest.mark.parametrize("unit", [100, 0.01])
def test_dividends_in_another_unit_than_the_close(unit, prices, write):
    paid, close = prices * 0, prices.copy()
    paid.iloc[200], close.iloc[200:] = 0.2 * prices.iloc[200] * unit, 0.8 * prices.iloc[200:]
    text = pd.DataFrame({"Close": close, "Dividends": paid}).rename_axis("Date").to_csv()
    np.testing.assert_allclose(ge.read_returns(write(text)), np.diff(np.log(prices)), atol=1e-9)
