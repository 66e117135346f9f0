"""Which table is meant, in a file that has several under one another."""

import itertools
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from garchevt.data.cells.column import as_cells, matches
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import has_digit, is_number
from garchevt.data.cells.vocabulary import Role, role, words
from garchevt.data.grid.any_grid import read_grid
from garchevt.data.grid.grid import Grid
from garchevt.data.grid.parquet import frame_cells, read_parquet
from garchevt.data.grid.unpack import PARQUET, Source, UnchosenPartError, pick_part, unpack
from garchevt.data.hints import Hints
from garchevt.data.plan.layout import (
    PROBED_COLUMNS,
    find_table,
    holds_numbers,
    rank_headings,
    without_wide_margin,
)
from garchevt.data.plan.naming import distinct
from garchevt.data.plan.table import Table
from garchevt.data.steps import Steps
from garchevt.errors import DataError

# A number or a date sorts between these, which is far quicker to tell than by a pattern.
_LOWEST, _HIGHEST = as_cells(["-", ":"])
_NO_VALUE = {"", "n a", "na", "nan", "nd", "null", "none", "n a n a", "nc", "b", "c"}


def _row(grid: Grid, at: int) -> list[str]:
    return [cells[at].as_py().strip() for cells in grid.columns[:PROBED_COLUMNS]]


def _is_data(row: list[str], dated: bool) -> bool:
    return any(map(is_number, row)) and (not dated or any(map(is_date, row)) or is_number(row[0]))


def _heading_rows(grid: Grid, table: Table, key: int, dated: bool) -> list[int]:
    """Find rows of words, in the body, that have rows of data below them."""
    cells, top = table.columns[key], table.first_row - 1
    unusual = pc.or_(pc.less(cells, _LOWEST), pc.greater(cells, _HIGHEST))
    rows = np.flatnonzero(unusual.to_numpy(zero_copy_only=False))
    if not len(rows):
        return []
    rows = rows[~matches(cells.take(rows), r"\p{Nd}")]
    numeric = [at for at in range(len(_row(grid, top))) if holds_numbers(table.sample(at))]
    numeric, found = [at for at in numeric if at != key or not dated], []
    for at in (top + rows[rows < len(table) - 3]).tolist():
        row = _row(grid, at)
        named = [row[x] for x in numeric if words(row[x]) not in _NO_VALUE and row[x][0] != "#"]
        if not dated:  # where any word could stand for a missing value
            named = [x for x in named if role(x) != Role.UNKNOWN or x in table.headings[0]]
        below = (_is_data(_row(grid, at + step), dated) for step in (1, 2, 3))
        if named and not any(map(is_number, row)) and all(below):
            found.append(at)
    return found


def _section_start(grid: Grid, heading: int) -> int:
    """Go up from a row of headings, over its title, to a blank row or the last table's end."""
    start = heading
    while any(row := _row(grid, start - 1)) and not any(map(is_number, row)):
        start -= 1
    return start


def _title(grid: Grid, table: Table) -> str:
    """Name a table by the nearest line of one cell above its body, or else by its headings."""
    rows = ([*filter(None, _row(grid, at))] for at in range(table.first_row - 2, -1, -1))
    lines = (row[0] for row in itertools.islice(rows, 4) if len(row) == 1)
    names = " ".join(filter(None, table.headings[0][:6]))
    return next((line for line in lines if line not in table.headings[0]), names or "untitled")


def _section_starts(grid: Grid, table: Table, hints: Hints) -> list[int]:
    """Find where other tables begin. Repeated headings begin one only if the dates repeat too."""
    samples = [table.sample(at) for at in range(min(len(table.columns), 5))]
    dates = [at for at, cells in enumerate(samples) if all(map(is_date, cells[:3]))]
    key = next(iter(dates or [at for at, x in enumerate(samples) if holds_numbers(x)]), 0)
    if not (headings := _heading_rows(grid, table, key, bool(dates))):
        return []
    keys, main = grid.columns[key].to_pylist(), table.headings[0][:PROBED_COLUMNS]
    told_apart = bool({Role.TICKER, Role.NAME} & {*map(role, main)})
    told_apart = told_apart or bool(hints.ticker_column or hints.keep)
    starts, seen = [], set(filter(has_digit, keys[: headings[0]]))
    for at, stop in itertools.pairwise([*headings, len(grid)]):
        own, start = set(filter(has_digit, keys[at:stop])), _section_start(grid, at)
        same = {*map(words, _row(grid, at))} - {""} <= {words(x) for r in table.headings for x in r}
        repeats = len(own & seen) > len(own) / 2 if dates else start < at
        if not same or (repeats and not told_apart):
            starts.append(start)
        seen |= own
    return starts


def read_table(source: Source, hints: Hints) -> Steps[Table]:
    """Read a file's only table, or the one named."""
    data, sheet = unpack(source, hints.sheet)
    yield
    if data.startswith(PARQUET):
        headings, columns = frame_cells(read_parquet(data))
        if not columns or not len(columns[0]):
            raise DataError("It is empty. Export or download it again.")
        return Table(rank_headings(headings), columns)
    try:
        grid = without_wide_margin(read_grid(data, sheet, hints.encoding))
    except UnchosenPartError:
        if hints.sheet is None:
            raise
        raise DataError(
            f"The workbook {hints.sheet!r} in this archive has several sheets. Unpack it, and then "
            "choose one."
        ) from None
    yield
    whole = find_table(grid)
    yield
    if not (starts := _section_starts(grid, whole, hints)):
        return whole
    bounds = itertools.pairwise([0, *starts, len(grid)])
    tables = [find_table(grid.part(first, stop), first + 1) for first, stop in bounds]
    names = distinct([_title(grid, table) for table in tables])
    chosen = tables[names.index(pick_part(names, hints.section, "table", "--section"))]
    return replace(chosen, title=f"{whole.title} {chosen.title}")  # the preamble is for them all
