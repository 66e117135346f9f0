"""A grid from text or a workbook, whose type is told by its content and never by its name."""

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
