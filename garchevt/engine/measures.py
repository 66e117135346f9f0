"""VaR and ES from the distribution of the loss: in closed form for one day, or from paths."""

import math
from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.engine.money import mean_money_lost, money_lost
from garchevt.engine.settings import TAIL, Settings
from garchevt.engine.stability import is_explosive, rests_on_few_paths
from garchevt.engine.windows import Prediction
from garchevt.predictive import Columns, Predictive
from garchevt.sampling import KeptPaths
from garchevt.status import Status
from garchevt.tails.upper_tail import UpperTail

_DAYS_AT_ONCE = 2000  # bounds the memory of a long hold-out


def _es_amounts(predictive: Prediction, days: Columns, settings: Settings) -> Floats:
    amounts = np.empty_like(days["es"])
    for first in range(0, len(amounts), _DAYS_AT_ONCE):
        rows = slice(first, first + _DAYS_AT_ONCE)
        for at, level in enumerate(settings.levels):
            var, es = days["var"][rows, at], days["es"][rows, at]
            amounts[rows, at] = mean_money_lost(*predictive.beyond(level, rows), var, es, settings)
    return amounts


def one_day(
    predictive: Prediction, outcomes: Floats | None, settings: Settings
) -> tuple[Columns, UpperTail]:
    """Give each day's measures; and if its return is known, what the tests need."""
    days = predictive.measures()
    if (
        settings.interval
        and settings.interval_method == TAIL
        and isinstance(predictive, Predictive)
    ):
        days |= predictive.bounds(settings.interval)
    days |= {"mu": predictive.mu, "sigma": predictive.sigma, "unit": predictive.unit}
    if settings.size:
        days["var_amount"] = money_lost(days["var"], settings)
        days["es_amount"] = _es_amounts(predictive, days, settings)
    if outcomes is None:
        return days, {}
    return days | {"pit": predictive.probability_of_less(outcomes)}, predictive.upper_tail


def _measure(kept: KeptPaths, level: float, infinite: bool, settings: Settings) -> dict[str, float]:
    """Give one level's measures and their standard errors."""
    largest, paths, p = kept.losses, len(kept.losses), 1 - level
    rank, step = int(paths * p + 1e-9), round(2 * math.sqrt(paths * p * level))
    var, loss_per_rank = largest[rank], (largest[rank - step] - largest[rank + step]) / (2 * step)
    excess = largest[: rank + 1] - var
    found = {
        "var": var,
        "es": math.inf if infinite else var + excess.sum() / paths / p,
        "var_error": loss_per_rank * kept.error_of_sum(np.ones(rank)),
        "es_error": kept.error_of_sum(excess) / paths / p,
    }
    if settings.size:
        weights = np.clip(paths * p - np.arange(rank + 1), 0, 1) / (paths * p)
        ends = (np.array([var]), np.array([found["es"]]))
        found["var_amount"] = money_lost(np.array([var]), settings)[0]
        found["es_amount"] = mean_money_lost(largest[None, : rank + 1], weights, *ends, settings)[0]
    return found


def simulated(
    predictive: Predictive, outcomes: Floats | None, settings: Settings
) -> tuple[Columns, UpperTail]:
    """Give each period's measures, and the largest of its simulated losses, less their mean.

    Among the measures, ``unstable`` tells where they mean nothing.
    """
    paths = settings.paths or 0
    sign, kept = predictive.sign, int(paths * (1 - min(settings.levels))) + 1
    kept = kept if outcomes is not None else 0
    rows: list[dict[str, Any]] = []
    tails = []
    for at, refit in enumerate(predictive.refit):
        sample = predictive.kept_paths(at, settings.horizon, paths, settings.seed)
        losses = sample.losses
        infinite = predictive.fits["status"][refit] == Status.INFINITE_ES
        by_level = [_measure(sample, level, infinite, settings) for level in settings.levels]
        row: dict[str, Any] = {name: [x[name] for x in by_level] for name in by_level[0]}
        mean, sigma = losses.mean(), losses.std()
        row |= {"mu": sign * mean, "sigma": sigma, "unit": 1.0}
        es, es_error = np.array(row["es"]), np.array(row["es_error"])
        row["unstable"] = rests_on_few_paths(losses, mean, sigma, es, es_error)
        if outcomes is not None:
            smaller = np.count_nonzero(losses < sign * outcomes[at])
            row["pit"] = smaller / paths if np.isfinite(losses[0]) else np.nan
        rows.append(row)
        tails.append(losses[:kept] - mean)
    sizes = {"count": paths, "fitted": False, "kept": kept}
    upper = {name: np.full(len(rows), value) for name, value in sizes.items()}
    days = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    days["unstable"] |= is_explosive(predictive, settings.horizon)
    return days, upper | {"largest": np.concatenate(tails)}
