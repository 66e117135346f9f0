"""One table, read into positions."""

import itertools
from dataclasses import replace

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import is_minor_unit, known_code, major_unit
from garchevt.data.holdings import CASH, FUTURE, IGNORE, OPTION, UNDATED, UNPROVEN, Position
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
from garchevt.data.positions.currencies import (
    Currencies,
    at_par_in,
    find_currencies,
    settle_currency,
)
from garchevt.data.positions.funds import is_within_whole, weights_of_fund
from garchevt.data.positions.headings import Meaning, scale_of
from garchevt.data.positions.instruments import find_exposures, find_kinds, names_a_derivative
from garchevt.data.positions.layout import OWN_CURRENCY, Layout
from garchevt.data.positions.names import name_rows
from garchevt.data.positions.namesakes import with_namesakes_apart
from garchevt.data.positions.proof import OWN, Evidence, Rows
from garchevt.data.positions.rivals import Rivals
from garchevt.data.positions.second_opinion import SecondOpinion
from garchevt.data.positions.sizes import Sizes, agrees, clean_values, plan_sizes, weights_of
from garchevt.data.positions.symbols import currency_in_text
from garchevt.data.positions.titles import caption_currency, stated_unit
from garchevt.data.positions.totals import (
    adds_up_all,
    check_stated_total,
    check_totals,
    currency_of_total,
    sort_rows,
)
from garchevt.data.positions.unread import Unread
from garchevt.data.positions.witness import Witness
from garchevt.errors import DataError
from garchevt.words import some_of

_GROUPS = ("group", "desk", "sector", "strategy", "portfolio", "book")
_SAME_UNIT = 10.0  # a ratio of prices that is halfway from pounds to pence


class PositionTable:
    """A table whose columns and rows have been told apart."""

    def __init__(self, columns: Columns, known: Witness, layout: Layout) -> None:
        self.columns, self._known, self._layout = columns, known, layout
        self.sizes, self._unit = plan_sizes(columns), 1.0
        self.is_summed = False  # whether a total or the weights show that the rows are to be added
        self._take_stated_unit()
        self.names = name_rows(columns, self.sizes, known)
        self._rows = sort_rows(columns, self.sizes, self.names, known)
        self.is_holding = self._rows.is_holding
        if book_date_column(columns) is None:
            dates = repeating_date_column(columns, self.sizes, self.names, self.is_holding)
            if dates is not None:
                columns.meanings[dates] = Meaning.DATE
        self.activity = find_activity(columns, self.sizes, self.names, self.is_holding)

    def _rescale(self, unit: float) -> None:
        self.columns.rescale((self.sizes.value, self.sizes.notional, self.sizes.accrued), unit)
        self._unit *= unit

    def _take_stated_unit(self) -> None:
        """Go by the layout, or else the heading, or else the lines above the table."""
        table, value = self.columns, self.sizes.value
        if value is None:
            return
        self._unit = scale_of(table.headings[value])
        unit = self._layout.unit or (self._unit if self._unit != 1 else stated_unit(table.section))
        if unit != self._unit:
            table.findings.remarks.append(f"{table.label(value)} is in units of {unit:,.10g}.")
            self._rescale(unit / self._unit)
        table.has_unit = unit != 1 or self._layout.unit is not None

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

    def _evidence(
        self, days: list[int], kinds: list[str], currencies: Currencies, values: Floats
    ) -> Evidence:
        is_security = self.is_holding & (np.array(kinds) == "")
        rows = Rows(
            self.names.series, days, currencies.price, np.where(is_security, values, np.nan)
        )
        return Evidence(self.columns, self.sizes, self._known, rows)

    def _prove_sizes(self, days: list[int]) -> None:
        """Take the quantity and the unit that the table's prices show, or else the user's."""
        table, sizes = self.columns, self.sizes
        kinds = find_kinds(table, sizes, self.names, self._known)
        currencies = find_currencies(table, sizes, self.names, kinds, self.is_holding)
        evidence = self._evidence(days, kinds, currencies, clean_values(table, sizes))
        by_users_prices = evidence.prove(evidence.users_prices)
        proof = evidence.prove(table.numbers(sizes.price)) or by_users_prices
        if proof is None or sizes.value is None:
            return
        table.is_priced = True
        self.sizes, label = replace(sizes, quantity=proof.quantity), table.label(sizes.value)
        if by_users_prices:
            table.findings.guesses.clear()
            table.findings.checks.append(
                f"{table.label(proof.quantity)} x your prices gives the value"
            )
        if proof.unit != 1:
            self._rescale(proof.unit)
            text = f"The prices show {label} to be in units of {proof.unit:,.0f}"
            if proof.could_be_of_bonds:
                table.findings.doubts.append(
                    f"{text}, unless they are per 100. Give the unit with --layout."
                )
            else:
                table.findings.remarks.append(f"{text}.")

    def _currencies(self, days: list[int], sizes: Sizes, kinds: list[str]) -> Currencies:
        """Read them, and check the totals and the weights, which bear on that of the values."""
        table, is_holding, stated = self.columns, self.is_holding, self._layout.currency
        currencies = find_currencies(table, sizes, self.names, kinds, is_holding)
        values = table.numbers(sizes.value)

        at_par = at_par_in(table, sizes, currencies, is_holding & (np.array(kinds) == CASH))[0]
        hints = [*filter(None, [caption_currency(table.section)]), *sorted(at_par)]
        priced_in = {*map(major_unit, itertools.compress(currencies.price, is_holding))} - {""}
        others = [*hints, *sorted(priced_in | {"USD", "EUR"})]

        def proven(candidates: list[str]) -> str | None:
            if sizes.quantity is None or len(candidates) < 2:
                return None
            evidence = self._evidence(days, kinds, currencies, clean_values(table, sizes))
            has_prices = np.isfinite(evidence.users_prices).any()
            prices = evidence.users_prices if has_prices else table.numbers(sizes.price)
            quantity, every = sizes.quantity, [*dict.fromkeys(candidates + others)]
            code = evidence.currency(quantity, prices, candidates)
            for tried in (table.numbers(sizes.price), prices):
                if (exact := evidence.exact_currency(quantity, tried, every)) is not None:
                    return exact
            heading = currency_in_text(table.label(sizes.value or 0))
            if code is None or (code and code == candidates[0] == heading):
                return code
            if code == OWN:
                return evidence.currency(quantity, prices, [OWN, *hints])
            # The nearest of a few may be only near. A title or the cash decides between the close.
            hinted = [*dict.fromkeys([*hints, code, *others])]
            nearest = evidence.currency(quantity, prices, hinted)
            if nearest not in (None, code, *hints):  # the market's move may mimic a rate
                table.findings.doubts.append(
                    f"{table.label(sizes.value or 0)} may be in {nearest} or {code}: your prices "
                    "give it in neither exactly. Give its currency with --layout."
                )
            return nearest

        if stated == OWN_CURRENCY:
            currencies = replace(currencies, value=[*map(major_unit, currencies.price)])
        elif stated:
            currencies = replace(currencies, value=[known_code(stated)] * len(table))
        else:
            is_added_up = adds_up_all(table, sizes.value, self._rows)
            currencies = settle_currency(
                table,
                sizes,
                currencies,
                kinds,
                is_holding,
                is_added_up,
                currency_of_total(table, sizes.value, self._rows),
                proven,
                self._known.currency,
            )
        currencies = self._pence_or_pounds(days, kinds, currencies, sizes)
        currencies = self._as_the_vendor_quotes(days, kinds, currencies, sizes)
        is_mixed = (
            len({*map(major_unit, itertools.compress(currencies.value, is_holding))} - {""}) > 1
        )
        is_future = np.array(kinds) == FUTURE
        check_totals(table, sizes.value, self._rows, is_mixed, is_future)
        if (
            sizes.value is not None
            and not is_mixed
            and len({*itertools.compress(days, is_holding)}) == 1
        ):
            held = np.nan_to_num(values[is_holding])
            self.is_summed = check_stated_total(table, held, self._unit)
        self.is_summed |= adds_up_all(table, sizes.value, self._rows)
        assets = replace(self._rows, is_holding=is_holding & ~is_future)
        self.is_summed |= adds_up_all(table, sizes.value, assets)
        self.is_summed |= is_within_whole(weights_of_fund(table)[is_holding])
        if sizes.value is not None and (weights := weights_of(table, sizes.value)) is not None:
            table.use(weights, "check")
            table.findings.checks.append("the weights are in proportion")
        return currencies

    def _pence_or_pounds(
        self, days: list[int], kinds: list[str], currencies: Currencies, sizes: Sizes
    ) -> Currencies:
        """Settle the values of holdings that are priced in a minor unit, by the user's prices."""
        table, names = self.columns, self.names.series
        is_unlisted = np.array([not code for code in currencies.value])
        said = [
            code or self._known.currency_of(x)
            for x, code in zip(names, currencies.value, strict=True)
        ]
        is_open = np.array([*map(is_minor_unit, said)])
        values = clean_values(table, sizes)
        is_open &= self.is_holding & (np.abs(values) > 0)
        if not is_open.any():
            return currencies
        evidence = self._evidence(days, kinds, currencies, values)
        prices = np.where(
            np.isnan(evidence.users_prices), table.numbers(sizes.price), evidence.users_prices
        )
        is_minor, is_major = evidence.in_minor_units(sizes.quantity, prices)
        if unsure := [*itertools.compress(names, is_open & is_unlisted & ~is_minor & ~is_major)]:
            table.findings.doubts.append(
                f"The amount of {some_of(unsure)} could be in pence or pounds, or their like. Give "
                "it in whole units, with a column currency."
            )
        codes = np.where(is_open & is_major, [*map(major_unit, said)], currencies.value)
        return replace(currencies, value=codes.tolist())

    def _as_the_vendor_quotes(
        self, days: list[int], kinds: list[str], currencies: Currencies, sizes: Sizes
    ) -> Currencies:
        """Take a price to be in pence, if it is the same number as the user's, which is."""
        table, known = self.columns, self._known
        prices, values = table.numbers(sizes.price), table.numbers(sizes.value)
        is_product = agrees(table.numbers(sizes.quantity) * prices, values, prices)
        # Any other value shows its own unit.
        is_open = self.is_holding & (prices > 0) & (np.isnan(values) | is_product)
        priced_in, valued_in = [*currencies.price], [*currencies.value]
        for row in np.flatnonzero(is_open & (np.array(kinds) == "")).tolist():
            name = self.names.series[row]
            code = known.quoted_in(name)
            if is_minor_unit(code) and priced_in[row] == major_unit(code):
                level = known.level(name, days[row])
                if level / _SAME_UNIT < prices[row] < level * _SAME_UNIT:
                    priced_in[row] = code
                    valued_in[row] = code if is_product[row] else valued_in[row]
        return replace(currencies, price=priced_in, value=valued_in)

    def _check_against_prices(
        self, days: list[int], kinds: list[str], currencies: Currencies, amounts: Floats
    ) -> None:
        """Doubt the amounts that are far from what the user's prices make them."""
        table, sizes = self.columns, self.sizes
        if sizes.quantity is None:
            return
        evidence = self._evidence(days, kinds, currencies, amounts)
        is_far = evidence.contradicted(sizes.quantity, {*map(major_unit, currencies.value)})
        if is_far.any():
            table.findings.doubts.append(
                f"The amount is far from {table.label(sizes.quantity)} x your price for "
                f"{some_of([*itertools.compress(self.names.series, is_far)])}. Check its unit and "
                "its currency, and that the prices are this holding's."
            )

    def _without_costs(self, amounts: Floats, is_cash: Mask) -> Floats:
        has_only_cost = np.isnan(self.columns.numbers(self.sizes.quantity)) & ~is_cash
        if lots := [*itertools.compress(self.names.series, has_only_cost & self.is_holding)]:
            raise DataError(f"A lot of {lots[0]} has a cost, but no quantity. Give its quantity.")
        return np.where(is_cash, amounts, np.nan)

    def _exposures(self, kinds: list[str], is_unexplained: Mask) -> Floats:
        """Give the derivatives'. What is ignored has none known, unless its value is its size."""
        table, names = self.columns, self.names
        exposures = find_exposures(table, self.sizes, names, kinds)
        types = table.text(table.first(Meaning.KIND))
        for row in np.flatnonzero(self.is_holding & (exposures == 0)).tolist():
            if self._known.terms(names.series[row]).kind == IGNORE:
                is_derivative = any(map(names_a_derivative, (names.descriptions[row], types[row])))
                exposures[row] = np.inf if is_derivative or is_unexplained[row] else 0.0
        return exposures

    def _dv01s(self, column: int | None, codes: list[str], days: list[int]) -> Floats:
        """Give them in the currency of each row's amount, if their heading names another."""
        table, dv01s = self.columns, self.columns.numbers(column).copy()
        if column is None or not (stated := known_code(currency_in_text(table.headings[column]))):
            return dv01s
        unconverted = []
        for row in np.flatnonzero(self.is_holding & (np.abs(dv01s) > 0)).tolist():
            name = self.names.series[row]
            code = major_unit(codes[row] or self._known.currency_of(name) or self._known.currency)
            rate = 1.0 if code in ("", stated) else self._known.rate(stated, code, days[row])
            if np.isnan(rate):
                unconverted.append(name)
            else:
                dv01s[row] *= rate
        if unconverted:
            table.findings.doubts.append(
                f"No rate converts {table.label(column)} to the currency of the amount of "
                f"{some_of(unconverted)}. Add one to the prices, or give a duration."
            )
        return dv01s

    def _text(self, meaning: Meaning, purpose: str, *preferred: str) -> list[str]:
        column = self.columns.first(meaning, *preferred)
        self.columns.use(column, purpose)
        return self.columns.text(column)

    def positions(self, as_trades: bool, days_held: list[int]) -> list[Position]:
        """Give a position for each row that is a holding, given the day of each."""
        table, is_holding, each_day = self.columns, self.is_holding, iter(days_held)
        days = [next(each_day) if is_held else UNDATED for is_held in is_holding]
        is_valued = self.activity in (Activity.HOLDINGS, Activity.LOTS)
        if is_valued:
            is_security = np.isin(
                find_kinds(table, self.sizes, self.names, self._known), ("", CASH)
            )
            self.names = with_namesakes_apart(
                table, self.sizes, self.names, self._known, is_holding & is_security
            )
            self._prove_sizes(days)
        names = self.names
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
        currencies = self._currencies(days, sizes, kinds)
        valued = Amounts(table, sizes, names, kinds, currencies, self._known, is_holding, days)
        amounts, is_computed = (
            valued.traded() if self.activity in NOT_POSITIONS else valued.current()
        )
        if is_valued and not as_trades:
            self._check_against_prices(
                days, kinds, currencies, np.where(valued.is_checked, np.nan, amounts)
            )
        signs = find_signs(table, sizes, names, is_holding, self.activity, valued.is_gain)
        is_cash = np.array(kinds) == CASH
        if self.activity is Activity.PURCHASES and not as_trades:
            amounts = self._without_costs(amounts, is_cash)
        dv01s = np.where(np.isnan(table.numbers(dv01)), valued.bond_futures_dv01s(amounts), np.nan)
        is_by_dv01 = np.isfinite(dv01s)
        valued_in = np.where(is_computed, currencies.price, currencies.value).tolist()
        dv01s, is_computed = (
            np.where(is_by_dv01, dv01s, self._dv01s(dv01, valued_in, days)),
            is_computed | is_by_dv01,
        )
        written_in = map(
            major_unit, np.where(is_computed, currencies.price, currencies.value).tolist()
        )
        sensitivity = np.where(signs < 0, -np.abs(dv01s), dv01s)
        opinion = SecondOpinion(table, sizes, names, kinds, is_holding, self._known, days)
        is_notional = opinion.futures_by_notional(amounts, is_by_dv01)
        numbers = [
            signs * amounts,
            np.where(is_cash | is_notional, 0, signs * np.abs(table.numbers(sizes.quantity))),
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
        exposures = self._exposures(kinds, valued.is_unexplained)
        if is_valued and not as_trades:
            is_leg = valued.proven_cash(exposures > 0) & (np.array(kinds) != OPTION)
            exposures[is_leg] = 0.0
            Rivals(
                table, sizes, names.series, kinds, currencies, is_holding, self._known, days
            ).check()
        if not as_trades:
            opinion.check(amounts, currencies, self._layout)
            unread = Unread(table, sizes, names, is_holding, self._layout, self.is_summed)
            unread.check(signs, kinds, days, self.activity)
        doubt = UNPROVEN if table.findings.doubts or table.findings.guesses else ""
        completed = (
            x._replace(exposure=y, doubt=doubt)
            for x, y in zip(positions, exposures.tolist(), strict=True)
        )
        return [*itertools.compress(completed, is_holding)]
