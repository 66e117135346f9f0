"""Finding what a user named, and giving each series a name of its own."""

import difflib
from collections import Counter
from collections.abc import Sequence

from garchevt.data.cells.vocabulary import words
from garchevt.data.grid.unpack import choices
from garchevt.data.plan.table import Table
from garchevt.errors import DataError


def matching(wanted: object, *spellings: Sequence[str]) -> list[int]:
    """Give the places that have a name in any list: exactly, or else without case and marks."""
    for spell in (str.strip, str.casefold, words):
        target = spell(str(wanted))
        for names in spellings:
            if target and (found := [at for at, name in enumerate(names) if spell(name) == target]):
                return found
    return []


def columns_named(table: Table, wanted: object) -> list[int]:
    """Find columns by their name, by any one of their headings, or by number from 1."""
    found = matching(wanted, table.names, *table.headings)
    number = str(wanted).removeprefix("column ")
    if not found and number.isdecimal() and 1 <= int(number) <= len(table.columns):
        return [int(number) - 1]
    return found


def not_found(wanted: object, what: str, names: Sequence[str], option: str) -> DataError:
    """Describe a name that is not in the file."""
    closest = difflib.get_close_matches(str(wanted), names, n=1)
    hint = f" Did you mean {closest[0]}?" if closest else ""
    return DataError(f"It has no {what} {wanted!r}.{hint} Choose with {option}: {choices(names)}.")


def find_column(table: Table, wanted: object, option: str) -> int:
    """Find one column."""
    if not (found := columns_named(table, wanted)):
        raise not_found(wanted, "column", table.names, option)
    return found[0]


def distinct(names: Sequence[str]) -> list[str]:
    """Add a count to each name that repeats."""
    seen: Counter[str] = Counter()
    taken, result = set(names), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result
