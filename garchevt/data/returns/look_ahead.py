"""Whether a VaR, a volatility proxy or a regressor knew a return that was yet to come."""

import math

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.plan.behaviour import rank_correlation
from garchevt.errors import DataError

_FEWEST_DAYS = 60
_FEWEST_RISES = 5
_LATELY = 250  # days
_DAYS_JUDGED = 1000  # of a regressor
# As rank correlations with a later move, or its size. New York's close reaches 0.6 with the next
# move in Asia, and VIX 0.4 with the size of the next.
_MOST_FORETOLD, _MOST_SIZE_FORETOLD = 0.68, 0.6
# A regressor that follows the past month's volatility this closely is a measure of volatility. Its
# change then foretells little of the next day's surprise.
_MONTH, _FOLLOWS_VOLATILITY, _MOST_SURPRISE_FORETOLD = 20, 0.4, 0.17


def _beyond_chance(count: int) -> float:
    return 4.5 / math.sqrt(count)


def looks_ahead(losses: Floats, var: Floats) -> bool:
    """Tell whether VaR's change follows the same day's move, as it does when a shift is left out.

    A volatility model's VaR then rises with the size of that move, and a historical one's only on
    the days when the loss is beyond it. An honest VaR does either a day later.
    """
    usable = (var[1:] > 0) & (var[:-1] > 0)
    change, moves = var[1:][usable] / var[:-1][usable], losses[1:][usable] / var[:-1][usable]
    if len(change) < _FEWEST_DAYS:
        return False
    follows = max(rank_correlation(change, x) for x in (np.abs(moves), moves))
    rises = change > 1 + 1e-9
    on_breaches = rises.sum() >= _FEWEST_RISES and np.mean(moves[rises] > 0.9) > 0.7
    return bool(follows > max(0.25, _beyond_chance(len(change))) or on_breaches)


@np.errstate(all="ignore")
def require_known_at_close(proxy: Floats, returns: Floats) -> None:
    """Refuse a proxy whose change follows a later day's move, in all its history or lately.

    A range rises with the size of its own day's move, and an implied volatility as prices fall.
    """
    change, sizes = proxy[1:] / proxy[:-1], np.abs(returns)
    for ahead in (1, 2):
        count = len(returns) - 1 - ahead
        moves = returns[1 + ahead :]
        surprises = sizes[1 + ahead :] - sizes[ahead:-1]  # an honest range goes against these
        known = np.flatnonzero(np.isfinite(change[: max(count, 0)]))
        for days in (known, known[-_LATELY:]) if len(known) >= _FEWEST_DAYS else ():
            rise = rank_correlation(change[days], surprises[days])
            fall = abs(rank_correlation(change[days], moves[days]))
            if max(rise, fall) > max(0.12, _beyond_chance(len(days))):
                raise DataError(
                    "The volatility proxy changes with a later day's move, so it seems to be dated "
                    "too early. Date each value by the close at which it was known, as with "
                    ".shift()."
                )


def _foretells(values: Floats, returns: Floats, days: Ints, ahead: int) -> str:
    """Name what a regressor knows beyond belief of a later return; empty if nothing."""
    sizes, error = np.abs(returns), 1 / math.sqrt(len(days))
    level, change, later = values[days], values[days] - values[days - 1], days + ahead
    of_move = max(abs(rank_correlation(x, returns[later])) for x in (level, change))
    if of_move > _MOST_FORETOLD + error:
        return "the move"
    if abs(rank_correlation(level, sizes[later])) > _MOST_SIZE_FORETOLD + error:
        return "the size of the move"
    totals = np.cumsum(sizes)
    follows = rank_correlation(level, totals[days] - totals[days - _MONTH])
    of_surprise = np.sign(follows) * rank_correlation(change, sizes[later] - sizes[later - 1])
    most = max(_MOST_SURPRISE_FORETOLD, _beyond_chance(len(days)))
    is_early = abs(follows) > _FOLLOWS_VOLATILITY and of_surprise > most
    return "the size of the move" if is_early else ""


@np.errstate(all="ignore")
def require_no_foresight(name: str, values: Floats, series: str, returns: Floats) -> None:
    """Refuse a regressor that knows one of a series' next two moves, over some years or lately.

    `values` are as of each return's own close, and NaN where they are unknown.
    """
    for ahead, when in ((1, "on the next day"), (2, "two days later")):
        known = np.flatnonzero(np.isfinite(np.diff(values[:-ahead]))) + 1
        known = known[known >= _MONTH]
        if len(known) < _FEWEST_DAYS:
            return
        for count in (_DAYS_JUDGED, _LATELY):
            what = _foretells(values, returns, known[-count:], ahead)
            if what:
                raise DataError(
                    f"The regressor {name} foretells {what} of {series} {when} too well to have "
                    "been known. Date each row by the night on which it was known, as with "
                    ".shift()."
                )
