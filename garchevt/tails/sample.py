"""Order statistics of a sample of losses, and its empirical quantile and shortfall."""

import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.compiled.jit import inlined, jitted
from garchevt.compiled.workspace import Workspace, field


class Sample(Workspace):
    """The losses in hand, which selection reorders, and room for a GPD fit.

    The first `leading` losses are larger than all the rest.
    """

    count: int = field(int)
    leading: int = field(int)
    losses: Floats = field(float, None)
    excess_count: int = field(int)
    excesses: Floats = field(float, None)

    def __init__(self, longest: int) -> None:
        """Make room for up to `longest` losses, and for padding."""
        super().__init__(longest + 1)


@jitted
def take_losses(residuals: Floats, row: int, count: int, sign: float, sample: Sample) -> None:
    """Load sign * residuals[row, :count], the largest fifth or so first, to spare `select` work."""
    pivot, front, back = 0.0, 0, count - 1
    for i in range(min(count, 64)):
        pivot += abs(residuals[np.uintp(row), np.uintp(i)]) * (1.1 / 64)
    for i in range(count):
        loss = sample.losses[front] = sample.losses[back] = (
            sign * residuals[np.uintp(row), np.uintp(i)]
        )
        front, back = front + (loss >= pivot), back - 1 + (loss >= pivot)
    sample.count, sample.leading = count, front


@inlined
def _move_up(values: Floats, first: int, stop: int, least: float) -> int:
    """Move values of at least `least` to the front of a range, and give where they end.

    It has no branch to mispredict, which makes it several times faster than the usual partition.
    """
    end = first
    for i in range(first, stop):
        value = values[i]
        values[i], values[end] = values[end], value
        end += value >= least
    return end


@jitted
def select(rank: int, sample: Sample) -> float:
    """Give the (rank + 1)-th largest loss, and move the `rank` largest before it (quickselect)."""
    values, leading = sample.losses, sample.leading
    first, stop = (0, leading) if rank < leading else (leading, sample.count)
    while True:
        a, b, c = values[first], values[(first + stop) // 2], values[stop - 1]
        pivot: float = max(min(a, b), min(max(a, b), c))
        end = _move_up(values, first, stop, pivot)
        if end == first:  # only NaN is not at least itself
            return math.nan
        if rank >= end:
            first = end
            continue
        above = _move_up(values, first, end, np.nextafter(pivot, math.inf))
        if rank >= above or pivot == math.inf:
            return pivot
        stop = above


@jitted
def empirical_tail(level: float, cap: float, sample: Sample) -> tuple[float, float]:
    """Give the empirical quantile z, and the sum of how far losses, capped at `cap`, exceed it.

    z is the smallest loss that at most a share 1 - level of the losses exceed.
    """
    rank = min(int(sample.count * (1 - level) + 1e-9), sample.count - 1)
    quantile, total = select(rank, sample), 0.0
    for i in range(rank):
        total += min(sample.losses[i], cap) - quantile
    return quantile, total
