"""Positions, as a desk writes them."""

import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import day_of
from garchevt.data.holdings import Position
from garchevt.data.sources.positions import read_positions


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "desk.csv").write_text(text, encoding="utf-8")
        return read_positions(tmp_path / "desk.csv")

    return run


@pytest.mark.parametrize(
    "text",
    [
        "series,amount\nAAA,1500000\nBBB,-250000.5\n",
        "AAA,1500000\nBBB,-250000.5",
        'Ticker,Quantity,Market Value\nAAA,7,"$1,500,000"\nBBB,-3,"(250,000.50)"\nTotal,,1\n',
        "Symbol;Betrag\nAAA;1.500.000,00\nBBB;-250.000,50\n",
        "amount\tseries\tside\n1000000\tAAA\tLong\n250000.5\tBBB\tShort\n5e5\tAAA\tbuy\n",
        "# as booked\nInstrument,Exposure,Currency\nAAA,1.5e6,USD\nBBB,-250000.5,USD\nCCC,0,USD\n",
    ],
)
def test_each_way_to_write_one_book(read, text):
    amounts = [position[:2] for position in read(text).held_at(0).holdings]
    assert amounts == [("AAA", 1.5e6), ("BBB", -250000.5)]


def test_a_date_has_the_whole_book_until_the_next(read):
    book = read("date,series,amount,group,fx\n17/01/2024,B,2,x,\n15/01/2024,A,1,y,EUR\n")
    assert book.held_at(day_of("2024-01-16")).holdings == (Position("A", 1, "y", "EUR"),)
    assert book.held_at(day_of("2024-01-17")).holdings == (Position("B", 2, "x"),)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("series,weight\nAAA,0.6\n", "no amount or quantity"),
        ("series,amount\nAAA,60%\n", "not money"),
        ("series,amount\nAAA,100\nBBB,\n", "amount of BBB"),
        ("series;amount\nAAA;1.500\n", "could be 1.5 or 1500"),
        ("series,amount\nAAA,100\nBBB,n/a\nCCC,5\n", "amount of BBB"),
        ("series,amount\nAAA,1,500,000\nBBB,200\n", "more cells than there are headings"),
        ("series,amount\nA,$100\nB,US$100\n", "could be USD or CAD"),
        ("series,amount\nA,HK$100\nB,¥100\n", "could be JPY or CNY"),
        ("series,amount,currency\nVOD,7200,GBX\n", "pence or pounds"),
        ("series,amount,multiplier\nES,3,50\n", "no quantity for it to multiply"),
        ("series,amount,side\nAAA,-5,long\n", "has the side"),
        ("series,amount\n,5\nAAA,1\n", "names no series"),
        ("series,amount\n", "a row for each position"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, said):
    with pytest.raises(ge.DataError, match=said):
        read(text)


def test_every_column_of_the_manual(read):
    book = read(
        "series,kind,amount,quantity,multiplier,currency,duration,dv01,stand_in,group\n"
        "AAPL,,,100,,USD,,,,stocks\n"
        "DAX,security,500000,,,eur,,,STOXX,stocks\n"
        "ES,future,,-3,50,USD,,,,\n"
        "CL,Future,250000,,,,,,,\n"
        ",cash,-500,,,JPY,,,,\n"
        "DGS10,bond,1000000,,,,8.2,,,\n"
        "BUND,,,,,EUR,,-850,,\n"
        "VOD,,,1000,,GBp,,,,\n"
        "LOAN,ignore,100,,,,,,,\n"
    )
    assert book.held_at(0).holdings == (
        Position("AAPL", 0, "stocks", quantity=100, currency="USD"),
        Position("DAX", 5e5, "stocks", currency="EUR", stand_in="STOXX"),
        Position("ES", 0, kind="future", quantity=-3, multiplier=50, currency="USD"),
        Position("CL", 2.5e5, kind="future"),
        Position("cash", -500, kind="cash", currency="JPY"),
        Position("DGS10", 1e6, kind="bond", duration=8.2),
        Position("BUND", 0, kind="bond", currency="EUR", dv01=-850),
        Position("VOD", 0, quantity=1000, multiplier=0.01, currency="GBP"),
        Position("LOAN", 100, kind="ignore"),
    )


def test_dollars_and_yen_are_kept_apart(read):
    book = read("series,amount\nsp500,$1000000\nnikkei,¥100000000\n")
    assert [position.currency for position in book.held_at(0).holdings] == ["USD", "JPY"]
    assert "net 1,000,000 USD" in book.notes[0]
    assert "¥ was taken as JPY" in book.notes[1]


@pytest.mark.parametrize(
    "row",
    [
        "SPX,5,-0.4,,",
        "SPX,5,,4000,",
        "SPX,5,,,Put",
        "SPX   241220P04000000,5,,,",
        "SPX 12/20/2024 4000.00 P,5,,,",
        "SPX 20DEC24 4000 P,5,,,",
        "SPX US 12/20/24 P4000,5,,,",
        "SPX Dec 20 '24 $4000 Put,5,,,",
    ],
)
def test_an_option_is_not_its_underlying(read, row):
    book = read(f"series,amount,delta,strike,put/call\nSPX,100,1,,\n{row}\n")
    assert [(x.kind, x.amount) for x in book.held_at(0).holdings] == [("", 100), ("option", 5)]


def test_a_series_called_cash_or_total_is_held_if_it_has_prices():
    book = read_positions({"cash": 1.0, "Total": 2.0}, known=["CASH", "total"])
    assert book.held_at(0).holdings == (Position("cash", 1), Position("Total", 2))


@pytest.mark.parametrize(
    "source",
    [
        {"005930": 1500.0, 7: -2.5},
        pd.Series({"005930": 1500.0, "7": -2.5}),
        pd.DataFrame({"amount": [1500.0, -2.5]}, index=["005930", "7"]),
        pd.DataFrame([["005930", 1500.0], ["7", -2.5]]),
    ],
)
def test_python_objects(source):
    holdings = read_positions(source).held_at(0).holdings
    assert holdings == (Position("005930", 1500), Position("7", -2.5))
