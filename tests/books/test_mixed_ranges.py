"""The blend, on a book in which only some series have highs and lows."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

HELD = {"RANGED": 2e6, "PLAIN": 1e6}


@pytest.fixture
def feeds(bars, tmp_path):
    (folder := tmp_path / "feeds").mkdir()
    bars.to_csv(folder / "RANGED.csv")
    other = ge.load_sample("nasdaq")[bars.index]
    (100 * np.exp(other.cumsum())).rename("Close").to_csv(folder / "PLAIN.csv")
    return folder


def test_each_part_alone_is_the_forecast_of_that_book(feeds):
    table = ge.Book(HELD, feeds).contributions("blend", 0.99).set_index("series")
    for name, amount in HELD.items():
        alone = ge.Book({name: amount}, feeds).forecast("blend", 0.99)
        assert table["var_alone"][name] == alone["var"].item()


def test_a_backtest_trades_from_one_kind_to_the_other(feeds, bars):
    held = pd.DataFrame({"date": bars.index[[-5, -3]], "series": list(HELD), "amount": 1e6})
    with pytest.warns(ge.GarchEvtWarning, match="few holdings last"):
        run = ge.backtest(ge.Book(held, feeds), "blend", 0.99)
    assert list(run.forecasts["proxy"]) == [True, True, False, False]
    assert list(run.fits["ngarchx_omega"].isna()) == [False, False, True, True]


def test_the_page_is_written(feeds, cli, tmp_path):
    (positions := tmp_path / "held.csv").write_text("RANGED,2000000\nPLAIN,1000000")
    options = ("--positions", positions, "--model", "blend", "--report", tmp_path / "page.html")
    assert cli("forecast", feeds, *options)[0] == 0
