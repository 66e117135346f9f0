"""Which columns say when a row is from, and which of them each value goes by."""

import re
from dataclasses import replace

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.cells.calendar import DAY, NO_DATE, Dates, date_readings, typical_step
from garchevt.data.cells.column import Mask, as_text, is_typed, matches
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.months import month_named
from garchevt.data.cells.numbers import has_digit, is_number
from garchevt.data.cells.stamps import find_dating, has_times
from garchevt.data.cells.vocabulary import Role, own_name, role, words
from garchevt.data.hints import Hints, is_none
from garchevt.data.plan.date_formats import choose_form
from garchevt.data.plan.layout import holds_numbers, holds_written_dates
from garchevt.data.plan.naming import find_column
from garchevt.data.plan.plan import DatePlan
from garchevt.data.plan.table import Table
from garchevt.errors import DataError

_DATE_PARTS = ("year", "month", "day")
_COUNT = re.compile(r"\s*(\d{5,}([.,]\d+(e0)?)?|\D*)\s*")
_MONTH = re.compile(r"\s*\d{4}-\d\d\s*")
_EXPIRY = re.compile(r"\b(expir|maturit)")
_BY_ROW_ORDER = "or give --date-column none to go by row order."


def counts_rows(table: Table, column: int) -> bool:
    """Tell whether a column holds row numbers, from which some may have been dropped."""
    if any("." in cell and not cell.endswith(".0") for cell in table.sample(column)[:3]):
        return False
    head = as_text(table.columns[column][:200]).to_pylist()
    numbers = [int(cell) for cell in head if cell.strip().isdecimal() and len(cell) < 10]
    if len(numbers) < max(0.9 * len(head), 3):
        return False
    steps = np.diff(numbers)
    return bool(max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9 and min(numbers) < 10_000)


def _runs_regularly(days: Ints, longest_step: int) -> bool:
    steps = np.diff(days[days != NO_DATE])
    onward = max((steps > 0).sum(), (steps < 0).sum()) >= 0.95 * (steps != 0).sum() > 0
    return bool(len(steps) >= 0.8 * len(days) - 1 and onward and typical_step(days) <= longest_step)


def _are_minutes_apart(dates: Dates) -> bool:
    """Tell the times of bars that are shorter than a day."""
    if dates.gaps or len(dates.days) < 4:
        return False
    steps = np.diff(dates.days * DAY + dates.seconds)
    return bool(steps[0] != 0 and steps[0] % 60 == 0 and np.mean(steps == steps[0]) > 0.8)


def _counts_days(table: Table, column: int) -> bool:
    """Tell whether unnamed numbers are dates: they then move by small steps, in one direction."""
    if not all(map(_COUNT.fullmatch, table.sample(column))):
        return False
    head = as_text(table.columns[column][:200])
    if not len(head := head.filter(matches(head, r"\d"))):
        return False
    longest = 31 if len(head) > 20 and column == 0 else 7
    found = date_readings(head)
    if "unix" in found and _are_minutes_apart(found["unix"]):
        return True
    return any(_runs_regularly(x.days, longest) for x in found.values())


def holds_prices(sample: list[str]) -> bool:
    """Tell a column headed Data, which is a date in many languages, from one of mere data."""
    return any(re.fullmatch(r"-?\d{1,4}[.,]\d*[1-9]\d*(e0)?", cell.strip()) for cell in sample)


def _holds_dates(table: Table, column: int) -> bool:
    heading, sample = table.headings[0][column], table.sample(column)
    named = role(heading) in (Role.DATE, Role.TIME) and not own_name(heading)
    if is_typed(table.columns[column]) and not named:
        return False
    if not is_number(first := next(filter(has_digit, sample), "")):
        return holds_written_dates(sample) or bool(_MONTH.fullmatch(first))
    dates = named and role(heading) == Role.DATE and not holds_prices(sample)
    found = (dates and holds_numbers(sample)) or _counts_days(table, column)
    return found and not counts_rows(table, column)


def date_columns(table: Table, hints: Hints) -> list[int]:
    """List the columns of dates, the likeliest to be the rows' own first."""
    if hints.date_column is not None and not is_none(hints.date_column):
        return [find_column(table, hints.date_column, "--date-column")]
    main = table.headings[0]
    return sorted(
        (at for at in range(len(main)) if _holds_dates(table, at)),
        key=lambda at: (
            len(set(table.sample(at))) < len(table.sample(at)) / 2,
            role(main[at]) != Role.DATE or bool(own_name(main[at])),
            len(words(main[at]).split()) > 1,
        ),
    )


def dates_from_parts(table: Table) -> DatePlan | None:
    """Find dates that are spread over columns for the year, month and day."""
    headings = [words(heading) for heading in table.headings[0]]
    if not set(_DATE_PARTS) <= set(headings):
        return None
    return DatePlan(tuple(map(headings.index, _DATE_PARTS)), "ymd")


def _unreadable_dates(name: str, example: str, chosen: bool = False) -> DataError:
    cure = "Write them as YYYY-MM-DD" if chosen else "Name the column of dates with --date-column"
    return DataError(
        f"Cannot read the dates in {name!r}, such as {example[:40]!r}: each needs a day, a month "
        f"and a Gregorian year. {cure}, {_BY_ROW_ORDER}"
    )


def check_undated(table: Table) -> None:
    """Refuse to go by row order if the dates are there, but in a shape that is not understood."""
    cure = "Give a row for each date, with the date in a column of its own."
    main = table.headings[0]
    if len(main) > 6:
        months = [month_named(words(x).split()) for x in main if len(x.split()) == 1]
        if len(set(months) - {None}) >= max(6, len(main) - 4):
            raise DataError(f"It is a grid of days or years by months, not a series. {cure}")
        first = [table.cell(0, at) for at in range(len(main))]
        rows = (*table.headings, first)
        if any(holds_written_dates(row) and sum(map(is_date, row)) > 5 for row in rows):
            raise DataError(f"Its dates run across the columns. {cure}")
    for at, name in enumerate(table.names):
        sample = [cell for cell in table.sample(at) if has_digit(cell)]
        varied = len(set(sample)) > max(len(table.sample(at)) / 2, 1) and not holds_numbers(sample)
        named = any(role(row[at]) == Role.DATE for row in table.headings)
        if (varied or (named and sample and not holds_prices(sample))) and not counts_rows(
            table, at
        ):
            raise _unreadable_dates(name, sample[0])


def check_no_expiries(table: Table, dated: list[int]) -> None:
    """Refuse a table whose only dates are those on which its instruments end."""
    if all(any(_EXPIRY.search(words(row[at])) for row in table.headings) for at in dated):
        raise DataError(
            "Its only dates are expiries, so it lists contracts on one day, as an option chain "
            "does, and is no history. Give a price for each day; or if they are trading days, "
            "name their column with --date-column."
        )


def _clock_beside(table: Table, column: int) -> int | None:
    if (beside := column + 1) == len(table.columns):
        return None
    clock = all(re.fullmatch(r"\s*\d\d?:\d\d.*", cell) for cell in table.sample(beside)[:3])
    return beside if clock or role(table.headings[0][beside]) == Role.TIME else None


def _traded(table: Table, plan: DatePlan) -> Mask:
    """Tell the rows with a new price from those that pad a weekend with the last one."""
    traded, headings = np.ones(len(table), bool), table.headings[0]
    others = (x for x in range(len(headings)) if x not in (*plan.columns, plan.clock))
    by_role = sorted(others, key=lambda column: role(headings[column]))
    price = next((column for column in by_role if holds_numbers(table.sample(column))), None)
    if price is not None:
        rows = table.by_date(plan, None, "")
        traded[rows[1:]] = np.diff(table.distinct(price)[0][rows]) != 0
    return traded


def _stated_form(hints: Hints) -> str:
    """Spell the option that says how dates are written."""
    if hints.date_format:
        return f"--date-format {hints.date_format}"
    return {None: "", True: "--dayfirst", False: "--monthfirst"}[hints.dayfirst]


def plan_dates(table: Table, column: int, hints: Hints) -> DatePlan:
    """Work out how a column's dates are written, and whether times stand beside them."""
    found, stated = table.date_readings(column), _stated_form(hints)
    if (form := choose_form(found, table.distinct(column)[1], hints)) is None:
        name, example = table.names[column], max(table.sample(column), key=has_digit)
        if stated and any((dates.days != NO_DATE).any() for dates in found.values()):
            raise DataError(
                f"The dates in {name!r}, such as {example[:40]!r}, do not fit {stated}. Leave "
                "that option out, or correct it."
            )
        raise _unreadable_dates(name, example, chosen=hints.date_column is not None)
    clock = None if found[form].seconds.any() else _clock_beside(table, column)
    plan = DatePlan((column,), form, clock, stated=bool(stated))
    written = table.dates(plan)
    if not has_times(written):
        return plan
    return replace(plan, dating=find_dating(written, _traded(table, plan)))


def _filled(table: Table, column: int) -> Mask:
    places, texts = table.distinct(column)
    return matches(texts, r"\p{Nd}")[places]


def _variety(table: Table, column: int) -> float:
    return len(table.distinct(column)[1]) / max(int(_filled(table, column).sum()), 1)


def _neighbours(table: Table, column: int, dated: list[int]) -> list[int]:
    """Give a column of dates, with those beside it on the left, or only a name away."""
    found, labels = [column], (Role.TICKER, Role.NAME, Role.TIME)
    for at in range(column - 1, -1, -1):
        if at in dated:
            found.append(at)
        elif role(table.headings[0][at]) not in labels:
            break
    return found


def own_date_columns(table: Table, dated: list[int], values: list[int]) -> dict[int, int]:
    """Give each column of values the nearest column on its left that could be its dates.

    Such a column has a date wherever there is a value, and does not repeat as an expiry does. If
    every column of dates closes a group, it is the nearest on the right.
    """
    if len(dated) == 1:
        return dict.fromkeys(values, dated[0])
    usable = sorted(at for at in dated if _variety(table, at) >= 0.8 * _variety(table, dated[0]))
    on_the_right = bool(values) and values[0] < usable[0] and values[-1] < usable[-1]
    found = {}
    for at in values:
        near = (
            [x for x in usable if x > at] if on_the_right else [x for x in usable if x < at][::-1]
        )
        filled = _filled(table, at)
        covering = (x for x in near if (_filled(table, x) & filled).sum() >= 0.9 * filled.sum())
        nearest = next(covering, near[0] if near else dated[0])
        found[at] = min(_neighbours(table, nearest, usable), key=dated.index)
    return found
