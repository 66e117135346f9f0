"""A layout for a user to correct, filled in as far as the reader can guess."""

import contextlib

from garchevt.data.positions.activity import book_date_column
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning
from garchevt.data.positions.layout import Layout
from garchevt.data.positions.names import name_rows
from garchevt.data.positions.sections import Section, section_names
from garchevt.data.positions.sizes import plan_sizes
from garchevt.data.positions.titles import stated_unit
from garchevt.data.positions.witness import Witness
from garchevt.errors import DataError

_BY_HEADING = {
    "series": (Meaning.TICKER, Meaning.CODE, Meaning.NAME),
    "name": (Meaning.NAME,),
    "amount": (Meaning.VALUE, Meaning.SIZE),
    "quantity": (Meaning.QUANTITY,),
    "price": (Meaning.PRICE,),
    "currency": (Meaning.CURRENCY,),
    "kind": (Meaning.KIND,),
    "side": (Meaning.SIDE,),
    "group": (Meaning.GROUP,),
    "multiplier": (Meaning.MULTIPLIER,),
    "notional": (Meaning.NOTIONAL,),
    "duration": (Meaning.DURATION,),
    "dv01": (Meaning.DV01,),
}


def _columns(table: Columns, known: Witness) -> dict[str, int]:
    places: dict[str, int | None] = {}
    for purpose, meanings in _BY_HEADING.items():
        places[purpose] = next((x for meaning in meanings for x in table.meaning(meaning)), None)
    places["date"] = book_date_column(table)
    with contextlib.suppress(DataError):
        sizes = plan_sizes(table)
        places |= {"amount": sizes.value, "quantity": sizes.quantity, "price": sizes.price}
        places["series"] = name_rows(table, sizes, known).column
    if places["series"] is None:
        places["series"] = 0
    if places["amount"] is None and places["quantity"] is None:
        numeric = [*filter(table.is_numeric, range(len(table.headings)))]
        places["amount"] = max(numeric, default=len(table.headings) - 1)
    if places["name"] == places["series"]:
        del places["name"]
    return {purpose: place for purpose, place in places.items() if place is not None}


def best_guess(sections: list[Section], sheet: str | int | None, known: Witness) -> Layout:
    """Describe the first of the tables that have the most in them."""
    if not sections:
        return Layout(sheet, rows=[2, 100], columns={"series": 1, "amount": 2})
    tables = [Columns(section, ".") for section in sections]
    table = max(
        tables,
        key=lambda x: (
            bool(x.meaning(Meaning.VALUE)),
            bool(x.meaning(Meaning.QUANTITY, Meaning.TICKER)),
        ),
    )
    section, headings = table.section, table.section.headings
    columns: dict[str, str | int] = {}
    for purpose, place in _columns(table, known).items():
        is_named = headings[place] and headings.count(headings[place]) == 1
        columns[purpose] = headings[place] if is_named else place + 1
    name = section_names(sections)[sections.index(section)] if len(sections) > 1 else None
    unit = stated_unit(section)
    return Layout(sheet, name, unit=int(unit) if unit != 1 else None, columns=columns, guessed=True)
