"""A backtest's or a study's results, as a LaTeX table that is fit to print."""

import math
from collections.abc import Sequence

import pandas as pd

from garchevt.runs.export import latex_text
from garchevt.words import percent

_TESTS = {"kupiec_p": "UC", "conditional_coverage_p": "CC", "mcneil_frey_p": "ES"}
_KEY = (
    "UC, CC and ES are the $p$-values of the tests of Kupiec, Christoffersen, and McNeil and Frey."
)
_SMALLEST_P = 0.001


def _number(value: float, digits: int) -> str:
    return f"${value:.{digits}f}$" if math.isfinite(value) else "--"


def _p_value(value: float) -> str:
    return f"$<${_SMALLEST_P}" if value < _SMALLEST_P else _number(value, 3)


def _tabular(headings: Sequence[str], body: Sequence[str], notes: Sequence[str]) -> str:
    """Put rows between booktabs' rules, with notes beneath."""
    columns = len(headings)
    lines = [rf"\begin{{tabular}}{{l{'r' * (columns - 1)}}}", r"\toprule", _row(headings), *body]
    note = rf"\footnotesize {' '.join(notes)}"
    lines += [r"\bottomrule", rf"\multicolumn{{{columns}}}{{p{{0.9\linewidth}}}}{{{note}}}"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def periods_note(horizon: int, step: int) -> str:
    """Say how long the periods are, and whether they overlap."""
    if horizon == 1:
        return "The horizon is one day."
    if step >= horizon:
        return f"The horizon is {horizon} days, and periods do not overlap."
    shared = f"consecutive periods overlap by {horizon - step}, which the tests allow for"
    return f"The horizon is {horizon} days, and {shared}."


def backtest_latex(summary: pd.DataFrame, daily_scores: pd.DataFrame, periods: str) -> str:
    """Give a row per level."""
    fz0, body = daily_scores.groupby("level")["fz0"].mean(), [r"\midrule"]
    for row in summary.to_dict("records"):
        level, counts = latex_text(percent(row["level"])), (row["days"], row["breaches"])
        cells = [level, f"{counts[0]:,}", _number(row["expected"], 1), f"{counts[1]:,}"]
        cells += [_p_value(row[test]) for test in _TESTS]
        body.append(_row([*cells, _number(fz0.get(row["level"], math.nan), 4)]))
    headings = ["Level", "Forecasts", "Expected", "Breaches", *_TESTS.values(), "FZ0"]
    return _tabular(headings, body, [periods, _KEY, "FZ0 is the mean Fissler--Ziegel score."])


def study_latex(summary: pd.DataFrame, scores: pd.DataFrame, baseline: str, periods: str) -> str:
    """Give a panel for each series and level, with the best model first."""
    headings, body = ["Model", "Breaches", *_TESTS.values(), "FZ0", "DM", "MCS"], []
    cases = summary.merge(scores, on=["series", "model", "level"])
    for _, panel in cases.groupby(["series", "level"], sort=False):
        rows = panel.sort_values("rank", kind="stable").to_dict("records")
        title = latex_text(
            f"{rows[0]['series']} at {percent(rows[0]['level'])}: {rows[0]['days']:,} forecasts, "
            f"{rows[0]['expected']:.1f} breaches expected"
        )
        body += [r"\midrule", rf"\multicolumn{{{len(headings)}}}{{l}}{{\textit{{{title}}}}} \\"]
        for row in rows:
            name = latex_text(row["model"])
            cells = [rf"\textbf{{{name}}}" if row["in_mcs"] else name, f"{row['breaches']:,}"]
            cells += [_p_value(row[test]) for test in _TESTS]
            cells += [_number(row["fz0"], 4), _number(row["dm_statistic"], 2)]
            body.append(_row([*cells, _p_value(row["mcs_p"])]))
    notes = (
        periods,
        _KEY,
        "FZ0 is the mean Fissler--Ziegel score, and DM its Diebold--Mariano statistic against "
        f"{latex_text(baseline)}; lower is better.",
        r"MCS is the $p$-value for the model confidence set, whose members at 90\% are in bold.",
    )
    return _tabular(headings, body, notes)
