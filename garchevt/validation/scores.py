"""Each day's score under the usual loss functions, and the V measure. Lower is better."""

import math

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.validation.record import Outcome, Record


def absolute(record: Record) -> Floats:
    """Give loss - VaR on a breach."""
    return np.maximum(record.losses - record.var, 0.0)


def quadratic(record: Record) -> Floats:
    """Give (loss - VaR)^2 on a breach."""
    return absolute(record) ** 2


def tick(record: Record) -> Floats:
    """Give the asymmetric linear loss, which the true VaR minimises."""
    return (record.losses - record.var) * (record.breach - (1 - record.level))


def quantile(record: Record) -> Floats:
    """Give `quadratic`, or on a quiet day VaR's squared gap from the earlier losses' quantile."""
    losses = np.append([] if record.earlier is None else record.earlier, record.losses)
    so_far = pd.Series(losses).expanding().quantile(record.level)
    known = so_far.shift(record.overlap).to_numpy()[len(losses) - record.days :]
    return np.where(record.breach, quadratic(record), np.nan_to_num(record.var - known) ** 2)


def _fz0(record: Record, es: Floats) -> Floats:
    return (absolute(record) / (1 - record.level) + record.var) / es + np.log(es) - 1


def fz0(record: Record) -> Floats:
    """Give the Fissler-Ziegel score, which the true VaR and ES together minimise."""
    return _fz0(record, record.need_es(positive=True))


def daily_scores(record: Record) -> dict[str, Floats]:
    """Give every score on each day. `fz0` is NaN where ES is not positive and finite."""
    es = np.full(record.days, np.nan) if record.es is None else record.es
    return {
        "tick": tick(record),
        "fz0": _fz0(record, np.where(np.isfinite(es) & (es > 0), es, np.nan)),
        "quadratic": quadratic(record),
        "absolute": absolute(record),
        "quantile": quantile(record),
    }


def v_measure(record: Record) -> Outcome:
    """Give Embrechts, Kaufmann and Patie's V, from ES - loss on breach days and at its lowest."""
    room = record.need_es() - record.losses
    record.need_breaches(1)
    lowest = np.sort(room)[: max(math.ceil(record.days * (1 - record.level) - 1e-9), 1)]
    v1, v2 = room[record.breach].mean(), lowest.mean()
    return Outcome((abs(v1) + abs(v2)) / 2, note=f"V1 {v1:.6g}, V2 {v2:.6g}")
