"""The series that a book can hold, on one calendar and in one currency."""

import contextlib
import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from garchevt.arrays import Ints
from garchevt.data.days import is_dated
from garchevt.data.grid.unpack import choices
from garchevt.data.plan.naming import matching
from garchevt.data.returns.reading import Failure, Reading
from garchevt.errors import DataError
from garchevt.market.assets import Asset, Conversion
from garchevt.market.calendar import days_of, trading_days
from garchevt.market.currencies import CONSTANTS, terms_of
from garchevt.market.factors import Factor, by_changes, by_returns
from garchevt.market.misdating import require_own_days

Made = TypeVar("Made")
_FAULTS_SHOWN = 3


def _faults(results: Mapping[str, Reading | Failure]) -> str:
    failures = [result.message for result in results.values() if isinstance(result, Failure)]
    return " ".join(failures[:_FAULTS_SHOWN])


def find_series(results: Mapping[str, Reading | Failure], name: str) -> Reading:
    """Give the series that a name stands for, or say why there is none."""
    if name not in results:
        names = [*results]
        if len(matches := matching(name, names)) != 1:
            known = f"There are: {choices(names)}. {_faults(results)}".strip()
            raise DataError(f"No one series is named {name}. {known}")
        name = names[matches[0]]
    if isinstance(result := results[name], Failure):
        raise DataError(result.message)
    return result


class Market:
    """Every series that was read. One that failed is an error only if it is held.

    `aliases` give the series for names that are no longer among them, such as an old ticker. The
    series that are `held` at first decide the days of its week.
    """

    def __init__(
        self,
        results: Iterable[Reading | Failure],
        calendar: str | None,
        aliases: Mapping[str, str] | None = None,
        held: Iterable[str] = (),
    ) -> None:
        self._results = {result.name: result for result in results}
        self._aliases = {name.casefold(): series for name, series in (aliases or {}).items()}
        self._former: frozenset[str] = frozenset()
        self._made: dict[object, Any] = {}
        self.readings = [x for x in self._results.values() if isinstance(x, Reading)]
        indexes = [x.returns.index for x in self.readings if is_dated(x.returns.index)]
        if not indexes:
            raise DataError(
                f"A book needs series with dates, and has none. {_faults(self._results)}".strip()
            )
        if calendar:
            self.days = days_of(self.find(calendar), indexes)
        else:
            self.days = trading_days(indexes, self._indexes_of(held))

    def _indexes_of(self, names: Iterable[str]) -> Iterator["pd.Index[Any]"]:
        for name in names:
            with contextlib.suppress(DataError):  # which its valuation will give
                yield self.find(name).returns.index

    @property
    def names(self) -> list[str]:
        """Those of all its series, even the ones that failed."""
        return list(self._results)

    def is_renamed(self, name: str) -> bool:
        """Tell whether a name that is no series' stands for one."""
        return name not in self._results and self._aliases.get(name.casefold(), name) != name

    def with_readings(
        self, readings: Iterable[Reading], former: Iterable[Reading], earlier_days: Ints
    ) -> "Market":
        """Replace some series, add those that have left the data, and lengthen the calendar."""
        market, gone = copy.copy(self), {reading.name: reading for reading in former}
        results = self._results | {reading.name: reading for reading in readings}
        market.readings = [x for x in results.values() if isinstance(x, Reading)]
        market._results, market._former, market._made = results | gone, frozenset(gone), {}
        market.days = np.union1d(earlier_days, self.days)
        return market

    def find(self, name: str) -> Reading:
        """Give the series that a name stands for."""
        if name not in self._results:
            name = self._aliases.get(name.casefold(), name)
        reading = find_series(self._results, name)
        if not is_dated(reading.returns.index):
            raise DataError(f"{reading.name} has no dates, which a book needs. Add them.")
        return reading

    def _once(self, key: object, make: Callable[[], Made]) -> Made:
        """Make each thing once, so that any spelling of a name gives the same object."""
        if key not in self._made:
            self._made[key] = make()
        return cast(Made, self._made[key])

    def factor(self, series: str, is_change: bool = False, stand_in: str = "") -> Factor:
        """Give a series by its returns, or by its changes."""

        def make() -> Factor:
            if (reading := self.find(series)).name != series:
                return self.factor(reading.name, is_change, stand_in)
            self._once((series, "dates"), lambda: require_own_days(reading, self.readings))
            if stand_in:
                return self.factor(series, is_change).with_stand_in(
                    self.factor(stand_in, is_change)
                )
            factor = (by_changes if is_change else by_returns)(reading, self.days)
            return replace(factor, has_left=series in self._former)

        return self._once((series, is_change, stand_in), make)

    def conversion(self, fx: str) -> Conversion:
        """Give a rate such as ``EURUSD``, ``1/USDJPY``, or a product of those and of constants."""

        def make() -> Conversion:
            constant, rates = 1.0, []
            for name, power in terms_of(fx):
                if name in CONSTANTS:
                    constant *= CONSTANTS[name] ** power
                else:
                    rates.append((self.factor(name), power))
            return Conversion(constant, tuple(rates))

        return self._once(fx, make)

    def asset(
        self, factor: Factor | None, fx: str, sensitivity: float = 1.0, has_value: bool = True
    ) -> Asset:
        """Give a factor as it is held in a currency."""
        conversion = self.conversion(fx)
        key = (factor, sensitivity, conversion, has_value)
        return self._once(key, lambda: Asset(*key))
