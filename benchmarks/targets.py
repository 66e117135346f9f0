"""Each whole job beside its peer. Each pair is timed in turns."""

import argparse
import itertools
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import reading
from harness import WINDOW, print_table, process_seconds, seconds

import garchevt as ge

PROGRAM = ("-m", "garchevt")
Row = tuple[str, str, str, str]
TURNS = 5


def in_turns(*jobs: Callable[[], object], turns: int = TURNS) -> list[float]:
    """Give each job's mean seconds, after a run of each."""
    times = np.array([[seconds(job) for job in jobs] for _ in range(turns + 1)])
    return times[1:].mean(axis=0).tolist()


def _speed_up(work: str, ours: float, loop: float) -> Row:
    return work, f"{ours * 1e6:.0f} µs", f"{loop * 1e3:.0f} ms", f"{loop / ours:,.0f}x faster"


def _cost(work: str, ours: float, peer: float) -> Row:
    return work, f"{ours:.2f} s", f"{peer:.2f} s", f"{ours / peer:.2f}"


def a_window(series: "pd.Series[float]", model: str, turns: int = TURNS) -> tuple[float, float]:
    """Give the seconds of a model's window on one core, and of the loop's gjr-t."""
    returns, days = 100 * series.to_numpy(), np.linspace(WINDOW, len(series) - 1, 12).astype(int)
    ours, loop = in_turns(
        lambda: ge.backtest(returns, model, n_jobs=1),
        lambda: harness.arch_and_scipy_loop(returns, days, "gjr-t-evt"),
        turns=turns,
    )
    return ours / (len(returns) - WINDOW), loop / len(days)


def windows() -> Iterator[Row]:
    """Time windows against the loop of arch and SciPy, which fits gjr-t."""
    sp500, folder = ge.load_sample("sp500"), os.environ.get("GARCHEVT_REFERENCE_DATA")
    for model in ("gjr-t-evt", "cgarch-t-evt"):
        yield _speed_up(f"{model}, S&P 500; the loop", *a_window(sp500, model))
        if folder:
            stocks = ge.read_panel(Path(folder) / "series/dji30ret.csv").iloc[:, ::3]
            times = [a_window(returns, model, turns=1) for _, returns in stocks.items()]
            means = np.exp(np.log(times).mean(axis=0))
            yield _speed_up("the same on ten Dow stocks, geometric mean", *means)


def calls() -> Iterator[Row]:
    """Time single calls, and a window of the blend, against a window of the loop."""
    sp500, proxy = ge.load_sample("sp500"), ge.read_proxy("sp500")
    days, repeats = np.linspace(WINDOW, len(sp500) - 1, 12).astype(int), 20
    forecast, fit, blend, loop = in_turns(
        lambda: [ge.forecast(sp500) for _ in range(repeats)],
        lambda: [ge.fit(sp500[-WINDOW:]) for _ in range(repeats)],
        lambda: ge.backtest(sp500, "blend", proxy=proxy, start=sp500.index[-300], n_jobs=1),
        lambda: harness.arch_and_scipy_loop(100 * sp500.to_numpy(), days, "gjr-t-evt"),
    )
    loop /= len(days)
    yield _speed_up("one `ge.forecast`; a window of the loop", forecast / repeats, loop)
    yield _speed_up("one `ge.fit`; the same", fit / repeats, loop)
    yield _speed_up("a window of the blend, with the range; the same", blend / 300, loop)


def book() -> Iterator[Row]:
    """Time a backtest of a book of 20 stocks against backtests of those stocks."""
    if not (folder := os.environ.get("GARCHEVT_REFERENCE_DATA")):
        return
    stocks = ge.read_panel(Path(folder) / "series/dji30ret.csv").iloc[-WINDOW - 500 :, :20]
    found = in_turns(
        lambda: ge.backtest(stocks, positions=dict.fromkeys(stocks, 1e6), n_jobs=1),
        lambda: [ge.backtest(returns, n_jobs=1) for _, returns in stocks.items()],
        turns=2,
    )
    yield _cost("a backtest of a book of 20 stocks; of each stock", *found)


def cores() -> Iterator[Row]:
    """Time two cores against one. Two separate runs at once show the most that they can give."""
    long = np.tile(ge.load_sample("sp500").to_numpy(), 6)

    def run(n_jobs: int) -> object:
        return ge.backtest(long, "garch-t-evt", n_jobs=n_jobs)

    with ThreadPoolExecutor(2) as pool:
        one, two, apart = in_turns(lambda: run(1), lambda: run(2), lambda: [*pool.map(run, [1, 1])])
    for work, taken in (("garch on two cores", two), ("two separate runs, each", apart / 2)):
        yield f"{work}; on one", f"{taken:.2f} s", f"{one:.2f} s", f"{one / taken:.2f}x faster"


def panels(folder: Path) -> Iterator[Row]:
    """Time reading 200 series of 5,000 days."""
    for layout in ("wide", "long"):
        reading.write(path := folder / f"{layout}.csv", layout, 200, 5000)
        found = in_turns(lambda x=path: ge.read_panel(x), lambda x=path: pd.read_csv(x))
        yield _cost(f"`read_panel`, {layout}; `read_csv`", *found)


def night(folder: Path) -> Iterator[Row]:
    """Time a night of 1,000 files, and pandas reading them, as processes."""
    feeds, store = harness.write_feeds(folder / "feeds", 1000, 1300), folder / "risk.db"
    command = (*PROGRAM, "nightly", str(feeds), f"--store={store}", "--backfill=0")
    process_seconds(*command, "--today=2018-12-28")
    last_night = store.read_bytes()
    read = (
        f"import pandas, pathlib; [*map(pandas.read_csv, pathlib.Path({str(feeds)!r}).iterdir())]"
    )

    def tonight() -> None:
        store.write_bytes(last_night)
        process_seconds(*command, "--today=2018-12-31")

    found = in_turns(tonight, lambda: process_seconds("-c", read), turns=3)
    yield _cost("a night of 1,000 files; pandas reading them", *found)

    def first_night() -> None:
        store.unlink()
        process_seconds(*command, "--today=2018-12-31")

    found = in_turns(first_night, lambda: [*map(pd.read_csv, feeds.iterdir())], turns=3)
    yield _cost("a first night; pandas reading them, already imported", *found)


def processes(folder: Path) -> Iterator[Row]:
    """Time a study and forecasts, as processes, against importing arch."""
    forecast = (*PROGRAM, "forecast", "--sample", "sp500")
    study, first, later, arch = in_turns(
        lambda: process_seconds(*PROGRAM, "compare", "--sample", "sp500"),
        lambda: process_seconds(*forecast, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)),
        lambda: process_seconds(*forecast),
        lambda: process_seconds("-c", "import arch"),
        turns=3,
    )
    yield _cost("`compare --sample sp500`; `import arch`", study, arch)
    yield _cost("the first ever `forecast`; `import arch`", first, arch)
    yield _cost("a later `forecast`; `import arch`", later, arch)


def main() -> None:
    """Run the benchmark."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    with tempfile.TemporaryDirectory() as name:
        jobs = (row for job in (panels, night, processes) for row in job(Path(name)))
        rows = itertools.chain(windows(), calls(), book(), cores(), jobs)
        print_table(["work; its peer", "garchevt", "peer", "ratio"], rows)


if __name__ == "__main__":
    main()
