"""`garchevt nightly`."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from garchevt.cli import output
from garchevt.cli.book import Scenarios
from garchevt.cli.config import Config
from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import Destination, Format
from garchevt.cli.options.holdings import HoldingsOptions, PositionOptions
from garchevt.cli.options.method import Method
from garchevt.cli.options.running import Jobs, Scheduler
from garchevt.cli.sources import COULD_NOT_RUN, SOME_FAILED, Batch
from garchevt.cli.unused import warn_unused_page_options, warn_unused_seed
from garchevt.data.sources.scenarios import read_scenarios
from garchevt.engine.cluster import on_cluster
from garchevt.engine.settings import Settings, main_level
from garchevt.engine.workers import as_jobs
from garchevt.report.book_page import book_page, describe_changes
from garchevt.report.book_tables import readable
from garchevt.report.night_page import night_page, night_verdict
from garchevt.report.page import Page
from garchevt.report.wording import explain_limit, periods, readable_forecasts
from garchevt.runs.book import refuse_without_book
from garchevt.runs.nightly.night import (
    DEFAULT_BACKFILL,
    NightlySettings,
    run_night,
)
from garchevt.runs.nightly.result import Night
from garchevt.words import printable


@dataclass(frozen=True)
class RecordOptions:
    """How the record is kept."""

    store: Annotated[Path, Option(help="The record, made on the first run.", metavar="FILE")]
    backfill: Annotated[int, Option(help="Days of history for a new line.", metavar="DAYS")] = (
        DEFAULT_BACKFILL
    )
    restate: Annotated[
        bool, Option("--restate", help="Add new revisions where history has changed.")
    ] = False
    stale_after: Annotated[
        int | None,
        Option(
            help="Open days without a price to allow.",
            show_default="0; or 3 weekdays, if no calendar fits",
            metavar="DAYS",
        ),
    ] = None
    strict: Annotated[
        bool,
        Option("--strict", help="Fail on a stale price, an unsound forecast or a limit exceeded."),
    ] = False
    today: Annotated[
        str | None, Option(help="Run as on this date, ignoring later rows.", metavar="YYYY-MM-DD")
    ] = None


def nightly(
    sources: Sources,
    record: RecordOptions,
    method: Method,
    position: PositionOptions,
    holdings: HoldingsOptions,
    destination: Destination,
    scenarios: Scenarios = None,
    warn_at: Annotated[
        str | None,
        Option(help="The use of a limit that needs attention, such as 80%.", metavar="PERCENT"),
    ] = None,
    config: Config = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Forecast every series, score earlier forecasts, and record both.

    It says what needs attention, and exits with 0 if every series was recorded, 1 if some failed,
    and 2 if it could not run.
    """
    sides = [side for days in position.horizons for side in position.settings(method, days)]
    jobs = as_jobs(jobs)
    settings = NightlySettings(record.backfill, record.restate, record.stale_after, record.today)
    warn_unused_page_options(destination)
    warn_unused_seed(method, is_simulated=any(side.paths for side in sides))
    outputs = (destination.output, destination.report, record.store)
    hints = replace(method.with_proxy(sources.all_hints), as_of=settings.today)
    batch = Batch(
        sources,
        *outputs,
        hints=hints,
        holdings=holdings,
        method=method,
        quiet=True,
        questions=[scenarios],
    )
    request = batch.request
    if request.book is None:
        refuse_without_book(scenarios=scenarios, warn_at=warn_at)
    else:
        request = replace(request, book=replace(request.book, warn_at=warn_at))
    asked = read_scenarios(scenarios, hints) if scenarios else {}
    running = run_night(request, record.store, sides, settings, jobs, True, batch.noted, asked)
    # Unless all of this is done, the next run repeats tonight's alerts.
    with on_cluster(scheduler), running as night:
        stream = sys.stdout if destination.format == Format.TABLE else sys.stderr
        print(printable(night_verdict(night)), file=stream)
        for kind, name, why in night.attention.itertuples(index=False):
            print(printable(f"  {kind:<8} {name}: {why}"), file=stream)
        horizons = [replace(sides[0], step=batch.step, horizon=days) for days in position.horizons]
        if len(night.forecasts):
            show = partial(_show, night, batch, horizons, record.store)
            output.deliver(night.forecasts, destination, show)
        for text in night.notes:
            output.note(text)
        sys.stdout.flush()
        output.publish(destination, partial(_page, night, batch, horizons[0]))
    failing = ["failed", "stale", "limit", "unsound"] if record.strict else ["failed"]
    if night.attention["kind"].isin(failing).any():
        raise typer.Exit(SOME_FAILED if len(night.forecasts) else COULD_NOT_RUN)


def _page(night: Night, batch: Batch, settings: Settings) -> Page:
    if night.book:
        return book_page(night.book.risks, batch.notes, night)
    return night_page(night, batch.units, settings, batch.notes)


def _show(night: Night, batch: Batch, horizons: list[Settings], store: Path) -> None:
    rows = night.forecasts[night.forecasts["level"] == main_level(horizons[0].levels)]
    rows = rows.drop(columns="side") if batch.request.book else rows
    output.show_table(readable_forecasts(rows, batch.units))
    if night.book:
        output.say(*explain_limit(rows), *describe_changes(night.book))
    if night.book and night.book.scenarios is not None:
        output.show_table(readable("scenarios", night.book.scenarios))
    output.say(
        f"The forecasts are for {periods(horizons)} after each series' data. "
        f"Forecasts added to {store}: {night.added:,}."
    )
