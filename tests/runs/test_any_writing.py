"""Promise 3: the same facts, written another way, never give another number marked ok.

Each seed makes a fund and writes it once plainly, and then with its time zones, units, currencies,
names and layout chosen at random.
"""

import itertools
from collections import Counter

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from tests.generated import seeds

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")

# For each currency: its exchange's calendar, zone and close, what a dollar buys, and its spellings.
MARKETS = {
    "USD": ("XNYS", "America/New_York", 16, 1.0, ["USD", "usd", "USd", "USX"]),
    "EUR": ("XETR", "Europe/Berlin", 17.5, 0.85, ["EUR", "Eur", "EUr"]),
    "JPY": ("XTKS", "Asia/Tokyo", 15, 108.0, ["JPY", "jpy"]),
    "GBP": ("XLON", "Europe/London", 16.5, 0.7, ["GBP", "GBp", "GBX"]),
    "ZAR": ("XJSE", "Africa/Johannesburg", 17, 14.0, ["ZAR", "ZAr", "ZAc"]),
}
MINOR = {"USd", "USX", "EUr", "GBp", "GBX", "ZAr", "ZAc"}
FRED = {"EUR": "DEXUSEU", "JPY": "DEXJPUS", "GBP": "DEXUSUK", "ZAR": "DEXSFUS"}
NAMES = {"USD": "US Dollar", "EUR": "Euro", "JPY": "Japanese Yen", "GBP": "Pound Sterling"}
NAMES["ZAR"] = "South African Rand"
ZONES = ["UTC", "UTC", "America/New_York", "Europe/Berlin", "Asia/Tokyo"]
FIRST, LAST = "2016", "2018-06-14"


def walk(random, days, last, step, common=0.0):
    moves = step * random.standard_normal(len(days)) + common
    return pd.Series(last * np.exp(moves.cumsum() - moves.sum()), days)


def make_fund(random):
    """Give the holdings, their prices, and the units of each currency that a dollar buys."""
    weekdays = pd.bdate_range(FIRST, LAST)
    market = pd.Series(0.008 * random.standard_normal(len(weekdays)), weekdays)
    count, is_domestic = random.integers(3, 8), random.random() < 0.3
    codes = ["USD", *random.choice(["USD"] if is_domestic else list(MARKETS), count - 1).tolist()]
    rates = {x: walk(random, weekdays, MARKETS[x][3], 0.004) for x in MARKETS if x != "USD"}
    held, prices = [], {}
    for number, code in enumerate(codes):
        days = exchange_calendars.get_calendar(MARKETS[code][0], start=FIRST, end=LAST).sessions
        price = round(MARKETS[code][3] * 10 ** random.uniform(0.7, 2.7), 2)
        prices[f"S{number}"] = walk(random, days, price, 0.006, market[days].to_numpy())
        sign = -1 if number > 1 and random.random() < 0.2 else 1
        quantity = sign * int(random.uniform(2e6, 9e6) * MARKETS[code][3] / price)
        held.append((f"S{number}", code, quantity, price, quantity * price))
    return (
        pd.DataFrame(held, columns=["series", "currency", "quantity", "price", "amount"]),
        prices,
        rates,
    )


def stamped(series, code, pick):
    _, zone, close, _, _ = MARKETS[code]
    if pick([True, False]):
        return series
    index = (series.index + pd.Timedelta(hours=pick([0, close]))).tz_localize(zone)
    return series.set_axis(index.tz_convert(pick([zone, *ZONES])))


def named_rates(rates, pick):
    if pick([True, False, False, False]):  # the ECB's table
        per_euro = {x: rate / rates["EUR"] for x, rate in rates.items() if x != "EUR"}
        return per_euro | {"USD": 1 / rates["EUR"]}
    named = {}
    for code, rate in rates.items():
        as_quoted = 1 / rate if code in ("EUR", "GBP") else rate
        ways = [(f"USD{code}", rate), (f"{code}/USD", 1 / rate), (f"{code}=X", rate)]
        ways += [(f"{code}=", as_quoted), (FRED[code], as_quoted)]
        ways += [(f"{code} per USD", rate), (f"USD{code} BGN Curncy", rate)]
        if code in ("JPY", "ZAR") and pick([True, *[False] * 9]):
            ways = [(f"USD{code}", 1 / rate)]  # misnamed
        named.update([pick(ways)])
    return named


def statement(held, spellings, pick):
    """Write the holdings as a broker might. Give the text, and any currencies that it omits."""
    dollars = held["amount"] / [MARKETS[x][3] for x in held["currency"]]
    is_converted, unit = pick([True, False]), pick([1, 1, 1e3, 1e5, 1e6])
    values = (dollars if is_converted else held["amount"]) / unit
    heading, titles = pick(["Market Value", "Value", "Marktwert"]), pick([[], ["Holdings"]])
    if unit != 1:
        word = {1e3: "thousands", 1e5: "lakhs", 1e6: "millions"}[unit]
        where = pick(["heading", "title", "nowhere"])
        heading += f" ({word})" * (where == "heading")
        titles += [f"Values in {word}"] * (where == "title")
    heading += pick(["", " USD"]) * is_converted
    columns = {
        pick(["Ticker", "Symbol", "ISIN"]): held["series"],
        pick(["Quantity", "Shares", "Position", "sshPrnamt"]): held["quantity"],
        heading: values.round(8),
    }
    instruments = None
    if pick([True, True, False]):
        columns["Currency"] = spellings
    else:
        instruments = {x: {"currency": y} for x, y in zip(held["series"], spellings, strict=True)}
    if pick([True, False]):
        columns["Price"] = (held["price"] * [100 if x in MINOR else 1 for x in spellings]).round(2)
    if pick([True, False]):
        columns["Weight"] = (100 * dollars / dollars.sum()).round(2)
    table = pd.DataFrame(columns)
    if is_converted and pick([True, False]):
        row = {table.columns[0]: pick(["Total", "Equities"]), heading: values.sum().round(8)}
        table = pd.concat([table, pd.DataFrame([row])][:: pick([1, -1])])[table.columns]
    return "\n".join([*titles, table.to_csv(index=False, sep=pick(",;\t"))]), instruments


def in_sections(held, spellings, pick):
    """Write them with the currency, the side or the unit in words, and perhaps some rows twice."""
    table = held[["series", "quantity", "price", "amount"]].round(4)
    table = table.set_axis(["Symbol", "Quantity", "Price", "Value"], axis=1)
    titles = pd.Series("", table.index)
    if pick([True, False]):
        table["Currency"] = held["currency"]
    else:
        form = pick(["{0}", "Currency: {0}", "Equities - {0}", "{1}", "{0} denominated"])
        titles += [form.format(x, NAMES[x]) for x in held["currency"]]
    is_short, side = held["amount"] < 0, pick(["sign", "sign", "title", "column"])
    if side != "sign":
        table[["Quantity", "Value"]] = table[["Quantity", "Value"]].abs()
    if side == "title":
        titles[is_short] += pick([" Securities Sold Short", " Leerverkäufe", " Ventes à découvert"])
    if side == "column":
        heading, long, short = pick(
            [("Short", "N", "Y"), ("売買", "買建", "売建"), ("K/V", "K", "V")]
        )
        table[heading] = np.where(is_short, short, long)
    if pick([True, False, False]):
        words, unit = pick([("(000s)", 1e3), ("(千)", 1e3), ("(mil)", 1e3), ("(mln)", 1e6)])
        table[f"Value {words}"] = table.pop("Value") / unit
        table = table.drop(columns=["Quantity", "Price"])
    parts = [(title.strip(), part) for title, part in table.groupby(titles)]
    if pick([True, False, False, False]):
        parts.append((pick(["Top holdings", "Davon verliehen", "Consolidated"]), parts[0][1]))
    text = "".join(f"{title}\n{part.to_csv(index=False)}" for title, part in parts)
    minor = zip(held["series"], spellings, strict=True)
    return text, {name: {"currency": spelt} for name, spelt in minor if spelt in MINOR} or None


def outcome(seed, way, folder, write=statement):
    held, prices, rates = make_fund(np.random.default_rng(seed))
    plain = prices | {f"USD{code}": rate for code, rate in rates.items()}
    book = ge.Book(held[["series", "currency", "amount"]], plain, currency="USD")
    expected = book.forecast("ewma", 0.99, 400).iloc[0]
    assert expected["status"] == "ok"
    random = np.random.default_rng([seed, way])

    def pick(choices):
        return choices[random.integers(len(choices))]

    spellings = [pick(MARKETS[code][4]) for code in held["currency"]]
    series = named_rates(rates, pick)
    for (name, own), code, spelt in zip(prices.items(), held["currency"], spellings, strict=True):
        series[name] = stamped(own * (100 if spelt in MINOR else 1), code, pick)
    text, instruments = write(held, spellings, pick)
    (folder / "held.csv").write_text(text, encoding="utf-8")
    if pick([True, False]):
        (feeds := folder / f"{seed} {way}").mkdir()
        for name, own in series.items():
            own.rename("Close").rename_axis("Date").to_csv(feeds / f"{name.replace('/', '_')}.csv")
        series = feeds
    try:
        row = ge.Book(folder / "held.csv", series, instruments, "USD").forecast("ewma", 0.99, 400)
    except ge.GarchEvtError:
        return "refused"
    if row["status"][0] != "ok":
        return "flagged"
    assert row["var"][0] == pytest.approx(expected["var"], rel=1e-5), (seed, way, text, instruments)
    return "the same"


def test_another_way_of_writing_gives_no_other_number(tmp_path):
    cases = itertools.product(seeds(20), range(6))
    outcomes = Counter(outcome(seed, way, tmp_path) for seed, way in cases)
    print(dict(outcomes))
    assert outcomes["the same"] > outcomes.total() / 2
    assert outcomes["refused"]


def test_nor_does_what_titles_and_strange_columns_say(tmp_path):
    cases = itertools.product(seeds(20), range(6))
    outcomes = Counter(outcome(seed, way, tmp_path, in_sections) for seed, way in cases)
    print(dict(outcomes))
    assert outcomes["the same"] > outcomes.total() / 5
    assert outcomes["flagged"]
