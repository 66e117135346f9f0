"""How the time and memory of reading a file grow with its size."""

import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd

# (layout, series, days)
SIZES = (("long", 50, 10_000), ("long", 500, 10_000), ("wide", 500, 10_000), ("wide", 5000, 10_000))
READ = "import sys, garchevt; assert garchevt.read_panel(sys.argv[1]).shape[1] == int(sys.argv[2])"


def write(path: Path, layout: str, series: int, days: int) -> None:
    """Write random prices."""
    steps = np.random.default_rng(0).normal(0, 0.01, (days, series))
    dates = pd.bdate_range("1985-01-01", periods=days, name="date").strftime("%Y-%m-%d")
    names = pd.Index([f"S{at}" for at in range(series)], name="ticker")
    frame = pd.DataFrame(np.round(500 * np.exp(steps.cumsum(axis=0)), 4), dates, names)
    (frame if layout == "wide" else frame.stack().rename("close")).to_csv(path)


def main() -> None:
    """Read each file in a process of its own, less what it costs to start one."""
    print(harness.describe_machine())
    rows, start = [], np.array(harness.measured("-c", "import garchevt"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for layout, series, days in SIZES:
            write(path, layout, series, days)
            took, memory = harness.measured("-c", READ, str(path), str(series)) - start
            size = f"{path.stat().st_size / 2**20:,.0f} MB"
            rows.append(
                [layout, f"{series:,} x {days:,}", size, f"{took:.1f} s", f"{memory:,.0f} MB"]
            )
    harness.print_table(["layout", "series x days", "file", "time", "memory"], rows)


if __name__ == "__main__":
    main()
