"""How often a night calls a real index stale, and what recognising exchanges costs."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import exchange_calendars
import harness
import numpy as np
import pandas as pd
from harness import print_table

import garchevt as ge

FILES, ROWS = 1000, 1300


def stale_alerts(indices: Path, year: int, folder: Path) -> None:
    """Replay each weekday of a year, and list every `stale` alert for a person to judge."""
    feeds = folder / "indices"
    feeds.mkdir()
    for file in indices.glob("index_*.csv.gz"):
        closes = pd.read_csv(file, index_col=0, parse_dates=True).rename(columns=str.lower)["close"]
        closes[str(year - 4) : str(year)].to_csv(feeds / file.stem.removeprefix("index_"))
    nights, rows = pd.bdate_range(f"{year}-01-01", f"{year}-12-31"), []
    for today in nights:
        night = ge.nightly(
            feeds, folder / "indices.db", model="hs", window=500, backfill=0, today=today
        )
        alerts = night.attention.query("kind == 'stale'")
        rows += [[str(today.date()), alert.message] for alert in alerts.itertuples()]
    print(f"{len(rows)} stale alerts in {len(nights)} nights of {year}")
    print_table(["night", "alert"], rows)


def _write_ragged_files(feeds: Path, today: str) -> dict[Path, str]:
    """Write files on many calendars, each with its own start and holes; give their last rows."""
    codes = exchange_calendars.get_calendar_names(include_aliases=False)
    calendars = [exchange_calendars.get_calendar(code).sessions for code in codes]
    calendars = [days[days <= today] for days in calendars if today in days[ROWS:]]
    returns, random, last_rows = ge.load_sample("sp500").to_numpy(), np.random.default_rng(0), {}
    for number in range(FILES):
        days = calendars[number % len(calendars)][-ROWS + random.integers(100) :]
        # One file in ten has too many holes for any calendar to fit.
        holes = random.integers(4) if number % 10 else 60
        days = days.delete(random.integers(len(days) - 20, size=holes))
        prices = 100 * np.exp(np.roll(returns, random.integers(len(returns)))[: len(days)].cumsum())
        file = feeds / f"s{number}.csv"
        *rows, last_rows[file] = map("{},{:.4f}\n".format, days.strftime("%Y-%m-%d"), prices)
        file.write_text("date,close\n" + "".join(rows))
    print(f"{FILES:,} files on {len(calendars)} calendars")
    return last_rows


def recognition_cost(folder: Path, repeats: int) -> None:
    """Time one ordinary night with and without recognition, by turns and in CPU time."""
    feeds, yesterday, store = folder / "feeds", folder / "yesterday.db", folder / "risk.db"
    feeds.mkdir()
    last_rows = _write_ragged_files(feeds, "2024-11-20")
    ge.nightly(feeds, yesterday, backfill=1, today="2024-11-19")
    for file, row in last_rows.items():
        with file.open("a") as opened:
            opened.write(row)
    command = ["-m", "garchevt", "nightly", feeds, "--store", store, "--today", "2024-11-20"]
    options = {"recognised": [], "--exchange none": ["--exchange", "none"]}
    seconds: dict[str, list[float]] = {name: [] for name in options}
    for _ in range(repeats):
        for name, option in options.items():
            shutil.copy(yesterday, store)
            before = sum(os.times()[2:4])
            subprocess.run([sys.executable, *command, *option], check=True, capture_output=True)
            seconds[name].append(sum(os.times()[2:4]) - before)
    rows = [[name, f"{np.median(x):.1f} s", f"{np.ptp(x):.1f} s"] for name, x in seconds.items()]
    print_table(["exchanges", "median CPU time", "range"], rows)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    reference = os.environ.get("GARCHEVT_REFERENCE_DATA")
    parser.add_argument(
        "--indices",
        type=Path,
        default=reference and f"{reference}/ohlc",
        help="a folder of index_*.csv.gz to replay",
    )
    parser.add_argument("--year", type=int, default=2022)
    parser.add_argument("--repeats", type=int, default=3, help="of the timed night; 0 for none")
    arguments = parser.parse_args()
    print(harness.describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        if arguments.indices:
            stale_alerts(arguments.indices, arguments.year, Path(folder))
        if arguments.repeats:
            recognition_cost(Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
