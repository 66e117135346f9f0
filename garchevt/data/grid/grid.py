"""A file's cells as text, before anything is known of their meaning."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from garchevt.data.cells.column import TEXT, Cells, as_cells
from garchevt.data.grid.limits import check_shape

_BLOCK_CELLS = 2**18


@dataclass(frozen=True)
class Grid:
    """Columns of cells, padded to a rectangle with empty ones.

    Attributes
    ----------
    widths
        How many cells each row had.
    separator
        What divided them: a space for any blanks, and nothing in a workbook or a single column.
    ends_mid_line
        Whether the text stops without a line break.
    """

    columns: list[Cells]
    widths: NDArray[np.int32]
    separator: str
    ends_mid_line: bool = False

    def __len__(self) -> int:
        return len(self.widths)

    def rows(self, stop: int | None = None, width: int | None = None) -> list[list[str]]:
        """Give the first cells of the first rows."""
        columns = (cells[:stop].to_pylist() for cells in self.columns[:width])
        return [list(row) for row in zip(*columns, strict=True)]

    def part(self, first: int, stop: int) -> "Grid":
        """Give some of the rows."""
        columns = [cells[first:stop] for cells in self.columns]
        last = stop >= len(self)
        return Grid(columns, self.widths[first:stop], self.separator, self.ends_mid_line and last)


def _blank(count: int) -> Cells:
    return pa.repeat(pa.scalar("", TEXT), count)


def stack(grids: list[Grid], separator: str) -> Grid:
    """Put grids under one another."""
    width = max((len(grid.columns) for grid in grids), default=1)
    check_shape(sum(map(len, grids)), width)
    columns = [
        pa.concat_arrays(
            [_blank(0), *(x.columns[at] if at < len(x.columns) else _blank(len(x)) for x in grids)]
        )
        for at in range(width)
    ]
    widths = np.concatenate([np.empty(0, np.int32), *(grid.widths for grid in grids)])
    return Grid(columns, widths, separator)


def gather(rows: Iterable[list[str]], separator: str) -> Grid:
    """Pack rows into a grid, a block at a time, stopping as soon as a limit is passed."""
    rows, blocks, height, width = iter(rows), [], 0, 1
    while block := list(itertools.islice(rows, _BLOCK_CELLS // width + 1 if height else 64)):
        lengths = np.fromiter(map(len, block), np.int32, len(block))
        height, width = height + len(block), max(width, int(lengths.max()))
        check_shape(height, width)
        columns = itertools.zip_longest(*block, fillvalue="")
        blocks.append(Grid([*map(as_cells, columns)], lengths, separator))
    return stack(blocks, separator)
