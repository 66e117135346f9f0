"""Breach rates by kind of day, tested as one family."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats
from garchevt.validation.battery import FEWEST_EXPECTED
from garchevt.validation.record import SIGNIFICANCE

TOO_MANY, TOO_FEW = "fail: too many breaches", "fail: too few breaches"


class MarkedBreaches(NamedTuple):
    """One level's breaches, and which of the same days are of each kind."""

    level: float
    breach: Bools
    kinds: Mapping[str, Bools]


def holm(p_values: Floats) -> Floats:
    """Adjust p-values for their number, by Holm's method, which holds under any dependence."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _stands_out(breach: Bools, marked: Bools) -> bool:
    """Tell if the marked days are breached more often than the others, by Fisher's exact test."""
    from scipy import stats  # noqa: PLC0415  (slow to import, and a forecast needs none)

    p_value = stats.hypergeom.sf(breach[marked].sum() - 1, len(breach), breach.sum(), marked.sum())
    return bool(p_value < SIGNIFICANCE)


def by_day_table(
    levels: Iterable[MarkedBreaches], remedies: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Give a row per level and kind of day. A kind with no days has none.

    `remedies` names the option for each kind. It is advised where that kind has too many breaches,
    and more than the other days: a VaR that is too low every day needs something else.
    """
    from scipy import special  # noqa: PLC0415

    cases = [(run, kind) for run in levels for kind, marked in run.kinds.items() if marked.any()]
    level = np.array([run.level for run, _ in cases], float)
    days = np.array([run.kinds[kind].sum() for run, kind in cases], int)
    breaches = np.array([run.breach[run.kinds[kind]].sum() for run, kind in cases], int)
    expected, quiet = days * (1 - level), days - breaches

    # Twice the smaller tail, so that a p-value rejects just when its interval misses the rate.
    tails = special.bdtr(breaches, days, 1 - level), special.bdtr(quiet, days, level)
    p_values = np.minimum(2 * np.minimum(*tails), 1.0)
    lower = np.where(breaches > 0, special.betaincinv(breaches, quiet + 1, SIGNIFICANCE / 2), 0.0)
    upper = np.where(quiet > 0, special.betaincinv(breaches + 1, quiet, 1 - SIGNIFICANCE / 2), 1.0)

    adjusted = holm(p_values)
    rejected = adjusted < SIGNIFICANCE
    too_many, too_few_days = rejected & (breaches > expected), expected.round(9) < FEWEST_EXPECTED
    result = np.select(
        [too_many, rejected, too_few_days], [TOO_MANY, TOO_FEW, "too few days"], "pass"
    )
    advice = [""] * len(cases)
    for row in np.flatnonzero(too_many):
        run, kind = cases[row]
        if remedies and kind in remedies and _stands_out(run.breach, run.kinds[kind]):
            advice[row] = remedies[kind]
    return pd.DataFrame(
        {
            "level": level,
            "kind": np.array([kind for _, kind in cases], str),
            "days": days,
            "breaches": breaches,
            "expected": expected,
            "rate": breaches / days,
            "lower": lower,
            "upper": upper,
            "p_value": p_values,
            "adjusted_p": adjusted,
            "result": result,
            "advice": np.array(advice, str),
        }
    )


def is_failure(table: pd.DataFrame) -> "pd.Series[bool]":
    """Tell on which rows of that table the model fails."""
    return table["result"].isin([TOO_MANY, TOO_FEW])
