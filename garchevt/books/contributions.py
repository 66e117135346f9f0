"""Who drives a book's risk.

A part's share is its covariance with the book, over the book's variance. That is Euler's
allocation of the volatility, and VaR and ES are shared out likewise: their own derivatives would
rest on a few days in the tail, and jump about.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.books.correlation import scenarios
from garchevt.books.filter import margins
from garchevt.books.windows import book_jobs, window_of
from garchevt.data.returns.inputs import Inputs
from garchevt.engine.settings import Settings
from garchevt.filters.schedule import stacked
from garchevt.market.market import Exposure
from garchevt.model import predict

_MEASURES = ("var", "es")
_AT_ONCE = 200
NO_GROUP = "(no group)"


def _table(
    labels: pd.DataFrame, parts: Floats, alone: Floats, totals: pd.DataFrame
) -> pd.DataFrame:
    """Give a row per part and level, from (scenario, part) and (measure, part, level)."""
    book = parts.sum(axis=1, keepdims=True)
    variance = float((book**2).sum()) or np.inf  # a book with no risk has none to share
    shares = (parts * book).sum(axis=0) / variance
    changes = np.sqrt(((book - parts) ** 2).sum(axis=0) / variance) - 1
    table = labels.loc[labels.index.repeat(len(totals))].reset_index(drop=True)
    columns = {"level": np.tile(totals["level"], len(labels)), "share": shares.repeat(len(totals))}
    columns |= {f"{x}_contribution": np.outer(shares, totals[x]).ravel() for x in _MEASURES}
    columns |= {f"{x}_alone": own.ravel() for x, own in zip(_MEASURES, alone, strict=True)}
    for name in _MEASURES:
        columns[f"{name}_diversification"] = (
            columns[f"{name}_alone"] - columns[f"{name}_contribution"]
        )
    columns |= {f"{x}_if_closed": np.outer(changes, totals[x]).ravel() for x in _MEASURES}
    return table.assign(**columns, status=totals["status"].iloc[0])


@np.errstate(all="ignore")
def _each_alone(profits: Floats, settings: Settings) -> Floats:
    found = []
    for first in range(0, len(profits), _AT_ONCE):
        rows, levels = profits[first : first + _AT_ONCE], np.array(settings.levels)
        schedule, inputs = stacked(*rows.shape), Inputs.plain(rows.flatten())
        (own,) = predict(
            settings.models, inputs, schedule, schedule.stops, -1.0, levels, settings.engine
        )
        found.append(np.where(np.any(rows, axis=1, keepdims=True), [*own.measures().values()], 0.0))
    return np.concatenate([np.empty((2, 0, len(settings.levels))), *found], axis=1)


def contributions(
    exposure: Exposure, settings: Settings, totals: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Share out one model's forecast, `totals`, by position and by group."""
    window = window_of(exposure, settings.window)
    z, sigma = margins(exposure.returns(*window))
    parts, one_day = scenarios(z, sigma * exposure.amounts), replace(settings, interval=None)
    labels = pd.DataFrame([x[::2] for x in exposure.holdings], columns=["series", "group"])
    labels["amount"] = exposure.amounts
    by_position = _table(labels, parts, _each_alone(exposure.profits(*window), one_day), totals)

    groups = labels["group"].replace("", NO_GROUP)
    members = {name: np.flatnonzero(groups == name) for name in sorted(set(groups))}
    alone = np.empty((2, len(members), len(totals)))
    for at, own in enumerate(members.values()):
        if len(members) == 1:
            alone[:, at] = totals[list(_MEASURES)].T
            continue
        days = book_jobs([exposure.some(own)], one_day)[0]()[0].days
        alone[:, at] = [days[name][0] for name in _MEASURES]
    sums = (
        np.array([parts[:, own].sum(axis=1) for own in members.values()]).reshape(-1, len(parts)).T
    )
    amounts = [exposure.amounts[own].sum() for own in members.values()]
    return by_position, _table(
        pd.DataFrame({"group": [*members], "amount": amounts}), sums, alone, totals
    )
