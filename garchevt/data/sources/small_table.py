"""A small file or frame with known headings, such as that of instruments or of scenarios."""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchevt.data.cells.column import as_cells
from garchevt.data.cells.numbers import decimal_mark, read_numbers
from garchevt.data.cells.vocabulary import words
from garchevt.data.grid.any_grid import frame_rows, read_rows
from garchevt.data.returns.python_input import as_pandas
from garchevt.errors import DataError, SettingError


class SmallTable(NamedTuple):
    """Rows of text by field, the columns that are no field's, and what to call it in a message."""

    rows: list[dict[str, str]]
    unused: dict[str, list[str]]
    origin: str


def read_small_table(
    source: Any, what: str, fields: Collection[str], synonyms: Mapping[str, str]
) -> SmallTable:
    """Read the rows under the first that has a field's name. Any above it are a title."""
    if isinstance(source, str | os.PathLike):
        origin = os.fspath(source)
        try:
            cells = read_rows(origin)
        except DataError as error:
            raise DataError(f"{origin}: {error}") from None
    elif isinstance(frame := as_pandas(source), pd.DataFrame):
        origin = f"The {what}"
        cells = frame_rows(frame if frame.index.dtype.kind in "iu" else frame.reset_index())
    else:
        raise SettingError(f"Give the {what} as a file or a frame.")

    def field_of(heading: str) -> str:
        spelt = words(heading).replace(" ", "_").replace("dv_01", "dv01")
        return synonyms.get(spelt, spelt)

    top = next((row for row in cells if any(field_of(cell) in fields for cell in row)), None)
    if top is None:
        raise DataError(f"{origin}: head the columns with some of {', '.join(fields)}.")
    headings = [*map(field_of, top)]
    if repeated := [x for x in fields if headings.count(x) > 1]:
        raise DataError(f"{origin}: two columns are the {repeated[0]}. Keep one.")
    body = [[cell.strip() for cell in row] for row in cells[cells.index(top) + 1 :]]
    body = [row for row in body if any(row)]
    used = [(place, field) for place, field in enumerate(headings) if field in fields]
    rows = [{field: row[place] for place, field in used} for row in body]
    filled = [number for number, row in enumerate(rows) if any(row.values())]
    unused = {
        text: [body[number][place] for number in filled]
        for place, text in enumerate(top)
        if headings[place] not in fields
    }
    return SmallTable([rows[number] for number in filled], unused, origin)


def numbers_in(cells: list[str], what: str) -> list[float]:
    """Read a column of numbers. An empty cell is 0."""
    filled = [cell or "0" for cell in cells]
    values, percent = read_numbers(as_cells(filled), decimal_mark(filled) or ".")
    if (bad := ~np.isfinite(values) | percent).any():
        raise DataError(f"{what} {cells[bad.argmax()]!r} is not a number. Correct it.")
    return [*map(float, values)]
