"""`garchevt forecast`."""

import itertools
from dataclasses import asdict, replace
from typing import Annotated

import pandas as pd
from typer import Option

from garchevt.books.subject import BookSubject
from garchevt.cli import output
from garchevt.cli.book import QuestionOptions, forecast_book
from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import Destination, Format
from garchevt.cli.options.holdings import HoldingsOptions, PositionOptions
from garchevt.cli.options.method import Method
from garchevt.cli.options.running import Jobs
from garchevt.cli.sources import Batch
from garchevt.cli.unused import warn_unused_page_options, warn_unused_seed
from garchevt.engine.forecast import forecast_tables
from garchevt.engine.settings import BOOTSTRAP, DEFAULT_WINDOW, TAIL, Settings
from garchevt.engine.subject import Subject
from garchevt.report.forecast_page import forecast_page
from garchevt.report.wording import (
    TAIL_INTERVALS,
    explain_causes,
    explain_forecasts,
    periods,
    readable_forecasts,
)
from garchevt.runs.book import refuse_without_book
from garchevt.runs.export import labelled

SHORTEST_UNASKED = 200  # the least history that gives the tail 20 losses


def _for_history(method: Method, subject: Subject, batch: Batch) -> Method:
    """Cut the default window to a shorter history, and say so."""
    count = len(subject.index)
    if method.window is not None or not SHORTEST_UNASKED <= count < DEFAULT_WINDOW:
        return method
    batch.warn(
        subject.name,
        f"there are {count} returns, fewer than the usual window of {DEFAULT_WINDOW:,}. All are "
        "used, and the forecast is less certain.",
    )
    return replace(method, window=count)


def forecast(
    sources: Sources,
    method: Method,
    position: PositionOptions,
    holdings: HoldingsOptions,
    questions: QuestionOptions,
    destination: Destination,
    as_of: Annotated[str | None, Option(help="Use no later data.", metavar="YYYY-MM-DD")] = None,
    interval: Annotated[
        float | None, Option(help="Add intervals, such as 0.9.", metavar="LEVEL")
    ] = None,
    interval_method: Annotated[
        str | None,
        Option(
            help="bootstrap refits both stages; tail is too narrow.",
            show_default=TAIL,
            metavar="NAME",
        ),
    ] = None,
    jobs: Jobs = -1,
) -> None:
    """Forecast tomorrow's VaR and ES."""
    tables, returns_by_series, next_dates = [], {}, {}

    def by_side(method: Method) -> list[tuple[Settings, ...]]:
        by_horizon = (
            position.settings(method, days, interval, interval_method) for days in position.horizons
        )
        return list(zip(*by_horizon, strict=True))

    sides = [horizons[0] for horizons in by_side(method)]
    if not holdings.positions:
        refuse_without_book(**asdict(questions))
    warn_unused_page_options(destination)
    is_drawn = interval_method == BOOTSTRAP or any(x.paths for x in by_side(method)[0])
    warn_unused_seed(method, is_simulated=is_drawn)
    if interval and interval_method != BOOTSTRAP and destination.format != Format.TABLE:
        output.note(TAIL_INTERVALS)
    hints = replace(method.with_proxy(sources.all_hints), as_of=as_of)
    side_files = (questions.trades, questions.scenarios)
    outputs = (destination.output, destination.report)
    batch = Batch(
        sources, *outputs, hints=hints, holdings=holdings, method=method, questions=side_files
    )
    causes: list[str] = []
    is_for_people = destination.format == Format.TABLE or destination.report
    for subject in batch:
        each_side = by_side(_for_history(method, subject, batch))
        if isinstance(subject, BookSubject):
            horizon_settings = [*itertools.chain(*each_side)]
            forecast_book(subject, batch, horizon_settings, method, questions, destination)
            return
        with batch.attempt(subject.name):
            returns_by_series[subject.name] = subject.returns
            next_dates[subject.name] = subject.next_date() if is_for_people else ""
            for horizons in each_side:
                results = forecast_tables(subject, horizons, show=True)
                batch.warn(subject.name, *subject.night_before.warnings(horizons[0]))
                causes += explain_causes(subject, results[0])
                for model, result in zip(horizons[0].models, results, strict=True):
                    tables.append(
                        labelled(result, subject.name, model, position.label(horizons[0]))
                    )
    batch.require(tables)
    table = pd.concat(tables, ignore_index=True)
    dated = table.assign(forecast_for=pd.to_datetime(table["series"].map(next_dates)))
    horizon_settings = [replace(settings, step=batch.step) for settings in by_side(method)[0]]

    def show() -> None:
        side_names = " and a ".join(settings.side for settings in sides)
        size = f" of {sides[0].size:,.10g}" if sides[0].size else ""
        output.say(f"Risk of a {side_names} position{size} over {periods(horizon_settings)}")
        output.show_table(readable_forecasts(dated, batch.units, sides[0].side))
        output.say(*dict.fromkeys(causes), *explain_forecasts(table))

    output.publish(
        destination,
        lambda: forecast_page(
            dated, returns_by_series, batch.units, horizon_settings, batch.notes, causes
        ),
    )
    output.deliver(table, destination, show)
    batch.finish()
