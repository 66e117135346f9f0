"""`garchevt compare`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from garchevt.checks import as_choice
from garchevt.cli import output
from garchevt.cli.config import Config
from garchevt.cli.options import Destination, Jobs, Method, Rolling, Scheduler, Side, Sources
from garchevt.cli.sources import Batch
from garchevt.engine.cluster import on_cluster
from garchevt.engine.schedule import days_to_forecast, require_returns
from garchevt.engine.workers import as_jobs
from garchevt.errors import SettingError
from garchevt.report.study_page import study_page
from garchevt.report.wording import RANKING, VERDICTS, readable_ranking, readable_summary
from garchevt.runs.study import (
    DEFAULT_MODELS,
    TABLES,
    Study,
    all_forecasts,
    assess,
    choose_baseline,
    gather,
)
from garchevt.runs.study_folder import StudyFolder
from garchevt.runs.track import walk_forward


@dataclass(frozen=True)
class Design:
    """What a study has beyond its backtests."""

    baseline: Annotated[
        str | None, Option(help="The model that others are tested against.", metavar="NAME")
    ] = None
    test_days: Annotated[
        list[str] | None,
        Option(help="Test on only the last N days. Repeatable.", metavar="[SERIES=]N"),
    ] = None
    table: Annotated[
        str | None,
        Option(help=f"One table: {', '.join(TABLES)} or forecasts.", show_default="summary"),
    ] = None
    folder: Annotated[
        Path | None, Option(help="Keep everything here, and resume from it.", metavar="DIR")
    ] = None

    def days_by_series(self) -> dict[str, int]:
        """Give the test days by series; those for the rest are under no name."""
        pairs = [item.rpartition("=") for item in self.test_days or ()]
        if not all(days.isdecimal() and int(days) for _, _, days in pairs):
            raise SettingError("--test-days takes a number of days, such as 2500 or bux=2500.")
        return {name: int(days) for name, _, days in pairs}


def compare(
    sources: Sources,
    method: Method,
    rolling: Rolling,
    design: Design,
    destination: Destination,
    config: Config = None,
    side: Side = "long",
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Backtest many models on many series, test them and rank them.

    Without --model, it runs garch, gjr and cgarch, normal and t, with and without evt.
    """
    settings, jobs, test_days = (
        method.settings(side, DEFAULT_MODELS),
        as_jobs(jobs),
        design.days_by_series(),
    )
    baseline, walk = choose_baseline(settings, design.baseline), rolling.walk()
    wanted = as_choice(design.table or "summary", "--table", (*TABLES, "forecasts"))
    if design.folder and wanted == "forecasts":
        raise SettingError("With --folder, the forecasts are written there. Leave out --table.")
    batch, parts = Batch(sources, destination.output, destination.report), []
    folder = design.folder and StudyFolder(design.folder, settings, walk, baseline, method.seed)
    with on_cluster(scheduler):
        for reading in batch:
            name, returns, walk = reading.name, reading.returns, rolling.walk(reading.returns)
            with batch.attempt(name):
                if days := test_days.get(name, test_days.get("")):
                    stop = days_to_forecast(returns.index, settings.window, None, walk.end).stop
                    require_returns(stop, settings.window, spare=days)
                    reading = reading.part(stop - days - settings.window, stop)
                if folder:
                    parts.append(folder.run(reading, walk, jobs))
                    continue
                tracks = walk_forward(reading, settings, walk, jobs, show=True)
                parts.append(assess(name, tracks, baseline, method.seed))
                if wanted == "forecasts":
                    parts[-1]["forecasts"] = all_forecasts(name, tracks)
    for name in test_days.keys() - {"", *batch.units, *batch.failures}:
        batch.fail(name, f"--test-days names {name}, which is not among the series.")
    batch.require(parts)
    study = gather(parts, batch.failures, baseline)
    if folder:
        folder.finish(study)
        output.note(f"Ran {folder.fitted:,} new backtests. The study is in {design.folder}.")
    output.publish(destination, lambda: study_page(study, settings, walk, method.seed, batch.notes))
    table = getattr(study, wanted)
    output.deliver(
        table, destination, lambda: output.show_table(table) if design.table else _show(study)
    )
    batch.finish()


def _show(study: Study) -> None:
    summary, series = study.summary, study.summary["series"].unique()
    if len(series) == 1:
        output.say(f"{series[0]}: {summary['days'].iloc[0]:,} days")
        output.show_table(readable_summary(summary))
    else:
        cases = summary.assign(passes=summary["verdict"] == "pass")
        totals = cases.groupby(["model", "level"], sort=False)[
            ["expected", "breaches", "passes"]
        ].sum()
        output.say(f"Totals over {len(series):,} series. --table summary gives each.")
        verdict = [f"passes on {count} of {len(series)}" for count in totals.pop("passes")]
        output.show_table(pd.DataFrame(totals).assign(verdict=verdict).reset_index())
    output.say(VERDICTS)
    output.show_table(readable_ranking(study.ranking))
    output.say(RANKING)
