"""What each held name is: a file that is written once, beside positions that arrive each night."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from garchevt.data.holdings import Position
from garchevt.data.sources.small_table import numbers_in, read_small_table
from garchevt.errors import DataError
from garchevt.findings import WARNING, Finding

_TEXTS = ("series", "kind", "currency", "stand_in", "group", "fx")
_NUMBERS = ("multiplier", "duration", "dv01", "unit_dv01", "exposure", "max_yield")
_SYNONYMS = {"standin": "stand_in", "ccy": "currency", "type": "kind"}
FOR_THE_READER = "size_held"  # a column of the template, which says nothing of the instrument


class Instruments(NamedTuple):
    """By each name's folded case, its fields of `Position` and any dv01 of one unit of it.

    `names` are as they were written, and `exchanges` go by series. `max_yields` are the highest
    that the user says are real, in percent.
    """

    fields: dict[str, dict[str, Any]]
    exchanges: dict[str, str]
    unit_dv01s: dict[str, float]
    names: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    max_yields: Mapping[str, float] = {}


def read_instruments(source: Any) -> Instruments:
    """Read a file, a frame, or a mapping from each name to its series or to its columns."""
    if source is None:
        return Instruments({}, {}, {})
    if isinstance(source, Mapping):
        source = pd.DataFrame(
            {"name": name, **(row if isinstance(row, Mapping) else {"series": row})}
            for name, row in source.items()
        )
    columns = ("name", *_TEXTS, *_NUMBERS, "exchange", FOR_THE_READER)
    rows, unused, origin = read_small_table(source, "instruments", columns, _SYNONYMS)
    numbers = {
        x: numbers_in([row.get(x, "") for row in rows], f"{origin}: the {x}") for x in _NUMBERS
    }
    fields, exchanges, names = dict[str, dict[str, Any]](), {}, []
    for number, row in enumerate(rows):
        if not (name := row.get("name") or row.get("series")):
            raise DataError(f"{origin}: row {number + 1} has no name. Give it as the positions do.")
        said = {x: row.get(x) for x in _TEXTS} | {x: numbers[x][number] for x in _NUMBERS}
        said = {field: value for field, value in said.items() if value}
        if fields.setdefault(name.casefold(), said) != said:
            raise DataError(f"{origin}: {name} has two rows that differ. Keep one.")
        names.append(name)
        if row.get("exchange"):
            exchanges[row.get("series") or name] = row["exchange"]
    findings = []
    if unused:
        text = f"{origin}: these columns are not used: {', '.join(unused)}."
        findings.append(Finding(WARNING, text))
    unit_dv01s = {x: said.pop("unit_dv01") for x, said in fields.items() if "unit_dv01" in said}
    max_yields = {x: said.pop("max_yield") for x, said in fields.items() if "max_yield" in said}
    return Instruments(
        fields, exchanges, unit_dv01s, tuple(dict.fromkeys(names)), tuple(findings), max_yields
    )


def instruments_template(positions: Iterable[Position]) -> pd.DataFrame:
    """Give a row to fill in for each name, the largest first."""
    sizes: dict[str, float] = {}
    for position in positions:
        sizes[position.label] = sizes.get(position.label, 0.0) + (
            position.amount or position.quantity
        )
    names = sorted(sizes, key=lambda name: -abs(sizes[name]))
    blanks = dict.fromkeys(("series", "kind", "currency", "multiplier", "duration", "stand_in"), "")
    return pd.DataFrame({"name": names, **blanks, FOR_THE_READER: [sizes[name] for name in names]})
