"""`garchevt backtest`."""

from typing import Any

import pandas as pd

import garchevt
from garchevt.cli import output
from garchevt.cli.options import Destination, Format, Jobs, Method, Rolling, Sources
from garchevt.cli.sources import Batch
from garchevt.data.checks import label
from garchevt.engine.settings import DEFAULT_WINDOW

SIGNIFICANCE = 0.05
_P_VALUES = ("binomial_p", "kupiec_p", "independence_p", "conditional_coverage_p")


def backtest(
    sources: Sources, method: Method, rolling: Rolling, destination: Destination, jobs: Jobs = -1
) -> None:
    """Forecast each day of history from the days before it, and test the forecasts."""
    batch = Batch(sources, destination.output)
    models, window = method.models, DEFAULT_WINDOW if method.window is None else method.window
    forecasts, summaries = [], []
    for reading in batch:
        dated = isinstance(reading.returns.index, pd.DatetimeIndex)
        with batch.attempt(reading.name):
            for model in models:
                run = garchevt.backtest(
                    reading.returns,
                    model,
                    method.levels,
                    window,
                    n_jobs=jobs,
                    side=method.side,
                    engine=method.engine,
                    progress=True,
                    **rolling.keywords(dated),
                )
                forecasts.append(output.labelled(run.forecasts, reading.name, model))
                summaries.append(output.labelled(run.summary(), reading.name, model))
                if destination.format == Format.TABLE:
                    _show(reading.name, run, summaries[-1])
    batch.require(forecasts)
    output.save_data(pd.concat(forecasts, ignore_index=True), destination)
    if destination.format == Format.TABLE:
        _explain()
    else:
        output.print_data(pd.concat(summaries, ignore_index=True), destination)
    batch.finish()


def _explain() -> None:
    output.say(
        "A breach is a day whose loss was above its VaR (Value at Risk). The p-values are from "
        "tests of the number of breaches (binomial, Kupiec), of whether they cluster "
        "(Christoffersen's independence), and of both at once (his conditional coverage). "
        f"A p-value below {SIGNIFICANCE} counts against the model."
    )


def _verdict(row: dict[Any, Any]) -> str:
    if not row["days"]:
        return "not tested"
    if min(row["binomial_p"], row["kupiec_p"]) < SIGNIFICANCE:
        return "FAIL: too many" if row["breaches"] > row["expected"] else "FAIL: too few"
    if row["independence_p"] < SIGNIFICANCE:
        return "FAIL: clustered"
    if row["conditional_coverage_p"] < SIGNIFICANCE:
        return "FAIL: both"
    return "pass" if row["expected"] >= 3 else "too few days"


def _show(name: object, run: garchevt.Backtest, summary: pd.DataFrame) -> None:
    days = run.forecasts[run.forecasts["level"] == run.levels[0]]
    refits = {1: "refitted daily", None: "fitted once"}.get(
        run.refit_every, f"refitted every {run.refit_every} days"
    )
    window = "all earlier" if run.expanding else f"the previous {run.window:,}"
    output.say(
        f"Backtest of {run.model} on {name}, {run.side} position",
        f"{len(days):,} days, {label(days['date'].iloc[0])} to {label(days['date'].iloc[-1])}, "
        f"{refits} on {window} returns",
    )
    output.show_table(
        [
            "VaR\nlevel",
            "Breaches\nexpected",
            "Breaches\nactual",
            "Binomial\np",
            "Kupiec\np",
            "Cluster\np",
            "Both\np",
            "Verdict",
        ],
        (
            [
                output.percent(row["level"]),
                f"{row['expected']:.1f}",
                row["breaches"],
                *(output.p_value(row[test]) for test in _P_VALUES),
                _verdict(row),
            ]
            for row in summary.to_dict("records")
        ),
        left="Verdict",
    )
    unsound = days["status"][days["status"] != "ok"].value_counts()
    counts = ", ".join(f"{count:,} {status}" for status, count in unsound.items())
    output.say(f"Days without a sound forecast: {counts or 'none'}.")
    output.explain_statuses(unsound.index)
    print()
