"""Whether returns are fractions, percent or amounts."""

from typing import Any

import numpy as np

from garchevt.checks import as_choice
from garchevt.data.kinds import LARGEST_FRACTION
from garchevt.errors import SettingError
from garchevt.words import WHOLE


def unit_of(returns: Any, unit: str | None) -> str:
    """Give the unit named, or that the reader found, or else fractions if that is believable."""
    if unit is not None:
        return as_choice(unit, "unit", (*WHOLE, "amount"))
    unit = str(getattr(returns, "attrs", {}).get("unit", "fraction"))
    if unit == "fraction" and np.mean(np.abs(np.asarray(returns, float))) > LARGEST_FRACTION:
        raise SettingError(
            "The returns are too large to be fractions, and this result depends on their unit. "
            "Give unit='percent', unit='amount' or unit='fraction'."
        )
    return unit
