"""Backtest results, for the terminal."""

import pandas as pd

from garchevt.cli import output
from garchevt.report.wording import p_value, percent

_LEAD = {"series": "Series", "model": "Model"}


def show_verdicts(summary: pd.DataFrame) -> None:
    """Print a verdict per row, with the few figures behind it."""
    lead = [name for name in _LEAD if summary[name].nunique() > 1]
    output.show_table(
        [
            *(_LEAD[name] for name in lead),
            *("VaR\nlevel", "Breaches\nexpected", "Breaches\nactual"),
            *("Count\np", "Cluster\np", "ES\np", "Light", "Verdict"),
        ],
        (
            [
                *(row[name] for name in lead),
                percent(row["level"]),
                f"{row['expected']:.1f}",
                row["breaches"],
                *(p_value(row[f"{x}_p"]) for x in ("binomial", "independence", "mcneil_frey")),
                row["zone"],
                row["verdict"],
            ]
            for row in summary.to_dict("records")
        ),
        left="Series,Model,Light,Verdict",
    )
