"""What a store holds, from Python."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchevt.books.mandate import LIMITS_USED, RATIOS, Mandate
from garchevt.books.subject import BOOK
from garchevt.checks import as_date
from garchevt.data.grid.unpack import choices
from garchevt.engine.money import money_lost
from garchevt.engine.settings import LOSS_SIGNS, Settings, main_level
from garchevt.errors import SettingError
from garchevt.model import Model
from garchevt.record.store import open_store
from garchevt.record.tables import forecasts_table, positions_table, revisions_table, series_names

File = str | os.PathLike[str]
_NUMBERS = "var es mu sigma realized var_error es_error var_amount es_amount position"


def _described(settings: str) -> dict[str, Any]:
    stored = json.loads(settings)
    shown = {name: stored[name] for name in ("side", "window", "horizon", "position")}
    return {"model": stored.get("label") or str(Model(stored["model"], **stored["tail"])), **shown}


def _realized_amounts(table: pd.DataFrame) -> Any:
    """Give what each line's position made, as a backtest does."""
    amounts = np.full(len(table), np.nan)
    for rows in table.groupby("line").indices.values():
        side, size, unit = table.iloc[rows[0]][["side", "position", "unit"]]
        if pd.notna(size):
            settings = Settings((), (), 0, side, "", size=size, unit=unit)
            amounts[rows] = -money_lost(
                LOSS_SIGNS[side] * table["realized"].to_numpy()[rows], settings
            )
    return amounts


def _with_fund_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Put last the columns that only some books have, and leave out those that none has."""
    mandates = {text: Mandate.from_text(text) for text in table["mandate"].fillna("").unique()}
    currency = table.pop("mandate").fillna("").map(lambda text: mandates[text].currency or None)
    columns = {name: table.pop(name).astype(float) for name in RATIOS}
    columns |= {"currency": currency, "contributors": table.pop("contributors")}
    return table.assign(**{name: x for name, x in columns.items() if x.notna().any()})


def _limit_applies(table: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the rows of each night's longest horizon, at their line's level nearest 99%.

    A line that was backfilled later does not change what an earlier night was held against.
    """
    night = [table["series"], table["as_of"]]
    was_run = table.groupby(["line", "as_of"])["origin"].transform("first") != "backfilled"
    longest = table["horizon"].where(was_run).groupby(night).transform("max")
    longest = longest.fillna(table["horizon"].groupby(night).transform("max"))
    level = table.groupby("line")["level"].transform(lambda levels: main_level(levels.unique()))
    has_limit = table[table.columns.intersection(list(LIMITS_USED))].notna().any(axis=1)
    has_limit |= table["status"] == "no_nav"
    return has_limit & (table["horizon"] == longest) & (table["level"] == level)


def _bounds(start: Any, end: Any) -> tuple[str, str]:
    return as_date(start, "start") if start else "", as_date(end, "end") if end else "9999"


def history(
    store: File,
    series: str | Iterable[str] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    current: bool = False,
) -> pd.DataFrame:
    """Give what a store holds, in a row per forecast, revision and level.

    `start` and `end` bound ``as_of``. With `current`, only the newest revisions are given. If a
    book has a limit, ``limit_applies`` marks the rows that it was held against.
    """
    with open_store(Path(store), create=False) as opened:
        names = series_names(opened)
        wanted = [series] if isinstance(series, str) else list(series or names)
        if unknown := sorted(set(wanted) - set(names)):
            raise SettingError(f"{store} has no series {unknown[0]}. It has: {choices(names)}.")
        table = forecasts_table(opened, wanted, *_bounds(start, end), current)
    described = {text: _described(text) for text in table["settings"].unique()}
    for place, name in enumerate(("model", "side", "window", "horizon", "position"), 1):
        table.insert(place, name, [described[text][name] for text in table["settings"]])
    for name in ("settings", "corrections", "positions_of"):
        table[name] = table.pop(name)
    table = table.astype(dict.fromkeys(_NUMBERS.split(), float))
    table["realized_amount"] = _realized_amounts(table)
    table["provisional"] = table.pop("provisional").astype(bool)
    for name in ("carried", "code"):
        table[name] = table.pop(name)
    table = _with_fund_columns(table)
    if any(name in table for name in LIMITS_USED):
        table["limit_applies"] = _limit_applies(table)
    table.loc[table.pop("basis") == BOOK, "position"] = np.nan
    breach = table["side"].map(LOSS_SIGNS) * table["realized"] > table["var"]
    known = table["realized"].notna() & table["var"].notna()
    table.insert(list(table).index("realized") + 1, "breach", breach.astype("boolean").where(known))
    return table.assign(
        **{
            x: pd.to_datetime(table[x], format="%Y-%m-%d")
            for x in ("as_of", "date", "positions_of")
        }
    )


def vendor_revisions(store: File, start: Any, end: Any) -> pd.DataFrame:
    """Give each change of history that was found."""
    with open_store(Path(store), create=False) as opened:
        return revisions_table(opened, *_bounds(start, end))


def stored_positions(store: File, start: Any, end: Any) -> pd.DataFrame:
    """Give the positions behind each of the books' current forecasts."""
    with open_store(Path(store), create=False) as opened:
        return positions_table(opened, *_bounds(start, end))
