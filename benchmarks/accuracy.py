"""The blend against its rivals, out of sample, on a folder of files with highs and lows.

The blend was designed on every second file, from the first in order of name. The others were
held out, and are reported apart. Names that begin with index_ or stock_ are grouped by that.
"""

import argparse
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import harness
import joblib
import night_before
import numpy as np
import pandas as pd
from harness import WINDOW, print_table
from scipy import special, stats

import garchevt as ge
from garchevt.engine.combining import LEARNING_RATE
from garchevt.own_models.combination import SCORED_DAYS
from garchevt.validation.comparison import SET_SIZE, confidence_set, diebold_mariano
from garchevt.validation.record import Record
from garchevt.validation.scores import fz0, tick

LEVEL = 0.975
BASELINE = "gjr-t-evt"
RIVALS = ("es-caviar", "gas")
RIVALS_REFIT = 20  # each of their fits takes a millisecond for each level
LEAP = 1.25  # a factor in the 99% VaR
THIN = ("kse100", "sax", "kenya_airways")


def falls(table: pd.DataFrame) -> int:
    """Count the large falls of the 99% VaR after a return within the volatility forecast."""
    days = table[table["level"] == 0.99]
    quiet = (days["realized"].abs() < days["sigma"]).shift(fill_value=False)
    return int((quiet & (days["var"].pct_change() < 1 / LEAP - 1)).sum())


def leaps(table: pd.DataFrame, held: pd.DataFrame) -> int:
    """Count the large changes due to a refit alone, against a run that refits half as often."""
    own, other = (x["var"][x["level"] == 0.99].to_numpy() for x in (table, held))
    return int(np.sum(np.abs(np.log(own / other)) > np.log(LEAP)))


def calibration(table: pd.DataFrame) -> dict[str, float]:
    """Give the share of levels that pass the binomial test, the share ok, and the falls."""
    levels = table.groupby("level")["breach"]
    passes = [stats.binomtest(x.sum(), len(x), 1 - level).pvalue > 0.05 for level, x in levels]
    return {
        "passes": np.mean(passes),
        "ok": np.mean(table["status"] == "ok"),
        "falls": falls(table),
    }


def score_series(path: Path, refit_every: int) -> pd.DataFrame:
    """Give a row for each filtered model."""
    warnings.simplefilter("ignore")
    returns, proxy = ge.read_returns(path), ge.read_proxy(path)
    ours = {
        "blend": ("blend", proxy),
        "blend, closes alone": ("blend", None),
        BASELINE: (BASELINE, None),
        "garch-normal-evt": ("garch-normal-evt", None),
    }
    rows, forecasts = {}, {}
    for name, (model, own) in ours.items():
        run = ge.backtest(returns, model, refit_every=refit_every, n_jobs=1, proxy=own)
        rows[name] = calibration(run.forecasts)
        if name in ("blend", BASELINE):
            held = ge.backtest(returns, model, 0.99, WINDOW, 2 * refit_every, n_jobs=1, proxy=own)
            rows[name]["leaps"] = leaps(run.forecasts, held.forecasts)
        forecasts[name] = run.forecasts.query("level == @LEVEL")
    return scored(forecasts).join(pd.DataFrame(rows).T, on="model")


def member_forecasts(path: Path, refit_every: int) -> dict[str, pd.DataFrame]:
    """Give those of the default model, the blend and the rivals, at one level."""
    returns, proxy, forecasts = ge.read_returns(path), ge.read_proxy(path), {}
    for name in (BASELINE, "blend", *RIVALS):
        own = proxy if name == "blend" else None
        run = ge.backtest(returns, name, LEVEL, WINDOW, refit_every, n_jobs=1, proxy=own)
        forecasts[name] = run.forecasts
    return forecasts


def combined(members: list[pd.DataFrame], learning_rate: float) -> pd.DataFrame:
    """Weight finished forecasts as `ge.combine` does; equally, at a rate of 0.

    Weighting the models themselves by score would have each of them refitted daily.
    """
    scores = pd.DataFrame(np.column_stack([fz0(record_of(x)) for x in members]))
    totals = scores.rolling(SCORED_DAYS, min_periods=1).sum().shift(fill_value=0).to_numpy()
    weights = special.softmax(-learning_rate * totals, axis=1).T
    var, es = (np.sum(weights * [x[name] for x in members], axis=0) for name in ("var", "es"))
    return members[0][["realized"]].assign(var=var, es=es)


def score_rivals(path: Path, refit_every: int) -> pd.DataFrame:
    """Give a row for each rival and each of their combinations with the blend, against it."""
    warnings.simplefilter("ignore")
    forecasts = member_forecasts(path, refit_every)
    for rivals in (RIVALS[:1], RIVALS[1:], RIVALS):
        names = ("blend", *rivals)
        for weights, rate in (("equal", 0), ("score", LEARNING_RATE)):
            members = [forecasts[name] for name in names]
            forecasts[f"{' + '.join(names)}, {weights}"] = combined(members, rate)
    return scored(forecasts, baseline="blend")


def record_of(forecasts: pd.DataFrame) -> Record:
    """Give the losses of a long position, with their VaR and ES."""
    realized, var, es = forecasts[["realized", "var", "es"]].to_numpy().T
    return Record(LEVEL, -realized, var, es)


def scored(forecasts: dict[str, pd.DataFrame], baseline: str = BASELINE) -> pd.DataFrame:
    """Set each model's forecasts of the same days against the baseline's."""
    records = {name: record_of(x) for name, x in forecasts.items()}
    scores = {name: fz0(record) for name, record in records.items()}
    in_set, rows = confidence_set(scores, seed=0), {}
    for name, record in records.items():
        breaches = record.losses > record.var
        rows[name] = {
            "fz0": np.mean(scores[name] - scores[baseline]),
            "tick": tick(record).mean() / tick(records[baseline]).mean() - 1,
            "significant": diebold_mariano(scores[name] - scores[baseline]) < -1.96,
            "in set": in_set[name] > SET_SIZE,
            "loss over es": np.mean((record.losses / record.es)[breaches]),
        }
    return pd.DataFrame(rows).T.astype(float).rename_axis("model").reset_index()


def report_scores(table: pd.DataFrame) -> None:
    """Print the scores by half and group. The standard error is of the mean over the series."""
    for half, own in table.groupby("half", sort=False):
        groups, count = sorted(own["group"].unique()), own["series"].nunique()
        headings = [f"{half}: {count} series", *(f"FZ0, {group}" for group in groups)]
        print_table(
            [
                *headings,
                "FZ0, all",
                "tick loss",
                "better on",
                "significantly",
                "in the confidence set",
            ],
            (
                [
                    name,
                    *(f"{x['fz0'][x['group'] == group].mean():+.4f}" for group in groups),
                    f"{x['fz0'].mean():+.4f} ({x['fz0'].sem():.4f})",
                    f"{x['tick'].mean():+.1%}",
                    *(int(y.sum()) for y in (x["fz0"] < 0, x["significant"], x["in set"])),
                ]
                for name, x in own.groupby("model", sort=False)
            ),
        )


def report_calibration(table: pd.DataFrame) -> None:
    """Print the calibration over all series."""
    print_table(
        ["all series", "binomial tests passed", "loss / ES, indices", "ok", "falls", "leaps"],
        (
            [
                name,
                f"{x['passes'].mean():.1%}",
                f"{x['loss over es'][x['group'] == 'index'].mean():.3f}",
                f"{x['ok'].mean():.2%}",
                int(x["falls"].sum()),
                int(x["leaps"].sum()) if x["leaps"].notna().any() else "",
            ]
            for name, x in table.groupby("model", sort=False)
        ),
    )


def report_thin(folder: Path) -> None:
    """Print how each model fares on markets where the price often stands still."""
    rows = []
    for name in THIN:
        returns = ge.read_returns(folder / f"{name}.csv")
        for model in ("blend", BASELINE):
            table = ge.backtest(returns, model).forecasts
            live = table[table["as_of"].map((returns != 0).rolling(15).sum() > 0)]
            breaches = live.groupby("level")["breach"].mean()
            ok = np.mean(live["status"] == "ok")
            rows.append([name, model, f"{ok:.1%}", *(f"{x:.2%}" for x in breaches)])
    print_table(["thin market", "model", "ok", "breaches at 95%", "97.5%", "99%", "99.5%"], rows)


def on_each(
    score: Callable[[Path, int], pd.DataFrame], paths: list[Path], refit_every: int
) -> pd.DataFrame:
    """Score each file, and mark its group and its half."""
    found = joblib.Parallel(-1)(joblib.delayed(score)(x, refit_every) for x in paths)
    return pd.concat(
        own.assign(
            series=path.name,
            group=next((x for x in ("index", "stock") if path.name.startswith(x)), "other"),
            half=("chosen on", "held out")[at % 2],
        )
        for at, (path, own) in enumerate(zip(paths, found, strict=True))
    )


def main() -> None:
    """Run the benchmark."""
    reference = os.environ.get("GARCHEVT_REFERENCE_DATA")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=reference and f"{reference}/ohlc")
    parser.add_argument("--refit-every", type=int, help="by default 1, or 20 for these two parts")
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--only-known", action="store_true", help="events, a lead and holidays")
    only.add_argument("--only-rivals", action="store_true", help="es-caviar, gas and combinations")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    if not options.folder:
        print("\nName a folder of files with highs and lows, to score the models.")
        return
    events = options.folder.parent / "events/earnings.csv"
    if events.exists() and not options.only_rivals:
        night_before.report(options.folder, events, options.refit_every or 20)
    if options.only_known:
        return
    paths = [
        x
        for x in sorted(options.folder.glob("*.csv*"))
        if "high" in pd.read_csv(x, nrows=1).rename(columns=str.lower)
    ]
    print("\nAgainst the blend:")
    report_scores(on_each(score_rivals, paths, options.refit_every or RIVALS_REFIT))
    if options.only_rivals:
        return
    print(f"\nAgainst {BASELINE}:")
    table = on_each(score_series, paths, options.refit_every or 1)
    report_scores(table)
    report_calibration(table)
    if reference:
        report_thin(Path(reference) / "series")


if __name__ == "__main__":
    main()
