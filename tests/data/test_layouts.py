"""Look-alikes of each kind of download."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


def european(value, decimals=2):
    return f"{value:,.{decimals}f}".translate(str.maketrans(",.", ".,"))


def table(prices, head, row, foot="", newest_first=False):
    rows = [
        row(d, p) if callable(row) else row.format(d=d, p=p, o=p + 3, h=p + 9, w=p - 9)
        for d, p in prices.items()
    ]
    return "\n".join(filter(None, [head, *(rows[::-1] if newest_first else rows), foot])) + "\n"


MONTHS = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
LAYOUTS = {
    "adjusted close": ("Date,Open,Close,Adj Close,Volume", "{d:%Y-%m-%d},{o},{h},{p},100"),
    "previous close": ("Date,Prev Close,Close,Turnover", "{d:%d-%b-%Y},{o},{p},5"),
    "two-digit years": ("Date,Close", "{d:%d/%m/%y},{p}"),
    "month first": ("Date,Close/Last,Volume", "{d:%m/%d/%Y},${p},100"),
    "month names": ('"Date","Price","Change %"', '"{d:%b %d, %Y}","{p:,.2f}","0.1%"'),
    "time zone": ("Date,Close", "{d:%Y-%m-%d} 00:00:00+05:30,{p}"),
    "packed dates": ("<TICKER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "X,{d:%Y%m%d},000000,{o},{p}"),
    "tabs": ("<DATE>\t<HIGH>\t<CLOSE>", "{d:%Y.%m.%d}\t{h}\t{p}"),
    "three headings": ("Price,Close,High\nTicker,X,X\nDate,,", "{d:%Y-%m-%d},{p},{h}"),
    "title and footer": ("Index history\n\nDay,Level", "{d:%Y-%m-%d},{p}", "\n(c) 2021 Vendor"),
    "sep line": ("sep=|\nDate|Close", "{d:%Y-%m-%d}|{p}"),
    "no heading": ("", "{d:%Y-%m-%d},{p}"),
    "spaces": ('"Index" "Open" "Close"', "{d:%Y-%m-%d} {o} {p}"),
    "serials": ("Date,Close", lambda d, p: f"{(d - pd.Timestamp('1899-12-30')).days},{p}"),
    "epoch": ("time,close", lambda d, p: f"{d.timestamp() * 1000:.0f},{p}"),
    "epoch of a local midnight": ("time,close", lambda d, p: f"{d.timestamp() - 19800:.0f},{p}"),
    "german": ("Datum;Eröffnung;Schlusskurs", lambda d, p: f"{d:%d.%m.%Y};1;{european(p)} €"),
    "french": (
        "Date;Clôture",
        lambda d, p: f"{d.day} {MONTHS.split()[d.month - 1]} {d.year};{european(p)}",
    ),
    "year first in two digits": ("Date,Close", "{d:%y-%m-%d},{p}"),
    "non-adjusted": ("Date,Adj Close,Non-adjusted Close", "{d:%F},{p},{h}"),
    "dutch": ("Datum,Slot,Aangepaste slotkoers", "{d:%F},{h},{p}"),
    "epoch among others": (
        "a,open,high,close,t,n",
        lambda d, p: f"x,1,2,{p},{d.timestamp():.0f},7",
    ),
    "japanese": ("日付,始値,終値", "{d:%Y年%m月%d日},{o},{p}"),
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(prices, write, assert_read, layout, newest_first):
    assert_read(ge.read_returns(write(table(prices, *LAYOUTS[layout], newest_first=newest_first))))


@pytest.mark.parametrize(
    ("encoding", "head"),
    [
        ("utf-8-sig", "Date,Open,Close"),
        ("utf-16", "Date,Open,Close"),
        ("utf-16-le", "Date,Open,Close"),
        ("gbk", "日期,开盘价,收盘价"),
        ("cp932", "日付,始値,終値"),
        ("cp1251", "Дата,Открытие,Закрытие"),
        ("cp1250", "Data,Otwarcie,Zamknięcie"),
    ],
)
def test_encodings(prices, write, assert_read, encoding, head):
    text = table(prices, head, "{d:%Y-%m-%d},{o},{p}").replace("\n", "\r\n")
    assert_read(ge.read_returns(write(text.encode(encoding))))


def test_archives_workbooks_and_parquet(prices, write, assert_read, tmp_path):
    frame = prices.rename("Close").rename_axis("Date").to_frame()
    assert_read(ge.read_returns(write(gzip.compress(frame.to_csv().encode()))))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("inner.csv", frame.to_csv())
    assert_read(ge.read_returns(tmp_path / "a.zip"))
    assert_read(ge.read_returns(write(frame.to_parquet())))
    assert_read(ge.read_returns(io.StringIO(frame.to_csv())))
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as book:
        (frame + 5).to_excel(book, sheet_name="Old")
        frame.to_excel(book, sheet_name="New", startrow=3, startcol=2)
    assert_read(ge.read_returns(tmp_path / "a.xlsx", sheet="New"))
    with pytest.raises(ge.DataError, match="--sheet: Old, New"):
        ge.read_returns(tmp_path / "a.xlsx")


def test_the_whole_file_settles_a_thousands_mark(prices, write):
    whole = (40 * prices).round()
    text = table(whole, "Data,Último,Var%", lambda d, p: f'{d:%d.%m.%Y},"{european(p, 0)}","0,14%"')
    np.testing.assert_array_equal(ge.read_returns(write(text), kind="changes"), np.diff(whole))


def test_bars_without_headings_give_the_close(prices, write, assert_read):
    opens = prices.shift().bfill() + 0.5
    ends = pd.concat([opens, prices], axis=1)
    bars = pd.concat([opens, ends.max(axis=1) + 4, ends.min(axis=1) - 4, prices], axis=1)
    assert_read(ge.read_returns(write(bars.to_csv(header=False))))


def test_missing_values_are_skipped_and_counted(prices, write, assert_read):
    words = dict(zip(prices.index[5::50], ["null", ".", "N/A", "#N/A", "-", ""], strict=True))
    returns = ge.read_returns(
        write(table(prices, "Date,Close", lambda d, p: f"{d:%F},{words.get(d, p)}"))
    )
    assert_read(returns, prices.drop(list(words)))
    assert "'Close' as prices; 294 values, 2019-11-04 to 2020-12-25; 6 rows" in str(returns.attrs)


def test_no_dates(prices, write, assert_read):
    assert_read(ge.read_returns(write(table(prices, "close", "{p}"))), dated=False)


@pytest.mark.parametrize(
    ("heading", "written", "whole"),
    [
        ("return", lambda r: r, 1),
        ("x", lambda r: 100 * r, 100),
        ("simple return", np.expm1, 1),
        ("Return", lambda r: (100 * np.expm1(r)).map("{:.12f}%".format), 100),
    ],
)
def test_returns_are_told_from_prices(prices, write, heading, written, whole):
    returns = np.log(prices).diff().dropna()
    read = ge.read_returns(write(written(returns).rename(heading).to_csv()))
    np.testing.assert_allclose(read, whole * returns, atol=1e-10)


@pytest.mark.parametrize("shape", ["wide", "long"])
def test_each_instrument_keeps_its_own_history(prices, write, assert_read, shape):
    young = (prices[100:] + 50).drop(prices.index[200])
    wide = pd.DataFrame({"AAA": prices, "BBB": young}).rename_axis(index="date", columns="ticker")
    path = write((wide if shape == "wide" else wide.stack().dropna().rename("close")).to_csv())
    panel = ge.read_panel(path)
    assert_read(panel["AAA"])
    assert_read(panel["BBB"].dropna(), young)
    assert_read(ge.read_returns(path, "BBB"), young)
    with pytest.raises(ge.DataError, match="AAA, BBB"):
        ge.read_returns(path)


def test_what_is_written_in_any_style_reads_back(write, assert_read):
    random = np.random.default_rng(7)
    spellings = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %B %Y", "%Y%m%d", "%b %d, %Y"]
    for _ in range(150):
        days = pd.date_range(f"{random.integers(1960, 2030)}-03-01", periods=70, freq="B")
        level = 10 ** random.uniform(0, 6)
        prices = pd.Series(level * np.exp(random.normal(0, 0.01, 70).cumsum()), days).round(4)
        number = random.choice(["{:.4f}".format, "{:,.4f}".format, lambda p: european(p, 4)])
        frame = pd.DataFrame(
            {"Date": days.strftime(str(random.choice(spellings))), "Close": prices.map(number)}
        ).assign(Volume=random.integers(1, 10**6, 70))
        text = frame.iloc[:: random.choice([1, -1]), random.permutation(3)].to_csv(
            index=False, sep=random.choice([*",;\t|"]), quoting=int(random.integers(2))
        )
        assert_read(ge.read_returns(write(text.encode(random.choice(["utf-8", "utf-16"])))), prices)


@pytest.mark.parametrize("spelling", ["%y-%m-%d", "%y%m%d", "%d-%m-%y", "%m/%d/%y"])
def test_years_that_could_be_days(sp500, write, assert_read, spelling):
    prices = np.exp(sp500[-1300:].cumsum())
    assert_read(ge.read_returns(write(prices.to_csv(date_format=spelling))), prices)


@pytest.mark.parametrize(
    ("heading", "sign"), [("Gain/(Loss)", 1), ("Gains and losses", 1), ("P&L", 1), ("Loss", -1)]
)
def test_only_a_column_of_losses_changes_sign(prices, write, heading, sign):
    amounts = prices.diff().dropna().rename(heading)
    np.testing.assert_allclose(ge.read_returns(write(amounts.to_csv())), sign * amounts)


def test_a_benchmarks_close_is_not_taken_for_the_price(prices, write):
    with pytest.raises(ge.DataError, match="Price, Benchmark Close"):
        ge.read_returns(write(table(prices, "Date,Price,Benchmark Close", "{d:%F},{p},{h}")))
