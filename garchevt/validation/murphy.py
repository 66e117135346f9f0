"""Murphy diagrams: the elementary scores, of which every consistent score is a mixture.

With p = 1 - level, a day's scores at the threshold t are

    VaR:  ([L < VaR] - level) ([t < VaR] - [t < L])                      (Ehm and others, 2016)
    ES:   [ES <= t] (VaR + max(L - VaR, 0) / p - t) + max(t - L, 0)      (Ziegel and others, 2020)

The first integrates over t to the tick loss. The second, weighted by 1 / t^2, integrates to FZ0
plus a term that is the same for every model.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.checks import as_count
from garchevt.errors import SettingError
from garchevt.validation.record import Record
from garchevt.validation.scores import absolute

DEFAULT_POINTS = 500  # a smooth curve, even where a few large losses stretch the grid
COLUMNS = ("model", "level", "measure", "threshold", "score")


def _mean_up_to(keys: Floats, values: Floats, thresholds: Floats) -> Floats:
    """Give the mean over the days of [key <= threshold] * value, for each threshold."""
    order = np.argsort(keys)
    totals = np.append(0, values[order].cumsum())
    return np.asarray(totals[np.searchsorted(keys[order], thresholds, side="right")] / len(keys))


def _var_scores(record: Record, thresholds: Floats) -> Floats:
    cost = np.where(record.breach, record.level, 1 - record.level)
    lower, upper = np.sort([record.losses, record.var], axis=0)
    scores = _mean_up_to(lower, cost, thresholds) - _mean_up_to(upper, cost, thresholds)
    return np.maximum(scores, 0)  # against rounding


def _es_scores(record: Record, es: Floats, thresholds: Floats) -> Floats:
    def mean_gap(keys: Floats, values: Floats) -> Floats:
        share = _mean_up_to(keys, np.ones(record.days), thresholds)
        return _mean_up_to(keys, values, thresholds) - share * thresholds

    realized_es = record.var + absolute(record) / (1 - record.level)
    return mean_gap(es, realized_es) - mean_gap(record.losses, record.losses)


def murphy_table(records: Mapping[str, Record], points: int = DEFAULT_POINTS) -> pd.DataFrame:
    """Give each model's mean elementary scores. Lower is better.

    Parameters
    ----------
    records
        Each model's record, at one level and on the same days.
    points
        The number of thresholds, evenly spaced over all the losses and finite forecasts.

    Returns
    -------
    pandas.DataFrame
        ``model, level, measure, threshold, score``, where `measure` is "var" or "es". A model that
        lacks an ES on any day has rows for VaR only.
    """
    points = as_count(points, "points", 2)
    if len({(record.level, record.days) for record in records.values()}) > 1:
        raise SettingError("A Murphy diagram needs models at one level, on the same days.")
    if not any(record.days for record in records.values()):
        return pd.DataFrame(columns=list(COLUMNS))
    values = np.concatenate(
        [x for own in records.values() for x in (own.losses, own.var, own.es) if x is not None]
    )
    values = values[np.isfinite(values)]
    thresholds = np.linspace(values.min(), values.max(), points)

    curves = []
    for name, record in records.items():
        scores = {"var": _var_scores(record, thresholds)}
        if record.es is not None and not np.isnan(record.es).any():
            scores["es"] = _es_scores(record, record.es, thresholds)
        for measure, score in scores.items():
            columns = (name, record.level, measure, thresholds, score)
            curves.append(pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))))
    return pd.concat(curves, ignore_index=True)
