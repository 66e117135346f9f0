"""Whether a VaR, a volatility proxy or a regressor knew a return that was yet to come."""

import math

import numpy as np
import pandas as pd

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
_LEADS = 31  # days: a month, or half of a centred quarter
_RECENT_WEIGHT = 0.06
_LEAST_FORETOLD = 0.15
_FEWEST_REVISIONS = 30
# A rolling mean's revision goes with its newest return by about 0.7. One that follows New York's
# close goes with the next move in Asia by 0.4 at most.
_MOST_IN_REVISION = 0.5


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


def over_recent_size(moves: Floats) -> Floats:
    """Scale moves by their own past, since any noise in a forecast would pass for skill."""
    recent = pd.Series(np.abs(moves)).ewm(alpha=_RECENT_WEIGHT).mean().shift().bfill()
    return np.asarray(np.nan_to_num(moves / recent.to_numpy(), posinf=0, neginf=0))


def correlations_at(changes: Floats, days: Ints, values: Floats, leads: Ints) -> Floats:
    """Correlate the ranks of some days' changes with those of the values at each lead."""

    def scores(x: Floats) -> Floats:
        ranks = pd.Series(x).rank()
        return np.asarray(((ranks - ranks.mean()) / ranks.std()).fillna(0.0))

    reach = int(np.abs(leads).max())
    first, later = scores(changes), np.pad(scores(values), reach)
    return np.array([first @ later[days + reach + lead] / len(days) for lead in leads])


def _answers_early(
    changes: Floats, days: Ints, sizes: Floats, standardized: Floats, leads: Ints
) -> bool:
    """Tell whether revisions follow the size of a later move more than that of any earlier one.

    A forecast that knows a schedule, such as the week's, foretells later sizes but not their ratio
    to itself. One that does not know it answers to the last move far more than to any to come.
    """
    ahead = np.minimum(*(correlations_at(changes, days, x, leads) for x in (sizes, standardized)))
    behind = correlations_at(changes, days, sizes, -1 - leads)
    return bool(ahead.max() > max(behind.max(), _LEAST_FORETOLD, _beyond_chance(len(days))))


def _rises_early(changes: Floats, days: Ints, before: Floats, losses: Floats, leads: Ints) -> bool:
    """Tell whether a historical VaR rises ahead of the losses beyond it, and not after them."""
    rises = changes > 0
    if rises.sum() < 2 * _FEWEST_RISES:
        return False
    places = np.clip(days[rises] + np.append(-1, leads)[:, None], 0, len(losses) - 1)
    shares = np.mean(losses[places] > 0.9 * before[rises], axis=1)
    return bool(shares[1:].max() > max(shares[0], 0.7))


@np.errstate(all="ignore")
def knows_later_moves(risk: Floats, losses: Floats, horizon: int) -> bool:
    """Tell whether a volatility or VaR knew a day of its period, or of the month to come.

    Both arrays are daily. `risk` stands at its period's first day, and is NaN where there is none.
    """
    known = np.flatnonzero((risk > 0) & np.isfinite(risk))
    days, before = known[1:], risk[known[:-1]]
    changes, leads = np.log(risk[days] / before).round(9), np.arange(max(_LEADS, horizon + 1))
    if len(days) < _FEWEST_REVISIONS:
        return False
    sizes = np.abs(over_recent_size(losses))
    standardized = np.abs(losses) / pd.Series(risk).ffill().to_numpy()
    if any(
        _answers_early(changes[-n:], days[-n:], sizes, standardized, leads)
        for n in (len(days), _LATELY)
        if len(days) >= _FEWEST_DAYS
    ) or _rises_early(changes, days, before / math.sqrt(horizon), losses, leads):
        return True
    # One that is revised weekly or monthly owes little to any one day, so take such spans whole.
    days, changes = days[changes != 0], changes[changes != 0]
    if len(days) < _FEWEST_REVISIONS or (span := int(np.median(np.diff(days)))) == 1:
        return False
    coming = pd.Series(np.abs(losses)).rolling(span).mean().shift(1 - span)
    growth = (coming / coming.shift(span)).to_numpy()
    ahead, behind = correlations_at(changes, days, growth, np.array([0, -span]))
    return bool(ahead > max(behind, _MOST_SIZE_FORETOLD, _beyond_chance(len(days))))


@np.errstate(all="ignore")
def knows_direction(values: Floats, risk: Floats, losses: Floats, horizon: int) -> bool:
    """Tell whether the revisions of a mean or a VaR follow a move to come, with its sign.

    The arrays are as for `knows_later_moves`.
    """
    known = np.flatnonzero((risk > 0) & np.isfinite(risk) & np.isfinite(values))
    days, revisions = known[1:], (np.diff(values[known]) / risk[known[:-1]]).round(9)
    if len(days) < _FEWEST_DAYS:
        return False
    moves, leads = over_recent_size(losses), np.arange(max(_LEADS, horizon + 1))
    # A revision after several days takes in as many moves, so sum them.
    span = int(np.median(np.diff(days)))
    sums = pd.Series(moves).rolling(span).sum().shift(1 - span).to_numpy()
    return any(
        np.abs(correlations_at(revisions[-n:], days[-n:], sums, leads)).max()
        > max(_MOST_IN_REVISION, _beyond_chance(n))
        for n in (len(days), min(len(days), _LATELY))
    )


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
