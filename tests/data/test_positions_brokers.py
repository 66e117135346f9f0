"""Positions and trades as brokers write them. The numbers here are made up."""

import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import day_of
from garchevt.data.hints import Hints
from garchevt.data.holdings import UNDATED
from garchevt.data.sources.positions import read_positions, read_trades

# A file, and each position's series, amount, kind, currency and the currency that it is stated in.
BOOKS = {
    "a cash account is not cash": (
        """Account Name,Symbol,Description,Quantity,Last Price,Current Value,Cost Basis Total,Type
IRA,SPAXX**,HELD IN MONEY MARKET,,,$412.50,,Cash,
IRA,VTI,VANGUARD TOTAL STK MKT,20,$100.00,"$2,000.00",$900.00,Cash,
IRA,CASH,PATHWARD FINANCIAL,10,$50.00,$500.00,$400.00,Cash,

"Date downloaded 01/25/2023 10:44 AM ET"
""",
        [("SPAXX**", 412.5, "cash"), ("VTI", 2000), ("CASH", 500)],
    ),
    "a summary above, and lots below a holding": (
        """Account,Net Account Value,Total Gain $
Brokerage,1300.00,12.00
Symbol,Sort by,Sort order
Symbol,Last Price $,Quantity,Price Paid $,Total Gain $,Value $
AAA,12.00,100,10.00,200.00,1200.00
01/15/2021,12.00,60,9.00,180.00,720.00
03/15/2021,12.00,40,11.50,20.00,480.00
CASH,,,,,100.00
TOTAL,,,1000.00,200.00,1300.00
""",
        [("AAA", 1200), ("CASH", 100, "cash")],
    ),
    "a statement in labelled sections": (
        """Performance,Header,Symbol,Prior Quantity,Current Quantity,Current Price
Performance,Data,AAA,90,100,19
Open Positions,Header,Level,Asset Category,Currency,Symbol,Quantity,Mult,Close Price,Value
Open Positions,Data,Summary,Stocks,USD,AAA,100,1,19,1900
Open Positions,Data,Lot,Stocks,USD,AAA,60,1,19,1140
Open Positions,Total,,Stocks,USD,,,,,1900
Open Positions,Data,Summary,Futures,EUR,FDXM,-2,5,18000,-350
""",
        [("AAA", 1900, "", "USD"), ("FDXM", -180000, "future", "EUR")],
    ),
    "subtotals above and below, and a total in another language": (
        """Symbol,Description,Quantity,Price,Market Value
Equities,,,,3500.00
AAA,Alpha,10,200.00,2000.00
TOT,Total SE,30,50.00,1500.00
Funds
VTI,Vanguard Total Stock Market,10,250.00,2500.00
Funds subtotal,,,,2500.00
Cash,,,,2500.00
Yhteensä,,,,8500.00
""",
        [("AAA", 2000), ("TOT", 1500), ("VTI", 2500), ("Cash", 2500, "cash")],
    ),
    "two accounts, and a table with other headings": (
        """Symbol,Quantity,Price,Market Value
KO,10,60.00,600.00
Account Total,,,600.00
Roth IRA 222
Symbol,Quantity,Price,Market Value
KO,4,60.00,240.00
Account Total,,,240.00
Fund Name,Price,Shares,Total Value
Index Fund,10.50,2,21.00
""",
        [("KO", 840), ("Index Fund", 21)],
    ),
    "values converted to the one currency that needs no rate": (
        "Ticker,Currency,Quantity,Price,Market Value\nA,USD,10,200,2000\nB,JPY,100,3000,2100\n",
        [("A", 2000, "", "USD"), ("B", 2100, "", "JPY", "USD")],
    ),
    "pence": (
        "Code,Units held,Price (pence),Cost (£)\nVOD,1000,72.00,900.00\n",
        [("VOD", 720, "", "GBP")],
    ),
    "a bond per 100, and no value": (
        "ISIN;Stück/Nominale;Kurs;Kaufkurs\nDE0001102580;10.000;98,50%;100,00%\nDE1;20;12,50;9\n",
        [("DE0001102580", 9850), ("DE1", 250)],
    ),
    "a total of every column": (
        "Symbol,Qty,Price\nA,1,10\nSUM,2,20\nTotal,3,30\n",
        [("A", 10), ("SUM", 40)],
    ),
    "tabs, with blanks in numbers and names": (
        "Name\tValue\tVolume\nA B\t41 885,44\t561 357\nC D\t-2 234 386,12\t3 029 606\n",
        [("A B", 41885.44), ("C D", -2234386.12)],
    ),
    "cash among lots at cost": (
        "Symbol,Purchase Date,Qty,Price,Amount\nA,2020-01-02,2,5,10\nCash,,,,7\n",
        [("A", 0), ("Cash", 7, "cash")],
    ),
    "foreign cash, priced at its rate": (
        "Ticker,Name,Value,Shares,Price,Currency,Market Currency\n"
        "A,Alpha,60,2,30,USD,TWD\nKRW,KRW CASH,1000,1457850,0.07,USD,KRW\n",
        [("A", 60, "", "TWD", "USD"), ("KRW", 1000, "cash", "KRW", "USD")],
    ),
    "thousands": ("CUSIP,VALUE (x$1000)\n037833100,1500\n", [("037833100", 1.5e6)]),
    "a short whose value has no sign": (
        "symbol,shares,entry_date,current_price,current_value,side\n"
        "A,-10,2025-07-09,101.5,1015,short\nB,5,2025-07-10,20,100,long\n",
        [("A", -1015), ("B", 100)],
    ),
    "unknown headings, where a gain tells the value from the cost": (
        "Eszköz;Db;Ár 1;Ár 2;Egy;Két;Három\nOTP;10;90;150;900;1500;600\nMOL;7;30;28;210;196;-14\n",
        [("OTP", 1500), ("MOL", 196)],
    ),
    "a value that is a cost": (
        "Symbol,Quantity,Purchase Price,Value,Last\nA,10,15,150,20\nB,4,45,180,50\n",
        [("A", 200), ("B", 200)],
    ),
    "a heading that looks like a comment": ("#,Symbol,Value\n1,A,105\n", [("A", 105)]),
    "prices of different days": (
        "Symbol,Current Price,Date,Quantity\nA,10,2024-01-18,1\nB,20,2024-01-19,2\n",
        [("A", 10), ("B", 40)],
    ),
}


def warnings_of(book):
    return [note for note in book.notes if note.startswith("Warning: ")]


@pytest.mark.parametrize("case", BOOKS)
def test_layouts(write, case):
    text, expected = BOOKS[case]
    (holdings,) = read_positions(write(text)).by_day.values()
    read = [(x.series, round(x.amount, 6), x.kind, x.currency, x.stated_in) for x in holdings]
    assert read == [(*row, "", "", "")[:5] for row in expected]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Eszköz;Db;Ár 1;Ár 2;Egy;Két\nA;10;9;15;90;150\nB;7;3;2;21;14\n", "could be Egy or Két"),
        ("Eszköz;Db;Ár;Egy\nA;10;9;90\nB;7;3;21\n", "market value or a cost"),
        ("Symbol;Position;Ár;Egy\nA;10;9;90\nB;7;3;21\n", "market value or a cost"),
        ("symbol,position,avgCost\nA,100,150.2\nB,-20,300.1\n", "money or a number of units"),
        ("Coin,Amount,Price\nBTC,0.5,60000\nETH,3,3000\n", "money or a number of units"),
        ("Ticker,Currency,Value,Weight\nA,USD,200,20%\nB,JPY,800,80%\n", "all in one currency"),
        ("Ticker,Currency,Qty,Price,Value\nA,USD,1,9,63\nB,EUR,2,5,74\n", "nothing says which"),
        ("Symbol,Type,Qty,Price,Value\nESM4,Future,2,5200,-1250\n", "notional of the future ESM4"),
        ("date,symbol,amount\n2024-01-02,A,1000\n2024-01-03,B,500\n", "could be trades"),
        (
            "Date,Ticker,Shares,Price\n2024-01-02,A,10,10\n2024-01-02,B,5,20\n"
            "2024-01-03,A,-4,11\n2024-01-03,B,6,21\n",
            "could be trades",
        ),
        ("Trade Date,Symbol,Quantity,Price\n2024-01-02,A,-10,10\n", "lists trades"),
        ("Date,Type,Symbol,Amount\n2024-01-02,Buy,A,-9\n2024-01-02,Dividend,A,1\n", "cash flows"),
        ("Symbol,Qty,Entry Date,Exit Date\nA,10,2020-01-02,2021-01-02\n", "lists trades"),
        ("Symbol,Pay Date,Shares,Amount\nA,2024-01-02,100,50\n", "cash flows"),
        ("Ticker,Long Qty,Short Qty,Price\nA,100,,10\nB,,50,20\n", "column of their own"),
        ("Symbol,Qty,Price\nA,1,9\nShort positions\nB,5,2\n", "but is positive"),
        ("Symbol,Qty,Price,Status\nA,10,10,Filled\n", "lists orders"),
        ("Symbol,Qty,Price,Value\nA,1,9,9\nTicker,Value,Shares,Last\nA,9,1,9\n", "both list A"),
        ("Symbol,Name,Qty,Price,Value\nA,Alpha,1,9,9\nB,Beta,n/a,5,n/a\n", "amount of B"),
    ],
)
def test_refusals(write, text, said):
    with pytest.raises(ge.DataError, match=said):
        read_positions(write(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Symbol,Value\nA,100\nB,200\nTotal,450\n", "total of 450.00"),
        ("Symbol,Qty,Price,Value\nA,2,50,100\nB,3,10,210\n", "not quantity x price for B"),
        ("Symbol,Position\nA,100\n", "Position was taken as money"),
        ("Symbol,Last,Quantity\nA,10,5\nB,20,\n", "for want of any quantity: B"),
        ("Cash:,250.00\nSymbol,Value\nA,100\n", "Not in the book: 'Cash: 250.00'"),
    ],
)
def test_doubts(write, text, said):
    (warning,) = warnings_of(read_positions(write(text)))
    assert said in warning


def test_notes_account_for_every_column(write):
    book = read_positions(write("Ticker,Qty,Last,Cost,Value\nA,2,50,80,100\nB,-3,10,9,-30\n"))
    assert book.notes == (
        "Read 2 rows of holdings as 2 positions: gross 130.00 and net 70.00.",
        "Columns used: Ticker as series, Value as amount, Qty as quantity, Last as price. "
        "Not used: Cost. Checked: quantity x price gives the value on 2 of 2 rows.",
    )


@pytest.mark.parametrize(
    ("known", "series"),
    [
        ([], ["AAA", "BBB"]),
        (["QQQ"], ["AAA", "BBB"]),
        (["us01", "us02", "AAA"], ["US01", "US02"]),
        (["alpha_inc", "US02"], ["Alpha Inc.", "US02"]),
    ],
)
def test_the_series_is_what_the_prices_know(write, known, series):
    path = write(
        "Fund Ticker,Name,ISIN,Ticker,Value\nQQQ,Alpha Inc.,US01,AAA,1\nQQQ,B,US02,BBB,2\n"
    )
    assert [x.series for x in read_positions(path, known=known).held_at(0).holdings] == series


def test_a_notional_is_not_a_quantity_for_being_priced_at_100(write):
    text = "Ticker,Market Value,Notional,Shares,Price\nA,60,60,2,30\nB,500,500,500,100\n"
    assert read_positions(write(text)).held_at(0).holdings[0].quantity == 2


def test_a_brokers_books_on_several_dates(write):
    text = "Date,Ticker,Shares,Price,Value\n" + "".join(
        f"2024-01-0{day},{name},{shares},{price},{shares * price}\n"
        for day, price in ((2, 10), (3, 11))
        for name, shares in (("A", 10), ("B", 3 + day))
    )
    books = read_positions(write(text)).by_day.values()
    assert [[x.amount for x in held] for held in books] == [[100, 50], [110, 66]]


@pytest.mark.parametrize(
    "text",
    [
        "series,amount\nA,1000\nB,-600\n",
        "Symbol,Side,Qty,Price\nA,Buy,100,10\nB,Sell,30,20\n",
        "Date,Action,Symbol,Qty,Price,Amount\n1/2/2024,Buy,A,100,10,-1005\n1/2/2024,Sell,B,30,20,595",
        "Symbol,Quantity,T. Price,Proceeds\nA,100,10,-1000\nB,-30,20,600\n",
        "Date,Action,Symbol,Amount\n2024-01-02,Buy,A,-1000\n2024-01-02,Sell,B,600\n",
    ],
)
def test_a_purchase_is_positive(write, text):
    assert [trade[:2] for trade in read_trades(write(text))] == [("A", 1000), ("B", -600)]


def test_real_files(reference):
    folder = reference / "positions"
    for expected in pd.read_csv(folder / "EXPECTED.csv").itertuples():
        path = folder / expected.file
        if expected.holds in ("trades", "orders"):
            with pytest.raises(ge.DataError, match=f"lists {expected.holds}"):
                read_positions(path)
            continue
        book = read_positions(path, Hints(dayfirst=False))
        ((day, holdings),) = book.by_day.items()
        assert f"of {expected.holds}" in book.notes[0], path
        assert not warnings_of(book), path
        if day != UNDATED:
            assert day == day_of(expected.as_of), path
        # The count is of the securities that have a symbol.
        listed = [x for x in holdings if x.kind != "cash" and " " not in x.series]
        assert len(listed) == expected.securities, path
        if "at cost" in expected.note:
            lots = pd.read_csv(path).groupby("symbol")["quantity"].sum()
            assert {x.series: (x.amount, x.quantity) for x in holdings} == {
                name: (0, quantity) for name, quantity in lots.items()
            }
        else:
            total = sum(x.amount for x in holdings if x.kind != "future")
            assert total == pytest.approx(expected.total_value, abs=0.005), path


def test_real_details(reference):
    folder = reference / "positions"
    samsung = read_positions(folder / "ishares_eem.csv").held_at(0).holdings[-1]
    assert (samsung.series, samsung.currency, samsung.stated_in) == ("005930", "KRW", "USD")
    future = read_positions(folder / "ishares_ivv.csv").held_at(0).holdings[-1]
    assert (future.kind, future.amount) == ("future", 911312600)
    assert "--monthfirst" in warnings_of(read_positions(folder / "ark_arkk.csv"))[0]
    trades = read_trades(folder / "pyfolio_transactions.csv")
    assert sum(trade.amount for trade in trades) == pytest.approx(106192.36, abs=0.005)
    trades = read_trades(folder / "schwab_transactions.csv")
    assert [round(trade.amount, 2) for trade in trades] == [694.48, -5010]
    with pytest.raises(ge.DataError, match="no amount or quantity"):
        read_trades(folder / "blotter_trade_id.csv")
