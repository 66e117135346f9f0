"""What a night gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.books.mandate import RATIOS
from garchevt.engine.job import OF_THE_BLEND
from garchevt.filters.known.filter import CAUSES
from garchevt.record.lines import Published
from garchevt.runs.nightly.book_night import BookNight
from garchevt.runs.nightly.line import Line


class Item(NamedTuple):
    """One thing that needs attention."""

    kind: str
    series: str
    message: str


@dataclass(frozen=True, eq=False)
class Night:
    """A night's results.

    Attributes
    ----------
    attention
        Rows of ``kind, series, message``, the most pressing kinds first.
    forecasts
        Each line's latest, as from `forecast`, with ``series, model, side, zone, stale``, the
        ``exchange``, and the first day forecast as ``forecast_for``. With a limit,
        ``limit_applies`` marks the rows that it is held against.
    added
        How many forecasts were new to the store.
    notes
        What was read, and any doubts of it, for each series that the store had not seen before;
        any change in how a file is read; what a book comes to; and what was restated, or has yet
        to be.
    book
        With positions: ``book.risk.table(name)`` is any table of `forecast`'s, and ``from_trades``
        and ``from_market`` split the change in VaR. ``limit_changes`` split that in the use of
        each limit, and ``scenarios`` is the table of any.
    """

    attention: pd.DataFrame
    forecasts: pd.DataFrame = field(repr=False)
    today: str
    added: int
    notes: tuple[str, ...] = field(repr=False)
    book: BookNight | None = field(default=None, repr=False)

    def _repr_html_(self) -> str:
        forecasts = self.forecasts.to_html(index=False, max_rows=60)
        return self.attention.to_html(index=False) + forecasts


def as_shown(line: Line, latest: Published, zone: str) -> list[dict[str, object]]:
    """Give one forecast's rows as users see them."""
    settings, (model,), forecast = line.settings, line.settings.models, latest.forecast
    level, extras = settings.main_level, []
    if settings.paths:
        extras += ["var_error", "es_error"]
    if settings.size:
        extras += ["var_amount", "es_amount"]
    extras += [name for name in RATIOS if getattr(latest.measures[level], name) is not None]
    labels = {"series": line.known.filed.name, "model": str(model), "side": settings.side}
    of_model = {x: value for x, value in latest.parameters.items() if x in (*OF_THE_BLEND, *CAUSES)}
    rows = []
    for measures in sorted(latest.measures.values()):
        row = {"as_of": latest.as_of, "level": measures.level, "var": measures.var}
        row |= {"es": measures.es, "mu": forecast.mu, "sigma": forecast.sigma}
        row |= {"status": line.status_now(latest)} | {
            name: getattr(measures, name) for name in extras
        }
        row["zone"] = zone if measures.level == level else ""
        rows.append(labels | {x: np.nan if y is None else y for x, y in row.items()} | of_model)
    return rows
