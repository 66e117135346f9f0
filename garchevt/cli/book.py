"""`garchevt forecast --positions`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from garchevt.books.risk import TABLES, BookRisk, default_table, read_trades
from garchevt.books.windows import for_book
from garchevt.cli import output
from garchevt.cli.options import Destination
from garchevt.cli.sources import Batch
from garchevt.data.days import date_of
from garchevt.engine.settings import Settings
from garchevt.report.book_page import book_page
from garchevt.report.book_tables import NOTES, readable
from garchevt.report.wording import explain_forecasts, explain_statuses, readable_forecasts
from garchevt.runs.export import labelled
from garchevt.runs.forecast import join_horizons


@dataclass(frozen=True)
class Questions:
    """What can be asked of a book."""

    table: Annotated[
        str | None, Option(help=f"With --positions, one of: {', '.join(TABLES)}.", metavar="NAME")
    ] = None
    trades: Annotated[
        Path | None, Option(help="What if these were added to the positions?", metavar="FILE")
    ] = None
    stress: Annotated[
        str | None,
        Option(help="A period of stress.", show_default="the worst 250 days", metavar="START:END"),
    ] = None


def forecast_book(
    batch: Batch,
    horizons: Sequence[Settings],
    asked: Questions,
    until: int | None,
    destination: Destination,
) -> None:
    """Give one of a book's tables, for each model."""
    horizons, trades = [*map(for_book, horizons)], read_trades(asked.trades, batch.request.hints)
    desk = batch.desk(horizons[0].window, until, trades or ())
    wanted = asked.table or default_table(trades, asked.stress)
    name, risks, tables = desk.positions.name, [], []
    for model in horizons[0].models:
        own = [BookRisk(desk, replace(x, models=(model,)), trades, asked.stress) for x in horizons]
        table = join_horizons([risk.table(wanted) for risk in own])
        # A table of positions has series of its own.
        tables.append(
            table.assign(book=name, model=str(model))
            if "series" in table
            else labelled(table, name, model)
        )
        risks.append(own[0])
    table = pd.concat(tables, ignore_index=True)

    def show() -> None:
        count, last = len(risks[0].exposure.holdings), date_of(desk.market.days[-1])
        held = f"{count:,} position{'s' * (count != 1)}"
        output.say(f"Risk of {name}, a book of {held}, over {horizons[0].period} after {last}")
        if wanted == "forecast":
            output.show_table(readable_forecasts(table, batch.units))
            output.say(*explain_forecasts(table), f"--table gives: {', '.join(TABLES[1:])}.")
        else:
            output.show_table(readable(wanted, table))
            output.say(NOTES[wanted], *explain_statuses(table.get("status", ())))

    output.publish(destination, lambda: book_page(risks[0], batch.notes))
    output.deliver(table, destination, show)
