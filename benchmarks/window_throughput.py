"""Windows a second: garchevt beside an arch and SciPy loop, and beside scivol.

All fit 1000-day windows of the S&P 500 sample. garchevt is timed through the public `backtest`
on all 4,030, refitting daily, at four levels. The peers are too slow for that, so they get an even
spread of the same windows. Everyone takes turns, round after round, so that a noisy machine
slows all alike. Trust the ratios, not the times.
"""

import argparse
import itertools
from collections import defaultdict

import harness
import numpy as np
from harness import WINDOW, print_table, seconds

import garchevt as ge
from garchevt.model import takes_proxy

IN_SCIVOL = ("garch-normal-evt", "garch-t-evt", "gjr-normal-evt", "gjr-t-evt")
IN_ARCH = (*IN_SCIVOL, "gjr-skewt-evt", "tgarch-t-evt", "egarch-t-evt")
OTHERS = ("ngarch-t-evt", "agarch-t-evt", "gjrx-t-evt", "blend", "hs", "pot", "gev", "ewma")
MEANS = ("AR(1)", "no mean")


def measure(rounds: int, loop_windows: int, scivol_windows: int) -> dict[tuple[str, str], float]:
    """Give the seconds a window takes, by model and contender."""
    series, proxy = 100 * ge.load_sample("sp500"), ge.read_proxy("sp500")
    returns, days = series.to_numpy(), len(series) - WINDOW

    def ours(model: str, stop: int | None = None) -> float:
        given = proxy if takes_proxy(ge.Model(model)) else None
        return seconds(ge.backtest, series[:stop], model, n_jobs=1, progress=False, proxy=given)

    for model in IN_ARCH + OTHERS:  # compiling and importing are timed apart
        ours(model, WINDOW + 2)
    harness.arch_and_scipy_loop(returns, [WINDOW], IN_ARCH[0])
    harness.scivol_rolling(returns, range(WINDOW, WINDOW + 2), IN_SCIVOL[0], MEANS[0])

    spread = np.linspace(WINDOW, len(returns) - 1, rounds * loop_windows).astype(int)
    blocks = np.linspace(WINDOW, len(returns) - scivol_windows, rounds).astype(int)
    times = defaultdict(list)
    for turn, model in itertools.product(range(rounds), IN_ARCH + OTHERS):
        times[model, "ours"].append(ours(model) / days)
        if model in IN_ARCH:
            took = seconds(harness.arch_and_scipy_loop, returns, spread[turn::rounds], model)
            times[model, "loop"].append(took / loop_windows)
        block = range(blocks[turn], blocks[turn] + scivol_windows)  # for its warm start
        for mean in MEANS if model in IN_SCIVOL else ():
            took = seconds(harness.scivol_rolling, returns, block, model, mean)
            times[model, mean].append(took / scivol_windows)
    return {key: float(np.mean(values)) for key, values in times.items()}


def report(times: dict[tuple[str, str], float]) -> None:
    """Print each model's time, and how many times as long its peers take."""
    times = {(model, "loop"): times["gjr-t-evt", "loop"] for model in OTHERS} | times

    def row(model: str) -> list[str]:
        ours, peers = times[model, "ours"], (times.get((model, x)) for x in ("loop", *MEANS))
        return [model, f"{ours * 1e6:,.0f} µs", *(f"{x / ours:,.0f}x" if x else "" for x in peers)]

    headings = ["model", "a window", "the loop", "scivol", "scivol with no mean"]
    print_table(headings, map(row, IN_ARCH + OTHERS))


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--loop-windows", type=int, default=10, help="a round, for arch and SciPy")
    parser.add_argument("--scivol-windows", type=int, default=40, help="a round, consecutive")
    options = parser.parse_args()
    print(harness.describe_machine("scivol"))
    report(measure(options.rounds, options.loop_windows, options.scivol_windows))


if __name__ == "__main__":
    main()
