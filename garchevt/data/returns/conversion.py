"""Values of each kind as log returns."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.days import label
from garchevt.data.kinds import KINDS, LEVELS
from garchevt.errors import DataError
from garchevt.words import WHOLE


def _refuse(bad: Mask, values: Floats, index: "pd.Index[Any]", what: str, cure: str) -> None:
    if bad.any():
        first = int(bad.argmax())
        others = f" (and on {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise DataError(
            f"The {what} is {values[first]:g} on {label(index[first])}{others}, so there is no "
            f"log return. {cure}"
        )


def to_returns(
    values: Floats, index: "pd.Index[Any]", kind: str, name: Any = None
) -> "pd.Series[float]":
    """Give log returns in the kind's unit, or amounts gained."""
    unit = KINDS[kind].unit
    if kind == "prices":
        cure = (
            "If it is an error or stands for no price, correct it, or drop it with --corrections. "
            "If it is real, model price changes with --kind changes, for a VaR in price units."
        )
        _refuse(values <= 0, values, index, "price", cure)
        values = np.log(values)
    if kind in LEVELS:
        with np.errstate(over="ignore"):
            values, index = values[1:] - values[:-1], index[1:]
    elif kind.startswith("simple"):
        cure = "Check --kind: it may be in percent (simple-percent), or a log return."
        _refuse(values <= -WHOLE[unit], values, index, "simple return", cure)
        values = WHOLE[unit] * np.log1p(values / WHOLE[unit])
    else:
        values = -values if kind == "losses" else values.copy()
    if not len(values):
        raise DataError("There is one price, and a return needs two. Give a longer history.")
    _refuse(np.isinf(values), values, index, "change", "Rescale the values.")
    return pd.Series(values, index, name=name, copy=False)
