"""Positions, as a desk writes them."""

import pytest

import garchevt as ge
from garchevt.data.days import day_of
from garchevt.data.holdings import Position
from garchevt.data.sources.positions import read_positions


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "desk.csv").write_text(text)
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
    assert read(text).held_at(0).holdings == (Position("AAA", 1.5e6), Position("BBB", -250000.5))


def test_a_date_has_the_whole_book_until_the_next(read):
    book = read("date,series,amount,group,fx\n17/01/2024,B,2,x,\n15/01/2024,A,1,y,EUR\n")
    assert book.held_at(day_of("2024-01-16")).holdings == (Position("A", 1, "y", "EUR"),)
    assert book.held_at(day_of("2024-01-17")).holdings == (Position("B", 2, "x"),)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("series,quantity\nAAA,100\n", "not a quantity"),
        ("series,amount\nAAA,60%\n", "not money"),
        ("series,amount\nAAA,100\nBBB,\n", "amount of BBB"),
        ("series;amount\nAAA;1.500\n", "could be 1.5 or 1500"),
        ("series,amount,ccy\nAAA,1,USD\nBBB,2,EUR\n", "several currencies"),
        ("series,amount,side\nAAA,-5,long\n", "has the side"),
        ("series,amount\n,5\nAAA,1\n", "names no series"),
        ("series,amount\n", "a row for each position"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, said):
    with pytest.raises(ge.DataError, match=said):
        read(text)
