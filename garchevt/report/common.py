"""Parts that several pages share."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from garchevt.engine.settings import Settings
from garchevt.report.page import Section, Table
from garchevt.report.wording import VERDICTS, readable_forecasts, readable_summary
from garchevt.words import percent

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
        **({"Position": f"{settings.size:,.10g}"} if settings.size else {}),
        "Engine": settings.engine,
        **more,
    }


def verdict_table(title: str, summary: pd.DataFrame) -> Table:
    """Put each verdict before its figures, where a narrow screen shows it."""
    table = readable_summary(summary)
    table.insert(list(table).index("VaR\nlevel") + 1, "Verdict", table.pop("Verdict"))
    return Table(title, table, VERDICTS, foldable=bool(title))


def forecast_table(title: str, forecasts: pd.DataFrame, units: Mapping[str, str]) -> Table:
    """Move what is the same in every row to a note, so that the numbers have room."""
    table = readable_forecasts(forecasts, units)
    same = [
        x for x in ("Series", "Model", "Side", "Data to") if x in table and table[x].nunique() == 1
    ]
    note = " ".join(f"{name}: {table[name].iloc[0]}." for name in same)
    return Table(title, table.drop(columns=same), note, foldable=bool(title))


def data_section(notes: Sequence[str]) -> list[Section]:
    """Give a section on what was read, if there is anything to say."""
    table = Table("What was read", pd.DataFrame({"note": notes}), foldable=True)
    return [Section("The data", [table])] if notes else []


def data_alerts(notes: Sequence[str]) -> list[str]:
    """Point to any errors and warnings among the notes."""
    errors, doubts = (sum(x.startswith(word) for x in notes) for word in ("Error", "Warning"))
    alerts = [f"{errors:,} series could not be used."] * bool(errors)
    alerts += [f"The data raised {doubts:,} warning{'s' * (doubts > 1)}."] * bool(doubts)
    return [" ".join([*alerts, "See the section on the data."])] if alerts else []
