"""Which of a workbook's cells are shown as percentages. calamine gives only their values."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

Place = tuple[int, int]  # a row and a column, from 0
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_CELL = re.compile(rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")(?=[^>]*\bs="(\d+)")')


def shows_percent(number_format: str) -> bool:
    """Tell whether a number format multiplies by 100; a quoted or escaped sign does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def column_number(letters: bytes) -> int:
    """Count from A as 1."""
    return int(sum((c - 64) * 26**place for place, c in enumerate(reversed(letters))))


def _attribute(element: ElementTree.Element, name: str) -> str:
    return next((x for key, x in element.items() if key.rpartition("}")[2] == name), "")


def sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    """Name the member of an .xlsx file that holds a sheet."""
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    (link,) = (_attribute(x, "id") for x in book.iterfind(".//{*}sheet") if x.get("name") == sheet)
    (target,) = (x.get("Target", "") for x in links if x.get("Id") == link)
    return posixpath.join("xl", target).lstrip("/")


def _in_excel(archive: zipfile.ZipFile, sheet: str) -> Iterator[Place]:
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {x.get("numFmtId"): x.get("formatCode", "") for x in styles.iterfind(".//{*}numFmt")}
    used = (x.get("numFmtId", "") for x in styles.iterfind("{*}cellXfs/{*}xf"))
    formats = (own.get(key) or _BUILT_IN.get(key, "") for key in used)
    if not (wanted := {at for at, text in enumerate(formats) if shows_percent(text)}):
        return
    for cell in _CELL.finditer(archive.read(sheet_part(archive, sheet))):
        if int(cell[3]) in wanted:
            yield int(cell[2]) - 1, column_number(cell[1]) - 1


def _in_open_document(content: bytes, sheet: str) -> Iterator[Place]:
    if b'"percentage"' not in content:
        return
    tables = ElementTree.fromstring(content).iterfind(".//{*}table")
    row = 0
    for line in next(x for x in tables if _attribute(x, "name") == sheet).iterfind(
        ".//{*}table-row"
    ):
        height, column = int(_attribute(line, "number-rows-repeated") or 1), 0
        for cell in line:
            width = int(_attribute(cell, "number-columns-repeated") or 1)
            if _attribute(cell, "value-type") == "percentage":
                yield from ((row + i, column + j) for i in range(height) for j in range(width))
            column += width
        row += height


def percent_cells(archive: zipfile.ZipFile, sheet: str) -> set[Place]:
    """Find them in an .xlsx or .ods file."""
    if "xl/styles.xml" in archive.namelist():
        return set(_in_excel(archive, sheet))
    if "content.xml" in archive.namelist():
        return set(_in_open_document(archive.read("content.xml"), sheet))
    return set()
