"""`garchevt compare`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from typer import Option

from garchevt.checks import as_choice
from garchevt.cli import output
from garchevt.cli.config import Config
from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import Destination
from garchevt.cli.options.holdings import HoldingsOptions, HorizonOptions, Side
from garchevt.cli.options.method import Method
from garchevt.cli.options.running import Jobs, Rolling, Scheduler
from garchevt.cli.outside import read_outside
from garchevt.cli.sources import COULD_NOT_RUN, Batch
from garchevt.cli.unused import warn_unused, warn_unused_page_options
from garchevt.data.sources.given import ManySeries
from garchevt.engine.cluster import on_cluster
from garchevt.engine.workers import as_jobs
from garchevt.errors import SettingError
from garchevt.report.study_page import study_page
from garchevt.report.wording import RANKING, VERDICTS, readable_ranking, readable_summary
from garchevt.runs.compare import StudyDesign, run_study
from garchevt.runs.entrants import Entrants
from garchevt.runs.study import (
    DEFAULT_MODELS,
    TABLES,
    Scoring,
    Study,
)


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
        Option(
            help=f"One table: {', '.join(TABLES)} or forecasts.",
            show_default="summary",
            metavar="NAME",
        ),
    ] = None
    folder: Annotated[
        Path | None, Option(help="Keep everything here, and resume from it.", metavar="DIR")
    ] = None

    forecasts: Annotated[
        list[Path] | None,
        Option(help="Forecasts made elsewhere, to rank too. Repeatable.", metavar="FILE"),
    ] = None
    score_block: Annotated[
        int | None,
        Option(
            help="The mean block, for the tests of scores.",
            show_default="the root of the days",
            metavar="N",
        ),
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
    horizons: HorizonOptions,
    holdings: HoldingsOptions,
    destination: Destination,
    config: Config = None,
    side: Side = "long",
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Backtest many models on many series, test them and rank them.

    Without --model, it runs garch, gjr and cgarch, normal and t, with and without evt. With
    --forecasts and no prices, it ranks those alone, on their own outcomes.
    """
    has_prices = bool(sources.files or sources.sample or not design.forecasts)
    default = DEFAULT_MODELS if has_prices else ()
    ours = {str(model): model for model in method.models(default)}
    outside = read_outside(
        design.forecasts or (),
        sources.all_hints,
        method.level or (),
        horizons.only_horizon,
        ours,
        has_prices,
        side,
    )
    if not ours:
        of_models = ("exceedances", "fraction", "threshold", "block", "mean", "decay")
        unused = {name: getattr(method, name) for name in of_models}
        warn_unused("without --model or prices", unused | {"holidays": method.holidays or None})
    entrants = Entrants.of({**ours, **outside.models})
    settings = method.settings(
        side,
        default,
        outside.models.values(),
        horizon=horizons.only_horizon,
        paths=horizons.paths,
        scaling=horizons.scaling,
    )
    walk = rolling.walk()
    table_name = as_choice(design.table or "summary", "--table", (*TABLES, "forecasts"))
    if design.folder and table_name == "forecasts":
        raise SettingError("With --folder, the forecasts are written there. Leave out --table.")
    scoring = Scoring(entrants.baseline(design.baseline), method.seed, design.score_block)
    study_design = StudyDesign(
        entrants, settings, walk, scoring, design.days_by_series(), table_name == "forecasts"
    )
    warn_unused_page_options(destination)
    keeps_scores = design.folder or destination.report or destination.figures
    if design.table and table_name in ("summary", "tests", "forecasts") and not keeps_scores:
        warn_unused(
            f"on --table {table_name}",
            {"baseline": design.baseline, "score_block": design.score_block},
        )
    outputs, hints = (destination.output, destination.report), method.with_proxy(sources.all_hints)
    batch = Batch(
        sources,
        *outputs,
        hints=hints,
        holdings=holdings,
        method=method,
        questions=design.forecasts or (),
        given=None if has_prices else ManySeries(outside.returns),
    )
    folder, subjects = study_design.folder(design.folder), batch.noted(batch.request.subjects())
    with on_cluster(scheduler):
        study = run_study(
            subjects, study_design, folder, as_jobs(jobs), True, batch.fail_to_run, batch.warn
        )
    if study is None:
        raise typer.Exit(COULD_NOT_RUN)
    if folder:
        output.note(f"Ran {folder.fitted:,} new backtests. The study is in {design.folder}.")
    firsts, lasts = zip(*batch.spans.values(), strict=True)
    span = (rolling.start or min(firsts), min(rolling.end or max(lasts), max(lasts)))
    output.publish(
        destination, lambda: study_page(study, settings, walk, method.seed, batch.notes, span)
    )
    table = getattr(study, table_name)
    output.deliver(
        table, destination, lambda: output.show_table(table) if design.table else _show(study)
    )
    batch.finish()


def _show(study: Study) -> None:
    summary, series = study.summary, study.summary["series"].unique()
    if len(series) == 1:
        output.say(f"{series[0]}: {summary['days'].iloc[0]:,} forecasts")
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
    output.say(f"{RANKING} --table scores tests each against the baseline, {study.baseline}.")
