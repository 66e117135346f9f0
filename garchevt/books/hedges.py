"""For each position, the trade that lowers VaR most, and the smallest that meets the limit.

VaR squared is nearly a parabola in the size of a trade, which says where to look. Every figure that
is given is a whole forecast of the traded book.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from garchevt.books.mandate import LIMITS_USED
from garchevt.books.subject import BookSubject
from garchevt.books.trades import risks_of
from garchevt.books.valuation import Exposure
from garchevt.data.holdings import BOND, Position
from garchevt.engine.settings import Settings
from garchevt.errors import DataError, SettingError
from garchevt.status import NAMES, Status

_MOST_TRIED = 100  # positions, at about a dozen forecasts each
_ROUNDS_FOR_LOWEST, _ROUNDS_FOR_LIMIT = 4, 8
_NEAR_LIMIT = 0.997  # of it; no smaller trade is looked for


@dataclass
class _Search:
    """Trades in the position at one place, with the VaR after each: infinite if it is unsound."""

    place: int
    var_after: dict[float, float] = field(default_factory=dict)

    @property
    def best(self) -> float:
        """The trade that has given the lowest VaR."""
        return min(self.var_after, key=lambda trade: (self.var_after[trade], abs(trade)))

    def smallest_within(self, limit: float) -> float:
        """Give the smallest trade that has met a limit; NaN if none has."""
        within = [trade for trade, var in self.var_after.items() if var <= limit]
        return min(within, key=abs, default=math.nan)

    def _lowest_between(self, low: float, high: float, near: float, floor: float) -> float:
        """Give the first trade at which the parabola through the nearest three is least."""
        sound = [trade for trade, var in self.var_after.items() if math.isfinite(var)]
        known = sorted(sound, key=lambda trade: abs(trade - near))[:3]
        if len(known) < 3:
            return (low + high) / 2
        parabola = np.polynomial.Polynomial.fit(known, [self.var_after[x] ** 2 for x in known], 2)
        trades = np.linspace(low, high, 402)[1:-1]
        return float(trades[np.maximum(parabola(trades), floor**2).argmin()])

    def next_for_lowest(self) -> list[float]:
        """Give the trade to try next for the lowest VaR."""
        trades, best = sorted(self.var_after), self.best
        place = trades.index(best)
        if place in (0, len(trades) - 1):
            return [2 * best]
        return [self._lowest_between(trades[place - 1], trades[place + 1], best, 0.0)]

    def next_for_limit(self, limit: float) -> list[float]:
        """Give the trade to try next for the limit, if a smaller one may meet it."""
        within = self.smallest_within(limit)
        if math.isnan(within) or not within or self.var_after[within] > _NEAR_LIMIT * limit:
            return []
        beyond = max((x for x in self.var_after if 0 <= x / within < 1), key=abs)
        aim = limit * (1 + _NEAR_LIMIT) / 2
        return [self._lowest_between(beyond, within, (beyond + within) / 2, aim)]


def _require_no_yield(book: BookSubject, name: str, position: Position) -> None:
    """Refuse to deal in a bond's yield as if it were a price."""
    described = book.resolver.instruments.fields.values() if book.resolver else ()
    yields = [x.series for x in book.latest.holdings if x.kind == BOND]
    yields += [x.get("series", "") for x in described if x.get("kind", "").lower() == BOND]
    yields += [x.get("series", "") for x in described if x.keys() & {"duration", "dv01"}]
    if position.kind != BOND and position.series.casefold() in map(str.casefold, yields):
        raise DataError(f"{name} is a yield. Name a bond on it, as the instruments describe it.")


def _with_series(book: BookSubject, names: Sequence[str]) -> tuple[Exposure, list[int]]:
    """Give what is held with none of any other named series, and the names' places in it."""
    held = book.latest
    places = {position.label.casefold(): place for place, position in enumerate(held.holdings)}
    if not names:
        return held, list(range(len(held.holdings)))
    for name in (x for x in names if x.casefold() not in places):
        new = book.after((Position(name, 1.0),)).latest
        added = [place for place, x in enumerate(new.holdings) if x not in book.latest.holdings]
        if not added:
            raise DataError(f"{name} bears no risk, so it cannot hedge. Name a series of prices.")
        _require_no_yield(book, name, new.holdings[added[0]])
        places[name.casefold()] = len(held.holdings)
        holdings = (*held.holdings, new.holdings[added[0]])
        assets = [*held.assets, new.assets[added[0]]]
        held = Exposure(holdings, assets, np.append(held.amounts, 0.0), held.day)
    return held, list(dict.fromkeys(places[name.casefold()] for name in names))


def warnings_of_series(book: BookSubject, names: Sequence[str]) -> list[str]:
    """Say what is doubtful in the named series that are not held."""
    assets = _with_series(book, names)[0].assets[len(book.latest.assets) :]
    readings = dict.fromkeys(reading for asset in assets for reading in asset.readings)
    return [f"{reading.name}: {text}" for reading in readings for text in reading.warnings]


def _traded(held: Exposure, place: int, trade: float) -> Exposure:
    amounts = held.amounts.copy()
    amounts[place] += trade
    return replace(held, amounts=amounts).some(np.flatnonzero(amounts))


def _rounded(trade: float) -> float:
    """Keep the digits that anyone would deal in, so that what is printed is what was forecast."""
    return float(f"{trade:.4g}")


def hedges(
    book: BookSubject, settings: Settings, totals: pd.DataFrame, names: Sequence[str]
) -> pd.DataFrame:
    """Give a row for each named series, or else each position, at the main level of `totals`."""
    held, places = _with_series(book, names)
    if len(places) > _MOST_TRIED:
        raise SettingError(
            f"There are {len(places):,} positions to try, and the most is {_MOST_TRIED}. Name some "
            "with --hedge-with."
        )
    level = settings.levels.index(settings.main_level)
    total, settings = totals.iloc[level], replace(settings, interval=None)
    used = max((total[name] for name in LIMITS_USED if name in total), default=math.nan)
    limit = total["var"] / used if used else math.nan
    searches = [_Search(place, {0.0: total["var"]}) for place in places]

    def attempt(propose: Callable[[_Search], list[float]]) -> None:
        tried = [(x, trade) for x in searches for trade in propose(x) if trade not in x.var_after]
        risks = risks_of(book, [_traded(held, x.place, trade) for x, trade in tried], settings)
        for (search, trade), var, status in zip(
            tried, risks.measures[0, :, level], risks.status, strict=True
        ):
            is_sound = math.isfinite(var) and (
                status == Status.OK or NAMES[status] == total["status"]
            )
            search.var_after[trade] = float(var) if is_sound else math.inf

    def opening(search: _Search) -> list[float]:
        """Close it; and buy and sell so much as moves as the whole book does."""
        days = (held.day - settings.window, held.day)
        unit = replace(held.some(np.array([search.place])), amounts=np.ones(1)).pnl(*days).std()
        size = _rounded(held.pnl(*days).std() / unit) if unit else 0.0
        return [-size, size, -float(held.amounts[search.place])]

    attempt(opening)
    for _ in range(_ROUNDS_FOR_LOWEST):
        attempt(lambda search: [*map(_rounded, search.next_for_lowest())])
    for _ in range(_ROUNDS_FOR_LIMIT):
        attempt(lambda search: [*map(_rounded, search.next_for_limit(limit))])
    return _table(held, searches, total, limit, settings)


def _table(
    held: Exposure,
    searches: list[_Search],
    total: "pd.Series[float]",
    limit: float,
    settings: Settings,
) -> pd.DataFrame:
    positions = [held.holdings[search.place] for search in searches]
    table = pd.DataFrame([(x.label, x.group) for x in positions], columns=["series", "group"])
    table = table.assign(
        amount=held.amounts[[search.place for search in searches]],
        level=total["level"],
        horizon=settings.horizon,
        var_before=total["var"],
        trade=np.array([search.best for search in searches]),
        var_after=np.array([search.var_after[search.best] for search in searches]),
    )
    table["var_change"] = table["var_after"] - table["var_before"]
    if not math.isnan(limit):
        trades = [search.smallest_within(limit) for search in searches]
        after = [x.var_after.get(t, math.nan) for x, t in zip(searches, trades, strict=True)]
        table = table.assign(var_limit=limit, trade_to_limit=trades, var_at_limit=after)
    table["status"] = total["status"]
    return table.sort_values("var_after", kind="stable", ignore_index=True)
