"""Files that invite a wrong reading: real ones, and a small made-up one of each kind."""

import bz2
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import garchevt as ge

REFUSED = {"b3_day_by_month_grid.csv": "grid of days", "french_two_tables.csv": "Value W.*Equal W"}
WARNED = {"treasury_yields.csv": "--kind changes", "weekends_padded_fx.csv": "weekends are padded"}


def test_every_misread_file_is_read_or_refused_with_its_cause(reference):
    expected = pd.read_csv(reference / "misread/EXPECTED.csv")
    assert expected["file"].nunique() == 15
    for name, rows in expected.groupby("file"):
        path = reference / "misread" / name
        if name in REFUSED:
            with pytest.raises(ge.DataError, match=REFUSED[name]):
                ge.read_panel(path)
        if name.startswith("b3"):
            continue
        with warnings.catch_warnings(record=True, action="always") as said:
            panel = ge.read_panel(path, section="1" if name in REFUSED else None)
        assert WARNED.get(name, "") in " ".join(str(warning.message) for warning in said)
        found = {
            (
                len(x),
                *(str(day.date()) for day in x.index[[0, -1]]),
                *(x.iloc[[0, -1]] * whole).round(6),
            )
            for column, unit in panel.attrs["units"].items()
            for x, whole in [(panel[column].dropna(), 1 if unit == "percent" else 100)]
        }
        wanted = set(rows.dropna().iloc[:, 4:9].itertuples(index=False, name=None))
        assert wanted <= found, name
        assert name.startswith(("fed", "french_two", "treasury")) or len(found) == len(wanted), name


def on_days(prices, start, **calendar):
    return prices.set_axis(pd.bdate_range(start, periods=len(prices), **calendar))


def with_dates(prices, dates):
    return pd.DataFrame({"Date": dates, "Close": prices.to_numpy()}).to_csv(index=False)


@pytest.mark.parametrize("start", ["1955", "1983", "1988", "2010", "2012", "2017", "2023"])
def test_serial_dates_of_any_era(prices, write, assert_read, start):
    prices = on_days(prices, start)
    serials = (prices.index - pd.Timestamp("1899-12-30")).days
    assert_read(ge.read_returns(write(with_dates(prices, serials))), prices)


@pytest.mark.parametrize("zero", [0, 3653, 719529], ids=["r", "stata", "matlab"])
def test_the_weekends_show_another_programs_day_numbers(prices, write, assert_read, zero):
    numbers = (prices.index - pd.Timestamp("1970")).days + zero
    assert_read(ge.read_returns(write(with_dates(prices, numbers))))


def test_packed_dates_that_lost_their_leading_zero(prices, write, assert_read):
    prices = on_days(prices, "2005")
    text = with_dates(prices, prices.index.strftime("%y%m%d").astype(int))
    assert_read(ge.read_returns(write(text)), prices)


def test_two_digit_years_of_the_nineteen_thirties(prices, write, assert_read):
    prices = on_days(prices, "1941", freq="C", weekmask="1111110")
    assert_read(ge.read_returns(write(prices.to_csv(date_format="%m/%d/%y"))), prices)


def test_two_readings_that_survive_are_both_named(write):
    path = write("Date,Close\n40911,10\n40912,11\n40913,12\n")
    with pytest.raises(ge.DataError, match=r"2012-01-03.*--date-format excel"):
        ge.read_returns(path)
    assert ge.read_returns(path, date_format="excel").index[0] == pd.Timestamp("2012-01-04")


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "01/%m/%Y", "%m/01/%Y"])
def test_months(prices, write, form):
    months = pd.period_range("1996-01", periods=len(prices), freq="M")
    with pytest.warns(ge.GarchEvtWarning, match="31 days apart"):
        found = ge.read_returns(write(with_dates(prices, months.strftime(form))))
    assert list(found.index.to_period("M")) == list(months[1:])


@pytest.mark.parametrize("stamp", ["T21:46:00Z", "T23:00:00Z", " 17:00:00-06:00", " 18:00"])
def test_a_session_that_opens_the_evening_before(prices, write, assert_read, stamp):
    stamps = (prices.index - pd.Timedelta(1, "D")).strftime(f"%Y-%m-%d{stamp}")
    found = ge.read_returns(write(with_dates(prices, stamps)))
    assert_read(found)
    assert "evening before" in found.attrs["source"]


@pytest.fixture(scope="module")
def other(prices):
    steps = np.random.default_rng(2).normal(0, 0.01, len(prices))
    return pd.Series(np.round(40 * np.exp(steps.cumsum()), 3), prices.index)


@pytest.mark.parametrize("decoy", ["BETA_ADJ_OVERRIDABLE", "Adj", "EPS adjusted", "PE_ADJ"])
def test_an_adjusted_something_is_no_adjusted_close(prices, other, write, assert_read, decoy):
    frame = pd.DataFrame({"PX_LAST": prices, decoy: other / 30})
    found = ge.read_returns(write(frame.to_csv()))
    assert_read(found)
    assert f"Not read: {decoy}" in found.attrs["source"]


@pytest.mark.parametrize("average", ["SMAVG (50) on Close (BTC)", "Trend Close", "Signal"])
def test_averages_are_left_out_and_other_prices_kept(prices, other, write, assert_read, average):
    smooth = prices.rolling(50).mean()
    frame = pd.DataFrame({"BTC Close": prices, "QQQ Last Price": other, average: smooth})
    panel = ge.read_panel(write(frame.to_csv()))
    assert panel.shape[1] == 2
    assert_read(panel.iloc[:, 1], other)
    with pytest.warns(ge.GarchEvtWarning, match="moving average"):
        ge.read_returns(write(smooth.to_csv()))


def test_a_close_outside_its_own_range_is_refused(prices, other, write):
    frame = pd.DataFrame({"High": prices + 5, "Low": prices - 5, "Close": other, "Volume": prices})
    with pytest.raises(ge.DataError, match=r"neither lies in the day's range.*--column"):
        ge.read_returns(write(frame.to_csv()))


@pytest.mark.parametrize(
    "head",
    [
        "Date,AAA,,BBB,\n2020-12-28,,,Date,Last Price",
        "AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST",
        "When,AAA,,Day of quote,BBB",
    ],
)
def test_each_value_goes_by_the_dates_on_its_left(prices, other, write, assert_read, head):
    second = other[::2].iloc[:-9]
    pairs = [x[::-1].reset_index().astype(str) for x in (prices, second)]
    frame = pd.concat([pairs[0].assign(gap=""), pairs[1]], axis=1)
    panel = ge.read_panel(write(f"{head}\n{frame.to_csv(header=False, index=False)}"))
    assert_read(panel["AAA"])
    assert_read(panel["BBB"].dropna(), second)


def test_dates_that_follow_their_values_and_an_expiry(prices, other, write, assert_read):
    late = other.shift(3, freq="B")
    frame = pd.DataFrame({"A": list(prices), "x": prices.index, "B": list(late), "y": late.index})
    assert_read(ge.read_returns(write(frame.to_csv(index=False)), "B"), late)
    expiry = pd.DataFrame({"Open": other, "Expiry": prices.index + pd.offsets.MonthEnd(2)})
    assert_read(ge.read_returns(write(expiry.assign(Close=prices).to_csv())))


@pytest.mark.parametrize("week", ["1111100", "1111001"])
def test_padded_weekends_are_left_out(prices, write, assert_read, week):
    prices = on_days(prices, "2020", freq="C", weekmask=week)
    with pytest.warns(ge.GarchEvtWarning, match="weekends are padded.*Saturday"):
        assert_read(ge.read_returns(write(prices.asfreq("D").ffill().to_csv())), prices)


@pytest.mark.parametrize("heading", ["10 Yr", "DGS10", "Yield", "EURIBOR", "XYZ"])
def test_yields_draw_a_warning(prices, write, heading):
    steps = np.random.default_rng(0).normal(0, 0.05, len(prices))
    rates = pd.Series(np.abs(np.linspace(-1, 3, len(prices)) + steps) + 0.05, prices.index)
    path = write((rates if heading == "XYZ" else prices / 600).round(2).rename(heading).to_csv())
    with pytest.warns(ge.GarchEvtWarning, match="rates or yields.*--kind changes"):
        ge.read_returns(path)
    ge.read_returns(path, kind="changes")


@pytest.mark.parametrize(
    ("above", "heading", "whole"),
    [
        ("", "RET", 1),
        ("", "vwretd", 1),
        ("", "Mkt-RF", 100),
        ("This file was created using the CRSP database.\n\n", "Mom", 100),
    ],
)
def test_research_returns_are_simple(prices, write, above, heading, whole):
    simple = (whole * prices.pct_change()[1:]).round(6).rename(heading)
    found = ge.read_returns(write(above + simple.to_csv()))
    np.testing.assert_allclose(found, whole * np.log1p(simple / whole), atol=1e-14)


def test_rounded_returns_of_no_known_kind_draw_a_warning(prices, write):
    path = write(prices.pct_change()[1:].round(5).rename("Return").to_csv())
    with pytest.warns(ge.GarchEvtWarning, match="--kind simple-returns or --kind log-returns"):
        ge.read_returns(path)
    ge.read_returns(path, kind="simple-returns")


def as_xlsx(rows):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet, shown = book.add_worksheet(), book.add_format({"num_format": "0.000%"})
        for at, (date, value) in enumerate(rows, 2):
            sheet.write_row(at, 1, [date, value], shown)
    return file.getvalue()


def as_xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    shown = xlwt.easyxf(num_format_str="0.00%")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(at, column, value, shown)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_ods(rows):
    def cell(x):
        kind = "string" if isinstance(x, str) else f'percentage" office:value="{x!r}'
        return (
            f'<table:table-cell office:value-type="{kind}"><text:p>{x}</text:p></table:table-cell>'
        )

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="data">{body}</table:table>'
        archive.writestr("content.xml", f"<office:body {spaces}>{table}</office:body>")
    return file.getvalue()


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_cells_shown_as_percent_read_as_their_csv_does(prices, write, save):
    simple = prices.pct_change()[1:]
    rows = [("Date", "Fund"), *zip(simple.index.strftime("%F"), simple.tolist(), strict=True)]
    found = ge.read_returns(write(save(rows)))
    np.testing.assert_allclose(found, 100 * np.log1p(simple), atol=1e-12)
    assert found.attrs["unit"] == "percent"


def test_an_xls_whose_directory_is_out_of_order(prices, write, assert_read):
    data = bytearray(as_xls([("Date", "Close"), *((f"{d:%F}", str(p)) for d, p in prices.items())]))
    entry = data.index("Workbook".encode("utf-16-le"))
    name = "\x05DocumentSummaryInformation\0".encode("utf-16-le")
    data[entry + 128 : entry + 195] = name.ljust(64, b"\0") + bytes([len(name), 0, 2])
    data[entry + 68 : entry + 72] = (2).to_bytes(4, "little")  # a longer name belongs on the right
    assert_read(ge.read_returns(write(bytes(data))))


@pytest.mark.parametrize("heading", ["Close", "Dividend"])
def test_two_tables_are_named_and_either_can_be_chosen(prices, other, write, assert_read, heading):
    first, second = prices.rename("Close"), other.rename(heading)
    path = write(f"Fund A\n{first.to_csv()}\nFund B\n{second.to_csv()}")
    with pytest.raises(ge.DataError, match=r"2 tables.*--section: Fund A, Fund B"):
        ge.read_returns(path)
    assert_read(ge.read_returns(path, section=1))
    assert_read(ge.read_returns(path, heading, section="fund b"), other)


def test_headings_repeated_on_each_page_divide_nothing(prices, write, assert_read):
    pages = (prices[at : at + 60].rename("Close").to_csv() for at in range(0, 300, 60))
    assert_read(ge.read_returns(write("\nNext page\n".join(pages))))


def test_bars_that_begin_flat(prices, write, assert_read):
    reach = 0.5 * (np.arange(len(prices)) > 200)
    bars = pd.concat([prices + reach / 2, prices + reach, prices - reach, prices], axis=1)
    assert_read(ge.read_returns(write(bars.to_csv(header=False))))


def test_unknown_headings_for_a_code_an_open_and_a_close(prices, other, write, assert_read):
    def rows(close):
        return pd.DataFrame({"Aaa": close.shift().bfill() * 1.001, "Bbb": close})

    frame = pd.concat({600000: rows(prices), 600028: rows(other)}, names=["Ccc", "Ddd"])
    panel = ge.read_panel(write(frame.to_csv()))
    assert list(panel) == ["600000", "600028"]
    assert_read(panel["600028"], other)


def test_a_row_of_units_gives_no_names(prices, other, write):
    head = "About,Spot rate A,Spot rate B\nUnit:,Per_AUD,Per_USD\nTime Period,AL,JA"
    body = pd.concat([prices, other], axis=1).to_csv(header=False)
    assert list(ge.read_panel(write(f"{head}\n{body}"))) == ["AL", "JA"]


def test_dates_in_another_shape_are_refused(prices, write):
    grid = prices["2020":].groupby([lambda d: d.day, lambda d: f"{d:%b}"]).last().unstack()
    with pytest.raises(ge.DataError, match="grid of days or years by months"):
        ge.read_returns(write(grid.to_csv()))
    with pytest.raises(ge.DataError, match="dates run across"):
        ge.read_panel(write(pd.DataFrame({"A": prices, "B": prices + 1}).T.to_csv()))


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(prices, write, assert_read, level):
    assert_read(ge.read_returns(write(bz2.compress(prices.to_csv().encode(), level))))


@pytest.mark.parametrize("every", [1, 70])
def test_a_quoted_line_break_is_text_and_a_stray_quote_is_not(prices, write, assert_read, every):
    notes = pd.Series("Dividend declared,\npayable 2020-03-31, 0.25 a share", prices.index[::every])
    frame = pd.DataFrame({"Close\n(USD)": prices, "Note": notes})
    assert_read(ge.read_returns(write(frame.to_csv())))
    with pytest.raises(ge.DataError, match="never closes"):
        ge.read_returns(write(prices.to_csv().replace("2020-03-02,", '2020-03-02,"')))


@pytest.mark.parametrize("heading", ["Price (% of par)", "UST 4.5% 2030", "Index 10% Capped"])
def test_a_price_heading_with_a_percent_sign(prices, write, assert_read, heading):
    assert_read(ge.read_returns(write(prices.rename(heading).to_csv())))


def test_a_folder_is_a_panel(prices, other, write, assert_read, tmp_path):
    write(prices.to_csv(), "a.csv")
    write(other[50:].to_csv(), "b.csv")
    panel = ge.read_panel(tmp_path)
    assert_read(panel["a"])
    assert_read(panel["b"].dropna(), other[50:])
    assert_read(ge.read_returns(tmp_path, series="b"), other[50:])


def test_a_last_price_that_was_cut_short_draws_a_warning(prices, write):
    text = (prices / 2000).to_csv(float_format="%.4f").rstrip()
    ge.read_returns(write(text))
    with pytest.warns(ge.GarchEvtWarning, match="may be cut short"):
        ge.read_returns(write(text[:-2]))


def test_a_samples_name_points_to_its_option(cli):
    code, _, err = cli("backtest", "sp500")
    assert (code, "--sample sp500" in err) == (2, True)
