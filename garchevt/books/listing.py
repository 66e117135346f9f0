"""A book as it was read and valued."""

import math

import numpy as np
import pandas as pd

from garchevt.books.kinds import Valued
from garchevt.books.mandate import Mandate
from garchevt.books.valuation import Exposure
from garchevt.data.holdings import CASH, IGNORE, SECURITY
from garchevt.market.market import Market
from garchevt.words import counted, money, some_of

_COLUMNS = "name series kind group currency fx rate quantity multiplier price duration amount value"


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
