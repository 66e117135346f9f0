"""What the instruments say of each position, and which of their rows say nothing."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from garchevt.data.cells.vocabulary import words
from garchevt.data.currency_codes import as_currency, known_code
from garchevt.data.holdings import (
    BOND,
    CASH,
    FUTURE,
    IGNORE,
    OPTION,
    POSITION_KINDS,
    SECURITY,
    Position,
)
from garchevt.data.positions.instruments import names_a_derivative
from garchevt.data.sources.instruments import Instruments
from garchevt.errors import DataError
from garchevt.findings import NOTE, WARNING, Finding
from garchevt.words import printable, some_of

DURATIONS = (0.02, 100.0)  # in years, the least and the most that a bond can have


def _dv01_of(position: Position, instruments: Instruments, dv01: float) -> float:
    """Give a whole position's, from the instruments' for it or for one unit."""
    name, amount, quantity = position.label, position.amount, position.quantity
    if unit_dv01 := instruments.unit_dv01s.get(name.casefold()):
        if not (quantity or position.dv01 or position.duration):
            raise DataError(f"{name} has a unit_dv01, and no quantity. Give one, or a duration.")
        return quantity * unit_dv01 if quantity else position.dv01

    def is_possible(whole: float) -> bool:
        return DURATIONS[0] <= abs(1e4 * whole / amount) <= DURATIONS[1]

    if abs(quantity) not in (0, 1) and (not amount or is_possible(quantity * dv01)):
        raise DataError(
            f"The instruments give {name} a dv01, which could be that of one unit or of all "
            f"{abs(quantity):,.10g}. Head it unit_dv01 if it is a unit's. If not, give a duration, "
            "or move it to the positions."
        )
    size = amount or quantity or position.dv01
    return math.copysign(dv01, size) if size else dv01


def _exposure_of(position: Position, said: dict[str, Any]) -> float:
    """Give what is left unmodelled of a position that is, or may be, a derivative."""
    kind = said.get("kind", "").lower()
    if kind not in ("", IGNORE, CASH):  # the user has said how to model it
        return 0.0
    if position.exposure or IGNORE not in (kind, position.kind):
        return position.exposure
    is_sized = position.amount or position.multiplier or "multiplier" in said
    is_unknown = (position.kind == FUTURE and not is_sized) or names_a_derivative(position.label)
    return math.inf if is_unknown else 0.0


def described(position: Position, instruments: Instruments) -> Position:
    """Add what the instruments say of a position, which overrides its own file; and check it."""
    said = instruments.fields.get(position.label.casefold(), {})
    filed_in, name = as_currency(position.stated_in or position.currency), position.label
    completed: dict[str, Any] = said | {
        "exposure": abs(said.get("exposure", 0)) or _exposure_of(position, said)
    }
    if "dv01" in said or name.casefold() in instruments.unit_dv01s:
        completed["dv01"] = _dv01_of(position, instruments, said.get("dv01", 0.0))
    if said.get("kind", "").lower() == SECURITY:  # a fund of bonds may be listed with a duration
        position = position._replace(duration=0.0, dv01=0.0)
    position = position._replace(**completed)
    kind, currency = position.kind.lower(), as_currency(position.currency)
    if kind == CASH and not currency and not position.fx and known_code(position.series):
        currency = as_currency(position.series)
    is_bond_future = kind == FUTURE and "duration" in said and position.dv01 and not position.amount
    if is_bond_future or (not kind and (position.duration or position.dv01)):
        kind = BOND
    if kind not in ("", OPTION, *POSITION_KINDS):
        raise DataError(
            f"{name} is of the kind {kind!r}. Give one of: {', '.join(POSITION_KINDS)}."
        )
    return position._replace(
        kind="" if kind == SECURITY else kind,
        name="" if name == position.series else name,
        currency=currency,
        stated_in="" if filed_in == currency else filed_in,
    )


def _meant_for(name: str, said: dict[str, Any], undescribed: Iterable[Position]) -> Iterable[str]:
    """Name the positions that a row would change, and that have nearly its name."""
    if not said.keys() - {"series", "group", "stand_in"}:
        return
    own = words(name).split()
    for position in undescribed:
        theirs = words(position.label).split()
        shared = min(len(own), len(theirs))
        is_its_series = said.get("series", "").casefold() == position.label.casefold()
        lacks_multiplier = "multiplier" in said and not (position.amount or position.multiplier)
        if (shared and own[:shared] == theirs[:shared]) or (is_its_series and lacks_multiplier):
            yield position.label


def unmatched_rows(
    instruments: Instruments, positions: Iterable[Position], other_names: Collection[str]
) -> tuple[set[str], list[Finding]]:
    """Find the rows that name nothing. Give the positions that they seem meant for, and say so."""
    by_name = {position.label.casefold(): position for position in positions}
    used = {*by_name, *(name.casefold() for name in other_names)}
    unmatched = [name for name in instruments.names if name.casefold() not in used]
    if not unmatched:
        return set(), []
    undescribed = [x for name, x in by_name.items() if name not in instruments.fields]
    by_first_word: dict[str, list[Position]] = {}
    for position in undescribed:
        by_first_word.setdefault(words(position.label).partition(" ")[0], []).append(position)
    meant = set[str]()
    for name in unmatched:
        said = instruments.fields[name.casefold()]
        for text in (name, said.get("series", "")):
            meant.update(
                _meant_for(name, said, by_first_word.get(words(text).partition(" ")[0], ()))
            )
    text = f"These instruments are not held, and so are not used: {some_of(unmatched, 10)}."
    return meant, [Finding(WARNING if meant else NOTE, printable(text))]
