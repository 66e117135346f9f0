"""A study's daily scores, figures and table."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import garchevt as ge

MODELS = {"gjr-t-evt": "gjr-t-evt", "-$a_b$ & 5%": "ewma", "hs": "hs"}


@pytest.fixture(scope="module")
def returns(sp500):
    return pd.DataFrame({"SPX": sp500, "NDX": ge.load_sample("nasdaq")})[:1500]


@pytest.fixture(scope="module")
def study(returns):
    return ge.compare(returns, MODELS, [0.95, 0.99], side="short")


def curves(*arguments, **keywords):
    ax = ge.plot(*arguments, ax=(figure := Figure()).add_subplot(), **keywords)
    figure.draw_without_rendering()
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_daily_scores_are_those_that_were_ranked(study, returns, tmp_path):
    daily = study.daily_scores()
    means = daily.groupby(["series", "level", "model"], sort=False)["fz0"].mean()
    np.testing.assert_allclose(means, study.scores["fz0"])
    kept = ge.compare(returns, MODELS, [0.95, 0.99], side="short", folder=tmp_path)
    pd.testing.assert_frame_equal(kept.daily_scores(), daily, check_dtype=False, check_exact=True)


def test_cumulative_scores_end_at_the_difference_in_their_totals(study):
    fz0 = study.scores.query("series == 'NDX' and level == 0.95").set_index("model")["fz0"]
    drawn = curves(study, chart="scores", level=0.95, series="NDX")
    assert {name: y[-1] for name, y in drawn.items()} == pytest.approx(
        (500 * (fz0 - fz0["gjr-t-evt"])).to_dict()
    )


def test_the_other_charts(study, returns):
    assert len(curves(study, chart="murphy_es", series="SPX")) == 3
    bars = ge.plot(study, Figure().add_subplot()).patches
    assert sorted(bar.get_width() for bar in bars).count(0) == 1
    run = ge.backtest(returns["SPX"], levels=[0.95, 0.99])
    np.testing.assert_array_equal(curves(run, chart="estimates")["beta"], run.fits["beta"])
    at_95 = run.forecasts.query("level == 0.95")["var"]
    np.testing.assert_array_equal(curves(run, level=0.95)["VaR"], at_95)
    for drawn, asked in [
        (study, {"chart": "murphy"}),
        (run, {"level": 0.9}),
        (run, {"series": "A"}),
    ]:
        with pytest.raises(ge.SettingError):
            curves(drawn, **asked)


def test_the_table_has_eight_columns_and_obeys_no_name(study, returns):
    table = study.to_latex(0.99, "SPX")
    rows = [line for line in table.splitlines() if " & " in line]
    assert [row.count(" & ") for row in rows] == [7] * 4
    assert r"-\$a\_b\$ \& 5\%" in table
    assert r"SPX at 99\%: 500 forecasts, 5.0 breaches expected" in table
    run = ge.backtest(returns["SPX"], "hs", 0.99)
    assert f"& {run.summary()['breaches'][0]} &" in run.to_latex()


@pytest.mark.parametrize(
    ("step", "words"), [(None, "periods do not overlap"), (1, "consecutive periods overlap by 9")]
)
def test_the_table_gives_the_horizon_and_the_overlap(step, words, returns):
    asked = {"levels": 0.95, "horizon": 10, "step": step, "scaling": "sqrt"}
    for run in (
        ge.backtest(returns["SPX"], "hs", **asked),
        ge.compare(returns["SPX"], ["hs", "ewma"], **asked),
    ):
        assert f"The horizon is 10 days, and {words}" in run.to_latex()
