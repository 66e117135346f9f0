"""A portfolio's returns, from its constituents' and their weights."""

import functools
import hashlib
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchevt.data.cells.numbers import decimal_mark, is_number, read_numbers
from garchevt.data.cells.vocabulary import Role, role
from garchevt.data.days import label
from garchevt.data.grid.delimited import read_text
from garchevt.data.grid.grid import TEXT, Cells
from garchevt.data.grid.unpack import OLD_WORKBOOK, ZIP, choices, unpack
from garchevt.data.grid.workbook import read_workbook
from garchevt.data.plan.naming import matching
from garchevt.data.returns.python_input import as_returns
from garchevt.data.returns.units import unit_of
from garchevt.data.sources.file import Failure, Reading, series_name
from garchevt.errors import DataError
from garchevt.words import WHOLE

_HEADING = re.compile(r"weight|share|alloc|fraction|gewicht|anteil|poids|peso|^w$", re.IGNORECASE)
_MOST_GROSS = 20  # times the portfolio's value; more is percent, or money


def _weights_in(cells: Cells) -> dict[str, float]:
    rows = [[cell.strip() for cell in row] for row in cells[:, (cells != "").any(axis=0)].tolist()]
    rows = [row for row in rows if any(row) and not row[0].startswith("#")]
    rows = [row if len(row) > 1 else row[0].split(",") for row in rows]  # SPX,70 reads as a number
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and all(map(is_number, rows[1])):
        rows = [list(pair) for pair in zip(*rows, strict=True)]  # the names run across
    if not rows or any(len(row) != 2 for row in rows):
        raise DataError("Give two columns: each series' name, and its weight.")
    name, weight = rows[0]
    headed = not name or role(name) in (Role.TICKER, Role.NAME) or _HEADING.search(weight)
    cells = np.array(rows[bool(headed and not is_number(weight)) :], TEXT).reshape(-1, 2)
    numbers, percent = read_numbers(cells[:, 1], decimal_mark(cells[:, 1].tolist()) or ".")
    names = [name.strip() for name in cells[:, 0].tolist()]
    folded = [name.casefold() for name in names]
    if len(set(folded)) < len(folded):
        raise DataError(f"{max(folded, key=folded.count)} has two weights. Keep one.")
    return dict(zip(names, np.where(percent, numbers / 100, numbers).tolist(), strict=True))


def read_weights(path: Path) -> dict[str, float]:
    """Read names and weights, as fractions or with percent signs."""
    try:
        data, _ = unpack(os.fspath(path), None)
        workbook = data.startswith((ZIP, OLD_WORKBOOK))
        return _checked(
            _weights_in((read_workbook(data, None) if workbook else read_text(data, None)).cells)
        )
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def _checked(weights: Any) -> dict[Any, float]:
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
            "such as 0.6 or 60%, and give that value as the position."
        )
    return {name: weight for name, weight in checked.items() if weight}


def _combine(parts: "list[tuple[float, pd.Series[float]]]") -> "pd.Series[float]":
    """Weigh the simple returns between the dates that all parts share, given log fractions."""
    shared = functools.reduce(lambda a, b: a.intersection(b), (x.index for _, x in parts))
    if len(shared) < 2:
        raise DataError("The constituents share fewer than two dates. Check their histories.")
    # The first shared date has a return only if no history reaches further back.
    skip = int(any(x.index[0] != shared[0] for _, x in parts))
    growth = np.zeros(len(shared) - skip)
    for weight, returns in parts:
        ends = returns.index.get_indexer(shared) + 1
        sums = np.add.reduceat(np.asarray(returns, float)[: ends[-1]], np.append(0, ends[:-1]))
        growth += weight * np.expm1(sums[skip:])
    simple = pd.Series(growth, shared[skip:], float)
    if (simple <= -1).any():
        day = label(simple.index[simple <= -1][0])
        raise DataError(f"The portfolio loses all its value on {day}. Lower the weights.")
    return pd.Series(np.log1p(simple), name="portfolio")


def portfolio(
    frame: "pd.DataFrame | Mapping[Any, pd.Series[float]]",
    weights: Mapping[Any, float],
    *,
    unit: str | None = None,
) -> "pd.Series[float]":
    """Give the log returns, as fractions, of a portfolio rebalanced to its weights each day.

    Parameters
    ----------
    frame
        A column of log returns for each constituent, NaN where it did not trade, as from
        `read_panel`. Only dates on which all traded are kept, and a move on any other date counts
        in the next that is kept.
    weights
        Shares of the portfolio's value, negative if short. Any remainder is cash.
    unit
        ``"fraction"`` or ``"percent"``; by default what the reader found, or else fractions.
    """
    parts = []
    for name, weight in _checked(weights).items():
        if name not in frame:
            raise DataError(f"No series is named {name}. There are: {choices([*map(str, frame)])}.")
        returns = as_returns(frame[name].dropna())
        if isinstance(returns.index, pd.DatetimeIndex):
            returns.index = returns.index.tz_localize(None)  # the date is the one written
        units = getattr(frame, "attrs", {}).get("units", {})
        returns.attrs["unit"] = units.get(name) or frame[name].attrs.get("unit", "fraction")
        parts.append((weight, _as_fractions(returns, unit_of(returns, unit))))
    combined = _combine(parts)
    combined.attrs = {"unit": "fraction"}
    return combined


def _as_fractions(returns: "pd.Series[float]", unit: str) -> "pd.Series[float]":
    if unit not in WHOLE:
        raise DataError(f"{returns.name} is in amounts, which weights cannot combine. Give prices.")
    return returns / WHOLE[unit]


def _held(
    results: list[Reading | Failure], weights: dict[str, float]
) -> Iterator[tuple[float, Reading]]:
    names = [result.name for result in results]
    for name, weight in weights.items():
        if len(found := matching(name, names)) != 1:
            faults = " ".join(x.message for x in results if isinstance(x, Failure))
            raise DataError(f"No one series is named {name}. There are: {choices(names)}. {faults}")
        if isinstance(result := results[found[0]], Failure):
            raise DataError(result.message)
        yield weight, result


def as_portfolio(results: Iterable[Reading | Failure], path: Path) -> Reading | Failure:
    """Combine series by a file of weights. Without any one of them, the portfolio fails."""
    weights, name = read_weights(path), series_name(os.fspath(path))
    try:
        held = list(_held(list(results), weights))
        if len({x.returns.index.dtype.kind for _, x in held}) > 1:
            raise DataError("Some constituents have dates and some have none. Give dates for all.")
        returns = _combine([(w, _as_fractions(x.returns, x.unit)) for w, x in held]).rename(name)
    except DataError as error:
        return Failure(name, f"{name}: {error}")
    dates = functools.reduce(lambda a, b: a.union(b), (x.returns.index for _, x in held))
    cash = round(1 - sum(weights.values()), 9) + 0.0
    dropped = len(dates[dates >= returns.index[0]]) - len(returns)
    returns.attrs = {
        "unit": "fraction",
        "source": f"{name}: a portfolio of {len(held):,} series and {cash:.1%} cash, on the "
        f"{len(returns):,} dates they share, to {label(returns.index[-1])}; {dropped:,} dates on "
        "which only some traded are left out.",
    }
    warnings = tuple(f"{x.name}: {warning}" for _, x in held for warning in x.warnings)
    mix = hashlib.sha256(repr(sorted(weights.items())).encode()).hexdigest()[:12]
    return Reading(name, returns, returns, "log-returns", warnings, mix=mix, held=tuple(held))
