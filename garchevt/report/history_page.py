"""The periodic report: whether a book's limits held, and each line's outcomes against its VaR."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from garchevt.data.days import label
from garchevt.engine.settings import LOSS_SIGNS, main_level
from garchevt.errors import SettingError
from garchevt.report import common
from garchevt.report.book_page import book_table, contributors_figure
from garchevt.report.limits import LimitRecord
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import FUND_COLUMNS
from garchevt.runs.history import Closing, Period
from garchevt.validation.regulatory import YEAR, zone
from garchevt.words import counted, money, percent, some_of

_OVERLAP = "Periods of several days overlap, so one fall may breach many of them."
_SAME_VAR = 1e-4  # as a share, within which a VaR that is made again is the published one


class _Book(NamedTuple):
    """What a page opens with, for one book."""

    verdict: list[str]
    headline: dict[str, str]
    sections: list[Section]
    is_alarming: bool


def _newest(rows: pd.DataFrame) -> pd.DataFrame:
    """Give a line's days at its main level, in their newest revision, with their first origin."""
    rows = rows[rows["level"] == main_level(rows["level"].unique())]
    origin = rows.groupby("as_of")["origin"].transform("first")
    return rows.assign(origin=origin).drop_duplicates("as_of", keep="last")


def _last_year(days: pd.DataFrame, period: Period) -> pd.DataFrame:
    """Give the last 250 days that had been scored by the end of a period, whenever it began."""
    return days[days["breach"].notna() & (days["date"] <= period.end)].tail(YEAR)


def _shares_of_nav(days: pd.DataFrame) -> list[Table]:
    """Give the range of a fund's figures at a line's own horizon, which no limit need be for."""
    rows = []
    for name in ("var_of_nav", "es_of_nav", "relative_var"):
        if name in days and len(values := days[name].dropna()):
            heading, form = FUND_COLUMNS[name]
            figures = values.agg(["min", "max", "mean", "median"]).map(form.format)
            rows.append([heading.replace("\n", " "), *figures])
    table = pd.DataFrame(rows, columns=["Figure", "Lowest", "Highest", "Mean", "Median"])
    note = f"Over {counted(len(days), 'published day')}."
    return [Table("Against the NAV", table, note)] if rows else []


def _overshootings(rows: pd.DataFrame, period: Period) -> _Book:
    """Count a book's one-day losses above VaR in the last year, by its line that ran last."""
    daily = rows[rows["horizon"] == 1]
    if daily.empty:
        return _Book(["Overshootings are not counted, for that needs --horizon 1."], {}, [], False)
    line = daily["line"].iloc[int(daily["as_of"].argmax())]
    year = _last_year(_newest(daily[daily["line"] == line]), period)
    if year.empty:
        return _Book([], {}, [], False)
    first, breaches = year.iloc[0], year[year["breach"].astype(bool)]
    level, span = first["level"], counted(len(year), "day")
    text = (
        f"In the {span} to {label(year['date'].iloc[-1])}, the loss overshot the 1-day "
        f"{percent(level)} VaR {counted(len(breaches), 'time')}, where "
        f"{len(year) * (1 - level):.1f} were expected. Of those, "
        f"{period.has(breaches['date']).sum():,} fell in this period."
    )
    if len(year) < YEAR:
        text += f" The record does not go back the full {YEAR} days."
    if backfilled := int((year["origin"] == "backfilled").sum()):
        text += f" {backfilled:,} of the days were backfilled."
    name = f"{first['series']}, {first['model']}"
    figure = common.record_figure(f"{name} year", year, level, "amount", -1.0)
    # A backfilled day often has no NAV, which has no bearing on its overshooting.
    is_plain = (breaches["origin"] == "backfilled") & breaches["status"].isin(["ok", "no_nav"])
    breaches = breaches.assign(status=breaches["status"].mask(is_plain, "backfilled"))
    listed = common.breach_table(breaches, "amount", -1.0, "Overshootings")
    section = Section(f"Overshootings in the last {span}: {name}", [figure, listed])
    return _Book([text], {f"Overshootings in {span}": f"{len(breaches):,}"}, [section], False)


def _closing_section(name: str, closing: Closing) -> Section:
    parts: list[Figure | Table] = []
    lead = ""
    if closing.risk is None:
        parts.append(Table("Contributors", f"They are left out. {closing.obstacle}"))
    else:
        level = closing.risk.settings.main_level
        parts.append(contributors_figure(closing.risk, level))
        var = closing.risk.forecast.set_index("level")["var"][level]
        if abs(var - closing.var) > _SAME_VAR * abs(closing.var):
            lead = (
                f"The contributors are on the prices as they are now known, which give a VaR of "
                f"{money(var)}. The one that was published is {money(closing.var)}."
            )
    if len(closing.scenarios):
        parts.append(book_table("Scenarios, as run that night", "scenarios", closing.scenarios))
    else:
        parts.append(Table("Scenarios", "None was run that night. Give nightly --scenarios."))
    return Section(f"{name} at the close of {closing.as_of}", parts, lead)


def _book(name: str, period: Period) -> _Book:
    """Say whether a book's limits held, and then give its overshootings and its closing risk."""
    rows = period.record[period.record["series"] == name]
    verdict, headline, sections, is_alarming = _overshootings(rows, period)
    if "limit_applies" in rows and rows["limit_applies"].any():
        limits = LimitRecord(rows[period.has(rows["as_of"])])
        verdict, headline = limits.verdict(name) + verdict, limits.headline() | headline
        sections, is_alarming = limits.sections(name) + sections, limits.is_alarming
    sections.append(_closing_section(name, period.closings[name]))
    return _Book(verdict, headline, sections, is_alarming)


def _line(rows: pd.DataFrame, period: Period) -> tuple[dict[str, object], Section]:
    every = _newest(rows)
    first, year = every.iloc[0], _last_year(every, period)
    level, unit, sign = first["level"], first["unit"], LOSS_SIGNS[first["side"]]
    days = every[period.has(every["date"])]  # a loss belongs to the period in which it fell
    scored = days[days["breach"].notna()]
    is_backfilled = scored["origin"] == "backfilled"
    published = scored[~is_backfilled]
    if days["var_amount"].notna().any():
        days, unit, sign = common.in_money(days), "amount", -1.0
    has_light = first["horizon"] == 1 and len(year) == YEAR
    summary = {
        "Series": first["series"],
        "Traffic light": zone(int(year["breach"].sum()), YEAR, level) if has_light else "n/a",
        "Model": first["model"],
        "Side": first["side"],
        "Level": percent(level),
        "Horizon": first["horizon"],
        "Days scored": len(published),
        "Breaches": int(published["breach"].sum()),
        "Expected": f"{len(published) * (1 - level):.1f}",
        "Days backfilled": int(is_backfilled.sum()),
        "Their breaches": int(scored["breach"][is_backfilled].sum()),
    }
    details = f", {first['horizon']} days" if first["horizon"] > 1 else ""
    if pd.notna(currency := rows.iloc[-1].get("currency")):
        details += f", in {currency}"
    name, breaches = (
        f"{first['series']}, {first['model']}{details}",
        days[days["breach"].fillna(False)],
    )
    parts: list[Figure | Table] = [
        common.record_figure(name, days, level, unit, sign),
        *_shares_of_nav(every[period.has(every["as_of"]) & (every["origin"] != "backfilled")]),
        common.breach_table(breaches, unit, sign),
    ]
    return summary, Section(name, parts, _OVERLAP if first["horizon"] > 1 else "")


def history_page(period: Period, levels: Sequence[float] = ()) -> Page:
    """Describe each book's limits, and then each line at the level nearest 99% of any `levels`."""
    record = period.record[period.record["level"].isin(levels)] if levels else period.record
    table = record[period.has(record["as_of"])]
    if table.empty:
        raise SettingError(
            "No forecast matches, so there is no page. Widen the dates or the series."
        )
    lines = record[record["line"].isin(table["line"])].groupby("line")
    summaries, sections = zip(*(_line(rows, period) for _, rows in lines), strict=True)
    books = [_book(name, period) for name in period.closings]
    summary = pd.DataFrame(summaries)
    # Longer periods overlap, so that their breaches are no count of anything.
    shortest = summary[summary["Horizon"] == summary["Horizon"].min()]
    days, breaches = (int(shortest[x].sum()) for x in ("Days scored", "Breaches"))
    expected, dates = shortest["Expected"].astype(float).sum(), table["as_of"].agg(["min", "max"])
    held = [f"{x:,.10g}" for x in table["position"].dropna().unique()]
    if table["positions_of"].notna().any():
        held.append("as recorded each night")
    verdict = ["No published forecast has been scored yet."]
    if days:
        verdict = [
            f"The loss exceeded its published VaR on {breaches:,} of {counted(days, 'day')}, "
            f"where {expected:,.1f} were expected."
        ]
    if backfilled := int(shortest["Days backfilled"].sum()):
        verdict.append(
            f"Apart from those, {shortest['Their breaches'].sum():,} of {backfilled:,} backfilled "
            "days were breached. They count in the traffic light."
        )
    headline = {
        "Days scored": f"{days:,}",
        "Breaches": f"{breaches:,}",
        "Expected": f"{expected:,.1f}",
    }
    if set(table["series"]) == set(period.closings):
        verdict, headline = [], (books[0].headline or headline) if len(books) == 1 else {}
    verdict = [sentence for book in books for sentence in book.verdict] + verdict
    newest = record.drop_duplicates(["line", "as_of"], keep="last")
    unsettled = newest[newest["provisional"] & period.has(newest["date"])]
    if provisional := len(unsettled.drop_duplicates(["series", "date"])):
        verdict.append(f"Provisional, until a late price comes: {counted(provisional, 'day')}.")
    overlap = _OVERLAP if summary["Horizon"].max() > 1 else ""
    explanations = ["A loss counts in the period in which it fell. --start and --end choose that."]
    if len(sections) > common.MOST_DETAILED:
        explanations.append(f"Figures are drawn for the first {common.MOST_DETAILED}.")
    return Page(
        "Track record",
        verdict or ["No published forecast has been scored yet."],
        bool(summary["Traffic light"].isin(["amber", "red"]).any())
        or any(x.is_alarming for x in books),
        headline,
        [
            *(section for book in books for section in book.sections),
            Section("Lines", [Table("", summary, overlap, users_headings=True)]),
            *sections[: common.MOST_DETAILED],
        ],
        {"Horizon": ", ".join(map(str, table["horizon"].unique()))},
        explanations,
        {
            "Date": label(dates.iloc[1]),
            "Period": " to ".join(map(label, dates)),
            "Model": ", ".join(table["model"].unique()),
            "Data": some_of([*table["series"].unique()]),
            "Positions": some_of(held) or "none given",
        },
    )
