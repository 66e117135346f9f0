"""Real downloads and real hard series."""

import warnings

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import date_of
from garchevt.data.hints import Hints
from garchevt.data.sources.file import FileReader
from garchevt.model import RIVALS, model_names, needs_proxy
from tests import twins

SEVERAL = {
    "yfinance_3row_multi.csv": "AAPL",
    "french_factors_daily.csv": "Mkt-RF",
    "ecb_eurofxref_hist.csv": "USD",
}


# Every filter, distribution and tail, without every combination.
FILTERED = [x for x in model_names() if x.count("-") and x not in RIVALS]
MODELS = [*(x for x in FILTERED[::4] if not needs_proxy(ge.Model(x))), "blend", *RIVALS]


def read(path, **hints):
    (reading,) = FileReader(path, Hints(**hints))
    return reading


def test_every_export_gives_its_expected_values(reference):
    expected = pd.read_csv(reference / "exports/EXPECTED.csv")
    assert len(expected) == 22
    for row in expected.itertuples():
        path, named = reference / "exports" / row.file, SEVERAL.get(row.file)
        negative = "wti_futures" in row.file
        reading = read(path, columns=(named,) * bool(named), kind="changes" if negative else None)
        values = reading.values
        assert len(values) == row.n_valid, row.file
        assert list(values[[0, -1]]) == pytest.approx([row.first_value, row.last_value], 1e-14)
        assert negative or reading.unit == ("fraction" if row.kind == "price" else "percent")
        if pd.notna(row.first_date):
            assert [*map(date_of, reading.days[[0, -1]])] == [row.first_date, row.last_date]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("split_barclays_kenya", "split or a rebase: 2011-05-31"),
        ("tedpix", "split or a rebase: 2008-12-04"),
        ("kuwait", "2002-02-07"),
        ("kse100", "2024-01-07"),
        ("colombo", "2010-11-21"),
        ("kenya_airways", "1,115 days"),
        ("illiquid_limuru", "238 days"),
    ],
)
def test_known_errors_are_warned_of(reference, name, said):
    assert said in " ".join(read(reference / f"series/{name}.csv").warnings)


@pytest.mark.parametrize("name", ["bmw", "siemens", "sp500_1960_1993", "bitcoin", "eurchf", "bux"])
def test_real_crashes_raise_no_alarm(reference, name):
    assert read(reference / f"series/{name}.csv").warnings == ()


def test_every_series_runs_under_every_model_and_ok_rows_are_sound(reference):
    paths = sorted((reference / "series").glob("*.csv"))
    for path in (path for path in paths if path.stem != "danish_fire"):
        wide = path.stem == "dji30ret"
        with warnings.catch_warnings(action="ignore", category=ge.GarchEvtWarning):
            returns = ge.read_returns(
                path, "AIG" if wide else None, "changes" if path.stem == "wti" else None
            )
        least = 0 if path.stem.startswith(("illiquid", "peg", "kenya", "sax")) else 0.5
        for model in MODELS:
            table = ge.backtest(returns, model, refit_every=211).forecasts
            # A split that nobody has ruled on stays in the blend's history for ten years.
            exempt = model == "cornish-fisher" or (model == "blend" and "split" in path.stem)
            twins.assert_ok_rows_are_sound(table, least * (not exempt))


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_any_finite_input_ends_with_a_status():
    random, shares = np.random.default_rng(0), []
    for _ in range(25):
        values = random.standard_t(random.choice([0.3, 1, 3, 30]), 130)
        values *= random.random(130) < random.choice([0.02, 0.3, 1, 1])
        values = np.round(values, random.choice([0, 12]))
        values[random.integers(130)] *= random.choice([1, 1e8, 1e100])
        values *= random.choice([1e-320, 1e-150, 1, 1, 1e150, 1e308]) / (np.abs(values).max() or 1)
        for model in MODELS:
            table = ge.backtest(values, model, window=120, refit_every=3).forecasts
            assert len(table) == 40
            shares.append(twins.assert_ok_rows_are_sound(table, least=0))
    assert 0.05 < np.mean(shares) < 0.95
