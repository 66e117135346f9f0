"""How a night's time and memory grow with the number of series, and with the store's age."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from harness import print_table

import garchevt as ge

PROGRAM = ("-m", "garchevt")
DAYS = 1300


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
        rows.append([f"{series:,}", f"{days:,}", f"{age:,}", f"{took:.1f} s", f"{memory:,.0f} MB"])
    headings = ["series", "rows a file", "days stored", "night", "memory"]
    print_table(headings, rows)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-series", type=int, default=10_000)
    most = parser.parse_args().most_series
    print(harness.describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        nights(Path(folder), most)


if __name__ == "__main__":
    main()
