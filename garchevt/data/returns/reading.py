"""A series that has been through every stage, and one that could not be."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import day_numbers, is_dated
from garchevt.data.kinds import KINDS, LEVELS
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.proxy import Proxy
from garchevt.data.returns.quality import likely_errors, refuse_levels
from garchevt.data.returns.units import Prices, UnitLabel
from garchevt.data.series.corrections import ACCEPT, Closure, Ruling, correct
from garchevt.errors import DataError
from garchevt.findings import NOTE, Finding, messages
from garchevt.words import WHOLE

_SMALLEST_SPLIT = math.log(1.2)  # five for four is over it, and almost any dividend under it


def no_days() -> Ints:
    """Give an empty list of days."""
    return np.empty(0, np.int64)


class Rescaling(NamedTuple):
    """The vendor has multiplied the prices before a day by a factor."""

    day: int
    factor: float

    @property
    def is_split(self) -> bool:
        """Whether it changes what is held, which a dividend does not."""
        return abs(math.log(self.factor)) > _SMALLEST_SPLIT


@dataclass(frozen=True, eq=False)
class Reading:
    """Checked returns, and what is known of them.

    Attributes
    ----------
    returns
        Log returns or amounts, oldest first.
    values, days
        The source's own numbers, of this `kind`, and their days if there are dates.
    findings
        What is doubtful in it.
    source
        What was read, in words.
    accepted, doubted
        Days whose move the user has ruled to be real; and, in a portfolio, those on which a
        constituent's was suspect.
    stale
        In a portfolio, the days on which the prices of more than a trace of it were stale.
    proxy
        The volatility proxy, if one was asked for and found.
    source_prices
        The prices that the reader saw, if it has since been given only their returns.
    has_later_rows
        Whether the source goes on after the date that it was read up to.
    exchange, closures
        Any code that the user gave for it, and all the closures that the user listed.
    rescalings
        Those that a record has seen.
    mix, held, calendar, later_prices
        For a portfolio: a hash of its weights, its constituents with theirs, the days on which
        those were put together, and the names of any that have moved since.
    heading, currencies
        In a file: its column's heading, and each currency that it is said to be quoted in.
    """

    name: str
    returns: "pd.Series[float]"
    values: Floats
    days: Ints | None
    kind: str
    findings: tuple[Finding, ...] = ()
    source: str = ""
    file: str = ""
    rulings: tuple[Ruling, ...] = ()
    accepted: Ints = field(default_factory=no_days)
    doubted: Ints = field(default_factory=no_days)
    stale: Ints = field(default_factory=no_days)
    proxy: Proxy | None = None
    source_prices: Prices | None = None
    has_later_rows: bool = False
    exchange: str = ""
    closures: tuple[Closure, ...] = ()
    rescalings: tuple[Rescaling, ...] = ()
    mix: str = ""
    held: "tuple[tuple[float, Reading], ...]" = ()
    calendar: Ints = field(default_factory=no_days)
    later_prices: tuple[str, ...] = ()
    heading: str = ""
    currencies: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        """The returns' unit: fraction, percent or amount."""
        return KINDS[self.kind].unit

    @property
    def prices(self) -> Prices | None:
        """The dated prices behind the returns, if they are known."""
        if self.kind == "prices" and self.days is not None:
            return Prices(self.days, self.values)
        return self.source_prices

    @property
    def warnings(self) -> tuple[str, ...]:
        """Its findings, in words."""
        return tuple(messages(self.findings))

    @property
    def named_findings(self) -> list[Finding]:
        """Its findings, each under its name."""
        return [finding.of(self.name) for finding in self.findings]

    @property
    def notes(self) -> list[Finding]:
        """What was read, and what is doubtful in it."""
        sources = (x.source for x in (*(part for _, part in self.held), self))
        return [*(Finding(NOTE, text) for text in sources if text), *self.named_findings]

    def positions(self, days: Ints) -> Ints:
        """Give the places of some days among the returns."""
        if not len(days):
            return days
        return np.flatnonzero(np.isin(day_numbers(self.returns.index), days))

    def joined(self, proxy: Proxy | None) -> Self:
        """Add a proxy, with its warnings."""
        return (
            replace(self, proxy=proxy, findings=self.findings + proxy.findings()) if proxy else self
        )

    def without_last_day(self) -> Self:
        """Leave out its last value, and what was found in it."""
        assert self.days is not None
        last, returns, proxy = self.days[-1], self.returns.iloc[:-1], self.proxy
        return replace(
            self,
            returns=returns,
            values=self.values[:-1],
            days=self.days[:-1],
            findings=tuple(x for x in self.findings if last not in x.days[:1]),
            proxy=proxy and replace(proxy, values=proxy.values[:-1], returns=returns),
        )

    def label(self) -> UnitLabel:
        """Give the unit as a label for these very returns."""
        label = UnitLabel.of(self.unit, np.asarray(self.returns, float))
        label.accepted, label.doubted, label.stale = self.accepted, self.doubted, self.stale
        label.prices, label.held, label.later_prices = self.prices, self.held, self.later_prices
        return label

    def for_user(self) -> "pd.Series[float]":
        """Give the returns, with their unit and source in ``attrs``."""
        returns = self.returns.copy()
        returns.attrs = {"unit": self.label()} | ({"source": self.source} if self.source else {})
        return returns

    def with_warnings(self) -> Self:
        """Add the warnings that the returns call for."""
        has_every_day = self.days is not None and len(self.days) <= len(self.returns) + 1
        days = self.days if has_every_day else None
        found = likely_errors(
            self.returns, WHOLE.get(self.unit), self.positions(self.accepted), days
        )
        return replace(self, findings=(*self.findings, *found))


@dataclass(frozen=True)
class Failure:
    """A series, or a whole file, that could not be used."""

    name: str
    message: str


def make_reading(
    name: str, values: Floats, index: "pd.Index[Any]", kind: str, rulings: list[Ruling]
) -> Reading:
    """Apply a series' rulings to its values, turn those into returns, and check them."""
    days = day_numbers(index) if is_dated(index) else None
    applied: tuple[Ruling, ...] = ()
    findings: tuple[Finding, ...] = ()
    if rulings:
        if days is None:
            raise DataError("A correction goes by date, and this series has no dates. Add them.")
        values, kept, applied, findings = correct(values, days, kind, rulings)
        index, days = index[np.isin(days, kept)], kept
    returns = to_returns(values, index, kind, name)
    if kind not in LEVELS:
        refuse_levels(np.asarray(returns, float))
    accepted = np.array([x.day for x in applied if x.action == ACCEPT], np.int64)
    return Reading(name, returns, values, days, kind, findings, rulings=applied, accepted=accepted)
