"""`garchevt forecast --positions`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from garchevt.books.risk import (
    TABLES,
    WITHOUT_MODEL,
    BookRisk,
    Questions,
    table_by_horizon,
    warnings_by_horizon,
)
from garchevt.books.subject import BookSubject
from garchevt.cli import output
from garchevt.cli.options.destination import Destination
from garchevt.cli.options.method import Method
from garchevt.cli.sources import Batch
from garchevt.cli.unused import warn_unused
from garchevt.data.days import date_of
from garchevt.data.hints import Hints
from garchevt.data.sources.positions import read_trades
from garchevt.data.sources.scenarios import read_scenarios
from garchevt.engine.progress import compile_notice
from garchevt.engine.settings import Settings
from garchevt.findings import summarized
from garchevt.report.book_page import book_page
from garchevt.report.book_tables import explain, readable
from garchevt.report.wording import explain_causes, explain_forecasts, periods, readable_forecasts
from garchevt.runs.export import labelled
from garchevt.words import counted

Scenarios = Annotated[
    Path | None,
    Option(help="Rows of scenario, series, shock; or scenario, start, end.", metavar="FILE"),
]


@dataclass(frozen=True)
class QuestionOptions:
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
    scenarios: Scenarios = None
    hedge_with: Annotated[
        list[str] | None,
        Option(help="A series for --table hedges.", show_default="each position", metavar="NAME"),
    ] = None

    def read(self, book: BookSubject, hints: Hints) -> Questions:
        """Read the files that they name."""
        trades = read_trades(self.trades, hints, book.known_names) if self.trades else None
        scenarios = read_scenarios(self.scenarios, hints) if self.scenarios else None
        return Questions(trades, self.stress, scenarios, self.hedge_with or ())


def _warn_unused_by_history(method: Method, horizons: Sequence[Settings], table_name: str) -> None:
    """Name the options of a forecast, beside a table that has no model."""
    unused: dict[str, object] = {
        "window": None if table_name == "scenarios" else method.window,
        "engine": None if method.engine == "numba" else method.engine,
        "seed": max(settings.seed for settings in horizons) or None,
    }
    if table_name != "stress":
        unused["level"] = method.level
    warn_unused(f"on --table {table_name}", unused)


def forecast_book(
    book: BookSubject,
    batch: Batch,
    horizons: Sequence[Settings],
    method: Method,
    options: QuestionOptions,
    destination: Destination,
) -> None:
    """Give one of a book's tables, for each model."""
    horizons = [book.settings_for(settings) for settings in horizons]
    questions = options.read(book, batch.request.hints)
    trades, table_name = questions.trades, questions.table(options.table)
    if not (destination.report or destination.figures):  # a page makes use of them all
        batch.warn(book.name, *questions.unused(table_name, max(horizons, key=lambda x: x.horizon)))
        if table_name in WITHOUT_MODEL:
            _warn_unused_by_history(method, horizons, table_name)
    by_model = {
        model: [BookRisk(book, replace(x, models=(model,)), questions) for x in horizons]
        for model in horizons[0].models
    }
    first_model_risks = by_model[horizons[0].models[0]]
    for finding in summarized(first_model_risks[0].book.notes):
        if finding not in batch.notes:  # a series that only the trades hold
            batch.say(finding)
    tables = []
    with compile_notice(show=True):
        for model, risks in by_model.items():
            batch.warn(book.name, *warnings_by_horizon(risks, table_name))
            table = table_by_horizon(risks, table_name)
            if "series" in table:  # a table of positions has series of its own
                tables.append(table.assign(book=book.name, model=str(model)))
            else:
                tables.append(labelled(table, book.name, model))
    table = pd.concat(tables, ignore_index=True)

    def show() -> None:
        positions = counted(len(book.latest.rows), "position")
        traded = ", with the trades" if trades is not None and table_name != "what-if" else ""
        longest = [max(horizons, key=lambda settings: settings.horizon)]
        period = periods(longest if table_name == "hedges" else horizons, book.next_date())
        if not book.next_date():
            period += f" after {date_of(book.days[-1])}"
        currency = f", in {book.mandate.currency}" if book.mandate.currency else ""
        when = (
            f"over {period}"
            if table_name not in ("positions", "scenarios")
            else f"at {date_of(book.days[-1])}"
        )
        output.say(f"Risk of {book.name}, a book of {positions}{traded}{currency}, {when}")
        if table_name == "forecast":
            output.show_table(readable_forecasts(table, batch.units))
            output.say(*explain_causes(first_model_risks[0].book, table))
            output.say(*explain_forecasts(table), f"--table gives: {', '.join(TABLES[1:])}.")
        else:
            output.show_table(readable(table_name, table))
            output.say(*explain(table_name, table))

    output.publish(destination, lambda: book_page(first_model_risks, batch.notes))
    output.deliver(table, destination, show)
