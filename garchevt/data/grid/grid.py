"""A file's cells as text, before anything is known of their meaning."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from garchevt.data.grid.limits import check_shape

# Short strings take 16 bytes each in this type, against 60 as Python objects.
TEXT = np.dtypes.StringDType()
Cells = NDArray[Any]
_BLOCK_CELLS = 2**18


@dataclass(frozen=True)
class Grid:
    """Cells, padded to a rectangle with empty ones.

    Attributes
    ----------
    widths
        How many cells each row had.
    separator
        What divided them: a space for any blanks, and nothing in a workbook or a single column.
    """

    cells: Cells
    widths: NDArray[np.int32]
    separator: str


def gather(rows: Iterable[list[str]], separator: str) -> Grid:
    """Pack rows into a grid, a block at a time, stopping as soon as a limit is passed."""
    rows, blocks, widths = iter(rows), [], [np.empty(0, np.int32)]
    height, width = 0, 1
    while block := list(itertools.islice(rows, _BLOCK_CELLS // width + 1 if height else 64)):
        lengths = np.fromiter(map(len, block), np.int32, len(block))
        height, width = height + len(block), max(width, int(lengths.max()))
        check_shape(height, width)
        for short in np.flatnonzero(lengths < width).tolist():
            block[short] += [""] * (width - len(block[short]))
        blocks.append(np.array([*itertools.chain.from_iterable(block)], TEXT).reshape(-1, width))
        widths.append(lengths)
    cells = np.empty((height, width), TEXT)
    while blocks:
        packed = blocks.pop()
        cells[height - len(packed) : height, : packed.shape[1]] = packed
        height -= len(packed)
    return Grid(cells, np.concatenate(widths), separator)


def factorize(cells: Cells) -> tuple[NDArray[np.int32], list[Any]]:
    """Give the distinct cells, in order of appearance, and each cell's place among them."""
    places: dict[Any, int] = defaultdict(itertools.count().__next__)
    blocks = (cells[at : at + _BLOCK_CELLS].tolist() for at in range(0, len(cells), _BLOCK_CELLS))
    found = map(places.__getitem__, itertools.chain.from_iterable(blocks))
    return np.fromiter(found, np.int32, len(cells)), list(places)
