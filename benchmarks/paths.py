"""Forecasts beyond one day: their time against arch's bootstrap, and their spread over seeds."""

import itertools
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import harness
import numpy as np
import pandas as pd

import garchevt as ge

HORIZON, PATHS, SEEDS, CRISIS = 20, 50_000, 100, "2008-10-20"
MODELS = {
    "gjr-t-evt": ("gjr-t-evt", False),
    "the blend": ("blend", False),
    "the blend, with the range": ("blend", True),
}


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def in_turns(*jobs: Callable[[], object], turns: int) -> list[float]:
    """Give each job's median seconds of CPU time, after a run of each."""
    times = np.empty((turns + 1, len(jobs)))
    for turn, (number, job) in itertools.product(range(turns + 1), enumerate(jobs)):
        began = _cpu_seconds()
        job()
        times[turn, number] = _cpu_seconds() - began
    return np.median(times[1:], axis=0).tolist()


def forecasts() -> Iterator[tuple[str, ...]]:
    """Time a fit and its forecast, with a seed that has been used and with a new one."""
    returns, ranges = ge.load_sample("sp500")[:CRISIS], ge.read_proxy("sp500")
    window, new_seeds = 100 * returns.to_numpy()[-harness.WINDOW :], itertools.count(SEEDS)

    def with_arch() -> None:
        fit = harness.arch_fit(window, "gjr-t")
        fit.forecast(horizon=HORIZON, method="bootstrap", simulations=PATHS)

    for name, (model, with_range) in MODELS.items():
        proxy = ranges if with_range else None
        forecast = partial(ge.forecast, returns, model, 0.99, horizon=HORIZON, proxy=proxy)
        peer, again, afresh = in_turns(
            with_arch, forecast, lambda run=forecast: run(seed=next(new_seeds)), turns=11
        )
        runs = pd.concat(forecast(seed=seed) for seed in range(SEEDS))
        spread, stated = (
            np.array([runs["var"].std(), runs["var_error"].mean()]) / runs["var"].mean()
        )
        speeds = (f"{peer / seconds:.1f}x" for seconds in (again, afresh))
        yield name, f"{again * 1e3:.0f} ms", *speeds, f"{spread:.2%}", f"{stated:.2%}"


def backtests() -> tuple[str, ...]:
    """Time the whole command at ten days and at one."""
    command = [sys.executable, "-m", "garchevt", "backtest", "--sample", "sp500", "--horizon"]
    run = partial(subprocess.run, check=True, capture_output=True)
    ten, one = in_turns(partial(run, [*command, "10"]), partial(run, [*command, "1"]), turns=3)
    return f"{ten:.2f} s", f"{one:.2f} s", f"{ten / one:.2f}"


if __name__ == "__main__":
    print(harness.describe_machine())
    speeds = (f"{HORIZON} days, {PATHS:,} paths", "time", "against arch", "with a new seed")
    harness.print_table((*speeds, "spread of the 99% VaR", "var_error"), forecasts())
    harness.print_table(("backtest at ten days", "at one day", "ratio"), [backtests()])
