"""Intervals for VaR and ES that allow for the error of both the filter and the tail.

Series are drawn from the fitted model, and both stages are fitted again to each. Every estimate is
then run through the real window, since tomorrow's forecast is to rest on the real last days
(Christoffersen and Goncalves, 2005). The forecast is taken to err from the truth by the same
factors as those do from it, which also undoes any bias.
"""

import numpy as np

from garchevt.arrays import Bools, Floats
from garchevt.data.returns.inputs import Inputs
from garchevt.engine.settings import Settings
from garchevt.engine.windows import ReturnWindows
from garchevt.filters.schedule import Schedule
from garchevt.model import Model
from garchevt.predictive import Columns, Predictive
from garchevt.status import Status

REFITS = 999
_AT_ONCE = 333  # which bounds the blend's memory
_FEWEST_SOUND = 0.9  # of the refits; with fewer, those that are left would be a biased few


def _refitted(
    histories: list[Inputs], real: Inputs, model: Model, settings: Settings
) -> tuple[Columns, Bools]:
    """Give the real window's VaR and ES under each history's estimates, and which are sound."""
    days, zeros = len(real.returns), np.zeros(len(histories), np.int64)
    stops = days * np.arange(1, len(histories) + 1)
    schedule = Schedule(stops - days, stops, stops + 1)
    windows = ReturnWindows(Inputs.joined(histories), schedule, schedule.firsts, stops, zeros)
    (refits,) = windows.predict([model], settings.sign, np.array(settings.levels), settings.engine)
    assert isinstance(refits, Predictive)
    assert refits.filtered.after is not None
    is_sound = (refits.filtered.status == Status.OK) & (refits.fits["status"] != Status.OVERFLOW)
    mu, sigma, _ = refits.filtered.after(real)
    return refits.with_moments(mu, sigma).measures(), is_sound


def _reflected(estimate: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Turn percentiles about the estimate: by their ratios, unless one is no loss."""
    are_losses = (low > 0) & (estimate > 0)
    lower, upper = (np.where(are_losses, estimate**2 / x, 2 * estimate - x) for x in (high, low))
    return np.where(np.isfinite(estimate), lower, low), upper


def bootstrap_bounds(
    windows: ReturnWindows, model: Model, predictive: Predictive, settings: Settings
) -> Columns:
    """Give the ends of the only day's intervals, and how many ``refits`` they rest on."""
    assert settings.interval is not None
    real = windows.inputs.part(windows.used_by(model).firsts[0], windows.days[0])
    random, parts = np.random.default_rng(settings.seed), []
    if predictive.filtered.status[0] == Status.OK:
        histories = predictive.histories(REFITS, len(real.returns), random)
        for first in range(0, REFITS, _AT_ONCE):
            measures, is_sound = _refitted(
                histories[first : first + _AT_ONCE], real, model, settings
            )
            parts.append({name: values[is_sound] for name, values in measures.items()})
    count, shape = sum(len(part["var"]) for part in parts), (1, len(settings.levels))
    bounds, outside = Columns(), (1 - settings.interval) / 2
    for name, estimate in predictive.measures().items():
        lower = upper = np.full(shape, np.nan)
        if count >= _FEWEST_SOUND * REFITS:
            draws = np.sort(np.concatenate([part[name] for part in parts]), axis=0)
            rank = max(round((count + 1) * outside), 1)
            lower, upper = _reflected(estimate, draws[rank - 1], draws[-rank])
        bounds[f"{name}_lower"], bounds[f"{name}_upper"] = lower, upper
    # Draws of an infinite ES would take its lower end to zero.
    bounds["es_lower"] = np.maximum(bounds["es_lower"], bounds["var_lower"])
    return bounds | {"refits": np.full(shape, count)}
