"""Files of forecasts that were made elsewhere, as a study's entrants."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from garchevt.checks import as_choice
from garchevt.cli.output import note
from garchevt.data.hints import Hints
from garchevt.data.sources.file import series_name
from garchevt.data.sources.forecasts import OutsideForecasts, read_forecasts
from garchevt.engine.settings import LOSS_SIGNS
from garchevt.errors import DataError
from garchevt.own_models.given import Given


class Outside(NamedTuple):
    """The files' models by name, and their outcomes by series."""

    models: dict[str, Given]
    returns: "dict[str, pd.Series[float]]"


def _rows(run: OutsideForecasts, file: Path, levels: Sequence[float], horizon: int) -> pd.DataFrame:
    if "es" not in run.columns:
        raise DataError(f"{file} has no ES beside a VaR, and the ranking needs both. Use evaluate.")
    if run.level is None and len(levels) != 1:
        raise DataError(f"{file} does not say its level. Give it as --level, once.")
    columns: dict[str, Any] = {**run.columns, **run.beside}
    table = pd.DataFrame(columns).rename(columns={"returns": "realized"})
    table = table.drop(columns="pit", errors="ignore")
    level = run.level or levels[0]
    table = table.assign(
        level=level, series=run.series, side=run.side, horizon=run.horizon or horizon
    )
    return table.rename_axis("date").reset_index()


def read_outside(
    files: Sequence[Path],
    hints: Hints,
    levels: Sequence[float],
    horizon: int,
    taken: Collection[str],
    has_prices: bool,
    side: str,
) -> Outside:
    """Read files as `evaluate` does. A model goes by its file's name, unless it has a free one."""
    hints, outside = Hints(dayfirst=hints.dayfirst, decimal=hints.decimal), Outside({}, {})
    side = as_choice(side, "side", LOSS_SIGNS)
    runs = [
        (file, run.for_side(run.side or side))
        for file in files
        for run in read_forecasts(os.fspath(file), hints, None, None, needs_outcome=not has_prices)
    ]
    # Of a file with both sides, only the one asked for may supply the outcomes.
    served = {(file, run.series, run.model) for file, run in runs if run.side == side}
    runs = [
        (file, run)
        for file, run in runs
        if run.side in (side, None) or (file, run.series, run.model) not in served
    ]
    by_model: dict[tuple[Path, str], list[pd.DataFrame]] = {}
    for file, run in runs:
        if not has_prices and (run.horizon or horizon) > 1:
            raise DataError(f"{file} is for periods of several days. Give the daily prices too.")
        by_model.setdefault((file, run.model if run.names_model else ""), []).append(
            _rows(run, file, levels, horizon)
        )
    for source in dict.fromkeys(run.source for _, run in runs):
        note(source)
    frames = {key: pd.concat(rows) for key, rows in by_model.items()}
    has_one_series = all(frame["series"].nunique() == 1 for frame in frames.values())
    for _, run in () if has_prices else runs:
        name = runs[0][1].series if has_one_series else run.series
        outside.returns.setdefault(name, run.columns["returns"].dropna())
    for (file, model), frame in frames.items():
        names = [
            model,
            f"{series_name(os.fspath(file))} {model}".strip(),
            f"{file} {model}".strip(),
        ]
        free = [name for name in names if name and name not in (*taken, *outside.models)]
        if not free:
            raise DataError(f"{file} is given twice. Give it once.")
        frame = frame.drop(columns=["series"] if has_one_series else [])
        outside.models[free[0]] = Given(frame, name=f"{model} in {file}" if model else str(file))
    return outside
