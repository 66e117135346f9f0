"""A file of someone's forecasts: dates, returns or P&L, VaR, and perhaps ES."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from garchevt.data.contents import Contents, read_table
from garchevt.data.files.grid import factorize
from garchevt.data.files.unpack import Source, choices
from garchevt.data.hints import Hints
from garchevt.data.history import Rows, history
from garchevt.data.kinds import LEVELS, to_returns
from garchevt.data.layout import Table
from garchevt.data.naming import find_column
from garchevt.data.reading import file_name, series_name
from garchevt.data.timeline import as_text
from garchevt.data.values import ask_for_decimal
from garchevt.data.vocabulary import Role, mentions, role, words
from garchevt.errors import DataError

_HEADINGS = {
    "es": re.compile(
        r"(?<![a-z])(es|c ?var|t ?var|etl|shortfall|conditional (var|value))(?![a-z])"
    ),
    "var": re.compile(r"(?<![a-z])(var|va r|value at risk)(?![a-z])"),
    "outcome": re.compile(r"reali[sz]ed|actual|outcome|\bp ?(and|n)? ?l\b"),
}
_LEVEL = re.compile(r"(?<![\d.])(\d+(?:[._,]\d+)?)(?![\d.]| ?-?d)", re.IGNORECASE)
_GROUPS = ("series", "model", "ticker", "symbol", "desk", "book", "portfolio", "side", "level")


@dataclass(frozen=True)
class OutsideForecasts:
    """One run of forecasts: its ``returns`` and ``var``, and any ``es``, ``sigma`` and ``pit``."""

    name: str
    model: str
    level: float | None
    side: str | None
    columns: "dict[str, pd.Series[float]]"
    source: str


def level_in(text: str) -> float | None:
    """Read the level in VaR99, VaR 97.5%, var_975, VaR 1% or 0.99."""
    for found in _LEVEL.findall(text):
        value = float(re.sub("[_,]", ".", found))
        if value < 1 and f"{found}%" not in text:
            return round(max(value, 1 - value), 10)
        if value <= 10 and f"{found}%" in text:
            return round(1 - value / 100, 10)
        if found[0] == "9" and value >= 90:
            return float("0." + re.sub(r"\D", "", found))
    return None


def _headed(table: Table, what: str) -> list[int]:
    def meaning(heading: str) -> str | None:
        found = (key for key, pattern in _HEADINGS.items() if pattern.search(words(heading)))
        return next(found, "outcome" if role(heading) == Role.RETURN else None)

    flags = re.compile(r"breach|exce|viol|\bhit")
    return [
        at for at, x in enumerate(table.names) if meaning(x) == what and not flags.search(words(x))
    ]


def _one(table: Table, found: list[int], what: str, option: str) -> int:
    if len(found) != 1:
        names = [table.names[at] for at in found] or table.names
        raise DataError(f"Cannot tell which column is {what}. Give {option}: {choices(names)}.")
    return found[0]


def _groups(table: Table) -> Iterator[tuple[dict[str, str], Rows]]:
    """Split the rows by the columns that name a series, a model or a level."""
    keys = {words(x): at for at, x in enumerate(table.names) if words(x) in _GROUPS}
    labels = {key: factorize(as_text(table.columns[at])) for key, at in keys.items()}
    places = pd.DataFrame({key: place for key, (place, _) in labels.items()})
    everything = [np.arange(len(table.columns[0]))]
    for rows in places.groupby(list(keys)).indices.values() if keys else everything:
        label = {key: names[place[rows[0]]].strip() for key, (place, names) in labels.items()}
        if len(rows) > 1 and (any(label.values()) or not keys):  # not a footer
            yield label, np.asarray(rows)


def _read(contents: Contents, at: int, rows: Rows) -> "pd.Series[float]":
    column = contents.column(at)
    if column.values.doubt:
        raise ask_for_decimal(contents.table.names[at], column.values.doubt)
    found = history(column, rows, contents.hints.keep)
    values = found.values / (100 if found.percent else 1)
    if column.dates is None:  # blank cells must not shift one column against another
        values.index = pd.Index(rows[~np.isnan(column.values.numbers[rows])][: len(values)])
    return values


def _runs(
    source: Source, hints: Hints, var: str | None, es: str | None
) -> Iterator[OutsideForecasts]:
    table = read_table(source, hints)
    contents, names = Contents(table, replace(hints, ticker_column="none")), table.names

    def chosen(wanted: str | None, what: str, option: str) -> list[int]:
        return [find_column(table, wanted, option)] if wanted else _headed(table, what)

    outcomes = chosen(next(iter(hints.columns), None), "outcome", "--column")
    outcome = _one(table, outcomes, "the return or P&L", "--column")
    kind = hints.kind or ("losses" if mentions(names[outcome], "loss") else "pnl")
    kind = "pnl" if not hints.kind and mentions(names[outcome], "pnl") else kind
    kind = kind if kind in (*LEVELS, "losses") else "pnl"  # VaR is in the returns' own terms
    at_var = chosen(var, "var", "--var-column") or [_one(table, [], "VaR", "--var-column")]
    at_es = chosen(es, "es", "--es-column")
    extras = {words(x): at for at, x in enumerate(names) if words(x) in ("sigma", "pit")}
    for label, rows in _groups(table):
        returns = to_returns(_read(contents, outcome, rows), kind)
        for at in at_var:
            level = level_in(label.get("level") or names[at])
            same = [x for x in at_es if es or level_in(names[x]) in (level_in(names[at]), None)]
            used = {"var": at, **extras}
            if same and (len(at_var) == 1 or level_in(names[same[0]])):
                used["es"] = _one(table, same, "ES", "--es-column")
            who = [text for key, text in label.items() if key not in ("model", "level", "side")]
            found = (
                f"{names[used[x]]!r} as {y}" for x, y in (("var", "VaR"), ("es", "ES")) if x in used
            )
            yield OutsideForecasts(
                " ".join(who) or series_name(source),
                label.get("model", names[at]),
                level,
                label.get("side"),
                {"returns": returns} | {key: _read(contents, x, rows) for key, x in used.items()},
                f"{file_name(source)}: read {names[outcome]!r} as "
                f"{'gains' if kind == 'pnl' else kind}, {' and '.join(found)}.",
            )


def read_forecasts(
    source: Source, hints: Hints, var: str | None, es: str | None
) -> list[OutsideForecasts]:
    """Give a run for each column of VaR, and each series, model and level that the rows name."""
    try:
        return list(_runs(source, hints, var, es))
    except DataError as error:
        raise DataError(f"{file_name(source)}: {error}") from None
