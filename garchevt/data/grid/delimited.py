"""Text split into cells, at whichever separator it uses."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import has_digit, is_number
from garchevt.data.grid.encoding import detect_encoding
from garchevt.data.grid.grid import Grid, gather
from garchevt.errors import DataError

_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_SAMPLE_LINES = 200
_DECLARED = re.compile(r'"?sep=(.)"?\W*$', re.IGNORECASE)
_MARKUP = re.compile(
    r"\s*(<[!?]|<html|<table|%PDF|[\[{]\s*([\[{]|\"[^\"]*\"\s*:|$))", re.IGNORECASE
)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == "  ":  # aligned columns, whose cells may hold single spaces
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)


def _is_one_column(head: list[str], sample: list[str]) -> bool:
    """Tell lone numbers such as 12,5 from pairs such as a row number and a price."""
    if not all(is_number(line.strip()) for line in sample):
        return False
    leading = [re.split(r"[,\s]", line.strip())[0] for line in sample]
    counts = all(map(str.isdecimal, leading)) and len(set(leading)) == len(sample) > 2
    counts = counts and leading in (sorted(leading, key=int), sorted(leading, key=int)[::-1])
    headed = any("," in line and not has_digit(line) for line in head[:1])
    return not headed and not (counts and all(re.search(r"[,\s]", x.strip()) for x in sample))


def _separator(head: list[str]) -> str:
    """Choose the separator that divides most lines, and leaves most cells readable."""
    if head and (declared := _DECLARED.match(head[0])):
        return declared[1]
    filled = [line for line in head if has_digit(line)]
    sample = filled[len(filled) // 3 :][:12]
    if not sample or _is_one_column(head, sample):
        return ""
    tables = {
        mark: [row for line in sample for row in _split([line], mark)]
        for mark in _SEPARATORS
        if mark in "".join(sample)
    }
    tables = {m: rows for m, rows in tables.items() if np.mean([len(r) > 1 for r in rows]) >= 0.5}

    def readable(mark: str) -> float:
        cells = [cell for row in tables[mark] for cell in row[:20] if has_digit(cell)]
        return sum(is_number(cell) or is_date(cell) for cell in cells) / max(len(cells), 1)

    return max(tables, key=readable) if len(tables) > 1 else next(iter(tables), "")


def _check_quotes(grid: Grid) -> None:
    """Refuse a stray quotation mark, which swallows the rows after it into one cell."""
    swallowed = re.compile(r"[\r\n][^\r\n]{0,40}?\d[\d./-]{5}[^\r\n]*" + re.escape(grid.separator))
    for row, column in np.argwhere(np.strings.find(grid.cells, "\n") >= 0):
        if swallowed.search(grid.cells[row, column]) or not grid.separator:
            raise DataError(f"Row {row + 1} opens a quotation mark and never closes it. Remove it.")


def split_lines(lines: Iterable[str]) -> Grid:
    """Split lines of text into cells."""
    lines = iter(lines)
    head = [line.lstrip("\ufeff") for line in itertools.islice(lines, _SAMPLE_LINES)]
    if head and _MARKUP.match(head[0]):
        raise DataError(
            "It is a web page, PDF, XML or JSON, not a table. If it is a failed download, fetch "
            "it again; otherwise save its table as CSV or Excel."
        )
    try:
        separator = _separator(head)
        rows = _split(itertools.chain(head, lines), separator)
        grid = gather(rows, separator[:1])
    except csv.Error as error:
        raise DataError(
            f"It cannot be split into cells ({error}). Look for a quotation mark that is never "
            "closed, or save it again as CSV."
        ) from None
    if getattr(rows, "line_num", 0) > len(grid.cells):
        _check_quotes(grid)
    return grid


def split_again(grid: Grid) -> Grid:
    """Split whole lines that a spreadsheet took for single cells."""
    if grid.cells.shape[1] != 1:
        return grid
    lines = grid.cells[:, 0]
    return split_lines(lines.tolist()) if _separator(lines[:_SAMPLE_LINES].tolist()) else grid


def read_text(data: bytes, encoding: str | None) -> Grid:
    """Decode and split a text file."""
    # A byte that cannot be decoded is no digit, so it can spoil a name but never a number.
    text = io.TextIOWrapper(io.BytesIO(data), encoding or detect_encoding(data), errors="replace")
    try:
        return split_again(split_lines(text))
    except UnicodeError as error:
        raise DataError(f"It is not in {text.encoding} ({error}). Set --encoding.") from None
