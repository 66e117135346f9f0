"""A worker's job: filter some windows, fit their tails, and combine them into VaR and ES."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.engine import doubts
from garchevt.engine.one_day import Fitted, one_day
from garchevt.engine.settings import LOSS_SIGNS, Settings
from garchevt.engine.simulation import simulated
from garchevt.filters import FILTERS
from garchevt.filters.arch_engine import fit_with_arch
from garchevt.filters.filtered import Filtered, Schedule
from garchevt.filters.tuned.fitting import fit_filter
from garchevt.filters.unfitted import UNFITTED, run_unfitted
from garchevt.model import Model
from garchevt.status import Status
from garchevt.tails import TAILS
from garchevt.tails.estimate import Residuals, TailEstimate
from garchevt.tails.evt import empirical
from garchevt.tails.upper_tail import Law

_TAIL_FROM = 0.9  # at lower levels, a drift can well outweigh the risk


class Forecasts(NamedTuple):
    """One model's results: named arrays with a row per refit, with a row per day, and its law.

    A loss is sign ``mu`` + ``unit`` z, where z follows its refit's law, or if simulated its own.
    """

    fits: dict[str, NDArray[Any]]
    days: dict[str, NDArray[Any]]
    law: Law


class Targets(NamedTuple):
    """The first day of each period to forecast, and its return if that is known."""

    days: Ints
    outcomes: Floats | None = None


def join(parts: Sequence[Forecasts]) -> Forecasts:
    """Put consecutive chunks together."""
    return Forecasts(
        *(
            {name: np.concatenate([arrays[name] for arrays in group]) for name in group[0]}
            for group in zip(*parts, strict=True)
        )
    )


def run_filter(returns: Floats, schedule: Schedule, model: Model, engine: str) -> Filtered:
    """Fit a model's filter."""
    if model.filter in UNFITTED:
        return run_unfitted(model.filter, returns, schedule)
    if engine == "arch":
        return fit_with_arch(model.filter, model.dist == "t", returns, schedule)
    return fit_filter(FILTERS[model.filter], model.dist == "t", returns, schedule)


def _fit_tail(residuals: Residuals, unsound: Ints, levels: Floats, model: Model) -> TailEstimate:
    """Fit the model's tail where the filter is sound, and the empirical one elsewhere."""
    failed = unsound != 0
    tail = TAILS[model.tail].fit(
        replace(residuals, counts=residuals.counts * ~failed), levels, model
    )
    if model.tail == "fhs":  # a level beyond the largest loss only repeats that loss
        tail.status[residuals.lengths * (1 - levels.max()) < 1 - 1e-9] = Status.FEW_EXCEEDANCES
    if failed.any():
        history = empirical(replace(residuals, counts=residuals.counts * failed), levels, model)
        tail.quantile[failed] = history.quantile[failed]
        tail.shortfall[failed] = history.shortfall[failed]
        tail.status[failed] = unsound[failed]
    return tail


@np.errstate(all="ignore")  # whatever is not finite gets a status
def combine(
    filtered: Filtered,
    schedule: Schedule,
    settings: Settings,
    model: Model,
    targets: Targets | None = None,
) -> Forecasts:
    """Fit a model's tail, and forecast the targets; by default, the schedule's last day."""
    days, outcomes = targets or Targets(schedule.ends[-1:] - 1)
    sign, nu = LOSS_SIGNS[settings.side], filtered.parameters.get("nu")
    residuals = Residuals(filtered.residuals, filtered.counts, sign, schedule.lengths, nu)
    tail = _fit_tail(residuals, filtered.status, np.array(settings.levels), model)
    refit = schedule.refit_of(days)
    fitted = Fitted(model, filtered, residuals, tail, days - schedule.stops[0], refit, outcomes)
    paths = settings.paths
    columns, law = simulated(fitted, paths, settings) if paths else one_day(fitted, settings)

    representable = np.isfinite(list(filtered.parameters.values())).all(axis=0)
    fit_status = np.where((tail.status == 0) & ~representable, Status.OVERFLOW, tail.status)
    checked = ("var", "es", "sigma", "var_amount", "es_amount")
    finite = np.isfinite(np.column_stack([columns[x] for x in checked if x in columns])).all(axis=1)
    status = np.where((fit_status[refit] == 0) & ~finite, Status.OVERFLOW, fit_status[refit])
    gains = (columns["var"][:, np.array(settings.levels) >= _TAIL_FROM] < 0).any(axis=1)
    status = np.where((status == 0) & gains, Status.NEGATIVE_VAR, status)
    fits = {**filtered.parameters, "loglikelihood": filtered.loglikelihood, **tail.parameters}
    return Forecasts(fits | {"status": fit_status}, columns | {"status": status}, law)


def _check_measures(model: Model, settings: Settings) -> doubts.Measure:
    plain = Settings(
        (model,), (doubts.CHECK_LEVEL,), settings.window, settings.side, settings.engine
    )

    def measure(returns: Floats, schedule: Schedule, days: Ints) -> Floats:
        filtered = run_filter(returns, schedule, model, settings.engine)
        found = combine(filtered, schedule, plain, model, Targets(days)).days
        return np.hstack([found["var"], found["es"]])

    return measure


def forecast_chunk(
    inputs: Inputs, schedule: Schedule, settings: Settings, targets: Targets | None = None
) -> list[Forecasts]:
    """Give each model's forecasts over a schedule. Models that share a filter share its fit."""
    targets, returns = targets or Targets(schedule.ends[-1:] - 1), inputs.returns
    sharing = {(model.filter, model.dist): model for model in settings.models}
    fitted = {key: run_filter(returns, schedule, x, settings.engine) for key, x in sharing.items()}
    suspects, results = list(doubts.suspect_runs(inputs, schedule, targets.days)), []
    for model in settings.models:
        result = combine(fitted[model.filter, model.dist], schedule, settings, model, targets)
        given = (returns, suspects, schedule, targets.days, _check_measures(model, settings))
        result.days["status"] = doubts.doubt(result.days["status"], *given)
        results.append(result)
    return results
