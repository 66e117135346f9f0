"""Which columns say when a row is from, and which instrument it belongs to."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from garchevt.data.cells.dates import time_of_day
from garchevt.data.cells.numbers import exact_text, has_digit, is_number, read_numbers
from garchevt.data.cells.vocabulary import Role, own_name, role, words
from garchevt.data.grid.grid import TEXT, Cells, factorize
from garchevt.data.hints import Hints, is_none
from garchevt.data.plan.date_formats import NO_DATE, Dates, read_dates, to_days, typical_step
from garchevt.data.plan.layout import Table, holds_numbers, holds_written_dates
from garchevt.data.plan.naming import find_column
from garchevt.errors import DataError

_SEARCHED = 15  # columns, for dates written as numbers under no known heading
_DATE_PARTS = ("year", "month", "day")
_CURE = (
    "Name the column of dates with --date-column, or give --date-column none to go by row order."
)


@dataclass(frozen=True)
class Tickers:
    """The column that names each row's instrument, those names, and each row's place among them."""

    column: int
    names: list[str]
    places: NDArray[np.int32]


def as_text(cells: Cells) -> Cells:
    """Give cells as text, even if the file typed them as floats."""
    if cells.dtype.kind != "f":
        return cells
    return np.array(["" if x != x else exact_text(x) for x in cells.tolist()], TEXT)


def counts_rows(table: Table, column: int) -> bool:
    """Tell whether a column holds row numbers, from which some may have been dropped."""
    head = as_text(table.columns[column][:200]).tolist()
    numbers = [int(cell) for cell in head if cell.strip().isdecimal() and len(cell) < 10]
    if len(numbers) < max(0.9 * len(head), 3):
        return False
    steps = np.diff(numbers)
    return bool(max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9 and min(numbers) < 10_000)


def _counts_days(table: Table, column: int) -> bool:
    """Tell whether unnamed numbers are dates: they then move a day at a time, in one direction."""
    head = as_text(table.columns[column][:200])
    if not all(re.fullmatch(r"\s*(\d{5,}([.,]\d+(e0)?)?)?\s*", cell) for cell in head[:5].tolist()):
        return False
    try:
        days = read_dates(head, None).days
    except DataError:  # the order is in doubt, which the whole column may settle
        return any(_runs_daily(read_dates(head, dayfirst).days) for dayfirst in (True, False))
    return _runs_daily(days)


def _runs_daily(days: NDArray[np.int64]) -> bool:
    steps = np.diff(days[days != NO_DATE])
    onward = max((steps > 0).sum(), (steps < 0).sum()) >= 0.95 * (steps != 0).sum() > 0
    return bool(len(steps) >= 0.8 * len(days) - 1 and onward and typical_step(days) <= 7)


def _roles(table: Table, column: int) -> set[Role]:
    return {role(row[column]) for row in table.headings}


def date_columns(table: Table, hints: Hints) -> list[int]:
    """List the columns of dates, the one to go by first."""
    if hints.date_column is not None and not is_none(hints.date_column):
        return [find_column(table, hints.date_column, "--date-column")]
    main, found = table.headings[0], []
    for at, heading in enumerate(main):
        named = role(heading) in (Role.DATE, Role.TIME) and not own_name(heading)
        if table.columns[at].dtype.kind == "f" and not named:
            continue
        sample = table.sample(at)
        first = next(filter(has_digit, sample), "")
        if not is_number(first) and holds_written_dates(sample):
            found.append(at)
        elif holds_numbers(sample) and (named or at < _SEARCHED or at == len(main) - 1):
            dates = role(heading) == Role.DATE and named and not holds_prices(sample)
            if not counts_rows(table, at) and (dates or _counts_days(table, at)):
                found.append(at)
    return sorted(
        found,
        key=lambda at: (
            len(set(table.sample(at))) < len(table.sample(at)) / 2,
            role(main[at]) != Role.DATE or bool(own_name(main[at])),
            len(words(main[at]).split()) > 1,
        ),
    )


def holds_prices(sample: list[str]) -> bool:
    """Tell a column headed Data, which is a date in many languages, from one of mere data."""
    return any(re.fullmatch(r"-?\d{1,4}[.,]\d*[1-9]\d*(e0)?", cell.strip()) for cell in sample)


def dates_from_parts(table: Table) -> Dates | None:
    """Read dates that are spread over columns for the year, month and day."""
    headings = [words(heading) for heading in table.headings[0]]
    if not set(_DATE_PARTS) <= set(headings):
        return None
    columns = (as_text(table.columns[headings.index(part)]) for part in _DATE_PARTS)
    parts = np.nan_to_num([read_numbers(cells, ".")[0] for cells in columns], posinf=0, neginf=0)
    days = to_days(*np.clip(parts, 0, 9999).astype(np.int64))
    return Dates(days, np.zeros_like(days))


def check_undated(table: Table) -> None:
    """Refuse to go by row order past a column that may be dates, for it may run newest first."""
    for at, name in enumerate(table.names):
        sample = [cell for cell in table.sample(at) if has_digit(cell)]
        varied = len(set(sample)) > max(len(table.sample(at)) / 2, 1) and not holds_numbers(sample)
        named = Role.DATE in _roles(table, at) and sample and not holds_prices(sample)
        if (varied or named) and not counts_rows(table, at):
            raise unreadable_dates(name, sample[0])


def unreadable_dates(name: str, example: str) -> DataError:
    """Describe a column that should be dates."""
    return DataError(
        f"Cannot read the dates in {name!r}, such as {example[:40]!r}: each needs a day, a month "
        f"and a Gregorian year. {_CURE}"
    )


def read_timeline(table: Table, column: int, hints: Hints) -> Dates:
    """Read a column of dates, with the times in the column beside it, if any."""
    dates = read_dates(as_text(table.columns[column]), hints.dayfirst)
    if (dates.days == NO_DATE).all():
        raise unreadable_dates(table.names[column], max(table.sample(column), key=has_digit))
    beside = column + 1
    if beside < len(table.columns) and not dates.seconds.any():
        clock = all(re.fullmatch(r"\s*\d\d?:\d\d.*", cell) for cell in table.sample(beside)[:3])
        if clock or role(table.headings[0][beside]) == Role.TIME:
            places, texts = factorize(as_text(table.columns[beside]))
            return Dates(dates.days, np.array([*map(time_of_day, texts)])[places])
    return dates


def _read_tickers(table: Table, column: int) -> Tickers:
    places, texts = factorize(as_text(table.columns[column]))
    merged, names = factorize(np.array([text.strip().lstrip("'") for text in texts], TEXT))
    return Tickers(column, names, merged[places])


def _repeats(keys: NDArray[np.int64]) -> float:
    return float(np.mean(np.diff(np.sort(keys)) == 0)) if len(keys) > 1 else 0.0


def find_tickers(
    table: Table, dates: Dates | None, taken: list[int], hints: Hints
) -> Tickers | None:
    """Find the column that tells instruments apart: by its heading, or as it explains repeats."""
    if hints.ticker_column is not None:
        if is_none(hints.ticker_column):
            return None
        return _read_tickers(table, find_column(table, hints.ticker_column, "--ticker-column"))
    roles = {at: role(heading) for at, heading in enumerate(table.headings[0]) if at not in taken}
    dated = dates.days != NO_DATE if dates else np.ones(len(table.columns[0]), bool)
    repeats = _repeats(dates.days[dated]) if dates else 0.0
    named = [at for at in roles if roles[at] == Role.TICKER]
    if repeats > 0 or dates is None:
        named += [at for at in roles if roles[at] == Role.NAME]
    unnamed = [at for at in roles if repeats > 0.2 and roles[at] in (Role.UNKNOWN, Role.PRICE)]
    for at in (*named, *unnamed):
        sample = table.sample(at)
        codes = at in named and not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in sample)
        if (holds_numbers(sample) and not codes) or any(re.search(r"\d:\d\d", x) for x in sample):
            continue
        tickers = _read_tickers(table, at)
        places = tickers.places[dated]
        if (count := np.count_nonzero(np.bincount(places))) > max(len(places) / 2, 1):
            continue
        explains = dates is None or (
            _repeats(dates.days[dated] * len(tickers.names) + places) <= repeats / 2
        )
        if (roles[at] == Role.TICKER and not repeats) or (count > 1 and explains):
            return tickers
    return None
