"""The Basel traffic light and the FRTB desk limits, on the latest 250 days."""

import functools
from typing import Any

import numpy as np

from garchevt.validation.record import NotComputed, Outcome, Record

YEAR = 250
ZONES = ("green", "amber", "red")
_ZONE_STARTS = (0.95, 0.9999)
# For up to 4 breaches, then 5 to 9, then 10 or more.
_MULTIPLIERS = {
    "basel": (3.0, 3.40, 3.50, 3.65, 3.75, 3.85, 4.0),
    "frtb": (1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.0),
}
_DESK_LIMITS = {0.99: 12, 0.975: 30}


@functools.lru_cache(1024)
def zone_starts(days: int, level: float) -> Any:
    """Give the fewest breaches that are amber, and red. None at all is always green."""
    from scipy import special  # noqa: PLC0415  (slow to import, and a forecast needs none)

    cumulative = special.bdtr(np.arange(days + 1), days, 1 - level)
    return np.maximum(np.searchsorted(cumulative, _ZONE_STARTS), 1)


def zone(breaches: int, days: int, level: float) -> str:
    """Give the traffic light's colour."""
    return ZONES[int(np.sum(breaches >= zone_starts(days, level)))]


def _last_year(record: Record, levels: tuple[float, ...] | None = None) -> int:
    """Count the exceptions: breaches, and days without a VaR or a P&L (Basel's MAR32)."""
    exceptions = record.breach if record.exceptions is None else record.exceptions
    if not record.one_day or record.overlap > 1:
        raise NotComputed("it is defined for one-day VaR")
    if len(exceptions) < YEAR:
        raise NotComputed(f"it needs {YEAR} days, and has {len(exceptions)}")
    if levels and record.level not in levels:
        raise NotComputed(f"it is defined at {' and '.join(map(str, levels))}")
    return int(exceptions[-YEAR:].sum())


def traffic_light(record: Record) -> Outcome:
    """Count the latest exceptions, and give their zone."""
    count, note = _last_year(record), f"breaches in the last {YEAR} days"
    if record.exceptions is not None and len(record.exceptions) > record.days:
        note += ", counting any day without a VaR or a P&L"
    return Outcome(count, result=zone(count, YEAR, record.level), note=note)


def multiplier(record: Record, regime: str) -> Outcome:
    """Give the capital multiplier under "basel" or "frtb"."""
    return Outcome(_MULTIPLIERS[regime][min(max(_last_year(record, (0.99,)) - 4, 0), 6)])


def desk_limit(record: Record) -> Outcome:
    """Tell whether a desk may keep its internal model."""
    count, limit = _last_year(record, tuple(_DESK_LIMITS)), _DESK_LIMITS[record.level]
    result = "within" if count <= limit else "exceeded"
    return Outcome(count, result=result, note=f"the limit is {limit} in {YEAR} days")
