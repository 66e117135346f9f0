"""What a column of numbers is, and the log returns that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats
from garchevt.data.checks import as_choice, label
from garchevt.data.vocabulary import Role, mentions, role
from garchevt.errors import DataError, SettingError
from garchevt.words import WHOLE


@dataclass(frozen=True)
class Kind:
    """How a kind is described, and the unit of its returns: fraction, percent or amount."""

    description: str
    unit: str


KINDS = {
    "prices": Kind("prices", "fraction"),
    "changes": Kind("prices, modelled by their changes", "amount"),
    "log-returns": Kind("log returns, as fractions", "fraction"),
    "log-percent": Kind("log returns, in percent", "percent"),
    "simple-returns": Kind("simple returns, as fractions", "fraction"),
    "simple-percent": Kind("simple returns, in percent", "percent"),
    "pnl": Kind("profits and losses", "amount"),
    "losses": Kind("losses", "amount"),
}
LEVELS = ("prices", "changes")
_ALIASES = {
    "price": "prices",
    "returns": "log-returns",
    "log": "log-returns",
    "simple": "simple-returns",
    "percent": "simple-percent",
}
# The mean size of a day's return: no market moves 15% a day, and none 2,500%.
_LARGEST_FRACTION, _LARGEST_PERCENT = 0.15, 25.0
_ASK = f"Say which with --kind: {', '.join(KINDS)}."


def as_kind(name: str) -> str:
    """Give a kind's own name."""
    spelled = str(name).strip().lower().replace("_", "-").replace(" ", "-")
    if (kind := _ALIASES.get(spelled, spelled)) not in KINDS:
        raise SettingError(f"kind is {name!r}. Choose from: {', '.join(KINDS)}.")
    return kind


def unit_of(returns: Any, unit: str | None) -> str:
    """Give the unit named, or that the reader found, or else fractions if that is believable."""
    if unit is not None:
        return as_choice(unit, "unit", (*WHOLE, "amount"))
    unit = str(getattr(returns, "attrs", {}).get("unit", "fraction"))
    if unit == "fraction" and np.mean(np.abs(np.asarray(returns, float))) > _LARGEST_FRACTION:
        raise SettingError(
            "The returns are too large to be fractions, and this result depends on their unit. "
            "Give unit='percent', unit='amount' or unit='fraction'."
        )
    return unit


def _wanders(values: Floats) -> bool:
    """Tell levels, whose steps are small against their range, from noise, whose are as large."""
    values = values / max(np.abs(values).max(), 1e-300)
    steps, spread = np.abs(np.diff(values)), np.abs(values - np.median(values))
    return len(values) < 2 or bool(steps.mean() <= 0.6 * spread.mean())


def _are_returns(values: Floats) -> bool:
    """Tell returns, which centre near zero, from a noisy price that is sometimes negative."""
    bounded = np.clip(values, -1e300, 1e300) / len(values)
    centred = 0.01 < np.mean(values < 0) < 0.9 and abs(bounded.sum()) < 0.75 * np.abs(bounded).sum()
    return bool(centred) and (len(values) < 30 or not _wanders(values))


def _returns_kind(heading: str, title: str, signed: bool, peers: Sequence[Floats]) -> str:
    """Choose between log and simple by what the file says, and the unit by the numbers' size."""
    size = np.median([np.abs(np.clip(values, -1e6, 1e6)).mean() for values in peers])
    if size > _LARGEST_PERCENT:
        raise DataError(
            f"The values change sign like returns, but their mean size of {size:.4g} is too large "
            f"for that. They may be profits and losses. {_ASK}"
        )
    # A heading can say percent over a workbook's fractions, so it only lowers the bar.
    says_percent = "%" in heading or "percent" in f"{heading} {title}".lower()
    percent = signed or size > (0.05 if says_percent else _LARGEST_FRACTION)
    text = heading if mentions(heading, "log", "simple") else " ".join(title.split())
    lines = [text[at : at + 200] for at in range(0, len(text), 150)]
    log, simple = (any(mentions(line, topic) for line in lines) for topic in ("log", "simple"))
    form = "simple" if (simple or signed) and not log else "log"
    return f"{form}-{'percent' if percent else 'returns'}"


def guess_kind(
    values: Floats, heading: str, title: str, signed: bool, siblings: Sequence[Floats]
) -> str:
    """Tell prices from returns, by the numbers first and the heading second.

    `signed` is whether the cells have percent signs. `siblings` are the file's other series,
    which share a unit, and settle what one flat series cannot.
    """
    if not _wanders(values):
        if mentions(heading, "pnl"):
            return "pnl"
        if mentions(heading, "loss"):
            return "losses"
    named = role(heading)
    peers = [other for other in siblings if _are_returns(other)]
    positive = np.mean(values > 0) > 0.95
    among_returns = len(peers) > len(siblings) / 2 and np.median(np.abs(values)) < 0.5
    if _are_returns(values):
        return _returns_kind(heading, title, signed, peers or [values])
    if among_returns or (named == Role.RETURN and not positive and np.median(values) == 0):
        return _returns_kind(heading, title, signed, peers or [values])
    if named == Role.RETURN and not (mentions(heading, "price") or "total" in heading.lower()):
        raise DataError(
            f"The heading {heading!r} says returns, but the values do not change sign as daily "
            f"returns do. They may be cumulative, or 1 plus the return. {_ASK}"
        )
    if signed:
        raise DataError(
            f"The values are percentages that do not change sign, such as yields. {_ASK}"
        )
    if named > Role.PRICE and len(values) >= 30 and not _wanders(values):
        middle = np.median(values)
        gross = abs(middle - 1) < 0.01 and np.mean(np.diff(values) == 0) < 0.2
        if gross or np.median(np.abs(np.diff(values))) > 0.2 * middle:
            raise DataError(f"The values move neither like prices nor like returns. {_ASK}")
    return "prices"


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
