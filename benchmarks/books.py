"""A book's model against one filter on its P&L, and the cost of a desk's night.

The scores need GARCHEVT_REFERENCE_DATA. The night is on simulated prices.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path

import harness
import joblib
import numpy as np
import pandas as pd
from harness import print_table

import garchevt as ge
from garchevt.validation.record import Record
from garchevt.validation.scores import fz0

LEVEL = 0.975
BOOKS, STOCKS = 20, 8
MARKETS = ("aex", "bvp", "dax", "hsi", "ipc", "kospi", "nkx", "snx", "spx")
DAYS = 2500


def _score(table: pd.DataFrame) -> float:
    return float(
        fz0(Record(LEVEL, *(table[["realized", "var", "es"]] * [-1, 1, 1]).to_numpy().T)).mean()
    )


def _against_one_filter(panel: pd.DataFrame, number: int) -> float:
    """Draw a book, which is hedged if its number is odd, and give its change in FZ0."""
    warnings.simplefilter("ignore")
    random = np.random.default_rng(number)
    amounts = pd.Series(
        random.uniform(0.5, 1.5, STOCKS), random.choice(panel.columns, STOCKS, False)
    )
    amounts.iloc[STOCKS // 2 :] *= (-1) ** number
    book = ge.backtest(panel, levels=LEVEL, positions=amounts, n_jobs=1)
    single = ge.backtest(np.expm1(panel[amounts.index]) @ amounts, levels=LEVEL, n_jobs=1)
    return _score(book.forecasts) - _score(single.forecasts)


def report_scores(reference: Path) -> None:
    """Print the scores of random Dow books, and the coverage of a book of nine markets."""
    panel = ge.read_panel(reference / "series/dji30ret.csv")
    changes = joblib.Parallel(-1)(
        joblib.delayed(_against_one_filter)(panel, x) for x in range(BOOKS)
    )
    print_table(
        ["Dow books", "change in FZ0", "best", "worst"],
        (
            [name, *(f"{f(changes[at::2]):+.4f}" for f in (np.mean, np.min, np.max))]
            for at, name in enumerate(("long", "hedged"))
        ),
    )
    markets = {x: ge.read_returns(reference / f"ohlc/index_{x}.csv.gz") for x in MARKETS}
    summary = ge.backtest(markets, positions=dict.fromkeys(MARKETS, 1e6)).summary()
    shown = ["level", "expected", "breaches", "binomial_p", "verdict", "unsound_days"]
    print_table(shown, summary[shown].round(3).to_numpy())


def _prices(count: int) -> pd.DataFrame:
    """Simulate stocks that share the S&P 500's moves and its volatility."""
    market, random = ge.load_sample("sp500")[-DAYS:], np.random.default_rng(0)
    spread = market.abs().ewm(span=30).mean().to_numpy()[:, None]
    moves = market.to_numpy()[:, None] + spread * random.standard_t(6, (DAYS, count))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), market.index).add_prefix("S").round(3)


def _night(count: int, page: bool) -> tuple[float, float]:
    """Give the seconds and megabytes of the quickest of three nights after the first."""
    prices, random, costs = _prices(count), np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prices.to_csv(folder / "prices.csv")
        command = [str(folder / "prices.csv"), f"--store={folder / 'risk.db'}", "--backfill=2"]
        command += [f"--positions={folder / 'book.csv'}"] * (count > 1)
        command += [f"--report={folder / 'page.html'}"] * page
        for day in prices.index[-4 if count < 1000 else -2 :]:
            book = {"series": prices.columns, "amount": random.normal(1e5, 1e5, count).round()}
            pd.DataFrame(book).assign(group=np.arange(count) % 10).to_csv(
                folder / "book.csv", index=False
            )
            costs.append(
                harness.measured("-m", "garchevt", "nightly", *command, f"--today={day.date()}")
            )
    return min(costs[1:])


def report_nights() -> None:
    """Time whole processes. A book's page has its contributions, its stress and its change."""
    single = _night(1, page=True)[0]
    rows = []
    for count in (500, 5000):
        took, megabytes = _night(count, page=True)
        rows.append([f"{count:,}", f"{took:.1f} s", f"{took / single:.1f}", f"{megabytes:,.0f} MB"])
    print_table(["positions", "a night, with its page", "over a single series'", "memory"], rows)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["scores", "nights"])
    only, reference = parser.parse_args().only, os.environ.get("GARCHEVT_REFERENCE_DATA")
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    if only != "scores":
        report_nights()
    if only != "nights" and reference:
        report_scores(Path(reference))


if __name__ == "__main__":
    main()
