"""`garchevt backtest`."""

import pandas as pd

from garchevt.cli import output
from garchevt.cli.options import AllTests, Destination, Format, Jobs, Method, Rolling, Seed, Sources
from garchevt.cli.sources import Batch
from garchevt.cli.verdicts import show_verdicts
from garchevt.data.checks import label
from garchevt.engine.schedule import Walk
from garchevt.engine.workers import as_jobs
from garchevt.report.wording import VERDICTS
from garchevt.runs.export import labelled
from garchevt.runs.track import Track, walk_forward
from garchevt.validation.battery import tests_table
from garchevt.validation.record import DEFAULT_SEED


def backtest(
    sources: Sources,
    method: Method,
    rolling: Rolling,
    destination: Destination,
    tests: AllTests = False,
    seed: Seed = DEFAULT_SEED,
    jobs: Jobs = -1,
) -> None:
    """Forecast each day of history from the days before it, and test the forecasts."""
    settings, walk, jobs = method.settings(), rolling.walk(), as_jobs(jobs)
    batch, forecasts, results = Batch(sources, destination.output), [], []
    for reading in batch:
        with batch.attempt(reading.name):
            walk = rolling.walk(reading.returns)
            for track in walk_forward(reading.returns, settings, walk, jobs, show=True):
                records = track.records(seed=seed)
                table = tests_table(records) if tests else track.summary(records)
                results.append(labelled(table, reading.name, track.model))
                if destination.output:
                    forecasts.append(labelled(track.forecast_table(), reading.name, track.model))
                if destination.format == Format.TABLE:
                    _show(track, walk, results[-1])
    batch.require(results)
    if forecasts:
        output.save_data(pd.concat(forecasts), destination)
    if destination.format == Format.TABLE:
        output.say(VERDICTS if tests else f"{VERDICTS} --tests gives every test.")
    else:
        output.print_data(pd.concat(results), destination)
    batch.finish()


def _show(track: Track, walk: Walk, results: pd.DataFrame) -> None:
    first, last = (label(track.returns.index[track.days[at]]) for at in (0, -1))
    output.say(
        f"Backtest of {track.model} on {track.returns.name}, {track.settings.side} position",
        f"{len(track.days):,} days, {first} to {last}, {walk.describe(track.settings.window)}",
    )
    if "verdict" in results:
        show_verdicts(results)
    else:
        output.show_frame(results.drop(columns=["series", "model", "analytic_p", "simulated_p"]))
    counts = ", ".join(f"{count:,} {status}" for status, count in track.unsound.items())
    output.say(f"Days without a sound forecast: {counts or 'none'}.")
    output.explain_statuses(track.unsound)
    print()
