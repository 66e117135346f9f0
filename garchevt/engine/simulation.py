"""VaR and ES over several days, by Monte Carlo through the fitted filter.

Every forecast restarts the generator from the seed, so that it depends on its window alone.
"""

import math
from typing import Any

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.engine.money import mean_money_lost, money_lost
from garchevt.engine.one_day import Columns, Fitted
from garchevt.engine.settings import Settings
from garchevt.filters.paths import total_returns
from garchevt.status import Status
from garchevt.tails import TAILS
from garchevt.tails.upper_tail import Law

_DRAWS_AT_ONCE = 2**15


def _simulate(fitted: Fitted, at: int, paths: int, settings: Settings) -> Floats:
    """Give one forecast's simulated losses."""
    refit, residuals, model = int(fitted.refit[at]), fitted.residuals, fitted.model
    sampler = TAILS["fhs" if fitted.filtered.status[refit] else model.tail].sampler
    losses = np.full(paths, np.nan)
    if sampler is None or not residuals.counts[refit]:
        return losses
    parameters = {name: float(values[refit]) for name, values in fitted.tail.parameters.items()}
    draw = sampler(residuals.losses(refit), parameters, model, residuals.lengths[refit])
    random, block = np.random.default_rng(settings.seed), _DRAWS_AT_ONCE // settings.horizon
    for first in range(0, paths, block):
        part = losses[first : first + block]
        z = residuals.sign * draw(random, len(part) * settings.horizon).reshape(len(part), -1)
        part[:] = residuals.sign * total_returns(
            model.filter, fitted.filtered, refit, fitted.day[at], z
        )
    return losses


def _measure(largest: Floats, level: float, infinite: bool, settings: Settings) -> dict[str, float]:
    """Give one level's measures and their standard errors, from the losses, largest first."""
    paths, p = len(largest), 1 - level
    rank, reach = int(paths * p + 1e-9), math.sqrt(paths * p * level)
    var, step = largest[rank], round(2 * reach)
    excess = largest[: rank + 1] - var
    mean = excess.sum() / paths
    found = {
        "var": var,
        "es": math.inf if infinite else var + mean / p,
        "var_error": (largest[rank - step] - largest[rank + step]) * reach / (2 * step),
        "es_error": np.sqrt((np.sum(excess**2) / paths - mean**2) / paths) / p,
    }
    if settings.size:
        weights = np.clip(paths * p - np.arange(rank + 1), 0, 1) / (paths * p)
        ends = (np.array([var]), np.array([found["es"]]))
        found["var_amount"] = money_lost(np.array([var]), settings)[0]
        found["es_amount"] = mean_money_lost(largest[None, : rank + 1], weights, *ends, settings)[0]
    return found


def simulated(fitted: Fitted, paths: int, settings: Settings) -> tuple[Columns, Law]:
    """Give each period's measures, and its simulated losses less their mean as an empirical law."""
    sign, kept = fitted.residuals.sign, int(paths * (1 - min(settings.levels))) + 1
    kept = kept if fitted.outcomes is not None else 0
    rows: list[dict[str, Any]] = []
    tails = []
    for at, refit in enumerate(fitted.refit):
        losses = np.sort(_simulate(fitted, at, paths, settings))[::-1]
        infinite = fitted.tail.status[refit] == Status.INFINITE_ES
        by_level = [_measure(losses, level, infinite, settings) for level in settings.levels]
        row: dict[str, Any] = {name: [x[name] for x in by_level] for name in by_level[0]}
        row |= {"mu": sign * losses.mean(), "sigma": losses.std(), "unit": 1.0}
        if fitted.outcomes is not None:
            row["pit"] = np.mean(losses < sign * fitted.outcomes[at]) + 0 * losses[0]  # or NaN
        rows.append(row)
        tails.append(losses[:kept] - losses.mean())
    sizes = {"count": paths, "fitted": False, "kept": kept}
    law = {name: np.full(len(rows), value) for name, value in sizes.items()}
    days = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return days, law | {"largest": np.concatenate(tails)}
