"""The user's file, or frame, of rulings on suspect prices."""

import os
from typing import Any, TypeAlias

import pandas as pd

from garchevt.data.cells.calendar import NO_DATE, date_readings
from garchevt.data.cells.column import as_cells, factorize
from garchevt.data.cells.vocabulary import Role, role, words
from garchevt.data.grid.any_grid import frame_rows, read_rows, split_pairs
from garchevt.data.hints import Hints
from garchevt.data.plan.date_formats import choose_form
from garchevt.data.series.corrections import ADJUSTMENTS, Ruling, as_ruling
from garchevt.errors import DataError, SettingError

Corrections: TypeAlias = str | os.PathLike[str] | pd.DataFrame | None
_COLUMNS = ("series", "date", "action", "ratio")
_SYNONYMS = {"factor": "ratio", "amount": "ratio", "ruling": "action"}


def _meaning(heading: str) -> str:
    by_role = {Role.TICKER: "series", Role.NAME: "series", Role.DATE: "date"}
    return by_role.get(role(heading)) or _SYNONYMS.get(words(heading), words(heading))


def read_days(texts: list[str], hints: Hints) -> list[int]:
    """Read the dates of a small table."""
    places, cells = factorize(as_cells(texts))
    found = date_readings(cells)
    # A few dates in no order cannot show their form, so only the hints and their existence count.
    form = choose_form(found, cells, hints, ordered=False)
    days = found[form or "ymd"].days[places]
    if (bad := days == NO_DATE).any():
        raise DataError(f"{texts[bad.argmax()]!r} is not a date. Write it as YYYY-MM-DD.")
    return [*map(int, days)]


def _rulings(rows: list[list[str]], hints: Hints) -> list[Ruling]:
    names = [*map(_meaning, rows[0])] if rows else []
    names, body = (names, rows[1:]) if "action" in names else (list(_COLUMNS), rows)
    if not body:
        return []
    records = [dict(zip(names, row, strict=False)) for row in body]
    if not all(record.get("date") and record.get("action") for record in records):
        raise DataError("Give each correction a series, a date and an action.")
    days = read_days([record["date"] for record in records], hints)
    found: dict[tuple[str, int], Ruling] = {}
    for record, day in zip(records, days, strict=True):
        action = record["action"]
        ratio = record.get("ratio", "").removesuffix("e0") * (action.lower() in ADJUSTMENTS)
        ruling = as_ruling(record.get("series", ""), day, f"{action} {ratio}")
        if found.setdefault((ruling.series.casefold(), day), ruling)[1:] != ruling[1:]:
            raise DataError(f"{ruling.series} has two rulings on {record['date']}. Keep one.")
    return list(found.values())


def read_corrections(source: Any, hints: Hints | None = None) -> list[Ruling]:
    """Read rows of series, date and action. Of the `hints`, only the order of dates counts."""
    told = Hints(dayfirst=hints.dayfirst if hints else None)
    if source is None:
        return []
    if isinstance(source, pd.DataFrame):
        return _rulings(frame_rows(source), told)
    if not isinstance(source, str | os.PathLike):
        raise SettingError("Give corrections as a file or a frame of series, date and action.")
    try:
        return _rulings(split_pairs(read_rows(source)), told)
    except DataError as error:
        raise DataError(f"{os.fspath(source)}: {error}") from None
