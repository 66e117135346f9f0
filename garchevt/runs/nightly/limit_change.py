"""Why the use of a limit has changed since the last night.

The use is VaR over what is allowed. One thing at a time goes from its old value to its new: the
prices, the positions, the NAV, and the limit. Each part is the change in the use at its step, so
they add up to the whole.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from garchevt.books.mandate import LIMITS_USED, Mandate
from garchevt.books.subject import BookSubject
from garchevt.record.lines import Measures
from garchevt.runs.nightly.line import day_after
from garchevt.runs.nightly.update import LineUpdate


class LimitChange(NamedTuple):
    """The use of one limit `before` and `after`, and the parts of the change, all as fractions.

    `column` is ``limit_used`` or ``relative_limit_used``. A benchmark's VaR moves with the market.
    """

    column: str
    before: float
    after: float
    from_market: float
    from_trades: float
    from_nav: float
    from_limit: float


def _allowed(column: str, mandate: Mandate, nav: float, benchmark_share: float) -> float:
    """Give the VaR that would use the whole of a limit."""
    if column == "relative_limit_used":
        return (mandate.relative_limit or math.nan) * benchmark_share * nav
    return (mandate.limit or math.nan) * (nav if mandate.limit_is_share else 1.0)


def _benchmark_share(*measures: Measures) -> float:
    """Give the benchmark's VaR as a share of the NAV, from the first forecast that shows it."""
    shares = (x.var_of_nav / x.relative_var for x in measures if x.var_of_nav and x.relative_var)
    return next(shares, math.nan)


def limit_changes(
    update: LineUpdate, since: str, untraded_var: Callable[[], float]
) -> list[LimitChange]:
    """Split the change for each limit that both nights were held against.

    `untraded_var` gives tonight's VaR of the earlier positions, which may take a forecast.
    """
    line, book, level = update.line, update.line.subject, update.line.settings.main_level
    earlier = next((x for x in update.standing if x.as_of == since), None)
    day = day_after(book, since)
    if not (earlier and update.latest and day and isinstance(book, BookSubject)):
        return []
    old, new = earlier.measures[level], update.latest.measures[level]
    columns = [x for x in LIMITS_USED if None not in (getattr(old, x), getattr(new, x))]
    if not columns:
        return []
    is_new = any(published.as_of == since for _, published in update.made)
    then = (None if is_new else line.recorded_by(since)) or book.held(day)
    old_mandate = Mandate.from_text(then.mandate)
    new_mandate = Mandate.from_text(book.held(line.tomorrow).mandate)
    old_nav, new_nav = old_mandate.nav_of(book.exposure(day)), new_mandate.nav_of(book.latest)
    untraded, var, share = untraded_var(), new.var or 0.0, _benchmark_share(new, old)
    changes = []
    for column in columns:
        before, after = getattr(old, column), getattr(new, column)
        was_allowed = _allowed(column, old_mandate, old_nav, share)
        with_new_nav = _allowed(column, old_mandate, new_nav, share)
        is_allowed = _allowed(column, new_mandate, new_nav, share)
        if math.isnan(with_new_nav):  # a limit in money has replaced one that needed the NAV
            with_new_nav = was_allowed
        steps = [untraded / was_allowed, var / was_allowed, var / with_new_nav, var / is_allowed]
        market, trades, nav, limit = (b - a for a, b in itertools.pairwise([before, *steps]))
        market += after - steps[-1]  # the last digit, so that what did not change stays at 0
        if math.isfinite(market + trades + nav + limit):
            changes.append(LimitChange(column, before, after, market, trades, nav, limit))
    return changes
