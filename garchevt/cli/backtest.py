"""`garchevt backtest`."""

import pandas as pd

from garchevt.cli import output
from garchevt.cli.by_day import require_one_table, show_by_day
from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import AllTests, ByDay, Destination, Format
from garchevt.cli.options.holdings import HoldingsOptions, PositionOptions
from garchevt.cli.options.method import Method
from garchevt.cli.options.running import Jobs, Rolling, Scheduler
from garchevt.cli.sources import Batch
from garchevt.cli.unused import warn_unused_page_options
from garchevt.engine.cluster import on_cluster
from garchevt.engine.walk_forward import WalkForward
from garchevt.engine.workers import as_jobs
from garchevt.report.backtest_page import backtest_page
from garchevt.report.by_day import BY_DAY, where_it_fails
from garchevt.report.wording import VERDICTS, explain_members, explain_statuses, readable_summary
from garchevt.runs.export import labelled
from garchevt.runs.rolling import RollingBacktest, RollingForecasts
from garchevt.validation.battery import tests_table


def backtest(
    sources: Sources,
    method: Method,
    rolling: Rolling,
    position: PositionOptions,
    holdings: HoldingsOptions,
    destination: Destination,
    tests: AllTests = False,
    by_day: ByDay = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Test the forecasts that a model would have made in the past.

    Each day is forecast from the days before it.
    """
    require_one_table(tests, by_day)
    sides, walk, jobs = position.settings(method), rolling.walk(), as_jobs(jobs)
    warn_unused_page_options(destination)
    outputs, hints = (destination.output, destination.report), method.with_proxy(sources.all_hints)
    batch = Batch(sources, *outputs, hints=hints, holdings=holdings, method=method)
    backtests: list[RollingForecasts] = []
    with on_cluster(scheduler):
        for subject in batch:
            with batch.attempt(subject.name):
                for job in [RollingBacktest(subject, side, walk) for side in sides]:
                    batch.warn(subject.name, *job.warnings)
                    backtests += job.run(jobs, show=True)
    batch.require(backtests)

    def with_labels(rolled: RollingForecasts, table: pd.DataFrame) -> pd.DataFrame:
        return labelled(table, rolled.name, rolled.model, position.label(rolled.settings))

    summaries = [with_labels(x, x.summary(x.records(seed=method.seed))) for x in backtests]
    if tests:
        results = [with_labels(x, tests_table(x.records(seed=method.seed))) for x in backtests]
        legend = VERDICTS
    elif by_day:
        results, legend = [with_labels(x, x.breaches_by_day()) for x in backtests], BY_DAY
    else:
        results = summaries
        legend = f"{VERDICTS} --tests gives every test, and --by-day each kind of day."
    summary = pd.concat(summaries, ignore_index=True)
    output.publish(
        destination,
        lambda: backtest_page(backtests, summary, batch.units, walk, method.seed, batch.notes),
    )
    if destination.output:
        output.save_data(
            pd.concat(with_labels(x, x.forecast_table()) for x in backtests), destination
        )
    if destination.format == Format.TABLE:
        for rolled, result in zip(backtests, results, strict=True):
            _show(rolled, walk, result)
        output.say(legend)
    else:
        output.print_data(pd.concat(results), destination)
    batch.finish()


def _show(rolled: RollingForecasts, walk: WalkForward, results: pd.DataFrame) -> None:
    horizon = rolled.settings.horizon
    steps = f"{rolled.settings.step.removeprefix('trading ')}s"
    periods = steps if horizon == 1 else f"periods of {horizon} {steps}"
    if rolled.overlap > 1:
        periods = f"overlapping {periods}"
    side = "" if rolled.settings.is_book else f", {rolled.settings.side} position"
    fits = walk.describe(rolled.settings.window, rolled.model)
    output.say(
        f"Backtest of {rolled.model} on {rolled.name}{side}",
        f"{len(rolled.days):,} {periods}, {rolled.span}, {fits}",
    )
    detail = ["level", "test", "statistic", "p_value", "result", "note"]
    if "kind" in results:
        show_by_day(results)
    else:
        output.show_table(readable_summary(results) if "verdict" in results else results[detail])
    if failures := where_it_fails(rolled.breaches_by_day()):
        output.say(failures)
    counts = ", ".join(f"{count:,} {status}" for status, count in rolled.unsound.items())
    output.say(
        f"{periods.capitalize()} without a sound forecast: {counts or 'none'}.",
        *explain_members(rolled.arrays.days.get("members", ())),
        *explain_statuses(rolled.unsound),
        "",
    )
