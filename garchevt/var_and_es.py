"""What a model with no whole distribution says of tomorrow: VaR and ES at some levels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.filters.schedule import Schedule
from garchevt.filters.semiparametric.estimation import forecast_level
from garchevt.predictive import Columns
from garchevt.status import first_fault
from garchevt.tails.upper_tail import laguerre_rule


@dataclass(frozen=True, eq=False)
class VarAndEs:
    """Its names mean what they do in `Predictive`. Whatever it cannot tell is NaN.

    Attributes
    ----------
    var, es
        Of (day, level).
    fit_again
        Makes the same forecasts at other levels; None if they were given.
    """

    var: Floats
    es: Floats
    mu: Floats
    sigma: Floats
    refit: Ints
    fits: Columns
    sign: float
    levels: Floats
    fit_again: Callable[[Floats], "VarAndEs"] | None = None

    @property
    def unit(self) -> Floats:
        """What a loss is measured in."""
        return np.ones(len(self.var))

    @property
    def causes(self) -> Columns:
        """It takes nothing that is known the night before."""
        return {}

    @property
    def upper_tail(self) -> Columns:
        """It keeps no tail."""
        return {}

    def measures(self) -> Columns:
        """Give VaR and ES."""
        return {"var": self.var, "es": self.es}

    def at_levels(self, levels: Floats) -> "VarAndEs":
        """Give the same model's at other levels."""
        assert self.fit_again is not None
        return self.fit_again(levels)

    def scaled(self, factor: float) -> "VarAndEs":
        """Give those of the loss times a factor."""
        return replace(self, var=factor * self.var, es=factor * self.es)

    def probability_of_less(self, returns: Floats) -> Floats:
        """Give NaN for each day."""
        return np.full(len(returns), np.nan)

    def beyond(self, level: float, days: slice) -> tuple[Floats, Floats]:
        """Give weighted losses from an exponential tail, only to turn a log loss into money."""
        column, (depths, weights) = self.levels.tolist().index(level), laguerre_rule()
        var, es = self.var[days, column, None], self.es[days, column, None]
        return var + (es - var) * depths, np.tile(weights / weights.sum(), (len(var), 1))


def fit_each_level(
    name: str, returns: Floats, schedule: Schedule, days: Ints, sign: float, levels: Floats
) -> VarAndEs:
    """Fit a semiparametric model. Its parameters' names end with their level."""
    by_level = [forecast_level(name, sign * returns, schedule, level) for level in levels.tolist()]
    rows, fits = schedule.row_of(days), Columns()
    for level, found in zip(levels.tolist(), by_level, strict=True):
        estimates = found.parameters | {"fz0": found.score}
        fits |= {f"{key}_{100 * level:.6g}": values for key, values in estimates.items()}
    fits["loglikelihood"] = np.full(len(schedule.stops), np.nan)
    fits["status"] = first_fault(*(found.status for found in by_level))
    return VarAndEs(
        var=np.column_stack([found.var[rows] for found in by_level]),
        es=np.column_stack([found.es[rows] for found in by_level]),
        mu=np.full(len(days), np.nan),
        sigma=np.full(len(days), np.nan),
        refit=schedule.refit_of(days),
        fits=fits,
        sign=sign,
        levels=levels,
        fit_again=partial(fit_each_level, name, returns, schedule, days, sign),
    )
