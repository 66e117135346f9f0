"""What the reader refuses, and what it warns of."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import garchevt as ge
from garchevt.data.grid import memory
from garchevt.data.grid.limits import LIMITS

HEAD = "Date,Close\n2024-01-02,10\n"


@pytest.mark.parametrize(
    ("content", "message", "cure", "count"),
    [
        ("Date,Close\n01/02/2024,10\n01/03/2024,11\n", "--dayfirst", {"dayfirst": False}, 1),
        (HEAD + "2024-01-03,11\n2024-01-03,12\n", "2024-01-03 is repeated", {"keep": "last"}, 1),
        (HEAD + "2024-01-03,-1\n", "-1 on 2024-01-03.*--kind changes", {"kind": "changes"}, 1),
        (
            "Date,Close\n" + "".join(f"2024-01-0{1 + i // 3} 1{i}:00,1{i}\n" for i in range(9)),
            "intraday",
            {"keep": "last"},
            2,
        ),
        ("Date,Open,High\n2024-01-02,1,2\n2024-01-03,2,3\n", "--column", {"column": "High"}, 1),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, content, message, cure, count):
    path = write(content)
    with pytest.raises(ge.DataError, match=message):
        ge.read_returns(path)
    assert len(ge.read_returns(path, **cure)) == count


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        ("<!DOCTYPE html><html>404</html>", "web page"),
        (gzip.compress(HEAD.encode(), mtime=0)[:-9], "Cannot unpack"),
        (HEAD + "2024-01-03,11\n2024-01-04,1,234.5\n2024-01-05,12\n", "3 cells in row 4"),
        (HEAD + "2024-01-03,1x1\n2024-01-04,12\n", "row 3.*1x1"),
        (HEAD + "2024-02-30,11\n2024-03-01,12\n", "row 3.*not a date"),
    ],
)
def test_a_damaged_file_is_refused(write, content, message):
    with pytest.raises(ge.DataError, match=message):
        ge.read_returns(write(content))


@pytest.mark.parametrize("what", ["bytes", "rows", "columns", "cells"])
def test_limits_apply_after_decompression(write, monkeypatch, what):
    packed = gzip.compress(("2024-01-02" + ",1" * 2000 + "\n").encode() * 2000)
    monkeypatch.setitem(LIMITS, what, len(packed) + 1 if what == "bytes" else 1000)
    with pytest.raises(ge.DataError, match=f"limit of .* {what}"):
        ge.read_returns(write(packed))


def test_a_far_off_cell_is_refused_before_the_sheet_is_filled_in(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(ge.DataError, match="limit"):
        ge.read_returns(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: p.mask(p.index >= "2020-03-02", p / 2), "split or a rebase: 2020-03-02"),
        (lambda p: p.mask(p.index == "2020-03-02", p * 1.3), "bad print: 2020-03-02"),
        (lambda p: p.mask(p.index.month == 3).ffill(), "22 days from 2020-03-02"),
        (lambda p: p[p.index.month != 3], "gap.*2020-02-28 to 2020-04-01"),
    ],
)
def test_likely_errors_are_warned_of_and_left_alone(prices, write, assert_read, damage, message):
    with pytest.warns(ge.GarchEvtWarning, match=message):
        assert_read(ge.read_returns(write(damage(prices).rename("close").to_csv())), damage(prices))


def test_a_last_row_that_was_cut_short_is_refused(prices, write):
    text = prices.rename("Close").to_frame().assign(Volume=7).to_csv()
    with pytest.raises(ge.DataError, match="cut short"):
        ge.read_returns(write(text[: text.rindex(".") - 1]))


def test_one_bad_series_leaves_the_others_and_names_stay_text(prices, write, cli):
    frame = pd.DataFrame({"=SUM(A1)": prices, "[red]x\x1b[2J": prices + 9, "bad": prices - 2450})
    path = write(frame.to_csv())
    code, out, err = cli("forecast", path)
    assert code == 1
    assert "[red]x\\x1b[2J" in out
    assert "\x1b" not in out + err
    assert "bad: The price is" in err
    assert "fewer than the usual window" in err
    out = cli("forecast", path, "--series", "=SUM(A1)", "--format", "csv")[1]
    assert set(pd.read_csv(io.StringIO(out))["series"]) == {"'=SUM(A1)"}


def test_each_unit_is_printed_as_what_it_is(prices, write, cli, monkeypatch):
    returns = np.log(prices).diff().dropna().rename("return")
    var = ge.forecast(returns, levels=0.99, window=None)["var"][0]
    monkeypatch.setattr("sys.stdin", io.StringIO((100 * returns).to_csv()))
    assert f" {var:.2%}" in cli("forecast", "-", "--level", 0.99)[1]
    points = ge.forecast(prices.diff().dropna(), levels=0.99, window=None)["var"][0]
    assert f" {points:.2f} " in cli("forecast", write(prices.to_csv()), "--kind", "changes")[1]


def test_files_of_one_name_stay_apart(prices, write, cli, tmp_path):
    write(prices.to_csv(), "x.csv")
    write((prices + 9).to_csv(), "x.txt")
    out = cli("forecast", tmp_path, "--format", "csv")[1]
    assert pd.read_csv(io.StringIO(out))["series"].nunique() == 2


def test_a_file_that_does_not_fit_in_memory_says_so(tmp_path, cli, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    (path := tmp_path / "large.csv").write_text("date,close\n2024-01-02,1\n2024-01-03,2\n")
    monkeypatch.setattr("garchevt.data.grid.delimited._parse", exhausted)
    code, _, err = cli("forecast", path)
    assert (code, "does not fit in memory" in err) == (2, True)


@pytest.mark.parametrize("name", ["large.csv", "large.csv.gz"])
def test_a_containers_limit_is_heeded_before_it_kills(tmp_path, cli, monkeypatch, sp500, name):
    sp500.to_csv(path := tmp_path / name)
    monkeypatch.setattr(memory, "_CHECKED_FROM", 0)
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [limit := tmp_path / "memory.max"])
    monkeypatch.setattr("garchevt.data.grid.unpack._BLOCK", 1000)
    limit.write_text("max\n")
    assert cli("forecast", path, "--model", "hs")[0] == 0
    limit.write_text("1000\n")
    code, _, err = cli("forecast", path, "--model", "hs")
    assert (code, "does not fit in memory" in err) == (2, True)
