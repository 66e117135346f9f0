"""The page for tomorrow's forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from garchevt.data.days import label
from garchevt.engine.money import money_lost
from garchevt.engine.settings import LOSS_SIGNS, Settings, main_level
from garchevt.findings import Finding
from garchevt.report import common
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Page, Section
from garchevt.report.wording import explain_forecasts, periods
from garchevt.words import loss, percent

RECENT_DAYS = 250


def _verdict(
    rows: pd.DataFrame, units: Mapping[str, str], settings: Settings, several: bool
) -> tuple[str, dict[str, str]]:
    """Speak of the largest VaR among the rows, which are at one level and horizon."""
    row = rows.sort_values("var", ascending=False).iloc[0]
    side = row.get("side", settings.side)
    ending, unit = ("_amount", "amount") if settings.size else ("", units[row["series"]])
    var, es = (loss(row[name + ending], unit, LOSS_SIGNS[side]) for name in ("var", "es"))
    period = f"{settings.period} after {label(row['as_of'])}"
    if pd.notna(row["forecast_for"]):
        period = periods([settings], label(row["forecast_for"]))
    sentence = (
        f"Over {period}, a {side} position in "
        f"{row['series']} has a {percent(1 - row['level'])} probability of losing more than "
        f"{var}. If it does, the loss will average {es}."
    )
    if pd.isna(row["var"]):
        sentence = f"There is no forecast for {row['series']}."
    elif len(rows) > 1:
        sentence += f" This is the largest of {len(rows):,} forecasts."
    level = common.measure_label(row["level"], settings, several)
    return sentence, {f"{level} VaR": var, f"{level} ES": es}


def _beside_recent_losses(
    row: Mapping[Any, Any], returns: "pd.Series[float]", unit: str, settings: Settings
) -> Section:
    side, ending = row.get("side", settings.side), "_amount" if settings.size else ""
    losses = LOSS_SIGNS[side] * returns.rolling(settings.horizon).sum()[-RECENT_DAYS:]
    lost = losses.to_numpy()
    if settings.size:
        unit, lost = "amount", money_lost(lost, replace(settings, side=side, unit=unit))
    columns = {"date": losses.index, "loss": lost} | {x: row[x + ending] for x in ("var", "es")}
    title = f"{row['series']}, {row['model']}, {side}, at {percent(row['level'])}"
    drawn = common.in_unit(columns, unit) if pd.notna(row["var"]) else "There is no forecast."
    return Section(title, [Figure(title, CHARTS["recent"], drawn)])


def forecast_page(
    table: pd.DataFrame,
    recent: "Mapping[str, pd.Series[float]]",
    units: Mapping[str, str],
    horizons: Sequence[Settings],
    notes: Sequence[Finding],
    causes: Sequence[str],
) -> Page:
    """Describe forecasts, beside each series' `recent` returns."""
    settings, verdict, headline = horizons[0], [], dict[str, str]()
    rows = table[table["level"] == main_level(settings.levels)]
    by_horizon = [
        rows[rows["horizon"] == x.horizon] if "horizon" in rows else rows for x in horizons
    ]
    if unsound := int((rows["status"] != "ok").sum()):
        verdict.append(
            f"{unsound:,} of {len(rows):,} forecasts cannot be relied on; the status says why."
        )
    for its_rows, its_settings in zip(by_horizon, horizons, strict=True):
        sentence, figures = _verdict(its_rows, units, its_settings, several=len(horizons) > 1)
        verdict.append(sentence)
        headline |= figures
    headline["Data to"] = max(map(label, rows["as_of"]))
    headline["Sound forecasts"] = f"{len(rows) - unsound:,} of {len(rows):,}"
    sections = [Section("Forecasts", [common.forecast_table("", table, units, settings.side)])]
    for row in by_horizon[0].head(common.MOST_DETAILED).to_dict("records"):
        name = row["series"]
        sections.append(_beside_recent_losses(row, recent[name], units[name], settings))
    explanations = explain_forecasts(table)
    if len(by_horizon[0]) > common.MOST_DETAILED:
        explanations.append(f"Figures are drawn for the first {common.MOST_DETAILED}.")
    since = min(label(x.index[-settings.lookback :][0]) for x in recent.values() if len(x))
    alerts = common.data_alerts(notes, since)
    dates, period = [*map(label, table["as_of"])], periods(horizons)
    return Page(
        "Risk forecast",
        verdict + list(dict.fromkeys(causes))[: common.MOST_DETAILED] + alerts,
        bool(unsound or alerts),
        headline,
        sections + common.data_section(notes),
        common.describe_settings(max(horizons, key=lambda x: x.horizon), Horizon=period),
        explanations,
        common.scope(settings, dates, [*table["series"]], period),
    )
