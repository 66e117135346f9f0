"""Which separator a text file uses."""

import contextlib
import csv
import re
from collections.abc import Iterable, Iterator

from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import DIGIT, has_digit, is_number

SAMPLE_LINES = 200
ALIGNED = "  "  # columns lined up by blanks, whose cells may hold single spaces
_SEPARATORS = ("\t", ";", "|", ",", ALIGNED, " ")
_DECLARED = re.compile(r'"?sep=(.)"?\W*$', re.IGNORECASE)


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
