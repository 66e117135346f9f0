"""The tables in a file of positions, among its titles and notices."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field, replace

from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import has_digit, is_number
from garchevt.data.grid.unpack import pick_part
from garchevt.data.plan.naming import distinct
from garchevt.data.positions.headings import Meaning, meaning_of

_WORD = re.compile(r"[^\W\d_]{2}")
_SIZES = {Meaning.QUANTITY, Meaning.SIZE, Meaning.VALUE, Meaning.NOTIONAL, Meaning.PRICE}
_LONGEST_HEADING = 60
_MEANINGS_OF_HEADINGS = 3  # more than a holding's name and type have by chance
_MARKED_AMOUNT = re.compile(r"\D{0,8}(\d[\d.,' ]+\d)\D{0,20}")


@dataclass(eq=False)
class Section:
    """Headings, and the rows under them.

    `caption` is the rows of text just above, and `labels` any headings that a layout has replaced.
    """

    headings: list[str]
    rows: list[list[str]] = field(default_factory=list)
    title: str = ""
    caption: list[list[str]] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    is_one_of_several: bool = False  # that are added up
    starts: tuple[int, ...] = ()  # the first row of each table that was joined to another

    @property
    def label(self) -> str:
        """What a message calls it."""
        return repr(self.title or ", ".join([*filter(None, self.headings)][:3]))


def has_figure(row: list[str]) -> bool:
    """Tell whether a row has a number or a date."""
    cells = [*filter(has_digit, reversed(row))]  # numbers come last, and are told sooner
    return any(map(is_number, cells)) or any(map(is_date, cells))


def is_marked_amount(cell: str) -> bool:
    """Tell a sum with a mark that is not understood, such as 1,825.40 DR, from a word or a year."""
    match = _MARKED_AMOUNT.fullmatch(cell)
    return bool(match and not re.fullmatch(r"(19|20)\d\d|0+", match[1]) and not is_date(cell))


def _worded(row: list[str]) -> list[str]:
    return [cell for cell in row if _WORD.search(cell) and len(cell) < _LONGEST_HEADING]


def _meanings(row: list[str]) -> set[Meaning]:
    return {*map(meaning_of, _worded(row))} - {Meaning.UNKNOWN}


def _without_dated_headings(row: list[str]) -> list[str]:
    """Leave out cells such as Market Value 31/03/2023, where they stand among other headings."""
    if any(map(is_number, reversed(row))) or len(_meanings(row)) < 2:
        return row
    return [cell for cell in row if meaning_of(cell) not in _SIZES]


def _begins_table(row: list[str], section: Section | None, last_figures: list[str]) -> bool:
    """Tell headings from a title, and from a holding whose numbers are missing."""
    if row[0].endswith(":") or (has_figure(row) and has_figure(_without_dated_headings(row))):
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
    if any(map(is_marked_amount, under_numbers)) and len(_meanings(row)) < _MEANINGS_OF_HEADINGS:
        return False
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


def _caption(rows: list[list[str]]) -> list[list[str]]:
    """Give the last rows of a table, for as long as they may be the next one's titles."""
    titles = itertools.takewhile(
        lambda row: sum(map(bool, row)) <= 3 and not any(map(is_number, row)), reversed(rows)
    )
    return [*titles][::-1]


def _plain_sections(rows: list[list[str]]) -> tuple[list[Section], list[list[str]]]:
    sections: list[Section] = []
    preamble: list[list[str]] = []
    last_figures: list[str] = []
    for row in rows:
        if _begins_table(row, sections[-1] if sections else None, last_figures):
            above = sections[-1].rows if sections else preamble
            sections.append(Section(row, caption=_caption(above) if sections else [*preamble]))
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
    """Give the tables, and the rows that are in none."""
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
    tables = []
    for section in sections:
        if any(map(has_figure, section.rows)):
            tables.append(section)
        else:
            outside += [section.headings, *section.rows]
    return tables, outside


def joined(parts: list[Section]) -> Section:
    """Put tables that have the same headings under one another."""
    if len(parts) == 1:
        return parts[0]
    rows = [row for part in parts for row in part.rows]
    starts = tuple(itertools.accumulate(len(part.rows) for part in parts[:-1]))
    return replace(parts[0], rows=rows, is_one_of_several=True, starts=starts)


def section_names(sections: list[Section]) -> list[str]:
    """Name each by its title, or by the longest line above it that no other has."""
    lines = [[" ".join(filter(None, row)) for row in section.caption] for section in sections]
    counts = Counter(itertools.chain(*map(set, lines)))
    names = []
    for section, its_lines in zip(sections, lines, strict=True):
        own = max((line for line in its_lines if counts[line] == 1), key=len, default="")
        names.append(section.title or own[:_LONGEST_HEADING] or section.label.strip("'"))
    return distinct(names)


def chosen_section(sections: list[Section], wanted: str | int) -> Section:
    """Find one by its name or its number, or by some words that only it has above it."""
    names = section_names(sections)
    if not str(wanted).isdecimal() and str(wanted) not in names:
        texts = [" ".join([x.title, *itertools.chain(*x.caption)]).casefold() for x in sections]
        found = [
            x for x, text in zip(sections, texts, strict=True) if str(wanted).casefold() in text
        ]
        if len(found) == 1:
            return found[0]
    return sections[names.index(pick_part(names, wanted, "table", "--section"))]
