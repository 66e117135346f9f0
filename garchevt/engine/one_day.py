"""A filter and a tail, combined into one day's VaR and ES: sign mu + sigma z."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats, Ints
from garchevt.engine.money import mean_money_lost, money_lost
from garchevt.engine.settings import Settings
from garchevt.filters.filtered import Filtered
from garchevt.model import Model
from garchevt.tails import TAILS
from garchevt.tails.estimate import Residuals, TailEstimate
from garchevt.tails.gpd_fit import BOUNDS, bounds_by_level
from garchevt.tails.upper_tail import Law, keep_law, tail_points, transforms

Columns = dict[str, NDArray[Any]]
_DAYS_AT_ONCE = 2000  # bounds the memory of a long hold-out


@dataclass(frozen=True)
class Fitted:
    """One model's fits, and the days that they are to forecast.

    Attributes
    ----------
    day, refit
        Each forecast's place among the filter's days, and among its refits.
    outcomes
        The return that followed each, if known.
    """

    model: Model
    filtered: Filtered
    residuals: Residuals
    tail: TailEstimate
    day: Ints
    refit: Ints
    outcomes: Floats | None


def _bounds(fitted: Fitted, levels: Floats, confidence: float) -> Floats:
    residuals, bounds = (
        fitted.residuals,
        np.full((len(BOUNDS), *fitted.tail.quantile.shape), np.nan),
    )
    for at in np.flatnonzero(fitted.filtered.status == 0).tolist():
        given = (residuals.losses(at), fitted.model, residuals.lengths[at], levels, confidence)
        bounds[:, at] = bounds_by_level(*given)
    return bounds


def _es_amounts(fitted: Fitted, days: Columns, law: Law, settings: Settings) -> Floats:
    amounts, mean = np.empty_like(days["es"]), fitted.residuals.sign * days["mu"]
    for first in range(0, len(amounts), _DAYS_AT_ONCE):
        rows = slice(first, first + _DAYS_AT_ONCE)
        for at, level in enumerate(settings.levels):
            z, weights = tail_points(TAILS[fitted.model.tail], law, fitted.refit[rows], level)
            losses = mean[rows, None] + days["unit"][rows, None] * z
            var, es = days["var"][rows, at], days["es"][rows, at]
            amounts[rows, at] = mean_money_lost(losses, weights, var, es, settings)
    return amounts


def one_day(fitted: Fitted, settings: Settings) -> tuple[Columns, Law]:
    """Give each day's measures, and the law that its residual loss follows."""
    filtered, residuals, tail, refit = fitted.filtered, fitted.residuals, fitted.tail, fitted.refit
    mu, sigma, sound = filtered.mu[fitted.day], filtered.sigma[fitted.day], filtered.status == 0
    unit = np.where(sound[refit] & (fitted.model.filter != "none"), sigma, 1.0)
    measures = {"var": tail.quantile, "es": tail.shortfall}
    if settings.interval:
        bounds = _bounds(fitted, np.array(settings.levels), settings.interval)
        measures |= dict(zip(BOUNDS, bounds, strict=True))
    days = {k: residuals.sign * mu[:, None] + unit[:, None] * z[refit] for k, z in measures.items()}
    days |= {"mu": mu, "sigma": sigma, "unit": unit}
    if fitted.outcomes is None and not settings.size:
        return days, {}

    kind = TAILS[fitted.model.tail]
    law = keep_law(kind, tail.parameters, residuals, sound, min(settings.levels))
    if settings.size:
        days["var_amount"] = money_lost(days["var"], settings)
        days["es_amount"] = _es_amounts(fitted, days, law, settings)
    if fitted.outcomes is not None:
        losses = residuals.sign * (fitted.outcomes - mu) / unit
        days["pit"] = transforms(kind, law, residuals, refit, losses)
    return days, law
