"""What a night gives back."""

from dataclasses import dataclass, field

import pandas as pd

from garchevt.runs.nightly.book_night import BookNight


@dataclass(frozen=True, eq=False)
class Night:
    """A night's results.

    Attributes
    ----------
    attention
        Rows of ``kind, series, message``, the most pressing kinds first.
    forecasts
        Each line's latest, as from `forecast`, with ``series, model, side, zone, stale``, the
        ``exchange``, and the first day forecast as ``forecast_for``.
    added
        How many forecasts were new to the store.
    notes
        What was read, and any doubts of it, for each series that the store had not seen before;
        and what was restated, or has yet to be.
    book
        With positions: ``book.risk.table(name)`` is any table of `forecast`'s, and ``from_trades``
        and ``from_market`` split the change in VaR.
    """

    attention: pd.DataFrame
    forecasts: pd.DataFrame = field(repr=False)
    today: str
    added: int
    notes: tuple[str, ...] = field(repr=False)
    book: BookNight | None = field(default=None, repr=False)

    def _repr_html_(self) -> str:
        return self.attention.to_html(index=False) + self.forecasts.to_html(
            index=False, max_rows=60
        )
