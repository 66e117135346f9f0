"""Which columns a person would read: one for each instrument in the file."""

import itertools
from collections.abc import Callable

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.data.cells.numbers import is_number
from garchevt.data.cells.vocabulary import Role, mentions, own_name, role, words
from garchevt.data.grid.unpack import choices
from garchevt.data.plan.date_columns import counts_rows
from garchevt.data.plan.layout import Table, holds_numbers
from garchevt.data.plan.naming import distinct
from garchevt.errors import DataError

_WIDEST_BAR = 14  # a file of one instrument's bars has no more columns of numbers


def _has_numbers(table: Table, column: int) -> bool:
    cells = table.columns[column]
    if cells.dtype.kind == "f":
        return bool(np.isfinite(cells).any())
    if holds_numbers(table.sample(column)):
        return True
    # A short history can fall between the sampled rows.
    filled = cells[np.strings.strip(cells, "0123456789") != cells]
    return len(filled) > 1 and is_number(filled[0]) and holds_numbers(filled[:20].tolist())


def _ask(table: Table, columns: list[int], problem: str) -> DataError:
    names = [table.names[at] for at in columns]
    return DataError(f"{problem} Choose with --column: {choices(names)}.")


def _by_heading(headings: dict[int, str]) -> list[int]:
    """Give the columns with the best field, unless that field's name is only one more ticker."""
    roles = {at: role(heading) for at, heading in headings.items()}
    best = min(roles.values())
    if best > Role.RETURN:
        return []
    chosen = [at for at in roles if roles[at] == best]
    bare = [at for at in chosen if not own_name(headings[at])]
    if best <= Role.CLOSE:
        named = {own_name(headings[at]) for at in chosen} | {""}
        closes = [at for at in roles if roles[at] == Role.CLOSE]
        return bare or sorted(chosen + [at for at in closes if own_name(headings[at]) not in named])
    unknown = sum(found == Role.UNKNOWN for found in roles.values())
    fields = sum(roles[at] != Role.UNKNOWN and not own_name(headings[at]) for at in roles)
    if bare:
        return bare if unknown <= fields + 1 else []
    return chosen if fields or not unknown else []


def _close_of_bars(table: Table, numbers: dict[int, Floats]) -> int | None:
    """Find four neighbours that are a day's open, high, low and close, and give the close.

    The high and low bound the other two, and the open is the one nearer the day before's close.
    """
    for four in zip(*(list(numbers)[at:] for at in range(4)), strict=False):
        bars = np.array([numbers[at] for at in four])
        bars = bars[:, np.isfinite(bars).all(axis=0) & (bars > 0).all(axis=0)]
        if bars.shape[1] < 2:
            continue
        for high, low in itertools.permutations(range(4), 2):
            a, b = (at for at in range(4) if at not in (high, low))
            bounded = (bars[high] == bars.max(axis=0)) & (bars[low] == bars.min(axis=0))
            # Four unrelated prices can keep their order too, but not within a day's move.
            span, move = np.mean(bars[high] - bars[low]), np.mean(np.abs(np.diff(bars[a])))
            if bounded.mean() < 0.95 or not 0 < span <= 5 * move:
                continue
            gaps = [np.mean(np.abs(bars[x, 1:] - bars[y, :-1])) for x, y in ((b, a), (a, b))]
            close = a if gaps[0] < gaps[1] else b
            rivals = [
                at
                for at in numbers
                if at not in four and _tracks(numbers[at], numbers[four[close]])
            ]
            if rivals or min(gaps) > 0.8 * max(gaps):
                raise _ask(table, list(numbers), "No heading says which column is the close.")
            return int(four[close])
    return None


def _tracks(other: Floats, close: Floats) -> bool:
    """Tell whether a column may be the adjusted close: not the close, but moving with it."""
    known = np.isfinite(other) & np.isfinite(close) & (other > 0) & (close > 0)
    if known.sum() < 2:
        return False
    drift = np.abs(np.diff(np.log(other[known]) - np.log(close[known])))
    return bool(drift.max() > 1e-9 and np.median(drift) < 1e-3)


def _check_is_own_close(table: Table, columns: list[int], chosen: list[int]) -> None:
    """Ask before taking a Benchmark Close, or an Index Close, over a plain Price or NAV."""
    main = table.headings[0]
    heading = main[chosen[0]]
    qualified = own_name(heading) or "index" in words(heading).split()
    if len(chosen) == 1 and role(heading) == Role.CLOSE and qualified:
        plain = [at for at in columns if role(main[at]) in (Role.LAST, Role.PRICE)]
        plain = [at for at in plain if not own_name(main[at]) and words(main[at]) != "value"]
        if plain := [at for at in plain if "index" not in words(main[at])]:
            raise _ask(table, sorted(plain + chosen), "More than one column may be the price.")


def choose_columns(table: Table, taken: set[int], in_order: Callable[[int], Floats]) -> list[int]:
    """Choose the adjusted close, else the close, else a price, else a return; or else all.

    `taken` are the columns of dates and tickers. `in_order` gives a column's numbers by date.
    """
    main = table.headings[0]
    columns = [at for at in range(len(main)) if at not in taken and _has_numbers(table, at)]
    columns = [at for at in columns if at > 1 or len(columns) == 1 or not counts_rows(table, at)]
    if not columns:
        raise DataError("It has no column of numbers. Give a file of prices or returns.")
    if chosen := _by_heading({at: main[at] for at in columns}):
        _check_is_own_close(table, columns, chosen)
        return chosen
    fields = [
        at
        for at in columns
        if role(main[at]) > Role.UNKNOWN and not own_name(main[at]) and main[at].lower() != "data"
    ]
    others = [at for at in columns if at not in fields]
    if 4 <= len(columns) <= _WIDEST_BAR:
        close = _close_of_bars(table, {at: in_order(at) for at in columns})
        if close is not None and close in others:
            return [close]
    if len(others) > 2 * len(fields):  # LOW and OPEN are tickers too
        return [at for at in columns if at in others or main[at].isupper()]
    if not others or (len(others) > 1 and any(mentions(main[at], "bar") for at in fields)):
        raise _ask(table, columns, "No column is headed as a close, a price or a return.")
    return others


def series_names(table: Table, columns: list[int]) -> list[str]:
    """Name each column's instrument, by whichever headings tell the columns apart."""
    main = [table.headings[0][at] for at in columns]
    same_field = len({role(heading) for heading in main} - {Role.ADJUSTED}) <= 1
    named = role(main[0]) <= Role.RETURN
    options = [
        *([[own_name(heading) for heading in main]] if same_field and named else []),
        *([row[at] for at in columns] for row in table.headings),
    ]
    apart = (names for names in options if all(names) and len(set(names)) == len(names))
    return next(apart, None) or distinct([table.names[at] for at in columns])
