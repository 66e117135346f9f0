"""The page for a book: tonight's, or any day's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from garchevt.books.mandate import LIMITS_USED, limit_basis
from garchevt.books.risk import BookRisk, table_by_horizon
from garchevt.books.subject import BookSubject
from garchevt.data.days import date_of
from garchevt.engine.settings import Settings, main_level
from garchevt.errors import SettingError
from garchevt.findings import WARNING, Finding
from garchevt.report import common
from garchevt.report.book_tables import explain, readable
from garchevt.report.charts import CHARTS
from garchevt.report.limits import describe_limit_change
from garchevt.report.night_page import attention_section, night_verdict
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import (
    explain_causes,
    explain_forecasts,
    explain_statuses,
    periods,
    share_used,
)
from garchevt.runs.nightly.book_night import BookNight
from garchevt.runs.nightly.result import Night
from garchevt.words import money, percent

_DRAWN = 10


def _signed(value: float) -> str:
    return f"+{money(value)}" if value > 0 else money(value)


def _longest(risks: Sequence[BookRisk]) -> BookRisk:
    return max(risks, key=lambda risk: risk.settings.horizon)


def describe_changes(night: BookNight) -> list[str]:
    """Split the change in the use of each limit, and then that in the first horizon's VaR."""
    if not night.since:
        return []
    basis = limit_basis(_longest(night.risks).settings)
    trades, market = night.from_trades, night.from_market
    return [
        *(describe_limit_change(change, basis, night.since) for change in night.limit_changes),
        f"The {limit_basis(night.risk.settings)} has changed by {_signed(trades + market)} since "
        f"{night.since}: {_signed(trades)} from trades, and {_signed(market)} from the market.",
    ]


def _table(title: str, risk: BookRisk, name: str) -> Table:
    return book_table(title, name, risk.table(name))


def book_table(title: str, name: str, table: pd.DataFrame) -> Table:
    """Lay out one of a book's tables, with what it means."""
    rows = readable(name, table)
    if name in ("contributions", "groups"):
        rows = rows.drop(columns="Level")
    note = "" if name == "groups" else " ".join(explain(name, table))
    return Table(title, rows, note, foldable=True)


def _why_no_contributions(risk: BookRisk) -> str:
    """Say why its model cannot share the risk out, if it cannot."""
    try:
        risk.table("contributions")
    except SettingError as error:
        return f"Contributions are left out. {error}"
    return ""


def contributors_figure(risk: BookRisk, level: float) -> Figure:
    """Draw the largest contributions to VaR."""
    chart = replace(
        CHARTS["contributors"], title=f"Top contributors to the {limit_basis(risk.settings)}"
    )
    if reason := _why_no_contributions(risk):
        return Figure("contributors", chart, reason)
    rows = risk.table("contributions").query("level == @level")
    totals = rows.groupby("series")["var_contribution"].sum()
    top = totals[totals.abs().nlargest(_DRAWN).index].sort_values(ascending=False)
    names, values = [x[:24] for x in top.index], [*top]
    if rest := len(totals) - len(top):
        names, values = [*names, f"{rest:,} others"], [*values, totals.sum() - top.sum()]
    table = common.in_unit({"series": names, "contribution": values}, "amount")
    return Figure("contributors", chart, table if len(top) else "Nothing is held.")


def _details(risk: BookRisk, level: float) -> list[Section]:
    holdings, parts = risk.book.latest.holdings, []
    if holdings and not _why_no_contributions(risk):
        if any(position.group for position in holdings):
            parts.append(_table("By group", risk, "groups"))
        parts.append(_table("By position", risk, "contributions"))
    listed = Section("Positions", [_table("As read and valued", risk, "positions")])
    stress = [
        _table("Stressed VaR and ES", risk, "stress"),
        _table("Worst days", risk, "worst-days"),
    ]
    over = f", over {risk.settings.period}" if risk.settings.horizon > 1 else ""
    shared_out = [Section(f"Contributions at {percent(level)}{over}", parts)] if parts else []
    return [*shared_out, Section(f"Stress{over}", stress), listed]


def _in_currency(amount: float, book: BookSubject) -> str:
    return f"{book.mandate.currency} {money(amount)}".strip()


def _against_mandate(
    book: BookSubject, row: "pd.Series[Any]", settings: Settings
) -> tuple[list[str], dict[str, str]]:
    """Give sentences and headline figures on the NAV and the limits, from the row they are for."""
    mandate, var, sentences, headline = book.mandate, limit_basis(settings), [], {}
    if "limit_used" in row:
        used, limit = share_used(row["limit_used"]), f"its limit of {mandate.describe_limit()}"
        headline[f"Limit used, {var}"] = used
        is_over = row["limit_used"] > 1
        standing = f"is over {limit}, at {used} of it" if is_over else f"uses {used} of {limit}"
        sentences.append(f"The {var} {standing}.")
    elif mandate.limit or (mandate.relative_limit and "relative_limit_used" not in row):
        headline[f"Limit used, {var}"] = "not known"
        lacking = "NAV" if "var" in row else "forecast"
        sentences.append(f"The limit on the {var} could not be checked, for there is no {lacking}.")
    if "var_of_nav" in row:
        headline[f"NAV {mandate.currency}".strip()] = money(mandate.nav_of(book.latest))
        subject = "It" if sentences else f"The {var}"
        sentences.append(f"{subject} is {row['var_of_nav']:.2%} of the NAV.")
    if book.benchmark and "relative_var" in row:
        headline["Times the benchmark"] = f"{row['relative_var']:.2f}"
        text = f"It is {row['relative_var']:.2f} times that of {book.benchmark.name}"
        if mandate.relative_limit:
            is_over = row["relative_limit_used"] > 1
            text += f", {'over' if is_over else 'against'} a limit of {mandate.relative_limit:g}"
        sentences.append(f"{text}.")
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
    sentences, figures_of_fund = _against_mandate(book, limited, risks[longest].settings)
    changes = describe_changes(tonight) if tonight else []
    if book.mandate.limit or book.mandate.relative_limit:
        of_limits = len(tonight.limit_changes) if tonight else 0
        verdict = [*sentences, *changes[:of_limits], *verdict, *changes[of_limits:]]
        headline = figures_of_fund | headline
    else:
        verdict, headline = verdict + sentences + changes, headline | figures_of_fund
    is_over_limit = any(limited.get(name, 0) > 1 for name in LIMITS_USED)
    is_unsound = (rows["status"] != "ok").any()
    gross, net = money(np.abs(amounts).sum()), money(amounts.sum())
    figures, sections, alerts = [contributors_figure(risk, level)], [], []
    if night and tonight:
        if tonight.since and not tonight.limit_changes:
            headline["From trades"] = _signed(tonight.from_trades)
            headline["From the market"] = _signed(tonight.from_market)
        verdict.append(night_verdict(night))
        if settings.is_one_day:
            headline["Traffic light of the backtest"] = rows["zone"].iloc[0] or "under a year"
        figures.append(common.record_figure(book.name, tonight.record, level, "amount", -1.0))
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
            *(attention_section(night) if night else ()),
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
