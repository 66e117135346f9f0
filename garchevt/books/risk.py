"""All that is said of a book on one day. Each table is worked out when it is first wanted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from garchevt.books.contributions import contributions
from garchevt.books.stress import stress
from garchevt.books.subject import Desk
from garchevt.checks import as_choice
from garchevt.data.holdings import Holdings, after_trades
from garchevt.data.sources.positions import read_positions
from garchevt.engine.settings import Settings
from garchevt.errors import SettingError
from garchevt.market.market import Exposure

TABLES = ("forecast", "contributions", "groups", "stress", "worst-days", "what-if")


def read_trades(source: Any, *hints: Any) -> Holdings | None:
    """Read proposed trades, as positions are read. Any dates are ignored."""
    if source is None:
        return None
    return tuple(x for own in read_positions(source, *hints).by_day.values() for x in own)


def default_table(trades: Holdings | None, stress_period: Any) -> str:
    """Name the table that the trades or the stress period are for, or else the forecast."""
    return "what-if" if trades is not None else "stress" if stress_period else "forecast"


@dataclass(frozen=True, eq=False)
class BookRisk:
    """A book at its market's last close, under one model and horizon."""

    desk: Desk
    settings: Settings
    trades: Holdings | None = None
    stress_period: Any = None

    @cached_property
    def exposure(self) -> Exposure:
        """What is held."""
        return self.desk.exposure(self.desk.last)

    def forecast_of(self, holdings: Holdings) -> pd.DataFrame:
        """Give the forecast of other holdings, in the same market."""
        self.desk.market.require(holdings)
        return self.desk.forecasts(self.desk.exposure(self.desk.last, holdings), self.settings)[0]

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """A row per level."""
        return self.forecast_of(self.exposure.holdings)

    @cached_property
    def contributions(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By position, and by group."""
        return contributions(self.exposure, replace(self.settings, paths=None), self.forecast)

    @cached_property
    def stress(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The stressed VaR and ES, and the worst days."""
        return stress(self.desk.market, self.exposure, self.settings.levels, self.stress_period)

    @cached_property
    def what_if(self) -> pd.DataFrame:
        """VaR and ES before and after the trades, and the change."""
        if self.trades is None:
            raise SettingError("There are no trades to try. Give them with --trades.")
        before, after = (
            self.forecast,
            self.forecast_of(after_trades(self.exposure.holdings, self.trades)),
        )
        table = before[["as_of", "level"]].copy()
        for name in ("var", "es"):
            table[f"{name}_before"], table[f"{name}_after"] = before[name], after[name]
            table[f"{name}_change"] = after[name] - before[name]
        table = table.assign(horizon=self.settings.horizon)
        return table.assign(
            status=after["status"].where(before["status"] == "ok", before["status"])
        )

    def table(self, name: str | None) -> pd.DataFrame:
        """Give one of `TABLES`, or else the default."""
        name = as_choice(name or default_table(self.trades, self.stress_period), "table", TABLES)
        if name not in ("forecast", "what-if") and self.settings.horizon > 1:
            raise SettingError(f"The table of {name} is for one day. Leave out the horizon.")
        if name in ("contributions", "groups"):
            return self.contributions[name == "groups"]
        if name in ("stress", "worst-days"):
            return self.stress[name == "worst-days"]
        return self.what_if if name == "what-if" else self.forecast
