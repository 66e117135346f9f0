"""A book's tables, for people."""

from collections.abc import Callable

import pandas as pd

from garchevt.books.risk import OF_HISTORY
from garchevt.engine.settings import main_level
from garchevt.report.wording import explain_limit, explain_statuses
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
    "positions": "Amount is the exposure, and value what counts in the NAV, both in the book's "
    "currency. A future has an amount and no value.",
    "scenarios": "P&L keeps still whatever is not shocked. With related moves, each such series "
    "follows its regression on those that are.",
    "what-if": "The book before and after the trades, on the same prices.",
    "hedges": "Each row is one trade on its own, as an amount to buy or, if negative, to sell. "
    "It is in the book's currency, so say that in a file of trades. Each VaR is a "
    "forecast of the book after that trade.",
}
_ESTIMATED = "Only the largest were closed and refitted; ~ marks an estimate from the contribution."
_TO_LIMIT = "VaR must be at most {}. A blank means that no trade in that position alone is enough."
_LACKING = "No prices is the share of the gross amount that lacks them then, and counts as flat."
_HEADINGS = {
    "scenario": "Scenario",
    "name": "Position",
    "series": "Position",
    "kind": "Kind",
    "currency": "Currency",
    "group": "Group",
    "date": "Date",
    "level": "Level",
    "quantity": "Quantity",
    "price": "Price",
    "amount": "Amount",
    "value": "Value",
    "trade": "Best\ntrade",
    "pnl": "P&L",
    "pnl_with_related": "With related\nmoves",
    "pnl_with_related_of_nav": "That,\nof NAV",
    "unshocked_share": "Not\nshocked",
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
    "trade_to_limit": "Smallest trade\nto the limit",
    "var_at_limit": "VaR after\nthat",
    "limit_used_before": "Limit used\nbefore",
    "limit_used_after": "Limit used\nafter",
    "relative_limit_used_before": "Relative limit\nused before",
    "relative_limit_used_after": "Relative limit\nused after",
    "stressed_var_before": "Stressed VaR\nbefore",
    "stressed_var_after": "Stressed VaR\nafter",
}
_IF_ANY = ("group", "currency", "quantity", "price", "lacking_share")
_SHARES_OF_ONE = ("share", "pnl_with_related_of_nav", *(x for x in _HEADINGS if "limit_used" in x))
_FORMS: dict[str, Callable[[float], str]] = {
    "level": percent,
    "lacking_share": share_of,
    "unshocked_share": share_of,
    "quantity": "{:,.10g}".format,
    "price": "{:,.6g}".format,
} | dict.fromkeys(_SHARES_OF_ONE, "{:.1%}".format)


def readable(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Give a table as text; contributions at the main level, the largest first."""
    if name not in ("contributions", "positions", "hedges"):
        table = table.drop(columns="series", errors="ignore")
    if name in ("contributions", "groups") and len(table):
        table = table[table["level"] == main_level(table["level"].unique())]
        table = table.sort_values("var_contribution", ascending=False, kind="stable")
    columns = {
        x.title(): table[x] for x in ("model", "horizon") if x in table and table[x].nunique() > 1
    }
    for column, heading in _HEADINGS.items():
        if column not in table or (column in _IF_ANY and not table[column].any()):
            continue
        heading = "Series" if column == "series" and name == "positions" else heading
        values = table[column]
        if values.dtype == float:
            values = (
                values.map(_FORMS.get(column, money), na_action="ignore").astype(object).fillna("")
            )
        if "limit_used" in column:
            values = values.where(table["horizon"] == table["horizon"].max(), "")
        columns[heading] = values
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
    if "var_limit" in table and len(table):
        notes.append(_TO_LIMIT.format(money(table["var_limit"].iloc[0])))
    if "var_limit" in table or any("limit_used" in column for column in table.columns):
        notes += explain_limit(table.assign(limit_used=None))
    return notes + explain_statuses(table.get("status", ()))
