"""How a backtest's time and memory grow with the series and with the window."""

import tracemalloc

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


def main() -> None:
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
    print(harness.describe_machine())
    print_table(["case", "days", "window", "time", "over base", "peak memory", "output"], rows)


if __name__ == "__main__":
    main()
