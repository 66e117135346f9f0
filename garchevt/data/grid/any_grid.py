"""A grid from text or a workbook, whose type is told by its content and never by its name."""

import re

import pandas as pd

from garchevt.data.cells.numbers import has_digit, is_number
from garchevt.data.grid.delimited import read_text
from garchevt.data.grid.encoding import detect_encoding
from garchevt.data.grid.grid import Grid
from garchevt.data.grid.unpack import OLD_WORKBOOK, ZIP, Source, unpack
from garchevt.data.grid.workbook import read_workbook

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_SET_APART = re.compile(r"#+(\s|$)|##")
_PAIR = re.compile(r"[^,]+,[-+]?[\d.]+%?")  # which was taken for one cell


def read_grid(data: bytes, sheet: str | int | None, encoding: str | None) -> Grid:
    """Divide unpacked bytes into cells."""
    if data.startswith((ZIP, OLD_WORKBOOK)):
        return read_workbook(data, sheet)
    return read_text(data, encoding)


def read_cells(data: bytes, sheet: str | int | None = None) -> list[list[str]]:
    """Split a small table of names, whose few numbers may not show its separator.

    Blanks seem to be the separator if many names have them, and nothing does if it has no digits.
    """
    grid = read_grid(data, sheet, None)
    if grid.separator.strip(" ") or data.startswith((ZIP, OLD_WORKBOOK)):
        return grid.rows()
    text = data.decode(detect_encoding(data), errors="replace")
    lines = [line for line in text.splitlines() if line.strip()]
    for mark in "\t;|,":
        divided = [line for line in lines if mark in line]
        is_in_numbers = mark == "," and all(map(has_digit, divided))
        if 2 * len(divided) >= len(lines) - 2 and len(divided) > 1 and not is_in_numbers:
            return read_grid(f"sep={mark}\n{text}".encode(), None, "utf-8").rows()[1:]
    return grid.rows()


def is_comment(row: list[str]) -> bool:
    """Tell a comment from a row whose first name begins with #, and from a heading # of numbers."""
    first, *others = filter(None, row)
    if first == "#" and others:
        return any(map(is_number, others))
    if not first.startswith("#") or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return bool(_SET_APART.match(first)) or not (others or _PAIR.fullmatch(first))


def read_rows(source: Source) -> list[list[str]]:
    """Give a small file's rows, without comments or empty rows and columns."""
    cells = read_cells(unpack(source, None)[0])
    rows = [[cell.strip() for cell in row] for row in cells]
    rows = [
        row for row in rows if any(row) and not is_comment(row) and not row[0].startswith("sep=")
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
