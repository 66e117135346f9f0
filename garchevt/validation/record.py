"""What a test is given, and what it gives back."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.checks import as_count
from garchevt.engine.settings import DEFAULT_SEED
from garchevt.validation import breaches
from garchevt.validation.breaches import Breaches

SIGNIFICANCE = 0.05
DEFAULT_DRAWS = 2_000


class NotComputed(Exception):
    """A test does not apply to these forecasts. The message says why."""


class Outcome(NamedTuple):
    """A test's statistic and p-values; or a figure, with any `result` of its own."""

    statistic: float
    analytic: float = math.nan
    simulated: float = math.nan
    result: str = ""
    note: str = ""


@dataclass(frozen=True, eq=False)
class Record:
    """One level's forecasts and losses, on the days that have a VaR.

    Attributes
    ----------
    pit
        The probability, as forecast, of a loss smaller than the day's.
    quantile
        Takes days and probabilities to the losses that those days exceed with those probabilities.
    earlier
        The losses before the first day.
    exceptions
        Basel's count: over every day, a breach or a lack of either a VaR or a loss. By default
        the breaches.
    one_day
        Whether each forecast is for a single day.
    """

    level: float
    losses: Floats
    var: Floats
    es: Floats | None = None
    sigma: Floats | None = None
    pit: Floats | None = None
    quantile: Callable[[Ints, Floats], Floats] | None = None
    earlier: Floats | None = None
    seed: int = DEFAULT_SEED
    draws: int = DEFAULT_DRAWS
    exceptions: NDArray[np.bool_] | None = None
    one_day: bool = True

    def __post_init__(self) -> None:
        as_count(self.seed, "seed", 0)
        as_count(self.draws, "draws", 100)

    @property
    def days(self) -> int:
        """The number of days."""
        return len(self.losses)

    @property
    def breach(self) -> NDArray[np.bool_]:
        """Whether each day's loss was above its VaR."""
        return self.losses > self.var

    @functools.cached_property
    def observed(self) -> Breaches:
        """The breaches that happened."""
        return breaches.observed(self.breach, self.level, self.pit)

    @functools.cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """Those of the tests that have been run, which a summary and a full table share."""
        return {}

    @property
    def null(self) -> Breaches:
        """The breaches of a true model."""
        return breaches.simulated(self.days, self.level, self.draws, self.seed)

    @functools.cached_property
    def null_losses(self) -> Floats:
        """The loss at each of those, drawn from that day's own forecast."""
        if self.quantile is None:
            raise NotComputed("it needs each day's forecast distribution")
        null, losses = self.null, np.zeros(self.null.at.shape)
        probabilities = (1 - self.level) * (1 - null.depth[null.real])
        losses[null.real] = self.quantile(null.at[null.real], probabilities)
        return losses

    def need_breaches(self, least: int) -> None:
        """Refuse a test for want of breaches."""
        if (count := self.observed.count[0]) < least:
            some = f"it needs {least} breaches, and has {count}"
            raise NotComputed(some if count else "there are no breaches")

    def need_es(self, *, positive: bool = False) -> Floats:
        """Give ES, or refuse a test that needs it."""
        if self.es is None:
            raise NotComputed("it needs ES forecasts")
        if bad := np.sum(~np.isfinite(self.es)):
            raise NotComputed(f"ES is not finite on {bad:,} of the days")
        if positive and (bad := np.sum(self.es <= 0)):
            raise NotComputed(f"ES is not above zero on {bad:,} of the days")
        return self.es

    def need_pit(self) -> Floats:
        """Give the probability transforms, or refuse a test that needs them."""
        if self.pit is None or np.isnan(self.pit).any():
            raise NotComputed("it needs each day's probability transform")
        return self.pit


def simulated_p(statistic: float, null: Floats) -> float:
    """Give (1 + count) / (1 + draws) for draws as large or larger, ties included."""
    null = null[~np.isnan(null)]  # runs on which the test could not have been computed
    return float((1 + np.sum(null >= statistic - 1e-9 * (1 + abs(statistic)))) / (1 + len(null)))


def chi_squared_p(statistic: float, degrees: int) -> float:
    """Give the probability of a larger chi-squared statistic."""
    from scipy import special  # noqa: PLC0415  (slow to import, and a forecast needs none)

    return float(special.chdtrc(degrees, max(statistic, 0.0)))


def normal_p(statistic: float) -> float:
    """Give the two-sided p-value of a standard normal statistic."""
    return math.erfc(abs(statistic) / math.sqrt(2))


def against_null(record: Record, statistic: Callable[[Breaches], Floats], degrees: int) -> Outcome:
    """Test a statistic of the breaches alone, which is chi-squared in long runs."""
    value = float(statistic(record.observed)[0])
    null = record.null.once(statistic)
    return Outcome(value, chi_squared_p(value, degrees), simulated_p(value, null))
