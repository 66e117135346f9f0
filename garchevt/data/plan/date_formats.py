"""Which form a column of dates is in. Every form is tried, and the rows rule out the wrong ones."""

from collections.abc import Callable, Mapping

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.cells.calendar import (
    DATE_FORMS,
    DAY_COUNTS,
    NO_DATE,
    Dates,
    typical_step,
    weekdays,
)
from garchevt.data.cells.column import Cells
from garchevt.data.cells.dates import ORDERS
from garchevt.data.cells.numbers import is_number
from garchevt.data.days import date_of
from garchevt.data.hints import Hints
from garchevt.errors import DataError

_Options = dict[str, Ints]
_RULED_OUT = {None: (), True: ("mdy", "ymd"), False: ("dmy",)}  # by --dayfirst and --monthfirst


def count_turns(days: Ints) -> int:
    """Count the steps that go against the rows' main direction."""
    steps = np.diff(days[days != NO_DATE])
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _middle(days: Ints) -> Ints:
    """Give the distinct dates but the outermost, among which any stray one would be."""
    distinct = np.unique(days[days != NO_DATE])
    return distinct[len(distinct) // 20 : len(distinct) - len(distinct) // 20]


def _span(days: Ints) -> int:
    return int(np.ptp(_middle(days)))


def _density(days: Ints) -> float:
    """Give the share of their span that dates would fill at their usual step."""
    middle = _middle(days)
    return min(typical_step(middle) * len(middle) / (int(np.ptp(middle)) + 1), 1.0)


def _weekend_share(days: Ints) -> float:
    return float(np.mean(weekdays(days) >= 5))


def _unless_far_worse(
    options: _Options, fault: Callable[[Ints], float], factor: float = 4
) -> _Options:
    faults = {form: fault(days) for form, days in options.items()}
    return {
        form: options[form] for form in options if faults[form] <= factor * min(faults.values())
    }


def _that_exist(options: _Options) -> _Options:
    """Keep the forms that read nearly every cell. Of the orders, one 13th month is telling."""
    valid = {form: int((days != NO_DATE).sum()) for form, days in options.items()}
    best_order = max(valid.get(order, 0) for order in ORDERS)
    least = {form: best_order if form in ORDERS else 0 for form in options}
    most = max(valid.values())
    return {x: options[x] for x in options if valid[x] >= max(0.9 * most, least[x], 1)}


def _that_are_regular(options: _Options) -> _Options:
    """Keep the forms in which dates run one way, without long gaps, and rest at weekends."""
    options = _unless_far_worse(options, count_turns)
    if len(next(iter(options.values()))) >= 20:
        options = _unless_far_worse(options, lambda days: 1 / _density(days), factor=2.5)
        if options.keys() & DAY_COUNTS:
            options = _unless_far_worse(options, lambda days: _weekend_share(days) + 0.02)
    if "excel" in options:  # the other counts are rare, so they need the weekends on their side
        options = {x: options[x] for x in options if x == "excel" or x not in DAY_COUNTS}
    if "ymd" in options and (others := options.keys() & {"dmy", "mdy"}):
        # In 01-02-03, taking days for years spreads a month over decades.
        shortest = _span(options["ymd"]) < min(_span(options[form]) for form in others)
        options = {x: options[x] for x in options if x not in (others if shortest else {"ymd"})}
    return options


def _refuse_two(options: _Options, cells: Cells, ordered: bool) -> None:
    (form, days), *others = options.items()
    for other, other_days in others:
        if not (differs := days != other_days).any():
            continue
        at = int(differs.argmax())
        if {form, other} == {"dmy", "mdy"}:
            raise DataError(
                f"A date such as {cells[at].as_py()!r} could have the day or the month first, "
                "and no other date settles it. Give --dayfirst or --monthfirst."
            )
        cure = f"Give --date-format {form} or --date-format {other}."
        if not ordered:  # a list of rulings or positions, which that option does not reach
            cure = "Write them as YYYY-MM-DD."
        raise DataError(
            f"The dates could be {DATE_FORMS[form]} or {DATE_FORMS[other]}, and nothing settles "
            f"whether {cells[at].as_py()!r} is {date_of(days[at])} or {date_of(other_days[at])}. "
            f"{cure}"
        )


def choose_form(
    found: Mapping[str, Dates], cells: Cells, hints: Hints, *, ordered: bool = True
) -> str | None:
    """Give the one form that distinct cells bear out, or None if they are no dates at all."""
    options = {form: dates.days for form, dates in found.items()}
    orders = [options[order] for order in ORDERS if order in options]
    if all(np.array_equal(days, orders[0]) for days in orders[1:]):  # only one order can be read
        options = {x: options[x] for x in options if x not in ("dmy", "mdy")}
        if len(options) == 1:
            return "ymd" if (options["ymd"] != NO_DATE).any() else None
        ruled_out: tuple[str, ...] = ()
    else:
        ruled_out = _RULED_OUT[hints.dayfirst]
    allowed = [hints.date_format] if hints.date_format else options.keys() - ruled_out
    options = {form: days for form, days in options.items() if form in allowed}
    if not options or not (options := _that_exist(options)):
        return None
    if ordered:
        options = _that_are_regular(options)
    _refuse_two(options, cells, ordered)
    form, days = next(iter(options.items()))
    first = int((days != NO_DATE).argmax())
    coded = is_number(text := cells[first].as_py()) and len(text.strip()) < 8
    if coded and not hints.date_format and len(days) >= 30 and _density(days) < 0.1:
        raise DataError(
            f"As {DATE_FORMS[form]} dates, {len(days):,} numbers such as {text!r} would be "
            f"scattered over {_span(days) / 365:.0f} years. Give their form with --date-format, "
            "or write them as YYYY-MM-DD."
        )
    return form
