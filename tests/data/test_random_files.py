"""A known series, written in random layouts, eras and locales among decoys, reads back whole."""

import bz2
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


def counted(origin, unit="D"):
    return lambda days: ((days - pd.Timestamp(origin)) // pd.Timedelta(1, unit)).astype(str)


def written(form):
    return lambda days: days.strftime(form)


FOUR_DIGIT_YEARS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d%m%Y", "%d-%b-%Y")
DATES = [
    *map(written, (*FOUR_DIGIT_YEARS, "%b %d, %Y", "%Y-%m-%d 16:00:00-05:00", "%Y/%m/%d")),
    *map(written, ("%d/%m/%y", "%m/%d/%y", "%y%m%d", "%d%m%y", "%y-%m-%d")),
    *[counted("1899-12-30")] * 4,
    counted("1970-01-01", "s"),
    counted("1970-01-01", "ms"),
]
NUMBERS = [
    "{:.4f}".format,
    "{:,.4f}".format,
    "${:,.4f}".format,
    lambda x: f"{x:.4f}".replace(".", ","),
    lambda x: f"{x:,.4f}".translate(str.maketrans(",.", ".,")),
    lambda x: f"{x:,.4f}".translate(str.maketrans(",.", " ,")),
]
HEADINGS = [
    ("Date", "Open", "High", "Low", "Close"),
    ("Dates", "PX_OPEN", "PX_HIGH", "PX_LOW", "PX_LAST"),
    ("Date", "Open", "High", "Low", "Price"),
    ("Datum", "Eröffnung", "Hoch", "Tief", "Schlusskurs"),
    ("日期", "开盘价", "最高价", "最低价", "收盘价"),
    ("Дата", "Открытие", "Макс.", "Мин.", "Закрытие"),
    ("Trddt", "Opnprc", "Hiprc", "Loprc", "Clsprc"),
]


def walk(random, days, level, size=0.015):
    return pd.Series(level * np.exp(random.normal(0, size, len(days)).cumsum()), days).round(4)


def bars(random, close):
    opening = close.shift().bfill() * np.exp(random.normal(0, 0.004, len(close)))
    reach = np.exp(np.abs(random.normal(0, 0.004, (2, len(close)))))
    return opening, np.maximum(opening, close) * reach[0], np.minimum(opening, close) / reach[1]


def decoys(random, close):
    days = close.index
    return {
        "Volume": pd.Series(random.lognormal(12, 0.5, len(days)), days).round(),
        "Value": close * random.lognormal(9, 0.5, len(days)),
        "BETA_ADJ_OVERRIDABLE": walk(random, days, 1.2, 0.004),
        "Adj Factor": pd.Series(1 + np.arange(len(days)) // 60 / 50, days),
        "PE_ADJ": close / close.iloc[0] * 3.7e-2,
        "PX_TO_BOOK_RATIO": close / close.iloc[0] * 2.9,
        "SMAVG (20) on Close": close.rolling(20).mean(),
        "Close EMA": close.ewm(span=30).mean(),
        "Prev Close": close.shift(),
        "52 Week High": close.cummax(),
        "Close % Change": 100 * close.pct_change(),
        "Dividend Yield": 300 / close * close.iloc[0] / 100,
        "Target Price": close[::40].reindex(days).ffill() * 1.1,
    }


def random_file(random):
    """Give a file's bytes, the name of the series to ask for, and that series."""

    def pick(options):
        return options[random.integers(len(options))]

    week = pick(["Mon Tue Wed Thu Fri"] * 4 + ["Sun Mon Tue Wed Thu", "1111111"])
    start = pd.Timestamp("1975-01-01") + pd.Timedelta(int(random.integers(17_500)), "D")
    days = pd.bdate_range(start, periods=pick([80, 300, 700]), freq="C", weekmask=week)
    days = days[random.random(len(days)) > 0.03]
    close = walk(random, days, 10 ** random.uniform(0.5, 5))
    date, number, (when, *fields) = pick(DATES), pick(NUMBERS), pick(HEADINGS)
    layout, direction = pick(["one", "one", "long", "pairs", "bare"]), pick([1, -1])

    without_range = layout != "bare" and random.random() < 0.3

    def table(close, extras):
        columns = dict(zip(fields, (*bars(random, close), close), strict=True))
        if without_range:
            columns = {name: columns[name] for name in fields[::3]}
        frame = pd.DataFrame(columns | {name: decoys(random, close)[name] for name in extras})
        frame = frame.map(lambda x: number(x) if x == x else "#N/A")
        if layout == "one" and "Clsprc" not in fields:
            frame = frame.iloc[:, random.permutation(frame.shape[1])]
        frame.insert(0, when, date(close.index))
        return frame[::direction].reset_index(drop=True)

    names = list(decoys(random, close))
    extras = [x for x in names if random.random() < 0.25 and "Clsprc" not in fields]
    other = walk(random, days[7:][random.random(len(days) - 7) > 0.05], 70)
    frame, wanted, above = table(close, extras if layout != "bare" else []), None, []
    if layout == "long":
        both = {pick(["AAA", "600000"]): frame, pick(["ZZZ", "600028"]): table(other, extras)}
        wanted, label = next(iter(both)), pick(["Ticker", "Stkcd"])
        frame = pd.concat(both, names=[label]).reset_index(0)
    elif layout == "pairs":
        left, wanted = table(other, []), "Mine"
        frame = pd.concat([left, frame], axis=1)
        above = [["Theirs", *[""] * (left.shape[1] - 1), "Mine"]]

    mark = pick(",;\t|")
    title = pick([[], [], ["Price history", "Downloaded 2024-05-01", ""]])
    lines = [*title, *(mark.join(row) for row in above)]
    body = frame.to_csv(index=False, sep=mark, header=layout != "bare", quoting=pick([0, 1]))
    text = "\n".join([*lines, body + pick(["", "", "\nSource: Vendor Inc.\n"])])
    data = text.replace("\n", pick(["\n", "\r\n"])).encode(pick(["utf-8", "utf-8-sig", "utf-16"]))
    return pick([bytes, bytes, gzip.compress, lambda x: bz2.compress(x, 3)])(data), wanted, close


@pytest.mark.parametrize("first_seed", range(0, 400, 100))
def test_a_random_file_gives_its_series_or_is_refused(first_seed):
    refused = []
    for seed in range(first_seed, first_seed + 100):
        data, name, close = random_file(np.random.default_rng(seed))
        try:
            with warnings.catch_warnings(action="ignore", category=ge.GarchEvtWarning):
                found = ge.read_returns(io.BytesIO(data), series=name)
        except ge.DataError as error:
            refused.append(f"{seed}: {error}")
            continue
        assert list(found.index) == list(close.index[1:]), seed
        np.testing.assert_allclose(found, np.diff(np.log(close)), atol=1e-12, err_msg=str(seed))
    assert len(refused) <= 5, refused
