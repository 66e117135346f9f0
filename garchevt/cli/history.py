"""`garchevt history`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

import garchevt
from garchevt.books.mandate import LIMITS_USED
from garchevt.cli import output
from garchevt.cli.options.destination import Destination
from garchevt.cli.unused import warn_unused, warn_unused_page_options
from garchevt.engine.settings import main_level
from garchevt.report.history_page import history_page
from garchevt.report.wording import FUND_COLUMNS, explain_limit, fund_cells
from garchevt.runs.history import stored_period, stored_positions, vendor_revisions
from garchevt.words import amount

_DAYS_SHOWN = 10
_Start = Annotated[
    str | None, Option(help="The earliest as-of date to list.", metavar="YYYY-MM-DD")
]
_End = Annotated[str | None, Option(help="The latest as-of date to list.", metavar="YYYY-MM-DD")]


def history(
    store: Annotated[Path, Option(help="The record.", metavar="FILE")],
    destination: Destination,
    series: Annotated[
        list[str] | None, Option(help="Only this series. Repeatable.", metavar="NAME")
    ] = None,
    level: Annotated[
        list[float] | None, Option(help="Only this level. Repeatable.", metavar="LEVEL")
    ] = None,
    start: _Start = None,
    end: _End = None,
    current: Annotated[bool, Option("--current", help="Only the newest revisions.")] = False,
    changes: Annotated[bool, Option("--changes", help="List the vendors' changes.")] = False,
    positions: Annotated[bool, Option("--positions", help="List the books' positions.")] = False,
) -> None:
    """Print or export what a store holds."""
    output.check_writable([x for x in (destination.output, destination.report) if x], [store])
    if changes or positions:
        unused: dict[str, object] = {
            "level": level or None,
            "current": current or None,
            "report": destination.report,
            "title": destination.title,
            "figures": destination.figures,
            "figure_format": destination.figure_format or None,
        }
        if changes:
            unused |= {"positions": positions or None}
        warn_unused("with --changes" if changes else "with --positions", unused)
        table = (vendor_revisions if changes else stored_positions)(store, start, end)
        if series:
            names = table[["series", "book"] if changes else ["book"]]
            table = table[names.isin(series).any(axis=1)]
        output.deliver(table, destination, lambda: output.show_table(_in_full(table)))
        return
    warn_unused_page_options(destination)
    table = garchevt.history(store, series, start=start, end=end, current=current)
    table = table[table["level"].isin(level)] if level else table
    output.publish(
        destination, lambda: history_page(stored_period(store, series, start, end), level or ())
    )
    output.deliver(table, destination, lambda: _show(table, bool(level), bool(start or end)))


def _in_full(table: pd.DataFrame) -> pd.DataFrame:
    """Write a vendor's prices with their digits, since a change may be in the last."""
    prices = table.columns.intersection(["old", "new"])
    return table.assign(**{x: table[x].map("{:,.10g}".format, na_action="ignore") for x in prices})


def _show(table: pd.DataFrame, all_levels: bool, all_days: bool) -> None:
    for _, line in table.groupby("line"):
        first, days = line.iloc[0], line["as_of"].unique()
        rows = line if all_levels else line[line["level"] == main_level(line["level"].unique())]
        rows = rows if all_days else rows[rows["as_of"].isin(days[-_DAYS_SHOWN:])]
        output.say(
            f"{first['series']}: {first['model']}, {first['side']}, window {first['window']:,}, "
            f"horizon {first['horizon']}; {len(days):,} days"
        )
        units = dict.fromkeys(("var", "es", "realized"), first["unit"])
        if pd.notna(first["position"]):
            units |= dict.fromkeys(("var_amount", "es_amount", "realized_amount"), "amount")
        texts = {
            name: [amount(x, unit) for x in rows[name].to_numpy(float)]
            for name, unit in units.items()
        }
        columns = ["as_of", "level", *units, "breach", "status", "origin", "revision"]
        applies = rows.get("limit_applies", pd.Series(False, rows.index))
        shares = {
            x: fund_cells(rows, x, applies)
            for x in FUND_COLUMNS
            if x in rows and rows[x].notna().any() and (x not in LIMITS_USED or applies.any())
        }
        rows, columns = rows.assign(**shares), columns + list(shares)
        if rows["provisional"].any():
            columns.insert(columns.index("breach"), "provisional")
        output.show_table(rows.assign(**texts)[columns])
        if applies.any():
            output.say(*explain_limit(rows[applies]))
    closing = "--start and --level show more, and --format csv gives everything."
    output.say(closing if len(table) else "No forecast matches.")
