"""`garchevt backtest`."""

import pandas as pd

from garchevt.cli import output
from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import AllTests, Destination, Format
from garchevt.cli.options.holdings import HoldingsOptions, PositionOptions
from garchevt.cli.options.method import Method
from garchevt.cli.options.running import Jobs, Rolling, Scheduler
from garchevt.cli.sources import Batch
from garchevt.engine.cluster import on_cluster
from garchevt.engine.walk_forward import WalkForward
from garchevt.engine.workers import as_jobs
from garchevt.report.backtest_page import backtest_page
from garchevt.report.wording import VERDICTS, explain_members, explain_statuses, readable_summary
from garchevt.runs.export import labelled
from garchevt.runs.rolling import RollingBacktest, RollingForecasts
from garchevt.validation.battery import tests_table


def backtest(
    sources: Sources,
    method: Method,
    rolling: Rolling,
    held: PositionOptions,
    holdings: HoldingsOptions,
    destination: Destination,
    tests: AllTests = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Test the forecasts that a model would have made in the past.

    Each day is forecast from the days before it.
    """
    sides, walk, jobs = held.settings(method), rolling.walk(), as_jobs(jobs)
    outputs, hints = (destination.output, destination.report), method.with_proxy(sources.all_hints)
    batch = Batch(sources, *outputs, hints=hints, holdings=holdings)
    tracks: list[RollingForecasts] = []
    with on_cluster(scheduler):
        for subject in batch:
            with batch.attempt(subject.name):
                for planned in [RollingBacktest(subject, side, walk) for side in sides]:
                    batch.warn(subject.name, *planned.warnings)
                    tracks += planned.run(jobs, show=True)
    batch.require(tracks)

    def named(track: RollingForecasts, table: pd.DataFrame) -> pd.DataFrame:
        return labelled(table, track.name, track.model, held.label(track.settings))

    summaries = [named(x, x.summary(x.records(seed=method.seed))) for x in tracks]
    results = (
        [named(x, tests_table(x.records(seed=method.seed))) for x in tracks] if tests else summaries
    )
    summary = pd.concat(summaries, ignore_index=True)
    output.publish(
        destination,
        lambda: backtest_page(tracks, summary, batch.units, walk, method.seed, batch.notes),
    )
    if destination.output:
        output.save_data(pd.concat(named(x, x.forecast_table()) for x in tracks), destination)
    if destination.format == Format.TABLE:
        for track, result in zip(tracks, results, strict=True):
            _show(track, walk, result)
        output.say(VERDICTS if tests else f"{VERDICTS} --tests gives every test.")
    else:
        output.print_data(pd.concat(results), destination)
    batch.finish()


def _show(track: RollingForecasts, walk: WalkForward, results: pd.DataFrame) -> None:
    horizon = track.settings.horizon
    steps = f"{track.settings.step.removeprefix('trading ')}s"
    periods = steps if horizon == 1 else f"periods of {horizon} {steps}"
    side = "" if track.settings.is_book else f", {track.settings.side} position"
    fits = walk.describe(track.settings.window, track.model)
    output.say(
        f"Backtest of {track.model} on {track.name}{side}",
        f"{len(track.days):,} {periods}, {track.span}, {fits}",
    )
    detail = ["level", "test", "statistic", "p_value", "result", "note"]
    output.show_table(readable_summary(results) if "verdict" in results else results[detail])
    counts = ", ".join(f"{count:,} {status}" for status, count in track.unsound.items())
    output.say(
        f"{periods.capitalize()} without a sound forecast: {counts or 'none'}.",
        *explain_members(track.arrays.days.get("members", ())),
        *explain_statuses(track.unsound),
        "",
    )
