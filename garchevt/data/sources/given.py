"""Series that are given from Python, in place of files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from garchevt.data.hints import Hints
from garchevt.data.returns.python_input import as_constituent, as_levels, as_reading, up_to
from garchevt.data.returns.python_proxy import proxies_by_name, proxy_up_to, with_given_proxy
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.series.corrections import Ruling
from garchevt.errors import GarchEvtError


@dataclass(frozen=True, eq=False)
class OneSeries:
    """Returns and any proxy. A fault in them is an error.

    Attributes
    ----------
    needs_unit
        Whether the result depends on the unit, which must then be given or be plain.
    last
        How many of the latest returns are searched for errors; by default all.
    """

    returns: Any
    unit: str | None = None
    proxy: Any = None
    needs_unit: bool = False
    last: int | None = None

    def read(self, hints: Hints, rulings: Sequence[Ruling]) -> Iterator[Reading | Failure]:
        """Check them, up to any date."""
        known = up_to(self.returns, hints.as_of)
        reading = as_reading(known, rulings, self.unit, needs_unit=self.needs_unit, last=self.last)
        proxy = proxy_up_to(self.proxy, self.returns, hints.as_of)
        yield with_given_proxy(reading, proxy, hints.with_proxy)


@dataclass(frozen=True, eq=False)
class ManySeries:
    """Columns of returns by name, which `may_be_prices`. A fault in one leaves the others whole."""

    columns: Mapping[Any, Any]
    unit: str | None = None
    proxy: Any = None
    may_be_prices: bool = False

    def _reading(self, name: str, column: Any, hints: Hints, rulings: Sequence[Ruling]) -> Reading:
        if name in hints.levels:
            return as_levels(name, column, rulings)
        if self.may_be_prices:
            return as_constituent(name, column, self.unit, rulings)
        return as_reading(column, rulings, self.unit, name=name)

    def read(self, hints: Hints, rulings: Sequence[Ruling]) -> Iterator[Reading | Failure]:
        """Check each, up to any date."""
        proxies = proxies_by_name(self.proxy if hints.with_proxy else None, self.columns)
        for name, column in self.columns.items():
            try:
                known = up_to(column, hints.as_of)
                reading = self._reading(str(name), known, hints, rulings)
                reading = replace(reading, has_later_rows=len(known) < len(column))
                yield with_given_proxy(reading, proxies.get(name), wanted=True)
            except GarchEvtError as error:
                yield Failure(str(name), str(error))
