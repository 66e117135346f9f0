"""Values of each kind as log returns."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.data.days import label
from garchevt.data.kinds import KINDS, LEVELS
from garchevt.errors import DataError
from garchevt.words import WHOLE


def _refuse(bad: NDArray[np.bool_], values: "pd.Series[float]", what: str, cure: str) -> None:
    if bad.any():
        first = int(bad.argmax())
        others = f" (and on {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise DataError(
            f"The {what} is {values.iloc[first]:g} on {label(values.index[first])}{others}, so "
            f"there is no log return. {cure}"
        )


def to_returns(values: "pd.Series[float]", kind: str) -> "pd.Series[float]":
    """Give log returns in the kind's unit, or amounts gained."""
    numbers, index, unit = values.to_numpy(), values.index, KINDS[kind].unit
    if kind == "prices":
        cure = (
            "If it is an error or stands for no price, correct it or remove the row. If it is "
            "real, model price changes with --kind changes, which gives VaR in price units."
        )
        _refuse(numbers <= 0, values, "price", cure)
        numbers = np.log(numbers)
    if kind in LEVELS:
        with np.errstate(over="ignore"):
            numbers, index = np.diff(numbers), index[1:]
    elif kind.startswith("simple"):
        cure = "Check --kind: it may be in percent (simple-percent), or a log return."
        _refuse(numbers <= -WHOLE[unit], values, "simple return", cure)
        numbers = WHOLE[unit] * np.log1p(numbers / WHOLE[unit])
    elif kind == "losses":
        numbers = -numbers
    if not len(numbers):
        raise DataError("There is one price, and a return needs two. Give a longer history.")
    return pd.Series(numbers, index, name=values.name)
