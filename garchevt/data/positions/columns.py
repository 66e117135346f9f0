"""A table of positions as columns of text and of numbers, and what is learnt in reading it."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask, as_cells
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import decimal_mark, is_number, read_numbers, readings
from garchevt.data.cells.vocabulary import words
from garchevt.data.plan.number_formats import ask_for_decimal
from garchevt.data.positions.headings import Meaning, meaning_of, scale_of
from garchevt.data.positions.sections import Section
from garchevt.data.positions.symbols import currency_in_text, is_currency

_SAMPLE_ROWS, _TRACE = 200, 0.01
_LARGEST = 1e60  # so that no product of columns overflows
_DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014", "N/A", "n/a", "#N/A", "NaN", "nan"})
_MONEY = (Meaning.VALUE, Meaning.NOTIONAL, Meaning.SIZE, Meaning.DV01)
_NAMES = (Meaning.TICKER, Meaning.CODE, Meaning.NAME)
_FIGURES = (Meaning.QUANTITY, Meaning.PRICE, Meaning.VALUE, Meaning.SIZE, Meaning.WEIGHT)


@dataclass
class Findings:
    """What the user is told: each column's use, the checks that held, remarks and warnings.

    `doubts` are warnings that also bar the status ok. So do `guesses`, unless prices prove them.
    """

    uses: dict[int, str] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)

    def weigh(self, text: str, share: float) -> None:
        """Note a disagreement over a share of the book, which is a doubt unless that is a trace."""
        (self.warnings if share <= _TRACE else self.doubts).append(text)


class Columns:
    """One table's columns, by their place. None stands for a column that it lacks."""

    def __init__(self, section: Section, decimal: str | None) -> None:
        self.section = section
        self.headings = [*section.headings]
        self.findings = Findings()
        self._decimal = decimal
        self._cells = [
            ["" if cell in _DASHES else cell for cell in column]
            for column in zip(*section.rows, strict=True)
        ]
        self.has_unit = False  # whether the file or the user states one for the values
        self.is_priced = False  # whether some prices bear the values out
        self._numbers: dict[int, tuple[Floats, Mask]] = {}
        records = (row for row in section.rows if sum(map(bool, row)) > 1)
        sampled = [*itertools.islice(records, _SAMPLE_ROWS)]
        self.samples = [
            [row[column] for row in sampled if row[column] and row[column] not in _DASHES]
            for column in range(len(self.headings))
        ]
        self._move_headings_off_codes()
        self.meanings = [*map(self._meaning, range(len(self.headings)))]

    def __len__(self) -> int:
        return len(self.section.rows)

    def _holds_codes(self, column: int) -> bool:
        return bool(self.samples[column]) and all(map(is_currency, self.samples[column]))

    def _move_headings_off_codes(self) -> None:
        """Where one heading spans a currency and its amount, give it to the amount."""
        blanks = [column for column, heading in enumerate(self.headings) if not heading]
        for blank, column in ((x, x + step) for x in blanks for step in (-1, 1)):
            heading = self.headings[column] if 0 <= column < len(self.headings) else ""
            if meaning_of(heading) in (*_MONEY, Meaning.PRICE) and self._holds_codes(column):
                self.headings[column], self.headings[blank] = "", heading

    def _meaning(self, column: int) -> Meaning:
        """Take what the heading suggests, unless the cells are of another type."""
        heading, sample = self.headings[column], self.samples[column]
        suggested, is_numeric = meaning_of(heading), self.is_numeric(column)
        if not sample:
            return suggested if words(heading) in ("series", "amount") else Meaning.OTHER
        if suggested is Meaning.UNKNOWN:
            if column and self._holds_codes(column):
                return Meaning.CURRENCY
            if is_numeric and len(words(heading)) <= 3 and currency_in_text(heading):
                return Meaning.SIZE
            if is_numeric and all("%" in cell for cell in sample):
                return Meaning.WEIGHT
            if all(is_date(cell) and (len(cell) == 8 or not is_number(cell)) for cell in sample):
                is_index = words(heading) in ("", "index", "level 0") and not is_numeric
                return Meaning.DATE if is_index else Meaning.UNKNOWN
        is_time = suggested in (Meaning.DATE, Meaning.TRADE_DATE) and words(heading) != "date"
        if is_time and not is_numeric and not any(map(is_date, sample)):
            return Meaning.OTHER
        if suggested is Meaning.FX and is_numeric:
            return Meaning.RATE
        if suggested is Meaning.FX and self._holds_codes(column) and not self.is_own_format:
            return Meaning.CURRENCY
        if suggested is Meaning.GROUP and is_numeric and not all(map(str.isalnum, sample)):
            return Meaning.OTHER
        if suggested in _FIGURES and words(heading) != "amount" and not any(map(is_number, sample)):
            is_name = words(heading).startswith(("holding", "position"))
            return Meaning.NAME if is_name else Meaning.UNKNOWN
        return suggested

    def is_numeric(self, column: int) -> bool:
        """Tell whether most cells are numbers. ESM3 is a name, though USD3 is money."""
        sample = self.samples[column]
        count = sum(is_number(x) and (not x[:3].isalpha() or is_currency(x[:3])) for x in sample)
        return count > len(sample) / 2

    def meaning(self, *meanings: Meaning) -> list[int]:
        """Give the columns that have any of some meanings."""
        return [column for column, meaning in enumerate(self.meanings) if meaning in meanings]

    def first(self, meaning: Meaning, *preferred: str) -> int | None:
        """Give a column with a meaning: by the headings preferred, or else the leftmost."""
        columns = self.meaning(meaning)
        exact = (x for heading in preferred for x in columns if self.is_headed(x, heading))
        return next(itertools.chain(exact, columns), None)

    def is_headed(self, column: int | None, heading: str) -> bool:
        """Tell whether a column has exactly this heading."""
        return column is not None and words(self.headings[column]) == heading

    @property
    def is_own_format(self) -> bool:
        """Whether its headings are the manual's, and so it was not written by a broker."""
        headings = set(map(words, self.headings))
        return "series" in headings or headings <= {
            "name",
            "amount",
            "quantity",
            "currency",
            "date",
        }

    def label(self, column: int) -> str:
        """Give what a message calls a column."""
        return (
            " ".join((self.section.labels or self.headings)[column].split())
            or f"column {column + 1}"
        )

    def use(self, column: int | None, purpose: str) -> None:
        """Note what a column was used for."""
        if column is not None:
            self.findings.uses.setdefault(column, purpose)

    def text(self, column: int | None) -> list[str]:
        """Give a column's cells, with dashes and N/A as empty."""
        return [""] * len(self) if column is None else self._cells[column]

    def _mark(self, column: int) -> str | None:
        others = (x for x in range(len(self.headings)) if self.meanings[x] not in _NAMES)
        elsewhere = itertools.chain.from_iterable(self.samples[x] for x in others)
        return self._decimal or decimal_mark(self._cells[column]) or decimal_mark(elsewhere)

    def _read(self, column: int) -> tuple[Floats, Mask]:
        if column not in self._numbers:
            values, percent = read_numbers(as_cells(self._cells[column]), self._mark(column) or ".")
            values = np.where(np.abs(values) > _LARGEST, np.inf, values)
            values = np.where(np.abs(values) < 1 / _LARGEST, 0.0, values)
            if self.meanings[column] in _MONEY:
                values = values * scale_of(self.headings[column])
            self._numbers[column] = values, percent
        return self._numbers[column]

    def rescale(self, columns: Iterable[int | None], unit: float) -> None:
        """Take some columns to be in thousands, or the like."""
        for column in {*columns}:
            if column is not None:
                values, percent = self._read(column)
                self._numbers[column] = values * unit, percent

    def numbers(self, column: int | None) -> Floats:
        """Give a column's numbers: NaN where there is none, or none that can be read."""
        if column is None:
            return np.full(len(self), np.nan)
        values = self._read(column)[0]
        return np.where(np.isfinite(values), values, np.nan)

    def has_percent(self, column: int | None) -> Mask:
        """Tell which cells have a percent sign."""
        return np.zeros(len(self), bool) if column is None else self._read(column)[1]

    def is_unreadable(self, column: int | None) -> Mask:
        """Tell which cells have digits, and are still no number."""
        return np.zeros(len(self), bool) if column is None else np.isinf(self._read(column)[0])

    def check_mark(self, column: int | None) -> None:
        """Refuse a column whose numbers read two ways."""
        if column is None or self._mark(column):
            return
        for cell in self._cells[column]:
            if abs(readings(cell).point - readings(cell).comma) > 0:
                raise ask_for_decimal(self.label(column), cell)
