"""What is promised for good, and the manual's examples."""

import dataclasses
import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

import garchevt as ge
from garchevt.cli import app
from garchevt.status import NAMES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def signature(function):
    given = inspect.signature(function)
    bare = [x.replace(annotation=x.empty) for x in given.parameters.values()]
    return str(given.replace(parameters=bare, return_annotation=given.empty))


def surface():
    for module in (ge, ge.diagnostics):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}{signature(thing) if inspect.isfunction(thing) else ''}"
            if thing is ge.Book:
                yield f"  {signature(thing)}"
            if dataclasses.is_dataclass(thing) or thing is ge.Book:
                members = {*vars(thing), *getattr(thing, "__dataclass_fields__", ())}
                for member in sorted(x for x in members if not x.startswith("_")):
                    method = getattr(thing, member, None)
                    yield f"  .{member}{signature(method) if inspect.isfunction(method) else ''}"
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join([name, *sorted(x for option in command.params for x in option.opts)])
    returns = ge.load_sample("sp500")[:1100]
    run, study = ge.backtest(returns, position=1), ge.compare(returns, ["hs", "ewma"])
    tables = {
        "forecast": ge.forecast(returns, interval=0.9),
        "simulated forecast": ge.forecast(returns, horizon=2, position=1),
        "forecasts": run.forecasts,
        "fits": run.fits,
        "summary": run.summary(),
        "tests": run.tests(),
        "breaches by day": run.breaches_by_day(),
        "ranking": study.ranking,
        "scores": study.scores,
        **ge.diagnose(returns).tables,
    }
    yield from (f"{name}: {' '.join(map(str, table))}" for name, table in tables.items())
    yield f"test names: {' '.join(tables['tests']['test'].unique())}"


def test_the_public_surface_is_the_one_promised():
    """Additions belong in the file. Nothing in it may be changed or removed."""
    assert list(surface()) == Path(__file__).with_name("public.txt").read_text().splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_run_and_its_links_lead_somewhere(
    page, cli, sp500, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    both = pd.DataFrame({"SPX": sp500, "NDX": ge.load_sample("nasdaq")})[-1300:]
    prices = (100 * np.exp(both.cumsum())).round(2)
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("*.db"))
    Path("feeds").mkdir()
    prices.to_csv("feeds/indices.csv")
    prices["SPX"].rename("close").to_csv("prices.csv")
    pd.DataFrame({"P&L": 1e6 * both["SPX"], "VaR 99%": 3e4, "ES 99%": 4e4}).to_csv("desk.csv")

    text, names = page.read_text(), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, names)
        elif named := re.match(r"# (\w+\.(toml|csv))\n", code):
            Path(named[1]).write_text(code[named.end() :])
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("garchevt ") and "--scheduler" not in line:
                assert cli(*shlex.split(line, comments=True)[1:])[0] == 0, line
    for link in re.findall(r"\]\(([\w./-]+)[)#]", text):
        assert (page.parent / link).exists(), link


def docstring_examples():
    finder = doctest.DocTestFinder()
    for module in (ge, ge.diagnostics):
        for name in module.__all__:
            if not inspect.ismodule(thing := getattr(module, name)):
                yield from (x for x in finder.find(thing, name, globs={"ge": ge}) if x.examples)


@pytest.mark.parametrize("examples", list(docstring_examples()), ids=lambda x: x.name)
def test_a_public_docstrings_examples_hold(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    failed, tried = doctest.DocTestRunner(verbose=False).run(examples)
    assert (failed, tried) == (0, len(examples.examples))


def test_the_manual_explains_every_status():
    text = (ROOT / "docs/models.md").read_text()
    assert [name for name in NAMES if name != "ok" and f"\n| `{name}` |" not in text] == []


def test_the_manual_shows_a_whole_filter():
    source = (ROOT / "garchevt/filters/volatility/tgarch.py").read_text()
    assert source in (ROOT / "docs/extending.md").read_text()


def test_the_example_fund_runs(tmp_path):
    folder = shutil.copytree(
        ROOT / "examples/fund", tmp_path / "fund", ignore=shutil.ignore_patterns("*.db")
    )
    run = subprocess.run([sys.executable, folder / "run.py"], capture_output=True, text=True)
    assert (run.returncode, run.stdout.splitlines()[0]) == (0, "Nothing needs attention.")
    assert "of its limit of 20% of NAV" in (folder / "tonight.html").read_text()
