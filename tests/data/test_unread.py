"""What could change a holding's size, sign, currency or count is understood, or is not ok."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from tests.data.test_statements import ending_at

# Whole files read best on one line.
# ruff: noqa: E501
pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
LEVELS = {"AAA": 12.0, "BBB": 250.0, "CCC": 3000.0, "ES": 2500.0, "SPY": 250.0, "Y10": 2.5}
PRICES = ending_at(LEVELS | {"USDJPY": 100.0, "EURUSD": 1.25})
HEAD = "Symbol,Quantity,Price,Market Value\n"
A, B, C = "AAA,5000,12,60000\n", "BBB,2000,250,500000\n", "CCC,300,3000,900000\n"
TRUE = {"AAA": 60_000, "BBB": 500_000, "CCC": 900_000}
ABROAD = {"AAA": 60_000, "BBB": 625_000, "CCC": 9_000}
TYPED = "Symbol,Type,Quantity,Price,Market Value\nBBB,Stock,2000,250,500000\n"
FUTURE = {"ESH9": {"series": "ES", "kind": "future", "multiplier": 50}}
BOND = {"T28": {"series": "Y10", "kind": "bond", "duration": 8}}
IGNORED = {"ESH9": {"kind": "ignore"}}


@pytest.fixture
def read(write):
    def read(text, instruments=None, **settings):
        book = ge.Book(write(text), PRICES, instruments, "USD", **settings)
        amounts = book.positions().set_index("name")["amount"].round(2).to_dict()
        return amounts, book.forecast("ewma", 0.99, 250)["status"][0]

    return read


def with_column(heading, *cells):
    rows = zip((HEAD, A, B, C), (heading, *cells), strict=True)
    return "".join(f"{row.strip()},{cell}\n" for row, cell in rows)


def by_currency(*titles):
    return HEAD + "".join(f"{x},,,\n{row}" for x, row in zip(titles, (A, B, C), strict=True))


# fmt: off
UNDERSTOOD = {
    "codes as titles": (by_currency("USD", "EUR", "JPY"), None, ABROAD),
    "names as titles": (by_currency("US Dollar", "Euro", "Japanese Yen"), None, ABROAD),
    "a table for each": (f"Currency: USD\n{HEAD}{A}Equities - EUR\n{HEAD}{B}Holdings in JPY\n{HEAD}{C}", None, ABROAD),
    "names in a column": (with_column("Currency", "US Dollar", "Euro", "Japanischer Yen"), None, ABROAD),
    "codes under FX": (with_column("FX", "USD", "EUR", "JPY"), None, ABROAD),
    "the file's title": ("Valuation in EUR\nTicker,Value\nAAA,800\nCCC,400\n", {"AAA": {"currency": "USD"}, "CCC": {"currency": "JPY"}}, {"AAA": 1000, "CCC": 500}),
    "a footer's unit": ("Ticker,Value\nAAA,60\nAll amounts in thousands of USD\n", None, {"AAA": 60_000}),
    "net assets": (HEAD + A + B + C + "Net assets,,,1460000\n", None, TRUE),
    "plain titles": (f"{HEAD}Common stocks,,,\n{A}{B}Funds,,,\n{C}", None, TRUE),
    "any titles, with a total": (f"{HEAD}Kern,,,\n{A}{B}Satelliten,,,\n{C}Total,,,1460000\n", None, TRUE),
    "two entries, beside a short": (with_column("Quelle", "X", "Y", "X").replace("5000,12,", "-5000,12,-"), None, TRUE | {"AAA": -60_000}),
    "a bond, by the weights": ("Symbol,Nominal,Price,Weight %\nBBB,2000,250,33.78\nT28,1000000,98,66.22\n", BOND, {"BBB": 500_000, "T28": 980_000}),
    "a future on a proxy": ("Symbol,Type,Quantity,Price,Multiplier,Notional\nESH9,Future,-2,2500,50,-250000\n", {"ESH9": "SPY"}, {"ESH9": -250_000}),
    "a short future's gain": (TYPED + "ESH9,Future,-2,2500,1250\n", FUTURE, {"BBB": 500_000, "ESH9": -250_000}),
    "a long future's loss": (TYPED + "ESH9,Future,2,2500,-1250\n", FUTURE, {"BBB": 500_000, "ESH9": 250_000}),
    "a gain like a notional": (TYPED + "ESH9,Future,2,2500,11700\n", FUTURE, {"BBB": 500_000, "ESH9": 250_000}),
    "a future that only the instruments type": (HEAD + B + "ESH9,-2,2500,-1250\n", FUTURE, {"BBB": 500_000, "ESH9": -250_000}),
}
DOUBTED = {
    "a title's currency, and another's prices": ("Valuation currency: EUR\n" + HEAD + "BBB,2000,200,400000\n", None),
    "a title's currency, and another in a column": ("Valuation in EUR\nTicker,Currency,Value\nAAA,USD,800\n", None),
    "a currency amid a title": (f"{HEAD}Stocks,,,\n{A}JPY denominated,,,\n{C}Total,,,960000\n", None),
    "currencies that were not read": ("Whg,Symbol,Value\nUSD,AAA,60000\nJPY,CCC,900000\n", None),
    "a bond with no value": ("Symbol,Quantity,Price\nBBB,2000,250\nT28,1000000,98\n", BOND),
    "weights that disagree": ("Symbol,Quantity,Price,Weight\nBBB,2000,250,98\nCCC,300,3000,2\n", None),
    "a bond with no duration": (TYPED + "T28,Bond,1000000,98,980000\n", {"T28": "Y10"}),
    "a dv01 per 100": ("Symbol,Market Value,DV01\nT28,980000,0.08\n", {"T28": "Y10"}),
    "a value of nil": (HEAD + B + "ESH9,-2,2500,0\n", {"ESH9": "ES"}),
    "a gain as the value": (HEAD + B + "ESH9,-2,2500,-1250\n", {"ESH9": "ES"}),
    "units or contracts": (TYPED + "ESH9,Future,-100,2500,-250000\n", FUTURE),
    "a multiplier for which price": (TYPED + "ESH9,Future,-2,2500,-1250\n", {"ESH9": FUTURE["ESH9"] | {"series": "SPY"}}),
    "sold short": (f"{HEAD}Stocks,,,\n{A}Securities Sold Short,,,\n{B}Total,,,560000\n", None),
    "an unknown title": (f"{HEAD}Aktien,,,\n{A}Leerverkäufe,,,\n{B}", None),
    "an unknown subtotal": (f"{HEAD}{A}Total Aktien,,,60000\n{B}Total Leerverkäufe,,,500000\n", None),
    "two unknown types": (with_column("Type", "Eigen", "Leer", "Eigen"), None),
    "a group of shorts": (with_column("Strategy", "Core", "Short book", "Value"), None),
    "unknown words by a currency": ("Tutarlar bin USD\nTicker,Value\nAAA,60\n", None),
    "a holding in two tables": (f"{HEAD}{A}{B}{C}{HEAD}BBB,100,250,25000\n", None),
    "a title after a currency's": (f"{HEAD}Equities - JPY,,,\n{C}US equities,,,\n{A}", None),
    "a stand-in's price": ("Symbol,Quantity,Avg Cost,Cost Basis\nVOO,100,220,22000\n", {"VOO": "ES"}),
    "net assets that differ": (HEAD + A + B + "Net assets,,,440000\n", None),
    "a gain near the product": (HEAD + B + "T28,-10,124,-1500\n", BOND),
    "a flag": (with_column("Short", "N", "Y", "N"), None),
    "a type of account": (with_column("Account Type", "Margin", "Short", "Cash"), None),
    "two unknown entries": (with_column("売買", "買建", "売建", "買建"), None),
    "an unknown unit": ("Ticker,Valor (US$ mil)\nAAA,60\n", None),
    "a unit amid a footer": ("Ticker,Value\nAAA,60\nBeträge gerundet auf Tsd.\n", None),
    "consolidated": ("Account," + HEAD + "".join(f"{x},{row}" for x, row in zip("12CC", (A, B, A, B), strict=True)), None),
    "top holdings": (f"Top holdings\n{HEAD}{C}All holdings\n{HEAD}{A}{B}{C}", None),
    "on loan": (f"{HEAD}{A}{B}Of which on loan\n{HEAD}BBB,100,250,25000\n", None),
    "pence, by the cost": ("Stock,Quantity,Average price (p),Book cost\nBBB,5000,200,10000\n", None),
    "pence, by a price": ("Stock,Quantity,Price,Book cost\nBBB,5000,250,10000\n", None),
    "two quantities": ("Symbol,Settled Quantity,Traded Quantity,Price\nAAA,500,1000,12\n", None),
}
# fmt: on


@pytest.mark.parametrize("case", UNDERSTOOD)
def test_what_is_understood(case, read):
    text, instruments, expected = UNDERSTOOD[case]
    assert read(text, instruments) == (expected, "ok")


@pytest.mark.parametrize("case", DOUBTED)
def test_what_is_not_is_doubted(case, read):
    assert read(*DOUBTED[case])[1] == "doubtful_book"


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Marktwert (TUSD)", 1e3),
        ("Value (USDk)", 1e3),
        ("Value (EURm)", 1.25e6),
        ("Valeur (K$)", 1e3),
        ("Valor (miles de USD)", 1e3),
        ("評価額(千円)", 10),
        ("市值(万美元)", 1e4),
    ],
)
def test_a_unit_in_a_heading(heading, unit, read):
    assert read(f"Ticker,{heading}\nAAA,60\n") == ({"AAA": 60 * unit}, "ok")


@pytest.mark.parametrize(
    ("case", "layout", "expected"),
    [
        ("an unknown title", {"section": "all"}, {"AAA": 60_000, "BBB": 500_000}),
        ("top holdings", {"section": "All holdings"}, TRUE),
        ("consolidated", {"skip": ["C"]}, {"AAA": 60_000, "BBB": 500_000}),
        ("an unknown unit", {"unit": 1000}, {"AAA": 60_000}),
        ("a flag", {"columns": {"series": "Symbol", "amount": "Market Value"}}, TRUE),
        ("two quantities", {"columns": {"series": 1, "quantity": 3}}, {"AAA": 12_000}),
    ],
)
def test_a_layout_settles_it(case, layout, expected, read):
    assert read(*DOUBTED[case], layout=layout) == (expected, "ok")


@pytest.mark.parametrize(
    "text", [TYPED + "ESH9,Future,-2,2500,-1250\n", HEAD + B + "ESH9,-2,2500,-1250\n"]
)
def test_an_ignored_gain_is_no_exposure(text, read):
    assert read(text, IGNORED)[1] == "incomplete_book"


@pytest.mark.parametrize(
    ("name", "power"), [("EURUSD BGN Curncy", 1), ("USD per EUR", 1), ("EUR per USD", -1)]
)
def test_a_rate_may_be_named_in_words(name, power):
    prices = PRICES[["AAA"]].assign(**{name: PRICES["EURUSD"] ** power})
    held = pd.DataFrame({"series": ["AAA"], "amount": [800], "currency": ["EUR"]})
    assert ge.Book(held, prices, currency="USD").positions()["amount"][0] == pytest.approx(1000)


@pytest.mark.parametrize(("step", "is_filled"), [(5, True), (5, False), (21, False)])
def test_a_weekly_or_monthly_price_in_a_daily_book_is_stale(step, is_filled):
    seldom = PRICES["BBB"][::-step][::-1]
    if is_filled:
        seldom = seldom.reindex(PRICES.index).ffill().dropna()
    book = ge.Book({"AAA": 1e6, "BBB": 1e6}, {"AAA": PRICES["AAA"], "BBB": seldom})
    assert np.all(book.forecast("ewma", 0.99, 250)["status"] == "stale_price")
