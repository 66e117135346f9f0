"""The worked study, run as a user would."""

import re
import runpy
from pathlib import Path

from matplotlib.image import imread

ROOT = Path(__file__).parents[1]


def test_the_worked_study_draws_each_step_and_prints_the_manuals_ranking(
    tmp_path, monkeypatch, capsys
):
    folder = tmp_path / "not yet made"
    monkeypatch.setattr("sys.argv", ["study.py", str(folder)])
    runpy.run_path(str(ROOT / "examples/study.py"), run_name="__main__")

    figures = sorted(folder.iterdir())
    assert [x.stem for x in figures] == ["1-fit", "2-diagnose", "3-backtest", "4-compare"]
    for figure in figures:
        pixels = imread(figure)
        # Empty axes are black and white, and the data is in colour.
        assert (pixels[..., 0] != pixels[..., 2]).mean() > 0.005, figure.name

    # The last columns rest on bootstraps, whose draws may change with the libraries.
    ranks = re.compile(r"^ +\d +[a-z-]+ +\d\.\d{3} +\d", re.MULTILINE)
    printed = ranks.findall(capsys.readouterr().out)
    assert len(printed) == 4
    assert printed == ranks.findall((ROOT / "docs/studies.md").read_text())
