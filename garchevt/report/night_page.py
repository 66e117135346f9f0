"""The page for a night's run."""

from collections.abc import Mapping, Sequence

import pandas as pd

from garchevt.data.days import label
from garchevt.engine.settings import Settings, main_level
from garchevt.findings import Finding
from garchevt.report import common
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import explain_forecasts
from garchevt.runs.nightly.result import Night
from garchevt.words import WHOLE

_DRAWN = 10
_COUNTED = {
    "failed": "failed",
    "stale": "stale",
    "limit": "over a limit",
    "near": "near a limit",
    "breach": "with a new breach",
    "zone": "with a new traffic light",
    "unsound": "without a sound forecast",
    "jump": "with a jump in VaR",
    "revised": "with revised history",
    "new": "with a new line",
    "data": "with doubtful data",
}


def night_verdict(night: Night) -> str:
    """Count the series that need attention, by kind."""
    counts = night.attention.groupby("kind", sort=False)["series"].nunique()
    if night.book and len(counts):
        return f"Needs attention: {', '.join(map(str, counts.index))}."
    listed = ", ".join(f"{count:,} series {_COUNTED[str(kind)]}" for kind, count in counts.items())
    return f"Needs attention: {listed}." if listed else "Nothing needs attention."


def attention_section(night: Night) -> list[Section]:
    """List what needs attention, if anything does."""
    table = night.attention
    table = table.drop(columns="series") if night.book else table
    return [Section("Needs attention", [Table("", table)])] if len(table) else []


def _largest(rows: pd.DataFrame, units: Mapping[str, str]) -> list[Figure]:
    """Chart the highest sound VaRs, among those that share a unit."""
    unit, sound = "amount" if "var_amount" in rows else "fraction", rows[rows["status"] == "ok"]
    var = (
        sound["var_amount"]
        if unit == "amount"
        else sound["var"] / sound["series"].map(units).map(WHOLE)
    )
    top = var.groupby(sound["series"]).max().dropna().nlargest(_DRAWN)
    table = common.in_unit({"series": [x[:24] for x in top.index], "var": top.to_numpy()}, unit)
    return [Figure("largest", CHARTS["largest"], table)] if len(top) > 1 else []


def night_page(
    night: Night, units: Mapping[str, str], settings: Settings, notes: Sequence[Finding]
) -> Page:
    """Describe what needs attention, and then the forecasts."""
    table, attention = night.forecasts, night.attention
    counts = attention.groupby("kind")["series"].nunique()
    sections = attention_section(night)
    if len(table):
        main = table[table["level"] == main_level(settings.levels)]
        tables = [common.forecast_table("", main, units)]
        if len(settings.levels) > 1:
            others = table.drop(index=main.index).drop(columns="zone")
            tables.append(common.forecast_table("At the other levels", others, units))
        sections.append(Section("Forecasts", [*_largest(main, units), *tables]))
    return Page(
        f"Nightly risk, {night.today}",
        [night_verdict(night)],
        bool(len(attention)),
        {
            "Series forecast": f"{table['series'].nunique() if len(table) else 0:,}",
            "With a new breach": f"{counts.get('breach', 0):,}",
            "Stale": f"{counts.get('stale', 0):,}",
            "Failed": f"{counts.get('failed', 0):,}",
        },
        sections + common.data_section(notes),
        common.describe_settings(settings),
        explain_forecasts(table) if len(table) else [],
        common.scope(settings, [*map(label, table.get("as_of", ()))], [*units]),
    )
