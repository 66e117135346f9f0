"""The page for a night's run."""

from collections.abc import Mapping, Sequence

from garchevt.engine.settings import Settings, main_level
from garchevt.report import common
from garchevt.report.page import Page, Section, Table
from garchevt.report.wording import explain_forecasts
from garchevt.runs.nightly.night import Night

_COUNTED = {
    "failed": "failed",
    "stale": "stale",
    "breach": "with a new breach",
    "zone": "with a new traffic light",
    "unsound": "without a sound forecast",
    "jump": "with a jump in VaR",
    "revised": "with revised history",
    "data": "with doubtful data",
}


def night_verdict(night: Night) -> str:
    """Count the series that need attention, by kind."""
    counts = night.attention.groupby("kind", sort=False)["series"].nunique()
    listed = ", ".join(f"{count:,} series {_COUNTED[str(kind)]}" for kind, count in counts.items())
    return f"Needs attention: {listed}." if listed else "Nothing needs attention."


def night_page(
    night: Night, units: Mapping[str, str], settings: Settings, notes: Sequence[str]
) -> Page:
    """Describe what needs attention, and then the forecasts."""
    table, attention = night.forecasts, night.attention
    counts = attention.groupby("kind")["series"].nunique()
    sections = [Section("Needs attention", [Table("", attention)])] * bool(len(attention))
    if len(table):
        main = table[table["level"] == main_level(settings.levels)]
        tables = [common.forecast_table("", main, units)]
        if len(settings.levels) > 1:
            tables.append(common.forecast_table("At every level", table, units))
        sections.append(Section("Forecasts", tables))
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
    )
