"""A book's tables, for people."""

import pandas as pd

from garchevt.books.risk import OF_HISTORY
from garchevt.engine.settings import main_level
from garchevt.report.wording import explain_statuses
from garchevt.words import money, percent, share_of

_SHARES = (
    "Contributions add up to the book's figure, and a negative one is a hedge. Alone is the VaR "
    "with nothing else held, and diversification is that less the contribution. If closed is the "
    "change in the book's VaR."
)
_NOTES = {
    "contributions": _SHARES,
    "groups": _SHARES,
    "stress": "What today's positions would have lost over that period. Unless dates were given, "
    "it is the 250 days with the highest ES at 97.5%.",
    "worst-days": "What today's positions would have lost at the worst times in the history.",
    "what-if": "The book before and after the trades, on the same prices.",
}
_ESTIMATED = "Only the largest were closed and refitted; ~ marks an estimate from the contribution."
_LACKING = "No prices is the share of the gross amount that lacks them then, and counts as flat."
_HEADINGS = {
    "series": "Position",
    "group": "Group",
    "date": "Date",
    "level": "Level",
    "amount": "Amount",
    "var_contribution": "VaR\ncontribution",
    "share": "Share",
    "es_contribution": "ES\ncontribution",
    "var_alone": "VaR\nalone",
    "var_diversification": "Diversification",
    "var_if_closed": "VaR change\nif closed",
    "var_amount": "Stressed VaR",
    "es_amount": "Stressed ES",
    "start": "From",
    "end": "To",
    "loss_amount": "Loss",
    "largest": "Worst position",
    "largest_loss_amount": "Its loss",
    "lacking_share": "No prices",
    **{
        f"{x.lower()}_{y}": f"{x}\n{y}"
        for x in ("VaR", "ES")
        for y in ("before", "after", "change")
    },
    "stressed_var_before": "Stressed VaR\nbefore",
    "stressed_var_after": "Stressed VaR\nafter",
}


def readable(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Give a table as text; contributions at the main level, the largest first."""
    if name != "contributions":
        table = table.drop(columns="series", errors="ignore")
    if name in ("contributions", "groups") and len(table):
        table = table[table["level"] == main_level(table["level"].unique())]
        table = table.sort_values("var_contribution", ascending=False, kind="stable")
    columns = {
        x.title(): table[x] for x in ("model", "horizon") if x in table and table[x].nunique() > 1
    }
    forms = {"level": percent, "share": "{:.1%}".format, "lacking_share": share_of}
    for column, heading in _HEADINGS.items():
        if column not in table or (
            column in ("group", "lacking_share") and not table[column].any()
        ):
            continue
        is_number = table[column].dtype == float
        columns[heading] = (
            table[column].map(forms.get(column, money)) if is_number else table[column]
        )
    if "if_closed_estimated" in table:
        changes = columns[_HEADINGS["var_if_closed"]]
        columns[_HEADINGS["var_if_closed"]] = changes.mask(
            table["if_closed_estimated"], "~" + changes.astype(str)
        )
    if name in OF_HISTORY and table["status"].ne("ok").any():
        columns["Status"] = table["status"]
    return pd.DataFrame(columns)


def explain(name: str, table: pd.DataFrame) -> list[str]:
    """Say what a table's columns mean, and its statuses."""
    notes = [_NOTES[name]]
    if "if_closed_estimated" in table and table["if_closed_estimated"].any():
        notes.append(_ESTIMATED)
    if "lacking_share" in table and table["lacking_share"].any():
        notes.append(_LACKING)
    return notes + explain_statuses(table["status"])
