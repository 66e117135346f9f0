"""How far a sheet's values reach.

calamine fills in the whole rectangle around them, and aborts the process if that does not fit in
memory. Cells that have only a format do not count.
"""

import re
import string
import sys
from collections.abc import Callable
from dataclasses import dataclass
from xml.parsers import expat

from garchevt.data.grid.limits import check_shape
from garchevt.data.grid.memory import require_memory
from garchevt.data.grid.percent_cells import column_number
from garchevt.errors import DataError

_BYTES_A_CELL, _BYTES_A_VALUE = 64, 128
_ALWAYS_READ = 16_000_000  # cells
_MOST_CELLS_A_VALUE = 100  # a large sheet that is emptier than this has a stray cell


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = string.ascii_uppercase[letter] + letters
    return f"{letters}{row}"


@dataclass
class Extent:
    """The last row and column that hold a value, counted from 1, and the number of values."""

    rows: int = 0
    columns: int = 0
    values: int = 0
    first_column: int = sys.maxsize

    @property
    def width(self) -> int:
        """The number of columns read. Those left of every value are not, but rows above are."""
        return max(self.columns - self.first_column + 1, 0)

    @property
    def memory(self) -> int:
        """The bytes that reading it takes."""
        return _BYTES_A_CELL * self.rows * self.width + _BYTES_A_VALUE * self.values

    def add(self, row: int, column: int, height: int = 1, width: int = 1) -> None:
        """Take in a block of values that ends at a cell."""
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.first_column = min(self.first_column, column - width + 1)
        self.values += height * width

    def check(self, sheet: str) -> None:
        """Refuse a sheet that is nearly all gaps, is over a limit, or will not fit in memory."""
        cells = self.rows * self.width
        if cells > max(_ALWAYS_READ, _MOST_CELLS_A_VALUE * self.values):
            raise DataError(
                f"Sheet {sheet!r} reaches {_cell_name(self.rows, self.columns)} with only "
                f"{self.values:,} values, which is past the limit on empty cells. Delete the stray "
                "cells below or to the right of the table."
            )
        check_shape(self.rows, self.width)
        require_memory(self.memory)


def _scan(xml: bytes, visit: Callable[[str, dict[str, str]], None]) -> None:
    """Visit each element, by its name without a prefix."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: visit(name.rpartition(":")[2], attributes)
    parser.Parse(xml, True)


def _of_all_cells(xml: bytes) -> Extent | None:
    """Bound a sheet quickly, empty cells and all, if each gives its place as Excel writes it."""
    extent, start = Extent(first_column=1), 0
    while start < len(xml):
        stop = xml.find(b"<", start + 2**20)
        block = xml[start:] if stop < 0 else xml[start:stop]
        start += len(block)
        rows = re.findall(rb'<c r="[A-Z]+(\d+)"', block)
        if len(rows) != len(re.findall(rb"c(?<=[<:]c)[\s/>]", block)):
            return None
        columns = map(column_number, set(re.findall(rb'<c r="([A-Z]+)', block)))
        extent.rows = max([extent.rows, *map(int, set(rows))])
        extent.columns = max([extent.columns, *columns])
        extent.values += len(rows)
    return extent


def xlsx_extent(xml: bytes) -> Extent:
    """Measure a worksheet. A row or cell that does not give its place follows the last."""
    bound = _of_all_cells(xml)
    if bound and bound.rows * bound.columns <= min(_ALWAYS_READ, 2 * bound.values):
        return bound
    extent, row, column = Extent(), 0, 0

    def visit(name: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if name == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif name == "c" and "r" in attributes:
            letters = attributes["r"].rstrip(string.digits)
            row = int(attributes["r"].removeprefix(letters))
            column = column_number(letters.upper().encode())
        elif name == "c":
            column += 1
        elif name in ("v", "is"):
            extent.add(row, column)

    _scan(xml, visit)
    return extent


def ods_extents(xml: bytes) -> dict[str, Extent]:
    """Measure each sheet of an OpenDocument workbook, whose rows and cells can be repeated."""
    extents: dict[str, Extent] = {}
    extent, row, height, column = Extent(), 0, 1, 0

    def visit(name: str, attributes: dict[str, str]) -> None:
        nonlocal extent, row, height, column
        if name == "table":
            extent, row = extents.setdefault(attributes.get("table:name", ""), Extent()), 0
        elif name == "table-row":
            height = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + height, 0
        elif name in ("table-cell", "covered-table-cell"):
            width = int(attributes.get("table:number-columns-repeated", 1))
            column += width
            if any(key.endswith(("value", "value-type", ":formula")) for key in attributes):
                extent.add(row, column, height, width)

    _scan(xml, visit)
    return extents


def _variable_integer(data: bytes, start: int) -> tuple[int, int]:
    """Read seven bits from each byte, until one lacks the eighth; give the next place too."""
    value = 0
    for length in range(4):
        value |= (data[start + length] & 127) << 7 * length
        if data[start + length] < 128:
            break
    return value, start + length + 1


def xlsb_extent(records: bytes) -> Extent:
    """Measure a binary worksheet. A record of type 0 starts a row, and 2 to 11 hold a value."""
    extent, row, start = Extent(), 0, 0
    while start < len(records):
        kind, start = _variable_integer(records, start)
        size, start = _variable_integer(records, start)
        place = int.from_bytes(records[start : start + 4], "little") + 1
        if kind == 0:
            row = place
        elif 2 <= kind <= 11:
            extent.add(row, place)
        start += size
    return extent
