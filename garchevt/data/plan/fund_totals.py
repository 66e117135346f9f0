"""A fund's total value, which moves with its subscriptions, told from the price of its unit."""

import itertools
import re
from collections.abc import Callable, Mapping

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.vocabulary import Role, role, words

_PER_UNIT = re.compile(r"\b(per (unit|share)|(unit|share) (price|value|nav)|nav (unit|share))\b")
_COUNT = re.compile(r"\b(units|shares)\b")
_FEWEST_ROWS = 20
_ROUNDING = 2e-3  # of a product whose price has few digits
_FEWEST_UNITS = 2_000  # an unheaded factor that is smaller may be a rate or an adjustment
_CALMER = 0.8


def _moves(values: Floats) -> float:
    """Give the standard deviation of the log changes; NaN if there are too few."""
    logs = np.log(values[np.isfinite(values) & (values > 0)])
    return float(np.diff(logs).std()) if len(logs) >= _FEWEST_ROWS else np.nan


@np.errstate(all="ignore")
def unit_prices(
    chosen: int, headings: Mapping[int, str], numbers: Callable[[int], Floats]
) -> list[int] | None:
    """Give the columns that price one unit, if the one chosen is a total; they may be none."""
    if _PER_UNIT.search(words(headings[chosen])):
        return None
    total, others = numbers(chosen), [x for x in headings if x != chosen]
    counts = [x for x in others if _COUNT.search(words(headings[x]))]
    for count, price in itertools.permutations(others, 2):
        implied = total / numbers(price)
        left = _moves(implied / numbers(count))
        # Any slow column would pass for the units, beside a ratio that is in step with the price.
        if left < _ROUNDING < _moves(numbers(price)) and left < _CALMER * _moves(implied):
            is_count = count in counts or np.nanmedian(numbers(count)) > _FEWEST_UNITS
            is_price = role(headings[price]) <= Role.PRICE or count in counts
            if is_count and is_price and price not in counts:
                return [price]
    stated = [x for x in others if _PER_UNIT.search(words(headings[x]))]
    stated = [x for x in stated if role(headings[x]) <= Role.PRICE]
    if differing := [x for x in stated if np.nanmedian(total / numbers(x)) > 2]:
        return differing
    return [] if any(_moves(total / numbers(x)) < _CALMER * _moves(total) for x in counts) else None
