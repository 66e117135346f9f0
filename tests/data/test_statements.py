"""Real statements of holdings, with made-up prices that fit them."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.grid.any_grid import read_rows

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
DAYS = pd.bdate_range(end="2025-12-31", periods=1400)


def ending_at(levels):
    """Prices that have hardly drifted from some levels."""
    random = np.random.default_rng(0)
    wiggles = {x: 0.004 * random.standard_normal(len(DAYS)) for x in levels}
    return pd.DataFrame({x: levels[x] * np.exp(y - y[-1]) for x, y in wiggles.items()}, DAYS)


def listed(path, name, price):
    """Give each row's price by its name. Both are places, or the price is made from the row."""
    levels = {}
    for row in read_rows(path):
        cells = [x.replace(",", "").replace("$", "") for x in row]
        try:
            level = price(cells) if callable(price) else float(cells[price])
        except (ValueError, ZeroDivisionError):
            continue
        if row[name] and level > 0:
            levels[row[name].removesuffix("e0").removesuffix(".0")] = level
    return levels


def implied(value, quantity, unit):
    return lambda cells: unit * float(cells[value]) / float(cells[quantity])


EXSA = {"NESN": 116.0, "ASML": 558.2, "MC": 635.9, "AZN": 85.8, "SAN": 90.21, "SXOH2": 437.3}
EXSA |= {"BANCO SANTANDER SA": 2.99, "EURCHF": 1.04, "EURGBP": 0.837}
EVOLVE = {"US": "USD", "FP": "EUR", "GR": "EUR", "LN": "GBp", "SS": "SEK", "CN": "CAD"}
IN_CAD = {"USDCAD": 1.399, "EURCAD": 1.606, "GBPCAD": 1.869, "SEKCAD": 0.1424}
IN_USD = {"USDJPY": 110.0, "USDCHF": 0.97, "EURUSD": 1.14, "GBPUSD": 1.37, "USDCNY": 6.9}
# For each file: the places of its names and prices, the book's currency, and its other series.
STATEMENTS = {
    "sec_13f_thousands.tsv": (2, implied(3, 4, 1e3), None, {}),
    "uti_lakhs_in_title.xlsx": (6, implied(3, 2, 1e7), None, {}),
    "icici_subtotals_lakhs.xlsx": (1, implied(5, 4, 1e5), None, {}),
    "icici_nil_rows.xlsx": (1, implied(5, 4, 1e5), None, {}),
    "hdfc_section_titles.xlsx": (1, implied(6, 5, 1e5), None, {}),
    "ishares_ca_lookthrough.csv": (0, 9, "CAD", {}),
    "evolve_camo.csv": (0, 8, "CAD", IN_CAD),
    "ishares_de_exsa.csv": (0, 1, "EUR", EXSA),
    "ishares_au_sek_bond.csv": (0, 1, "AUD", {"ACGB": 4.0, "SEK": 4.5}),
    "morningstar_usd_as_jpy.csv": (3, 10, "USD", IN_USD),
    "ishares_lqd_isin_option.csv": (8, 10, "USD", {}),
    "spdr_eu_unassigned.xlsx": (0, 7, "USD", IN_USD | {"EMINI S&P MAR26": 6851.0}),
    "uti_strips_two_schemes.xlsx": (6, implied(3, 2, 1e7), None, {}),
    "bonds_accrued_two_days.csv": (1, 7, "USD", IN_USD),
    "bonds_accrued_whole.csv": (1, 7, "USD", IN_USD),
    "ibkr_flex_sections.csv": (7, 29, None, {}),
    "vaneck_other_cash.csv": (2, implied(4, 3, 1), None, {}),
}


def book_of(reference, file, **settings):
    name, price, currency, others = STATEMENTS[file]
    path = reference / "statements" / file
    levels = listed(path, name, price) | others
    levels = {x: y for x, y in levels.items() if x not in ("USD", "CAD", "Unassigned", "-")}
    instruments = {"USD": {"kind": "ignore"}} if "lookthrough" in file else None
    if "evolve" in file:
        instruments = {x: {"currency": EVOLVE[x.split()[1]]} for x in levels if " " in x}
    return ge.Book(path, ending_at(levels), instruments, currency, **settings)


@pytest.mark.parametrize("file", STATEMENTS)
def test_the_gross_amount_is_the_one_that_the_statement_means(file, reference):
    expected = pd.read_csv(reference / "statements/EXPECTED.csv", index_col="file").loc[file]
    book = book_of(reference, file, layout={"section": 1} if "two_schemes" in file else None)
    held = book.positions().query("kind not in ('cash', 'ignore')")
    held = held[held["name"] != "US0669224778"]  # a money fund, which that figure leaves out
    amounts = held["amount"] / (held["rate"] if "accrued" in file else 1)
    assert amounts.abs().sum() == pytest.approx(expected["gross"], rel=1e-6)
    assert len(held) == expected["holdings"]
    status = book.forecast("ewma", 0.99, 250)["status"][0]
    assert status == ("incomplete_book" if "lookthrough" in file else "ok")


def test_details(reference):
    assert book_of(reference, "ishares_ca_lookthrough.csv").positions()["kind"][0] == "security"
    exsa = book_of(reference, "ishares_de_exsa.csv").positions().set_index("name")
    assert exsa.loc[["SAN", "NESN", "SXOH2"], "currency"].tolist() == ["EUR", "CHF", "EUR"]
    assert exsa.loc["SXOH2", "kind"] == "future"
    with pytest.raises(ge.DataError, match=r"different funds.*Money Market Fund"):
        book_of(reference, "uti_strips_two_schemes.xlsx").positions()
    shares = {"2330": 1440.0, "6669": 4000.0, "2383": 1500.0, "3017": 1400.0, "2368": 600.0}
    taiwan = ge.Book(reference / "statements/taiwan_shares.xlsx", ending_at(shares)).positions()
    assert taiwan.set_index("name")["amount"]["2330"] == pytest.approx(2_231_000 * 1440)


@pytest.mark.parametrize(
    ("file", "count"), [("etrade_lots.csv", 1), ("thinkorswim_positions.csv", 7)]
)
def test_options_are_the_reason_to_refuse(file, count, reference):
    with pytest.raises(ge.DataError, match="Options are not modelled") as refusal:
        ge.Book(reference / "statements" / file, ending_at({"HL": 2.44, "SPX": 4784.0})).positions()
    named = str(refusal.value).partition(". Give each")[0].lower()
    assert named.count(" put") + named.count(" call") == count
