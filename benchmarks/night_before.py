"""What events, a lead and holidays gain, for `accuracy.py`.

The priors were chosen on every second stock with events and every second index, from the first in
order of name. The others were held out, and are reported apart.
"""

import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from harness import print_table

import garchevt as ge
from garchevt.validation.record import Record
from garchevt.validation.scores import fz0

LEVEL = 0.975
LEAD = "index_spx"
BOOK = ("index_nkx", "index_dax", "index_spx")


def _score(table: pd.DataFrame) -> float:
    rows = table[table["level"] == LEVEL]
    losses, var, es = (rows[["realized", "var", "es"]] * [-1, 1, 1]).to_numpy().T
    return float(fz0(Record(LEVEL, losses, var, es)).mean())


def _trials(path: Path, events: pd.DataFrame, lead: pd.Series, refit_every: int) -> list[dict]:
    """Give each option's change in FZ0, and its breaches on the days that it is for."""
    warnings.simplefilter("ignore")
    name, returns, proxy = path.name.split(".")[0], ge.read_returns(path), ge.read_proxy(path)
    days, random = returns.index, np.random.default_rng(0)
    if name.startswith("stock"):
        is_dated = days.isin(pd.to_datetime(events["date"][events["series"] == name]))
        dates = random.choice(days, len(days) // 63, replace=False)
        options = {
            "events": ({"events": events}, is_dated | np.roll(is_dated, 1), 0.99),
            "random events": ({"events": pd.DatetimeIndex(dates)}, None, 0.99),
        }
    else:
        fell = lead.index[lead < -2 * (lead**2).ewm(alpha=0.06).mean().shift() ** 0.5]
        dates = days.to_numpy("datetime64[D]")
        unrelated = pd.Series(np.roll(lead, len(lead) // 2), lead.index)
        options = {
            "lead": ({"lead": lead}, np.roll(days.isin(fell), 1), LEVEL),
            "unrelated lead": ({"lead": unrelated}, None, LEVEL),
            "holidays": ({}, np.append(0, np.busday_count(dates[:-1], dates[1:])) > 1, 0.99),
        }
    rows = []
    for model in ("blend", "gjr-t-evt"):
        settings = {"levels": (LEVEL, 0.99), "refit_every": refit_every, "n_jobs": 1}
        settings["proxy"] = proxy if model == "blend" else None
        plain = ge.backtest(returns, model, **settings).forecasts
        for option, (known, marked, level) in options.items():
            if name == LEAD and "lead" in option:
                continue
            chosen = ge.Model(model, holidays=option == "holidays")
            table = ge.backtest(returns, chosen, **settings, **known).forecasts
            row = {"series": name, "model": model, "option": option}
            if marked is not None:
                on_days = (table["level"] == level) & table["date"].isin(days[marked])
                row["days"] = on_days.sum()
                row |= {
                    "before": plain["breach"][on_days].sum(),
                    "after": table["breach"][on_days].sum(),
                }
            rows.append(row | {"change": _score(table) - _score(plain)})
    return rows


def _costs(path: Path, lead: pd.Series) -> list[list[str]]:
    returns, proxy, rows = ge.read_returns(path), ge.read_proxy(path), []
    known = {"lead": lead, "events": returns.index[::63]}
    for model, days in (("blend", 300), ("gjr-t-evt", 3000)):
        settings = {"start": returns.index[-days], "n_jobs": 1}
        settings["proxy"] = proxy if model == "blend" else None
        seconds = {False: [], True: []}
        for is_known in (False, True) * 3:
            began = time.process_time()
            ge.backtest(
                returns,
                ge.Model(model, holidays=is_known),
                **settings,
                **(known if is_known else {}),
            )
            seconds[is_known].append(time.process_time() - began)
        rows.append([model, f"{min(seconds[True]) / min(seconds[False]):.2f}"])
    return rows


def report(folder: Path, events_file: Path, refit_every: int) -> None:
    """Print the gains by half, that of a book, and the cost."""
    events, lead = pd.read_csv(events_file), ge.read_returns(folder / f"{LEAD}.csv.gz")
    stocks = sorted(events["series"].unique())
    indices = [x.name.split(".")[0] for x in sorted(folder.glob("index_*")) if LEAD not in x.name]
    trials = joblib.Parallel(-1)(
        joblib.delayed(_trials)(folder / f"{name}.csv.gz", events, lead, refit_every)
        for name in (*stocks, *indices, LEAD)
    )
    table = pd.DataFrame(row for rows in trials for row in rows)
    table["half"] = np.where(
        table["series"].isin([*stocks[::2], *indices[::2]]), "design", "held out"
    )
    print_table(
        ["option", "model", "half", "FZ0", "better on", "worst", "its days' breaches", "with it"],
        (
            [
                *key,
                f"{rows['change'].mean():+.4f}",
                f"{(rows['change'] < 0).sum()} of {len(rows)}",
                f"{rows['change'].max():+.4f}",
                *(
                    f"{rows[x].sum() / days:.1%}" if (days := rows["days"].sum()) else ""
                    for x in ("before", "after")
                ),
            ]
            for key, rows in table.groupby(["option", "model", "half"])
        ),
    )
    book = ge.Book(dict.fromkeys(BOOK, 1e6), [folder / f"{name}.csv.gz" for name in BOOK])
    scores = (
        (
            model,
            *(
                _score(ge.backtest(book, model, LEVEL, refit_every=refit_every, lead=x).forecasts)
                for x in (None, lead)
            ),
        )
        for model in ("blend", "gjr-t-evt")
    )
    print_table(
        ["Tokyo, Frankfurt and New York", "FZ0, with the lead"],
        ([x, f"{b - a:+.4f}"] for x, a, b in scores),
    )
    print_table(
        ["model", "a window with all three, over one without"],
        _costs(folder / "index_dax.csv.gz", lead),
    )
