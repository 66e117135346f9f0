"""`garchevt forecast`."""

from dataclasses import asdict, replace
from typing import Annotated

import pandas as pd
from typer import Option

from garchevt.cli import output
from garchevt.cli.book import Questions, forecast_book
from garchevt.cli.options import Destination, Jobs, Method, PositionOptions, Sources
from garchevt.cli.sources import Batch
from garchevt.data.returns.reading import Reading
from garchevt.engine.settings import DEFAULT_WINDOW, Settings, as_horizons
from garchevt.report.forecast_page import forecast_page
from garchevt.report.wording import explain_forecasts, readable_forecasts
from garchevt.runs.export import labelled
from garchevt.runs.forecast import forecast_tables, last_day, refuse_without_book, up_to

SHORTEST_UNASKED = 200  # the least history that gives the tail 20 losses


def _for_history(method: Method, reading: Reading, batch: Batch) -> Method:
    """Cut the default window to a shorter history, and say so."""
    count = len(reading.returns)
    if method.window is not None or not SHORTEST_UNASKED <= count < DEFAULT_WINDOW:
        return method
    batch.say(
        f"Warning: {reading.name}: there are {count} returns, fewer than the usual window of "
        f"{DEFAULT_WINDOW:,}. All are used, and the forecast is less certain."
    )
    return replace(method, window=count)


def forecast(
    sources: Sources,
    method: Method,
    book: PositionOptions,
    asked: Questions,
    destination: Destination,
    as_of: Annotated[str | None, Option(help="Use no later data.", metavar="YYYY-MM-DD")] = None,
    interval: Annotated[
        float | None, Option(help="Add intervals for the tail fit, such as 0.95.")
    ] = None,
    jobs: Jobs = -1,
) -> None:
    """Forecast tomorrow's VaR and ES."""
    horizons, tables, recent = as_horizons(book.horizon or 1), [], {}

    def by_side(method: Method) -> list[tuple[Settings, ...]]:
        each = (book.settings(method, interval=interval, horizon=days) for days in horizons)
        return list(zip(*each, strict=True))

    sides = [own[0] for own in by_side(method)]
    batch = Batch(
        sources,
        destination.output,
        destination.report,
        method=method,
        book=book,
        trades=asked.trades,
    )
    if book.positions:
        each = [own for side in by_side(method) for own in side]
        forecast_book(batch, each, asked, last_day(as_of), destination)
        return
    refuse_without_book(**asdict(asked))
    for whole in batch:
        with batch.attempt(whole.name):
            reading = up_to(whole, as_of)
            recent[reading.name] = reading.returns
            for own in by_side(_for_history(method, reading, batch)):
                results = forecast_tables(reading, own, show=True)
                for model, result in zip(own[0].models, results, strict=True):
                    tables.append(labelled(result, reading.name, model, book.label(own[0])))
    batch.require(tables)
    table, first = pd.concat(tables, ignore_index=True), replace(sides[0], step=batch.step)

    def show() -> None:
        held = " and a ".join(settings.side for settings in sides)
        size = f" of {sides[0].size:,.10g}" if sides[0].size else ""
        period = first.period if len(horizons) == 1 else f"each horizon, in {first.step}s"
        output.say(f"Risk of a {held} position{size} over {period}")
        output.show_table(readable_forecasts(table, batch.units))
        output.say(*explain_forecasts(table))

    output.publish(
        destination, lambda: forecast_page(table, recent, batch.units, first, batch.notes)
    )
    output.deliver(table, destination, show)
    batch.finish()
