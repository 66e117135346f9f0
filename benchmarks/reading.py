"""How the time and memory of reading a file grow with its size."""

import subprocess
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
import pandas as pd

# (layout, series, days)
SIZES = (("long", 50, 10_000), ("long", 500, 10_000), ("wide", 500, 10_000), ("wide", 5000, 10_000))
READ = """
import resource, sys, time, garchevt
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, began = peak(), time.perf_counter()
assert garchevt.read_panel(sys.argv[1]).shape[1] == int(sys.argv[2])
print(time.perf_counter() - began, peak() - before)
"""
WRITE = "import reading, sys; reading.write(*sys.argv[1:3], *map(int, sys.argv[3:]))"


def write(path: str, layout: str, series: int, days: int) -> None:
    """Write random prices."""
    steps = np.random.default_rng(0).normal(0, 0.01, (days, series))
    dates = pd.bdate_range("1985-01-01", periods=days, name="date").strftime("%Y-%m-%d")
    names = pd.Index([f"S{at}" for at in range(series)], name="ticker")
    frame = pd.DataFrame(np.round(500 * np.exp(steps.cumsum(axis=0)), 4), dates, names)
    (frame if layout == "wide" else frame.stack().rename("close")).to_csv(path)


def main() -> None:
    """Write and read each file in processes of their own, since a child inherits peak memory."""
    print(harness.describe_machine())
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for layout, series, days in SIZES:
            sizes = (str(series), str(days))
            here = str(Path(__file__).parent)
            harness.process_seconds("-c", WRITE, str(path), layout, *sizes, PYTHONPATH=here)
            printed = subprocess.check_output([sys.executable, "-c", READ, path, str(series)])
            took, memory = map(float, printed.split())
            size = f"{path.stat().st_size / 2**20:,.0f} MB"
            rows.append(
                [layout, f"{series:,} x {days:,}", size, f"{took:.1f} s", f"{memory:,.0f} MB"]
            )
    harness.print_table(["layout", "series x days", "file", "time", "memory"], rows)


if __name__ == "__main__":
    main()
