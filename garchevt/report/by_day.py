"""Breach rates by kind of day, as people read them."""

import re

import pandas as pd

from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Table
from garchevt.report.wording import as_words
from garchevt.validation.by_day import TOO_FEW, is_failure
from garchevt.validation.day_kinds import AFTER_CLOSURE, CALM, STORMY, WEEKDAYS
from garchevt.validation.record import SIGNIFICANCE
from garchevt.words import p_value, percent

BY_DAY = (
    "Each rate has an exact 95% interval. The p-values are adjusted for the number of kinds and "
    f"levels in a run (Holm), and one below {SIGNIFICANCE} fails that kind. Calm and stormy are "
    "the lowest and highest quarters of recent forecasts of volatility."
)
NO_KINDS = "There are too few forecasts to tell kinds of day apart."
_MOST_NAMED = 3
_PHRASES = {
    **{weekday: f"on {weekday}s" for weekday in WEEKDAYS},
    AFTER_CLOSURE: "after closures",
    "event": "at events",
    "lead fall": "after large falls of the lead",
    CALM: "in calm times",
    STORMY: "in stormy times",
}


def _rate(share: float) -> str:
    return f"{share:.2%}"


def where_it_fails(table: pd.DataFrame) -> str:
    """Name the kinds of day on which one run fails most clearly, in a sentence; empty if none."""
    failures = table[is_failure(table)].sort_values("p_value", kind="stable")
    if failures.empty:
        return ""
    # A kind with a remedy comes first, so that no advice is for a kind that goes unnamed.
    failures = failures.sort_values("advice", key=lambda advice: advice == "", kind="stable")
    kinds = failures.drop_duplicates("kind").to_dict("records")
    clauses = [
        f"too {'seldom' if row['result'] == TOO_FEW else 'often'} "
        f"{_PHRASES.get(row['kind'], row['kind'])} "
        f"({row['rate']:.1%} at the {percent(row['level'])} level)"
        for row in kinds[:_MOST_NAMED]
    ]
    if len(kinds) > _MOST_NAMED:
        clauses.append(f"at the wrong rate on {len(kinds) - _MOST_NAMED} more of the kinds of day")
    *others, last = clauses
    listed = f"{', '.join(others)} and {last}" if others else last
    options = dict.fromkeys(re.findall(r"--\w+(?: \w+)?", " ".join(failures["advice"])))
    remedy = f": try {' '.join(options)}" if options else ""
    return f"VaR is breached {listed}{remedy}."


def readable_by_day(table: pd.DataFrame) -> pd.DataFrame:
    """Give the table as text, with each result where a narrow screen shows it."""
    labels = [x for x in ("series", "model", "side") if x in table and table[x].nunique() > 1]
    ends = zip(table["lower"], table["upper"], strict=True)
    columns = {
        **{name.title(): table[name] for name in labels},
        "VaR\nlevel": table["level"].map(percent),
        "Kind of day": table["kind"].map(as_words),
        "Result": table["result"].map(lambda result: result.removesuffix(" breaches")),
        "Breach\nrate": table["rate"].map(_rate),
        "95% interval": [f"{_rate(lower)} to {_rate(upper)}" for lower, upper in ends],
        "Breaches": table["breaches"].astype(str) + " of " + table["days"].astype(str),
        "Adjusted\np-value": table["adjusted_p"].map(p_value),
    }
    if (table["advice"] != "").any():
        columns["Try"] = table["advice"]
    return pd.DataFrame(columns)


def by_day_parts(name: str, table: pd.DataFrame, level: float) -> list[Figure | Table]:
    """Give the figure and table of one level. The table adds any failures at other levels."""
    chart, at_level = CHARTS["by_day"], table["level"] == level
    if not at_level.any():
        return [Figure(f"{name} by_day", chart, NO_KINDS)]
    rows = table[at_level]
    drawn = rows.assign(
        kind=rows["kind"].map(as_words),
        promised=1 - level,
        failed=rows["rate"].where(is_failure(rows)),
    )
    drawn.attrs["unit"] = "fraction"
    listed = pd.concat([rows, table[is_failure(table) & ~at_level]])
    note = f"{BY_DAY} Other levels are listed where they fail."
    return [
        Figure(f"{name} by_day", chart, drawn),
        Table("Breach rates by kind of day", readable_by_day(listed), note),
    ]
