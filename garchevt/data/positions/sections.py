"""The tables in a file of positions, among its titles and notices."""

import re
from dataclasses import dataclass, field

from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import has_digit, is_number
from garchevt.data.positions.headings import Meaning, meaning_of

_WORD = re.compile(r"[^\W\d_]{2}")
_SIZES = {Meaning.QUANTITY, Meaning.SIZE, Meaning.VALUE, Meaning.NOTIONAL, Meaning.PRICE}
_LONGEST_HEADING = 60


@dataclass
class Section:
    """Headings, and the rows under each place where they stand."""

    headings: list[str]
    rows: list[list[str]] = field(default_factory=list)
    title: str = ""

    @property
    def label(self) -> str:
        """What a message calls it."""
        return repr(self.title or ", ".join([*filter(None, self.headings)][:3]))


def has_figure(row: list[str]) -> bool:
    """Tell whether a row has a number or a date."""
    cells = [*filter(has_digit, reversed(row))]  # numbers come last, and are told sooner
    return any(map(is_number, cells)) or any(map(is_date, cells))


def _worded(row: list[str]) -> list[str]:
    return [cell for cell in row if _WORD.search(cell) and len(cell) < _LONGEST_HEADING]


def _meanings(row: list[str]) -> set[Meaning]:
    return {*map(meaning_of, _worded(row))} - {Meaning.UNKNOWN}


def _begins_table(row: list[str], section: Section | None, last_figures: list[str]) -> bool:
    """Tell headings from a title, and from a holding whose numbers are missing."""
    if has_figure(row) or row[0].endswith(":"):
        return False
    if section is None:
        return sum(map(bool, row)) > 1 or (not row[0] and bool(_meanings(row) & _SIZES))
    if len(_worded(row)) < 2:
        return False
    if not last_figures:
        headings = section.headings
        is_as_telling = len(_meanings(row)) >= len(_meanings(headings))
        return is_as_telling and len(_worded(row)) >= len(_worded(headings))
    under_numbers = [
        cell for cell, above in zip(row, last_figures, strict=True) if is_number(above)
    ]
    if len({*_worded(under_numbers)}) > 1 or len(_worded(row)) > sum(map(bool, section.headings)):
        return True
    return len(_meanings(row)) > 1 and bool(_meanings(row) & _SIZES)


def _labelled_sections(rows: list[list[str]]) -> list[Section]:
    """Split a statement whose every row begins with its section, and Header, Data or Total."""
    sections: list[Section] = []
    for title, row_type, *cells in rows:
        if row_type == "Header":
            sections.append(Section(["", *cells], title=title))
        elif sections:
            sections[-1].rows.append(["" if row_type == "Data" else row_type, *cells])
    return sections


def _plain_sections(rows: list[list[str]]) -> tuple[list[Section], list[list[str]]]:
    sections: list[Section] = []
    preamble: list[list[str]] = []
    last_figures: list[str] = []
    for row in rows:
        if _begins_table(row, sections[-1] if sections else None, last_figures):
            sections.append(Section(row))
            last_figures = []
        elif sections:
            sections[-1].rows.append(row)
            if sum(map(bool, row)) > 1 and has_figure(row):
                last_figures = row
        else:
            preamble.append(row)
    return sections, preamble


def _is_bare_pairs(rows: list[list[str]]) -> bool:
    """Tell names and amounts that have no headings."""
    if len(rows[0]) != 2 or not is_number(next((row[1] for row in rows if row[1]), "")):
        return False
    return not any(meaning_of(row[1]) in _SIZES for row in rows if not has_digit(row[1]))


def find_sections(rows: list[list[str]]) -> tuple[list[Section], list[list[str]]]:
    """Give the tables, those with the same headings as one, and the rows that are in none."""
    if not rows or len(rows[0]) < 2:
        return [], rows
    if _is_bare_pairs(rows):
        first = next(place for place, row in enumerate(rows) if row[1])
        titles = [row for row in rows[:first] if " " in row[0]]
        return [Section(["series", "amount"], [row for row in rows if row not in titles])], titles
    outside: list[list[str]] = []
    if {"Header", "Data"} <= {row[1] for row in rows}:
        sections = _labelled_sections(rows)
    else:
        sections, outside = _plain_sections(rows)
    merged: dict[tuple[str, ...], Section] = {}
    for section in sections:
        if not any(map(has_figure, section.rows)):
            outside += [section.headings, *section.rows]
        elif (key := (section.title, *section.headings)) in merged:
            merged[key].rows += section.rows
        else:
            merged[key] = section
    return [*merged.values()], outside
