"""Numbers and explanations as people read them, in the terminal and in reports."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from garchevt.books.mandate import LIMITS_USED
from garchevt.data.days import label
from garchevt.engine.settings import LOSS_SIGNS, Settings, main_level
from garchevt.engine.subject import Subject
from garchevt.filters.blend.filter import HISTORY
from garchevt.filters.known.filter import CAUSES
from garchevt.status import MEANINGS
from garchevt.validation.battery import NOT_COMPUTED
from garchevt.validation.record import SIGNIFICANCE
from garchevt.words import loss, money, p_value, percent

_LABELS = ("series", "model", "side")
_PROPER = (
    *("VaR", "ES", "POT", "FRTB", "FZ0", "ARCH-LM", "McNeil-Frey", "Acerbi-Szekely"),
    *("Du-Escanciano", "Jarque-Bera", "Ljung-Box", "Dickey-Fuller", "Anderson-Darling"),
    "Cornish-Fisher",
)
_NUMBER = re.compile(r"~?[-<]?[\d,.]+(e[-+]\d+)?%?( of \d+)?|n/a|infinite|inf|")
FUND_COLUMNS = {
    "var_of_nav": ("VaR\nof NAV", "{:.2%}"),
    "es_of_nav": ("ES\nof NAV", "{:.2%}"),
    "limit_used": ("Limit\nused", "{:.0%}"),
    "relative_var": ("VaR over\nbenchmark's", "{:.2f}"),
    "relative_limit_used": ("Relative\nlimit used", "{:.0%}"),
}
MEASURES = (
    "VaR (Value at Risk) is the loss that should be exceeded only rarely: at 99% confidence, on "
    "1 day in 100. ES (Expected Shortfall) is the average loss on those days. Percentages are log "
    "returns, unless they are of value; other amounts are in money or price units."
)
VERDICTS = (
    "A breach is a day whose loss was above its VaR (Value at Risk). The p-values test the number "
    "of breaches (binomial), whether they cluster (Christoffersen), and whether ES (Expected "
    f"Shortfall) covered them (McNeil-Frey). One below {SIGNIFICANCE} fails the model. The traffic "
    "light is Basel's, for the last 250 days, and needs that many one-day forecasts."
)
RANKING = (
    "Models are ranked by the FZ0 score of their VaR and ES, averaged over cases: a series at a "
    "level. The best set is the 90% model confidence set, whose members the data cannot tell from "
    "the best. A rating is green if over 70% of the tests pass, white from 50%, and otherwise red."
)


def as_words(name: str) -> str:
    """Write a test's or a column's name for people."""
    text = name.replace("_", " ")
    for proper in _PROPER:
        text = re.sub(rf"\b{proper.lower().replace('-', ' ')}\b", proper, text)
    return text[:1].upper() + text[1:]


def cell(column: str, value: Any) -> str:
    """Write any table's value, by its column's name and its own type."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, pd.Timestamp):
        return label(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if column == "level":
        return percent(value)
    if column == "p_value" or column.endswith("_p"):
        return p_value(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def readable_summary(summary: pd.DataFrame) -> pd.DataFrame:
    """Give each verdict, with the few figures behind it. A line break may fall in a heading."""
    tests = {
        "Coverage\np-value": "binomial_p",
        "Clustering\np-value": "independence_p",
        "ES\np-value": "mcneil_frey_p",
    }
    return pd.DataFrame(
        {
            **{x.title(): summary[x] for x in _LABELS if x in summary and summary[x].nunique() > 1},
            "VaR\nlevel": summary["level"].map(percent),
            "Breaches\nexpected": summary["expected"].map("{:.1f}".format),
            "Breaches\nactual": summary["breaches"],
            **{heading: summary[name].map(p_value) for heading, name in tests.items()},
            "Traffic\nlight": summary["zone"].replace(NOT_COMPUTED, "n/a"),
            "Verdict": summary["verdict"],
        }
    )


def share_used(used: float) -> str:
    """Write the use of a limit, with the digits that show which side of it a close case is on."""
    if math.isnan(used):
        return "n/a"
    return f"{used:.2%}" if f"{used:.0%}" == "100%" and used != 1 else f"{used:.0%}"


def fund_cells(table: pd.DataFrame, name: str, applies: Any) -> "pd.Series[str]":
    """Write one of `FUND_COLUMNS`. The use of a limit is left blank unless it `applies`."""
    if name in LIMITS_USED:
        return table[name].astype(float).map(share_used).where(applies, "")
    form = FUND_COLUMNS[name][1]
    return table[name].map(lambda value: "n/a" if pd.isna(value) else form.format(value))


def explain_limit(table: pd.DataFrame) -> list[str]:
    """Say which VaR any limit in a table of forecasts is held against."""
    if not any(name in table for name in LIMITS_USED):
        return []
    horizon = table["horizon"].max() if "horizon" in table else 1
    levels = table["level"].unique()
    text = f"A limit is held against the {horizon}-day {percent(main_level(levels))} VaR."
    return [text + " Its use at another level is only for comparison." * (len(levels) > 1)]


def readable_forecasts(
    table: pd.DataFrame, units: Mapping[str, str], side: str = "long"
) -> pd.DataFrame:
    """Give forecasts as text, each in its series' unit. Rows with no side are of this `side`."""
    row_units = [units[name] for name in table["series"]]
    signs = [LOSS_SIGNS[x] for x in table.get("side", [side] * len(table))]

    def amounts(name: str) -> "pd.Series[str]":
        if name.endswith("_amount"):
            return table[name].map(money)
        return pd.Series([*map(loss, table[name], row_units, signs)], table.index, str)

    columns = {x.title(): table[x] for x in _LABELS if x in table}
    if "horizon" in table and table["horizon"].nunique() > 1:
        columns["Horizon"] = table["horizon"]
    columns["Data to"] = table["as_of"].map(label)
    if "forecast_for" in table and table["forecast_for"].notna().any():
        columns["For"] = (
            table["forecast_for"].map(label, na_action="ignore").astype(object).fillna("")
        )
    columns["Level"] = table["level"].map(percent)
    for name, heading in (("var", "VaR"), ("es", "ES")):
        columns[heading] = amounts(name)
        if f"{name}_lower" in table:
            columns[f"{heading}\ninterval"] = (
                amounts(f"{name}_lower") + " to " + amounts(f"{name}_upper")
            )
        for suffix in ("error", "amount"):
            extra = table.get(f"{name}_{suffix}")
            if extra is not None and not extra.equals(table[name]):  # a book's VaR is an amount
                columns[f"{heading}\n{suffix}"] = amounts(f"{name}_{suffix}")
    horizons = table["horizon"] if "horizon" in table else pd.Series(1, table.index)
    for name, (heading, _) in FUND_COLUMNS.items():
        if name in table:
            columns[heading] = fund_cells(table, name, horizons == horizons.max())
    columns |= (
        {"Traffic\nlight": table["zone"]} if "zone" in table else {"Volatility": amounts("sigma")}
    )
    status = table["status"]
    if "stale" in table:
        status = status.where(~table["stale"], (status + ", stale").str.removeprefix("ok, "))
    return pd.DataFrame(columns | {"Status": status})


TAIL_INTERVALS = (
    "These intervals are too narrow: they cover the error of the tail fit only, and not that of a "
    "filter. forecast --interval-method bootstrap covers both."
)
_BOOTSTRAP_INTERVALS = (
    "The intervals come from refitting the filter and the tail to series drawn from the model."
)


def explain_forecasts(table: pd.DataFrame) -> list[str]:
    """Say what the columns of a table of forecasts mean, and its statuses."""
    extras = {
        "var_lower": _BOOTSTRAP_INTERVALS if "refits" in table else TAIL_INTERVALS,
        "members": f"The blend is fitted to up to {HISTORY:,} returns, whatever the window.",
        "var_error": "Each error is the simulation's standard error, which more --paths reduce.",
    }
    return [
        MEASURES,
        *explain_limit(table),
        *(extras[x] for x in extras if x in table),
        *explain_members(table.get("members", ())),
        *explain_statuses(table["status"]),
    ]


def explain_causes(subject: Subject, table: pd.DataFrame) -> list[str]:
    """Say what is known that moves a subject's forecast much, by the first row of each horizon."""
    sentences = []
    rows = table.drop_duplicates("horizon") if "horizon" in table else table.head(1)
    for row in rows.to_dict("records"):
        effects = {name: row[name] for name in (*CAUSES, "sigma") if pd.notna(row.get(name))}
        horizon = row.get("horizon", 1)
        if causes := subject.night_before.causes(effects, horizon):
            over = f", over {horizon} days," if horizon > 1 else ""
            sentences.append(
                f"The forecast for {subject.name}{over} allows for {'; '.join(causes)}."
            )
    return sentences


def explain_members(members: Iterable[float]) -> list[str]:
    """Say if the blend had to do without a member."""
    count = sum(x == 1 for x in members)
    if not count:
        return []
    return [f"A member of the blend failed, and is left out of {count:,} forecasts."]


def explain_statuses(statuses: Iterable[str]) -> list[str]:
    """Say what each status other than ok means."""
    return [
        f"{status}: {MEANINGS[status]}."
        for status in dict.fromkeys(statuses)
        if status in MEANINGS.keys() - {"ok"}
    ]


def is_numeric(cells: Iterable[str]) -> bool:
    """Tell whether a column of text should be aligned as numbers."""
    return all(map(_NUMBER.fullmatch, cells))


def as_text(table: pd.DataFrame) -> list[list[str]]:
    """Write each cell of a table."""
    return [[cell(str(k), v) for k, v in row.items()] for row in table.to_dict("records")]


def readable_ranking(ranking: pd.DataFrame) -> pd.DataFrame:
    """Give a study's ranking as text."""
    cases = " of " + ranking["cases"].astype(str)

    def rated(group: str) -> "pd.Series[str]":
        return ranking[f"{group}_passed"].map("{:.0%} ".format) + ranking[f"{group}_rating"]

    return pd.DataFrame(
        {
            "Rank": ranking["rank"],
            "Model": ranking["model"],
            "Mean rank": ranking["mean_rank"].map("{:.1f}".format),
            "In best set": ranking["in_mcs"].astype(str) + cases,
            "Passes": ranking["passes"].astype(str) + cases,
            "VaR tests": rated("var"),
            "ES tests": rated("es"),
            "Unsound days": ranking["unsound_days"],
        }
    )


def periods(horizons: Sequence[Settings], first_date: str = "") -> str:
    """Write one or more horizons, with the first day forecast if it is known."""
    *others, last = (str(settings.horizon) for settings in horizons)
    text = (
        f"the next {', '.join(others)} and {last} {horizons[0].step}s"
        if others
        else horizons[0].period
    )
    if not first_date:
        return text
    return f"{text} ({first_date})" if last == "1" and not others else f"{text} (from {first_date})"
