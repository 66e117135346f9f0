"""All that is said of a book after its last close. Each table is worked out when it is wanted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from garchevt.books.contributions import contributions
from garchevt.books.hedges import hedges, warnings_of_series
from garchevt.books.listing import positions_table
from garchevt.books.mandate import LIMITS_USED, TOTAL
from garchevt.books.scenarios import Scenarios
from garchevt.books.stress import Stress
from garchevt.books.subject import BookSubject
from garchevt.books.trades import MEASURES, from_refit
from garchevt.checks import as_choice
from garchevt.data.holdings import Holdings
from garchevt.data.sources.scenarios import Scenario
from garchevt.engine.forecast import forecast_tables, join_horizons
from garchevt.engine.settings import DEFAULT_PATHS, Settings
from garchevt.errors import SettingError
from garchevt.model import POOLED, Model
from garchevt.words import money, percent

TABLES = (
    "forecast",
    "positions",
    "contributions",
    "groups",
    "stress",
    "worst-days",
    "scenarios",
    "what-if",
    "hedges",
)
OF_HISTORY = ("stress", "worst-days")
_WITHOUT_HORIZON = ("positions", "scenarios")
WITHOUT_MODEL = (*OF_HISTORY, *_WITHOUT_HORIZON)
_NOTABLE_OF_CHANGE, _NOTABLE_OF_FIGURE = 0.25, 0.01  # what a refit must make up, to be warned of


@dataclass(frozen=True)
class Questions:
    """What may be asked of a book, beside its forecast."""

    trades: Holdings | None = None
    stress_period: Any = None
    scenarios: Mapping[str, Scenario] | None = None
    hedge_with: Sequence[str] = ()

    def table(self, name: str | None) -> str:
        """Check a table's name. The default is the one that the questions are for."""
        if name is None:
            asked = {
                "hedges": self.hedge_with or None,
                "scenarios": self.scenarios,
                "stress": self.stress_period,
                "what-if": self.trades,
            }
            return next((table for table in asked if asked[table] is not None), "forecast")
        if as_choice(name, "table", TABLES) == "what-if" and self.trades is None:
            raise SettingError("There are no trades to try. Give them with --trades.")
        if name == "scenarios" and self.scenarios is None:
            raise SettingError(
                "There are no scenarios. Give them with --scenarios, or to Book.scenarios."
            )
        return name

    def unused(self, table: str, settings: Settings) -> list[str]:
        """Name the questions and settings that change nothing in a table."""
        is_unused = {
            "the stress period": self.stress_period is not None
            and table not in (*OF_HISTORY, "what-if"),
            "the scenarios": self.scenarios is not None and table != "scenarios",
            "the series to hedge with": self.hedge_with and table != "hedges",
            "the interval": settings.interval and table != "forecast",
            "the model": table in WITHOUT_MODEL and settings.models != (Model(),),
            "paths": table in WITHOUT_MODEL and settings.paths not in (None, DEFAULT_PATHS),
            "the scaling": table in OF_HISTORY and settings.is_scaled,
            "the horizon": table in _WITHOUT_HORIZON and settings.horizon > 1,
        }
        unused = " or ".join(name for name in is_unused if is_unused[name])
        return [f"The table of {table} makes no use of {unused}."] if unused else []


def _changes(before: pd.DataFrame, after: pd.DataFrame, prefix: str) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name in ("var", "es"):
        old, new = before[f"{name}_amount"], after[f"{name}_amount"]
        changes = {"before": old, "after": new, "change": new - old}
        columns |= {f"{prefix}{name}_{word}": values for word, values in changes.items()}
    return columns


@dataclass(frozen=True, eq=False)
class BookRisk:
    """A book under one model and horizon. With trades, every table is of the traded book."""

    untraded: BookSubject
    settings: Settings
    questions: Questions = field(default_factory=Questions)

    @cached_property
    def book(self) -> BookSubject:
        """The book after any trades."""
        trades = self.questions.trades
        return self.untraded if trades is None else self.untraded.after(trades)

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
        table = contributions(self.book, settings, self.forecast, by_group)
        return table.assign(horizon=settings.horizon) if settings.horizon > 1 else table

    @cached_property
    def stress(self) -> Stress:
        """The book over history."""
        return Stress(self.book, self.settings.horizon, self.questions.stress_period)

    @cached_property
    def _what_if(self) -> pd.DataFrame:
        untraded = replace(self, questions=replace(self.questions, trades=None))
        before, after = untraded.forecast, self.forecast
        status = after["status"].where(before["status"] == "ok", before["status"])
        table = before[["as_of", "level"]].assign(
            **_changes(before, after, ""), horizon=self.settings.horizon, status=status
        )
        for name in after.columns.intersection(list(LIMITS_USED)):
            table[f"{name}_before"], table[f"{name}_after"] = before[name], after[name]
        changes = table[[f"{name}_change" for name in MEASURES]].to_numpy().T
        settings = self.book.settings_for(replace(self.settings, interval=None))
        refits = from_refit(self.book, self.untraded.latest, self.book.latest, settings, changes)
        table[[f"{name}_from_refit" for name in MEASURES]] = refits.T
        if self.questions.stress_period is None:
            return table
        return table.assign(**_changes(untraded.table("stress"), self.table("stress"), "stressed_"))

    def table(self, name: str | None) -> pd.DataFrame:
        """Give one of `TABLES`, or else the default."""
        match self.questions.table(name):
            case "positions":
                return positions_table(self.book.latest, self.book.market)
            case "scenarios":
                return Scenarios(self.book, self.settings.window).table(
                    self.questions.scenarios or {}
                )
            case "contributions":
                return self.contributions
            case "groups":
                return self._shared_out(by_group=True)
            case "stress":
                return self.stress.measures(self.settings.levels)
            case "worst-days":
                return self.stress.worst_days()
            case "what-if":
                return self._what_if
            case "hedges":
                settings = self.book.settings_for(self.settings)
                return hedges(self.book, settings, self.forecast, self.questions.hedge_with)
        return self.forecast

    def refit_warning(self, table: str) -> str:
        """Say if much of the change that the trades make is due to refitting."""
        if table != "what-if":
            return ""
        for row in self._what_if.to_dict("records"):
            for name, word in zip(MEASURES, ("VaR", "ES"), strict=True):
                part, change = row[f"{name}_from_refit"], row[f"{name}_change"]
                least = max(
                    _NOTABLE_OF_CHANGE * abs(change), _NOTABLE_OF_FIGURE * row[f"{name}_before"]
                )
                if abs(part) > least:
                    return (
                        f"The {row['horizon']}-day {percent(row['level'])} {word} changes by "
                        f"{money(change)}. Fitting {self.settings.models[0]} again, and not the "
                        f"trades, moves it by {money(part)} or more. The model "
                        f"{POOLED} fits no filter to the book."
                    )
        return ""

    def warnings(self, table: str) -> list[str]:
        """Say what is amiss in the prices behind a table."""
        warnings = self.book.warnings(
            0 if table in (*OF_HISTORY, "positions") else self.settings.window
        )
        if table not in WITHOUT_MODEL:
            warnings += self.book.night_before.warnings(self.settings)
        if table == "hedges" and self.questions.hedge_with:
            warnings += warnings_of_series(self.book, self.questions.hedge_with)
        if self.book.mandate.nav == TOTAL:
            before, after = self.untraded.latest.total_value, self.book.latest.total_value
            if abs(after - before) > _NOTABLE_OF_FIGURE * abs(before):
                warnings.append(
                    f"The trades' cash legs do not pay for them, so the NAV goes from "
                    f"{money(before)} to {money(after)}. Give a leg for each trade, or for none."
                )
        if table == "what-if":
            warnings += self.untraded.warnings(self.settings.window)
        if table in OF_HISTORY or (table == "what-if" and self.questions.stress_period is not None):
            warnings += self.stress.warnings()
        return list(dict.fromkeys(warnings))


def warnings_by_horizon(risks: Sequence[BookRisk], name: str) -> list[str]:
    """Say what is amiss in a table for some horizons."""
    return [*risks[0].warnings(name), *filter(None, (risk.refit_warning(name) for risk in risks))]


def table_by_horizon(risks: Sequence[BookRisk], name: str) -> pd.DataFrame:
    """Put a table for each of some horizons under one another."""
    if name in _WITHOUT_HORIZON:
        risks = risks[:1]
    elif name == "hedges":  # at the horizon that a limit is held against
        risks = [max(risks, key=lambda risk: risk.settings.horizon)]
    return join_horizons([risk.table(name) for risk in risks])
