"""What the engine is given of a series."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.data.days import fingerprint
from garchevt.data.returns.reading import Reading

ACCEPTED, DOUBTED = 1, -1


class Inputs(NamedTuple):
    """A value of each for every day.

    Attributes
    ----------
    trust
        `ACCEPTED` where the user has ruled a move to be real, `DOUBTED` where a portfolio's
        constituent made a suspect one, and otherwise 0.
    proxy
        The volatility proxy, with no bad value; None if there is none.
    known
        Of (day, column): what was known of each on the night before; None if nothing is used.
    """

    returns: Floats
    trust: NDArray[np.int8]
    proxy: Floats | None = None
    known: Floats | None = None

    @classmethod
    def of(cls, reading: Reading) -> Self:
        """Copy them from a checked series."""
        inputs = cls.plain(np.array(reading.returns, float))
        inputs.trust[reading.positions(reading.accepted)] = ACCEPTED
        inputs.trust[reading.positions(reading.doubted)] = DOUBTED
        if not reading.proxy:
            return inputs
        return inputs._replace(proxy=np.array(reading.proxy.cleaned, float))

    @classmethod
    def plain(cls, returns: Floats) -> Self:
        """Take returns of which nothing else is known."""
        return cls(returns, np.zeros(len(returns), np.int8))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Lay some inputs end to end. All have a proxy, or none."""
        arrays = (None if x[0] is None else np.concatenate(x) for x in zip(*parts, strict=True))
        return cls._make(arrays)

    def part(self, first: int, stop: int) -> Self:
        """Give some of the days."""
        return type(self)._make([None if x is None else x[first:stop] for x in self])

    def without(self, moves: Ints) -> Self:
        """Take some days to have had no move."""
        kept = np.ones(len(self.returns), bool)
        kept[moves] = False
        proxy = None if self.proxy is None else np.where(kept, self.proxy, 0.0)
        return self._replace(returns=np.where(kept, self.returns, 0.0), proxy=proxy)

    def fingerprint(self, days: Ints) -> str:
        """Hash the returns, any proxy, and their days."""
        values = self.returns if self.proxy is None else np.append(self.returns, self.proxy)
        return fingerprint(values, days)
