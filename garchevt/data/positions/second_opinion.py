"""Amounts that have been read, held against the weights, the costs, the titles and the prices."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import major_unit, parts_in_whole
from garchevt.data.holdings import BOND, FUTURE, IGNORE
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.currencies import Currencies
from garchevt.data.positions.funds import is_whole, weights_of_fund
from garchevt.data.positions.headings import Meaning, any_of, says
from garchevt.data.positions.instruments import looks_like_bond, stated_kinds
from garchevt.data.positions.layout import Layout
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes, agrees, is_bond_price
from garchevt.data.positions.symbols import currency_in_text
from garchevt.data.positions.titles import caption_currency, caption_lines, titles_by_row
from garchevt.data.positions.witness import Witness
from garchevt.data.positions.wording import currency_in_title, states_currency
from garchevt.errors import DataError
from garchevt.words import some_of

_SAME, _NEAR = 1.05, 1.25  # ratios of two prices, which may be of different days
_FAR_FROM_WEIGHT = 2.0
_LEAST_WEIGHT = 0.005  # of the fund; a smaller one is mostly rounding
_MOST_GAIN = 30.0  # times the cost; more is likelier to be pence for pounds
_MOST_GAIN_IF_MAPPED = 8.0  # by the price of a series that may only stand for the holding
_HIGHEST_YIELD = 20.0
LEAST_PRICE = 2.0  # that a quantity can prove: a face value times a yield near 1 is no proof
_NAMES_A_YIELD = any_of(r"yields? yld rates? [a-z]*\d+_?(y|yr|years?) (y|dgs|gt)\d+")


@np.errstate(all="ignore")
def _apart(first: Floats, second: Floats) -> Floats:
    """Give the larger size over the smaller; NaN without both."""
    ratio = np.abs(first / second)
    return np.where(np.isfinite(ratio) & (ratio > 0), np.maximum(ratio, 1 / ratio), np.nan)


def _apart_but_for_scale(first: Floats, second: Floats) -> Floats:
    """Give that ratio, less any power of 100."""
    ratio = _apart(first, second)
    return _apart(ratio, 100 ** np.round(np.log10(ratio) / 2))


class SecondOpinion:
    """A table's holdings, with what the instruments and the user's prices say of each."""

    def __init__(
        self,
        table: Columns,
        sizes: Sizes,
        names: Names,
        kinds: list[str],
        is_holding: Mask,
        known: Witness,
        days: list[int],
    ) -> None:
        self._table, self._sizes, self._names = table, sizes, names
        self._kinds, self._is_holding = np.array(kinds), is_holding
        self._known, self._days = known, days
        self._terms = [*map(known.terms, names.series)]
        self._quantity = np.abs(table.numbers(sizes.quantity))
        self._price = table.numbers(sizes.price)
        self._is_security = is_holding & (self._kinds == "")
        self._is_security &= [terms.kind != IGNORE for terms in self._terms]

    def _levels(self, rows: Mask) -> Floats:
        """Give the close of some rows' series."""
        levels = np.full(len(self._table), math.nan)
        for row in np.flatnonzero(rows & self._is_holding).tolist():
            levels[row] = self._known.level(self._names.series[row], self._days[row])
        return levels

    def _doubt(self, rows: Mask, text: str) -> None:
        if names := [*dict.fromkeys(itertools.compress(self._names.series, rows))]:
            self._table.findings.doubts.append(text.replace("{}", some_of(names), 1))

    def _refuse_inverted(self, levels: Floats) -> None:
        """Refuse a future on a currency, whose series runs the other way, in whatever scale."""
        is_inverse = _apart_but_for_scale(self._price, 1 / np.where(levels > 0, levels, np.nan))
        rows = (is_inverse < _SAME) & (
            _apart_but_for_scale(self._price, levels) > _SAME * is_inverse
        )
        rows &= [terms.is_on_a_rate for terms in self._terms]
        if rows.any():
            raise DataError(
                f"The price of the future {self._names.series[rows.argmax()]} is the inverse of "
                "its series, so a gain would count as a loss. Give it a series that is quoted as "
                "it is, or hold its two currencies as cash in its place."
            )

    def futures_by_notional(self, amounts: Floats, is_by_dv01: Mask) -> Mask:
        """Tell the futures whose series is on another scale, so that the notional must count."""
        is_mapped = np.array([x.is_mapped and x.kind in ("", FUTURE) for x in self._terms])
        levels = self._levels(is_mapped & (self._kinds == FUTURE) & ~is_by_dv01)
        self._refuse_inverted(levels)
        multipliers = np.array([terms.multiplier for terms in self._terms])
        stated = self._table.numbers(self._sizes.multiplier)
        by_series = self._quantity * np.where(multipliers > 0, multipliers, stated) * levels
        gap = _apart(amounts, by_series)
        # An amount in the manual's format may be the notional, or only the gain so far.
        is_notional = _apart(amounts, self._quantity * self._price * stated) < _SAME
        is_notional |= np.isfinite(amounts) & (not self._table.is_own_format)
        is_notional |= np.abs(self._table.numbers(self._sizes.notional)) > 0
        is_other_price = (_apart(self._price, levels) > _NEAR) & ~(gap <= _NEAR)
        self._doubt(
            (is_other_price | (gap > _NEAR)) & ~is_notional,
            "The future {} has another price or amount than its series gives it. Add a column "
            "notional, or leave out the price and the amount if its multiplier is for that series.",
        )
        return np.asarray(is_notional & (gap > _SAME))

    def check(self, amounts: Floats, currencies: Currencies, layout: Layout) -> None:
        """Add the doubts to the table's findings."""
        self._check_weights(amounts, currencies)
        self._check_costs(amounts, currencies)
        self._check_yields(amounts)
        self._check_own_series(amounts)
        if not layout.currency:
            self._check_titles(amounts, currencies)

    def _check_weights(self, amounts: Floats, currencies: Currencies) -> None:
        """Doubt amounts in one currency that are out of all proportion to the fund's weights."""
        weights = np.where(self._is_holding, weights_of_fund(self._table), np.nan)
        rows = self._is_security & (np.abs(amounts) > 0)
        rows &= np.abs(weights) > _LEAST_WEIGHT * np.nansum(weights)
        codes = {*map(major_unit, itertools.compress(currencies.value, rows))}
        if not is_whole(weights) or len(codes) != 1 or self._table.is_own_format:
            return
        totals = np.abs(amounts[rows] / weights[rows])
        if totals.max() > _FAR_FROM_WEIGHT * totals.min():
            rows[rows] = (totals == totals.max()) | (totals == totals.min())
            self._doubt(
                rows,
                "The amounts of {} are not in proportion to their weights. Check their units and "
                "currencies, or name the columns to read with --layout.",
            )

    def _check_costs(self, amounts: Floats, currencies: Currencies) -> None:
        """Doubt a value that is only computed, if the cost shows its price to be in pence."""
        table, at_cost = self._table, self._sizes.at_cost
        costs = [*filter(table.is_numeric, table.meaning(Meaning.COST))]
        rows = self._is_security & np.isnan(table.numbers(self._sizes.value))
        if not costs or not rows.any():
            return
        described = map(self._known.currency_of, self._names.series)
        codes = [said or code for said, code in zip(described, currencies.price, strict=True)]
        scales = np.array([terms.multiplier or 1.0 for terms in self._terms])
        scales /= [*map(parts_in_whole, codes)]
        levels = self._levels(rows & np.isnan(amounts))
        worth = np.where(np.isnan(amounts), self._quantity * levels * scales, np.abs(amounts))
        paid = [table.numbers(at_cost.value)] if at_cost else []
        for column in [] if at_cost else costs:  # which may be the whole cost, or a unit's
            parts = parts_in_whole(currency_in_text(table.headings[column]))
            paid += [table.numbers(column), self._quantity * table.numbers(column) / parts]
        is_mapped = np.isfinite(levels) & [terms.is_mapped for terms in self._terms]
        most = np.where(is_mapped, _MOST_GAIN_IF_MAPPED, _MOST_GAIN)
        is_explained = np.any([_apart(worth, x) < most for x in paid], axis=0)
        is_far = np.any([(worth > most * np.abs(x)) & (x != 0) for x in paid], axis=0)
        self._doubt(
            rows & is_far & ~is_explained,
            "Its price makes {} worth many times its cost, and may be in pence, per 100 or a "
            "stand-in's. Give its value, or a currency such as GBp; or if it is right, name the "
            "columns to read with --layout.",
        )

    def _check_yields(self, amounts: Floats) -> None:
        """Doubt a bond that has no duration, where its series is too low to be its price."""
        stated = stated_kinds(self._table)
        is_bond = looks_like_bond(self._names, stated) | (np.array(stated) == BOND)
        is_per_100 = agrees(self._quantity * self._price / 100, amounts, self._price)
        is_bond |= is_bond_price(self._price) & (is_per_100 | (self._kinds == FUTURE))
        is_bond &= [not (terms.kind or terms.has_sensitivity) for terms in self._terms]
        levels = self._levels(is_bond & np.isin(self._kinds, ("", FUTURE)))
        is_its_price = _apart(self._price, levels) < _NEAR
        is_its_price |= _apart(amounts, self._quantity * levels) < _NEAR
        is_its_price |= np.isnan(amounts) & [not terms.is_mapped for terms in self._terms]
        self._doubt(
            (levels < _HIGHEST_YIELD) & ~is_its_price,
            "The series of {} may be a yield, and was taken as a price. In --instruments, give it "
            "the kind bond and a duration; or if it is a price, the kind security or future.",
        )

    def _check_own_series(self, amounts: Floats) -> None:
        """Doubt a broker's duration beside a holding's own series, which is seldom its yield."""
        if self._table.is_own_format:
            return
        is_open = self._kinds == BOND
        is_open &= [not (x.kind or x.has_sensitivity or x.is_mapped) for x in self._terms]
        is_open &= [not says(_NAMES_A_YIELD, name) for name in self._names.series]
        # A series under 20 is not the price of what the file prices or values near par.
        is_open &= ~is_bond_price(self._price) & ~(_apart(amounts, self._quantity) < _SAME)
        levels = self._levels(is_open)
        is_its_price = (_apart(amounts, self._quantity * levels) < _SAME) & (levels > LEAST_PRICE)
        self._doubt(
            (levels > 0) & (levels <= _HIGHEST_YIELD) & ~is_its_price,
            "{} has a duration, but nothing shows whether its series is a yield or a price. In "
            "--instruments, give it the kind bond for a yield, or the kind security for a price.",
        )

    def _check_titles(self, amounts: Floats, currencies: Currencies) -> None:
        """Doubt the rows whose currency a title may give, where nothing else shows it."""
        table, book = self._table, self._known.currency
        stated = caption_currency(table.section)
        codes = np.array([*map(major_unit, currencies.value)])
        cure = "Give the currency of the amounts with --layout, and each price's in --instruments."
        if stated and not table.is_priced and {*codes[self._is_holding]} - {stated}:
            is_titled = any(map(states_currency, titles_by_row(table, self._is_holding).values()))
            is_written = currency_in_text(table.label(self._sizes.value or 0))
            if not is_titled and not is_written and self._sizes.value is not None:
                rows = self._is_holding & (codes != stated)
                text = f"The amount of {{}} may be in {stated}, as the title says. {cure}"
                self._doubt(rows, text)
        if table.meaning(Meaning.CURRENCY):
            return
        is_open = self._is_security & [not self._known.currency_of(x) for x in self._names.series]
        if book and stated not in ("", book) and {*codes[is_open]} == {stated}:
            is_priced_so = _apart(amounts, self._quantity * self._levels(is_open)) < _SAME
            self._doubt(
                is_open & ~is_priced_so,
                f"The title gives the amounts in {stated}, but nothing shows that the prices of "
                "{} are. Give each one's currency in --instruments.",
            )
        self._check_section_titles(codes, is_open, cure)

    def _check_section_titles(self, codes: NDArray[np.str_], is_open: Mask, cure: str) -> None:
        """Doubt a title that mentions another currency, or may end that of an earlier title."""
        table, book = self._table, self._known.currency
        titles = titles_by_row(table, self._is_holding)
        is_titled = any(map(states_currency, titles.values()))
        is_titled |= table.section.is_one_of_several and bool(caption_currency(table.section))
        if table.section.is_one_of_several or not table.is_priced:
            titles[-1] = "".join(caption_lines(table.section)[-1:])
        for row, title in titles.items():
            if not is_open[row + 1 : row + 2].any():
                continue
            code, mentioned = codes[row + 1], currency_in_title(title)
            is_inherited = is_titled and row >= 0 and code not in ("", book)
            is_inherited &= not any(states_currency(titles.get(x, "")) for x in (row - 1, row))
            if is_inherited or mentioned not in ("", code or book):
                below = np.arange(len(table)) == row + 1
                self._doubt(below, f"The currency of {{}}, under {title[:60]!r}, is unsure. {cure}")
