"""`pooled` and the blend against gjr-t-evt, on books that its weights were and were not chosen on.

Each half has every second series: of the Dow's stocks, of the other stocks, of the indices, and of
the yields and exchange rates. It needs GARCHEVT_REFERENCE_DATA.
"""

import argparse
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import harness
import numpy as np
import pandas as pd

import garchevt as ge

HALVES = ("chosen on", "held out")
KINDS = ("long", "long and short", "hedged", "multi-asset")
STOCKS, PATHS, DURATION = 8, 5000, 8.0


def _prices(file: Path) -> "pd.Series[float]":
    return np.exp(ge.read_returns(file).cumsum())


def _universes(folder: Path, half: int) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Give the prices of two sets of stocks, each with an index; and of several kinds of asset."""
    ohlc = {x.name.split(".")[0]: x for x in sorted((folder / "ohlc").glob("*.gz"))}
    stocks, indices = (
        pd.DataFrame({x: _prices(ohlc[x]) for x in [*filter(lambda x: kind in x, ohlc)][half::2]})
        for kind in ("stock", "index")
    )
    dow = np.exp(ge.read_panel(folder / "series/dji30ret.csv").cumsum())
    sets = [
        dow.iloc[:, half::2].assign(index=np.exp(np.log1p(dow.pct_change().mean(axis=1)).cumsum())),
        stocks.assign(index=_prices(ohlc["index_spx"]))["2001":],
    ]
    bond, rate = (
        pd.read_csv(folder / f"rates/{name}.csv", index_col=0, parse_dates=True).iloc[:, 0]
        for name in (("us10y", "eurusd"), ("de10y", "usdjpy"))[half]
    )
    mixed = indices.assign(bond=np.exp(-DURATION * bond / 100), currency=rate)["2006":"2022"]
    return [x.dropna() for x in sets], mixed[mixed.index.dayofweek < 5].ffill().dropna()


def books(folder: Path, half: int, count: int) -> Iterator[tuple[str, pd.Series, pd.DataFrame]]:
    """Give that many of each kind, as amounts and prices."""
    sets, mixed = _universes(folder, half)
    for number in range(count):
        random, prices = np.random.default_rng([half, number]), sets[number % 2]
        for kind in KINDS[:3]:
            names = random.choice(prices.columns[:-1], STOCKS - number % 2 * 2, replace=False)
            amounts = pd.Series(random.uniform(0.5, 1.5, len(names)), names)
            if kind == "long and short":
                amounts.iloc[len(names) // 2 :] *= -1
            elif kind == "hedged":
                amounts["index"] = -random.uniform(0.7, 1.0) * amounts.sum()
            yield kind, amounts, prices[amounts.index]
        amounts = pd.Series(
            random.uniform(0.5, 1.5, 3), random.choice(mixed.columns[:-2], 3, False)
        )
        amounts["bond"], amounts["currency"] = random.uniform(1, 8), random.uniform(-3, 3)
        yield KINDS[3], amounts, mixed[amounts.index]


def measured(book: ge.Book, model: str, horizon: int, refit_every: int) -> dict[str, float]:
    """Give FZ0 at 97.5%, and the share of breaches at 99%."""
    asked = {"horizon": horizon, "paths": PATHS if horizon > 1 else None}
    run = ge.backtest(book, model, [0.975, 0.99], refit_every=refit_every, n_jobs=1, **asked)
    fz0 = run.daily_scores().query("level == 0.975")["fz0"].mean()
    return {"fz0": fz0, "breaches": run.forecasts.query("level == 0.99")["breach"].mean()}


def main() -> None:
    """Print a table for each half."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=4, help="of each kind")
    parser.add_argument("--refit-every", type=int, default=20)
    parser.add_argument("--half", choices=HALVES, default=HALVES[1])
    arguments = parser.parse_args()
    if not (folder := os.environ.get("GARCHEVT_REFERENCE_DATA")):
        print("Set GARCHEVT_REFERENCE_DATA to measure pooled.")
        return
    warnings.simplefilter("ignore")
    rows = pd.DataFrame(
        {"kind": kind, "book": number, "model": model, "days": horizon}
        | measured(ge.Book(amounts, prices), model, horizon, arguments.refit_every)
        for number, (kind, amounts, prices) in enumerate(
            books(Path(folder), HALVES.index(arguments.half), arguments.books)
        )
        for model in ("gjr-t-evt", "pooled", "blend")
        for horizon in (1, 10)
    )
    rows["fz0"] -= rows.groupby(["book", "days"])["fz0"].transform("first")
    rows = pd.concat([rows, rows.assign(kind="all")]).groupby(["days", "model", "kind"], sort=False)
    harness.print_table(
        ["days", "model", "books", "FZ0 less gjr-t-evt's", "its error", "99% VaR breached"],
        (
            [
                *key,
                f"{x['fz0'].mean():+.4f}",
                f"{x['fz0'].sem():.4f}",
                f"{x['breaches'].mean():.2%}",
            ]
            for key, x in sorted(rows, key=lambda group: group[0][:2])
        ),
    )


if __name__ == "__main__":
    main()
