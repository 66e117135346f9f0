"""The page for a book: tonight's, or any day's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from garchevt.books.risk import BookRisk
from garchevt.data.days import date_of
from garchevt.engine.settings import main_level
from garchevt.report import common
from garchevt.report.book_tables import NOTES, readable
from garchevt.report.charts import CHARTS
from garchevt.report.history_page import record_figure
from garchevt.report.night_page import attention_section, night_verdict
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import explain_forecasts, explain_statuses
from garchevt.runs.nightly.book_night import BookNight
from garchevt.runs.nightly.night import Night
from garchevt.words import money, percent

_DRAWN = 10


def _signed(value: float) -> str:
    return "+" * bool(value > 0) + money(value)


def describe_change(night: BookNight) -> str:
    """Split the change in VaR into trades and market."""
    trades, market = night.from_trades, night.from_market
    return (
        f"VaR has changed by {_signed(trades + market)} since {night.since}: "
        f"{_signed(trades)} from trades, and {_signed(market)} from the market."
    )


def _table(title: str, risk: BookRisk, name: str) -> Table:
    rows = readable(name, risk.table(name))
    if name in ("contributions", "groups"):
        rows = rows.drop(columns="Level")
    return Table(title, rows, NOTES[name] * (name != "groups"), foldable=True)


def _contributors(risk: BookRisk, level: float) -> Figure:
    rows = risk.table("contributions").query("level == @level")
    totals = rows.groupby("series")["var_contribution"].sum()
    top = totals[totals.abs().nlargest(_DRAWN).index].sort_values(ascending=False)
    names, values = [x[:24] for x in top.index], [*top]
    if rest := len(totals) - len(top):
        names, values = [*names, f"{rest:,} others"], [*values, totals.sum() - top.sum()]
    table = common.in_unit({"series": names, "contribution": values}, "amount")
    chart = replace(CHARTS["contributors"], title=f"Top contributors to the {percent(level)} VaR")
    return Figure("contributors", chart, table if len(top) else "Nothing is held.")


def _details(risk: BookRisk, level: float) -> list[Section]:
    tables = [_table("By position", risk, "contributions")] * bool(risk.exposure.holdings)
    if any(position.group for position in risk.exposure.holdings):
        tables.insert(0, _table("By group", risk, "groups"))
    stress = [
        _table("Stressed VaR and ES", risk, "stress"),
        _table("Worst days", risk, "worst-days"),
    ]
    return [Section(f"Contributions at {percent(level)}", tables), Section("Stress", stress)]


def book_page(risk: BookRisk, notes: Sequence[str], night: Night | None = None) -> Page:
    """Describe a book's risk; from a night, also its change, its record and its news."""
    settings, name, amounts = risk.settings, risk.desk.positions.name, risk.exposure.amounts
    level, days = main_level(settings.levels), risk.desk.market.days
    table = night.forecasts.drop(columns="side") if night else risk.forecast.assign(series=name)
    row, tonight = table[table["level"] == level].iloc[0], night.book if night else None
    verdict = [
        f"Over {settings.period}, {name} has a {percent(1 - level)} chance of losing more than "
        f"{money(row['var'])}. If it does, the loss will average {money(row['es'])}.",
        *explain_statuses([row["status"]]),
    ]
    headline = {
        f"{percent(level)} VaR": money(row["var"]),
        f"{percent(level)} ES": money(row["es"]),
    }
    one_day = (
        risk
        if settings.horizon == 1
        else replace(risk, settings=replace(settings, horizon=1, paths=None))
    )
    figures, sections = [_contributors(one_day, level)], []
    if night and tonight:
        verdict += [describe_change(tonight)] * bool(tonight.since) + [night_verdict(night)]
        if tonight.since:
            headline |= {"From trades": _signed(tonight.from_trades)}
            headline |= {"From the market": _signed(tonight.from_market)}
        headline["Traffic light"] = row["zone"] or "under a year"
        figures.append(record_figure(name, tonight.record, level, "amount", -1.0))
        sections = attention_section(night)
    else:
        headline |= {
            "Gross amount": money(np.abs(amounts).sum()),
            "Net amount": money(amounts.sum()),
        }
    alerts = [] if night else common.data_alerts(notes, date_of(days[-settings.window]))
    if risk.trades is not None:
        sections.append(Section("What if", [_table("", risk, "what-if")]))
    levels = Section("At each level", [common.forecast_table("", table, {name: "amount"})])
    held = f"{len(amounts):,}, gross {money(np.abs(amounts).sum())} and net {money(amounts.sum())}"
    return Page(
        f"{'Nightly risk' if night else 'Risk'} of {name}",
        verdict + alerts,
        row["status"] != "ok" or bool(alerts or (night and len(night.attention))),
        headline,
        [
            Section("" if settings.horizon == 1 else "Over one day", figures),
            *sections,
            *_details(one_day, level),
            levels,
            *common.data_section(notes),
        ],
        common.describe_settings(settings),
        explain_forecasts(pd.DataFrame({"status": ["ok"]})),
        common.scope(settings, [date_of(days[-1])], [*risk.desk.market.used]) | {"Positions": held},
    )
