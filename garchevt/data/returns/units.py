"""Whether returns are fractions, percent or amounts.

pandas carries ``attrs`` through arithmetic, so a unit found there may describe other numbers. The
reader's label therefore keeps the numbers that it was written for.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.checks import as_choice
from garchevt.data.days import day_numbers
from garchevt.data.kinds import LARGEST_FRACTION, LARGEST_PERCENT
from garchevt.errors import SettingError
from garchevt.words import WHOLE

_SMALLEST_PERCENT = 0.05  # as a mean size; anything less may be a fraction
_ALIKE = 5.0  # sizes within this factor are in one unit, since the next is 100 times off
_NONE: Ints = np.empty(0, np.int64)


def _short(values: Floats) -> Any:
    with np.errstate(over="ignore"):
        return np.asarray(values, np.float32)


class Prices(NamedTuple):
    """Prices and their days, which returns alone no longer show."""

    days: Ints
    values: Floats

    def give(self, returns: "pd.Series[float]") -> bool:
        """Tell whether some returns are still those of these prices."""
        days = day_numbers(returns.index)
        if not np.isin(days, self.days[1:]).all():
            return False
        expected = np.diff(np.log(self.values))[np.searchsorted(self.days[1:], days)]
        return bool(np.allclose(returns, expected, rtol=1e-6, atol=0))


class UnitLabel(str):
    """A unit's name, with the returns it was given to and what a `Reading` knew of them."""

    values: Any = np.empty(0, np.float32)
    accepted = doubted = stale = _NONE
    prices: Prices | None = None
    held: tuple[Any, ...] = ()
    later_prices: tuple[str, ...] = ()

    @classmethod
    def of(cls, unit: str, values: Floats) -> Self:
        """Label some returns."""
        label = cls(unit)
        label.values = _short(values)
        return label

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pandas copies attrs at every step

    def is_for(self, values: Floats) -> bool:
        """Tell whether these are the very returns that were labelled."""
        return np.array_equal(_short(values), self.values)

    def covers(self, values: Floats) -> bool:
        """Tell whether nearly all these returns are among those labelled, whatever their sign."""
        if self.is_for(values):
            return True
        sizes = np.abs(_short(values[values != 0]))
        return bool(np.isin(sizes, np.abs(self.values)).sum() >= 0.9 * len(sizes))


def label_on(data: Any) -> str | None:
    """Give the unit in a Series' attrs, or in those of the panel that it was taken from."""
    attrs = getattr(data, "attrs", {})
    units = attrs.get("units")
    found = units.get(getattr(data, "name", None)) if isinstance(units, dict) else None
    found = attrs.get("unit", found)
    return found if isinstance(found, str) and found in (*WHOLE, "amount") else None


def _mean_size(values: Floats) -> float:
    with np.errstate(over="ignore"):
        return float(np.abs(values).mean(dtype=float)) if len(values) else 0.0


def _borne_out(label: str | None, values: Floats) -> str | None:
    """Give the unit that the numbers agree to, if there is one."""
    if isinstance(label, UnitLabel) and label.covers(values):
        return str(label)
    size = _mean_size(values)
    if label == "amount":
        return "amount" if size > LARGEST_PERCENT or type(label) is str else None
    if isinstance(label, UnitLabel):
        before = _mean_size(label.values) / WHOLE[label]
        alike = (
            x
            for x in ("fraction", str(label))
            if before / _ALIKE < size / WHOLE[x] < before * _ALIKE
        )
        return next(alike, None)
    if label == "percent":
        return "percent" if _SMALLEST_PERCENT < size < LARGEST_PERCENT else None
    return "fraction" if size <= LARGEST_FRACTION else None


def unit_of(returns: Any, unit: str | None) -> str:
    """Give the unit named; else the reader's, if it still holds; else fractions, if believable."""
    if unit is not None:
        return as_choice(unit, "unit", (*WHOLE, "amount"))
    values, label = np.asarray(returns, float).ravel(), label_on(returns)
    if found := _borne_out(label, values[np.isfinite(values)]):
        return found
    problem = (
        f"The returns no longer bear out their label of {str(label)!r}"
        if label
        else "The returns are too large to be fractions"
    )
    raise SettingError(
        f"{problem}, and this result depends on their unit. Give unit='percent', unit='amount' or "
        "unit='fraction'."
    )
