"""Each whole job beside its peer, against what is aimed for. Each pair is timed in turns."""

import argparse
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import reading
from harness import WINDOW, print_table, process_seconds, seconds

import garchevt as ge

PROGRAM = ("-m", "garchevt")
Row = tuple[str, str, str]


def ratio(first: Callable[[], object], second: Callable[[], object], turns: int = 3) -> float:
    """Give the time of one job over that of another, after a run of each."""
    times = np.array([[seconds(job) for job in (first, second)] for _ in range(turns + 1)])
    return float(np.divide(*times[1:].sum(axis=0)))


def speed_up(series: "pd.Series[float]", model: str) -> float:
    """Give how many times as fast a model is as the loop's gjr-t, on one core."""
    returns, days = 100 * series.to_numpy(), np.linspace(WINDOW, len(series) - 1, 8).astype(int)
    found = ratio(
        lambda: harness.arch_and_scipy_loop(returns, days, "gjr-t-evt"),
        lambda: ge.backtest(returns, model, n_jobs=1),
        turns=2,
    )
    return found * (len(returns) - WINDOW) / len(days)


def windows() -> Iterator[Row]:
    """Time windows."""
    sp500 = ge.load_sample("sp500")
    yield "gjr-t-evt over the loop, S&P 500", f"{speed_up(sp500, 'gjr-t-evt'):,.0f}x", "1,000x"
    if folder := os.environ.get("GARCHEVT_REFERENCE_DATA"):
        stocks = ge.read_panel(Path(folder) / "series/dji30ret.csv").iloc[:, ::6]
        mean = np.exp(np.mean([np.log(speed_up(x, "gjr-t-evt")) for _, x in stocks.items()]))
        yield "the same on five Dow stocks, geometric mean", f"{mean:,.0f}x", "750x"
    yield "cgarch-t-evt over the loop's gjr-t", f"{speed_up(sp500, 'cgarch-t-evt'):.0f}x", "150x"
    long = np.tile(sp500.to_numpy(), 3)
    one, two = (lambda n=n: ge.backtest(long, "garch-t-evt", n_jobs=n) for n in (1, 2))
    yield "two cores over one, garch", f"{ratio(one, two):.2f}x", "1.85x"


def panels(folder: Path) -> Iterator[Row]:
    """Time reading 200 series of 5,000 days."""
    for layout in ("wide", "long"):
        reading.write(path := folder / f"{layout}.csv", layout, 200, 5000)
        found = ratio(lambda x=path: ge.read_panel(x), lambda x=path: pd.read_csv(x))
        yield f"time of `read_panel` over `read_csv`'s, {layout}", f"{found:.1f}", "3"


def night(folder: Path) -> Iterator[Row]:
    """Time a night of 1,000 files, and pandas reading them, as processes."""
    feeds = harness.write_feeds(folder / "feeds", 1000, 1300)
    command = (*PROGRAM, "nightly", str(feeds), f"--store={folder / 'risk.db'}", "--backfill=0")
    process_seconds(*command, "--today=2018-12-28")
    read = (
        f"import pandas, pathlib; [*map(pandas.read_csv, pathlib.Path({str(feeds)!r}).iterdir())]"
    )
    found = process_seconds(*command, "--today=2018-12-31") / process_seconds("-c", read)
    yield "time of a night of 1,000 files over pandas reading them", f"{found:.1f}", "3"


def processes(folder: Path) -> Iterator[Row]:
    """Time a study, and a first forecast."""
    study = (*PROGRAM, "compare", "--sample", "sp500")
    process_seconds(*study, "--start", "2018-11")
    yield "`compare --sample sp500`", f"{process_seconds(*study):.1f} s", "4.3 s"
    forecast = (*PROGRAM, "forecast", "--sample", "sp500")
    first = process_seconds(*forecast, NUMBA_CACHE_DIR=str(folder / "cache"))
    found = first / min(process_seconds("-c", "import arch") for _ in "12")
    yield "time of the first ever forecast over `import arch`", f"{found:.1f}", "3"


def main() -> None:
    """Run the benchmark."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    with tempfile.TemporaryDirectory() as name:
        jobs = (row for job in (panels, night, processes) for row in job(Path(name)))
        print_table(["work", "measured", "aim"], [*windows(), *jobs])


if __name__ == "__main__":
    main()
