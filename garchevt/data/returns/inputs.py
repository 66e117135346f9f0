"""What the engine is given of a series."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats, Ints
from garchevt.data.days import day_numbers
from garchevt.data.returns.reading import Reading

ACCEPTED, DOUBTED = 1, -1


class Inputs(NamedTuple):
    """A value of each for every day.

    Attributes
    ----------
    trust
        `ACCEPTED` where the user has ruled a move to be real, `DOUBTED` where a portfolio's
        constituent made a suspect one, and otherwise 0.
    """

    returns: Floats
    trust: NDArray[np.int8]

    @classmethod
    def of(cls, reading: Reading) -> Self:
        """Copy them from a checked series."""
        returns = np.array(reading.returns, float)
        if not len(reading.accepted) and not len(reading.doubted):
            return cls.plain(returns)
        return cls.on_days(returns, day_numbers(reading.returns.index), reading)

    @classmethod
    def on_days(cls, returns: Floats, days: Ints, reading: Reading) -> Self:
        """Join returns with what a series knows of their days."""
        inputs = cls.plain(returns)
        for marked, trust in ((reading.accepted, ACCEPTED), (reading.doubted, DOUBTED)):
            if len(marked):
                inputs.trust[np.isin(days, marked)] = trust
        return inputs

    @classmethod
    def plain(cls, returns: Floats) -> Self:
        """Take returns of which nothing else is known."""
        return cls(returns, np.zeros(len(returns), np.int8))

    def part(self, first: int, stop: int) -> Self:
        """Give some of the days."""
        return type(self)(self.returns[first:stop], self.trust[first:stop])

    def without(self, moves: Ints) -> Self:
        """Take some days to have had no move."""
        returns = self.returns.copy()
        returns[moves] = 0.0
        return self._replace(returns=returns)
