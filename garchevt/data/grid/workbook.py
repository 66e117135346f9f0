"""A sheet of an Excel or OpenDocument workbook, as the text that its cells show."""

import contextlib
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from garchevt.data.cells.column import exact_text
from garchevt.data.grid.delimited import split_again
from garchevt.data.grid.grid import Grid, gather
from garchevt.data.grid.memory import require_memory
from garchevt.data.grid.percent_cells import percent_cells, sheet_part, shows_percent
from garchevt.data.grid.sheet_extent import Extent, ods_extents, xlsb_extent, xlsx_extent
from garchevt.data.grid.unpack import ZIP, pick_part
from garchevt.data.grid.zip_member import UNBOUNDED_METHODS
from garchevt.errors import DataError, GarchEvtError

_FEWEST_NUMBERS = 10  # a sheet with fewer is a cover or notes


class _Book(NamedTuple):
    visible: dict[str, bool]
    rows: Callable[[str], Iterable[list[str]]]


def _read_part(archive: zipfile.ZipFile, name: str) -> bytes:
    require_memory(2 * archive.getinfo(name).file_size)
    return archive.read(name)


def _check_before_opening(archive: zipfile.ZipFile) -> None:
    """Refuse what calamine could not load, since it aborts the process when memory runs out."""
    for member in archive.infolist():
        name = member.filename
        if member.compress_type in UNBOUNDED_METHODS:
            raise zipfile.BadZipFile("it is packed with bzip2 or LZMA")
        if name.endswith((".xml", ".bin")):
            with archive.open(member) as part:
                while part.read(2**20):  # a part that is longer than it claims fails its CRC
                    pass
        if "sharedstrings" in name.lower():
            require_memory(4 * member.file_size)
        elif name == "content.xml":
            extents = ods_extents(_read_part(archive, name))
            for sheet, extent in extents.items():
                extent.check(sheet)
            require_memory(sum(extent.memory for extent in extents.values()))  # all are loaded
        elif binary_sheet := re.fullmatch(r"xl/worksheets/([^/]+)\.bin", name):
            xlsb_extent(_read_part(archive, name)).check(binary_sheet[1])


def _check_xlsx_sheet(archive: zipfile.ZipFile, sheet: str) -> None:
    """Check only the sheet that is to be loaded, or every sheet if it cannot be told which."""
    parts = [name for name in archive.namelist() if re.search(r"(?i)sheet[^/]*\.xml$", name)]
    with contextlib.suppress(KeyError, ValueError, SyntaxError):
        parts = [archive.getinfo(sheet_part(archive, sheet)).filename]
    for name in parts:
        xlsx_extent(_read_part(archive, name)).check(sheet)


def _text(value: Any, percent: bool) -> str:
    if percent and type(value) in (int, float):
        digits, _, power = repr(float(value)).partition("e")
        return f"{digits}e{int(power or 0) + 2}%"  # moving the point rounds nothing
    return exact_text(value) if isinstance(value, float) else str(value)


def _with_calamine(data: bytes) -> _Book:
    import python_calamine as calamine  # noqa: PLC0415  (only workbooks pay for the import)

    if archive := zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP) else None:
        _check_before_opening(archive)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Iterator[list[str]]:
        if archive:
            _check_xlsx_sheet(archive, name)
        if (sheet := book.get_sheet_by_name(name)).start is None:
            return
        percent, left = percent_cells(archive, name) if archive else set(), sheet.start[1]
        for at, row in enumerate(sheet.iter_rows()):
            yield [_text(value, (at, x) in percent) for x, value in enumerate(row, left)]

    sheets = (x for x in book.sheets_metadata if x.typ == calamine.SheetTypeEnum.WorkSheet)
    return _Book({x.name: x.visible == calamine.SheetVisibleEnum.Visible for x in sheets}, rows)


def _with_xlrd(data: bytes) -> _Book:
    """Open an .xls file. xlrd gives number formats, and forgives what vendors' writers do."""
    import xlrd  # noqa: PLC0415

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = (book.format_map.get(style.format_key) for style in book.xf_list)
    percent = [bool(found and shows_percent(found.format_str or "")) for found in formats]

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return str(moment.time() if cell.value < 1 else moment).removesuffix(" 00:00:00")
        if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN):  # whose values are codes
            return ""
        return _text(cell.value, percent[cell.xf_index])

    def rows(name: str) -> Iterator[list[str]]:
        sheet, extent = book.sheet_by_name(name), Extent()
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    extent.add(row + 1, column + 1)
        extent.check(name)
        for row in range(extent.rows):
            texts = [*map(text, sheet.row_slice(row, 0, min(sheet.row_len(row), extent.columns)))]
            yield texts + [""] * (extent.columns - len(texts))

    return _Book({sheet.name: not sheet.visibility for sheet in book.sheets()}, rows)


def _open(data: bytes) -> _Book:
    if not data.startswith(ZIP):
        try:
            return _with_xlrd(data)
        except MemoryError:  # calamine would abort
            raise
        except Exception:  # calamine may still open it, or will say why not
            pass
    return _with_calamine(data)


def _sheets_with_data(book: _Book) -> list[str]:
    visible = [name for name in book.visible if book.visible[name]]
    tops = {x: list(itertools.islice(filter(any, book.rows(x)), 200)) for x in visible}
    counts = {x: sum(bool(re.search(r"\d", "".join(row))) for row in tops[x]) for x in tops}
    return [x for x in tops if counts[x] >= _FEWEST_NUMBERS] or [x for x in tops if tops[x]]


def read_workbook(data: bytes, wanted: str | int | None) -> Grid:
    """Read the sheet named, or else the only visible one with data."""
    try:
        book = _open(data)
        several = wanted is None and len(book.visible) > 1
        names = _sheets_with_data(book) if several else list(book.visible)
        return split_again(gather(book.rows(pick_part(names, wanted, "sheet")), ""))
    except (GarchEvtError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail in any of four libraries
        raise DataError(
            f"It cannot be opened as a workbook ({error}). Save it again, without a password, as "
            ".xlsx or CSV."
        ) from None
