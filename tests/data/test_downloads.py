"""Quirks of vendors' and central banks' downloads: real files, and a made-up one of each kind."""

import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import garchevt as ge

pytestmark = pytest.mark.filterwarnings("ignore:.*weekends are padded")


def test_each_download_gives_the_one_series_expected(reference):
    expected = pd.read_csv(reference / "downloads/EXPECTED.csv", dtype={"column": str})
    assert len(expected) == 4
    for row in expected.itertuples():
        path = reference / "downloads" / row.file
        assert ge.read_panel(path).shape[1] == 1, row.file
        returns = ge.read_returns(path)
        column = f"column {row.column}" if row.column.isdecimal() else row.column
        span = f"{row.n_prices:,} values, {row.first_date} to {row.last_date}"
        assert f"read {column!r} as prices; {span}" in returns.attrs["source"]
        assert returns.iloc[-1] == pytest.approx(row.last_log_return, abs=5e-9)


def stamped_at_new_yorks_close(prices, zone, stamp):
    """Stamp each day's price with its session's opening, at 17:00 in New York the day before."""
    opening = (prices.index - pd.Timedelta(7, "h")).tz_localize("America/New_York")
    stamps = opening.tz_convert(zone).strftime(stamp)
    return [f"{when},{price}\n" for when, price in zip(stamps, prices, strict=True)]


@pytest.mark.parametrize("week", ["five days", "padded", "seven days"])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("heading", "stamp"), [("Time", "%d.%m.%Y %T.000 GMT%z"), ("Date,Time", "%F,%H:%M")]
)
def test_midnights_that_slip_when_clocks_differ(
    prices, write, assert_read, week, order, heading, stamp
):
    if week == "seven days":
        prices = prices.set_axis(pd.date_range("2020-01-06", periods=len(prices)))
    written = prices.asfreq("D").ffill() if week == "padded" else prices
    rows = stamped_at_new_yorks_close(written, "Europe/Athens", stamp)
    assert 10 < sum("23:00" in row for row in rows) < 60
    assert_read(ge.read_returns(write(f"{heading},Close\n" + "".join(rows[::order]))), prices)


def test_padded_weekends_do_not_hide_evening_stamps(prices, write, assert_read):
    rows = stamped_at_new_yorks_close(prices.asfreq("D").ffill(), "UTC", "%F %T")
    assert_read(ge.read_returns(write("Gmt time,Close\n" + "".join(rows))))


def test_a_late_last_quote_stays_on_its_day(prices, write, assert_read):
    rows = [f"{day:%F} 00:00,{price}\n" for day, price in prices.iloc[:-1].items()]
    rows.append(f"{prices.index[-1]:%F} 23:00,{prices.iloc[-1]}\n")
    assert_read(ge.read_returns(write("Date,Close\n" + "".join(rows))))


@pytest.mark.parametrize(
    "fields",
    [{"UNIT_MULT": 0}, {"DECIMALS": 4, "UNIT_MULT": 3}, {"FREQ": "D", "SCALE": 1}],
    ids=str,
)
def test_a_constant_beside_a_price_is_a_code(prices, write, assert_read, fields):
    heading = "EXR" if "FREQ" in fields else "OBS_VALUE"
    returns = ge.read_returns(write(pd.DataFrame(fields | {heading: prices}).to_csv()))
    assert_read(returns)
    assert list(fields)[-1] in returns.attrs["source"].partition("Not read")[2]


@pytest.mark.filterwarnings("ignore")
def test_a_constant_among_tickers_is_a_price(prices, write):
    panel = ge.read_panel(write(pd.DataFrame({"SPY": prices, "CASH": 1.0}).to_csv()))
    assert list(panel) == ["SPY", "CASH"]


def test_codes_and_a_bid_without_headings(prices, write, assert_read):
    frame = pd.DataFrame({"code": 978, "bid": prices - 0.5, "ask": prices, "parity": 1.0})
    assert_read(ge.read_returns(write(frame.to_csv(header=False))))


def test_two_instruments_without_headings_are_both_read(prices, write):
    frame = pd.DataFrame({"lower": prices * 0.97, "upper": prices})
    assert ge.read_panel(write(frame.to_csv(header=False))).shape[1] == 2


@pytest.mark.parametrize(("heading", "every"), [("Last", 30), ("Last", 1), ("Close", 30)])
def test_a_settlement_price_beats_a_last_trade(prices, write, assert_read, heading, every):
    trades = prices + np.random.default_rng(3).normal(0, 2, len(prices)).round(2)
    frame = pd.DataFrame({heading: trades.iloc[::every], "Settle": prices})
    returns = ge.read_returns(write(frame.to_csv()))
    assert_read(returns)
    assert f"Not read: {heading}" in returns.attrs["source"]


def test_a_short_history_of_another_instrument_is_kept(prices, write):
    frame = pd.DataFrame({("Close", "OLD"): prices, ("Last", "NEW"): prices.iloc[-50:] + 1})
    assert len(ge.read_returns(write(frame.to_csv()), column="NEW")) == 49


NOTES = {
    "German": [("Einheit", "USD"), ("Dimension", "Eins"), ("Stand vom", "03.01.2021 16:01:15 Uhr")],
    "English": [("Time format code", "P1D"), ("last update", "2021-01-03 16:01:15")],
}


@pytest.mark.parametrize("language", NOTES)
@pytest.mark.parametrize("codes", [["BB.D.USD"], ["BB.D.USD", "BB.D.CAD"]], ids=len)
def test_notes_under_the_headings_name_no_series(prices, write, assert_read, language, codes):
    rows = ['""' + "".join(f";{code};{code}_FLAGS" for code in codes)]
    rows += [label + f";{note};" * len(codes) for label, note in NOTES[language]]
    rows += [f"{day:%F}" + f";{price};" * len(codes) for day, price in prices.items()]
    path = write("\n".join(rows) + "\n")
    returns = ge.read_returns(path, column=codes[0] if len(codes) > 1 else None)
    assert_read(returns)
    assert "read 'BB.D.USD' as prices" in returns.attrs["source"]


@pytest.mark.parametrize("cover", [False, True])
def test_a_table_far_down_and_to_the_right(prices, write, assert_read, cover):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        if cover:
            book.add_worksheet().write_column("A1", ["Year", 2019, 2020, 2021])
        sheet = book.add_worksheet()
        sheet.write_column("XFC2000", ["Date", *prices.index.strftime("%F")])
        sheet.write_column("XFD2000", ["Close", *prices])
    assert_read(ge.read_returns(write(file.getvalue())))


def test_wide_margins_of_a_text_file_keep_the_rows_numbers(prices, write, assert_read):
    rows = prices.rename("Close").to_csv(index_label="Date").splitlines()
    lines = ["," * 71] * 600 + ["," * 70 + row for row in rows]
    assert_read(ge.read_returns(write("\n".join(lines) + "\n")))
    lines[700] += "x1"
    with pytest.raises(ge.DataError, match="row 701"):
        ge.read_returns(write("\n".join(lines) + "\n"))


def test_a_newest_price_whose_date_is_spoilt_is_not_lost_in_silence(prices, write, assert_read):
    text = prices[::-1].rename("Close").to_csv(index_label="Date")
    with pytest.warns(UserWarning, match=f"'{prices.iloc[-1]}' in row 2 has no date"):
        returns = ge.read_returns(write(text.replace(f"{prices.index[-1]:%F}", "today")))
    assert_read(returns, prices.iloc[:-1])
