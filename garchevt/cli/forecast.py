"""`garchevt forecast`."""

import pandas as pd

import garchevt
from garchevt.cli import output
from garchevt.cli.options import Destination, Jobs, Method, Sources
from garchevt.cli.sources import Batch
from garchevt.data.checks import label
from garchevt.data.reading import Reading
from garchevt.engine.settings import DEFAULT_WINDOW
from garchevt.report.wording import MEASURES, amount, percent
from garchevt.runs.export import labelled

SHORTEST_UNASKED = 200  # the least history that gives the tail 20 losses


def window_for(reading: Reading, asked: int | None) -> int:
    """Give the window asked for, or else the default, cut to a shorter history with a note."""
    count = len(reading.returns)
    if asked is not None or not SHORTEST_UNASKED <= count < DEFAULT_WINDOW:
        return DEFAULT_WINDOW if asked is None else asked
    output.note(
        f"Warning: {reading.name}: there are {count} returns, fewer than the usual window of "
        f"{DEFAULT_WINDOW:,}. All are used, and the forecast is less certain."
    )
    return count


def forecast(sources: Sources, method: Method, destination: Destination, jobs: Jobs = -1) -> None:
    """Forecast tomorrow's VaR and ES."""
    settings, batch, tables = method.settings(), Batch(sources, destination.output), []
    for reading in batch:
        with batch.attempt(reading.name):
            window = window_for(reading, method.window)
            for model in settings.models:
                table = garchevt.forecast(
                    reading.returns,
                    model,
                    settings.levels,
                    window,
                    side=method.side,
                    engine=method.engine,
                    progress=True,
                )
                tables.append(labelled(table, reading.name, model))
    batch.require(tables)
    table = pd.concat(tables)
    output.deliver(table, destination, lambda: _show(table, method.side, batch.units))
    batch.finish()


def _show(table: pd.DataFrame, side: str, units: dict[str, str]) -> None:
    output.say(f"Risk of a {side} position over the next trading day")
    output.show_table(
        ["Series", "Model", "Data to", "Confidence", "VaR", "ES", "Volatility", "Status"],
        (
            [
                row["series"],
                row["model"],
                label(row["as_of"]),
                percent(row["level"]),
                *(amount(row[name], units[row["series"]]) for name in ("var", "es", "sigma")),
                row["status"],
            ]
            for row in table.to_dict("records")
        ),
        left="Series,Model,Data to,Status",
    )
    output.say(MEASURES)
    output.explain_statuses(table["status"])
