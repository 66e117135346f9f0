"""A grid from text or a workbook, whose type is told by its content and never by its name."""

import pandas as pd

from garchevt.data.grid.delimited import read_text
from garchevt.data.grid.grid import Grid
from garchevt.data.grid.unpack import OLD_WORKBOOK, ZIP, Source, unpack
from garchevt.data.grid.workbook import read_workbook


def read_grid(data: bytes, sheet: str | int | None, encoding: str | None) -> Grid:
    """Divide unpacked bytes into cells."""
    if data.startswith((ZIP, OLD_WORKBOOK)):
        return read_workbook(data, sheet)
    return read_text(data, encoding)


def read_rows(source: Source) -> list[list[str]]:
    """Give a small file's rows, without comments or empty rows and columns."""
    cells = read_grid(unpack(source, None)[0], None, None).rows()
    rows = [[cell.strip() for cell in row] for row in cells]
    rows = [
        row for row in rows if any(row) and not next(filter(None, row)).startswith(("#", "sep="))
    ]
    filled = [column for column in zip(*rows, strict=True) if any(column)]
    return [list(row) for row in zip(*filled, strict=True)]


def frame_rows(frame: pd.DataFrame) -> list[list[str]]:
    """Give a frame's headings and rows, as `read_rows` gives a file's."""
    rows = frame.astype(object).where(frame.notna(), "").astype(str).to_numpy().tolist()
    return [[*map(str, frame.columns)], *rows]


def split_pairs(rows: list[list[str]]) -> list[list[str]]:
    """Split rows such as SPX,70, which were taken for one cell with a decimal comma."""
    return [row if len(row) > 1 else row[0].split(",") for row in rows]
