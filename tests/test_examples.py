"""The worked study and the published one, run as a user would."""

import re
import runpy
from pathlib import Path

import pandas as pd
from matplotlib.image import imread

import garchevt as ge

ROOT = Path(__file__).parents[1]


def test_the_worked_study_draws_each_step_and_prints_the_manuals_ranking(
    tmp_path, monkeypatch, capsys
):
    folder = tmp_path / "not yet made"
    monkeypatch.setattr("sys.argv", ["study.py", str(folder)])
    runpy.run_path(str(ROOT / "examples/study.py"), run_name="__main__")

    figures = sorted(folder.glob("*.png"))
    steps = ["1-fit", "2-diagnose", "3-backtest", "4-ranking", "5-scores", "6-murphy"]
    assert [x.stem for x in figures] == steps
    assert (folder / "table.tex").read_text().count("HAR") == 4  # two series at two levels
    for figure in figures:
        pixels = imread(figure)
        # Empty axes are black and white, and the data is in colour.
        assert (pixels[..., 0] != pixels[..., 2]).mean() > 0.005, figure.name

    # The last columns rest on bootstraps, whose draws may change with the libraries.
    ranks = re.compile(r"^ +\d +[A-Za-z-]+ +\d\.\d{3} +\d", re.MULTILINE)
    printed = ranks.findall(capsys.readouterr().out)
    assert len(printed) == 5
    assert printed == ranks.findall((ROOT / "docs/studies.md").read_text())


def test_the_har_volatility_uses_only_earlier_days(sp500):
    har_volatility = runpy.run_path(str(ROOT / "examples/study.py"))["har_volatility"]
    ranges, day = ge.read_proxy("sp500"), "2010-06-01"
    changed = (x.mask(x.index >= day, 3 * x) for x in (sp500, ranges))
    pd.testing.assert_series_equal(
        har_volatility(*changed)[:day], har_volatility(sp500, ranges)[:day], check_exact=True
    )


def test_mcneil_and_freys_study_gives_the_manuals_counts(reference, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["mcneil_frey.py", str(reference / "series")])
    runpy.run_path(str(ROOT / "scripts/mcneil_frey.py"), run_name="__main__")
    table = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    assert len(table) == 12
    assert "\n".join(table) in (ROOT / "docs/studies.md").read_text()
