"""One table, read into positions."""

import itertools
from dataclasses import replace

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import major_unit
from garchevt.data.holdings import CASH, Position
from garchevt.data.positions.activity import (
    NOT_POSITIONS,
    Activity,
    book_date_column,
    dates_the_book,
    find_activity,
    find_signs,
    repeating_date_column,
)
from garchevt.data.positions.amounts import Amounts
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.currencies import Currencies, find_currencies
from garchevt.data.positions.headings import Meaning
from garchevt.data.positions.instruments import find_exposures, find_kinds
from garchevt.data.positions.names import KnownNames, name_rows
from garchevt.data.positions.sizes import Sizes, plan_sizes, weights_of
from garchevt.data.positions.totals import check_totals, sort_rows
from garchevt.errors import DataError

_GROUPS = ("group", "desk", "sector", "strategy", "portfolio", "book")


class PositionTable:
    """A table whose columns and rows have been told apart."""

    def __init__(self, columns: Columns, known: KnownNames) -> None:
        self.columns, self._known = columns, known
        self.sizes = plan_sizes(columns)
        self.names = name_rows(columns, self.sizes, known)
        self._rows = sort_rows(columns, self.sizes, self.names, known)
        self.is_holding = self._rows.is_holding
        if book_date_column(columns) is None:
            dates = repeating_date_column(columns, self.sizes, self.names, self.is_holding)
            if dates is not None:
                columns.meanings[dates] = Meaning.DATE
        self.activity = find_activity(columns, self.sizes, self.names, self.is_holding)

    @property
    def series(self) -> list[str]:
        """The name of each row that is a holding."""
        return [*itertools.compress(self.names.series, self.is_holding)]

    def lists_whole_books(self, days: list[int]) -> bool:
        """Tell whether each of the holdings' several days has the whole book."""
        return dates_the_book(self.columns, self.sizes, self.names, self.is_holding, days)

    def _sizes_to_use(self, as_trades: bool) -> Sizes:
        sizes, table = self.sizes, self.columns
        if as_trades and sizes.value is None and sizes.price is None and sizes.at_cost:
            return replace(sizes, price=sizes.at_cost.price, value=sizes.at_cost.value)
        if self.activity is Activity.PURCHASES and not as_trades:
            table.findings.remarks.append(
                "Its prices are those that were paid, so only the quantities are used. Every lot "
                "is taken to be still held."
            )
            has_lots_only = np.isfinite(table.numbers(sizes.quantity))[self.is_holding].all()
            if not has_lots_only:  # cash is worth what it cost
                return replace(sizes, price=None, notional=None)
            return replace(sizes, price=None, value=None, notional=None)
        return sizes

    def _check_against_sums(self, sizes: Sizes, currencies: Currencies) -> None:
        """Check totals and weights, which also show if the values are all in one currency."""
        table = self.columns
        is_mixed = (
            len({*map(major_unit, itertools.compress(currencies.value, self.is_holding))}) > 1
        )
        is_added_up = check_totals(table, sizes.value, self._rows, is_mixed)
        if sizes.value is None:
            return
        if (weights := weights_of(table, sizes.value)) is not None:
            table.use(weights, "check")
            table.findings.checks.append("the weights are in proportion")
        label = table.label(sizes.value)
        is_unpriced = sizes.price is None or sizes.quantity is None
        if is_mixed and is_unpriced and not table.is_own_format and not table.meaning(Meaning.FX):
            cure = f"put its code in the heading, as in '{label} (EUR)'."
            if is_added_up or weights is not None:
                raise DataError(
                    f"The total or the weights show that {label} is all in one currency, but the "
                    f"rows name several. If it is, {cure}"
                )
            table.findings.doubts.append(
                f"{label} was taken to be in each row's own currency. If it is all in one, {cure}"
            )

    def _without_costs(self, amounts: Floats, is_cash: Mask) -> Floats:
        has_only_cost = np.isnan(self.columns.numbers(self.sizes.quantity)) & ~is_cash
        if lots := [*itertools.compress(self.names.series, has_only_cost & self.is_holding)]:
            raise DataError(f"A lot of {lots[0]} has a cost, but no quantity. Give its quantity.")
        return np.where(is_cash, amounts, np.nan)

    def _text(self, meaning: Meaning, purpose: str, *preferred: str) -> list[str]:
        column = self.columns.first(meaning, *preferred)
        self.columns.use(column, purpose)
        return self.columns.text(column)

    def positions(self, as_trades: bool) -> list[Position]:
        """Give a position for each row that is a holding."""
        table, names, is_holding = self.columns, self.names, self.is_holding
        sizes = self._sizes_to_use(as_trades)
        duration, dv01 = table.first(Meaning.DURATION, "duration"), table.first(Meaning.DV01)
        figures = {
            "amount": sizes.value,
            "quantity": sizes.quantity,
            "price": None if sizes.quantity is None else sizes.price,
            "multiplier": sizes.multiplier,
            "duration": duration,
            "dv01": dv01,
        }
        for purpose, column in figures.items():
            table.check_mark(column)
            table.use(column, purpose)
        kinds = find_kinds(table, self.sizes, names, self._known)
        currencies = find_currencies(table, sizes, names, kinds, is_holding)
        valued = Amounts(table, sizes, names, kinds, currencies, is_holding)
        amounts, is_computed = (
            valued.traded() if self.activity in NOT_POSITIONS else valued.current()
        )
        self._check_against_sums(sizes, currencies)
        signs = find_signs(table, sizes, names, is_holding, self.activity)
        is_cash = np.array(kinds) == CASH
        if self.activity is Activity.PURCHASES and not as_trades:
            amounts = self._without_costs(amounts, is_cash)
        written_in = map(
            major_unit, np.where(is_computed, currencies.price, currencies.value).tolist()
        )
        sensitivity = np.where(signs < 0, -np.abs(table.numbers(dv01)), table.numbers(dv01))
        numbers = [
            signs * amounts,
            np.where(is_cash, 0, signs * np.abs(table.numbers(sizes.quantity))),
            valued.multipliers(amounts),
            np.where(is_cash, 0, table.numbers(duration)),
            sensitivity,
        ]
        amount, quantity, multiplier, years, per_point = (np.nan_to_num(numbers) + 0.0).tolist()
        positions = map(
            Position,
            names.series,
            amount,
            self._text(Meaning.GROUP, "group", *_GROUPS),
            self._text(Meaning.FX, "fx"),
            kinds,
            quantity,
            multiplier,
            currencies.exposure,
            ["" if x == y else x for x, y in zip(written_in, currencies.exposure, strict=True)],
            years,
            per_point,
            self._text(Meaning.STAND_IN, "stand-in"),
        )
        exposures = find_exposures(table, self.sizes, names, kinds).tolist()
        completed = (x._replace(exposure=y) for x, y in zip(positions, exposures, strict=True))
        return [*itertools.compress(completed, is_holding)]
