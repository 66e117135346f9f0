"""The page for tomorrow's forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from garchevt.data.days import label
from garchevt.engine.money import money_lost
from garchevt.engine.settings import LOSS_SIGNS, Settings, main_level
from garchevt.model import most_days_used
from garchevt.report import common
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Page, Section
from garchevt.report.wording import explain_forecasts
from garchevt.words import loss, percent

RECENT_DAYS = 250


def _verdict(
    rows: pd.DataFrame, units: Mapping[str, str], settings: Settings
) -> tuple[str, dict[str, str]]:
    """Speak of the largest VaR among the rows, which are at one level."""
    row = rows.sort_values("var", ascending=False).iloc[0]
    side = row.get("side", settings.side)
    money = "_amount" * ("var_amount" in rows)
    var, es = (
        loss(row[x + money], "amount" if money else units[row["series"]], LOSS_SIGNS[side])
        for x in ("var", "es")
    )
    level = percent(row["level"])
    sentence = (
        f"Over {settings.period} after {label(row['as_of'])}, a {side} position in "
        f"{row['series']} has a {percent(1 - row['level'])} probability of losing more than "
        f"{var}. If it does, the loss will average {es}."
    )
    if pd.isna(row["var"]):
        sentence = f"There is no forecast for {row['series']}."
    elif len(rows) > 1:
        sentence += f" This is the largest of {len(rows):,} forecasts."
    return sentence, {f"{level} VaR": var, f"{level} ES": es, "Data to": label(row["as_of"])}


def forecast_page(
    table: pd.DataFrame,
    recent: "Mapping[str, pd.Series[float]]",
    units: Mapping[str, str],
    settings: Settings,
    notes: Sequence[str],
) -> Page:
    """Describe forecasts, beside each series' `recent` returns."""
    level = main_level(settings.levels)
    rows = table[table["level"] == level]
    rows = rows[rows["horizon"] == settings.horizon] if "horizon" in rows else rows
    sentence, headline = _verdict(rows, units, settings)
    unsound = int((rows["status"] != "ok").sum())
    doubt = f"{unsound:,} of {len(rows):,} forecasts cannot be relied on; the status says why."
    sections = [Section("Forecasts", [common.forecast_table("", table, units)])]
    for row in rows.head(common.MOST_DETAILED).to_dict("records"):
        side, returns = row.get("side", settings.side), recent[row["series"]]
        losses = LOSS_SIGNS[side] * returns.rolling(settings.horizon).sum()[-RECENT_DAYS:]
        unit, lost, ending = (
            units[row["series"]],
            losses.to_numpy(),
            "_amount" * bool(settings.size),
        )
        if settings.size:
            unit, lost = "amount", money_lost(lost, replace(settings, side=side, unit=unit))
        columns = {"date": losses.index, "loss": lost} | {x: row[x + ending] for x in ("var", "es")}
        title = f"{row['series']}, {row['model']}, {side}, at {percent(level)}"
        drawn = common.in_unit(columns, unit) if pd.notna(row["var"]) else "There is no forecast."
        sections.append(Section(title, [Figure(title, CHARTS["recent"], drawn)]))
    more = [f"Figures are drawn for the first {common.MOST_DETAILED}."] * (
        len(rows) > common.MOST_DETAILED
    )
    reach = max(most_days_used(x, settings.window) for x in settings.models)
    alerts = common.data_alerts(
        notes, min(label(x.index[-reach:][0]) for x in recent.values() if len(x))
    )
    return Page(
        "Risk forecast",
        [doubt] * bool(unsound) + [sentence, *alerts],
        bool(unsound or alerts),
        headline | {"Sound forecasts": f"{len(rows) - unsound:,} of {len(rows):,}"},
        sections + common.data_section(notes),
        common.describe_settings(settings),
        explain_forecasts(table) + more,
        common.scope(settings, [*map(label, table["as_of"])], [*table["series"]]),
    )
