"""Windows a second: garchevt beside an arch and SciPy loop, and beside scivol.

All fit 1000-day windows of the S&P 500 sample. garchevt is timed through the public `backtest`
on all 4,030, refitting daily, at four levels. The peers are too slow for that, so they get an even
spread of the same windows. Everyone takes turns, round after round, so that a noisy machine
slows all alike. Trust the ratios, not the times.
"""

import argparse
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import harness
import numpy as np
from harness import WINDOW, print_table, seconds

import garchevt as ge
from garchevt.model import RIVALS

PEER_MODELS = ("garch-normal-evt", "garch-t-evt", "gjr-normal-evt", "gjr-t-evt")
GENERAL_MODELS = ("tgarch-t-evt", "ngarch-t-evt", "egarch-t-evt", "gjr-skewt-evt")
OTHER_MODELS = ("cgarch-t-evt", "agarch-t-evt")
MEANS = ("AR(1)", "no mean")


def side_by_side(returns: np.ndarray, model: str) -> None:
    """Run two whole backtests at once, with nothing to share out: the most two cores can give."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: ge.backtest(returns, model, n_jobs=1, progress=False), range(2)))


def measure(rounds: int, loop_windows: int, scivol_windows: int) -> dict[tuple[str, str], float]:
    """Give the seconds a window takes, by model and contender."""
    series = 100 * ge.load_sample("sp500")
    returns, days = series.to_numpy(), len(series) - WINDOW
    evt_models = (*PEER_MODELS, *OTHER_MODELS)
    models = (*evt_models, *GENERAL_MODELS, "gjr-t", "gjr-t-fhs", *RIVALS)
    for model in models:  # compiling and importing are timed apart
        ge.backtest(series[: WINDOW + 2], model, progress=False)
    harness.arch_and_scipy_loop(returns, [WINDOW], PEER_MODELS[0])
    harness.scivol_rolling(returns, range(WINDOW, WINDOW + 2), PEER_MODELS[0], MEANS[0])

    spread = np.linspace(WINDOW, len(returns) - 1, rounds * loop_windows).astype(int)
    blocks = np.linspace(WINDOW, len(returns) - scivol_windows, rounds).astype(int)
    times = defaultdict(list)
    for turn in range(rounds):
        for model in models:
            # The other models take every other turn.
            if turn % 2 and model not in PEER_MODELS + GENERAL_MODELS:
                continue
            took = seconds(ge.backtest, series, model, n_jobs=1, progress=False)
            times[model, "ours"].append(took / days)
            if model in evt_models:
                # A fraction of a second would mostly measure the noise of starting threads.
                long = np.tile(returns, 4) if model in PEER_MODELS else returns
                one, two = (
                    seconds(ge.backtest, long, model, n_jobs=x, progress=False) for x in (1, 2)
                )
                times[model, "speed-up"].append(one / two)
                times[model, "ceiling"].append(2 * one / seconds(side_by_side, long, model))
            if model not in PEER_MODELS + GENERAL_MODELS:
                continue
            took = seconds(harness.arch_and_scipy_loop, returns, spread[turn::rounds], model)
            times[model, "loop"].append(took / loop_windows)
            block = range(blocks[turn], blocks[turn] + scivol_windows)  # for its warm start
            for mean in MEANS if model in PEER_MODELS else ():
                took = seconds(harness.scivol_rolling, returns, block, model, mean)
                times[model, mean].append(took / scivol_windows)
    return {key: float(np.mean(values)) for key, values in times.items()}


def _beside(theirs: float | None, ours: float) -> tuple[str, str]:
    return (f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.0f}x") if theirs else ("", "")


def report(times: dict[tuple[str, str], float]) -> None:
    """Print the times and the ratios."""
    print_table(
        [
            "model",
            "garchevt",
            "arch and SciPy",
            "ratio",
            "scivol",
            "ratio",
            "scivol with no mean",
            "ratio",
        ],
        (
            [
                model,
                f"{times[model, 'ours'] * 1e3:.3f} ms",
                *(
                    cell
                    for peer in ("loop", *MEANS)
                    for cell in _beside(times.get((model, peer)), times[model, "ours"])
                ),
            ]
            for model in PEER_MODELS + GENERAL_MODELS
        ),
    )
    print_table(
        [
            "model",
            "windows a second",
            "against the loop's gjr-t window",
            "two cores against one",
            "two separate runs",
        ],
        (
            [
                model,
                f"{1 / one:,.0f}",
                f"{times['gjr-t-evt', 'loop'] / one:.0f}x",
                *(
                    f"{times[model, x]:.2f}x" if (model, x) in times else ""
                    for x in ("speed-up", "ceiling")
                ),
            ]
            for (model, contender), one in times.items()
            if contender == "ours"
        ),
    )


def report_compiling() -> None:
    """Time a first forecast, with an empty cache, against the next."""
    rows = []
    for model in ("garch-t-evt", "gjr-t-evt", "cgarch-t-evt", "tgarch-t-evt"):
        command = ("-m", "garchevt", "forecast", "--sample", "sp500", "--model", model)
        with tempfile.TemporaryDirectory() as cache:
            first, later = (harness.process_seconds(*command, NUMBA_CACHE_DIR=cache) for _ in "12")
        rows.append([model, f"{first - later:.1f} s"])
    print_table(["model", "compiling, once"], rows)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--loop-windows", type=int, default=10, help="a round, for arch and SciPy")
    parser.add_argument("--scivol-windows", type=int, default=80, help="a round, consecutive")
    options = parser.parse_args()
    print(harness.describe_machine("scivol"))
    report(measure(options.rounds, options.loop_windows, options.scivol_windows))
    report_compiling()


if __name__ == "__main__":
    main()
