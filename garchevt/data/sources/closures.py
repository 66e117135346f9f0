"""The user's list of days on which an exchange is shut."""

from typing import Any

from garchevt.data.hints import Hints
from garchevt.data.holdings import UNDATED
from garchevt.data.series.corrections import Closure
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.events import as_table_of_dates
from garchevt.data.sources.small_table import read_small_table
from garchevt.errors import DataError

_FIELDS = ("date", "exchange", "announced", "name")
_SYNONYMS = {"series": "exchange", "holiday": "name", "reason": "name"}
_FURTHEST = 50_000  # as a day since 1970


def read_closures(source: Any, hints: Hints) -> tuple[Closure, ...]:
    """Read a file, a frame, some dates, or dates by exchange. Give them in order."""
    if source is None:
        return ()
    rows, unused, origin = read_small_table(
        as_table_of_dates(source), "closures", _FIELDS, _SYNONYMS
    )
    if unused or not rows or not all(row.get("date") for row in rows):
        raise DataError(
            f"{origin}: give each closure a date, and no columns but {', '.join(_FIELDS)}."
        )
    texts = [row[field] for row in rows for field in ("date", "announced") if row.get(field)]
    try:
        days = dict(zip(texts, read_days(texts, Hints(dayfirst=hints.dayfirst)), strict=True))
    except DataError as error:
        raise DataError(f"{origin}: {error}") from None
    if max(days.values()) > _FURTHEST:
        raise DataError(
            f"{origin}: {max(days, key=days.__getitem__)} is too far ahead. Correct it."
        )
    closures = {
        Closure(days[x["date"]], x.get("exchange", ""), days.get(x.get("announced", ""), UNDATED))
        for x in rows
    }
    return tuple(sorted(closures))
