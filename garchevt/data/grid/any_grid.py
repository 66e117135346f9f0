"""A grid from text or a workbook, whose type is told by its content and never by its name."""

import pandas as pd

from garchevt.data.cells.numbers import has_digit
from garchevt.data.grid.delimited import read_text
from garchevt.data.grid.encoding import detect_encoding
from garchevt.data.grid.grid import Grid
from garchevt.data.grid.unpack import OLD_WORKBOOK, ZIP, Source, unpack
from garchevt.data.grid.workbook import read_workbook


def read_grid(data: bytes, sheet: str | int | None, encoding: str | None) -> Grid:
    """Divide unpacked bytes into cells."""
    if data.startswith((ZIP, OLD_WORKBOOK)):
        return read_workbook(data, sheet)
    return read_text(data, encoding)


def read_cells(data: bytes) -> list[list[str]]:
    """Split a small table of names, whose few numbers may not show its separator.

    Blanks seem to be the separator if many names have them, and nothing does if it has no digits.
    """
    grid = read_grid(data, None, None)
    if grid.separator.strip(" ") or data.startswith((ZIP, OLD_WORKBOOK)):
        return grid.rows()
    text = data.decode(detect_encoding(data), errors="replace")
    lines = [line for line in text.splitlines() if line.strip()]
    for mark in "\t;|,":
        divided = [line for line in lines if mark in line]
        is_in_numbers = mark == "," and all(map(has_digit, divided))
        if 2 * len(divided) >= len(lines) - 2 and len(divided) > 1 and not is_in_numbers:
            return read_grid(f"sep={mark}\n{text}".encode(), None, "utf-8").rows()
    return grid.rows()


def read_rows(source: Source) -> list[list[str]]:
    """Give a small file's rows, without comments or empty rows and columns."""
    cells = read_cells(unpack(source, None)[0])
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
