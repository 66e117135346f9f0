"""What events, a lead, holidays and regressors gain, for `accuracy.py`.

The priors were chosen on every second stock with events and every second index, from the first in
order of name. The others were held out, and are reported apart. Those of regressors were worked out
from their standard errors, and checked on simulated series and on every second file.
"""

import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from harness import print_table
from scipy.signal import lfilter

import garchevt as ge
from garchevt.data.returns.python_input import as_reading
from garchevt.data.returns.python_proxy import with_given_proxy
from garchevt.data.sources.regressors import read_regressors
from garchevt.engine.regressors import Regressors
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import checked_settings
from garchevt.engine.walk_forward import WalkForward
from garchevt.runs.rolling import RollingBacktest, RollingForecasts
from garchevt.validation.record import Record
from garchevt.validation.scores import fz0

LEVEL = 0.975
LEAD = "index_spx"
BOOK = ("index_nkx", "index_dax", "index_spx")
PERSISTENT = 0.99  # an autocorrelation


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


def _with_regressors(
    returns: pd.Series, proxy: pd.Series | None, model: str, frame: object, refit_every: int
) -> RollingForecasts:
    given = () if frame is None else read_regressors(frame)[0]
    reading = with_given_proxy(as_reading(returns), proxy, wanted=True)
    subject = SeriesSubject(reading, Regressors(given=given))
    settings, walk = checked_settings([model], LEVEL, 1000), WalkForward(refit_every)
    return RollingBacktest(subject, settings, walk).run(1, False)[0]


def _noise(days: pd.Index, persistence: float, seed: int) -> pd.DataFrame:
    shocks = np.random.default_rng(seed).standard_normal((len(days), 5))
    return pd.DataFrame(lfilter([1], [1, -persistence], shocks, axis=0), days)


def regressor_trials(paths: list[Path], models: list[str], refit_every: int) -> pd.DataFrame:
    """Give the change in FZ0 from five columns of noise, and from the log of VIX until it ends."""
    realized = pd.read_csv(paths[0].parent / "sp500_realized.csv", index_col=0, parse_dates=True)
    vix, rows = np.log(realized["vix"]), []
    for number, path in enumerate(paths):
        returns = ge.read_returns(path)
        options = {
            "five of noise": _noise(returns.index, 0.0, number),
            "five of persistent noise": _noise(returns.index, PERSISTENT, number),
            "log VIX": vix,
        }
        for model in models:
            proxy = ge.read_proxy(path) if model == "blend" else None
            plain = _with_regressors(returns, proxy, model, None, refit_every).forecast_table()
            for option, frame in options.items():
                table = _with_regressors(returns, proxy, model, frame, refit_every).forecast_table()
                is_known = table["as_of"] <= frame.index[-1]
                rows.append(
                    {
                        "option": option,
                        "model": model,
                        "half": "held out" if number % 2 else "design",
                        "change": _score(table[is_known]) - _score(plain[is_known]),
                        "unconverged": (table["status"] == "not_converged").sum(),
                    }
                )
    return pd.DataFrame(rows)


def _recovered(persistence: float, seed: int) -> pd.Series:
    """Give the mean estimates on a GJR-t series, whose regressor's coefficients are 0.2 and 0.5."""
    random, days = np.random.default_rng(seed), pd.bdate_range("2005", periods=3000)
    x = lfilter([(1 - persistence**2) ** 0.5], [1, -persistence], random.standard_normal(len(days)))
    returns, variance = np.empty(len(days)), 1e-4
    for day, z in enumerate(random.standard_t(8, len(days)) / (8 / 6) ** 0.5):
        returns[day] = variance**0.5 * (0.2 * x[day - 1] + np.exp(0.5 * x[day - 1] / 2) * z)
        variance = 2e-6 + (0.9 + (0.03 + 0.1 * (z < 0)) * z**2) * variance
    run = _with_regressors(
        pd.Series(returns, days), None, "gjr-t-evt", {"x": pd.Series(x, days)}, 100
    )
    return run.fit_table()[["x_mean", "x_variance"]].mean()


def report_recovery() -> None:
    """Print the mean estimates over ten simulated series."""
    rows = []
    for persistence in (0.0, 0.95, PERSISTENT):
        means = np.mean([_recovered(persistence, seed) for seed in range(10)], axis=0)
        rows.append([f"{x:.2f}" for x in (persistence, *means)])
    print_table(["autocorrelation", "mean, of 0.2", "variance, of 0.5"], rows)


def report_regressors(trials: pd.DataFrame) -> None:
    """Print the changes by half, with their standard errors over the series."""
    print_table(
        ["regressors", "model", "half", "FZ0", "error", "better on", "worst", "not converged"],
        (
            [
                *key,
                f"{rows['change'].mean():+.4f}",
                f"{rows['change'].sem():.4f}",
                f"{(rows['change'] < 0).sum()} of {len(rows)}",
                f"{rows['change'].max():+.4f}",
                str(rows["unconverged"].sum()),
            ]
            for key, rows in trials.groupby(["option", "model", "half"])
        ),
    )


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
    paths = sorted(folder.glob("*.csv.gz"))
    report_regressors(regressor_trials(paths, ["blend", "gjr-t-evt"], refit_every))
    report_recovery()
