"""All that is said of a book after its last close. Each table is worked out when it is wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from garchevt.books.contributions import contributions
from garchevt.books.stress import Stress
from garchevt.books.subject import BookSubject
from garchevt.checks import as_choice
from garchevt.data.holdings import Holdings
from garchevt.engine.forecast import forecast_tables, join_horizons
from garchevt.engine.settings import DEFAULT_PATHS, Settings
from garchevt.errors import SettingError
from garchevt.model import Model

TABLES = ("forecast", "contributions", "groups", "stress", "worst-days", "what-if")
OF_HISTORY = ("stress", "worst-days")


def choose_table(name: str | None, trades: Holdings | None, stress_period: Any) -> str:
    """Check a table's name. The default is the one that a stress period or trades are for."""
    if name is None and stress_period is not None:
        return "stress"
    if name is None:
        return "forecast" if trades is None else "what-if"
    if as_choice(name, "table", TABLES) == "what-if" and trades is None:
        raise SettingError("There are no trades to try. Give them with --trades.")
    return name


def unused_settings(table: str, settings: Settings, stress_period: Any) -> list[str]:
    """Name the settings that change nothing in a table."""
    unused = []
    if stress_period is not None and table not in (*OF_HISTORY, "what-if"):
        unused.append("the stress period")
    if settings.interval and table != "forecast":
        unused.append("the interval")
    if table in OF_HISTORY and settings.models != (Model(),):
        unused.append("the model")
    if table in OF_HISTORY and settings.paths not in (None, DEFAULT_PATHS):
        unused.append("paths")
    return [f"The table of {table} makes no use of {' or '.join(unused)}."] if unused else []


def _changes(before: pd.DataFrame, after: pd.DataFrame, prefix: str) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name in ("var", "es"):
        old, new = before[f"{name}_amount"], after[f"{name}_amount"]
        changes = {"before": old, "after": new, "change": new - old}
        columns |= {f"{prefix}{name}_{word}": values for word, values in changes.items()}
    return columns


@dataclass(frozen=True, eq=False)
class BookRisk:
    """A book under one model and horizon. With `trades`, every table is of the traded book."""

    untraded: BookSubject
    settings: Settings
    trades: Holdings | None = None
    stress_period: Any = None

    @cached_property
    def book(self) -> BookSubject:
        """The book after any trades."""
        return self.untraded if self.trades is None else self.untraded.after(self.trades)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """A row per level."""
        return forecast_tables(self.book, [self.settings])[0]

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """A row per position and level."""
        return self._shared_out(by_group=False)

    def _shared_out(self, by_group: bool) -> pd.DataFrame:
        settings = self.book.settings_for(self.settings)
        table = contributions(self.book.latest, settings, self.forecast, by_group)
        return table.assign(horizon=settings.horizon) if settings.horizon > 1 else table

    @cached_property
    def stress(self) -> Stress:
        """The book over history."""
        return Stress(self.book, self.settings.horizon, self.stress_period)

    def _what_if(self) -> pd.DataFrame:
        untraded = replace(self, trades=None)
        before, after = untraded.forecast, self.forecast
        status = after["status"].where(before["status"] == "ok", before["status"])
        table = before[["as_of", "level"]].assign(
            **_changes(before, after, ""), horizon=self.settings.horizon, status=status
        )
        if self.stress_period is None:
            return table
        return table.assign(**_changes(untraded.table("stress"), self.table("stress"), "stressed_"))

    def table(self, name: str | None) -> pd.DataFrame:
        """Give one of `TABLES`, or else the default."""
        match choose_table(name, self.trades, self.stress_period):
            case "contributions":
                return self.contributions
            case "groups":
                return self._shared_out(by_group=True)
            case "stress":
                return self.stress.measures(self.settings.levels)
            case "worst-days":
                return self.stress.worst_days()
            case "what-if":
                return self._what_if()
        return self.forecast

    def warnings(self, table: str) -> list[str]:
        """Say what is amiss in the prices behind a table."""
        warnings = self.book.warnings(0 if table in OF_HISTORY else self.settings.window)
        if table == "what-if":
            warnings += self.untraded.warnings(self.settings.window)
        if table in OF_HISTORY or (table == "what-if" and self.stress_period is not None):
            warnings += self.stress.warnings()
        return list(dict.fromkeys(warnings))


def table_by_horizon(risks: Sequence[BookRisk], name: str) -> pd.DataFrame:
    """Put a table for each of some horizons under one another."""
    return join_horizons([risk.table(name) for risk in risks])
