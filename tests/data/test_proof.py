"""Statements whose reading the prices settle or contradict, and layouts. All are made up."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.sources.positions import read_positions
from tests.data.test_statements import ending_at

# Whole files read best on one line.
# ruff: noqa: E501
pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
PRICES = ending_at({"AAA": 12.0, "BBB": 250.0, "CCC": 3000.0, "USDJPY": 108.0, "EURUSD": 1.1})
TRUE = {"AAA": 60_000, "BBB": 500_000, "CCC": 900_000}


@pytest.fixture
def book(write):
    return lambda text, **settings: ge.Book(write(text), PRICES, **settings)


def amounts(book):
    return book.positions().set_index("name")["amount"].round(2).to_dict()


def status(book):
    return book.forecast("ewma", 0.99, 250)["status"][0]


STOCKS = "AAA,US1,5000,60000,4.11\nBBB,US2,2000,500000,34.25\nCCC,US3,300,900000,61.64\n"
HEADINGS = "Ticker,ISIN,Shares,Value,Weight\n"
READ_RIGHTLY = {
    "thousands, and an unknown quantity": "cusip,value,xq\nAAA,60,5000\nBBB,500,2000\nCCC,900,300\n",
    "lakhs, by the file's own prices": "Name,Qty,Price,Value\nAAA,5000,12,0.6\nBBB,2000,250,5\nCCC,300,3000,9\n",
    "millions in a title": "Holdings (in millions)\nName,Value\nAAA,0.06\nBBB,0.5\nCCC,0.9\n",
    "a cost that is no quantity": "Name,Value,xq\nAAA,60000,5e4\nBBB,500000,4e5\nCCC,900000,8e5\n",
    "subtotals above": HEADINGS
    + "Small,,,560000,38.36\n"
    + STOCKS.replace("CCC", "Large,,,900000,61.64\nCCC"),
    "a subtotal of quantities too": HEADINGS + STOCKS + "Equities,,7300,1460000,100\n",
    "titles and Nil": HEADINGS + "Unlisted shares,,,Nil,Nil\n" + STOCKS,
    "a look-through": HEADINGS + STOCKS + HEADINGS + "X,US4,10,146000,10\nY,US5,20,292000,20\n",
    "a page break": HEADINGS + STOCKS.replace("CCC", HEADINGS + "CCC"),
    "a total above": "Net assets,1460000\n" + HEADINGS + STOCKS,
    "two dates": "Effective,Ticker,Shares,Value\n"
    + "".join(
        f"{day}-Jan-25,{name},{value / PRICES[name].iloc[-1]},{value + 29 - day}\n"
        for day in (28, 29)
        for name, value in TRUE.items()
    ),
}


@pytest.mark.parametrize("case", READ_RIGHTLY)
def test_what_the_evidence_settles(case, book):
    read = book(READ_RIGHTLY[case])
    assert (amounts(read), status(read)) == (TRUE, "ok")


@pytest.mark.parametrize(
    "text",
    [
        HEADINGS + STOCKS + "Total,,,2000000,\n",
        "Net assets,2000000\n" + HEADINGS + STOCKS,
        "Ticker,Shares,Value\nAAA,5000,60000\nBBB,2000,500000\nCCC,300,9000000\n",
        "Ticker,Shares,Value (000)\nAAA,5000,60000\nBBB,2000,500000\nCCC,300,900000\n",
        "Ticker,Shares,Price,Value\nAAA,5000,12,60000\nBBB,2000,250,700000\n",
        "Ticker,Shares,Price\nAAA,5000,1200\n",
        "series,quantity,amount\nAAA,5000,60\n",
        "Ticker,Position\nAAA,5000\n",
    ],
)
def test_what_the_evidence_goes_against_is_not_ok(text, book):
    assert status(book(text)) == "doubtful_book"
    assert set(ge.backtest(book(text), "ewma", 0.99, 1390).forecasts["status"]) == {"doubtful_book"}


def test_a_stand_in_proves_nothing(book):
    text = "Ticker,Shares,Value\nFUND,300,900\n"
    read = book(text, instruments={"FUND": "CCC"})
    assert (amounts(read), status(read)) == ({"FUND": 900}, "ok")


@pytest.mark.parametrize("is_converted", [False, True])
@pytest.mark.parametrize("is_listed", [False, True])
def test_the_prices_show_the_currency_of_the_values(is_converted, is_listed, book):
    dollars = {"AAA": 60_000, "BBB": 550_000, "CCC": 900_000 / 108}
    codes = {"AAA": "USD", "BBB": "EUR", "CCC": "JPY"}
    table = pd.DataFrame({"Position": {"AAA": 5000, "BBB": 2000, "CCC": 300}})
    table["Value"] = dollars if is_converted else TRUE
    instruments = {name: {"currency": code} for name, code in codes.items()}
    if is_listed:
        table["Currency"], instruments = codes, None
    read = book(table.rename_axis("Ticker").to_csv(), currency="USD", instruments=instruments)
    assert (amounts(read), status(read)) == (pytest.approx(dollars), "ok")


def test_a_yen_bond_per_100_is_not_in_dollars(write):
    text = "Ticker,Currency,Face,Price,Value,Accrued\nB,JPY,1000000,105,1058000,8000\nC,USD,1000,99,995,5\n"
    read = ge.Book(write(text), ending_at({"B": 105.0, "C": 99.0, "USDJPY": 101.0}), currency="USD")
    assert amounts(read) == pytest.approx({"B": 1_058_000 / 101, "C": 995})


def test_two_companies_with_one_ticker(book):
    text = "Ticker,Name,Shares,Value\nAAA,Alpha Inc,5000,60000\nAAA,Andes SA,2000,500000\n"
    assert amounts(book(text, instruments={"Andes SA": "BBB"})) == {
        "AAA": 60_000,
        "Andes SA": 500_000,
    }
    with pytest.raises(ge.DataError, match="named Andes SA"):
        book(text).positions()


def test_an_isin_or_a_callable_bond_is_no_option(write):
    text = "ISIN,Name,Face,Price,Value\nUS345397C684,Ford,1000,99,990\nXS1,Bank 2 Call 7.2.23,2000,101,2020\n"
    (held,) = read_positions(write(text)).by_day.values()
    assert [position.kind for position in held] == ["", ""]


OTHER_FUND = "AAA,US1,100,1200,32.43\nBBB,US2,10,2500,67.57\n"


def test_two_funds_are_never_added_unasked(book, write, cli, tmp_path):
    stacked = f"Growth fund\n{HEADINGS}{STOCKS}Income fund\n{HEADINGS}{OTHER_FUND}"
    by_column = "Fund," + HEADINGS
    for fund, rows in (("G", STOCKS), ("I", OTHER_FUND)):
        by_column += "".join(f"{fund},{row}\n" for row in rows.splitlines())
    dated = "".join(f"As of 2025-01-0{x}\nTicker,Value\nAAA,{x}\n" for x in (1, 2))
    for text, said in (
        (stacked, "different funds"),
        (by_column, "several funds"),
        (dated, "dates"),
    ):
        with pytest.raises(ge.DataError, match=said):
            book(text).positions()
    assert amounts(book(stacked, layout={"section": "growth"})) == TRUE
    assert amounts(book(by_column, layout={"where": {"Fund": "G"}})) == TRUE
    assert amounts(book(stacked, layout={"section": "all"}))["AAA"] == 61_200
    PRICES.to_csv(tmp_path / "prices.csv")
    options = ("--positions", write(stacked), "--table", "positions", "--format", "csv")
    for section in ("Income", 2):
        code, output, _ = cli("forecast", tmp_path / "prices.csv", *options, "--section", section)
        assert (code, output.count("\n")) == (0, 3)


def test_a_sheet_of_positions_is_chosen(cli, tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    with pd.ExcelWriter(tmp_path / "held.xlsx", engine="xlsxwriter") as writer:
        for sheet, name in (("One", "AAA"), ("Two", "BBB")):
            pd.DataFrame({"series": [name], "amount": 5}).to_excel(
                writer, sheet_name=sheet, index=False
            )
    options = ("--positions", tmp_path / "held.xlsx", "--table", "positions")
    assert "BBB" in cli("forecast", tmp_path / "prices.csv", *options, "--sheet", "Two")[1]
    assert amounts(ge.Book(tmp_path / "held.xlsx", PRICES, layout={"sheet": 1})) == {"AAA": 5}


ODD = "Kimutatás\n\nx,,Eszköz,Db,Egy,Két\n1,,AAA,1,7,60\n2,,BBB,1,8,500\n3,,CCC,1,9,900\n,,Mind,,,77\n"


@pytest.mark.parametrize(
    "layout",
    [
        {"columns": {"series": "Eszköz", "amount": "Két"}, "skip": ["Mind"], "unit": 1000},
        {"columns": {"series": 3, "amount": 6}, "rows": [4, 6], "unit": 1000},
    ],
)
def test_any_file_is_read_by_saying_how(layout, book):
    read = book(ODD, layout=layout)
    assert (amounts(read), status(read)) == (TRUE, "ok")


def test_a_refusal_offers_a_layout_and_a_missing_one_is_written(book, write, tmp_path):
    text = "Ticker,Long Qty,Short Qty,Market Value\nAAA,5000,,60000\nBBB,,2000,-500000\n"
    with pytest.raises(ge.DataError, match="best guess") as refusal:
        book(text).positions()
    guess = tomllib.loads(str(refusal.value).partition("best guess:\n")[2])
    assert guess["columns"]["amount"] == "Market Value"
    with pytest.raises(ge.SettingError, match="has been written"):
        book(text, layout=tmp_path / "layout.toml").positions()
    assert tomllib.loads((tmp_path / "layout.toml").read_text()) == guess
    assert amounts(book(text, layout=guess)) == {"AAA": 60_000, "BBB": -500_000}


@pytest.mark.parametrize(
    ("layout", "said"),
    [
        ({"units": 10}, "there is no 'units'"),
        ({"unit": -1}, "positive number"),
        ({"currency": "Euros"}, "code such as"),
        ({"columns": {"amount": "Value"}}, "of the series"),
        ({"columns": {"series": "Ticker", "amount": "Worth"}}, "no column is headed so"),
        ({"where": {"Ticker": "ZZZ"}}, "no row has it"),
        ({"skip": ["Totl"]}, "no row has it"),
        ({"section": 3}, "no table"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(layout, said, book):
    with pytest.raises(ge.GarchEvtError, match=said):
        book(HEADINGS + STOCKS, layout=layout).positions()


def test_too_many_columns_need_a_layout():
    wide = pd.DataFrame(np.ones((2, 2000))).assign(series=["AAA", "BBB"], amount=[1.0, 2.0])
    with pytest.raises(ge.DataError, match="at most 300"):
        ge.Book(wide, PRICES).positions()
    layout = {"columns": {"series": "series", "amount": "amount"}}
    assert amounts(ge.Book(wide, PRICES, layout=layout)) == {"AAA": 1, "BBB": 2}


def test_the_command_prints_the_offered_layout_line_by_line(cli, write):
    held = write("Ticker,Long Qty,Short Qty,Market Value\nsp500,5000,,60000\nwti,,2000,-500000\n")
    code, _, err = cli("forecast", "--sample", "sp500", "--sample", "wti", "--positions", held)
    assert code == 2
    assert tomllib.loads(err.partition("best guess:\n")[2])["columns"]["amount"] == "Market Value"
