"""`garchevt evaluate`."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, Option

from garchevt.checks import as_choice
from garchevt.cli import output
from garchevt.cli.by_day import require_one_table, show_by_day
from garchevt.cli.options.data import Layout
from garchevt.cli.options.destination import AllTests, ByDay, Output
from garchevt.cli.options.holdings import Side
from garchevt.cli.options.method import Seed
from garchevt.data.sources.forecasts import OutsideForecasts, read_forecasts
from garchevt.engine.settings import DEFAULT_SEED, LOSS_SIGNS
from garchevt.errors import DataError
from garchevt.report.by_day import BY_DAY, where_it_fails
from garchevt.report.wording import VERDICTS, readable_summary
from garchevt.runs.evaluate import outside_record
from garchevt.runs.export import labelled
from garchevt.validation.battery import summary_row, tests_table
from garchevt.validation.by_day import MarkedBreaches, by_day_table
from garchevt.validation.record import DEFAULT_DRAWS
from garchevt.words import percent

USUAL_LEVEL = 0.99


@dataclass(frozen=True)
class Columns(Layout):
    """What a file of forecasts holds, where its headings do not say."""

    column: Annotated[str | None, Option(help="The returns or P&L.", metavar="NAME")] = None
    var_column: Annotated[str | None, Option(help="The VaR.", metavar="NAME")] = None
    es_column: Annotated[str | None, Option(help="The ES.", metavar="NAME")] = None
    kind: Annotated[
        str | None,
        Option(help="If --column is not gains: losses, prices or changes.", metavar="KIND"),
    ] = None
    level: Annotated[
        float | None,
        Option(help="VaR's confidence level.", show_default="the file's, or 0.99", metavar="LEVEL"),
    ] = None
    side: Side = "long"

    def read(self, file: Path) -> list[OutsideForecasts]:
        """Give a file's runs, or those at the level asked for."""
        hints = self.hints(columns=(self.column,) if self.column else (), kind=self.kind)
        runs = read_forecasts(os.fspath(file), hints, self.var_column, self.es_column)
        runs_at_level = [run for run in runs if not self.level or run.level in (self.level, None)]
        if runs_at_level:
            return runs_at_level
        if len(runs) == 1:  # the heading's number was something else
            return [replace(runs[0], level=self.level, notes=["--level overrides the file's own."])]
        raise DataError(f"{file} has no forecasts at that level. Check it, or leave out --level.")


def evaluate(
    files: Annotated[
        list[Path], Argument(help="Files of dates, returns or P&L, VaR and ES.", metavar="FILES")
    ],
    columns: Columns,
    destination: Output,
    tests: AllTests = False,
    by_day: ByDay = False,
    seed: Seed = DEFAULT_SEED,
) -> None:
    """Test forecasts made elsewhere. Each row's VaR must be the one for that row's return."""
    require_one_table(tests, by_day)
    output.check_writable([destination.output] if destination.output else [], files)
    tables, printed_notes = [], set()
    # A run's levels are tested together, as a backtest's are.
    families: dict[tuple[Path, str, str, str], list[MarkedBreaches]] = {}
    for file, found in ((path, run) for path in files for run in columns.read(path)):
        side = as_choice(found.side or columns.side, "side", LOSS_SIGNS)
        run = found.for_side(side)
        level = run.level or columns.level or USUAL_LEVEL
        record, marked, notes = outside_record(
            level=level,
            side=side,
            seed=seed,
            draws=DEFAULT_DRAWS,
            horizon=run.horizon or 1,
            step=None,
            **run.columns,
        )
        if columns.side not in ("long", side):
            notes.append(f"--side has no effect, since the file says that it is {side}.")
        if not (run.level or columns.level):
            notes.append(f"No level is given, so it is taken as {percent(level)}. Set --level.")
        for line in (run.source, *(f"Warning: {run.name}: {note}" for note in run.notes + notes)):
            if line not in printed_notes:
                output.note(line)
                printed_notes.add(line)
        table = tests_table([record]) if tests else pd.DataFrame([summary_row(record)])
        tables.append(labelled(table, run.name, run.model))
        families.setdefault((file, run.name, run.model, side), []).append(marked)
    sides_differ = len({side for *_, side in families}) > 1
    rate_tables, failures = [], []
    for (_, name, model, side), levels in families.items():
        rates, side_label = by_day_table(levels), side if sides_differ else ""
        rate_tables.append(labelled(rates, name, model, side_label))
        if sentence := where_it_fails(rates):
            subject = ", ".join(filter(None, (name, model, side_label)))
            failures.append(f"{subject}: {sentence}" if len(families) > 1 else sentence)
    table = pd.concat(rate_tables if by_day else tables, ignore_index=True)

    def show() -> None:
        if by_day:
            show_by_day(table)
        else:
            output.show_table(table if tests else readable_summary(table))
        output.say(*failures, BY_DAY if by_day else VERDICTS)

    output.deliver(table, destination, show)
