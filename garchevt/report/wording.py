"""Numbers and explanations as people read them, in the terminal and in reports."""

import math
from typing import Any

import pandas as pd

from garchevt.data.checks import label
from garchevt.data.kinds import WHOLE
from garchevt.validation.record import SIGNIFICANCE

MEASURES = (
    "VaR (Value at Risk) is the loss that should be exceeded only rarely: at 99% confidence, on "
    "1 day in 100. ES (Expected Shortfall) is the average loss on those days. Percentages are log "
    "returns; other amounts are in money or price units."
)
VERDICTS = (
    "A breach is a day whose loss was above its VaR (Value at Risk). The p-values test the number "
    "of breaches (binomial), whether they cluster (Christoffersen), and whether ES (Expected "
    f"Shortfall) covered them (McNeil-Frey). One below {SIGNIFICANCE} fails the model. The light "
    "is Basel's, for the last 250 days."
)
RANKING = (
    "Models are ranked by the FZ0 score of their VaR and ES, averaged over cases: a series at a "
    "level. The best set is the 90% model confidence set, whose members the data cannot tell from "
    "the best. A rating is green if over 70% of the tests pass, white from 50%, and otherwise red."
)


def percent(level: float) -> str:
    """Write a confidence level."""
    return f"{100 * level:.10g}%"


def p_value(p: float) -> str:
    """Write a p-value."""
    return "n/a" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def amount(value: float, unit: str) -> str:
    """Write a loss or a volatility: as a percentage, unless it is in price units or money."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    value, sign = (100 * value / WHOLE[unit], "%") if unit in WHOLE else (value, "")
    return (f"{value:,.2f}" if 0.1 <= abs(value) < 1e15 else f"{value:.3g}") + sign


def cell(column: str, value: Any) -> str:
    """Write any table's value, by its column's name and its own type."""
    if isinstance(value, pd.Timestamp):
        return label(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    if column == "level":
        return percent(value)
    if column == "p_value" or column.endswith("_p"):
        return p_value(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def readable_ranking(ranking: pd.DataFrame) -> pd.DataFrame:
    """Give a study's ranking as text."""
    cases = " of " + ranking["cases"].astype(str)

    def rated(group: str) -> "pd.Series[str]":
        return ranking[f"{group}_passed"].map("{:.0%} ".format) + ranking[f"{group}_rating"]

    return pd.DataFrame(
        {
            "Rank": ranking["rank"],
            "Model": ranking["model"],
            "Mean rank": ranking["mean_rank"].round(1),
            "In best set": ranking["in_mcs"].astype(str) + cases,
            "Passes": ranking["passes"].astype(str) + cases,
            "VaR tests": rated("var"),
            "ES tests": rated("es"),
            "Unsound days": ranking["unsound_days"],
        }
    )
