"""What the benchmarks share. Import it first: it keeps the linear algebra libraries on one core."""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import importlib.metadata
import itertools
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray

import garchevt as ge
from garchevt.filters.arch_engine import IN_ARCH

WINDOW = 1000
LEVELS = np.array([0.95, 0.975, 0.99, 0.995])


def seconds(job: Callable[..., Any], *args: Any, **keywords: Any) -> float:
    """Time one call."""
    began = time.perf_counter()
    job(*args, **keywords)
    return time.perf_counter() - began


def process_seconds(*arguments: str, **environment: str) -> float:
    """Time a whole Python process."""
    command = [sys.executable, *arguments]
    return seconds(
        subprocess.run, command, env=os.environ | environment, check=True, capture_output=True
    )


def measured(*arguments: str) -> tuple[float, float]:
    """Give a Python process's seconds and peak megabytes.

    A child starts from its parent's peak, so a small process stands between.
    """
    runner = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", runner, sys.executable, *arguments]
    took, kilobytes = map(float, subprocess.check_output(command).split())
    return took, kilobytes / 1024


def describe_machine(*packages: str) -> str:
    """Name the hardware and the versions."""
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    versions = (
        f"{name} {importlib.metadata.version(name)}"
        for name in ("garchevt", "numba", "numpy", "pandas", "scipy", "arch", *packages)
    )
    return (
        f"{names[0] if names else platform.processor()}, {joblib.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}\n"
        f"{', '.join(versions)}"
    )


def print_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a table in Markdown, ready for the docs."""
    headings = list(headings)
    print()
    for cells in itertools.chain([headings, ["---"] * len(headings)], rows):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def write_feeds(folder: Path, count: int, days: int) -> Path:
    """Write files of closes, each a different stretch of the S&P 500, that end on its last day."""
    folder.mkdir()
    prices = (100 * np.exp(ge.load_sample("sp500").cumsum())).round(4).rename("close")
    for at in range(count):
        own = prices[3 * at % (len(prices) - days) :][:days]
        own.set_axis(prices.index[-days:]).to_csv(folder / f"s{at}.csv")
    return folder


def arch_fit(window: NDArray[np.float64], model: str) -> Any:
    """Fit a model to percent returns with arch's defaults; gjr, in place of one that it lacks."""
    from arch import arch_model

    name, dist = model.split("-")[:2]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = IN_ARCH.get(name, IN_ARCH["gjr"])[0]
        specification = arch_model(window, mean="AR", lags=1, dist=dist, **options)
        return specification.fit(disp="off", show_warning=False)


def arch_and_scipy_loop(returns: NDArray[np.float64], days: Iterable[int], model: str) -> list[Any]:
    """Forecast VaR and ES the way people do without garchevt."""
    from scipy.stats import genpareto

    forecasts = []
    for day in days:
        fit = arch_fit(returns[day - WINDOW : day], model)
        ahead = fit.forecast(horizon=1)
        mu, sigma = ahead.mean.iloc[-1, 0], np.sqrt(ahead.variance.iloc[-1, 0])
        losses = np.sort(-fit.std_resid[1:])
        threshold = losses[-101]
        shape, _, scale = genpareto.fit(losses[-100:] - threshold, floc=0)
        z = threshold + scale / shape * ((len(losses) * (1 - LEVELS) / 100) ** -shape - 1)
        shortfall = (z + scale - shape * threshold) / (1 - shape)
        forecasts.append((sigma * z - mu, sigma * shortfall - mu))
    return forecasts


def scivol_model(model: str, mean: str) -> Any:
    """Describe the filter to scivol, with its mean: "AR(1)" or "no mean"."""
    import scivol

    scivol.settings.show_progress = False
    name, dist = model.split("-")[:2]
    variance = (scivol.GJRGARCH if name == "gjr" else scivol.GARCH)(1, 1)
    density = (scivol.StudentT if dist == "t" else scivol.Normal)()
    return (scivol.ARMA(1, 0) + variance if mean == "AR(1)" else variance) + density


def scivol_rolling(returns: NDArray[np.float64], days: range, model: str, mean: str) -> None:
    """Fit the filter alone with scivol. Its warm start fails with a mean, so those go singly."""
    specification = scivol_model(model, mean)
    for run in [range(day, day + 1) for day in days] if mean == "AR(1)" else [days]:
        with warnings.catch_warnings(action="ignore"):
            data = returns[run.start - WINDOW : run.stop - 1]
            rolled = specification.fit_rolling(data, window=WINDOW, n_jobs=1)
        # A window that fails takes no time, and would flatter the figure.
        if failures := [x.batch.failures for x in rolled.windows if x.batch.failures]:
            raise RuntimeError(f"scivol failed on {len(failures)} windows: {failures[0]}")
