"""Whole jobs, as processes: a forecast, a study and a night, against what they should beat."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from harness import WINDOW, print_table, process_seconds, seconds

import garchevt as ge

PROGRAM = ("-m", "garchevt")
DAYS = 1300


def loop_window_seconds(model: str) -> float:
    """Time one window of the arch and SciPy loop."""
    returns = 100 * ge.load_sample("sp500").to_numpy()
    days = np.linspace(WINDOW, len(returns) - 1, 40).astype(int)
    harness.arch_and_scipy_loop(returns, days[:1], model)
    return seconds(harness.arch_and_scipy_loop, returns, days, model) / len(days)


def start_up(folder: Path) -> None:
    """Time a forecast from a CSV, with and without compiled code, beside importing arch."""
    file = folder / "prices.csv"
    (100 * np.exp(ge.load_sample("sp500").cumsum())).round(4).rename("close").to_csv(file)
    command, cache = (*PROGRAM, "forecast", str(file)), str(folder / "cache")
    first, pairs = process_seconds(*command, NUMBA_CACHE_DIR=cache), []
    for _ in range(7):
        pairs.append(
            [process_seconds(*x, NUMBA_CACHE_DIR=cache) for x in (command, ("-c", "import arch"))]
        )
    later, arch = np.median(pairs, axis=0)
    rows = {
        "`import arch`": arch,
        "`forecast`, once compiled": later,
        "the first ever `forecast`": first,
    }
    cells = ([name, f"{took:.2f} s", f"{took / arch:.2f}"] for name, took in rows.items())
    print_table(["process", "time", "over the import"], cells)


def study() -> None:
    """Time the twelve default models on the sample, with every test."""
    command = (*PROGRAM, "compare", "--sample", "sp500")
    process_seconds(*command, "--start", "2018-11")
    took, loop = process_seconds(*command), 1000 * loop_window_seconds("garch-normal-evt")
    print_table(
        ["job", "time", "the loop, 1,000 garch-normal windows", "ratio"],
        [["`compare --sample sp500`", f"{took:.1f} s", f"{loop:.1f} s", f"{took / loop:.2f}"]],
    )


def _night(folder: Path, series: int, age: int, days: int) -> tuple[float, float]:
    """Make a store `age` days old, then time the next night; give its seconds and megabytes."""
    feeds, store = folder / "feeds", folder / "risk.db"
    shutil.rmtree(feeds, ignore_errors=True)
    store.unlink(missing_ok=True)
    feeds.mkdir()
    returns, random = ge.load_sample("sp500").to_numpy(), np.random.default_rng(0)
    dates, last_rows = (
        pd.bdate_range(end="2024-12-31", periods=days).strftime("%Y-%m-%d").tolist(),
        {},
    )
    for at in range(series):
        prices = 100 * np.exp(np.roll(returns, random.integers(len(returns)))[:days].cumsum())
        *rows, last_rows[feeds / f"s{at}.csv"] = map("{},{:.4f}\n".format, dates, prices.tolist())
        (feeds / f"s{at}.csv").write_text("date,close\n" + "".join(rows))
    command = [sys.executable, *PROGRAM, "nightly", feeds, "--store", store, "--today", dates[-1]]
    subprocess.run([*command, "--backfill", str(age)], check=True, capture_output=True)
    for file, row in last_rows.items():
        with file.open("a") as opened:
            opened.write(row)
    return harness.measured(*map(str, command[1:]))


def nights(folder: Path, most: int) -> None:
    """Time ordinary nights by the number of series, and by the store's age."""
    rows = []
    for series, age, days in (
        (1000, 250, DAYS),
        (most // 10, 1, DAYS),
        (most, 1, DAYS),
        (100, 300, 4100),
        (100, 3000, 4100),
    ):
        took, memory = _night(folder, series, age, days)
        ratio = took / (200 * loop_window_seconds("gjr-t-evt"))
        rows.append(
            [
                f"{series:,}",
                f"{days:,}",
                f"{age:,}",
                f"{took:.1f} s",
                f"{memory:,.0f} MB",
                f"{ratio:.2f}",
            ]
        )
    headings = ["series", "rows a file", "days stored", "night", "memory", "over 200 loop windows"]
    print_table(headings, rows)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-series", type=int, default=10_000)
    most = parser.parse_args().most_series
    print(harness.describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        study()
        nights(Path(folder), most)


if __name__ == "__main__":
    main()
