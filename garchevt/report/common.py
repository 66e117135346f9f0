"""Parts that several pages share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from garchevt.data.days import date_of
from garchevt.engine.settings import Settings
from garchevt.findings import ERROR, Finding
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Section, Table
from garchevt.report.wording import VERDICTS, readable_forecasts, readable_summary
from garchevt.validation.battery import is_judged
from garchevt.words import counted, loss, percent, some_of

MOST_DETAILED = 12  # runs with figures of their own, which keeps a page small enough to send


def in_unit(columns: dict[str, Any], unit: str) -> pd.DataFrame:
    """Make a table whose amounts are drawn in a unit."""
    table = pd.DataFrame(columns)
    table.attrs["unit"] = unit
    return table


def describe_settings(settings: Settings, **more: object) -> dict[str, object]:
    """List what the results depend on."""
    return {
        "Models": ", ".join(map(str, settings.models)),
        "Levels": ", ".join(map(percent, settings.levels)),
        "Window": f"{settings.window:,} returns",
        "Horizon": settings.period,
        **({"Paths": f"{settings.paths:,}", "Seed": settings.seed} if settings.paths else {}),
        **(
            {"Position": f"{settings.size:,.10g}"} if settings.size and not settings.is_book else {}
        ),
        **({"Scaling": "by the square root of the horizon"} if settings.is_scaled else {}),
        "Engine": settings.engine,
        **more,
    }


def verdict_table(title: str, summary: pd.DataFrame) -> Table:
    """Put each verdict before its figures, where a narrow screen shows it."""
    table = readable_summary(summary)
    table.insert(list(table).index("VaR\nlevel") + 1, "Verdict", table.pop("Verdict"))
    return Table(title, table, VERDICTS, foldable=bool(title))


def forecast_table(
    title: str, forecasts: pd.DataFrame, units: Mapping[str, str], side: str = "long"
) -> Table:
    """Move what is the same in every row to a note, so that the numbers have room."""
    table = readable_forecasts(forecasts, units, side)
    same = [
        x
        for x in ("Series", "Model", "Side", "Data to", "For")
        if x in table and table[x].nunique() == 1
    ]
    if (table["Status"] != "ok").any():  # where a narrow screen shows it
        table.insert(int("Series" in table), "Status", table.pop("Status"))
    note = " ".join(f"{name}: {table[name].iloc[0]}." for name in same)
    return Table(title, table.drop(columns=same), note, foldable=bool(title))


def data_section(notes: Sequence[Finding]) -> list[Section]:
    """Give a section on what was read, if there is anything to say."""
    table = Table("What was read", pd.DataFrame({"note": [*map(str, notes)]}), foldable=True)
    return [Section("The data", [table])] if notes else []


def data_alerts(notes: Sequence[Finding], since: str = "") -> list[str]:
    """Point to any errors among the notes, and to warnings about the days from a date on."""
    errors = sum(note.kind == ERROR for note in notes)
    warnings = sum(
        note.is_warning and (not note.days or not since or date_of(max(note.days)) >= since)
        for note in notes
    )
    alerts = []
    if errors:
        alerts.append(f"{errors:,} series could not be used.")
    if warnings:
        alerts.append(f"The data raised {counted(warnings, 'warning')}.")
    return [" ".join([*alerts, "See the section on the data."])] if alerts else []


def cases_passed(verdicts: "pd.Series[str]") -> str:
    """Count the cases that pass, among those that could be judged."""
    judged, passed = int(is_judged(verdicts).sum()), int((verdicts == "pass").sum())
    if not judged:
        return "no case could be judged"
    rest = f", and {len(verdicts) - judged:,} could not be judged" if judged < len(verdicts) else ""
    return f"{passed:,} of {counted(judged, 'case')} pass{rest}"


def scope(
    settings: Settings, dates: Sequence[str], names: Sequence[str], period: str = ""
) -> dict[str, str]:
    """Say what a page is about. `dates` are those on which its series end."""
    size = f" {settings.size:,.10g}" if settings.size else ", per unit held"
    return {
        "Date": max(dates, default="none"),
        "Period": period or settings.period,
        "Model": some_of([*map(str, settings.models)]),
        "Data": some_of([*dict.fromkeys(names)]),
        "Positions": "the book's, day by day" if settings.is_book else settings.side + size,
    }


def in_money(days: pd.DataFrame) -> pd.DataFrame:
    """Put a position's amounts in place of its returns, so that a loss is negative."""
    return days.assign(**{x: days[f"{x}_amount"] for x in ("var", "es", "realized")})


def record_figure(name: str, days: pd.DataFrame, level: float, unit: str, sign: float) -> Figure:
    """Draw each day's profit or loss against its VaR."""
    days = days[days["realized"].notna()]
    pnl, chart = -sign * days["realized"], CHARTS["record"]
    columns = {"date": pd.to_datetime(days["date"]), "pnl": pnl, "var": -days["var"]}
    table = in_unit(columns | {"breach": pnl.where(-pnl > days["var"])}, unit)
    if backfilled := int((days["origin"] == "backfilled").sum()):
        told = f" The first {backfilled:,} days were backfilled, and not published at the time."
        chart = replace(chart, caption=chart.caption + told)
    chart = replace(chart, title=f"P&L against the {percent(level)} VaR")
    return Figure(f"{name} record", chart, table if len(table) > 1 else "It needs two scored days.")


def breach_table(days: pd.DataFrame, unit: str, sign: float, title: str = "Breaches") -> Table:
    """List the days whose loss exceeded their VaR."""
    sizes = {"Loss": sign * days["realized"], "VaR": days["var"], "ES": days["es"]}
    texts = {name: [loss(x, unit, sign) for x in values] for name, values in sizes.items()}
    listed = pd.DataFrame({"Date": days["date"], **texts, "Status": days["status"]})
    if "contributors" in days and days["contributors"].notna().any():
        listed["Largest losses"] = days["contributors"].fillna("")
    return Table(title, listed if len(listed) else "There were none.", foldable=True)


def measure_label(level: float, settings: Settings, several: bool) -> str:
    """Write a headline figure's level, after its horizon unless that is one day and alone."""
    if settings.horizon == 1 and not several:
        return percent(level)
    return f"{settings.horizon}-{settings.step.removeprefix('trading ')} {percent(level)}"
