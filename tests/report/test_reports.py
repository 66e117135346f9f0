import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import garchevt as ge

NAME = "<img src=x onerror=alert(1)> $\\frac$"
COMMANDS = {
    "forecast": ("forecast --interval 0.95", 1),
    "backtest": ("backtest", 8),
    "compare": ("compare --model garch-t --model ewma", 1),
    "diagnose": ("diagnose", 26),
    "nightly": ("nightly --backfill 3 --store record.db", 0),
}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_report_draws_offline_without_errors(cli, browser, sp500, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    sp500.to_frame(NAME).assign(other=sp500).to_csv("data.csv")
    command, figures = COMMANDS[kind]
    assert cli(*command.split(), "data.csv", "--series", NAME, "--report", "r.html")[0] == 0
    report, requests, errors = tmp_path / "r.html", [], []
    assert report.stat().st_size < 3e6
    for width in (1280, 375):
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(report.as_uri())
        drawn = page.evaluate("[...document.images].map(x => x.naturalWidth > 0 && x.height > 100)")
        assert drawn == [True] * figures
        assert page.locator("figcaption").count() == figures
        assert NAME in page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.close()
    assert not errors
    assert {url for url in requests if not url.startswith("data:")} == {report.as_uri()}


@pytest.mark.parametrize("kind", ["forecast", "backtest", "compare", "diagnose"])
@pytest.mark.parametrize("share_moving", [0, 0.004])
def test_what_cannot_be_drawn_says_why(cli, tmp_path, kind, share_moving):
    random = np.random.default_rng(0)
    steps = random.normal(0, 0.01, 1100) * (random.random(1100) < share_moving)
    np.savetxt(tmp_path / "idle.csv", 50 * np.exp(steps.cumsum()), header="close", comments="")
    report = tmp_path / "r.html"
    assert cli(*COMMANDS[kind][0].split(), tmp_path / "idle.csv", "--report", report)[0] == 0
    said = {"forecast": "cannot be relied on", "compare": "no sound forecast"}
    assert said.get(kind, "Not drawn. ") in report.read_text()


def test_figures_are_saved_in_each_format(cli, tmp_path):
    kinds = [x for kind in ("png", "svg", "pdf") for x in ("--figure-format", kind)]
    assert cli("forecast", "--sample", "wti", "--figures", tmp_path / "figures", *kinds)[0] == 0
    heads = [file.read_bytes()[:4] for file in sorted((tmp_path / "figures").iterdir())]
    assert heads == [b"%PDF", b"\x89PNG", b"<?xm"]


def test_every_chart_has_labelled_axes_and_results_show_in_a_notebook(sp500):
    diagnosis = ge.diagnose(sp500[:1500])
    assert not diagnosis.missing
    for table in (x for x in diagnosis.tables.values() if "chart" in x.attrs):
        ax = ge.plot(table, Figure().add_subplot())
        assert ax.has_data()
        assert ax.get_xlabel()
        assert ax.get_ylabel()
    results = (
        diagnosis,
        diagnosis.tail,
        ge.fit(sp500),
        ge.fit_gev(-sp500),
        ge.backtest(sp500, "hs"),
    )
    assert all("<table" in result._repr_html_() for result in results)


def test_importing_and_forecasting_import_nothing_slow():
    code = "import sys, garchevt.cli, garchevt as g; g.forecast(g.load_sample('wti'))"
    code += "; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"matplotlib", "arch", "statsmodels", "scipy.stats", "jinja2"}
