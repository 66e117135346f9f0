"""The user's scenarios: shocks to series or groups, and past periods."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from garchevt.data.cells.numbers import readings
from garchevt.data.days import date_of
from garchevt.data.hints import Hints
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.small_table import read_small_table
from garchevt.errors import DataError

_FIELDS = ("scenario", "series", "shock", "start", "end")
_SYNONYMS = {"name": "scenario", "group": "series", "from": "start", "to": "end"}
_SHOCK = re.compile(r"([-+]?)\s*([\d.,]*\d)\s*(%|bps?)", re.IGNORECASE)


class Shock(NamedTuple):
    """A move: a simple return of a price, or a change in percentage points of a yield."""

    target: str
    size: float
    is_of_yield: bool


@dataclass
class Scenario:
    """Some shocks, or else the first and last date of a period."""

    shocks: list[Shock] = field(default_factory=list)
    period: tuple[str, str] | None = None


def _shock(target: str, text: str, origin: str) -> Shock:
    if not target or not (match := _SHOCK.fullmatch(text.replace("\N{MINUS SIGN}", "-"))):
        raise DataError(
            f"{origin}: {target or 'no series'} has the shock {text!r}. Give a series or a group, "
            "and a move with its unit, such as -20% or +100bp."
        )
    point, comma, _ = readings(match[1] + match[2])
    is_of_yield = match[3] != "%"
    # Of the numbers that read two ways, 1,000bp and 12.345% are plain enough.
    candidates = [x for x in (point, comma) if not math.isnan(x)]
    if not candidates or (len({*candidates}) > 1 and ("," in match[2]) != is_of_yield):
        raise DataError(
            f"{origin}: the shock {text!r} of {target} could be read two ways. Write it with no "
            "thousands mark, and a decimal point before other than three digits."
        )
    size = candidates[0] / 100
    if size < -1 and not is_of_yield:
        raise DataError(f"{origin}: {target} cannot fall by more than 100%. Correct its shock.")
    return Shock(target, size, is_of_yield)


def _as_frame(scenarios: Mapping[Any, Any]) -> pd.DataFrame:
    rows = []
    for name, scenario in scenarios.items():
        if isinstance(scenario, Mapping):
            rows += [{"scenario": name, "series": x, "shock": y} for x, y in scenario.items()]
        else:
            rows.append({"scenario": name} | dict(zip(("start", "end"), scenario, strict=False)))
    return pd.DataFrame(rows)


def read_scenarios(source: Any, hints: Hints | None = None) -> dict[str, Scenario]:
    """Read a file or a frame; or a mapping from each name to shocks by series, or to two dates."""
    source = _as_frame(source) if isinstance(source, Mapping) else source
    rows, _, origin = read_small_table(source, "scenarios", _FIELDS, _SYNONYMS)
    told, scenarios = Hints(dayfirst=hints.dayfirst if hints else None), dict[str, Scenario]()
    texts = [row[end] for row in rows for end in ("start", "end") if row.get(end)]
    dates = dict(zip(texts, map(date_of, read_days(texts, told)), strict=True)) if texts else {}
    for row in rows:
        name = " ".join(row.get("scenario", "").split())  # a space may be a no-break one
        if not name:
            raise DataError(f"{origin}: a row has no scenario. Name it in each row.")
        scenario, ends = scenarios.setdefault(name, Scenario()), (row.get("start"), row.get("end"))
        if row.get("series") or row.get("shock"):
            scenario.shocks.append(_shock(row.get("series", ""), row.get("shock", ""), origin))
        if any(ends) and scenario.period is None and ends[0] and ends[1]:
            scenario.period = (dates[ends[0]], dates[ends[1]])
        elif any(ends):
            raise DataError(f"{origin}: give {name} one start and one end.")
        if bool(scenario.shocks) == bool(scenario.period):
            raise DataError(f"{origin}: give {name} either shocks, or a start and an end.")
    if not scenarios:
        raise DataError(f"{origin}: there is no scenario. Add a row for each shock or period.")
    return scenarios
