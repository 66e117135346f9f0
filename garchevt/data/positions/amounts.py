"""Each row's market value, and the check that it is its quantity times its price."""

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import major_unit, parts_in_whole
from garchevt.data.holdings import BOND, CASH, FUTURE, IGNORE, OPTION, SECURITY
from garchevt.data.positions.cash import check_cash
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.currencies import Currencies
from garchevt.data.positions.funds import differ, implied_totals, weights_of_fund
from garchevt.data.positions.headings import Meaning, any_of, says
from garchevt.data.positions.instruments import OPTION_SIZE, looks_like_bond, stated_kinds
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes, agrees, clean_values, is_bond_price, scales
from garchevt.data.positions.witness import Witness
from garchevt.errors import DataError
from garchevt.words import counted, some_of

_SMALL_GAP = 0.05  # accrued interest, a fee, or a price from another hour
_LARGE_GAP = 0.15  # which none of those explains
_FACE_VALUE = any_of("par face")
_LEAST_FACE_VALUE = 50_000  # of a bond future; a multiplier so large is not that of a point
_ODD_CONTRACTS = ("1.12", "1.25", "3.75", "6.25")  # any other's size has at most two digits


def _contract_size(implied: float) -> float:
    """Round a value over quantity x price to the size that a contract could have."""
    is_odd = f"{implied:.2e}".startswith(_ODD_CONTRACTS)
    size = float(f"{implied:.3g}" if is_odd else f"{implied:.2g}")
    return size if size >= 1 and size % 0.5 == 0 else np.nan


class Amounts:
    """The rows' values, without the signs of their positions. NaN is a value that is not shown."""

    def __init__(
        self,
        table: Columns,
        sizes: Sizes,
        names: Names,
        kinds: list[str],
        currencies: Currencies,
        known: Witness,
        is_holding: Mask,
        days: list[int],
    ) -> None:
        self._known, self._days = known, days
        self._described_in = [*map(known.currency_of, names.series)]
        self._terms = [*map(known.terms, names.series)]
        self._said_kinds = np.array([terms.kind for terms in self._terms])
        self.is_unexplained = np.zeros(len(table), bool)  # a value that may be only a gain
        self.is_gain = np.zeros(len(table), bool)  # a future's value that is not its notional
        self.is_checked = np.zeros(len(table), bool)  # against the table's own prices
        self._table, self._sizes, self._names = table, sizes, names
        self._kinds, self._currencies, self._is_holding = np.array(kinds), currencies, is_holding
        self._quantity = np.abs(table.numbers(sizes.quantity))
        self._price = table.numbers(sizes.price)
        self._value = np.abs(table.numbers(sizes.value))
        self._multiplier = table.numbers(sizes.multiplier)
        self._price_parts = np.array([*map(parts_in_whole, currencies.price)])

    def _named(self, rows: Mask) -> str:
        return some_of([self._names.series[row] for row in np.flatnonzero(rows & self._is_holding)])

    def _rates(self, rows: Mask, currencies: list[str]) -> Floats:
        """Give the price of some rows' currencies in those of their values; NaN if not known."""
        rates = np.full(len(self._table), np.nan)
        for row in np.flatnonzero(rows).tolist():
            own = major_unit(self._described_in[row] or currencies[row])
            stated = major_unit(self._currencies.value[row])
            is_one = own == stated or not (own and stated)
            rates[row] = 1.0 if is_one else self._known.rate(own, stated, self._days[row])
        return rates

    def proven_cash(self, is_exposed: Mask) -> Mask:
        """Tell the cash whose value is its whole size, and doubt any that may be a derivative."""
        is_cash = (self._kinds == CASH) & (self._said_kinds == "") | (self._said_kinds == CASH)
        is_cash &= self._is_holding
        rates, said = self._rates(is_cash, self._currencies.exposure), self._said_kinds.tolist()
        return check_cash(self._table, self._sizes, self._names, is_cash, said, rates, is_exposed)

    def bond_futures_dv01s(self, amounts: Floats) -> Floats:
        """Give those of the futures that have no notional, from their prices and instruments."""
        sizes = np.array([terms.multiplier for terms in self._terms])
        sizes = np.where(sizes < _LEAST_FACE_VALUE, sizes, np.nan)
        dv01s = self._quantity * self._price * sizes * [x.duration / 1e4 for x in self._terms]
        return np.where((self._kinds == FUTURE) & np.isnan(amounts) & (dv01s > 0), dv01s, np.nan)

    def _weights_show_per_100(self, is_bond: Mask) -> bool:
        """Tell whether the bonds, so priced, and the other rows imply one total for the fund."""
        values = self._quantity * self._price * np.where(is_bond, 0.01, 1.0)
        parts = [self._is_holding & is_bond, self._is_holding & ~is_bond]
        bounds = implied_totals(values, weights_of_fund(self._table), parts)
        return len(bounds) == len(parts) and not differ(bounds)

    def _doubt_gains(self, rows: Mask) -> Mask:
        """Doubt values that may be derivatives' gains, however small. Give the rows doubted."""
        rows = rows & self._is_holding & ~(np.abs(self._price) < 1)  # which may be too rounded
        self.is_unexplained |= rows
        rows &= ~np.isin(self._said_kinds, (SECURITY, IGNORE, CASH)) & (self._kinds != IGNORE)
        if rows.any() and self._sizes.value is not None:
            self._table.findings.doubts.append(
                f"{self._table.label(self._sizes.value)} is not quantity x price for "
                f"{self._named(rows)}. Check its currency and units. If it is only a gain, give "
                "the kind future and a multiplier in --instruments; if right, the kind security."
            )
        return rows

    def _per_unit(self) -> Floats:
        """Give what quantity x price is multiplied by where no value shows it."""
        table, cost = self._table, self._sizes.at_cost
        is_unvalued = np.isnan(self._value) & np.isfinite(self._quantity * self._price)
        is_guessed = looks_like_bond(self._names, stated_kinds(table))
        is_guessed |= np.abs(table.numbers(table.first(Meaning.DURATION))) > 0
        is_guessed |= [terms.kind == BOND or terms.has_sensitivity for terms in self._terms]
        if self._sizes.quantity is not None:
            is_guessed |= says(_FACE_VALUE, table.label(self._sizes.quantity))
        is_guessed &= is_bond_price(self._price) & np.isnan(self._multiplier)
        is_guessed &= ~np.isin(self._kinds, (FUTURE, CASH))
        is_per_100 = table.has_percent(self._sizes.price)
        is_guessed &= self._price_parts == 1
        if cost is not None:
            paid, price = table.numbers(cost.value), table.numbers(cost.price)
            is_per_100 = is_per_100 | agrees(self._quantity * price / 100, paid, price)
            is_guessed &= ~agrees(self._quantity * price, paid, price)
        guessed = self._named(is_guessed & is_unvalued & ~is_per_100)
        if guessed and not self._weights_show_per_100(is_guessed):
            table.findings.doubts.append(
                f"These were taken as bonds priced per 100 of their quantity: {guessed}. If they "
                "are not, give their amounts."
            )
        usual = np.where(self._kinds == OPTION, OPTION_SIZE, 1.0)
        multiplier = np.where(self._multiplier > 0, self._multiplier, usual)
        per_unit = np.where(is_per_100 | is_guessed, 0.01, 1.0)
        return np.asarray(
            multiplier * np.where(self._price_parts > 1, 1 / self._price_parts, per_unit)
        )

    def _check_product(self) -> None:
        """Say on how many rows quantity x price gives the value, and doubt those far from it."""
        table, price = self._table, self._price
        product = self._quantity * np.abs(price)
        is_checked = (product > 0) & (self._value > 0) & self._is_holding
        is_checked &= ~np.isin(self._kinds, (FUTURE, OPTION, IGNORE, CASH))
        if self._sizes.value is None or not is_checked.any():
            return
        expected = product * scales(table)
        expected[1::2] *= np.where(self._price_parts > 1, 100 / self._price_parts, 1)
        holds = agrees(expected, clean_values(table, self._sizes), price)
        table.use(self._sizes.accrued, "interest in the amount")
        if holds[2:, is_checked & ~holds[:2].any(axis=0)].any():
            table.use(table.first(Meaning.RATE), "exchange rate")
        is_verified = holds.any(axis=0) & is_checked
        codes = zip(self._currencies.price, self._described_in, self._currencies.value, strict=True)
        is_converted = np.array(
            [
                bool(value) and major_unit(said or price) != major_unit(value)
                for price, said, value in codes
            ]
        )
        self.is_checked = is_verified | (is_checked & ~is_converted)
        is_near = (np.abs(expected - self._value) <= _SMALL_GAP * self._value).any(axis=0)
        is_off = is_checked & ~is_verified & ~is_near & ~is_converted
        label = table.label(self._sizes.value)
        if geared := self._named(is_off & (self._multiplier > 1)):
            raise DataError(
                f"{label} is not quantity x price x multiplier for {geared}. If they are futures, "
                "add a column kind that says so."
            )
        if is_verified.any():
            rows = f"{is_verified.sum():,} of {counted(int(is_checked.sum()), 'row')}"
            table.findings.checks.append(f"quantity x price gives the value on {rows}")
        gaps = np.fmin.reduce(np.abs(expected - self._value))
        is_off &= ~self._doubt_gains(is_off & (gaps > _LARGE_GAP * self._value))
        if is_off.any():
            at_stake = np.abs(expected - self._value)[:2].min(axis=0)[is_off].sum()
            table.findings.weigh(
                f"{label} is not quantity x price for {self._named(is_off)}. It was taken as it "
                "stands; check its currency and units.",
                at_stake / np.nansum(self._value[self._is_holding]),
            )

    def _stated(self) -> Floats:
        """Give the values that the file states, in whole units of their currency."""
        parts = np.array([*map(parts_in_whole, self._currencies.value)])
        is_minor = (parts > 1) & (self._value > 0)
        product = self._quantity * self._price
        is_pence = is_minor & agrees(product, self._value, self._price)
        is_pounds = agrees(product / parts, self._value, self._price)
        if unsure := self._named(is_minor & ~is_pence & ~is_pounds):
            raise DataError(
                f"The amount of {unsure} could be in pence or pounds, or their like. Give whole "
                "units, and a currency such as GBP."
            )
        return np.where(is_pence, self._value / parts, self._value)

    @np.errstate(all="ignore")
    def _whole_contracts(self, has_terms: Mask) -> Mask:
        """Tell the futures whose value is their notional. A gain may match some size by chance."""
        is_future = (self._kinds == FUTURE) & self._is_holding
        levels = np.full(len(self._table), np.nan)
        for row in np.flatnonzero(is_future).tolist():
            levels[row] = self._known.level(self._names.series[row], self._days[row])
        per_unit = self._value / self._quantity
        implied = per_unit / np.abs(self._price)
        size = np.array([*map(_contract_size, implied)])
        is_whole = np.abs(implied - size) < 2e-4 * size
        said = np.array([terms.multiplier or np.nan for terms in self._terms])
        # The instruments' multiplier is for the file's price, or else for the series.
        is_as_said = np.abs(implied / said - 1) < 2e-4
        is_for_series = np.abs(per_unit / (said * levels) - 1) < _LARGE_GAP
        rates = self._rates(is_future, self._currencies.price)
        prices = np.where(np.isnan(self._price), levels, self._price)
        is_inexact = (rates != 1) | np.isnan(self._price)  # since the user's may be of another day
        is_near_one = np.abs(per_unit / np.abs(prices * rates) - 1) < _SMALL_GAP
        is_one = is_whole & (size == 1)
        self._check_contracts((is_one | (is_inexact & is_near_one & (said > 0))) & ~has_terms)
        return np.asarray(is_as_said | is_one | (is_whole & (np.isnan(said) | is_for_series)))

    def _check_contracts(self, is_one_each: Mask) -> None:
        """Doubt a future worth quantity x price: it counts units, or lacks a multiplier."""
        is_bare = is_one_each & (self._kinds == FUTURE)
        is_bare &= ~(np.abs(self._table.numbers(self._sizes.notional)) > 0)
        is_bare &= [terms.multiplier != 1 for terms in self._terms]
        if named := self._named(is_bare):
            self._table.findings.doubts.append(
                f"The value of the future {named} is quantity x price, with no multiplier. If the "
                "quantity is in units of the index, give it the multiplier 1 in --instruments; if "
                "it is in contracts, add a column multiplier."
            )

    def _notionals(self, computed: Floats) -> tuple[Floats, Mask]:
        """Give futures' notionals, and which were computed. A broker's value may be only a gain."""
        table, sizes = self._table, self._sizes
        notional = np.abs(table.numbers(sizes.notional))
        has_terms = (self._multiplier > 0) & (self._quantity > 0)
        is_computed = np.isnan(notional) & has_terms & np.isfinite(computed)
        is_whole_contract = self._whole_contracts(has_terms)
        label = "" if sizes.value is None else table.label(sizes.value).lower()
        is_stated = table.is_own_format or any(x in label for x in ("notional", "exposure", "amo"))
        value = np.where(is_whole_contract | is_stated, self._value, np.nan)
        notional = np.where(is_computed, computed, np.where(np.isnan(notional), value, notional))
        is_open = (self._quantity > 0) | (self._value > 0)
        is_unknown = (self._kinds == FUTURE) & is_open & np.isnan(notional) & ~has_terms
        is_unknown &= [not (x.multiplier or x.has_sensitivity) for x in self._terms]
        is_unknown &= self._said_kinds != IGNORE
        if not table.is_own_format and (unknown := self._named(is_unknown)):
            raise DataError(
                f"The file does not show the notional of the future {unknown}. Add a column "
                "notional, or quantity and multiplier; or give its multiplier in --instruments."
            )
        return notional, is_computed

    def current(self) -> tuple[Floats, Mask]:
        """Give each row's value, and whether it is in its price's currency for being computed."""
        lacks_units = (self._multiplier > 0) & (self._multiplier != 1) & np.isnan(self._quantity)
        if lone := self._named(lacks_units & ~np.isin(self._kinds, (FUTURE, OPTION, IGNORE))):
            raise DataError(
                f"{lone} has a multiplier, but no quantity for it to multiply. Give the quantity, "
                "or leave the multiplier out if the amount is the whole exposure."
            )
        self._check_product()
        if not self._table.is_own_format:
            is_nil = (self._value == 0) & (self._quantity > 0)
            self._doubt_gains(is_nil & ~np.isin(self._kinds, (FUTURE, OPTION, CASH)))
        computed = self._quantity * self._price * self._per_unit()
        stated = np.where(self._price < 0, -1, 1) * self._stated()
        is_computed = np.isnan(stated)
        amounts = np.where(is_computed, computed, stated)
        is_future = self._kinds == FUTURE
        if is_future.any():
            self._table.use(self._sizes.notional, "futures' amount")
            notional, is_from_terms = self._notionals(computed)
            amounts = np.where(is_future, notional, amounts)
            is_notional = np.isclose(np.abs(notional), self._value, rtol=_SMALL_GAP)
            self.is_gain = is_future & (self._quantity > 0) & ~is_notional
            is_computed = np.where(is_future, is_from_terms, is_computed)
        is_cash_in_units = (self._kinds == CASH) & np.isnan(amounts)
        return np.where(is_cash_in_units, self._quantity, amounts), is_computed

    def traded(self) -> tuple[Floats, Mask]:
        """Give the values of trades, without the fees that a cash flow includes."""
        amounts, is_computed = self.current()
        gross = self._quantity * self._price
        gap = np.abs(amounts - gross)
        has_fee = (gap > 1e-4 * np.abs(gross)) & (gap < _SMALL_GAP * np.abs(gross))
        is_converted = np.array(self._currencies.price) != np.array(self._currencies.value)
        return np.where(has_fee & ~is_converted, gross, amounts), is_computed

    def multipliers(self, amounts: Floats) -> Floats:
        """Give the stated multipliers. A quantity that is priced in pence has a hundredth more."""
        is_scaled = (self._price_parts > 1) & np.isnan(amounts)
        scaled = np.nan_to_num(self._multiplier, nan=1.0) / self._price_parts
        return np.where(is_scaled, scaled, self._multiplier)
