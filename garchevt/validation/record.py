"""What a test is given, and what it gives back."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.checks import as_count
from garchevt.engine.settings import DEFAULT_SEED
from garchevt.validation import breaches
from garchevt.validation.breaches import Breaches
from garchevt.validation.overlap import pooled_order

SIGNIFICANCE = 0.05
DEFAULT_DRAWS = 2_000
NEEDS_DISTRIBUTION = "it needs each day's forecast distribution"
NEEDS_TRANSFORM = "it needs each day's probability transform"


class NotComputed(Exception):
    """A test does not apply to these forecasts. The message says why."""


class Outcome(NamedTuple):
    """A test's statistic and p-values; or a figure, with any `result` of its own.

    Attributes
    ----------
    evidence
        A test's statistic, turned so that more is worse.
    tails
        2 if the evidence has a sign, and each sign is ranked apart and has half the test's size.
    """

    statistic: float
    analytic: float = math.nan
    simulated: float = math.nan
    result: str = ""
    note: str = ""
    evidence: float = math.nan
    tails: int = 1

    def p_among(self, null: Floats) -> float:
        """Give the p-value from the rank of the evidence among that of a true model's runs."""
        above = simulated_p(self.evidence, null)
        if self.tails == 1:
            return above
        return min(2 * min(above, simulated_p(-self.evidence, -null)), 1.0)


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
    overlap
        How many consecutive forecasts share a day: the horizon over the step, rounded up.
    evidence_only
        Whether tests skip their simulations and bootstraps, as on a run that is itself simulated.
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
    overlap: int = 1
    evidence_only: bool = False

    def __post_init__(self) -> None:
        as_count(self.seed, "seed", 0)
        as_count(self.draws, "draws", 100)
        as_count(self.overlap, "overlap", 1)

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

    @functools.cached_property
    def pooled(self) -> "Record":
        """The record as tests take overlapping periods: in `pooled_order`, as `null` has them."""
        order, quantile = pooled_order(self.days, self.overlap), self.quantile
        return replace(
            self,
            losses=self.losses[order],
            var=self.var[order],
            es=None if self.es is None else self.es[order],
            sigma=None if self.sigma is None else self.sigma[order],
            pit=None if self.pit is None else self.pit[order],
            quantile=None if quantile is None else lambda day, p: quantile(order[day], p),
        )

    @property
    def null(self) -> Breaches:
        """The breaches of a true model."""
        return breaches.simulated(self.days, self.level, self.draws, self.seed, self.overlap)

    @functools.cached_property
    def null_losses(self) -> Floats:
        """The loss at each of those, drawn from that day's own forecast."""
        if self.quantile is None:
            raise NotComputed(NEEDS_DISTRIBUTION)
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
            raise NotComputed(NEEDS_TRANSFORM)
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


def ranked(
    record: Record,
    statistic: float,
    null: Callable[[], Floats],
    analytic: float = math.nan,
    evidence: float | None = None,
    tails: int = 1,
) -> Outcome:
    """Rank a test's evidence among that of a true model's runs.

    Parameters
    ----------
    null
        Gives the evidence of those runs. It is called only if a p-value is wanted.
    analytic
        The p-value for independent days, which is dropped if periods overlap.
    evidence, tails
        As in an `Outcome`. By default the evidence is the statistic itself.
    """
    outcome = Outcome(statistic, evidence=statistic if evidence is None else evidence, tails=tails)
    if record.evidence_only:
        return outcome
    outcome = outcome._replace(simulated=outcome.p_among(null()))
    if record.overlap == 1:
        return outcome._replace(analytic=analytic)
    return outcome._replace(note=f"allows for an overlap of {record.overlap} periods")


def against_each_side(
    record: Record, signed: float, null: Callable[[], Floats], degrees: int
) -> Outcome:
    """Test a chi-squared statistic of ES, which is given a minus sign where ES was too large.

    Runs with few and small breaches estimate a small variance, and so have by far the largest
    statistics. Ranked with the rest, they would leave no power against an ES that is too small.
    """
    if math.isnan(signed):
        raise NotComputed("the losses beyond VaR do not vary")
    return ranked(record, abs(signed), null, chi_squared_p(abs(signed), degrees), signed, tails=2)


def against_null(record: Record, statistic: Callable[[Breaches], Floats], degrees: int) -> Outcome:
    """Test a statistic of the breaches alone, which is chi-squared in long runs."""
    value = float(statistic(record.observed)[0])
    return ranked(record, value, lambda: record.null.once(statistic), chi_squared_p(value, degrees))
