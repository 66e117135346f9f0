"""Small workbooks and archives that would swell in memory."""

import io
import re
import struct
import subprocess
import sys
import tracemalloc
import zipfile

import pandas as pd
import pytest
import xlsxwriter
import xlwt

import garchevt as ge
from garchevt.data.grid.limits import LIMITS

METHODS = [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


def as_zip(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_xlsx(prices, stray=(), coloured=(), stray_in_notes=()):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet, notes = book.add_worksheet("Prices"), book.add_worksheet("Notes")
        sheet.write_column("A1", ["Date", *prices.index.strftime("%F")])
        sheet.write_column("B1", ["Close", *prices])
        for cell in stray:
            sheet.write(cell, 1)
        for cell in coloured:
            sheet.write_blank(cell, None, book.add_format({"bg_color": "yellow"}))
        for cell in stray_in_notes:
            notes.write(cell, 1)
    return file.getvalue()


def rewritten(workbook, pattern, replacement):
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet], count = re.subn(pattern, replacement, members[sheet])
    assert count
    return as_zip(members)


def as_ods(prices, last_cell):
    def row(*texts):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}</table:table-row>"

    rows = row("Date", "Close") + "".join(row(f"{day:%F}", x) for day, x in prices.items())
    rows += (
        f'<table:table-row table:number-rows-repeated="{2**20 - len(prices) - 2}">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="89"/>{last_cell}'
        "</table:table-row>"
    )
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    table = f'<table:table table:name="Prices">{rows}</table:table>'
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:body {spaces}>{table}</office:body>",
    }
    return as_zip(members)


def as_xlsb_sheet(cells):
    records = b"".join(
        struct.pack("<BBI13x", 0, 17, row) + struct.pack("<BBIId", 5, 16, column, 0, 1.5)
        for row, column in cells
    )
    sheet = b"\x91\x01\x00" + records + b"\x92\x01\x00"
    return as_zip({"[Content_Types].xml": "<Types/>", "xl/worksheets/sheet1.bin": sheet})


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_stray_cell_does_not_abort_a_process_that_is_short_of_memory(prices, write):
    far = as_xlsx(prices, stray=["CL1048576"])
    value = '<table:table-cell office:value-type="float" office:value="1"/>'
    named = [
        far,
        rewritten(far, rb'<c r="(\w+)"', rb"<c s='0' r='\1'"),
        rewritten(far, rb'<c r="CL1048576"', b"<c/>" * 89 + b"<c"),
        as_ods(prices, value),
        as_xlsb_sheet([(0, 0), (2**20 - 1, 89)]),
    ]
    books = [*named, as_xlsx(prices, stray=["O1048576"])]
    code = """
import resource, sys, garchevt, python_calamine
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 2**28,) * 2)
for path in sys.argv[1:]:
    try:
        garchevt.read_returns(path)
    except garchevt.DataError as error:
        print(error)
"""
    paths = [write(book, f"book{number}") for number, book in enumerate(books)]
    printed = subprocess.check_output([sys.executable, "-c", code, *paths], text=True)
    *refusals, too_large = printed.splitlines()
    assert ["reaches CL1048576" in line for line in refusals] == [True] * len(named)
    assert "does not fit in memory" in too_large


def test_empty_cells_far_from_the_table_do_not_count(prices, write, assert_read):
    assert_read(ge.read_returns(write(as_xlsx(prices, coloured=["XFD1", "A30000"]))))
    assert_read(ge.read_returns(write(as_ods(prices, '<table:table-cell table:style-name="a"/>'))))


@pytest.mark.parametrize("last", [None, 1])
def test_the_last_cell_of_an_xls_counts_only_if_it_has_a_value(prices, write, assert_read, last):
    sheet = (book := xlwt.Workbook()).add_sheet("Prices")
    for row, (day, price) in enumerate(prices.items()):
        sheet.write(row, 0, f"{day:%F}")
        sheet.write(row, 1, price)
    sheet.write(65535, 255, last, xlwt.easyxf("pattern: pattern solid"))
    book.save(file := io.BytesIO())
    if last is None:
        assert_read(ge.read_returns(write(file.getvalue())))
    else:
        with pytest.raises(ge.DataError, match="reaches IV65536"):
            ge.read_returns(write(file.getvalue()))


def test_a_table_far_from_the_corner_is_read(prices, write, assert_read):
    prices = pd.Series([*prices, *prices[::-1]] * 2, pd.bdate_range("2010-01-04", periods=1200))
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column("XFC1", ["Date", *prices.index.strftime("%F")])
        sheet.write_column("XFD1", ["Close", *prices])
    assert_read(ge.read_returns(write(file.getvalue())), prices)


def test_a_stray_cell_on_another_sheet_stops_nothing(prices, write, assert_read):
    path = write(as_xlsx(prices, stray_in_notes=["A1", "XFD1048576"]))
    assert_read(ge.read_returns(path, sheet="Prices"))
    with pytest.raises(ge.DataError, match="'Notes' reaches XFD1048576"):
        ge.read_returns(path, sheet="Notes")


@pytest.mark.parametrize("method", METHODS)
def test_each_method_of_zip_is_read_and_checked(prices, write, assert_read, method):
    packed = bytearray(as_zip({"a.csv": prices.rename("Close").to_csv()}, method))
    assert_read(ge.read_returns(write(bytes(packed))))
    packed[packed.rindex(b"PK\x01\x02") + 16] ^= 1  # the CRC
    with pytest.raises(ge.DataError, match="Cannot unpack"):
        ge.read_returns(write(bytes(packed)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["a.csv", "[Content_Types].xml"])
def test_a_member_is_not_inflated_past_the_point_of_refusal(write, monkeypatch, name, method):
    path = write(as_zip({name: b"1" * 2**24}, method))
    monkeypatch.setitem(LIMITS, "bytes in a line", 1000)
    tracemalloc.start()
    try:
        with pytest.raises(ge.DataError):
            ge.read_returns(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**24
