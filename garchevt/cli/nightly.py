"""`garchevt nightly`."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from garchevt.books.risk import Questions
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
from garchevt.data.returns.reading import Failure
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.scenarios import read_scenarios
from garchevt.engine.cluster import on_cluster
from garchevt.engine.settings import main_level
from garchevt.engine.subject import Subject
from garchevt.engine.workers import as_jobs
from garchevt.report.book_page import book_page, describe_change
from garchevt.report.book_tables import readable
from garchevt.report.night_page import night_page, night_verdict
from garchevt.report.page import Page
from garchevt.report.wording import periods, readable_forecasts
from garchevt.runs.book import refuse_without_book
from garchevt.runs.nightly.lateness import DEFAULT_STALE_AFTER
from garchevt.runs.nightly.night import (
    DEFAULT_BACKFILL,
    NightlySettings,
    run_night,
)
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
    settings = NightlySettings(
        backfill=record.backfill,
        restate=record.restate,
        stale_after=DEFAULT_STALE_AFTER if record.stale_after is None else record.stale_after,
        today=record.today,
        every_series=not (sources.series or sources.column),
        folders=sources.files or [],
    )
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
    if not holdings.positions:
        refuse_without_book(scenarios=scenarios)
    questions = Questions(scenarios=read_scenarios(scenarios, hints) if scenarios else None)

    def read(standing: list[Ruling], levels: frozenset[str]) -> Iterator[Subject | Failure]:
        return batch.noted(batch.request.for_the_record(standing, levels))

    with on_cluster(scheduler):
        night = run_night(read, record.store, sides, settings, jobs, show=True)
    first_side = replace(sides[0], step=batch.step)

    horizons = [replace(first_side, horizon=days) for days in position.horizons]

    def page() -> Page:
        if night.book:
            return book_page(
                [replace(x, questions=questions) for x in night.book.risks], batch.notes, night
            )
        return night_page(night, batch.units, first_side, batch.notes)

    output.publish(destination, page)
    stream = sys.stdout if destination.format == Format.TABLE else sys.stderr
    items = night.attention.itertuples(index=False)
    for text in (
        night_verdict(night),
        *(f"  {kind:<8} {name}: {why}" for kind, name, why in items),
    ):
        print(printable(text), file=stream)

    def show() -> None:
        rows = night.forecasts[night.forecasts["level"] == main_level(sides[0].levels)]
        rows = rows.drop(columns="side") if holdings.positions else rows
        output.show_table(readable_forecasts(rows, batch.units))
        if night.book and night.book.since:
            output.say(describe_change(night.book))
        if night.book and questions.scenarios:
            table = replace(night.book.risk, questions=questions).table("scenarios")
            output.show_table(readable("scenarios", table))
        output.say(
            f"The forecasts are for {periods(horizons)} after each series' data. "
            f"Forecasts added to {record.store}: {night.added:,}."
        )

    if len(night.forecasts):
        output.deliver(night.forecasts, destination, show)
    for text in night.notes:
        output.note(text)
    failing = ["failed", "stale", "limit", "unsound"] if record.strict else ["failed"]
    if night.attention["kind"].isin(failing).any():
        raise typer.Exit(SOME_FAILED if len(night.forecasts) else COULD_NOT_RUN)
