"""Text split into cells. A sample gives the separator and width, and Arrow parses the body."""

import contextlib
import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from garchevt.data.cells.column import TEXT, Cells, matches
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import DIGIT, has_digit, is_number
from garchevt.data.grid.encoding import detect_encoding
from garchevt.data.grid.grid import Grid, gather, stack
from garchevt.data.grid.limits import check_shape
from garchevt.data.grid.memory import free_bytes, require_memory
from garchevt.errors import DataError

SAMPLE_LINES = 200
ALIGNED = "  "  # columns lined up by blanks, whose cells may hold single spaces
_SEPARATORS = ("\t", ";", "|", ",", ALIGNED, " ")
_DECLARED = re.compile(r'"?sep=(.)"?\W*$', re.IGNORECASE)
_BLOCK = 2**26  # bytes; longer than any line allowed
_SHARED_BLOCK = 2**21  # for each thread, and each thousand columns
_SMALL = 2**17
_BLANK_ROW = re.compile(r"[\s,;]*")
_MARKUP = re.compile(
    r"\s*(<[!?]|<html|<table|%PDF|[\[{]\s*([\[{]|\"[^\"]*\"\s*:|$))", re.IGNORECASE
)


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Split lines into cells, in Python."""
    if separator == ALIGNED:
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)


def _records(head: list[str]) -> list[str]:
    """Give the rows. One runs over several lines while a quotation mark is open."""
    if '"' not in "".join(head):
        return [line.rstrip("\r\n") for line in head]
    records: list[str] = []
    is_open = False
    for line in head:
        if is_open:
            records[-1] += " " + line.rstrip("\r\n")
        else:
            records.append(line.rstrip("\r\n"))
        odd = line.count('"') % 2 == 1
        is_open = (not odd) if is_open else odd and bool(re.search(r'(^|[\t;|, ])"', line))
    return head if is_open and len(records) < len(head) / 10 else records  # a stray mark


def sample_records(head: list[str]) -> list[str]:
    """Give some rows of the body."""
    filled = [*filter(DIGIT.search, _records(head))]
    return filled[len(filled) // 3 :][:12]


def _is_one_column(head: list[str], sample: list[str]) -> bool:
    """Tell lone numbers such as 12,5 from pairs such as a row number and a price."""
    if not all(is_number(line.strip()) for line in sample):
        return False
    leading = [re.split(r"[,\s]", line.strip())[0] for line in sample]
    counts = all(map(str.isdecimal, leading)) and len(set(leading)) == len(sample) > 2
    counts = counts and leading in (sorted(leading, key=int), sorted(leading, key=int)[::-1])
    headed = any("," in line and not has_digit(line) for line in head[:1])
    return not headed and not (counts and all(re.search(r"[,\s]", x.strip()) for x in sample))


def find_separator(head: list[str], sample: list[str]) -> str:
    """Choose the separator that divides most of the first lines, and leaves most cells readable."""
    if head and (declared := _DECLARED.match(head[0])):
        return declared[1]
    if not sample or _is_one_column(head, sample):
        return ""
    tables = {}
    for mark in (mark for mark in _SEPARATORS if mark in "".join(sample)):
        with contextlib.suppress(csv.Error):
            rows = [row for line in sample for row in split_lines([line], mark)]
            if sum(len(row) > 1 for row in rows) >= len(rows) / 2:
                tables[mark] = rows

    def readable(mark: str) -> float:
        cells = [cell for row in tables[mark] for cell in row[:20] if has_digit(cell)]
        whole = [x for x in cells if not re.search(r"[\t;|]|^\D+,\d|\d,[^\d ]", x)]
        return sum(is_number(cell) or is_date(cell) for cell in whole) / max(len(cells), 1)

    return max(tables, key=readable) if len(tables) > 1 else next(iter(tables), "")


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8")


def _arrow_table(data: bytes, separator: str, width: int, on_odd_row: Any) -> Any:
    names = [*map(str, range(width))]
    block = min(len(data) + 1, _BLOCK if on_odd_row else _SHARED_BLOCK * (1 + width // 1000))
    return pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(use_threads=not on_odd_row, block_size=block, column_names=names),
        pyarrow.csv.ParseOptions(
            delimiter=separator or "\x1f",
            newlines_in_values=b'"' in data,
            ignore_empty_lines=False,
            invalid_row_handler=on_odd_row,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
    )


def _plain_columns(data: bytes, separator: str, width: int) -> list[Cells] | None:
    """Split a small rectangle without quotes, in less time than Arrow's reader takes to start."""
    if len(data) > _SMALL or len(separator) != 1 or b'"' in data:
        return None
    text = data.replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
    letters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
    line_ends = np.flatnonzero(letters[ends] == ord("\n"))
    if b"\r" in text or not np.array_equal(line_ends, np.arange(width - 1, len(ends), width)):
        return None
    offsets = pa.py_buffer(np.append(0, ends - np.arange(len(ends))))
    content = pa.py_buffer(text.translate(None, f"{separator}\n".encode()))
    cells = pa.Array.from_buffers(TEXT, len(ends), [None, offsets, content])
    return [cells.take(line_ends - back) for back in reversed(range(width))]


def _parse(data: bytes, separator: str, width: int) -> Grid:
    """Parse the rows of the usual width in compiled code, and the few others in Python."""
    if plain := _plain_columns(data, separator, width):
        check_shape(len(plain[0]), width)
        return Grid(plain, np.full(len(plain[0]), width, np.int32), separator)
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    if len(data) > _BLOCK or width > 1000:
        check_shape(rows := data.count(b"\n"), width)
        require_memory(2 * (len(data) + 7 * rows * width))  # in blocks, and then joined
    table = None
    # On all cores, Arrow cannot tell which row is odd, and aborts if memory runs out.
    shared = len(data) > _SHARED_BLOCK and b'"' not in data
    if shared and free_bytes() > 2**32 + 10 * len(data):
        with contextlib.suppress(pa.ArrowInvalid):
            table = _arrow_table(data, separator, width, None)
    if table is None:
        table = _arrow_table(data, separator, width, set_aside)
    check_shape(len(table), width)
    columns = [x.chunk(0) if x.num_chunks == 1 else x.combine_chunks() for x in table.columns]
    usual = Grid(columns, np.full(len(table), width, np.int32), separator)
    if not odd:
        return usual
    others = gather((next(split_lines([text], separator)) for text in odd.values()), separator)
    both = stack([usual, others], separator)
    order = np.argsort(np.append(np.delete(np.arange(len(both)), [*odd]), [*odd]), kind="stable")
    return Grid([cells.take(order) for cells in both.columns], both.widths[order], separator)


def _is_record(line: str, separator: str, width: int) -> bool:
    cells = line.split(separator) if separator else [line]
    figures = sum(is_number(cell) or is_date(cell) for cell in cells)
    return len(cells) >= width and figures >= min(2, width)


def _check_quotes(grid: Grid, width: int) -> None:
    """Refuse a stray quotation mark, which swallows whole rows into one cell."""
    for cells in grid.columns:
        for row in np.flatnonzero(matches(cells, "[\r\n]")).tolist():
            later = cells[row].as_py().splitlines()[1:20]
            if any(_is_record(line, grid.separator, width) for line in later):
                raise DataError(
                    f"Row {row + 1} opens a quotation mark and never closes it. Remove it."
                )


def _split(data: bytes) -> Grid:
    """Split UTF-8 text into cells."""
    filled = itertools.dropwhile(_BLANK_ROW.fullmatch, _lines(data))
    head = list(itertools.islice(filled, SAMPLE_LINES))
    if head and _MARKUP.match(head[0]):
        raise DataError(
            "It is a web page, PDF, XML or JSON, not a table. If it is a failed download, fetch "
            "it again; otherwise save its table as CSV or Excel."
        )
    try:
        separator = find_separator(head, records := sample_records(head))
        sample = [len(next(split_lines([x], separator))) for x in records]
        width, quoted = statistics.mode(sample or [1]), b'"' in data
        # Arrow takes one character, and sees a quotation mark only at the very start of a cell.
        padded_quotes = quoted and f'{separator} "'.encode() in data
        if not sample or padded_quotes or separator.startswith(" ") or not separator.isascii():
            grid = gather(split_lines(_lines(data), separator), separator[:1])
        else:
            grid = _parse(data, separator, width)
    except (csv.Error, pa.ArrowInvalid) as error:
        raise DataError(
            f"It cannot be split into cells ({error}). Look for a quotation mark that is never "
            "closed, or save it again as CSV."
        ) from None
    if quoted:
        _check_quotes(grid, width)
    return replace(grid, ends_mid_line=not data.endswith((b"\n", b"\r")))


def split_again(grid: Grid) -> Grid:
    """Split whole lines that a spreadsheet took for single cells."""
    head = grid.columns[0][:SAMPLE_LINES].to_pylist() if len(grid.columns) == 1 else []
    if not find_separator(head, sample_records(head)):
        return grid
    return _split("".join(f"{line}\n" for line in grid.columns[0].to_pylist()).encode())


def read_text(data: bytes, encoding: str | None) -> Grid:
    """Decode and split a text file."""
    chosen = encoding or detect_encoding(data)
    if chosen != "utf-8" or not data.isascii():
        try:
            # A byte that cannot be decoded is no digit, so it can spoil a name but never a number.
            text = data.decode(chosen, errors="replace")
        except UnicodeError as error:
            cure = "Correct --encoding, or leave it out" if encoding else "Set --encoding"
            raise DataError(f"It is not in {chosen} ({error}). {cure}.") from None
        data = text.replace("\ufeff", "").encode(errors="replace")
    return split_again(_split(data))
