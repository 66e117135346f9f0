"""The page for a book: tonight's, or any day's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from garchevt.books.mandate import LIMITS_USED
from garchevt.books.risk import BookRisk, table_by_horizon
from garchevt.books.subject import BookSubject
from garchevt.data.days import date_of
from garchevt.engine.settings import main_level
from garchevt.findings import WARNING, Finding
from garchevt.report import common
from garchevt.report.book_tables import explain, readable
from garchevt.report.charts import CHARTS
from garchevt.report.history_page import record_figure
from garchevt.report.night_page import attention_section, night_verdict
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import explain_causes, explain_forecasts, explain_statuses, periods
from garchevt.runs.nightly.book_night import BookNight
from garchevt.runs.nightly.result import Night
from garchevt.words import money, percent

_DRAWN = 10


def _signed(value: float) -> str:
    return f"+{money(value)}" if value > 0 else money(value)


def describe_change(night: BookNight) -> str:
    """Split the change in VaR into trades and market."""
    trades, market = night.from_trades, night.from_market
    return (
        f"VaR has changed by {_signed(trades + market)} since {night.since}: "
        f"{_signed(trades)} from trades, and {_signed(market)} from the market."
    )


def _table(title: str, risk: BookRisk, name: str) -> Table:
    return book_table(title, name, risk.table(name))


def book_table(title: str, name: str, table: pd.DataFrame) -> Table:
    """Lay out one of a book's tables, with what it means."""
    rows = readable(name, table)
    if name in ("contributions", "groups"):
        rows = rows.drop(columns="Level")
    note = "" if name == "groups" else " ".join(explain(name, table))
    return Table(title, rows, note, foldable=True)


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
    holdings, parts = risk.book.latest.holdings, []
    if any(position.group for position in holdings):
        parts.append(_table("By group", risk, "groups"))
    if holdings:
        parts.append(_table("By position", risk, "contributions"))
    listed = Section("Positions", [_table("As read and valued", risk, "positions")])
    stress = [
        _table("Stressed VaR and ES", risk, "stress"),
        _table("Worst days", risk, "worst-days"),
    ]
    over = f", over {risk.settings.period}" if risk.settings.horizon > 1 else ""
    return [
        Section(f"Contributions at {percent(level)}{over}", parts),
        Section(f"Stress{over}", stress),
        listed,
    ]


def _in_currency(amount: float, book: BookSubject) -> str:
    return f"{book.mandate.currency} {money(amount)}".strip()


def _against_mandate(
    book: BookSubject, row: "pd.Series[Any]", period: str
) -> tuple[list[str], dict[str, str]]:
    """Give sentences and headline figures on the NAV and the limits, from the row they are for."""
    mandate, sentences, headline = book.mandate, [], {}
    if "var_of_nav" in row:
        headline[f"NAV {mandate.currency}".strip()] = money(mandate.nav_of(book.latest))
        sentences.append(f"VaR over {period} is {row['var_of_nav']:.2%} of the NAV.")
    if "limit_used" in row:
        headline["Limit used"] = f"{row['limit_used']:.0%}"
        verb = "is over" if row["limit_used"] > 1 else f"uses {row['limit_used']:.0%} of"
        sentences.append(f"VaR {verb} its limit of {mandate.describe_limit()}.")
    if book.benchmark and "relative_var" in row:
        headline["Times the benchmark"] = f"{row['relative_var']:.2f}"
        limit = f", against a limit of {mandate.relative_limit:g}" if mandate.relative_limit else ""
        sentences.append(
            f"It is {row['relative_var']:.2f} times that of {book.benchmark.name}{limit}."
        )
    return [" ".join(sentences)] if sentences else [], headline


def _verdict(risks: Sequence[BookRisk], rows: pd.DataFrame) -> tuple[list[str], dict[str, str]]:
    """Give the sentences and the headline figures, from a row for each horizon."""
    sentences, headline, book = [], dict[str, str](), risks[0].book
    name = book.name if risks[0].questions.trades is None else f"{book.name}, with the trades,"
    for risk, row in zip(risks, rows.to_dict("records"), strict=True):
        var, es, level = _in_currency(row["var"], book), _in_currency(row["es"], book), row["level"]
        period = periods([risk.settings], book.next_date())
        sentences.append(
            f"Over {period}, {name} has a {percent(1 - level)} chance of losing more "
            f"than {var}. If it does, the loss will average {es}."
        )
        label = common.measure_label(level, risk.settings, several=len(risks) > 1)
        headline |= {f"{label} VaR": money(row["var"]), f"{label} ES": money(row["es"])}
    if (rows["status"] != "ok").any():
        sentences += [*explain_statuses(rows["status"]), *book.warnings(risks[0].settings.window)]
    return sentences, headline


def book_page(
    risks: Sequence[BookRisk], notes: Sequence[Finding], night: Night | None = None
) -> Page:
    """Describe a book's risk at each horizon; from a night, also its change, record and news."""
    risk, tonight = risks[0], night.book if night else None
    settings, book, amounts = risk.settings, risk.book, risk.book.latest.amounts
    level = main_level(settings.levels)
    if night:
        table = night.forecasts.drop(columns="side")
    else:
        table = table_by_horizon(risks, "forecast").assign(series=book.name)
    rows = table[table["level"] == level]
    rows = rows.drop_duplicates("horizon") if "horizon" in rows else rows.head(1)
    verdict, headline = _verdict(risks, rows)
    verdict += explain_causes(book, rows)
    longest = int(np.argmax([x.settings.horizon for x in risks]))
    limited = rows.iloc[longest].dropna()
    sentences, figures_of_fund = _against_mandate(book, limited, risks[longest].settings.period)
    verdict, headline = verdict + sentences, headline | figures_of_fund
    is_over_limit = any(limited.get(name, 0) > 1 for name in LIMITS_USED)
    is_unsound = (rows["status"] != "ok").any()
    gross, net = money(np.abs(amounts).sum()), money(amounts.sum())
    figures, sections, alerts = [_contributors(risk, level)], [], []
    if night and tonight:
        if tonight.since:
            verdict.append(describe_change(tonight))
            headline["From trades"] = _signed(tonight.from_trades)
            headline["From the market"] = _signed(tonight.from_market)
        verdict.append(night_verdict(night))
        if settings.is_one_day:
            headline["Traffic light"] = rows["zone"].iloc[0] or "under a year"
        figures.append(record_figure(book.name, tonight.record, level, "amount", -1.0))
        sections = attention_section(night)
    else:
        headline |= {"Gross amount": gross, "Net amount": net}
        alerts = common.data_alerts(notes, date_of(book.days[-settings.window]))
    if tonight and tonight.scenarios is not None:
        sections.append(Section("Scenarios", [book_table("", "scenarios", tonight.scenarios)]))
    elif risk.questions.scenarios:
        sections.append(Section("Scenarios", [_table("", risk, "scenarios")]))
    if risk.questions.trades is not None:
        sections.append(Section("What if", [_table("", risk, "what-if")]))
    currency = f", in {book.mandate.currency}" if book.mandate.currency else ""
    stress_notes = [Finding(WARNING, text, book.name) for text in risk.stress.warnings()]
    scope = common.scope(
        settings,
        [date_of(book.days[-1])],
        [reading.name for reading in book.readings],
        periods([x.settings for x in risks], book.next_date()),
    )
    return Page(
        f"{'Nightly risk' if night else 'Risk'} of {book.name}",
        verdict + alerts,
        bool(is_unsound or is_over_limit or alerts or (night and len(night.attention))),
        headline,
        [
            Section("", figures),
            *sections,
            *_details(risk, level),
            Section("At each level", [common.forecast_table("", table, {book.name: "amount"})]),
            *common.data_section(list(dict.fromkeys([*notes, *stress_notes]))),
        ],
        common.describe_settings(settings, Horizon=scope["Period"]),
        explain_forecasts(table.assign(status="ok")),
        scope | {"Positions": f"{len(amounts):,}, gross {gross} and net {net}{currency}"},
    )
