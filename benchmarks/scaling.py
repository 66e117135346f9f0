"""How time and memory grow with the series, the window, the paths and the positions."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import books
import harness
import numpy as np
from harness import print_table, seconds

import garchevt as ge

CASES = {
    "base": (5_000, 1_000),
    "10 x the days": (50_000, 1_000),
    "10 x the window": (5_000, 10_000),
}
ROUNDS = 3


def _simulations() -> Iterator[list[str]]:
    sample, prices = ge.load_sample("sp500"), books.simulated_prices(500)

    def of_series(horizon: int, paths: int) -> None:
        ge.forecast(sample, horizon=horizon, paths=paths)

    def of_book(positions: int) -> None:
        held = prices.iloc[:, :positions]
        ge.Book(dict.fromkeys(held, 1e5), held).forecast(horizon=20)

    cases = {
        "paths, from 50,000": (partial(of_series, 20, 50_000), partial(of_series, 20, 500_000)),
        "days ahead, from 20": (partial(of_series, 20, 50_000), partial(of_series, 200, 50_000)),
        "positions, from 50": (partial(of_book, 50), partial(of_book, 500)),
    }
    for name, jobs in cases.items():
        times = [[seconds(job) for job in jobs] for _ in range(ROUNDS + 1)]
        base, larger = np.median(times[1:], axis=0)
        yield [name, f"{base:.3f} s", f"{larger:.3f} s", f"{larger / base:.1f}"]


def report_simulations() -> None:
    """Time 20-day forecasts, and measure the memory of a large book's as a process."""
    print_table(["10 x the", "base", "time", "over base"], _simulations())
    with tempfile.TemporaryDirectory() as name:
        prices, positions = Path(name, "prices.csv"), Path(name, "book.csv")
        (table := books.simulated_prices(500)).to_csv(prices)
        positions.write_text("series,amount\n" + "".join(f"{x},100000\n" for x in table))
        command = ("forecast", str(prices), f"--positions={positions}", "--horizon=20")
        took, megabytes = harness.measured("-m", "garchevt", *command)
    print(f"A 20-day forecast of 500 positions takes {took:.1f} s and {megabytes:,.0f} MB.")


def report_backtests() -> None:
    """Backtest the default model on the S&P 500 sample, repeated end to end."""
    sample = ge.load_sample("sp500").to_numpy()

    def run(days: int, window: int) -> ge.Backtest:
        return ge.backtest(
            np.resize(sample, days + window), window=window, n_jobs=1, progress=False
        )

    run(2, 1000)
    times = np.median(
        [[seconds(run, *case) for case in CASES.values()] for _ in range(ROUNDS)], axis=0
    )
    rows = []
    for (name, case), took in zip(CASES.items(), times, strict=True):
        tracemalloc.start()
        result = run(*case)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        output = sum(table.memory_usage().sum() for table in (result.forecasts, result.fits))
        sizes = (f"{size / 2**20:.1f} MB" for size in (peak, output))
        rows.append(
            [name, *(f"{x:,}" for x in case), f"{took:.2f} s", f"{took / times[0]:.1f}", *sizes]
        )
    print_table(["case", "days", "window", "time", "over base", "peak memory", "output"], rows)


if __name__ == "__main__":
    print(harness.describe_machine())
    report_backtests()
    report_simulations()
