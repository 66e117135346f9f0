"""What a table says that the reader has not understood, and that could change what is held.

Each such thing is a doubt, unless something else in the file or the user's layout settles it.
"""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import is_number
from garchevt.data.cells.vocabulary import words
from garchevt.data.holdings import CASH, FUTURE
from garchevt.data.positions.activity import Activity, side_column
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import QUANTITY_WORDS, Meaning, any_of, says, scale_of
from garchevt.data.positions.layout import ALL_SECTIONS, Layout
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes
from garchevt.data.positions.symbols import currency_in_text, is_currency
from garchevt.data.positions.titles import caption_lines, stated_unit, titles_by_row, unit_in
from garchevt.data.positions.wording import (
    currency_in_title,
    is_of_accounts,
    names_an_account,
    says_short,
    unknown_words,
)
from garchevt.words import some_of

_NOT_HELD_NOW = any_of(
    r"prev\w* prior yesterday beginning start\w* change chg \w*diff\w* outstanding target per price"
)
_ALL_THAT_IS_HELD = any_of(r"^(quantity|qty|shares|units)$ total net current")
_HOLDING_PERIOD = any_of(r"term period gains? loss")
_OWED = frozenset({"short", "liability", "liabilities"})
_A_FUND = any_of("funds? etfs? long")
_LONGEST_FLAG = 2  # characters, as in Y or CR


def _is_a_name(text: str) -> bool:
    """Tell a name such as Long/Short Equity, in which short is no side."""
    return says(_A_FUND, text)


@dataclass(frozen=True)
class Unread:
    """A table that has been read. `is_summed` if a total or the weights vouch for its rows' sum."""

    table: Columns
    sizes: Sizes
    names: Names
    is_holding: Mask
    layout: Layout
    is_summed: bool

    def check(self, signs: Floats, kinds: list[str], days: list[int], activity: Activity) -> None:
        """Add the doubts to the table's findings."""
        is_cash, is_future = (np.array(kinds) == kind for kind in (CASH, FUTURE))
        is_long = self.is_holding & ~is_cash & (signs > 0)
        shows_signs = (self.is_holding & ~is_cash & (signs < 0)).any()
        shows_signs |= side_column(self.table) is not None
        doubts = [
            self._unit(),
            self._currency(),
            self._quantity(),
            self._side(is_long, bool(shows_signs)),
            self._short_title(signs),
            "" if shows_signs else self._short_future(is_long & is_future),
        ]
        if not self.is_summed and self.layout.section != ALL_SECTIONS:
            is_lots = activity is not Activity.HOLDINGS
            doubts.append(
                self._sections()
                or self._in_two_tables(is_cash, days)
                or ("" if is_lots else self._repeats(signs, days))
            )
        self.table.findings.doubts.extend(filter(None, doubts))

    def _unused_columns(self) -> list[int]:
        return [x for x in range(len(self.table.headings)) if x not in self.table.findings.uses]

    def _unit(self) -> str:
        """Find words that may give the unit of values which no price bears out."""
        table, value = self.table, self.sizes.value
        if value is None or table.is_priced or self.layout.unit is not None:
            return ""
        label, cure = table.label(value), "Give the unit with --layout, even if it is 1."
        is_named = bool(self.layout.columns) or table.meanings[value] is Meaning.UNKNOWN
        has_note = "(" in label or bool(currency_in_text(label))
        if (has_note or not is_named) and (unknown := unknown_words(label)):
            return f"{unknown[0]!r} in the heading {label} may be a unit. {cure}"
        used = scale_of(label) if scale_of(label) != 1 else stated_unit(table.section)
        lines = [*caption_lines(table.section), *titles_by_row(table, self.is_holding).values()]
        for line in lines:
            is_qualified = used == 1 and currency_in_title(line) and unknown_words(line)
            if is_qualified or unit_in(line) not in (1, used):
                return f"{line[:60]!r} may give the unit of {label}. {cure}"
        for column in self._unused_columns():
            cells = {*table.samples[column]}
            if len(cells) == 1 and len(min(cells)) > 2 and unit_in(min(cells)) not in (1, used):
                return f"{table.label(column)} may give the unit of {label}. {cure}"
        return ""

    def _currency(self) -> str:
        """Find a column of several currencies, where none was read as such."""
        table = self.table
        if self.layout.currency or "currency" in table.findings.uses.values():
            return ""
        for column in self._unused_columns():
            entries = {*itertools.compress(table.text(column), self.is_holding)} - {""}
            if len(entries) > 1 and all(map(is_currency, entries)):
                return f"{table.label(column)} may be each row's currency. If so, head it currency."
        return ""

    def _quantity(self) -> str:
        """Find a second column of quantities, where the one used may be only part of the whole."""
        table, quantity = self.table, self.sizes.quantity
        if quantity is None or says(_ALL_THAT_IS_HELD, table.headings[quantity]):
            return ""
        if self.sizes.value is not None:
            return ""
        for column in self._unused_columns():
            heading, numbers = table.headings[column], table.numbers(column)[self.is_holding]
            if not says(QUANTITY_WORDS, heading) or says(_NOT_HELD_NOW, heading):
                continue
            is_other = numbers != table.numbers(quantity)[self.is_holding]
            if (is_other & (np.abs(numbers) > 0)).any():
                return (
                    f"{table.label(quantity)} was taken as the quantity, but {table.label(column)} "
                    "differs. Name the one that is held with --layout."
                )
        return ""

    def _may_be_side(self, column: int) -> bool:
        """Tell a column of two entries, whose meaning is not known."""
        table = self.table
        cells = [*itertools.compress(table.text(column), self.is_holding)]
        entries = {*cells}
        if len(entries) != 2 or table.meanings[column] not in (Meaning.UNKNOWN, Meaning.KIND):
            return False
        if table.meanings[column] is Meaning.KIND:
            return all(map(unknown_words, entries))
        if any(is_date(x) or is_number(x) for x in entries - {"", "0", "1", "-1"}):
            return False
        if not any(re.search(r"[\w+]", x) for x in entries):  # the marks of footnotes
            return False
        return len(cells) > 2 or max(map(len, entries)) <= _LONGEST_FLAG

    def _side(self, is_long: Mask, shows_signs: bool) -> str:
        """Find a column that may say which positions are short."""
        table = self.table
        is_open = not (shows_signs or self.is_summed or table.is_own_format)
        for column in [*self._unused_columns(), *table.meaning(Meaning.KIND, Meaning.GROUP)]:
            heading = table.headings[column]
            entries = {*itertools.compress(table.text(column), is_long)}
            is_said = bool(_OWED & {*map(words, entries)}) and not says(_HOLDING_PERIOD, heading)
            is_said |= says_short(heading) and len(entries) == 2 and self._may_be_side(column)
            if table.meanings[column] in (Meaning.KIND, Meaning.GROUP) and not shows_signs:
                is_said |= any(says_short(x) and not _is_a_name(x) for x in entries)
            if is_said or (is_open and self._may_be_side(column)):
                return (
                    f"{table.label(column)} may say which positions are short. If so, make them "
                    "negative; if not, name the columns to read with --layout."
                )
        return ""

    def _short_title(self, signs: Floats) -> str:
        """Find positive rows under a title that speaks of shorts."""
        titles = titles_by_row(self.table, self.is_holding)
        titles[-1] = "".join(caption_lines(self.table.section)[-1:])
        for row, title in titles.items():
            below = slice(row + 1, row + 2)
            is_above_long = (self.is_holding[below] & (signs[below] > 0)).any()
            if is_above_long and says_short(title) and not _is_a_name(title):
                return (
                    f"{self.names.series[row + 1]} stands under {title[:60]!r}, but is positive. "
                    "Make short positions negative, or add a column side."
                )
        return ""

    def _short_future(self, is_long_future: Mask) -> str:
        """Find a positive future that is described as short. A fund's name may say that anyway."""
        for row in np.flatnonzero(is_long_future).tolist():
            if says_short(text := self.names.descriptions[row]):
                return (
                    f"The future {self.names.series[row]} is described as {text[:60]!r}, but is "
                    "positive. Make short positions negative, or add a column side."
                )
        return ""

    def _section_labels(self) -> list[str]:
        """Give the titles and the subtotals' labels, if the holdings stand in several parts."""
        section, held = self.table.section, np.flatnonzero(self.is_holding)
        if not len(held):
            return []
        is_valued = np.isfinite(self.table.numbers(self.sizes.value))
        is_priced = np.isfinite(self.table.numbers(self.sizes.price))  # a lot, or only watched
        labels = {
            row: next(filter(None, section.rows[row]), "")
            for row in np.flatnonzero(~self.is_holding & ~is_priced).tolist()
            if is_valued[row] or sum(map(is_number, section.rows[row])) < 2
        }
        if not section.is_one_of_several and not any(held[0] < x < held[-1] for x in labels):
            return []
        kept = [
            label
            for row, label in labels.items()
            if row < held[-1] or (row == held[-1] + 1 and is_valued[row])
        ]
        return caption_lines(section)[-1:] * section.is_one_of_several + kept

    def _sections(self) -> str:
        """Find parts whose titles may mean that they are short, or restate the others."""
        labels = dict.fromkeys(self._section_labels())
        unknown = [repr(x[:40]) for x in labels if unknown_words(x) and not names_an_account(x)]
        if not unknown:
            return ""
        return (
            f"The rows of {some_of(unknown, 3)} were added to the others, and no total or weights "
            "show that they are long, and not counted twice. If they are, give a layout the "
            f"section {ALL_SECTIONS!r}; if not, choose a section or its rows, or correct the signs."
        )

    def _in_two_tables(self, is_cash: Mask, days: list[int]) -> str:
        """Find a holding in two tables, unless they are accounts, or a page ends amid its lots."""
        table, starts = self.table, self.table.section.starts
        if not starts or any(map(names_an_account, caption_lines(table.section))):
            return ""
        if any(map(is_of_accounts, table.headings)):
            return ""
        rows = np.flatnonzero(self.is_holding & ~is_cash)
        parts = np.searchsorted(starts, rows, "right").tolist()
        keys = [(self.names.series[row], days[row]) for row in rows]
        last_part: dict[tuple[str, int], int] = {}
        for place, (key, part) in enumerate(zip(keys, parts, strict=True)):
            if last_part.get(key, part) != part and keys[place - 1] != key:
                return (
                    f"Two tables list {key[0]}, and one may repeat the other. Choose one with "
                    f"--section; or to add them, give a layout the section {ALL_SECTIONS!r}."
                )
            last_part[key] = part
        return ""

    def _repeats(self, signs: Floats, days: list[int]) -> str:
        """Find rows that restate the others: of most names, one row is the sum of the rest."""
        table, sizes = self.table, self.sizes
        if table.is_own_format and not self._unused_columns():
            return ""
        size = signs * np.abs(table.numbers(sizes.quantity if sizes.value is None else sizes.value))
        by_name: dict[tuple[str, int], list[float]] = {}
        for row in np.flatnonzero(self.is_holding & (np.abs(size) > 0)).tolist():
            by_name.setdefault((self.names.series[row], days[row]), []).append(size[row])
        repeated = {
            key: len(rows)
            for key, rows in by_name.items()
            if len(rows) > 1 and np.isclose(rows, sum(rows) / 2, rtol=1e-4, atol=0).any()
        }
        is_in_parts = table.section.is_one_of_several and bool(repeated)
        is_most = 2 * len(repeated) >= len(by_name) and sum(repeated.values()) > 2
        if not (is_most or is_in_parts):
            return ""
        names = some_of([*dict.fromkeys(name for name, _ in repeated)])
        return (
            f"One row of {names} is the sum of its others, and may count it twice. Leave such rows "
            f"out with skip in a layout; or to add them, give it the section {ALL_SECTIONS!r}."
        )
