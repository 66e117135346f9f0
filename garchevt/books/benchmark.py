"""A benchmark's weights as positions, so that it is valued as any book is."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from garchevt.books.describing import described
from garchevt.books.resolving import Resolver
from garchevt.data.holdings import BOND, CASH, FUTURE, UNDATED, Holdings, Position, Positions
from garchevt.data.plan.naming import matching
from garchevt.data.sources.instruments import Instruments
from garchevt.data.sources.weights import checked_weights, read_weights
from garchevt.engine.inputs import BENCHMARK_NAV
from garchevt.errors import DataError
from garchevt.market.currencies import ONE

_KINDS = ("", BOND, FUTURE, CASH)  # of a name that is held as several, the first counts


def _as_held(name: str, holdings: Holdings, instruments: Instruments) -> Position | None:
    """Describe a name as some holdings do. Bonds on one yield have their mean duration."""
    modelled = [position for position in holdings if position.kind in _KINDS]
    places = matching(name, [position.label for position in modelled])
    if not places and name.casefold() not in instruments.fields:
        # A future under a name of its own tells its series' currency, but the series is no future.
        modelled = [x._replace(kind="" if x.kind == FUTURE else x.kind, name="") for x in modelled]
        places = matching(name, [position.series for position in modelled])
    if not places:
        return None
    named = [modelled[place] for place in places]
    first = min(named, key=lambda x: (_KINDS.index(x.kind), -abs(x.amount)))
    alike = [x for x in named if x.kind == first.kind and x.amount]
    duration = first.duration
    if len({x.duration for x in alike}) > 1:
        duration = sum(abs(x.amount) * x.duration for x in alike) / sum(
            abs(x.amount) for x in alike
        )
    return Position(
        first.series,
        0.0,
        fx=first.fx,
        kind=first.kind,
        currency=first.currency,
        duration=duration,
        stand_in=first.stand_in,
        name=first.name,
    )


def _as_listed(instruments: Instruments) -> Holdings:
    """Give a position in each of the instruments that stand for a series, as if it were held."""
    listed = []
    for name, said in instruments.fields.items():
        if "series" in said:
            with contextlib.suppress(DataError):  # which is said if it is held
                listed.append(described(Position(name, 1.0), instruments))
    return tuple(listed)


class Benchmark(NamedTuple):
    """Weights by name. Each name is what the instruments, or else a `fund`'s positions, say.

    `earlier` are positions that a record has, for names that the fund's file no longer does.
    """

    name: str
    weights: Mapping[str, float]
    fund: Positions
    earlier: Holdings = ()

    @classmethod
    def read(cls, source: Any, series_names: list[str], fund: Positions) -> "Benchmark":
        """Take a series' name, or weights as a file or a mapping."""
        if isinstance(source, Mapping):
            weights = checked_weights(source)
            return cls("the benchmark", {str(name): x for name, x in weights.items()}, fund)
        if os.path.isfile(source) and not matching(source, series_names):
            return cls(Path(source).stem, read_weights(Path(source)), fund)
        return cls(str(source), {str(source): 1.0}, fund)

    def _holdings(self, known: Mapping[str, Position], resolver: Resolver) -> Holdings:
        holdings = []
        for name, weight in self.weights.items():
            position = described(known.get(name, Position(name, 0.0)), resolver.instruments)
            if position.kind == BOND and not position.duration:
                raise DataError(f"The bond {name} needs a duration. Give it in --instruments.")
            holdings.append(position._replace(amount=weight * BENCHMARK_NAV, dv01=0.0))
        return tuple(x._replace(stated_fx=ONE) for x in resolver.holdings(tuple(holdings)))

    def described_elsewhere(self, instruments: Instruments) -> dict[str, Position]:
        """Describe the names that a record has held, or that are some instrument's series."""
        known = {}
        for holdings in (_as_listed(instruments), self.earlier):
            for name in self.weights:
                if position := _as_held(name, holdings, instruments):
                    known[name] = position
        return known

    def positions(self, resolver: Resolver) -> Positions:
        """Hold a fixed NAV. A name is as the fund last held it; or before that, as it first did."""
        described_on = {}
        for day, holdings in self.fund.by_day.items():
            found = {name: _as_held(name, holdings, resolver.instruments) for name in self.weights}
            described_on[day] = {name: position for name, position in found.items() if position}
        known = self.described_elsewhere(resolver.instruments)
        for descriptions in reversed(described_on.values()):
            known |= descriptions
        by_day = {UNDATED: self._holdings(known, resolver)}
        for day, descriptions in described_on.items():
            if known | descriptions != known:
                known |= descriptions
                by_day[day] = self._holdings(known, resolver)
        return Positions(self.name, by_day)
