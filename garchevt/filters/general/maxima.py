"""Where searches end."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats, Ints


class Maxima(NamedTuple):
    """By window, or by (window, start). The value is infinite where a start was dropped."""

    theta: Floats
    negative_loglikelihood: Floats
    converged: NDArray[np.bool_]

    def some(self, chosen: Ints | tuple[Ints, Ints]) -> Self:
        """Index every array alike."""
        return type(self)(*(array[chosen] for array in self))  # type: ignore[arg-type]

    def best(self) -> Self:
        """Give the highest of each window's."""
        return self.some((np.arange(len(self.theta)), self.negative_loglikelihood.argmin(axis=1)))

    def sorted_by(self, keys: Floats) -> Self:
        """Put each window's in order."""
        return self.some((np.arange(len(keys))[:, None], np.argsort(keys, axis=1, kind="stable")))

    def near_best(self, margin: float) -> Floats:
        """Give those within a margin of the best as starts, the best first."""
        starts, values, _ = self.sorted_by(self.negative_loglikelihood)
        starts[:, 1:, 0][~(values[:, 1:] < values[:, :1] + margin)] = math.inf
        return starts

    def improve(self, rows: Ints, found: Self) -> None:
        """Take in the maxima of some windows, where they are higher."""
        better = found.negative_loglikelihood < self.negative_loglikelihood[rows] - 1e-9
        for kept, own in zip(self, found, strict=True):
            kept[rows[better]] = own[better]
