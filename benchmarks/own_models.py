"""What a user's own recursion costs, and how often it reaches its global maximum.

speed   backtests beside the built-in gjr's and the loop of arch and SciPy, in CPU time and in turns
maxima  gjr written out, on windows of the Dow stocks, against random starts and the built-in gjr
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from harness import WINDOW, print_table

import garchevt as ge
from garchevt.arrays import Floats
from garchevt.filters.estimated import estimate
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.stages import EXACT
from garchevt.filters.general.windows import standardize
from garchevt.filters.specification import Specification
from garchevt.model import specification_of

BUILT_IN = "gjr-t-evt"
WINDOWS, STARTS = 1500, 64
NEAR = 0.1  # in log-likelihood
LOOP_WINDOWS = 8


def gjr(p, h, e):
    """Glosten, Jagannathan and Runkle's recursion."""
    return p.omega + p.alpha * e**2 + p.gamma * np.where(e < 0, e**2, 0) + p.beta * h


def aparch(p, h, e):
    """Ding, Granger and Engle's, in a power that is estimated."""
    power = p.omega + p.alpha * (np.abs(e) - p.gamma * e) ** p.delta + p.beta * h ** (p.delta / 2)
    return power ** (2 / p.delta)


def component(p, state, e):
    """Engle and Lee's, with two states."""
    h, m = state
    following = p.omega + p.rho * m + p.phi * (e**2 - h)
    return following + p.alpha * (e**2 - m) + p.beta * (h - m), following


def _unit(*names: str) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(names, (0, 1))


GJR = ge.custom_model("gjr written out", gjr, _unit("omega", "alpha", "gamma", "beta"))
APARCH = ge.custom_model(
    "APARCH",
    aparch,
    _unit("omega", "alpha", "gamma", "beta") | {"gamma": (-0.99, 0.99), "delta": (0.5, 3)},
)
COMPONENT = ge.custom_model(
    "component GARCH",
    component,
    _unit("omega", "rho", "phi", "alpha", "beta") | {"rho": (0.9, 1)},
    states=2,
)


def cpu_seconds(job: Callable[[], object]) -> float:
    """Time one call, leaving out what other processes take."""
    began = time.process_time()
    job()
    return time.process_time() - began


def a_window(series: "pd.Series[float]", models: list[ge.Model], turns: int) -> Floats:
    """Give the seconds of a window under each model, then the built-in gjr, and then the loop."""
    returns = 100 * series.to_numpy()
    days = np.linspace(WINDOW, len(returns) - 1, LOOP_WINDOWS).astype(int)
    jobs = [partial(ge.backtest, returns, model, n_jobs=1) for model in (*models, BUILT_IN)]
    jobs.append(partial(harness.arch_and_scipy_loop, returns, days, BUILT_IN))
    times = np.mean([[cpu_seconds(job) for job in jobs] for _ in range(turns)], axis=0)
    return times / [*[len(returns) - WINDOW] * (len(jobs) - 1), len(days)]


def speed_rows(
    label: str, series: "Iterable[pd.Series[float]]", models: list[ge.Model], turns: int
) -> list[list[str]]:
    """Give a row for each model, of geometric means over the series."""
    *own, built_in, loop = np.exp(np.log([a_window(x, models, turns) for x in series]).mean(axis=0))
    return [
        [str(model), label, f"{x * 1e6:,.0f} µs", f"{x / built_in:.1f}", f"{loop / x:,.0f}"]
        for model, x in zip(models, own, strict=True)
    ]


def report_speed(stocks: pd.DataFrame | None) -> None:
    """Print the times, after a short run that compiles each model."""
    sp500 = ge.load_sample("sp500")
    a_window(sp500[: WINDOW + 50], [GJR, APARCH, COMPONENT], turns=1)
    rows = speed_rows("S&P 500", [sp500], [GJR], turns=4)
    if stocks is not None:
        rows += speed_rows("ten Dow stocks", [stocks[x] for x in stocks.columns[::3]], [GJR], 1)
    rows += speed_rows("S&P 500", [sp500], [APARCH, COMPONENT], turns=1)
    print_table(["recursion", "on", "a window", "over the built-in gjr", "the loop over it"], rows)


def random_starts(specification: Specification, count: int) -> Floats:
    """Draw half of them evenly in the bounds, and half with a long-run variance near 1."""
    random = np.random.default_rng(0)
    rest = 10 ** random.uniform(-3, 0, count)
    omega, alpha, half_gamma = random.dirichlet(np.ones(3), count).T * rest
    own = np.column_stack([omega, alpha, np.minimum(2 * half_gamma, 1), 1 - rest])
    own[::2] = random.random(own[::2].shape)
    theta, part = np.zeros((count, len(specification.bounds))), specification.volatility_part
    theta[:, part], theta[:, part.stop :] = own, specification.distribution.start
    return theta


def gaps(returns: "pd.Series[float]", count: int) -> Floats:
    """Give how far below the best known maximum each of a series' windows ends."""
    own, built_in = specification_of(GJR), specification_of(ge.Model(BUILT_IN))
    firsts = np.linspace(0, len(returns) - WINDOW, count).astype(int)
    windows = standardize(returns.to_numpy(), None, firsts, firsts + WINDOW, own.mean)
    found = estimate(own, windows).negative_loglikelihood.ravel()

    each = windows.some(np.repeat(np.arange(count), STARTS))
    tried = maximise(own, each, random_starts(own, STARTS * count)[:, None], EXACT)
    best = tried.negative_loglikelihood.reshape(count, STARTS).min(axis=1)

    theirs = estimate(built_in, windows)
    named = built_in.volatility.parameters(*theirs.theta[..., built_in.volatility_part].T)
    inside = np.all([(x >= 0) & (x <= 1) for x in named.values()], axis=0).ravel()
    best = np.minimum(best, np.where(inside, theirs.negative_loglikelihood.ravel(), np.inf))
    return np.maximum(found - best, 0)


def report_maxima(stocks: pd.DataFrame) -> None:
    """Print the share of windows on which the search reaches the best known maximum."""
    below = np.concatenate([gaps(x, WINDOWS // stocks.shape[1]) for _, x in stocks.items()])
    share = np.mean(below <= NEAR)
    error = np.sqrt(share * (1 - share) / len(below))
    cells = [f"{share:.1%} ({100 * error:.1f})", np.sum(below > NEAR), f"{below.max():.2f}"]
    print_table(
        ["Dow windows", f"within {NEAR} of the best", "missed", "the largest gap"],
        [[f"{len(below):,}", *cells]],
    )


def main() -> None:
    """Print the tables."""
    parts = ("speed", "maxima")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    only = parser.parse_args().only
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    folder = os.environ.get("GARCHEVT_REFERENCE_DATA")
    stocks = ge.read_panel(Path(folder) / "series/dji30ret.csv") if folder else None
    if "speed" in only:
        report_speed(stocks)
    if stocks is None:
        print("\nSet GARCHEVT_REFERENCE_DATA to measure the Dow stocks.")
    elif "maxima" in only:
        report_maxima(stocks)


if __name__ == "__main__":
    main()
