"""How often three statuses fire on real data. It needs GARCHEVT_REFERENCE_DATA.

For dead_calm and unstable_paths, none of the series had a part in choosing the thresholds.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import harness
import pandas as pd
from harness import print_table

import garchevt as ge

INDICES = ("aex", "bvp", "cac", "dax", "hsi", "kospi", "ndq", "nkx", "smi", "tsx")
CURRENCIES = ("USD", "JPY", "GBP", "SEK", "NOK", "AUD", "CAD", "PLN")
CRISES = ("2008-10-15", "2008-12-01", "2020-03-17", "2020-04-30")
DATES = (
    *CRISES,
    "2005-06-30",
    "2011-08-31",
    "2014-06-30",
    "2017-10-31",
    "2024-08-06",
    "2025-04-15",
)
BLEND_EVERY = 50  # days


def _groups(folder: Path) -> dict[str, list[pd.Series]]:
    rates = folder / "exports" / "ecb_eurofxref_hist.csv"
    euro = ge.read_returns(folder / "downloads" / "dukascopy_eurusd_daily.csv", keep="last")
    dow = pd.read_csv(folder / "series" / "dji30ret.csv", index_col=0, parse_dates=True)
    return {
        "indices": [ge.read_returns(folder / "ohlc" / f"index_{x}.csv.gz") for x in INDICES],
        "stocks": [ge.read_returns(path) for path in sorted(folder.glob("ohlc/stock_*"))],
        "Dow stocks": [dow[name] for name in dow.columns[::4]],
        "currencies": [euro, *(ge.read_returns(rates, column=code) for code in CURRENCIES)],
    }


def _one_day(returns: pd.Series, model: str) -> list[str]:
    returns = returns["1995":]
    if model != "blend":
        return list(ge.backtest(returns, model, 0.99, n_jobs=1).forecasts["status"])
    days = range(harness.WINDOW, len(returns), BLEND_EVERY)
    return [ge.forecast(returns[:day], model, 0.99)["status"].iloc[0] for day in days]


def _simulated(returns: pd.Series, model: str, horizon: int) -> list[str]:
    histories = [returns[:day] for day in DATES if pd.Timestamp(day) <= returns.index[-1]]
    return [
        ge.forecast(history, model, horizon=horizon)["status"].iloc[0]
        for history in histories
        if len(history) >= harness.WINDOW
    ]


def _count(by_series: Iterable[list[str]], status: str) -> str:
    statuses = [x for of_series in by_series for x in of_series]
    return f"{statuses.count(status):,} of {len(statuses):,}"


def _every_series(folder: Path) -> Iterator[tuple[str, pd.Series]]:
    for path in sorted([*folder.glob("series/*.csv"), *folder.glob("ohlc/*.csv*")]):
        name = path.name.split(".")[0]
        if name == "dji30ret":
            yield from ge.read_panel(path).items()
        elif name != "danish_fire":  # insurance claims
            yield name, ge.read_returns(path, kind="changes" if name == "wti" else None)


def report_suspects(folder: Path) -> None:
    """Count the default model's days of suspect_price, in each series that has any."""
    statuses = {
        name: ge.backtest(returns, levels=0.99).forecasts["status"].tolist()
        for name, returns in _every_series(folder)
        if len(returns) > harness.WINDOW
    }
    flagged = [name for name in statuses if "suspect_price" in statuses[name]]
    rows = [[name, _count([statuses[name]], "suspect_price")] for name in flagged]
    total = ["all", _count(statuses.values(), "suspect_price")]
    print_table(["series", "`suspect_price`"], [*rows, total])


def main() -> None:
    """Print the counts."""
    warnings.simplefilter("ignore")
    groups = _groups(folder := Path(os.environ["GARCHEVT_REFERENCE_DATA"]))
    rows = []
    for model in ("gjr-t-evt", "ewma", "blend"):
        counts = [_count((_one_day(x, model) for x in xs), "dead_calm") for xs in groups.values()]
        rows.append(["`dead_calm`", model, 1, *counts])
    for model in ("gjr-t-evt", "blend", "egarch-t"):
        for horizon in (10, 20):
            counts = [
                _count((_simulated(x, model, horizon) for x in xs), "unstable_paths")
                for xs in groups.values()
            ]
            rows.append(["`unstable_paths`", model, horizon, *counts])
    print_table(["status", "model", "days", *groups], rows)
    report_suspects(folder)


if __name__ == "__main__":
    main()
