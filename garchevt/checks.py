"""Checks on the settings that callers pass in."""

import datetime
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from garchevt.errors import SettingError


def as_levels(levels: Any, *, distinct: bool = True) -> NDArray[np.float64]:
    """Give confidence levels, in the caller's order."""
    try:
        values = np.array(levels, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values):
        raise SettingError(f"The levels are {levels!r}. Give one or more numbers, such as 0.99.")
    for level in values:
        if 50 < level < 100:
            cure = f"Give it as a fraction: {level / 100:g}."
        elif 0 < level < 0.5:
            cure = f"A level is the confidence, not the tail's probability: use {1 - level:g}."
        elif not 0.5 <= level < 1:
            cure = "Give a confidence such as 0.99."
        else:
            continue
        raise SettingError(f"The level {level:g} is not between 0.5 and 1. {cure}")
    return np.array(list(dict.fromkeys(values))) if distinct else values


def as_confidence(value: Any, name: str) -> float:
    """Give an interval's confidence."""
    if not isinstance(value, numbers.Real) or not 0.5 <= float(value) < 1:
        raise SettingError(f"{name} is {value!r}. Give a confidence from 0.5 to 1, such as 0.95.")
    return float(value)


def as_count(value: Any, name: str, least: int) -> int:
    """Give a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise SettingError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Give one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"{name} is {value!r}. Choose from: {', '.join(choices)}.")
    return value


def as_date(value: Any, name: str) -> str:
    """Give a date as the store writes it."""
    try:
        return datetime.datetime.fromisoformat(str(value)).date().isoformat()
    except ValueError:
        raise SettingError(f"{name} is {value!r}. Give a date such as 2024-01-31.") from None
