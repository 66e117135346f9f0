"""Books' FZ0 scores and 10-day breaches, and the cost of a desk's night.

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
PATHS = 10_000
MARKETS = ("aex", "bvp", "dax", "hsi", "ipc", "kospi", "nkx", "snx", "spx")
DAYS = 2500


def _score(table: pd.DataFrame) -> float:
    return float(
        fz0(Record(LEVEL, *(table[["realized", "var", "es"]] * [-1, 1, 1]).to_numpy().T)).mean()
    )


def _dow_book(panel: pd.DataFrame, number: int, refit_every: int) -> dict[str, float]:
    """Draw a book, which is hedged if its number is odd, and give its scores and breaches."""
    warnings.simplefilter("ignore")
    random = np.random.default_rng(number)
    amounts = pd.Series(
        random.uniform(0.5, 1.5, STOCKS), random.choice(panel.columns, STOCKS, False)
    )
    amounts.iloc[STOCKS // 2 :] *= (-1) ** number
    book, pnl = ge.Book(amounts, panel), np.expm1(panel[amounts.index]) @ amounts
    usual, blend, one_filter = (
        _score(ge.backtest(subject, model, LEVEL, refit_every=refit_every, n_jobs=1).forecasts)
        for subject, model in ((book, "gjr-t-evt"), (book, "blend"), (pnl, "gjr-t-evt"))
    )
    results = {
        "gjr-t-evt less one filter": usual - one_filter,
        "blend less gjr-t-evt": blend - usual,
    }
    for model in ("gjr-t-evt", "blend"):
        periods = ge.backtest(book, model, 0.99, horizon=10, paths=PATHS, n_jobs=1).forecasts
        results[f"{model}, % breached at 10 days"] = 100 * periods["breach"].mean()
    return results


def report_scores(reference: Path, refit_every: int) -> None:
    """Print the scores of random Dow books, and the coverage of a book of nine markets."""
    panel = ge.read_panel(reference / "series/dji30ret.csv")
    books = pd.DataFrame(
        joblib.Parallel(-1)(joblib.delayed(_dow_book)(panel, x, refit_every) for x in range(BOOKS))
    )
    kinds = {"all": books, "long": books[::2], "hedged": books[1::2]}
    print_table(
        ["Dow books", *kinds, "least", "most"],
        (
            [
                name,
                *(
                    f"{x:.4f}"
                    for x in (
                        *(kind[name].mean() for kind in kinds.values()),
                        *books[name].agg(["min", "max"]),
                    )
                ),
            ]
            for name in books
        ),
    )
    markets = {x: ge.read_returns(reference / f"ohlc/index_{x}.csv.gz") for x in MARKETS}
    summary = ge.backtest(markets, positions=dict.fromkeys(MARKETS, 1e6)).summary()
    shown = ["level", "expected", "breaches", "binomial_p", "verdict", "unsound_days"]
    print_table(shown, summary[shown].round(3).to_numpy())


def simulated_prices(count: int) -> pd.DataFrame:
    """Simulate stocks that share the S&P 500's moves and its volatility."""
    market, random = ge.load_sample("sp500")[-DAYS:], np.random.default_rng(0)
    spread = market.abs().ewm(span=30).mean().to_numpy()[:, None]
    moves = market.to_numpy()[:, None] + spread * random.standard_t(6, (DAYS, count))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), market.index).add_prefix("S").round(3)


def _night(count: int, model: str) -> tuple[float, float]:
    """Give the seconds and megabytes of the quickest of three nights after the first."""
    prices, random, costs = simulated_prices(count), np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prices.to_csv(folder / "prices.csv")
        command = [str(folder / "prices.csv"), f"--store={folder / 'risk.db'}", "--backfill=2"]
        command += [f"--positions={folder / 'book.csv'}"] * (count > 1)
        command += [f"--report={folder / 'page.html'}", f"--model={model}"]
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
    single, rows = _night(1, "gjr-t-evt")[0], []
    for count, model in ((500, "pooled"), (500, "gjr-t-evt"), (5000, "gjr-t-evt")):
        took, megabytes = _night(count, model)
        costs = [f"{took:.1f} s", f"{took / single:.1f}", f"{megabytes:,.0f} MB"]
        rows.append([f"{count:,}", model, *costs])
    headings = ["positions", "model", "a night, with its page", "over a single series'", "memory"]
    print_table(headings, rows)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["scores", "nights"])
    parser.add_argument("--refit-every", type=int, default=10, help="days, for the Dow books' FZ0")
    arguments = parser.parse_args()
    only, reference = arguments.only, os.environ.get("GARCHEVT_REFERENCE_DATA")
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    if only != "scores":
        report_nights()
    if only != "nights" and reference:
        report_scores(Path(reference), arguments.refit_every)


if __name__ == "__main__":
    main()
