"""Breach rates by kind of day, tested as one family."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats
from garchevt.engine.settings import DEFAULT_SEED
from garchevt.validation.battery import FEWEST_EXPECTED
from garchevt.validation.breaches import simulated
from garchevt.validation.overlap import pooled_order
from garchevt.validation.record import DEFAULT_DRAWS, SIGNIFICANCE

TOO_MANY, TOO_FEW = "fail: too many breaches", "fail: too few breaches"


class MarkedBreaches(NamedTuple):
    """One level's breaches, and which of the same days are of each kind.

    `overlap` is how many consecutive periods share a day, as in a `Record`.
    """

    level: float
    breach: Bools
    kinds: Mapping[str, Bools]
    overlap: int = 1


def holm(p_values: Floats) -> Floats:
    """Adjust p-values for their number, by Holm's method, which holds under any dependence."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _inflation(run: MarkedBreaches, marked: Bools) -> float:
    """Give the factor by which overlap raises the variance of the marked periods' breaches.

    So many of them tell as much as one independent period does.
    """
    if run.overlap == 1:
        return 1.0
    null = simulated(len(marked), run.level, DEFAULT_DRAWS, DEFAULT_SEED, run.overlap)
    counts = np.append(marked[pooled_order(len(marked), run.overlap)], False)[null.at].sum(axis=1)
    return max(float(counts.var() / (marked.sum() * run.level * (1 - run.level))), 1.0)


def _stands_out(run: MarkedBreaches, marked: Bools) -> bool:
    """Tell if the marked days are breached more often than the others, by Fisher's exact test."""
    from scipy import stats  # noqa: PLC0415  (slow to import, and a forecast needs none)

    counts = np.array([run.breach[marked].sum(), len(marked), run.breach.sum(), marked.sum()])
    own, days, breaches, marked_days = np.rint(counts / _inflation(run, marked)).astype(int)
    return bool(stats.hypergeom.sf(own - 1, days, breaches, marked_days) < SIGNIFICANCE)


def by_day_table(
    levels: Iterable[MarkedBreaches], remedies: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Give a row per level and kind of day. A kind with no days has none.

    `remedies` names the option for each kind. It is advised where that kind has too many breaches,
    and more than the other days: a VaR that is too low every day needs something else.

    Where periods overlap, the p-value and the interval are those of the fewer independent periods
    that would tell as much.
    """
    from scipy import special  # noqa: PLC0415

    cases = [(run, kind) for run in levels for kind, marked in run.kinds.items() if marked.any()]
    level = np.array([run.level for run, _ in cases], float)
    days = np.array([run.kinds[kind].sum() for run, kind in cases], int)
    breaches = np.array([run.breach[run.kinds[kind]].sum() for run, kind in cases], int)
    expected = days * (1 - level)
    inflation = np.array([_inflation(run, run.kinds[kind]) for run, kind in cases], float)
    hits, quiet = breaches / inflation, (days - breaches) / inflation

    # Twice the smaller tail, so that a p-value rejects just when its interval misses the rate.
    whole = special.bdtr(breaches, days, 1 - level), special.bdtr(days - breaches, days, level)
    fractional = (
        np.where(quiet > 0, special.betainc(quiet, hits + 1, level), 1.0),
        np.where(hits > 0, special.betainc(hits, quiet + 1, 1 - level), 1.0),
    )
    p_values = np.minimum(2 * np.where(inflation == 1, whole, fractional).min(axis=0), 1.0)
    lower = np.where(hits > 0, special.betaincinv(hits, quiet + 1, SIGNIFICANCE / 2), 0.0)
    upper = np.where(quiet > 0, special.betaincinv(hits + 1, quiet, 1 - SIGNIFICANCE / 2), 1.0)

    adjusted = holm(p_values)
    rejected = adjusted < SIGNIFICANCE
    too_many = rejected & (breaches > expected)
    too_few_days = (expected / inflation).round(9) < FEWEST_EXPECTED
    result = np.select(
        [too_many, rejected, too_few_days], [TOO_MANY, TOO_FEW, "too few days"], "pass"
    )
    advice = [""] * len(cases)
    for row in np.flatnonzero(too_many):
        run, kind = cases[row]
        if remedies and kind in remedies and _stands_out(run, run.kinds[kind]):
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
