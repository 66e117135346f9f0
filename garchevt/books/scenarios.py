"""What a book would make if some series were shocked, or a past period came again.

A series that is not shocked either stays still, or moves by its regression on those that are.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchevt.books.subject import BookSubject
from garchevt.data.days import position_of
from garchevt.data.holdings import BOND, CASH
from garchevt.data.plan.naming import matching
from garchevt.data.sources.scenarios import Scenario, Shock
from garchevt.errors import DataError
from garchevt.market.factors import Factor

_SMALLEST_DIRECTION = 0.02  # of the shocked series' moves, beside the largest, to regress on
_LONGEST_CLOSURE = pd.Timedelta(days=7)

Moves = dict[Factor, float]


class Scenarios:
    """A book's last positions under scenarios. Related moves go by the last `window` days."""

    def __init__(self, book: BookSubject, window: int) -> None:
        self._book, self._exposure = book, book.latest
        self._days = slice(max(len(book.days) - window, 0), None)
        self._held = list(dict.fromkeys(x for asset in book.latest.assets for x in asset.factors))
        pairs = zip(book.latest.holdings, book.latest.assets, strict=True)
        self._by_position = [
            (position, asset.factor or asset.factors[0]) for position, asset in pairs
        ]
        self._yields = {factor for position, factor in self._by_position if position.kind == BOND}

    def _in_group(self, shock: Shock) -> list[Factor]:
        groups = [position.group for position, _ in self._by_position]
        members = [self._by_position[place] for place in matching(shock.target, groups)]
        fitting = [x for _, x in members if (x in self._yields) == shock.is_of_yield]
        if members and not fitting:
            wanted = (
                "no bond, so give a move in %" if shock.is_of_yield else "only bonds, so give bp"
            )
            raise DataError(f"The group {shock.target} holds {wanted}.")
        if any(position.kind == CASH for position, _ in members) and not shock.is_of_yield:
            raise DataError(f"The group {shock.target} holds foreign cash. Shock its rate by name.")
        return fitting

    def _of_series(self, shock: Shock) -> list[Factor]:
        market, labels = self._book.market, [position.label for position, _ in self._by_position]
        try:
            name = market.find(shock.target).name
        except DataError:
            if not (places := matching(shock.target, labels)):
                raise
            name = self._by_position[places[0]][1].reading.name
        held = [factor for factor in self._held if factor.reading.name == name]
        if any((factor in self._yields) != shock.is_of_yield for factor in held):
            unit = "price, so give a move in %" if shock.is_of_yield else "yield, so give bp"
            raise DataError(f"{name} is a {unit}.")
        return held or [market.factor(name, is_change=shock.is_of_yield)]

    def _shocks(self, shocks: list[Shock]) -> Moves:
        """Give each factor's move. A series' own shock overrides that of its group."""
        of_groups, of_series = Moves(), Moves()
        for shock in shocks:
            members = self._in_group(shock)
            moves = of_groups if members else of_series
            for factor in members or self._of_series(shock):
                is_price_by_changes = factor.is_change and not shock.is_of_yield
                move = shock.size * (abs(factor.levels[-1]) if is_price_by_changes else 1.0)
                if moves.setdefault(factor, move) != move:
                    raise DataError(f"{factor.reading.name} has two different shocks. Keep one.")
        return of_groups | of_series

    def _period(self, start: str, end: str) -> Moves:
        """Give the move of each factor that has prices for all of some past days."""
        index = self._book.index
        first, stop = position_of(index, start, "start").start, position_of(index, end, "end").stop
        is_covered = (
            index[0] - _LONGEST_CLOSURE <= pd.Timestamp(start)
            and pd.Timestamp(end) <= index[-1] + _LONGEST_CLOSURE
        )
        if stop <= first or not is_covered:
            raise DataError(
                f"The prices run from {index[0].date()} to {index[-1].date()}, and do not cover "
                f"{start} to {end}. Give other dates, or a longer history."
            )
        priced = [x for x in self._held if x.first <= first]
        if self._held and not priced:
            raise DataError(f"Nothing that is held has prices on {start}. Give stand-ins.")
        return {x: float(x.over(first, stop, stop - first)[0]) for x in priced}

    def _with_related(self, moves: Moves) -> Moves:
        others = [factor for factor in self._held if factor not in moves]
        if not others or not moves:
            return moves
        shocked, related = (
            np.column_stack([x.moves[self._days] for x in xs]) for xs in (moves, others)
        )
        shocked, related = shocked - shocked.mean(axis=0), related - related.mean(axis=0)
        sizes = np.where(shocked.any(axis=0), shocked.std(axis=0), 1.0)
        betas = np.linalg.lstsq(shocked / sizes, related, _SMALLEST_DIRECTION)[0]
        implied = (np.array(list(moves.values())) / sizes) @ betas
        floors = [-np.inf if factor.is_change else -1.0 + 1e-9 for factor in others]
        return moves | dict(zip(others, np.maximum(implied, floors).tolist(), strict=True))

    def _pnl(self, moves: Moves) -> float:
        returns = [
            x.return_on(lambda factor: moves.get(factor, 0.0)) for x in self._exposure.assets
        ]
        return float(np.sum(self._exposure.amounts * returns))

    def table(self, scenarios: Mapping[str, Scenario]) -> pd.DataFrame:
        """Give a row per scenario, with the share of the gross amount that it leaves unshocked."""
        rows = []
        for name, scenario in scenarios.items():
            try:
                moves = (
                    self._period(*scenario.period)
                    if scenario.period
                    else self._shocks(scenario.shocks)
                )
            except DataError as error:
                raise DataError(f"Scenario {name}: {error}") from None
            unshocked = np.array([factor not in moves for _, factor in self._by_position], bool)
            pnls = (self._pnl(moves), self._pnl(self._with_related(moves)))
            rows.append((name, *pnls, self._exposure.share(unshocked)))
        table = pd.DataFrame(
            rows, columns=["scenario", "pnl", "pnl_with_related", "unshocked_share"]
        )
        if self._book.mandate.nav is None:
            return table
        nav = self._book.mandate.nav_of(self._exposure)
        return table.assign(pnl_with_related_of_nav=table["pnl_with_related"] / nav)
