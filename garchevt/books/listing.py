"""A book as it was read and valued, and in words what is stale, young or ignored in it."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Ints
from garchevt.books.kinds import Valued
from garchevt.books.mandate import Mandate
from garchevt.books.valuation import Exposure
from garchevt.data.days import date_of
from garchevt.data.holdings import CASH, DOUBTS, IGNORE, SECURITY, Position
from garchevt.market.market import Market
from garchevt.words import counted, money, share_of, some_of

_COLUMNS = "name series kind group currency fx rate quantity multiplier price duration amount value"
_MOST_NAMED = 20


def _row(valued: Valued, market: Market, place: int) -> list[object]:
    position, asset = valued.position, valued.asset
    has_price = (
        asset
        and asset.factor
        and (asset.factor.reading.prices or asset.factor.reading.kind == "changes")
    )
    return [
        position.label,
        "" if position.kind in (CASH, IGNORE) else market.find(position.series).name,
        position.kind or SECURITY,
        position.group,
        position.currency,
        position.fx,
        asset.conversion.at(place) if asset else math.nan,
        position.quantity or math.nan,
        position.multiplier or math.nan,
        asset.factor.levels[place] if asset and asset.factor and has_price else math.nan,
        position.duration or math.nan,
        valued.amount,
        valued.value,
    ]


def positions_table(exposure: Exposure, market: Market) -> pd.DataFrame:
    """Give a row per position, the largest first. Amounts and values are in the book's currency."""
    rows = sorted(exposure.rows, key=lambda row: -abs(row.amount))
    return pd.DataFrame(
        [_row(row, market, exposure.day - 1) for row in rows], columns=_COLUMNS.split()
    )


def describe_valuation(name: str, exposure: Exposure, mandate: Mandate) -> str:
    """Say what a book comes to, and by which rates."""
    gross, net = np.abs(exposure.amounts).sum(), exposure.amounts.sum()
    currency = f" in {mandate.currency}" if mandate.currency else ""
    text = (
        f"{name}: {counted(len(exposure.holdings), 'position')} at risk{currency}, gross "
        f"{money(gross)} and net {money(net)}."
    )
    if cash := sum(x.amount for x in exposure.rows if x.position.kind == CASH and not x.asset):
        text += f" Cash in the book's own currency, which bears no risk, is {money(cash)}."
    if mandate.nav is not None:
        text += f" The NAV is {money(mandate.nav_of(exposure))}."
    if rates := sorted(
        {f"{x.currency} by {x.fx}" for x in exposure.holdings if x.currency and x.fx}
    ):
        text += f" Converted: {some_of(rates, 10)}."
    if stated := [x.label for x in exposure.holdings if x.stated_fx and x.fx]:
        text += f" Stated in another currency than their prices: {some_of(stated)}."
    stand_ins = (x for asset in exposure.assets for x in asset.factors)
    if names := sorted(
        {f"{x.stand_in.name} for {x.reading.name}" for x in stand_ins if x.stand_in}
    ):
        text += f" Standing in for earlier prices: {some_of(names, 10)}."
    return text


def describe_benchmark(name: str, exposure: Exposure) -> str:
    """Say what each of a benchmark's names was taken to be."""
    parts = []
    for row in exposure.rows:
        position = row.position
        text = f"{position.label} as a {position.kind or SECURITY}".replace("a cash", "cash")
        if position.duration:
            text += f" of duration {position.duration:.3g}"
        parts.append(f"{text} converted by {position.fx}" if position.fx else text)
    return f"{name} holds {some_of(parts, 10)}."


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
    ignored = [row for row in exposure.rows if row.position.kind == IGNORE or row.unmodelled]
    if not ignored:
        return ""
    ignored.sort(key=lambda row: -row.unmodelled)
    names = some_of([row.position.label for row in ignored], _MOST_NAMED)
    share = f"{share_of(exposure.ignored_share)} of the gross amount"
    if any(math.isinf(row.unmodelled) for row in ignored):
        share = "of unknown size, which the column exposure of --instruments can give"
    return f"The forecast ignores {names} ({share})."


def doubt_warnings(positions: Iterable[Position]) -> list[str]:
    """Name the positions that are in doubt, and say why."""
    doubted: dict[str, dict[str, None]] = {}
    for position in positions:
        if position.doubt:
            doubted.setdefault(position.doubt, {})[position.label] = None
    return [DOUBTS[doubt].format(some_of([*names])) for doubt, names in doubted.items()]


def forecast_warnings(exposure: Exposure, window: int) -> list[str]:
    """Say what is amiss on one day."""
    warnings = [*filter(None, (stale_warning(exposure), _ignored_warning(exposure)))]
    warnings += doubt_warnings(row.position for row in exposure.rows)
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
    doubted = dict[Position, None]()
    for exposure in exposures:
        if exposure.is_doubted:
            doubted |= dict.fromkeys(row.position for row in exposure.rows)
        stale.add(exposure, exposure.stale)
        short.add(exposure, exposure.first_returns > exposure.day - window)
        if exposure.ignored_share > (most_ignored.ignored_share if most_ignored else 0):
            most_ignored = exposure
    warnings = [_ignored_warning(most_ignored)] if most_ignored else []
    warnings += doubt_warnings(doubted)
    if stale.days:
        warnings.append(f"The prices of {stale.describe(calendar)} are stale, and carried.")
    if short.days:
        warnings.append(
            f"The history of {short.describe(calendar)} is too short, and counts as flat before "
            "it begins."
        )
    return warnings
