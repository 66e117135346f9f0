"""A sheet of an Excel or OpenDocument workbook."""

import io
import itertools
import re
import zipfile
import zlib
from typing import Any

from garchevt.data.cells.numbers import exact_text
from garchevt.data.grid.delimited import split_again
from garchevt.data.grid.grid import Grid, gather
from garchevt.data.grid.limits import check_shape
from garchevt.data.grid.unpack import ZIP, pick_part
from garchevt.errors import DataError

_FEWEST_NUMBERS = 10  # a sheet with fewer is a cover or notes


def _check_extent(data: bytes) -> None:
    """Refuse a sheet with a far-off cell, since the whole rectangle up to it would be filled in."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        rows = columns = 1
        with archive.open(name) as part:
            while name.endswith(".xml") and (block := part.read(2**22)):
                rows = max([rows, *map(int, re.findall(rb' r="(\d{1,9})"', block))])
                for letters in set(re.findall(rb' r="([A-Z]{2,3})\d', block)):
                    places = enumerate(reversed(letters))
                    columns = max(columns, sum((c - 64) * 26**place for place, c in places))
                check_shape(rows, columns)


def _text(value: Any) -> str:
    return exact_text(value) if isinstance(value, float) else str(value)


def _holds_data(sheet: Any) -> bool:
    rows = sheet.to_python(nrows=200)
    filled = (row for row in rows if any(re.search(r"\d", str(cell)) for cell in row))
    return len(list(itertools.islice(filled, _FEWEST_NUMBERS))) == _FEWEST_NUMBERS


def read_workbook(data: bytes, wanted: str | int | None) -> Grid:
    """Read the sheet named, or else the only visible one with data."""
    import python_calamine as calamine  # noqa: PLC0415  (only workbooks pay for the import)

    try:
        if data.startswith(ZIP):
            _check_extent(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if wanted is None and len(names) > 1:
            names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
            loaded = {name: book.get_sheet_by_name(name) for name in names}
            names = [name for name in names if _holds_data(loaded[name])] or [
                name for name in names if loaded[name].start is not None
            ]
        sheet = book.get_sheet_by_name(pick_part(names, wanted, "sheet"))
        rows = sheet.iter_rows() if sheet.start is not None else ()
        return split_again(gather(([*map(_text, row)] for row in rows), ""))
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise DataError(
            f"It cannot be opened as a workbook ({error}). Save it again, without a password, as "
            ".xlsx or CSV."
        ) from None
