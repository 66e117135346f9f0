"""Where a table lies in a grid: title, headings and body."""

import re
import statistics
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from garchevt.data.cells.column import Rows, matches
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import has_digit, is_missing, is_number
from garchevt.data.cells.vocabulary import Role, own_name, role
from garchevt.data.grid.grid import Grid
from garchevt.data.plan.table import Table, spread
from garchevt.errors import DataError

_DEEPEST_HEADER = 500
_MOST_HEADINGS = 12
PROBED_COLUMNS = 60
_DATE_LIKE = re.compile(r"\W{0,2}\d+\W+\w+\W+\d")


def holds_written_dates(cells: list[str]) -> bool:
    """Tell whether most cells with digits are dates, and not numbers that could be."""
    filled = [cell for cell in cells if has_digit(cell)]
    return sum(not is_number(cell) and is_date(cell) for cell in filled) > len(filled) / 2


def holds_numbers(cells: list[str]) -> bool:
    """Tell whether most cells with digits are numbers."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_number, filled)) > len(filled) / 2


def _first_data_row(top: list[list[str]], samples: list[list[str]]) -> int | None:
    """Find the first row that is like the body, by its date or else by its first full column."""
    dated = [at for at, cells in enumerate(samples) if holds_written_dates(cells)]
    numeric = [at for at, cells in enumerate(samples) if at not in dated and holds_numbers(cells)]
    full = [at for at in numeric if sum(map(is_number, samples[at])) >= 0.8 * len(samples[at])]

    def anchored(row: list[str]) -> bool:
        if dated:
            return any(is_date(row[at]) or bool(_DATE_LIKE.match(row[at])) for at in dated)
        return any(is_number(row[at]) for at in full[:1] or numeric)

    for start, row in enumerate(top):
        if not anchored(row):
            continue
        # A lone date or number with headings, or a blank row, below it is a title.
        below = next((other for other in top[start + 1 :] if any(other)), row)
        numbers = sum(is_number(row[at]) for at in numeric)
        if (
            dated
            and numeric
            and sum(map(bool, row)) == 1
            and not any(top[min(start + 1, len(top) - 1)])
        ):
            continue
        if anchored(below) or (numbers > len(numeric) / 2 and not _is_heading(below, numeric)):
            return start
    return None


def _is_heading(row: list[str], numeric: list[int]) -> bool:
    return any(role(row[at]) <= Role.RETURN for at in numeric if row[at])


def _cut_column(widths: NDArray[np.int32]) -> int | None:
    return int(widths[-1]) - 1 if len(widths) > 2 and widths[-1] < widths[:-1].min() else None


def _labels_rows(cells: list[str]) -> bool:
    return holds_written_dates(cells) or all(cell.strip().isdecimal() for cell in cells)


def _notes(rows: list[list[str]]) -> list[list[str]]:
    """Find the rows such as `Unit;USD` and `Updated;2021-01-03`, under a row of series' names.

    The names have an empty corner, and a labelled row of dates shows that the others are notes.
    """
    labelled = [row for row in rows if row[0] and any(row[1:])]
    stamped = any(all(map(is_date, filter(None, row[1:PROBED_COLUMNS]))) for row in labelled)
    if not stamped or all(row[0] for row in rows):
        return []
    return [row for row in labelled if role(row[0]) != Role.DATE or is_date(row[1])]


def rank_headings(rows: list[list[str]]) -> list[list[str]]:
    """Put first the row that names the fields, and spread the others over their merged cells."""

    def worth(row: list[str]) -> tuple[bool, bool, bool, int, int]:
        filled = [cell for cell in row[:PROBED_COLUMNS] if cell]
        full = len(filled) > (widest - 1) / 2 and any(row[1:] or row)
        prices = any(role(x) <= Role.RETURN and not own_name(x) for x in row[1:PROBED_COLUMNS])
        known = sum(role(cell) not in (Role.UNKNOWN, Role.TICKER, Role.NAME) for cell in filled)
        return full, prices, role(row[0]) in (Role.DATE, Role.TIME), known, len(set(filled))

    if len(rows) == 1:
        return rows
    widest = max(sum(map(bool, row[:PROBED_COLUMNS])) for row in rows)
    notes = _notes(rows)
    ranked = sorted(rows, key=worth)[::-1]  # of equals, the lowest row
    main, *others = sorted(ranked, key=lambda row: row in notes and not worth(row)[1])
    merged = all(others[0][1:]) and len(set(others[0])) < len(main) - 1
    # Beside others, an instrument's name often stands over its dates.
    pairs = sum(role(cell) == Role.DATE for cell in main) > 1
    for row in (main, *others) if merged else others:
        for at in range(1 if pairs else 2, len(row)):
            row[at] = row[at] or row[at - 1]
    return [main, *others]


def _misshapen(body: Grid, width: int) -> tuple[Rows, NDArray[np.int32]] | None:
    """Find rows with cells past the headings; and if blanks separate, those with too few."""
    wrong = (body.widths < width) & (body.widths > 1) & (body.separator == " ")
    for cells in body.columns[width:]:
        wrong |= matches(cells, r"\S")
    return (np.flatnonzero(wrong), body.widths[wrong]) if body.separator and wrong.any() else None


def _blank_rows_above(grid: Grid) -> int:
    if any(cell.strip() for row in grid.rows(5, PROBED_COLUMNS) for cell in row):
        return 0
    filled = (matches(cells, r"\S") for cells in grid.columns)
    return min((int(rows.argmax()) for rows in filled if rows.any()), default=0)


def without_wide_margin(grid: Grid) -> Grid:
    """Drop the empty columns on the left, if they would hide the table from `find_table`."""
    if any(cell.strip() for row in grid.rows(5, PROBED_COLUMNS - 1) for cell in row):
        return grid
    margin = next((x for x, cells in enumerate(grid.columns) if matches(cells, r"\S").any()), 0)
    if margin < PROBED_COLUMNS - 1:  # a narrower one counts in the columns' numbers
        return grid
    return replace(grid, columns=grid.columns[margin:], widths=np.maximum(grid.widths - margin, 0))


def _body_start(grid: Grid) -> int:
    probed = grid.part(0 if len(grid) > 40 else len(grid) // 3, len(grid)).columns[:PROBED_COLUMNS]
    samples = [*map(spread, probed)]
    for depth in (20, _DEEPEST_HEADER):
        top = grid.rows(depth, PROBED_COLUMNS)
        start = _first_data_row(top, samples)
        if start is not None and (start < depth - 5 or depth == _DEEPEST_HEADER):
            return start
    if not any(cell.strip() for row in top for cell in row):
        raise DataError("It is empty. Export or download it again.")
    raise DataError("It holds no rows of numbers. Give a file with a column of prices or returns.")


def find_table(grid: Grid, first_row: int = 1) -> Table:
    """Divide a grid, which begins at the file's `first_row`, into title, headings and the rest."""
    blank = _blank_rows_above(grid)
    grid, first_row = grid.part(blank, len(grid)), first_row + blank
    start = _body_start(grid)
    body = grid.part(start, len(grid))
    above = [[" ".join(cell.split()) for cell in row] for row in grid.rows(start)]
    row_above = tuple(above[-1]) if above else ()
    stop = max((at + 1 for at, row in enumerate(above) if any(row)), default=0)
    first = max((at + 1 for at, row in enumerate(above[:stop]) if not any(row)), default=0)
    first = max(first, stop - _MOST_HEADINGS)
    usual = int(statistics.median(body.widths[len(body) // 20 :: len(body) // 12 + 1].tolist()))
    rows = [at for at in range(first, stop) if sum(map(bool, above[at])) > (usual > 2)]
    rows = [at for at in rows if any(above[at][1:]) or usual <= 2]
    width = int(grid.widths[rows].max()) if rows else usual
    headings = rank_headings([above[at] for at in rows]) if rows else [[""] * len(grid.columns)]
    main = headings[0]
    if width == usual - 1 and role(main[0]) != Role.DATE and _labels_rows(spread(body.columns[0])):
        headings, width = [["", *row[:-1]] for row in headings], usual  # as R leaves the corner out
    return Table(
        headings,
        body.columns,
        first_row + start,
        " ".join(cell for row in above if row is not main for cell in row[:PROBED_COLUMNS]),
        _misshapen(body, width),
        _cut_column(body.widths),
        int(body.widths[-1]) - 1 if body.ends_mid_line else None,
        row_above,
    )
