"""A worker's job: filter some windows, fit their tails, and combine them into VaR and ES."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats, Ints
from garchevt.engine.settings import LOSS_SIGNS, Settings
from garchevt.filters import FILTERS
from garchevt.filters.arch_engine import fit_with_arch
from garchevt.filters.filtered import Filtered, Schedule
from garchevt.filters.fitting import fit_filter
from garchevt.model import Model
from garchevt.status import Status
from garchevt.tails import TAILS
from garchevt.tails.estimate import Residuals, TailEstimate
from garchevt.tails.evt import empirical


@dataclass(frozen=True)
class Forecasts:
    """One model's results: named arrays with a row per refit, and with a row per day."""

    fits: dict[str, NDArray[Any]]
    days: dict[str, NDArray[Any]]


def join(parts: Sequence[Forecasts]) -> Forecasts:
    """Put consecutive chunks together."""
    return Forecasts(
        {name: np.concatenate([part.fits[name] for part in parts]) for name in parts[0].fits},
        {name: np.concatenate([part.days[name] for part in parts]) for name in parts[0].days},
    )


def run_filter(returns: Floats, schedule: Schedule, settings: Settings) -> Filtered:
    """Fit the filter that the models share."""
    name, student = settings.models[0].filter, settings.models[0].dist == "t"
    if settings.engine == "arch":
        return fit_with_arch(name, student, returns, schedule)
    return fit_filter(FILTERS[name], student, returns, schedule)


def _fit_tail(residuals: Residuals, unsound: Ints, levels: Floats, model: Model) -> TailEstimate:
    """Fit the model's tail where the filter is sound, and the empirical one elsewhere."""
    if not unsound.any():
        return TAILS[model.tail](residuals, levels, model)
    failed = unsound != 0
    tail = TAILS[model.tail](replace(residuals, counts=residuals.counts * ~failed), levels, model)
    history = empirical(replace(residuals, counts=residuals.counts * failed), levels, model)
    tail.quantile[failed], tail.shortfall[failed] = (
        history.quantile[failed],
        history.shortfall[failed],
    )
    tail.status[failed] = unsound[failed]
    return tail


def combine(filtered: Filtered, schedule: Schedule, settings: Settings, model: Model) -> Forecasts:
    """Give VaR = sign mu + sigma z and ES likewise, from a filter and the model's tail."""
    sign, nu = LOSS_SIGNS[settings.side], filtered.parameters.get("nu")
    residuals = Residuals(filtered.residuals, filtered.counts, sign, schedule.lengths, nu)
    tail = _fit_tail(residuals, filtered.status, np.array(settings.levels), model)

    refit = np.repeat(np.arange(len(schedule.stops)), schedule.ends - schedule.stops)
    mean_loss, sigma = sign * filtered.mu[:, None], filtered.sigma[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        var, es = (
            mean_loss + sigma * tail.quantile[refit],
            mean_loss + sigma * tail.shortfall[refit],
        )
    representable = np.isfinite(list(filtered.parameters.values())).all(axis=0)
    fit_status = np.where((tail.status == 0) & ~representable, Status.OVERFLOW, tail.status)
    finite = np.isfinite(var).all(axis=1) & np.isfinite(es).all(axis=1)
    status = np.where((fit_status[refit] == 0) & ~finite, Status.OVERFLOW, fit_status[refit])
    return Forecasts(
        {
            **filtered.parameters,
            "loglikelihood": filtered.loglikelihood,
            **tail.parameters,
            "status": fit_status,
        },
        {"var": var, "es": es, "mu": filtered.mu, "sigma": filtered.sigma, "status": status},
    )


def forecast_chunk(returns: Floats, schedule: Schedule, settings: Settings) -> list[Forecasts]:
    """Give each model's forecasts over a schedule."""
    filtered = run_filter(returns, schedule, settings)
    return [combine(filtered, schedule, settings, model) for model in settings.models]
