"""Put a book together: its prices, positions, instruments, currency and mandate."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from garchevt.books.benchmark import Benchmark
from garchevt.books.describing import described, unmatched_rows
from garchevt.books.mandate import Mandate, checked_mandate
from garchevt.books.resolving import Resolver, base_currency
from garchevt.books.subject import BookSubject
from garchevt.books.witness import MarketWitness
from garchevt.data.currency_codes import as_currency
from garchevt.data.days import last_day_of
from garchevt.data.hints import Hints
from garchevt.data.holdings import (
    BOND,
    CASH,
    FUTURE,
    IGNORE,
    UNDATED,
    UNDESCRIBED,
    Holdings,
    Position,
    Positions,
)
from garchevt.data.plan.naming import matching
from garchevt.data.positions.layout import read_layout
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.sources.instruments import Instruments, read_instruments
from garchevt.data.sources.navs import Navs, is_by_date, read_navs
from garchevt.data.sources.positions import PositionsSource, read_positions
from garchevt.engine.regressors import Regressors
from garchevt.errors import DataError, SettingError
from garchevt.market.exchanges import as_exchanges
from garchevt.market.market import Market

Results = list[Reading | Failure]


@dataclass(frozen=True)
class BookSettings:
    """Everything about a book but its prices. `Book` describes each."""

    positions: PositionsSource
    instruments: Any = None
    currency: str | None = None
    nav: Any = None
    name: str | None = None
    calendar: str | None = None
    limit: Any = None
    benchmark: Any = None
    relative_limit: Any = None
    layout: Any = None
    warn_at: Any = None

    def __post_init__(self) -> None:
        self.mandate  # noqa: B018  (which checks them)

    @property
    def mandate(self) -> Mandate:
        """Its currency, if that was named, with its NAV and limits."""
        mandate = checked_mandate(
            self.nav, self.limit, self.benchmark, self.relative_limit, self.warn_at
        )
        return replace(mandate, currency=as_currency(self.currency or ""))

    @property
    def files(self) -> list[Path]:
        """Those of its settings that may be files, which hold no prices."""
        navs = self.nav if is_by_date(self.nav) else None
        sources = (self.positions, self.instruments, self.benchmark, self.layout, navs)
        return [Path(source) for source in sources if isinstance(source, str | os.PathLike)]


def _without_size(position: Position) -> Position:
    """Keep only whether it has an amount and a quantity, so that each date's are the same."""
    return position._replace(
        amount=float(bool(position.amount)), quantity=float(bool(position.quantity))
    )


def _unread_levels(
    positions: Iterable[Position], results: Results, known: Iterable[str]
) -> frozenset[str]:
    """Name the yields and futures that were not read as levels or prices, as when negative."""
    named = {x for p in positions if p.kind in (BOND, FUTURE) for x in (p.series, p.stand_in) if x}
    names = [result.name for result in results]
    matched = (results[place] for name in named.union(known) for place in matching(name, names))
    return frozenset(result.name for result in matched if isinstance(result, Failure))


def _with_exchanges(results: Results, codes: Mapping[str, str]) -> Results:
    results, names = list(results), [result.name for result in results]
    for series, code in as_exchanges(codes).items():
        for place in matching(series, names):
            if isinstance(reading := results[place], Reading) and not reading.exchange:
                results[place] = replace(reading, exchange=code)
    return results


def _series_named(name: str, names: list[str], aliases: Mapping[str, str]) -> list[str]:
    """Give the series that has a name, and the one that the instruments give for it."""
    found = [matching(x, names) for x in dict.fromkeys((name, aliases.get(name.casefold(), name)))]
    return [names[places[0]] for places in found if len(places) == 1]


def _with_unmatched_rows(
    positions: Positions, instruments: Instruments, distinct: Iterable[Position], named: list[str]
) -> Positions:
    meant, findings = unmatched_rows(instruments, distinct, named)
    by_day = positions.by_day
    if meant:
        by_day = {
            day: tuple(x._replace(doubt=UNDESCRIBED) if x.label in meant else x for x in holdings)
            for day, holdings in by_day.items()
        }
    return replace(positions, by_day=by_day, findings=(*positions.findings, *findings))


def _are_tonights_alone(positions: Positions, last_price: int, night: int | None) -> bool:
    """Tell positions of one date whose prices are all late. A record keeps them as if undated."""
    return len(positions.by_day) == 1 and last_price < positions.first_day <= (night or 0)


def _with_navs(mandate: Mandate, navs: Navs, hints: Hints) -> Mandate:
    """Add the NAVs that were known by the last date that is read."""
    if navs.currency and mandate.currency not in ("", navs.currency):
        raise DataError(
            f"The NAV is in {navs.currency}, and the book in {mandate.currency}. Convert it."
        )
    last = math.inf if hints.as_of is None else last_day_of(hints.as_of, "as_of")
    return replace(mandate, navs={day: nav for day, nav in navs.by_day.items() if day <= last})


def assemble(
    read: Callable[[frozenset[str]], Iterable[Reading | Failure]],
    settings: BookSettings,
    hints: Hints,
    regressors: Regressors,
    last_held: Callable[[str], Holdings] | None = None,
) -> BookSubject:
    """Make a book.

    `read` gives the series, and takes the names of those to be read as levels. `last_held` gives
    the last positions in a record that had some name.
    """
    if hints.kind == "changes":
        raise SettingError(
            "In a book, each position's kind says how its series is modelled. Leave out --kind "
            "changes, and give the position the kind future or bond."
        )
    results, instruments = list(read(frozenset())), read_instruments(settings.instruments)
    names = [result.name for result in results]
    aliases = {x: said["series"] for x, said in instruments.fields.items() if "series" in said}
    as_read = partial(Market, results, None, aliases)
    witness = MarketWitness(names, as_read, instruments, settings.mandate.currency)
    positions = read_positions(settings.positions, hints, witness, read_layout(settings.layout))
    positions = replace(
        positions,
        name=settings.name or positions.name,
        findings=positions.findings + instruments.findings,
    )
    if hints.as_of is not None:
        positions = positions.up_to(last_day_of(hints.as_of, "as_of"))
    distinct = {_without_size(x) for holdings in positions.by_day.values() for x in holdings}
    events, regressors = (
        regressors.events,
        regressors.filed_under(lambda name: _series_named(name, names, aliases)),
    )
    benchmark = None
    if settings.benchmark is not None:
        benchmark = Benchmark.read(settings.benchmark, names, positions)
        earlier = [x for name in benchmark.weights for x in last_held(name)] if last_held else []
        benchmark = benchmark._replace(earlier=tuple(earlier))
    named = [*(benchmark.weights if benchmark else ()), *(x.series for x in events or ())]
    positions = _with_unmatched_rows(positions, instruments, distinct, named)
    try:
        every = [described(position, instruments) for position in distinct]
        weighted = [Position(name, 0.0) for name in (benchmark.weights if benchmark else ())]
        in_benchmark = [described(position, instruments) for position in weighted]
        in_benchmark += benchmark.described_elsewhere(instruments).values() if benchmark else ()
        if levels := _unread_levels(every + in_benchmark, results, hints.levels):
            results = list(read(levels))
        results = [regressors.accepting(x) if isinstance(x, Reading) else x for x in results]
        at_first = (described(x, instruments) for x in positions.by_day[positions.first_day])
        held = {x.series for x in at_first if x.kind not in (CASH, IGNORE)}
        results = _with_exchanges(results, instruments.exchanges)
        market = Market(results, settings.calendar, aliases, held)
        mandate = replace(
            settings.mandate, currency=settings.mandate.currency or base_currency(every)
        )
        if is_by_date(settings.nav):
            navs = read_navs(settings.nav, hints)
            mandate = _with_navs(mandate, navs, hints)
            positions = replace(positions, findings=(*positions.findings, navs.note))
        if last_held and _are_tonights_alone(positions, int(market.days[-1]), regressors.night):
            positions = replace(positions, by_day={UNDATED: positions.by_day[positions.first_day]})
        resolver = Resolver(market, instruments, mandate.currency)
        positions = resolver.positions(positions)
        benchmark = benchmark and benchmark._replace(fund=positions)
        book = BookSubject(market, positions, mandate, resolver, benchmark, regressors)
    except DataError as error:
        error.args = (" ".join([str(error), *positions.notes]),)
        raise
    book.benchmark  # noqa: B018  (which checks it)
    return book
