import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.filters.estimated import Estimated
from garchevt.runs import study_folder

MODELS = ["garch-t-evt", "garch-t", "garch-t-fhs", "normal"]


def test_a_study_is_its_backtests_and_a_bad_series_stops_no_other(sp500):
    frame = pd.DataFrame({"whole": sp500[:1500], "late": sp500[200:1500], "short": sp500[:50]})
    with pytest.warns(ge.GarchEvtWarning, match="short: There are 50 returns"):
        study = ge.compare(frame, MODELS, 0.95, window=500)
    run = ge.backtest(sp500[200:1500], "garch-t", 0.95, window=500)
    tables = {"forecasts": run.forecasts, "summary": run.summary(), "tests": run.tests()}
    for name, expected in tables.items():
        rows = getattr(study, name).query("series == 'late' and model == 'garch-t'")
        pd.testing.assert_frame_equal(rows[expected.columns].reset_index(drop=True), expected)
    assert list(study.failures["series"]) == ["short"]
    assert list(study.ranking.iloc[-1][["model", "in_mcs", "var_rating"]]) == ["normal", 0, "red"]
    assert (study.scores.query("model == 'normal'")["dm_statistic"] > 2).all()


def test_tails_share_one_fit(sp500, monkeypatch):
    windows, run = [], Estimated.run
    monkeypatch.setattr(Estimated, "run", lambda *x: windows.extend(x[-1].stops) or run(*x))
    ge.compare(sp500[:1050], MODELS, 0.95)
    assert len(windows) == 50


def test_the_function_has_the_commands_options(sp500, cli, tmp_path):
    options = ("--model", "hs", "--model", "ewma", "--test-days", 300, "--format", "csv")
    printed = cli("compare", "--sample", "sp500", *options)[1]
    study = ge.compare(sp500, ["hs", "ewma"], test_days=300, folder=tmp_path)
    assert (tmp_path / "summary.csv").read_text() == printed
    assert set(study.summary["days"]) == {300}
    night = ge.nightly([], tmp_path / "risk.db", ["hs", "ewma"], 0.99, sample="wti", side="both")
    assert len(night.forecasts) == 4


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_models_are_compared_on_the_same_days(sp500):
    returns = np.r_[sp500[:300], np.zeros(230), sp500[300:500]]
    study = ge.compare(returns, ["garch-normal", "hs"], 0.95, window=200)
    known = study.forecasts.pivot(index="date", columns="model", values="var").notna()
    assert known.sum().nunique() == 2
    assert set(study.summary["days"]) == {known.all(axis=1).sum()}


def test_a_study_resumes_and_redoes_only_what_changed(cli, sp500, tmp_path, monkeypatch):
    for name, part in (("a", sp500[:700]), ("b", sp500[700:1400])):
        part.rename("return").to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "broken.csv").write_text("nothing")
    config, out = tmp_path / "study.toml", tmp_path / "out"
    config.write_text('files = "*.csv"\nfolder = "out"\nmodels = ["hs", "ewma"]\nwindow = 500')

    def run(*more):
        code, printed, err = cli("compare", "--config", config, "--format", "csv", *more)
        assert code == 1
        return printed, err

    with monkeypatch.context() as patch:
        patch.setattr(study_folder, "assess", lambda *_: sys.exit(9))
        assert cli("compare", "--config", config)[0] == 9
    resumed, err = run()
    assert "Ran 2 new" in err
    assert resumed == run("--folder", tmp_path / "fresh")[0] == (out / "summary.csv").read_text()
    assert "Ran 0 new" in run()[1]
    assert "Ran 2 new" in run("--model", "hs", "--model", "pot")[1]
    before = json.loads((out / "manifest.json").read_text())["inputs"]
    sp500[700:1401].rename("return").to_csv(tmp_path / "b.csv")
    assert "Ran 2 new" in run()[1]
    after = json.loads((out / "manifest.json").read_text())["inputs"]
    assert [before[x]["sha256"] == after[x]["sha256"] for x in "ab"] == [True, False]
    assert set(pd.read_csv(out / after["a"]["forecasts"])["model"]) == {"hs", "ewma"}
    for file in (out / "work").glob("*.npz"):
        file.write_bytes(file.read_bytes()[:100])
    assert "Ran 4 new" in run()[1]


def test_the_script_runs_a_study_file(tmp_path):
    config = tmp_path / "study.toml"
    config.write_text('sample = "wti"\nmodel = "ewma"\nend = 2000-01-01\n[test-days]\nwti = 300')
    script = Path(__file__).parents[2] / "scripts/walk_forward.py"
    subprocess.run([sys.executable, script, config, tmp_path / "out"], check=True)
    assert set(pd.read_csv(tmp_path / "out/summary.csv")["days"]) == {300}


def test_a_misspelt_setting_is_refused(cli, tmp_path):
    (tmp_path / "study.toml").write_text("windwo = 500")
    assert "Did you mean window?" in cli("compare", "--config", tmp_path / "study.toml")[2]


def test_a_folder_from_the_first_release_is_accepted(cli, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("first_release_study.zip"), tmp_path)
    before = pd.read_csv(tmp_path / "summary.csv")
    data = Path(__file__).with_name("nightly") / "stores/simulated.csv"
    options = ("--model", "hs", "--model", "ewma", "--window", 150, "--level", 0.95)
    assert cli("compare", data, *options, "--folder", tmp_path)[0] == 0
    kept = ["series", "model", "days", "breaches", "binomial_p", "kupiec_lr", "mcneil_frey_p"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "summary.csv")[kept], before[kept])
