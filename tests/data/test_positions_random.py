"""A known book, in random layouts and locales and among decoys, never comes back as another."""

import csv
import io
import random
from typing import NamedTuple

import pytest

import garchevt as ge
from garchevt.data.sources.positions import read_positions

TICKERS = [
    "AAPL",
    "MSFT",
    "BRK.B",
    "005930",
    "7203",
    "TOT",
    "SUM",
    "CASH",
    "NA",
    "ESM3",
    "T",
    "PUT",
]
# Each list ends with a heading that the reader does not know.
HEADINGS = {
    "ticker": ["Symbol", "Ticker", "Instrument", "Code", "Símbolo", "series", "Eszköz"],
    "quantity": ["Quantity", "Qty", "Shares", "Position", "Amount", "Stück", "Aantal", "Darab"],
    "price": ["Price", "Last", "Current Price", "Close", "Kurs", "Cours", "Jegyzés"],
    "value": ["Market Value", "Value", "Mkt Val", "Kurswert", "Valeur", "Exposure", "Érték"],
    "cost price": ["Avg Price", "Purchase Price", "Unit Cost", "Einstandskurs", "Bekerülési"],
    "cost": ["Cost Basis", "Book Value", "Invested", "Kaufwert", "Bekerülés"],
    "gain": ["Unrealized P&L", "Gain/Loss", "Gewinn", "Eredmény"],
    "weight": ["Weight", "% of Account", "Gewichtung", "Súly"],
    "bought": ["Trade Date", "Purchase Date", "Ex-Dividend Date", "Kaufdatum", "Vétel"],
    "id": ["trade_id", "Account Number", "Lot ID", "Azonosító"],
    "volume": ["Volume", "Market Cap", "52 Week High", "Forgalom"],
    "fund": ["Fund Ticker", "Account", "Alap"],
    "name": ["Description", "Name", "Bezeichnung", "Megnevezés"],
}
# The separator, the thousands mark and the decimal mark.
LOCALES = [",,.", ";.,", "\t ,", ";'.", "|,.", ",.,"]


class Lot(NamedTuple):
    ticker: str
    quantity: int
    price: float
    cost_price: float
    per: int

    @property
    def value(self):
        return round(self.quantity * self.price / self.per, 2)

    @property
    def cost(self):
        return round(self.quantity * self.cost_price / self.per, 2)


def random_lots(rng, fewest, has_bonds):
    lots = []
    for ticker in rng.sample(TICKERS, rng.randint(fewest, 7)):
        price, sign = round(rng.uniform(2, 3000), 2), rng.choice([1, 1, 1, -1])
        for _ in range(rng.choice([1, 1, 1, 2])):
            paid = round(price * rng.uniform(0.5, 1.5), 2)
            lots.append(Lot(ticker, sign * rng.randint(2, 4000), price, paid, 1))
    if has_bonds:
        lots.append(Lot("912810FS2", 1000 * rng.randint(1, 90), 98.48, 101.25, 100))
    return lots


def random_file(rng):
    """Give a file's text, and its book: each series' amount and quantity."""
    separator, thousands, mark = rng.choice(LOCALES)
    thousands = rng.choice([thousands, ""])
    negative = rng.choice(["-{}", "({})", "{}-"])
    symbol = rng.choice(["", "", "$", "€"])

    def number(value, digits=2, prefix=""):
        text = f"{abs(value):,.{digits}f}".translate({ord(","): thousands, ord("."): mark})
        return negative.format(prefix + text) if value < 0 else prefix + text

    sizes = [["quantity", "price", "value"]] * 3 + [["value"], ["quantity", "price"], ["quantity"]]
    fields = ["ticker", *rng.choice(sizes)]
    fields += rng.sample([*HEADINGS][4:], rng.randint(0, 7))
    rng.shuffle(fields)
    headings = {field: rng.choice(HEADINGS[field]) for field in fields}
    if "quantity" in fields and not {"price", "value"} <= {*fields}:
        # Alone, Position and Amount are money by the manual.
        headings["quantity"] = rng.choice(HEADINGS["quantity"][:3] + HEADINGS["quantity"][5:])
    # Under an unknown heading, one ticker on every row is taken for the fund's own.
    fewest = 2 if headings["ticker"] == HEADINGS["ticker"][-1] else 1
    lots = random_lots(rng, fewest, "value" in fields and rng.random() < 0.3)
    cash = round(rng.uniform(1, 9000), 2) if "value" in fields and rng.random() < 0.4 else 0
    gross = sum(abs(lot.value) for lot in lots) + cash
    rows = [
        {
            "ticker": lot.ticker,
            "quantity": number(lot.quantity, 0),
            "price": number(lot.price, prefix=symbol),
            "value": number(lot.value, prefix=symbol),
            "cost price": number(lot.cost_price),
            "cost": number(lot.cost),
            "gain": number(lot.value - lot.cost),
            "weight": number(100 * lot.value / gross),
            "bought": f"202{rng.randint(0, 3)}{rng.randint(1, 12):02}{rng.randint(1, 28):02}",
            "id": str(rng.randint(100, 99999)),
            "volume": number(rng.randint(1000, 10**7), 0),
            "fund": "QQQ",
            "name": f"{rng.choice(['Total', 'Value', 'Long'])} Holdings, {lot.ticker} Inc",
        }
        for lot in lots
    ]
    book = dict.fromkeys([lot.ticker for lot in lots], (0, 0))
    for lot in lots:
        book[lot.ticker] = (book[lot.ticker][0] + lot.value, book[lot.ticker][1] + lot.quantity)
    if cash:
        rows.append({"ticker": "Cash balance", "value": number(cash, prefix=symbol)})
        book["Cash balance"] = (cash, 0)
    if "value" in fields and rng.random() < 0.5:
        total = number(sum(amount for amount, _ in book.values()), prefix=symbol)
        label = rng.choice(["Total", "Account Total", "Summe", "Total général"])
        rows.insert(rng.choice([0, len(rows), len(rows)]), {"ticker": label, "value": total})
    blank = rng.choice(["", "--", "N/A"])
    lines = rng.choice([[], [["Positions as of 2024-03-15"], []], [["Client", "Smith"], ["No", 7]]])
    lines += [[*headings.values()], *([row.get(x, blank) for x in fields] for row in rows)]
    if rng.random() < 0.2:
        lines += [[], ["Trade Date", "Action", "Symbol", "Quantity", "Price", "Amount"]]
        lines += [["2024-03-14", "Buy", lots[0].ticker, 3, number(10.5), number(-31.5)]]
    lines += rng.choice([[], [[], ["Prices are delayed by 15 minutes, and are not advice."]]])
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(lines)
    return text.getvalue(), book


def is_read(seed, write):
    """Tell whether a random file is read, and fail if it is read as another book."""
    rng = random.Random(seed)
    text, book = random_file(rng)
    try:
        (holdings,) = read_positions(write(text), known=[*book, "QQQ"]).by_day.values()
    except ge.DataError:
        return False
    assert [position.series for position in holdings] == [*book], text
    for position in holdings:
        amount, quantity = book[position.series]
        assert position.amount in (0, pytest.approx(amount, abs=0.011)), text
        assert position.quantity in (0, quantity), text
        assert position.kind == ("cash" if position.series == "Cash balance" else ""), text
    return True


def test_a_book_is_read_rightly_or_refused(write):
    assert sum(is_read(seed, write) for seed in range(300)) > 240
