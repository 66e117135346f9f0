"""From positions as a file has them, to ones that name their series, their kind and their rate."""

import contextlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from garchevt.books.describing import DURATIONS, described
from garchevt.data.cells.vocabulary import words
from garchevt.data.currency_codes import as_currency, known_code, major_unit
from garchevt.data.holdings import (
    BOND,
    CASH,
    FUTURE,
    HIGH_YIELD,
    IGNORE,
    ODD_DURATION,
    OPTION,
    UNDATED,
    Holdings,
    Position,
    Positions,
    netted,
)
from garchevt.data.positions.second_opinion import LEAST_PRICE
from garchevt.data.positions.sizes import is_bond_price
from garchevt.data.sources.instruments import Instruments
from garchevt.errors import DataError
from garchevt.market.currencies import CONSTANTS, ONE, Rates, converts, inverse, terms_of
from garchevt.market.market import Market
from garchevt.market.quotes import Quotes
from garchevt.market.rate_levels import require_agreement, require_direction, require_euro_table
from garchevt.words import some_of

_NEAR = math.log(1.15)  # a broker's price may be a day older or newer than ours
_MOST_NAMED = 20
_HIGHEST_USUAL_YIELD = 20.0
# Vendors head yields Close, Last and Price too, but never so.
_NEVER_A_YIELD = re.compile(r"\b(nav|net asset|per (unit|share)|(unit|share|clean|dirty) price)\b")
_MOST_DV01_PER_100 = 0.3  # of face value, which is that of a bond of 30 years' duration


def _is_odd(position: Position, duration: float) -> bool:
    """Tell a duration that comes of a dv01 for another size than the position's."""
    may_be_per_100 = abs(position.dv01) < _MOST_DV01_PER_100 and duration < 1
    is_possible = DURATIONS[0] <= duration <= DURATIONS[1]
    return not position.duration and (may_be_per_100 or not is_possible)


def _with_one_size(position: Position) -> Position:
    """Keep the size that counts, so that positions and trades add up."""
    name, amount, quantity = position.label, position.amount, position.quantity
    if position.kind == CASH:
        return position._replace(amount=amount or quantity, quantity=0.0, duration=0.0, dv01=0.0)
    if position.kind == BOND:
        if amount and (duration := position.duration or abs(position.dv01 / amount) * 1e4):
            doubt = ODD_DURATION if _is_odd(position, duration) else position.doubt
            return position._replace(quantity=0.0, duration=duration, dv01=0.0, doubt=doubt)
        if amount or not position.dv01:
            raise DataError(
                f"The bond {name} needs an amount and a duration, or a dv01. Give them; or for a "
                "future, give its quantity, and the unit_dv01 of one contract in --instruments."
            )
        return position._replace(quantity=0.0, duration=0.0)
    if position.kind != IGNORE and (position.duration or position.dv01):
        raise DataError(
            f"{name} has a duration or a dv01, which only a bond has. Make it one, "
            "with a yield as its series; and if it is a future, give the unit_dv01 of one contract."
        )
    if position.kind == FUTURE and quantity and position.multiplier:
        return position._replace(amount=0.0)
    if position.kind == FUTURE and not amount:
        raise DataError(
            f"The future {name} has no multiplier. Give one, or its notional as amount."
        )
    return position._replace(quantity=0.0) if amount else position


def base_currency(positions: Iterable[Position]) -> str:
    """Give the currency that the book must be in, where none was named; empty if it is unknown."""
    unconverted, targets = set(), set()
    for position in positions:
        if position.kind == IGNORE:
            continue
        if not position.fx:
            unconverted.add(major_unit(position.stated_in or position.currency))
        elif pair := converts(position.fx):
            targets.add(pair[1] if major_unit(position.currency) != pair[1] else pair[0])
    if "" in unconverted and len(unconverted) == 2:
        raise DataError(
            f"Some positions are in {max(unconverted)}, and the others name no currency. Give "
            "--currency, which is then that of the others."
        )
    if len(candidates := (unconverted - {""}) or targets) > 1:
        listed = ", ".join(sorted(candidates))
        if candidates is targets:
            raise DataError(
                f"The rates under fx convert into different currencies: {listed}. Write 1/NAME for "
                "one that runs the other way, and give --currency."
            )
        raise DataError(f"The positions are in several currencies: {listed}. Give --currency.")
    return next(iter(candidates), "")


@dataclass(frozen=True)
class Resolver:
    """Completes positions from the instruments and the market. Doing so twice changes nothing."""

    market: Market
    instruments: Instruments
    currency: str
    _checked: set[tuple[str, str]] = field(default_factory=set, init=False, compare=False)

    @cached_property
    def _rates(self) -> Rates:
        return Rates(reading.name for reading in self.market.readings)

    def _check_fx(self, position: Position) -> None:
        name, fx = position.label, position.fx
        if pair := converts(fx):
            wanted = (position.currency or pair[0], self.currency or pair[1])
            if pair != wanted:
                cure = f"Write {inverse(fx)}" if pair[0] == self.currency else "Name another"
                raise DataError(
                    f"{name} has the fx {fx}, which converts {pair[0]} to {pair[1]}; but it is in "
                    f"{position.currency or 'another currency'}, and the book in {wanted[1]}. "
                    f"{cure}, or leave fx out and give its currency."
                )
        rates = {rate.casefold() for rate, _ in terms_of(fx)}
        rates |= {x.casefold() for x in self._rates.pairs if known_code(x)}  # as in the ECB's table
        if position.kind not in (CASH, FUTURE) and position.series.casefold() in rates:
            raise DataError(
                f"{name} would count {position.series} twice: as its price, and as its rate. For "
                "cash, give the kind cash and its currency."
            )

    def _check_directions(self, fx: str, currency: str) -> None:
        """Hold each series in a conversion against the size that its currencies have."""
        if (fx, currency) in self._checked:
            return
        terms = [(name, power) for name, power in terms_of(fx) if name not in CONSTANTS]
        table = {name for name in self._rates.pairs if known_code(name)}
        if any(name in table for name, _ in terms):
            require_euro_table(x for x in self.market.readings if x.name in table)
        for name, power in terms:
            pair = self._rates.pairs.get(name)
            if pair is None and len([*terms_of(fx)]) == 1:
                pair = (currency, self.currency) if power > 0 else (self.currency, currency)
            try:
                rate = self.market.factor(name)
            except DataError:  # which its valuation will give
                continue
            if pair:
                require_direction(rate, *pair)
                require_agreement(rate, pair, self._rates, self.market)
        self._checked.add((fx, currency))

    def _place(self, day: int) -> int:
        days = self.market.days
        return -1 if day == UNDATED else max(int(np.searchsorted(days, day, "right")) - 1, 0)

    def _is_in_base(self, position: Position, day: int) -> bool:
        """Tell by its quantity whether a foreign position's amount has been converted already."""
        if not (position.amount and position.quantity and position.kind == ""):
            return False
        place = self._place(day)
        with contextlib.suppress(DataError):
            price = self.market.factor(position.series).levels[place]
            ratio = abs(position.amount / (position.quantity * (position.multiplier or 1) * price))
            as_base = abs(math.log(ratio / self.market.conversion(position.fx).at(place)))
            scales = (1, 100) if is_bond_price(price) else (1,)  # a yen is about a cent
            return as_base < min(_NEAR, *(abs(math.log(ratio * scale)) for scale in scales))
        return False

    def _by_its_series(self, position: Position, day: int) -> Position:
        """Hold a bond as a security, if its quantity or a heading shows its series as a price."""
        if position.kind != BOND:
            return position
        try:
            level = self.market.factor(position.series, is_change=True).levels[self._place(day)]
        except DataError:  # which its valuation will give
            return position
        said = self.instruments.fields.get(position.label.casefold(), {})
        heading, witness = words(self.market.find(position.series).heading), ""
        if _NEVER_A_YIELD.search(heading) and "yield" not in heading:
            witness = "its series' heading"
        if level > LEAST_PRICE and position.amount and position.quantity:
            ratio = abs(position.amount / position.quantity / level)
            if min(abs(math.log(ratio * per)) for per in (1, 100)) < _NEAR:
                witness = "its amount"
        if witness and said.keys() & {"kind", "duration", "dv01"}:
            raise DataError(
                f"{position.label} is described as a bond, but {witness} shows that "
                f"{position.series} is its price, and no yield. Give it the kind security."
            )
        if witness:
            return position._replace(kind="", duration=0.0, dv01=0.0)
        if level > self.instruments.max_yields.get(position.label.casefold(), _HIGHEST_USUAL_YIELD):
            return position._replace(doubt=HIGH_YIELD)
        return position

    def _with_rates(self, position: Position, day: int) -> Position:
        if not position.fx and position.currency and self.currency:
            position = position._replace(fx=self._rates.find(position.currency, self.currency))
        self._check_fx(position)
        self._check_directions(position.fx, position.currency)
        if position.stated_in and self.currency:
            stated_fx = self._rates.find(position.stated_in, self.currency) or ONE
            self._check_directions(stated_fx, position.stated_in)
            return position._replace(
                stated_fx=stated_fx if stated_fx != (position.fx or ONE) else ""
            )
        if position.fx and not position.stated_fx and self._is_in_base(position, day):
            return position._replace(stated_fx=ONE)
        return position

    def _ignored(self, position: Position) -> Position:
        """Give it the rate that tells its size. Without one, its size is unknown."""
        currency = position.stated_in or position.currency
        if position.fx or not (currency and self.currency):
            return position
        try:
            return position._replace(fx=self._rates.find(currency, self.currency))
        except DataError:
            return position._replace(fx=f"{currency}{self.currency}")

    def holdings(self, holdings: Holdings, day: int = UNDATED) -> Holdings:
        """Resolve one day's positions."""
        positions = [self._by_its_series(described(x, self.instruments), day) for x in holdings]
        if options := [x.label for x in positions if x.kind == OPTION]:
            raise DataError(
                f"Options are not modelled: {some_of(options, _MOST_NAMED)}. "
                "Give each the kind ignore in --instruments, or hold its delta in the underlying."
            )
        quotes, fields = Quotes(self.market, self._rates, self.currency), self.instruments.fields
        quotes.require_one_currency(positions)
        place = self._place(day)
        positions = [
            quotes.applied(x, fields.get(x.label.casefold(), ()), place) for x in positions
        ]
        return netted(
            _with_one_size(self._ignored(x) if x.kind == IGNORE else self._with_rates(x, day))
            for x in positions
        )

    def _described_again(self, position: Position) -> Holdings:
        said = self.instruments.fields.get(position.label.casefold(), {})
        is_as_said = all(getattr(position, name) == value for name, value in said.items())
        if is_as_said or self.market.is_renamed(position.series):
            return (position,)
        with contextlib.suppress(DataError):  # it then stays as it was recorded
            fresh = position
            if as_currency(said.get("currency", position.currency)) != position.currency:
                fresh = position._replace(currency="", fx="", stated_in="", stated_fx="")
            return self.holdings((fresh,))
        return (position,)

    def described_again(self, holdings: Holdings) -> Holdings:
        """Apply any change in the instruments to positions that were resolved before it."""
        if not self.instruments.fields:
            return holdings
        return tuple(again for position in holdings for again in self._described_again(position))

    def positions(self, positions: Positions) -> Positions:
        """Resolve those of every date."""
        by_day = {day: self.holdings(held, day) for day, held in positions.by_day.items()}
        return replace(positions, by_day=by_day)
