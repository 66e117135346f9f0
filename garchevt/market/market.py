"""The series that a book can hold, on a calendar that does not depend on what is held."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_of, day_numbers, is_dated
from garchevt.data.grid.unpack import choices
from garchevt.data.holdings import Holdings, Position
from garchevt.data.plan.naming import matching
from garchevt.data.returns.reading import Failure, Reading
from garchevt.errors import DataError
from garchevt.market.portfolio import IMMATERIAL, LONGEST_HOLIDAY, Constituent, trading_days

_INVERTED = "1/"
_MOST_DESCRIBED = 12


class Instrument(NamedTuple):
    """A series in the book's currency, with a value for each day of the calendar.

    Attributes
    ----------
    returns, rate
        Its simple return, and the price of its currency.
    stale
        Whether its price, or its currency's, is older than any holiday.
    first, doubted
        The places of its first return, and of its suspect ones.
    """

    returns: Floats
    rate: Floats
    stale: NDArray[np.bool_]
    first: int
    doubted: Ints


class Exposure(NamedTuple):
    """Holdings at the close of the calendar's day `at`, with their amounts in the book's money."""

    holdings: Holdings
    instruments: list[Instrument]
    amounts: Floats
    at: int

    def some(self, chosen: Ints) -> "Exposure":
        """Keep some of the positions."""
        held, own = tuple(self.holdings[x] for x in chosen), [self.instruments[x] for x in chosen]
        return Exposure(held, own, self.amounts[chosen], self.at)

    def returns(self, first: int, stop: int) -> Floats:
        """Give (position, day)."""
        rows = [x.returns[first:stop] for x in self.instruments]
        return np.array(rows) if rows else np.zeros((0, stop - first))

    def profits(self, first: int, stop: int) -> Floats:
        """Give what each position would have made on each day."""
        return self.amounts[:, None] * self.returns(first, stop)

    def pnl(self, first: int, stop: int) -> Floats:
        """Give what the book would have made on each day."""
        return np.asarray(self.profits(first, stop).sum(axis=0))

    def is_material(self, chosen: Iterable[bool]) -> bool:
        """Tell whether some positions are more than a trace of the gross amount."""
        sizes = np.abs(self.amounts)
        return bool(sizes[np.fromiter(chosen, bool)].sum() > IMMATERIAL * sizes.sum())

    @property
    def stale(self) -> list[bool]:
        """Which positions have a stale price."""
        return [bool(x.stale[self.at]) for x in self.instruments]

    def short(self, window: int) -> list[bool]:
        """Tell which positions lack a full window."""
        return [x.first > self.at + 1 - window for x in self.instruments]

    @property
    def history_begins(self) -> int:
        """The first place from which all but a trace of the book has returns."""
        firsts = np.array([x.first for x in self.instruments], np.int64)
        order, sizes = np.argsort(-firsts), np.abs(self.amounts)
        lacking = np.cumsum(sizes[order]) > IMMATERIAL * sizes.sum()
        return int(firsts[order][lacking].max(initial=0))


class Market:
    """Every series that was read. One that failed is an error only if it is held."""

    def __init__(
        self, results: Iterable[Reading | Failure], calendar: str | None, until: int | None = None
    ) -> None:
        self._results = {result.name: result for result in results}
        self._constituent = functools.cache(self._make_constituent)
        self.instrument = functools.cache(self._make_instrument)
        self.used: dict[str, Reading] = {}
        indexes = [x.returns.index for x in self._results.values() if isinstance(x, Reading)]
        if not (indexes := [*filter(is_dated, indexes)]):
            raise DataError(f"A book needs series with dates, and has none. {self._faults}".strip())
        days = (
            day_numbers(self._find(calendar).returns.index) if calendar else trading_days(indexes)
        )
        self._all_days, self.days = days, days if until is None else days[days <= until]
        if not len(self.days):
            raise DataError(f"The prices begin only on {date_of(days[0])}. Give a later date.")
        self._until = until

    @property
    def _faults(self) -> str:
        return " ".join([x.message for x in self._results.values() if isinstance(x, Failure)][:3])

    @property
    def notes(self) -> list[str]:
        """What was read of the first few series in use, and the warnings of them all."""
        used = [*self.used.values()]
        told, rest = used[:_MOST_DESCRIBED], used[_MOST_DESCRIBED:]
        notes = [text for own in told for text in own.notes]
        notes += [f"And {len(rest):,} more series were read."] * bool(rest)
        return notes + [f"Warning: {own.name}: {text}" for own in rest for text in own.warnings]

    def _find(self, name: str) -> Reading:
        if name not in self._results:
            names = [*self._results]
            if len(found := matching(name, names)) != 1:
                known = f"There are: {choices(names)}. {self._faults}".strip()
                raise DataError(f"No one series is named {name}. {known}")
            name = names[found[0]]
        if isinstance(result := self._results[name], Failure):
            raise DataError(result.message)
        if not is_dated(result.returns.index):
            raise DataError(f"{name} has no dates, which a book needs. Add them.")
        return result

    def _make_constituent(self, name: str) -> Instrument:
        reading = self._find(name)
        self.used[reading.name], count = reading, len(self.days)
        own = Constituent(1.0, reading, self._all_days)
        places = np.append(-(10**9), own.places)
        latest = places[np.searchsorted(places, np.arange(count), "right") - 1]
        stale = (np.arange(count) - latest > LONGEST_HOLIDAY) & (latest >= 0)
        first, returns = own.first_usable, own.simple_returns()[:count]
        returns[:first] = 0.0
        doubted = np.searchsorted(self._all_days, own.doubted())
        return Instrument(returns, np.broadcast_to(1.0, count), stale, first, doubted)

    def _make_instrument(self, series: str, fx: str) -> Instrument:
        own = self._constituent(series)
        if not fx:
            return own
        name = fx.removeprefix(_INVERTED)
        currency, reading, power = (
            self._constituent(name),
            self._find(name),
            1 if name == fx else -1,
        )
        if reading.kind != "prices" or reading.days is None:
            raise DataError(f"{name} converts {series}, and holds no prices. Give the rate itself.")
        rate = reading.values[np.maximum(np.searchsorted(reading.days, self.days, "right") - 1, 0)]
        return Instrument(
            (1 + own.returns) * (1 + currency.returns) ** power - 1,
            rate**power,
            own.stale | currency.stale,
            max(own.first, currency.first),
            np.union1d(own.doubted, currency.doubted),
        )

    def require(self, positions: Iterable[Position]) -> None:
        """Name all the series that are held and cannot be used, at once."""
        faults = {}
        for key in dict.fromkeys((x.series, x.fx) for x in positions):
            try:
                self.instrument(*key)
            except DataError as error:
                faults[key[0]] = str(error)
        if faults:
            first, *others = faults
            raise DataError(
                faults[first] + f" Nor can these be used: {choices(others)}." * bool(others)
            )

    def has(self, positions: Iterable[Position]) -> bool:
        """Tell whether some positions can all be valued."""
        try:
            self.require(positions)
        except DataError:
            return False
        return True

    def exposure(self, holdings: Holdings, at: int) -> Exposure:
        """Value holdings at a day's close."""
        held = tuple(sorted(holdings))  # so that the order of a file's rows changes no digit
        own = [self.instrument(x.series, x.fx) for x in held]
        amounts = [x.amount * instrument.rate[at] for x, instrument in zip(held, own, strict=True)]
        return Exposure(held, own, np.array(amounts, float), at)

    def shortfalls(self, exposure: Exposure, window: int) -> Iterator[tuple[str, str]]:
        """Name the positions that are "stale", and those too "short"."""
        for kind, chosen, text in (
            ("stale", exposure.stale, "The prices of {} are stale, and were carried forward."),
            (
                "short",
                exposure.short(window),
                "The history of {} is too short: it counts as flat before it begins.",
            ),
        ):
            names = [f"{x.series} (or {x.fx})" if x.fx else x.series for x in exposure.holdings]
            if named := [*dict.fromkeys(x for x, own in zip(names, chosen, strict=True) if own)]:
                yield kind, text.format(", ".join(named))
