"""Which column says what instrument a row belongs to."""

import re

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Ints
from garchevt.data.cells.calendar import NO_DATE
from garchevt.data.cells.vocabulary import Role, role
from garchevt.data.hints import Hints, is_none
from garchevt.data.plan.layout import holds_numbers
from garchevt.data.plan.naming import find_column
from garchevt.data.plan.table import Table
from garchevt.errors import DataError

_CLOCK = re.compile(r"\d:\d\d")
_PACKED_CLOCK = re.compile(r"\s*([01]?\d|2[0-3])[0-5]\d(00)?\s*")


def _count_distinct(keys: Ints | NDArray[np.int32]) -> int:
    if not len(keys) or (span := (top := int(keys.max())) - int(keys.min())) >= 20 * len(keys):
        return len(np.unique(keys))
    seen = np.zeros(span + 1, bool)
    seen[top - keys] = True
    return int(np.count_nonzero(seen))


def _repeats(keys: Ints) -> float:
    """Give the share of keys that repeat another."""
    if len(keys) < 2:
        return 0.0
    return (len(keys) - _count_distinct(keys)) / (len(keys) - 1)


def _could_be_names(sample: list[str], named: bool, after_dates: bool) -> bool:
    """Allow words and whole numbers, but no decimals or times of day."""
    if any(map(_CLOCK.search, sample)):
        return False
    if not holds_numbers(sample):
        return True
    if any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in sample):
        return False
    return named or not (after_dates and all(map(_PACKED_CLOCK.fullmatch, sample)))


def find_tickers(table: Table, days: Ints | None, taken: list[int], hints: Hints) -> int | None:
    """Find the column that tells instruments apart: by its heading, or as it explains repeats."""
    if hints.ticker_column is not None:
        if is_none(hints.ticker_column):
            return None
        return find_column(table, hints.ticker_column, "--ticker-column")
    roles = {at: role(heading) for at, heading in enumerate(table.headings[0]) if at not in taken}
    dated = slice(None) if days is None or NO_DATE not in days else days != NO_DATE
    repeats = 0.0 if days is None else _repeats(days[dated])
    named = [at for at in roles if roles[at] == Role.TICKER]
    if repeats > 0 or days is None:
        named += [at for at in roles if roles[at] == Role.NAME]
    unnamed = [at for at in roles if repeats > 0.2 and roles[at] in (Role.UNKNOWN, Role.PRICE)]
    unnamed.sort(key=lambda at: holds_numbers(table.sample(at)))
    for at in (*named, *unnamed):
        if not _could_be_names(table.sample(at), at in named, at - 1 in taken):
            continue
        places, names = table.tickers(at)
        places = places[dated]
        if (count := _count_distinct(places)) > max(len(places) / 2, 1):
            continue
        left = 0.0 if days is None else _repeats(days[dated] * len(names) + places)
        explains = left <= repeats / 2
        if at not in named and holds_numbers(table.sample(at)):  # whole prices repeat too
            explains = left <= 0.01 and count <= len(places) / 20
        if (roles[at] == Role.TICKER and not repeats) or (count > 1 and explains):
            return at
    return None


def instruments(table: Table, column: int | None, days: Ints | None) -> list[str]:
    """List the instruments in a column. Footers and repeated headings name none."""
    groups = table.groups(column)
    if days is not None and column is not None:
        groups = {
            name: rows
            for name, rows in groups.items()
            if days[rows[0]] != NO_DATE or (days[rows] != NO_DATE).any()
        }
        if "" in groups and len(groups) > 2:
            row = groups[""][(days[groups[""]] != NO_DATE).argmax()]
            raise DataError(f"There is no ticker in {table.row(row)}. Fill it in.")
    return [name for name in groups if name]
