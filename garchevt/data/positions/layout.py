"""A user's account of how a file of positions is laid out, in place of the reader's guesses."""

import itertools
import json
import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from garchevt.data.cells.vocabulary import words
from garchevt.data.currency_codes import known_code
from garchevt.data.grid.unpack import choices
from garchevt.data.plan.naming import matching
from garchevt.data.positions.headings import scale_of
from garchevt.data.positions.sections import Section, chosen_section
from garchevt.data.positions.symbols import currency_in_text, is_currency
from garchevt.errors import DataError, SettingError

ALL_SECTIONS, OWN_CURRENCY = "all", "own"
# For each purpose, a heading that leaves the reader nothing to guess.
HEADINGS = {
    "series": "Ticker",
    "name": "Name",
    "amount": "Market Value",
    "quantity": "Quantity",
    "price": "Market Price",
    "currency": "Currency",
    "date": "As of date",
    "kind": "Asset Class",
    "side": "Side",
    "group": "Group",
    "multiplier": "Multiplier",
    "notional": "Notional",
    "strike": "Strike",
    "duration": "Duration",
    "dv01": "DV01",
}
_TYPES = {
    "guessed": (bool, "true or false"),
    "sheet": (str | int, "a name or a number"),
    "section": (str | int, f"a title, a number or {ALL_SECTIONS!r}"),
    "rows": (list, "the first and the last, as in [5, 40]"),
    "unit": (int | float, "a positive number, such as 1000"),
    "currency": (str, f"a code such as 'EUR', or {OWN_CURRENCY!r}"),
    "skip": (list, "a list of names"),
    "columns": (Mapping, f"a heading or a number for any of {', '.join(HEADINGS)}"),
    "where": (Mapping, "an entry for each of some headings"),
}


@dataclass(frozen=True)
class Layout:
    """`docs/files.md` describes each field. What is left out is guessed."""

    sheet: str | int | None = None
    section: str | int | None = None
    rows: list[int] = field(default_factory=list)
    unit: float | None = None
    currency: str = ""
    skip: list[str] = field(default_factory=list)
    columns: Mapping[str, str | int] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    guessed: bool = False

    def as_text(self) -> str:
        """Write it as a file."""
        lines = [
            f"{x} = {_toml(getattr(self, x))}"
            for x in _TYPES
            if x not in ("columns", "where") and getattr(self, x)
        ]
        for name, table in (("columns", self.columns), ("where", self.where)):
            lines += [f"[{name}]"] * bool(table)
            lines += [f"{x if x in HEADINGS else _toml(x)} = {_toml(y)}" for x, y in table.items()]
        return "\n".join(lines) + "\n"

    def _wanted(self) -> list[str | int]:
        return [*self.columns.values(), *self.where]

    @property
    def has_numbered_columns(self) -> bool:
        """Whether it counts columns, so that the empty ones must stay."""
        return any(isinstance(wanted, int) for wanted in self._wanted())

    def stated_section(self, rows: list[list[str]]) -> Section:
        """Give its rows of a sheet, under the row above them."""
        first, last = self.rows
        if not (body := [row for row in rows[first - 1 : last] if any(row)]):
            raise DataError(f"The layout's rows, {first} to {last}, are empty. Correct them.")
        return Section(rows[first - 2] if first > 1 else [""] * len(body[0]), body)

    def chosen(self, sections: list[Section]) -> list[Section]:
        """Give the tables that it describes, as it describes them."""
        if self.section is not None and self.section != ALL_SECTIONS:
            sections = [chosen_section(sections, self.section)]
        cells = (
            {cell.casefold() for x in sections for row in x.rows for cell in row}
            if self.skip
            else ()
        )
        if unknown := [name for name in self.skip if str(name).casefold() not in cells]:
            raise DataError(f"The layout is to skip {unknown[0]!r}, and no row has it. Correct it.")
        fitting = [section for section in sections if self._fits(section.headings)]
        return [self._applied(section) for section in fitting or sections]

    def unread_currencies(self, sections: list[Section], book: str) -> list[str]:
        """Name the columns of foreign currencies in its tables, if it reads none as such."""
        if not self.columns or "currency" in self.columns:
            return []
        found = []
        for section in replace(self, columns={}).chosen(sections):
            for place, heading in enumerate(
                section.headings if self._fits(section.headings) else ()
            ):
                entries = {row[place] for row in section.rows} - {""}
                is_foreign = len(entries | {book} - {""}) > 1
                is_read = any(place in _places(x, section.headings) for x in self._wanted())
                if is_foreign and not is_read and all(map(is_currency, entries)):
                    found.append(heading or f"column {place + 1}")
        return found

    def _fits(self, headings: list[str]) -> bool:
        """Tell whether a table has every column that it names."""
        return all(_places(wanted, headings) for wanted in self._wanted())

    def _require_fit(self, headings: list[str]) -> None:
        """Refuse a table that lacks one, or has two of its name."""
        for wanted in self._wanted():
            if len(places := _places(wanted, headings)) != 1:
                problem = f"{len(places)} columns are" if places else "no column is"
                raise DataError(
                    f"The layout names {wanted!r}, and {problem} headed so. Give its number, or "
                    f"one of: {choices([*filter(None, headings)])}."
                )

    def _applied(self, section: Section) -> Section:
        """Keep the rows and the columns that it names, the latter under plain headings."""
        headings, rows = section.headings, section.rows
        self._require_fit(headings)
        for wanted, entry in self.where.items():
            (place,) = _places(wanted, headings)
            rows = [row for row in rows if row[place].casefold() == str(entry).casefold()]
            if not rows:
                raise DataError(f"The layout asks for {entry!r} under {wanted}, and no row has it.")
        for name in self.skip:
            rows = [row for row in rows if str(name).casefold() not in map(str.casefold, row)]
        if not self.columns:
            return Section(headings, rows, section.title, section.caption)
        places = {purpose: _places(x, headings)[0] for purpose, x in self.columns.items()}
        _require_both_sides(headings, rows, places)
        labels = [headings[place] or f"column {place + 1}" for place in places.values()]
        plain = [_plain_heading(purpose, headings[place]) for purpose, place in places.items()]
        rows = [[row[place] for place in places.values()] for row in rows]
        rows = [row for row in rows if any(row)]
        return Section(plain, rows, section.title, section.caption, labels)


def _require_both_sides(headings: list[str], rows: list[list[str]], places: dict[str, int]) -> None:
    """Refuse to read only the column of longs, where the shorts have one of their own."""
    sizes = [headings[places[x]] for x in ("amount", "quantity") if x in places]
    for size, (place, heading) in itertools.product(sizes, enumerate(headings)):
        is_its_twin = "long" in words(size).split() and "short" in words(heading).split()
        is_unread = is_its_twin and place not in places.values()
        shorts = (row for row in rows if re.search("[1-9]", row[place]))
        amount = places.get("amount", place)  # which may have the sign, and then is all that counts
        if is_unread and any(amount == place or not re.search("[-(]", x[amount]) for x in shorts):
            raise DataError(
                f"The layout reads {size}, and would leave out the short positions in {heading}. "
                "Give one column, negative if short."
            )


def _plain_heading(purpose: str, written: str) -> str:
    """Keep any currency and unit that a heading gives."""
    if purpose not in ("amount", "notional", "price"):
        code = currency_in_text(written) if purpose == "dv01" else ""
        return f"{HEADINGS[purpose]} {code}".strip()
    unit = {1e3: "thousands", 1e5: "lakhs", 1e6: "millions", 1e7: "crores", 1e9: "billions"}
    unit |= {1e4: "万", 1e8: "億"}
    return (
        f"{HEADINGS[purpose]} {currency_in_text(written)} {unit.get(scale_of(written), '')}".strip()
    )


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _places(wanted: str | int, headings: list[str]) -> list[int]:
    if isinstance(wanted, int):
        return [wanted - 1] if 1 <= wanted <= len(headings) else []
    return matching(wanted, headings)


def _is_valid(name: str, value: Any) -> bool:
    if not issubclass(type(value), _TYPES[name][0]) or (type(value) is bool) != (name == "guessed"):
        return False
    if name == "rows":
        return len(value) == 2 and all(type(x) is int for x in value) and 0 < value[0] <= value[1]
    if name == "unit":
        return bool(0 < value < math.inf)
    if name == "currency":
        return value == OWN_CURRENCY or bool(known_code(value))
    if name == "columns":
        is_named = all(type(x) in (str, int) for x in value.values())
        return is_named and value.keys() <= HEADINGS.keys()
    return True


def read_layout(source: Any) -> Layout:
    """Read a TOML file, or a mapping with the same keys."""
    if source is None:
        return Layout()
    origin = "The layout"
    if isinstance(source, str | os.PathLike):
        origin = os.fspath(source)
        try:
            source = tomllib.loads(Path(source).read_text(encoding="utf-8-sig"))
        except (OSError, ValueError) as error:
            raise SettingError(
                f"{origin}: it cannot be read as TOML ({error}). Correct it."
            ) from None
    if not isinstance(source, Mapping):
        raise SettingError("Give the layout as a TOML file or a mapping.")
    for name, value in source.items():
        if name not in _TYPES:
            raise SettingError(f"{origin}: there is no {name!r}. Give any of: {', '.join(_TYPES)}.")
        if not _is_valid(name, value):
            raise SettingError(f"{origin}: {name} is {value!r}. Give {_TYPES[name][1]}.")
    columns = source.get("columns", {})
    if columns and not ("series" in columns and columns.keys() & {"amount", "quantity", "dv01"}):
        raise SettingError(
            f"{origin}: name the columns of the series, and of an amount or a quantity."
        )
    return Layout(**source)
