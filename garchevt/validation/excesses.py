"""Sums over the losses beyond VaR: those observed, or those of a true VaR and ES.

VaR and ES fix how often there is an excess, and its mean. For the rest of its law, the simulated
runs take a generalized Pareto distribution. The statistics that use them are studentised, so its
shape matters little, and they need no forecast but VaR and ES.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.breaches import Breaches
from garchevt.validation.overlap import DEGREES
from garchevt.validation.record import Record

if TYPE_CHECKING:
    from scipy import sparse

SHAPE = 1 / DEGREES  # that of Student's t, far in its tail

# Takes a weight for each day and a power of 0, 1 or 2 to each run's sum, over its breaches, of
# weight * (loss - VaR) ** power.
Sums: TypeAlias = Callable[[Floats, int], Floats]


def _powers(runs: Breaches) -> "list[sparse.csr_array]":
    """Give excesses of mean 1 to the powers 0, 1 and 2, in a row per run and a column per day."""
    from scipy import sparse  # noqa: PLC0415  (slow to import, and a forecast needs none)

    excess = ((1 - runs.depth[runs.real]) ** -SHAPE - 1) * (1 - SHAPE) / SHAPE
    days, starts = runs.at[runs.real], np.append(0, runs.count.cumsum())
    shape = (len(runs.at), runs.days)
    return [sparse.csr_array((excess**power, days, starts), shape=shape) for power in range(3)]


def observed_sums(record: Record, scale: Floats | float) -> Sums:
    """Give the sums of the one run that happened, with its excesses divided by `scale`."""
    breach = record.breach
    excess = ((record.losses - record.var) / scale)[breach]
    return lambda weights, power: np.sum(weights[breach] * excess**power, keepdims=True)


def null_sums(record: Record, mean_excess: Floats) -> Sums:
    """Give the sums of a true model's runs, in which each day's excess has the mean given."""
    powers = record.null.once(_powers)
    return lambda weights, power: np.asarray(powers[power] @ (weights * mean_excess**power))


def residual_moments(sums: Sums, mean_excess: Floats) -> tuple[Floats, Floats, Floats]:
    """Give each run's number of breaches, and its sums of loss - ES and of its square on them."""
    ones = np.ones(len(mean_excess))
    total = sums(ones, 1) - sums(mean_excess, 0)
    squares = sums(ones, 2) - 2 * sums(mean_excess, 1) + sums(mean_excess**2, 0)
    return sums(ones, 0), total, squares
