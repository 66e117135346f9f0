"""A portfolio's weights, from a file or a mapping."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from garchevt.data.cells.column import as_cells
from garchevt.data.cells.numbers import decimal_mark, is_number, read_numbers
from garchevt.data.cells.vocabulary import Role, role
from garchevt.data.grid.any_grid import read_rows, split_pairs
from garchevt.errors import DataError

_MOST_GROSS = 20  # times the portfolio's value; more is percent, or money
_HEADING = re.compile(r"weight|share|alloc|fraction|gewicht|anteil|poids|peso|^w$", re.IGNORECASE)


def checked_weights(weights: Any) -> dict[Any, float]:
    """Give weights as finite shares, without those of zero."""
    try:
        checked = {name: float(weight) for name, weight in dict(weights).items()}
    except (TypeError, ValueError):
        raise DataError("Give the weights as a mapping from each name to a number.") from None
    if bad := [name for name, weight in checked.items() if not math.isfinite(weight)]:
        raise DataError(
            f"The weight of {bad[0]} is not a number. Correct it, or head the column Weight."
        )
    if not 0 < (gross := sum(map(abs, checked.values()))) <= _MOST_GROSS:
        raise DataError(
            f"The weights' sizes add up to {gross:,.6g}. Give shares of the portfolio's value, "
            "such as 0.6 or 60%, and give that value as the position. For money, use --positions."
        )
    return {name: weight for name, weight in checked.items() if weight}


def _weights_in(rows: list[list[str]]) -> dict[str, float]:
    rows = split_pairs(rows)
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and all(map(is_number, rows[1])):
        rows = [list(pair) for pair in zip(*rows, strict=True)]  # the names run across
    if not rows or any(len(row) != 2 for row in rows):
        raise DataError("Give two columns: each series' name, and its weight.")
    name, weight = rows[0]
    headed = not name or role(name) in (Role.TICKER, Role.NAME) or _HEADING.search(weight)
    if headed and not is_number(weight):
        rows = rows[1:]
    names, cells = [row[0].strip() for row in rows], [row[1] for row in rows]
    numbers, percent = read_numbers(as_cells(cells), decimal_mark(cells) or ".")
    folded = [name.casefold() for name in names]
    if len(set(folded)) < len(folded):
        raise DataError(f"{max(folded, key=folded.count)} has two weights. Keep one.")
    return dict(zip(names, np.where(percent, numbers / 100, numbers).tolist(), strict=True))


def read_weights(path: Path) -> dict[str, float]:
    """Read names and weights, as fractions or with percent signs."""
    try:
        return checked_weights(_weights_in(read_rows(os.fspath(path))))
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
