"""A study of any mix of models, given forecasts and finished backtests."""

import io

import pandas as pd
import pytest

import garchevt as ge


@pytest.fixture(scope="module")
def returns(sp500):
    return sp500[:1600]


@pytest.fixture(scope="module")
def short(returns):
    return ge.backtest(returns[100:], "ewma", [0.95, 0.99], 500, end=returns.index[1499])


def fz0(run):
    return run.daily_scores().groupby("level")["fz0"].mean().tolist()


@pytest.mark.parametrize("in_folder", [False, True])
def test_each_is_scored_on_the_common_days(in_folder, returns, short, tmp_path):
    sigma = returns.rolling(50).std().shift()[1100:]
    models = {
        "500 days": short,
        "the same": ge.Given(short.forecasts),
        "rolling": ge.Given(sigma=sigma, tail="normal"),
        "default": "gjr-t-evt",
        "mean": ge.combine(["gjr-t-evt", "hs"]),
    }
    study = ge.compare(returns, models, folder=tmp_path if in_folder else None)
    assert (study.baseline, set(study.scores["baseline"])) == ("default", {"default"})
    assert set(study.summary["days"]) == {400}
    first, last = returns.index[[1100, 1499]]
    for name, model in models.items():
        run = model if name == "500 days" else ge.backtest(returns, model, [0.95, 0.99])
        own = study.scores.query("model == @name")["fz0"].tolist()
        assert own == pytest.approx(fz0(run.between(first, last)), rel=1e-12)
    tests = study.tests.query("model == '500 days'").drop(columns=["series", "model"])
    assert tests["result"].tolist() == short.between(first, last).tests()["result"].tolist()


def test_a_folder_notices_another_backtest_under_the_same_name(returns, short, tmp_path):
    other = ge.backtest(returns[100:], "hs", [0.95, 0.99], 500, end=returns.index[1499])
    for run in (short, other):
        assert ge.compare(returns, {"a": run}, folder=tmp_path).scores[
            "fz0"
        ].tolist() == pytest.approx(fz0(run))


def test_backtests_that_answer_another_question_are_refused(returns, short):
    with pytest.raises(ge.DataError, match="of other returns, or in another unit"):
        ge.compare(100 * returns, {"a": short, "b": "hs"})
    with pytest.raises(ge.SettingError, match="has the side long"):
        ge.compare(returns, [short], side="short")
    with pytest.raises(ge.SettingError, match="only the levels"):
        ge.compare(returns, [short], 0.975)
    with pytest.raises(ge.SettingError, match="Two different models are called ewma"):
        ge.compare(returns, [short, "ewma"])
    asked = {"horizon": 5, "scaling": "sqrt"}
    with pytest.raises(ge.DataError, match="step=1"):
        ge.compare(
            returns, {"a": ge.backtest(returns, "hs", window=252, **asked), "b": "hs"}, **asked
        )
    overlapping = ge.backtest(returns, "hs", window=252, step=1, **asked)
    assert (
        ge.compare(returns, {"a": overlapping, "b": "hs"}, step=1, **asked).summary["days"][0]
        == 596
    )


def test_one_series_forecasts_are_not_used_for_another(returns):
    both = pd.DataFrame({"A": returns, "B": 1.2 * returns})
    sigma = both.rolling(50).std().shift()
    assert len(ge.compare(both, [ge.Given(sigma=sigma), "hs"], 0.99).scores) == 4
    with pytest.raises(ge.SettingError, match="does not say which series"):
        ge.compare(both, [ge.Given(sigma=sigma["A"]), "hs"], 0.99)


def test_the_command_ranks_files_of_forecasts(cli, sp500, tmp_path):
    def scores(*arguments):
        code, out, err = cli("compare", *arguments, "--table", "scores", "--format", "csv")
        assert code == 0, err
        return pd.read_csv(io.StringIO(out)).set_index("model")["fz0"].to_dict()

    ours, desk = tmp_path / "ours.csv", tmp_path / "desk.csv"
    cli("backtest", "--sample", "sp500", "--model", "ewma", "--level", 0.99, "--output", ours)
    days = ge.backtest(sp500, "hs", 0.99).forecasts.set_index("date")
    days[["realized", "var", "es"]].set_axis(["Return", "VaR 99%", "ES 99%"], axis=1).to_csv(desk)
    files = ("--forecasts", ours, "--forecasts", desk)
    found = scores("--sample", "sp500", "--model", "ewma", "--model", "hs", *files)
    assert (found["ours ewma"], found["desk"]) == pytest.approx((found["ewma"], found["hs"]))
    assert scores(*files) == pytest.approx({"ewma": found["ewma"], "desk": found["hs"]}, abs=0.001)
    code, _, err = cli("compare", ours)
    assert (code, "--forecasts" in err) == (2, True)
    assert "outcomes are not these returns" in cli("compare", "--sample", "nasdaq", *files)[2]


def test_beside_prices_a_file_needs_no_outcomes(cli, sp500, tmp_path):
    run, file = ge.backtest(sp500, "hs", 0.99), tmp_path / "mine.csv"
    run.forecasts[["date", "level", "var", "es"]].to_csv(file, index=False)
    asked = ("--forecasts", file, "--table", "scores", "--format", "csv")
    _, out, _ = cli("compare", "--sample", "sp500", "--model", "ewma", *asked)
    found = pd.read_csv(io.StringIO(out)).set_index("model")["fz0"]
    assert found["mine"] == pytest.approx(run.daily_scores()["fz0"].mean())
    assert "the return or P&L" in cli("compare", *asked)[2]

    run.forecasts.assign(var=-run.forecasts["var"], es=-run.forecasts["es"]).to_csv(file)
    err = " ".join(cli("compare", *asked, "--decay", 0.9)[2].split())
    assert ("--decay has no effect" in err, "of The file" in err) == (True, False)
    run.forecasts.assign(horizon=10).to_csv(file, index=False)
    assert "its horizon is 10" in " ".join(cli("compare", "--sample", "sp500", *asked)[2].split())
