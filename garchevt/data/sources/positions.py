"""The user's file, frame or mapping of positions."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from garchevt.data.cells.column import as_cells
from garchevt.data.cells.numbers import decimal_mark, is_number, read_numbers, readings
from garchevt.data.cells.vocabulary import Role, role, words
from garchevt.data.grid.any_grid import frame_rows, read_rows, split_pairs
from garchevt.data.hints import Hints
from garchevt.data.holdings import UNDATED, Holdings, Position, Positions, netted
from garchevt.data.plan.number_formats import ask_for_decimal
from garchevt.data.returns.python_input import as_pandas
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.file import series_name
from garchevt.errors import DataError, SettingError

PositionsSource: TypeAlias = (
    "str | os.PathLike[str] | pd.DataFrame | pd.Series[float] | Mapping[Any, float] | None"
)
# Each column's headings, the best first.
_HEADINGS = {
    "series": "series ticker symbol instrument security asset isin code name stock",
    "amount": "amount exposure value mv notional position trade betrag montant importe",
    "group": "group desk sector strategy portfolio book gruppe groupe grupo",
    "fx": "fx",
    "side": "side direction",
}
_SIGNS = {"long": 1, "buy": 1, "l": 1, "b": 1, "short": -1, "sell": -1, "s": -1}
_NOT_MONEY = re.compile(r"\b(quantity|qty|shares|units|contracts|lots|weight|%)(?!\S)")


def _columns(headings: list[str]) -> dict[str, int]:
    spelt, found = [words(heading) for heading in headings], dict[str, int]()
    for at in (at for at, heading in enumerate(headings) if role(heading) == Role.DATE):
        found.setdefault("date", at)
    for field, names in _HEADINGS.items():
        free = [at for at in range(len(spelt)) if at not in found.values()]
        free = [at for at in free if not _NOT_MONEY.search(spelt[at])]
        exact = (at for name in names.split() for at in free if spelt[at] == name)
        within = (at for name in names.split() for at in free if name in spelt[at].split())
        if (at := next(exact, next(within, -1))) >= 0:
            found[field] = at
    if "series" not in found and 0 not in found.values():
        found["series"] = 0
    if not found.keys() >= {"series", "amount"}:
        raise DataError(
            "Head one column series, and one amount: money, negative if short, and not a quantity "
            "or a weight. The others may be date, group and fx."
        )
    currency = [x for x in range(len(spelt)) if spelt[x] in ("currency", "ccy")]
    return found | ({"currency": currency[0]} if currency else {})


def _amounts(cells: list[str], names: list[str], mark: str | None) -> list[float]:
    if not (mark := mark or decimal_mark(cells)):
        for cell in cells:
            if abs(readings(cell).point - readings(cell).comma) > 0:
                raise ask_for_decimal("amount", cell)
    values, percent = read_numbers(as_cells(cells), mark or ".")
    if (bad := ~np.isfinite(values) | percent).any():
        at = int(bad.argmax())
        raise DataError(f"The amount of {names[at]}, {cells[at]!r}, is not money. Correct it.")
    return [*map(float, values)]


def _signed(amount: float, side: str) -> float:
    if not side:
        return amount
    sign = _SIGNS.get(side.lower())
    is_negative_long = sign == 1 and amount < 0
    if sign is None or is_negative_long:
        raise DataError(f"An amount of {amount:g} has the side {side!r}. Give long or short.")
    return amount if sign > 0 else -abs(amount)


def _positions(name: str, rows: list[list[str]], hints: Hints) -> Positions:
    rows = split_pairs(rows)
    if rows and len(rows[0]) == 2 and is_number(rows[0][1]):
        rows = [["series", "amount"], *rows]
    while len(rows) > 1 and sum(map(bool, rows[0])) < 2 and sum(map(bool, rows[0][1:])) < 1:
        rows = rows[1:]  # a title
    if len(rows) < 2 or len({*map(len, rows)}) > 1:
        raise DataError("Give a row for each position, with its series and its amount.")
    columns, body = _columns(rows[0]), rows[1:]
    if len(body) > 1 and re.fullmatch(r"(grand )?total|sum", words(next(filter(None, body[-1])))):
        body = body[:-1]
    cells = {field: [row[at] for row in body] for field, at in columns.items()}
    if not all(names := cells["series"]):
        raise DataError(f"Position {names.index('') + 1} names no series. Name it, or remove it.")
    if len({*cells.get("currency", ())}) > 1 and "fx" not in cells:
        raise DataError(
            "The positions are in several currencies. Add a column fx, naming the series that is "
            "each one's price in yours."
        )
    blank = [""] * len(body)
    amounts = map(
        _signed, _amounts(cells["amount"], names, hints.decimal), cells.get("side", blank)
    )
    days = read_days(cells["date"], hints) if "date" in cells else [UNDATED] * len(body)
    by_day: dict[int, list[Position]] = {day: [] for day in sorted(days)}
    each = map(Position, names, amounts, cells.get("group", blank), cells.get("fx", blank))
    for day, position in zip(days, each, strict=True):
        by_day[day].append(position)
    return Positions(name, {day: netted(held) for day, held in by_day.items()})


def read_positions(
    source: Any, hints: Hints | None = None, known: Collection[str] = ()
) -> Positions:
    """Read rows of series and amount. Of the `hints`, the order of dates and the mark count."""
    told = Hints(dayfirst=hints.dayfirst, decimal=hints.decimal) if hints else Hints()
    if isinstance(source, str | os.PathLike):
        try:
            return _positions(series_name(os.fspath(source)), read_rows(source), told)
        except DataError as error:
            raise DataError(f"{os.fspath(source)}: {error}") from None
    if isinstance(source := as_pandas(source), Mapping | pd.Series):
        source = pd.DataFrame([*source.items()], columns=["series", "amount"])
    if not isinstance(source, pd.DataFrame):
        raise SettingError("Give positions as a file, a frame, or a mapping from series to amount.")
    frame = source if source.index.dtype.kind in "iu" else source.reset_index()
    return _positions("book", frame_rows(frame), Hints(decimal="."))


def read_trades(source: Any, hints: Hints | None = None, known: Collection[str] = ()) -> Holdings:
    """Read proposed trades, as positions are read. Any dates are ignored."""
    by_day = read_positions(source, hints, known).by_day
    return tuple(trade for trades in by_day.values() for trade in trades)
