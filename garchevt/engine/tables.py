"""The engine's arrays as the tables users see."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.compiled.jit import Ints
from garchevt.engine.chunk import Forecasts
from garchevt.engine.settings import LOSS_SIGNS, Settings
from garchevt.status import NAMES

_STATUS_NAMES = pd.Index(NAMES)
_GPD_COLUMNS = ("threshold", "shape", "scale", "exceedances")


def forecast_table(
    forecasts: Forecasts, returns: "pd.Series[float]", days: range, settings: Settings
) -> pd.DataFrame:
    """Give a row per level for each of `days`, with which the forecasts end."""
    levels = len(settings.levels)
    day = np.repeat(np.arange(days.start, days.stop), levels)
    values = {name: array[-len(days) :] for name, array in forecasts.days.items()}
    columns: dict[str, Any] = {
        "as_of": returns.index[day - 1],
        "level": np.tile(settings.levels, len(days)),
        "var": values["var"].ravel(),
        "es": values["es"].ravel(),
        "mu": np.repeat(values["mu"], levels),
        "sigma": np.repeat(values["sigma"], levels),
        "status": _STATUS_NAMES[np.repeat(values["status"], levels)],
    }
    if days.stop <= len(returns):
        realized = returns.to_numpy()[day]
        breach = LOSS_SIGNS[settings.side] * realized > columns["var"]
        columns |= {"date": returns.index[day], "realized": realized, "breach": breach}
        columns["pit"] = np.repeat(values["pit"], levels)
    return pd.DataFrame(columns, copy=False)


def fit_table(forecasts: Forecasts, index: "pd.Index[Any]", stops: Ints) -> pd.DataFrame:
    """Give a row per refit. The GPD's columns are NaN for a model without one."""
    fits = dict(forecasts.fits)
    status = _STATUS_NAMES[fits.pop("status")]
    fits.pop("tail_loglikelihood", None)
    missing = {name: np.full(len(stops), np.nan) for name in _GPD_COLUMNS if name not in fits}
    return pd.DataFrame({"as_of": index[stops - 1], **fits, **missing, "status": status})
