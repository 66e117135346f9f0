"""A book's tables, for people."""

import pandas as pd

from garchevt.engine.settings import main_level
from garchevt.words import money, percent

_SHARES = (
    "Contributions add up to the book's figure, and a negative one is a hedge. Alone is the VaR "
    "with nothing else held, and diversification is that less the contribution. If closed is the "
    "change in the book's VaR, estimated from the covariances; --trades gives it by a full refit."
)
NOTES = {
    "contributions": _SHARES,
    "groups": _SHARES,
    "stress": "What today's positions would have lost in a day, over that period. Unless dates "
    "were given, it is the 250 days with the highest ES at 97.5%.",
    "worst-days": "What today's positions would have lost, on their worst days in the history.",
    "what-if": "The book before and after the trades, on the same prices.",
}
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
    **{
        f"{x.lower()}_{y}": f"{x}\n{y}"
        for x in ("VaR", "ES")
        for y in ("before", "after", "change")
    },
}


def readable(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Give a table as text; contributions at the main level, the largest first."""
    if name != "contributions":
        table = table.drop(columns="series", errors="ignore")
    if name in ("contributions", "groups") and len(table):
        table = table[table["level"] == main_level(table["level"].unique())]
        table = table.sort_values("var_contribution", ascending=False, kind="stable")
    varying = {
        x.title(): table[x] for x in ("model", "horizon") if x in table and table[x].nunique() > 1
    }
    forms = {"level": percent, "share": "{:.1%}".format}
    return pd.DataFrame(
        varying
        | {
            heading: table[x].map(forms.get(x, money)) if table[x].dtype == float else table[x]
            for x, heading in _HEADINGS.items()
            if x in table and (x != "group" or table[x].ne("").any())
        }
    )
