"""`garchevt forecast`."""

import math

import pandas as pd

import garchevt
from garchevt.cli import output
from garchevt.cli.options import Destination, Format, Jobs, Method, Sources
from garchevt.cli.sources import load
from garchevt.data.checks import label
from garchevt.engine.settings import DEFAULT_WINDOW


def forecast(sources: Sources, method: Method, destination: Destination, jobs: Jobs = -1) -> None:
    """Forecast tomorrow's VaR and ES."""
    output.check_destination(destination, sources)
    models, window = method.models, DEFAULT_WINDOW if method.window is None else method.window
    tables = []
    for returns in load(sources):
        for model in models:
            table = garchevt.forecast(
                returns,
                model,
                method.levels,
                window,
                side=method.side,
                engine=method.engine,
                progress=True,
            )
            tables.append(output.labelled(table, returns.name, model))
    table = pd.concat(tables, ignore_index=True)
    output.save_data(table, destination)
    if destination.format == Format.TABLE:
        _show(table, method.side)
    elif not destination.output:
        output.print_data(table, destination)


def _amount(value: float) -> str:
    return "n/a" if math.isnan(value) else "infinite" if math.isinf(value) else f"{value:.2%}"


def _show(table: pd.DataFrame, side: str) -> None:
    output.say(f"Risk of a {side} position over the next trading day")
    output.show_table(
        ["Series", "Model", "Data to", "Confidence", "VaR", "ES", "Volatility", "Status"],
        (
            [
                row["series"],
                row["model"],
                label(row["as_of"]),
                output.percent(row["level"]),
                *(_amount(row[name]) for name in ("var", "es", "sigma")),
                row["status"],
            ]
            for row in table.to_dict("records")
        ),
        left="Series,Model,Data to,Status",
    )
    output.say(
        "VaR (Value at Risk) is the loss that should be exceeded only rarely: at 99% confidence, "
        "on 1 day in 100. ES (Expected Shortfall) is the average loss on those days. Losses are "
        "log returns."
    )
    output.explain_statuses(table["status"])
