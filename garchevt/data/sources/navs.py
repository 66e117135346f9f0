"""A fund's NAV by date."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from garchevt.data.currency_codes import as_currency
from garchevt.data.hints import Hints
from garchevt.data.returns.python_input import as_pandas
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.small_table import numbers_in, read_small_table
from garchevt.errors import DataError
from garchevt.findings import NOTE, Finding
from garchevt.words import printable, some_of

_FIELDS = ("date", "nav", "currency")
_SYNONYMS = {
    **dict.fromkeys(("as_of", "day", "index", "nav_date", "valuation_date"), "date"),
    **dict.fromkeys(("net_asset_value", "net_assets", "total_net_assets", "total_nav"), "nav"),
    "ccy": "currency",
}


class Navs(NamedTuple):
    """The NAV at each day's close, its currency if that was named, and what was read."""

    by_day: dict[int, float]
    currency: str
    note: Finding


def is_by_date(nav: Any) -> bool:
    """Tell a file, a mapping, a series or a frame from one figure for every day."""
    if not isinstance(nav, str):
        return isinstance(nav, os.PathLike | Mapping) or hasattr(nav, "head")
    try:
        float(nav)
    except ValueError:
        return nav.lower() != "total" and os.path.isfile(nav)
    return False


def _as_table(source: Any) -> Any:
    if isinstance(source, Mapping):
        return pd.DataFrame({"date": [*map(str, source)], "nav": [*source.values()]})
    table = source if isinstance(source, str | os.PathLike) else as_pandas(source)
    if isinstance(table, pd.Series):
        return pd.DataFrame({"date": table.index, "nav": table.to_numpy()})
    return table


def read_navs(source: Any, hints: Hints) -> Navs:
    """Read rows of date and nav. A date whose cell is empty has none."""
    rows, unused, origin = read_small_table(_as_table(source), "NAV", _FIELDS, _SYNONYMS)
    rows = [row for row in rows if row.get("nav")]
    if not rows or not all(row.get("date") for row in rows):
        raise DataError(f"{origin}: give each NAV a date, in columns headed date and nav.")
    try:
        days = read_days([row["date"] for row in rows], Hints(dayfirst=hints.dayfirst))
        amounts = numbers_in([row["nav"] for row in rows], "The NAV")
    except DataError as error:
        raise DataError(f"{origin}: {error}") from None
    by_day: dict[int, float] = {}
    for row, day, amount in zip(rows, days, amounts, strict=True):
        if amount <= 0:
            raise DataError(f"{origin}: the NAV of {row['date']} is not positive. Correct it.")
        if by_day.setdefault(day, amount) != amount:
            raise DataError(f"{origin}: {row['date']} has two NAVs. Keep one, the whole fund's.")
    currencies = sorted({as_currency(row["currency"]) for row in rows if row.get("currency")})
    if len(currencies) > 1:
        raise DataError(f"{origin}: it is in {some_of(currencies)}. Give it in the book's alone.")
    text = f"{origin}: each day takes the NAV of its own date."
    if names := [name for name in unused if name]:
        text += f" Not used: {some_of(names, 10)}."
    return Navs(dict(sorted(by_day.items())), "".join(currencies), Finding(NOTE, printable(text)))
