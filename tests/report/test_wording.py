"""What a page says, and what it leaves unsaid."""

import numpy as np
import pytest

from garchevt.words import loss


@pytest.mark.parametrize(
    ("value", "unit", "sign", "text"),
    [
        (0.0412, "fraction", -1, "4.12%"),
        (6.9, "fraction", -1, "99.9% of value"),
        (69.3147, "percent", 1, "100.0% of value"),
        (1234.56, "amount", -1, "1,235"),
    ],
)
def test_no_long_position_loses_more_than_it_has(value, unit, sign, text):
    assert loss(value, unit, sign) == text


@pytest.mark.parametrize(("day", "alarming"), [(100, False), (4900, True)])
def test_only_a_warning_within_the_window_colours_the_banner(sp500, cli, tmp_path, day, alarming):
    prices = 100 * np.exp(sp500.cumsum()).rename("close")
    prices.drop(prices.index[day : day + 30]).to_csv(file := tmp_path / "fund.csv")
    assert "Warning" in cli("forecast", file, "--report", page := tmp_path / "page.html")[2]
    assert ('class="verdict alarming"' in page.read_text()) == alarming


def test_a_position_is_drawn_in_money_and_its_breaches_come_first(cli, tmp_path):
    options = ("--sample", "sp500", "--start", "2018", "--position", 1e6, "--level", 0.99)
    cli("backtest", *options, "--report", page := tmp_path / "page.html")
    text = page.read_text()
    assert text.index("<h3>Breaches</h3>") < text.index("Persistence of volatility")
    assert ">32,864<" in text  # from 2,880.34 to 2,785.68, on 2018-10-10


@pytest.mark.parametrize(
    ("command", "wanted"),
    [
        ("backtest --start 2018-12", "could not be judged at any level"),
        ("backtest --start 2016 --level 0.95 --level 0.9999", "of 1 level that could be judged"),
        (
            "compare --start 2016 --model hs --model pot --threshold 0.5 --level 0.9",
            "tie for first",
        ),
        ("forecast --horizon 1 --horizon 20", "20-day 99% VaR"),
        ("forecast --horizon 10 --horizon 20 --positions held.csv", "20-day 99% ES"),
        ("forecast young.csv --positions both.csv", "The history of young (50.0% of the gross"),
    ],
)
def test_a_pages_top_says_what_was_and_was_not_found(
    sp500, cli, tmp_path, monkeypatch, command, wanted
):
    monkeypatch.chdir(tmp_path)
    (100 * np.exp(sp500[-300:].cumsum())).rename("close").to_csv("young.csv")
    (tmp_path / "held.csv").write_text("sp500,1000000")
    (tmp_path / "both.csv").write_text("sp500,1000000\nyoung,1000000")
    assert cli(*command.split(), "--sample", "sp500", "--report", "page.html")[0] == 0
    assert wanted in (tmp_path / "page.html").read_text().partition("<h2")[0]
