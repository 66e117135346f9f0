"""A worker's job: some windows to their distributions, and those to VaR and ES."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.engine import data_status
from garchevt.engine.one_day import one_day
from garchevt.engine.settings import LOSS_SIGNS, Settings
from garchevt.engine.simulation import simulated
from garchevt.filters.schedule import Schedule
from garchevt.model import Model, days_used, predict
from garchevt.predictive import Columns, Predictive
from garchevt.status import Status
from garchevt.tails.upper_tail import UpperTail

OF_THE_BLEND = ("members", "proxy")  # how many it used, and whether with a proxy
_TAIL_FROM = 0.9  # at lower levels, a drift can well outweigh the risk


class Forecasts(NamedTuple):
    """One model's results: named arrays with a row per refit and a row per day.

    A loss is sign ``mu`` + ``unit`` z, where z follows its refit's tail, or if simulated its own.
    """

    fits: Columns
    days: Columns
    upper_tail: UpperTail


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


def _summarize(predictive: Predictive, outcomes: Floats | None, settings: Settings) -> Forecasts:
    days, upper_tail = (simulated if settings.paths else one_day)(predictive, outcomes, settings)
    checked = ("var", "es", "sigma", "var_amount", "es_amount")
    finite = np.isfinite(np.column_stack([days[x] for x in checked if x in days])).all(axis=1)
    gains = (days["var"][:, predictive.levels >= _TAIL_FROM] < 0).any(axis=1)
    status = predictive.fits["status"][predictive.refit]
    days |= {x: predictive.fits[x][predictive.refit] for x in OF_THE_BLEND if x in predictive.fits}
    own = np.where(finite, gains * Status.NEGATIVE_VAR, Status.OVERFLOW)
    return Forecasts(predictive.fits, days | {"status": np.where(status, status, own)}, upper_tail)


def _check_measures(model: Model, settings: Settings) -> data_status.Measure:
    def measure(inputs: Inputs, schedule: Schedule, days: Ints) -> Floats:
        given = (LOSS_SIGNS[settings.side], np.array([data_status.CHECK_LEVEL]), settings.engine)
        (predictive,) = predict([model], inputs, schedule, days, *given)
        return np.hstack(list(predictive.measures().values()))

    return measure


@np.errstate(all="ignore")  # whatever is not finite gets a status
def forecast_chunk(
    inputs: Inputs, schedule: Schedule, settings: Settings, targets: Targets | None = None
) -> list[Forecasts]:
    """Give each model's forecasts of the targets; by default, of the schedule's last day."""
    days, outcomes = targets or Targets(schedule.ends[-1:] - 1)
    given = (LOSS_SIGNS[settings.side], np.array(settings.levels), settings.engine)
    found = predict(settings.models, inputs, schedule, days, *given)
    results = [_summarize(predictive, outcomes, settings) for predictive in found]
    suspects: dict[bytes, list[tuple[Ints, Ints]]] = {}  # most models share their windows
    for model, result in zip(settings.models, results, strict=True):
        own = days_used(model, schedule)
        if (key := own.firsts.tobytes()) not in suspects:
            suspects[key] = list(data_status.suspect_runs(inputs, own, days))
        status, measure = result.days["status"], _check_measures(model, settings)
        result.days["status"] = data_status.doubt(status, inputs, suspects[key], own, days, measure)
    return results
