"""In words: the positions that are stale, short of history or ignored."""

import math
from collections.abc import Iterable

from garchevt.arrays import Bools, Ints
from garchevt.books.valuation import Exposure
from garchevt.data.days import date_of
from garchevt.data.holdings import IGNORE
from garchevt.words import share_of, some_of

_MOST_NAMED = 20


def named_with_share(exposure: Exposure, chosen: Bools) -> str:
    """Name some positions, and say how much of the book they are."""
    names = some_of(exposure.names(chosen), _MOST_NAMED)
    return f"{names} ({share_of(exposure.share(chosen))} of the gross amount)"


def stale_warning(exposure: Exposure) -> str:
    """Name the positions whose price is stale, if any is."""
    if not exposure.stale.any():
        return ""
    names = named_with_share(exposure, exposure.stale)
    return f"The prices of {names} are stale, and were carried forward."


def _ignored_warning(exposure: Exposure) -> str:
    ignored = [row for row in exposure.rows if row.position.kind == IGNORE]
    if not ignored:
        return ""
    ignored.sort(key=lambda row: -abs(row.amount))
    names = some_of([row.position.label for row in ignored], _MOST_NAMED)
    share = f"{share_of(exposure.ignored_share)} of the gross amount"
    if any(math.isnan(row.amount) for row in ignored):
        share = "of unknown size"
    return f"The forecast ignores {names} ({share})."


def forecast_warnings(exposure: Exposure, window: int) -> list[str]:
    """Say what is amiss on one day."""
    warnings = [*filter(None, (stale_warning(exposure), _ignored_warning(exposure)))]
    if (is_short := exposure.first_returns > exposure.day - window).any():
        warnings.append(
            f"The history of {named_with_share(exposure, is_short)} is too short: it counts as "
            "flat until then. --instruments can name a stand-in."
        )
    return warnings


class _Shortfall:
    """The positions that lack something on some of a backtest's days."""

    def __init__(self) -> None:
        self.days: list[int] = []
        self._names: dict[str, None] = {}
        self._largest_share = 0.0

    def add(self, exposure: Exposure, chosen: Bools) -> None:
        if chosen.any():
            self.days.append(exposure.day)
            self._names |= dict.fromkeys(exposure.names(chosen))
            self._largest_share = max(self._largest_share, exposure.share(chosen))

    def describe(self, calendar: Ints) -> str:
        first, last = (date_of(calendar[day]) for day in (self.days[0], self.days[-1]))
        return (
            f"{some_of(list(self._names), _MOST_NAMED)} (up to {share_of(self._largest_share)} of "
            f"the gross amount, in {len(self.days):,} of the forecasts from {first} to {last})"
        )


def backtest_warnings(exposures: Iterable[Exposure], window: int, calendar: Ints) -> list[str]:
    """Say what is amiss on any of some days."""
    stale, short, most_ignored = _Shortfall(), _Shortfall(), None
    for exposure in exposures:
        stale.add(exposure, exposure.stale)
        short.add(exposure, exposure.first_returns > exposure.day - window)
        if exposure.ignored_share > (most_ignored.ignored_share if most_ignored else 0):
            most_ignored = exposure
    warnings = [_ignored_warning(most_ignored)] if most_ignored else []
    if stale.days:
        warnings.append(f"The prices of {stale.describe(calendar)} are stale, and carried.")
    if short.days:
        warnings.append(
            f"The history of {short.describe(calendar)} is too short, and counts as flat before "
            "it begins."
        )
    return warnings
