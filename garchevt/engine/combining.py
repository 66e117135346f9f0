"""Members' forecasts as their combination's.

A member's weight is in proportion to exp(-LEARNING_RATE S), where S is the sum of its FZ0 scores at
that level over the last 250 days (Taylor, 2020). Those are the scores of real forecasts, each from
a window of its own, so the weights are equal until the first window has passed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.engine.money import money_lost
from garchevt.engine.settings import Settings
from garchevt.engine.windows import ReturnWindows
from garchevt.filters.schedule import Schedule
from garchevt.own_models.combination import SCORED_DAYS
from garchevt.predictive import Columns
from garchevt.status import Status, first_fault, where_fault

LEARNING_RATE = 0.05  # so that a lead of 0.05 in the mean score about doubles a member's weight
# The members' paths share their random numbers, so the errors add up as the figures do.
_AVERAGED = ("var", "es", "es_amount", "var_error", "es_error")


def scored_windows(windows: ReturnWindows, window: int) -> ReturnWindows:
    """Give daily refits for the days that some forecasts' weights go by, and for the last too."""
    last = int(windows.days[-1])
    days = np.arange(max(int(windows.days[0]) - SCORED_DAYS, min(window, last)), last + 1)
    coming, known, zeros = windows.coming, windows.inputs.known, np.zeros(len(days), np.int64)
    if coming and known is not None:
        coming = replace(
            coming, days=days, known=np.vstack([known, coming.known[-1, :1]])[days, None]
        )
    schedule = Schedule(np.maximum(days - window, 0), days, days + 1)
    return ReturnWindows(windows.inputs, schedule, zeros, days, zeros, coming=coming)


def weights_by_score(
    scored: ReturnWindows, measures: Sequence[Columns], days: Ints, settings: Settings
) -> Floats:
    """Give (member, day, level), from each member's VaR and ES in the `scored_windows`."""
    var, es = (np.array([member[name][:-1] for member in measures]) for name in ("var", "es"))
    losses = settings.sign * scored.inputs.returns[scored.days[:-1], None]
    scores = (np.maximum(losses - var, 0) / (1 - np.array(settings.levels)) + var) / es + np.log(es)
    # Only the differences count, and only on the days when every member has a score.
    behind = np.nan_to_num(scores - scores.min(axis=0), nan=0.0, posinf=0.0)
    behind = np.where(np.isfinite(scores).all(axis=0), behind, 0.0)
    behind, places = np.pad(behind, ((0, 0), (SCORED_DAYS, 0), (0, 0))), days - scored.days[0]
    totals = np.zeros((len(measures), len(days), len(settings.levels)))
    for lag in range(SCORED_DAYS):  # in one order, however the run is cut
        totals += behind[:, places + lag]
    weights = np.exp(-LEARNING_RATE * (totals - totals.min(axis=0)))
    return np.asarray(weights / sum(weights))


def combined(
    members: Mapping[str, Columns], weights: Floats | None, settings: Settings
) -> tuple[Columns, Ints]:
    """Give the mean of the members' days, by their names, and the first fault of each day."""
    each = list(members.values())
    shares = [1 / len(each)] * len(each) if weights is None else list(weights)
    unknown = np.full(len(each[0]["status"]), np.nan)
    days: Columns = {"mu": unknown, "sigma": unknown.copy(), "unit": np.ones(len(unknown))}
    for name in _AVERAGED:
        if all(name in member for member in each):
            parts = (share * member[name] for share, member in zip(shares, each, strict=True))
            days[name] = np.asarray(sum(parts))
    if settings.size:
        days |= {
            "var_amount": money_lost(days["var"], settings),
            "es_amount": days.pop("es_amount"),
        }
    if "pit" in each[0]:
        days["pit"] = unknown.copy()
    if weights is not None:
        days |= {f"weight_{name}": weight for name, weight in zip(members, weights, strict=True)}
    statuses = [member["status"] for member in each]
    lacks_one = np.asarray((np.array(statuses) == Status.NOT_GIVEN).any(axis=0))
    status = first_fault(where_fault(lacks_one, Status.NOT_GIVEN), *statuses)
    return days | {"refitted": each[0]["refitted"]}, status
