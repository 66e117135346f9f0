"""Where searches end."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints

_SAME = 0.002  # two ends this close, summed over the coordinates, are one maximum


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

    def near_best(self, margin: float) -> Floats:
        """Give those within a margin of the best as starts, the best first."""
        order = np.argsort(self.negative_loglikelihood, axis=1, kind="stable")
        starts, values, _ = self.some((np.arange(len(order))[:, None], order))
        starts[:, 1:, 0][~(values[:, 1:] < values[:, :1] + margin)] = math.inf
        with np.errstate(invalid="ignore"):
            starts[:, 1:, 0][np.abs(starts[:, 1:] - starts[:, :1]).sum(axis=2) < _SAME] = math.inf
        return starts

    def improve(self, rows: Ints, found: Self) -> None:
        """Take in the maxima of some windows, where they are higher."""
        better = found.negative_loglikelihood < self.negative_loglikelihood[rows] - 1e-9
        for kept, own in zip(self, found, strict=True):
            kept[rows[better]] = own[better]
