"""Which dates a vendor has changed, beyond the rounding that a rescaled history brings."""

from typing import Any

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.kinds import LEVELS
from garchevt.data.returns.reading import Reading
from garchevt.record.series import Revision

JITTER = 5e-7  # of a price: vendors that work in single precision differ this much by download
_FEWEST_RESCALED = 6  # prices; fewer that change are corrections, however small


def value_days(reading: Reading) -> Ints:
    """Give the days of a dated series' own values."""
    assert reading.days is not None
    return reading.days


def rounding(values: Floats) -> Floats:
    """Give half the last digit written, be that a fixed decimal place or significant figure."""
    sizes = np.maximum(np.abs(values), 1e-300)

    def step(units: Floats) -> Any:
        for digits in range(8):
            scaled = sizes / units * 10**digits
            if np.all(np.abs(scaled - np.round(scaled)) < 1e-6):
                return units / 10**digits
        return np.zeros_like(units)

    return np.asarray(
        np.maximum(step(np.ones(len(sizes))), step(10 ** np.floor(np.log10(sizes)))) / 2
    )


def _changed_levels(old: Floats, new: Floats, relative: bool) -> Ints:
    """Find the prices whose step from the day before has changed."""
    shift = np.log(new / old) if relative else new - old
    old_size, new_size = (old, new) if relative else (1, 1)
    error = JITTER * np.abs(new) / new_size
    if np.sum(np.abs(shift) > 2 * error) >= _FEWEST_RESCALED:
        error += 1.01 * (rounding(old) / old_size + rounding(new) / new_size)
    changed = np.append(False, np.abs(np.diff(shift)) > error[1:] + error[:-1])
    # One wrong price changes two returns, and the second only leads back.
    back = changed[1:-1] & (np.abs(shift[2:] - shift[:-2]) <= error[2:] + error[:-2])
    changed[2:] &= ~back
    return np.flatnonzero(changed)


def _return_tolerance(reading: Reading) -> Floats:
    """Give how far each return may move; for a portfolio, by rounding its prices twice over."""
    tolerance: Floats = 1e-9 * np.abs(reading.values)
    for weight, part in reading.held:
        if part.kind == "prices":
            prices = part.values
            at = np.maximum(np.searchsorted(value_days(part), value_days(reading), "right") - 1, 0)
            # With significant figures, the old price may have had one decimal fewer.
            error = rounding(prices) / prices
            tolerance += 5 * abs(weight) * (np.minimum(10 * error, error.max()) + JITTER)[at]
    return tolerance


def find_revisions(old_days: Ints, old: Floats, reading: Reading) -> list[Revision]:
    """Compare a history as stored with the same series as read, where they overlap."""
    days, new = value_days(reading), reading.values
    if np.array_equal(old_days, days[: len(old)]) and np.array_equal(old, new[: len(old)]):
        return []
    shared, before, after = np.intersect1d(old_days, days, return_indices=True)
    if reading.kind in LEVELS and len(shared):
        changed = _changed_levels(old[before], new[after], reading.kind == "prices")
    else:
        changed = np.flatnonzero(
            np.abs(new[after] - old[before]) > _return_tolerance(reading)[after]
        )
    found = [Revision(int(shared[at]), old[before[at]], new[after[at]]) for at in changed]
    found += [
        Revision(int(old_days[at]), old[at], np.nan)
        for at in np.delete(np.arange(len(old)), before)
    ]
    found += [
        Revision(int(days[at]), np.nan, new[at]) for at in np.delete(np.arange(len(new)), after)
    ]
    return sorted(
        x for x in found if max(days[0], old_days[0]) <= x.day <= min(days[-1], old_days[-1])
    )
