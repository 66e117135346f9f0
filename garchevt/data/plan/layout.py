"""Where the table lies in a grid: title, headings, body and footer."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import has_digit, is_missing, is_number
from garchevt.data.cells.vocabulary import Role, role
from garchevt.data.grid.grid import Cells, Grid
from garchevt.errors import DataError

_DEEPEST_HEADER = 500
_MOST_HEADINGS = 12
_PROBED_COLUMNS = 60
_DATE_LIKE = re.compile(r"\W{0,2}\d+\W+\w+\W+\d")


@dataclass(frozen=True)
class Table:
    """Columns of cells under their headings.

    Attributes
    ----------
    headings
        Rows of headings, the most telling first. Without any, one row of empty ones.
    columns
        Text, or floats where the file typed them. A footer is still part of them.
    first_row
        The file's number for the first row of `columns`, from 1.
    misshapen
        Rows whose cells cannot be matched to the headings, with how many they have.
    cut_column
        Where the last row stops, if it alone is short, as in a download that broke off.
    """

    headings: list[list[str]]
    columns: list[Cells]
    first_row: int = 1
    title: str = ""
    misshapen: tuple[NDArray[np.intp], NDArray[np.int32]] | None = None
    cut_column: int | None = None

    @cached_property
    def names(self) -> list[str]:
        """Each column's name for messages: its heading, with a second where that repeats."""
        main = self.headings[0]
        names = main
        if len(set(filter(None, main))) < sum(map(bool, main)):
            joined = (
                [f"{a} {b}".strip() for a, b in zip(main, row, strict=True)]
                for row in self.headings[1:]
            )
            names = max([main, *joined], key=lambda row: len(set(row)))
        return [name or f"column {at + 1}" for at, name in enumerate(names)]

    def sample(self, column: int) -> list[str]:
        """Give an even spread of a column's cells, as text."""
        return [str(cell) for cell in _spread(self.columns[column]).tolist()]

    def row(self, position: int | np.intp) -> str:
        """Name a row as the file numbers it."""
        return f"row {self.first_row + position:,}"


def _spread(cells: Cells) -> Cells:
    return cells[len(cells) // 20 :: len(cells) // 12 + 1]


def holds_written_dates(cells: list[str]) -> bool:
    """Tell whether most cells with digits are dates, and not numbers that could be."""
    filled = [cell for cell in cells if has_digit(cell)]
    return sum(not is_number(cell) and is_date(cell) for cell in filled) > len(filled) / 2


def holds_numbers(cells: list[str]) -> bool:
    """Tell whether most cells with digits are numbers."""
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_number, filled)) > len(filled) / 2


def _first_data_row(top: list[list[str]], spread: list[list[str]]) -> int:
    """Find the first row that is like the body, by its date or else by its first full column."""
    dated = [at for at, cells in enumerate(spread) if holds_written_dates(cells)]
    numeric = [at for at, cells in enumerate(spread) if at not in dated and holds_numbers(cells)]
    full = [at for at in numeric if sum(map(is_number, spread[at])) >= 0.8 * len(spread[at])]

    def anchored(row: list[str]) -> bool:
        if dated:
            return any(is_date(row[at]) or bool(_DATE_LIKE.match(row[at])) for at in dated)
        return any(is_number(row[at]) for at in full[:1] or numeric)

    for start, row in enumerate(top):
        if not anchored(row):
            continue
        # A lone date or number with headings below it is a title.
        below = next((other for other in top[start + 1 :] if any(other)), row)
        numbers = sum(is_number(row[at]) for at in numeric)
        if anchored(below) or (numbers > len(numeric) / 2 and not _is_heading(below, numeric)):
            return start
    raise DataError("It holds no rows of numbers. Give a file with a column of prices or returns.")


def _is_heading(row: list[str], numeric: list[int]) -> bool:
    return any(role(row[at]) <= Role.RETURN for at in numeric if row[at])


def rank_headings(rows: list[list[str]]) -> list[list[str]]:
    """Put first the row that names the fields, and spread the others over their merged cells."""

    def worth(row: list[str]) -> tuple[bool, int, int]:
        filled = [cell for cell in row[:_PROBED_COLUMNS] if cell]
        known = sum(role(cell) not in (Role.UNKNOWN, Role.TICKER, Role.NAME) for cell in filled)
        return len(filled) > (widest - 1) / 2 and any(row[1:] or row), known, len(set(filled))

    widest = max(sum(map(bool, row[:_PROBED_COLUMNS])) for row in rows)
    main, *others = sorted(rows, key=worth)[::-1]  # of equals, the lowest row
    merged = bool(others) and all(others[0][1:]) and len(set(others[0])) < len(main) - 1
    for row in (main, *others) if merged else others:
        for at in range(2, len(row)):
            row[at] = row[at] or row[at - 1]
    return [main, *others]


def _misshapen(grid: Grid, start: int, width: int) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """Find rows with cells past the headings; and if blanks separate, those with too few."""
    widths = grid.widths[start:]
    wrong = (grid.cells[start:, width:] != "").any(axis=1)
    if grid.separator == " ":
        wrong |= (widths < width) & (widths > 1)
    return np.flatnonzero(wrong), widths[wrong]


def find_table(grid: Grid) -> Table:
    """Divide a grid into its title, its headings and the rest."""
    cells = grid.cells
    if not (cells[:_DEEPEST_HEADER] != "").any():
        raise DataError("It is empty. Export or download it again.")
    probed = cells[:, :_PROBED_COLUMNS]
    spread = _spread(probed if len(cells) > 40 else probed[len(cells) // 3 :]).T.tolist()
    start = _first_data_row(probed[:_DEEPEST_HEADER].tolist(), spread)

    above = [[" ".join(cell.split()) for cell in row] for row in cells[:start].tolist()]
    stop = max((at + 1 for at, row in enumerate(above) if any(row)), default=0)
    first = max((at + 1 for at, row in enumerate(above[:stop]) if not any(row)), default=0)
    first = max(first, stop - _MOST_HEADINGS)
    usual = int(np.median(_spread(grid.widths[start:])))
    rows = [at for at in range(first, stop) if sum(map(bool, above[at])) > (usual > 2)]
    rows = [at for at in rows if any(above[at][1:]) or usual <= 2]
    width = int(grid.widths[rows].max()) if rows else usual
    headings = rank_headings([above[at] for at in rows]) if rows else [[""] * cells.shape[1]]
    main = headings[0]
    if width == usual - 1 and role(main[0]) != Role.DATE and _labels_rows(spread[0]):
        headings, width = [["", *row[:-1]] for row in headings], usual  # as R leaves the corner out
    return Table(
        headings,
        list(cells[start:].T),
        start + 1,
        " ".join(cell for row in above if row is not main for cell in row[:_PROBED_COLUMNS]),
        _misshapen(grid, start, width) if grid.separator else None,
        _cut_column(grid.widths[start:]),
    )


def _cut_column(widths: NDArray[np.int32]) -> int | None:
    return int(widths[-1]) - 1 if len(widths) > 2 and widths[-1] < widths[:-1].min() else None


def _labels_rows(cells: list[str]) -> bool:
    return holds_written_dates(cells) or all(cell.strip().isdecimal() for cell in cells)
