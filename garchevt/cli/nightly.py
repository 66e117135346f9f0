"""`garchevt nightly`."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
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
from garchevt.data.sources.scenarios import Scenario, read_scenarios
from garchevt.engine.cluster import on_cluster
from garchevt.engine.settings import Settings, main_level
from garchevt.engine.workers import as_jobs
from garchevt.errors import DataError
from garchevt.report.book_page import book_page, describe_change
from garchevt.report.book_tables import readable
from garchevt.report.night_page import night_page, night_verdict
from garchevt.report.page import Page
from garchevt.report.wording import periods, readable_forecasts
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
    if not holdings.positions:
        refuse_without_book(scenarios=scenarios)
    asked = read_scenarios(scenarios, hints) if scenarios else {}
    running = run_night(batch.request, record.store, sides, settings, jobs, True, batch.noted)
    # Unless all of this is done, the next run repeats tonight's alerts.
    with on_cluster(scheduler), running as recorded:
        night, questions = _with_scenarios(recorded, asked)
        stream = sys.stdout if destination.format == Format.TABLE else sys.stderr
        print(printable(night_verdict(night)), file=stream)
        for kind, name, why in night.attention.itertuples(index=False):
            print(printable(f"  {kind:<8} {name}: {why}"), file=stream)
        horizons = [replace(sides[0], step=batch.step, horizon=days) for days in position.horizons]
        if len(night.forecasts):
            show = partial(_show, night, batch, horizons, questions, record.store)
            output.deliver(night.forecasts, destination, show)
        for text in night.notes:
            output.note(text)
        sys.stdout.flush()
        output.publish(destination, partial(_page, night, batch, horizons[0], questions))
    failing = ["failed", "stale", "limit", "unsound"] if record.strict else ["failed"]
    if night.attention["kind"].isin(failing).any():
        raise typer.Exit(SOME_FAILED if len(night.forecasts) else COULD_NOT_RUN)


def _with_scenarios(night: Night, asked: Mapping[str, Scenario]) -> tuple[Night, Questions]:
    """Keep the scenarios that tonight's book can be valued in, and list the others as failed."""
    if night.book is None:
        return night, Questions()
    usable, failures = {}, []
    for name, scenario in asked.items():
        try:
            replace(night.book.risk, questions=Questions(scenarios={name: scenario})).table(
                "scenarios"
            )
        except DataError as error:
            failures.append(("failed", night.book.risk.book.name, str(error)))
        else:
            usable[name] = scenario
    items = [*failures, *night.attention.itertuples(index=False, name=None)]
    attention = pd.DataFrame(items, columns=night.attention.columns)
    return replace(night, attention=attention), Questions(scenarios=usable or None)


def _page(night: Night, batch: Batch, settings: Settings, questions: Questions) -> Page:
    if night.book:
        risks = [replace(risk, questions=questions) for risk in night.book.risks]
        return book_page(risks, batch.notes, night)
    return night_page(night, batch.units, settings, batch.notes)


def _show(
    night: Night, batch: Batch, horizons: list[Settings], questions: Questions, store: Path
) -> None:
    rows = night.forecasts[night.forecasts["level"] == main_level(horizons[0].levels)]
    rows = rows.drop(columns="side") if batch.request.book else rows
    output.show_table(readable_forecasts(rows, batch.units))
    if night.book and night.book.since:
        output.say(describe_change(night.book))
    if night.book and questions.scenarios:
        table = replace(night.book.risk, questions=questions).table("scenarios")
        output.show_table(readable("scenarios", table))
    output.say(
        f"The forecasts are for {periods(horizons)} after each series' data. "
        f"Forecasts added to {store}: {night.added:,}."
    )
