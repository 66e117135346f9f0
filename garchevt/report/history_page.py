"""The page for what a store holds: each line's outcomes against the VaR that was published."""

from dataclasses import replace

import pandas as pd

from garchevt.books.mandate import LIMITS_USED
from garchevt.data.days import label
from garchevt.engine.settings import LOSS_SIGNS, main_level
from garchevt.errors import SettingError
from garchevt.report import common
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import FUND_COLUMNS
from garchevt.validation.regulatory import YEAR, zone
from garchevt.words import counted, percent, some_of


def record_figure(name: str, days: pd.DataFrame, level: float, unit: str, sign: float) -> Figure:
    """Draw each day's profit or loss against its VaR."""
    days = days[days["realized"].notna()]
    pnl, chart = -sign * days["realized"], CHARTS["record"]
    columns = {"date": pd.to_datetime(days["date"]), "pnl": pnl, "var": -days["var"]}
    table = common.in_unit(columns | {"breach": pnl.where(-pnl > days["var"])}, unit)
    if backfilled := int((days["origin"] == "backfilled").sum()):
        told = f" The first {backfilled:,} days were backfilled, and not published at the time."
        chart = replace(chart, caption=chart.caption + told)
    chart = replace(chart, title=f"P&L against the {percent(level)} VaR")
    return Figure(f"{name} record", chart, table if len(table) > 1 else "It needs two scored days.")


def _use_of_limits(days: pd.DataFrame) -> list[Table]:
    """Give the range of each of a fund's figures, over the days that were published."""
    rows = []
    for name, (heading, form) in FUND_COLUMNS.items():
        if name in days and len(values := days[name].dropna()):
            figures = values.agg(["min", "max", "mean", "median"]).map(form.format)
            over = f"{(values > 1).sum():,}" if name in LIMITS_USED else ""
            rows.append([heading.replace("\n", " "), *figures, over])
    columns = ["Figure", "Lowest", "Highest", "Mean", "Median", "Days over"]
    note = f"Over {counted(len(days), 'published day')}. --start and --end choose the period."
    return [Table("Use of the limits", pd.DataFrame(rows, columns=columns), note)] if rows else []


def _line(rows: pd.DataFrame) -> tuple[dict[str, object], Section]:
    first, level = rows.iloc[0], main_level(rows["level"].unique())
    days = rows[rows["level"] == level].drop_duplicates("as_of", keep="last")
    unit, sign, scored = first["unit"], LOSS_SIGNS[first["side"]], days[days["breach"].notna()]
    originals = rows.drop_duplicates("as_of")
    is_backfilled = scored["as_of"].isin(originals["as_of"][originals["origin"] == "backfilled"])
    published = scored[~is_backfilled]
    days = days.assign(origin=days["as_of"].map(originals.set_index("as_of")["origin"]))
    if days["var_amount"].notna().any():
        days, unit, sign = common.in_money(days), "amount", -1.0
    has_light = first["horizon"] == 1 and len(scored) >= YEAR
    summary = {
        "Series": first["series"],
        "Traffic light": zone(int(scored["breach"][-YEAR:].sum()), YEAR, level)
        if has_light
        else "n/a",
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
        record_figure(name, days, level, unit, sign),
        *_use_of_limits(days[days["origin"] != "backfilled"]),
        common.breach_table(breaches, unit, sign),
    ]
    return summary, Section(name, parts)


def history_page(table: pd.DataFrame) -> Page:
    """Describe the newest revisions of each line, at its level nearest 99%."""
    if table.empty:
        raise SettingError(
            "No forecast matches, so there is no page. Widen the dates or the series."
        )
    summaries, sections = zip(*(_line(rows) for _, rows in table.groupby("line")), strict=True)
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
    if provisional := len(table[table["provisional"]].drop_duplicates(["line", "as_of"])):
        verdict.append(f"Provisional, until a late price comes: {counted(provisional, 'day')}.")
    explanations = []
    if len(sections) > common.MOST_DETAILED:
        explanations.append(f"Figures are drawn for the first {common.MOST_DETAILED}.")
    return Page(
        "Track record",
        verdict,
        bool(summary["Traffic light"].isin(["amber", "red"]).any()),
        {"Days scored": f"{days:,}", "Breaches": f"{breaches:,}", "Expected": f"{expected:,.1f}"},
        [
            Section("Lines", [Table("", summary, users_headings=True)]),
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
