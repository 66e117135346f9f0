"""The lines of text above, among and below a table's rows, and the unit and currency they state."""

import itertools
import re

import numpy as np

from garchevt.data.cells.column import Mask
from garchevt.data.cells.numbers import is_number
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import scale_of
from garchevt.data.positions.sections import Section
from garchevt.data.positions.wording import currency_in_title, states_currency, unknown_words

_STATED_UNIT = re.compile(
    r"\bin (\S+ )?(thousands|lakhs?|lacs?|millions|crores?|billions|'?000s?)\b"
    r"|\(\S{0,4} ?'?000s?\)",
    re.IGNORECASE,
)
_MOST_CELLS = 2  # of a title, as in "Currency:" and "JPY"
_FIGURE = re.compile(r"[1-9][\d,.' ]*\d ?[^\W\d]*")  # as in "10 million", which is no unit


def _line(row: list[str]) -> str:
    """Give the text of a row that has no numbers."""
    cells = [*filter(None, row)]
    return "" if any(is_number(x) and re.search("[1-9]", x) for x in cells) else " ".join(cells)


def _title(row: list[str]) -> str:
    return _line(row) if len(row) - row.count("") <= _MOST_CELLS else ""


def caption_lines(section: Section) -> list[str]:
    """Give the lines of text above a table."""
    return [*filter(None, [section.title, *map(_line, section.caption)])]


def titles_by_row(table: Columns, is_holding: Mask) -> dict[int, str]:
    """Give the lines of text among and below the holdings."""
    lines = {row: _title(table.section.rows[row]) for row in np.flatnonzero(~is_holding).tolist()}
    return {row: line for row, line in lines.items() if line}


def unit_in(line: str) -> float:
    """Give any unit of money that a line mentions, or else 1."""
    return scale_of(_FIGURE.sub("", re.sub(r"\b1[,.' ]?000\b", "000", line)))


def stated_unit(section: Section) -> float:
    """Give the unit that is stated above a table, or in a line of it that says nothing else."""
    above = caption_lines(section)
    for match in filter(None, map(_STATED_UNIT.search, above)):
        return scale_of(match[0])
    lines = [*above, *filter(None, map(_title, section.rows))]
    # One word, such as M or K, may be a ticker.
    units = {unit_in(x) for x in lines if len(x) > 2 and unit_in(x) != 1 and not unknown_words(x)}
    return units.pop() if len(units) == 1 else 1.0


def currency_titles(table: Columns, is_sized: Mask) -> Mask:
    """Tell the rows that head a currency's holdings. One amid them may be cash with no amount."""
    is_title = np.zeros(len(table), bool)
    if not table.is_own_format:
        for row, line in titles_by_row(table, is_sized).items():
            is_title[row] = is_sized[row + 1 : row + 2].any() and states_currency(line)
    is_first = is_title[: is_sized.argmax()].any()
    return is_title & (is_first or is_title.sum() > 1)


def caption_currency(section: Section) -> str:
    """Give the currency that is stated nearest above a table."""
    stated = filter(states_currency, reversed(caption_lines(section)))
    return next(map(currency_in_title, stated), "")


def titled_currencies(table: Columns, is_holding: Mask) -> list[str]:
    """Give each row the currency of the last title to state one; or else that of a footer."""
    titles = titles_by_row(table, is_holding).items()
    stated = {row: currency_in_title(line) for row, line in titles if states_currency(line)}
    first = caption_currency(table.section)
    if not first and len(stated) == 1 and not is_holding[min(stated) :].any():
        line = _title(table.section.rows[min(stated)])
        first = stated[min(stated)] if " " in line else ""  # a bare code may be cash
    codes = itertools.accumulate(
        range(len(table)), lambda code, row: stated.get(row, code), initial=first
    )
    return [*codes][1:]
