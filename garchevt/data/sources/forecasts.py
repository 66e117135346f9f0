"""A file of someone's forecasts: dates, returns or P&L, VaR, and perhaps ES."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from garchevt.data.cells.calendar import NO_DATE
from garchevt.data.cells.column import Rows
from garchevt.data.cells.vocabulary import Role, mentions, role, words
from garchevt.data.days import date_index
from garchevt.data.grid.unpack import Source, choices
from garchevt.data.hints import Hints
from garchevt.data.kinds import LEVELS
from garchevt.data.plan.naming import find_column
from garchevt.data.plan.number_formats import ask_for_decimal
from garchevt.data.plan.planner import Planner
from garchevt.data.plan.sections import read_table
from garchevt.data.plan.table import Table
from garchevt.data.returns.conversion import to_returns
from garchevt.data.series.rows import dated_values
from garchevt.data.sources.file import file_name, series_name
from garchevt.data.sources.given_forecasts import side_shown_by
from garchevt.data.steps import finish
from garchevt.errors import DataError
from garchevt.status import NAMES

_PNL = re.compile(r"\bp ?(and|n)? ?l\b")
_HEADINGS = {
    "es": re.compile(
        r"(?<![a-z])(es|c ?var|t ?var|etl|shortfall|conditional (var|value))(?![a-z])"
    ),
    "var": re.compile(
        r"(?<![a-z])(var|va r|value at risk)(?![a-z])|^alpha \d.* %$"
    ),  # or rugarch's
    "outcome": re.compile(rf"reali[sz]ed|actual|outcome|{_PNL.pattern}"),
}
_LEVEL = re.compile(r"(?<![\d.])(\d+(?:[._,]\d+)?)(?![\d.]| ?-?d)( ?%)?", re.IGNORECASE)
# A tail's share with no percent sign. 10 is left out, since it is as often a horizon.
_TAIL_SHARES = {"5": 0.95, "05": 0.95, "25": 0.975, "025": 0.975, "1": 0.99, "01": 0.99}
_TAIL_SHARES |= {"005": 0.995, "001": 0.999}
_BARE_LEVEL = re.compile(r"(?:var|va r|es|etl) ?p?(0?5|2 5|025|0?1|005|001)$")
_GROUPS = (
    "series",
    "model",
    "ticker",
    "symbol",
    "desk",
    "book",
    "portfolio",
    "side",
    "level",
    "horizon",
)
_SYNONYMS = {"confidence": "level", "confidence level": "level"}


@dataclass(frozen=True)
class OutsideForecasts:
    """One run of forecasts: its ``returns`` and ``var``, and any ``es``, ``sigma`` and ``pit``.

    Its `model` is the heading of its VaR, unless a column `names_model`. `beside` has any ``mu``
    and ``status``, which no test needs. Its `name` is its `series`, with any side that is stated.
    """

    name: str
    series: str
    model: str
    level: float | None
    side: str | None
    columns: "dict[str, pd.Series[float]]"
    source: str
    notes: list[str]
    names_model: bool = False
    beside: "dict[str, pd.Series[Any]]" = field(default_factory=dict)
    horizon: int | None = None
    is_own_gain: bool = False

    def for_side(self, side: str) -> "OutsideForecasts":
        """Turn a short position's own gains into the moves of what it is short of."""
        if side != "short" or not self.is_own_gain:
            return self
        note = "Its P&L or loss is taken as the short position's own, so the side turns no sign."
        return replace(
            self,
            columns=self.columns | {"returns": -self.columns["returns"]},
            beside={key: -x if key == "mu" else x for key, x in self.beside.items()},
            notes=[*self.notes, note],
            is_own_gain=False,
        )


def level_in(text: str) -> float | None:
    """Read the level in VaR99, VaR 97.5%, var_975, VaR 1%, VaR_5, alpha(1%) or 0.99.

    A number with a percent sign counts first, and then one that follows the word VaR.
    """
    word = re.search("var", text, re.IGNORECASE)
    matches = sorted(
        _LEVEL.finditer(text), key=lambda x: (not x[2], bool(word and x.end() <= word.start()))
    )
    for digits, percent in (match.groups() for match in matches):
        value = float(re.sub("[_,]", ".", digits))
        if 0 < value < 1 and not percent:
            return round(max(value, 1 - value), 10)
        if 0 < value <= 10 and percent:
            return round(1 - value / 100, 10)
        if digits[0] == "9" and value >= 90:
            return float("0." + re.sub(r"\D", "", digits))
    bare = _BARE_LEVEL.search(words(text))
    return _TAIL_SHARES[bare[1].replace(" ", "")] if bare else None


def _headed(table: Table, what: str) -> list[int]:
    def meaning(heading: str) -> str | None:
        found = (key for key, pattern in _HEADINGS.items() if pattern.search(words(heading)))
        return next(found, "outcome" if role(heading) == Role.RETURN else None)

    flags = re.compile(r"breach|exce|viol|\bhit|\b(error|lower|upper)$")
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
    names = (_SYNONYMS.get(words(name), words(name)) for name in table.names)
    keys = {name: at for at, name in enumerate(names) if name in _GROUPS}
    labels = {key: table.tickers(at) for key, at in keys.items()}
    places = pd.DataFrame({key: place for key, (place, _) in labels.items()})
    for rows in places.groupby(list(keys)).indices.values() if keys else [np.arange(len(table))]:
        label = {key: texts[place[rows[0]]] for key, (place, texts) in labels.items()}
        if len(rows) > 1 and (any(label.values()) or not keys):  # not a footer
            yield label, np.asarray(rows)


def _read(planner: Planner, at: int, rows: Rows, kind: str = "pnl") -> "pd.Series[float]":
    """Give a column, NaN on the days that it leaves blank. All of a row is for one day."""
    table, numbers, dates = planner.table, planner.numbers(at), planner.main_dates
    if numbers.doubt:
        raise ask_for_decimal(table.names[at], numbers.doubt)
    found = dated_values(table, numbers, dates, rows, planner.hints.keep)
    index: pd.Index[Any]
    every: pd.Index[Any]
    if dates is None or found.days is None:
        index, every = pd.Index(found.rows), pd.Index(rows[rows <= found.rows[-1]])
    else:
        days = np.unique(table.dates(dates).days[rows])
        index, every = date_index(found.days), date_index(days[days != NO_DATE])
    return to_returns(found.values / (100 if found.percent else 1), index, kind).reindex(every)


def _columns(table: Table, wanted: str | None, what: str, option: str) -> list[int]:
    """Find columns by name or else by heading, leaving out a backtest's twins in money."""
    if wanted:
        return [find_column(table, wanted, option)]
    twins = {f"{name}_amount" for name in table.names}
    return [at for at in _headed(table, what) if table.names[at] not in twins]


def _es_for(
    table: Table, var: int, level: float | None, found: list[int], alone: bool
) -> int | None:
    """Give the ES at a VaR's level. One with no level of its own goes only with a lone VaR."""
    levels = {at: level_in(table.names[at]) for at in found}
    same = [at for at in found if (levels[at] == level if levels[at] and level else alone)]
    return _one(table, same, f"the ES for {table.names[var]!r}", "--es-column") if same else None


def _beside(planner: Planner, rows: Rows) -> "dict[str, pd.Series[Any]]":
    table, dates, found = planner.table, planner.main_dates, {}
    headings = [words(name) for name in table.names]
    if (
        "mu" in headings
        and table.sample(headings.index("mu"))
        and any(table.sample(headings.index("mu")))
    ):
        found["mu"] = _read(planner, headings.index("mu"), rows)
    if "status" in headings and dates is not None:
        places, texts = table.tickers(headings.index("status"))
        statuses = pd.Series(
            [texts[x] for x in places[rows]], date_index(table.dates(dates).days[rows])
        )
        if statuses.isin(NAMES).all() and statuses.index.is_unique:
            found["status"] = statuses
    return found


def _side_shown(planner: Planner, rows: Rows) -> str | None:
    table = planner.table
    if not {"realized", "breach"} <= set(table.names):
        return None
    places, labels = table.tickers(table.names.index("breach"))
    dates = planner.main_dates
    days = pd.Index(rows) if dates is None else date_index(table.dates(dates).days[rows])
    realized = _read(planner, table.names.index("realized"), rows).reindex(days).to_numpy()
    shown = pd.DataFrame({"breach": [labels[x] for x in places[rows]], "realized": realized})
    return side_shown_by(shown.reindex(columns=list(dict.fromkeys(table.names))))


def _names_own_gain(heading: str) -> bool:
    return mentions(heading, "pnl", "loss") or bool(_PNL.search(words(heading)))


def _require_own_gains(runs: list[OutsideForecasts]) -> list[OutsideForecasts]:
    """Refuse one P&L for both sides, since it can be only one side's own."""
    own = [run for run in runs if run.is_own_gain]
    longs = {run.series: run.columns["returns"] for run in own if run.side == "long"}
    for run in own:
        if (
            run.side == "short"
            and run.series in longs
            and run.columns["returns"].equals(longs[run.series])
        ):
            raise DataError(
                "Its long and short rows have the same P&L. Give each side's own, or head the "
                "column return."
            )
    return runs


def _horizon_in(text: str) -> int | None:
    days = re.fullmatch(r"([1-9]\d*)(?:[.,]0*)? ?-?(?:d|days?)?", text.strip(), re.IGNORECASE)
    if text.strip() and not days:
        raise DataError(f"The horizon is {text!r}. Give a number of days, such as 10.")
    return int(days[1]) if days else None


def _runs(
    source: Source, hints: Hints, var: str | None, es: str | None, needs_outcome: bool
) -> Iterator[OutsideForecasts]:
    table = finish(read_table(source, hints))
    planner, names = Planner(table, replace(hints, ticker_column="none")), table.names
    outcomes = _columns(table, next(iter(hints.columns), None), "outcome", "--column")
    has_outcome = bool(outcomes or needs_outcome)
    heading = names[_one(table, outcomes, "the return or P&L", "--column")] if has_outcome else ""
    if in_money := heading == "realized_amount":  # the position's own gain, on either side
        var, es = var or "var_amount", es or "es_amount"
    losses = mentions(heading, "loss") and not mentions(heading, "pnl", "return")
    kind = hints.kind or ("losses" if losses else "pnl")
    kind = kind if kind in (*LEVELS, "losses") else "pnl"  # VaR is in the returns' own terms
    is_own_gain = kind not in LEVELS and (
        in_money or hints.kind == "pnl" or kind == "losses" or _names_own_gain(heading)
    )
    at_var = _columns(table, var, "var", "--var-column") or [_one(table, [], "VaR", "--var-column")]
    at_es = _columns(table, es, "es", "--es-column")
    extras = {words(x): at for at, x in enumerate(names) if words(x) in ("sigma", "pit")}
    for label, rows in _groups(table):
        returns = {"returns": _read(planner, outcomes[0], rows, kind)} if has_outcome else {}
        side = label.get("side", "").lower() or None
        if side is None and kind == "pnl":
            side = _side_shown(planner, rows)
        who = {k: x for k, x in label.items() if x and k not in ("model", "level", "horizon")}
        for at in at_var:
            level, used = level_in(label.get("level") or names[at]), {"var": at, **extras}
            read = f"{heading!r} as {'gains' if kind == 'pnl' else kind}, " if has_outcome else ""
            read += f"{names[at]!r} as VaR"
            notes = []
            if (own_es := _es_for(table, at, level, at_es, len(at_var) == 1)) is not None:
                used["es"], read = own_es, f"{read} and {names[own_es]!r} as ES"
            elif at_es:
                notes.append(f"No ES is at the level of {names[at]!r}, so none is tested with it.")
            yield OutsideForecasts(
                " ".join(who.values()) or series_name(source),
                " ".join(x for key, x in who.items() if key != "side") or series_name(source),
                label.get("model", names[at]),
                level,
                side,
                returns | {key: _read(planner, x, rows) for key, x in used.items()},
                f"{file_name(source)}: read {read}.",
                notes,
                "model" in label,
                _beside(planner, rows),
                _horizon_in(label.get("horizon", "")),
                has_outcome and is_own_gain,
            )


def read_forecasts(
    source: Source, hints: Hints, var: str | None, es: str | None, needs_outcome: bool = True
) -> list[OutsideForecasts]:
    """Give a run for each column of VaR, and each series, model and level that the rows name."""
    try:
        return _require_own_gains(list(_runs(source, hints, var, es, needs_outcome)))
    except DataError as error:
        raise DataError(f"{file_name(source)}: {error}") from None
