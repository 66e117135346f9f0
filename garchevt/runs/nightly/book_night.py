"""A book's night: its lines brought up to date, and what its page needs."""

from dataclasses import dataclass

import pandas as pd

from garchevt.books.risk import BookRisk
from garchevt.engine.settings import main_level
from garchevt.runs.nightly.book_line import BookLine
from garchevt.validation.regulatory import YEAR

_RECORD = """SELECT as_of, date, var, es, realized, status, origin FROM current
    JOIN measures ON measures.forecast_id = id AND level = ? LEFT JOIN outcomes
    ON outcomes.forecast_id = id WHERE line_id = ? AND as_of <= ? ORDER BY as_of DESC LIMIT ?"""


@dataclass(frozen=True, eq=False)
class BookNight:
    """Tonight's book, under the first model.

    Attributes
    ----------
    record
        The last year of published forecasts and their outcomes, at the level nearest 99%.
    since, from_market, from_trades
        The last forecast's date; the change in VaR had its positions been kept; and the rest.
    """

    risk: BookRisk
    record: pd.DataFrame
    since: str = ""
    from_market: float = 0.0
    from_trades: float = 0.0


def book_night(line: BookLine, tonight: str) -> BookNight:
    """Read a line's record, and split its latest change."""
    risk, level = BookRisk(line.desk, line.settings), main_level(line.settings.levels)
    found = line.store.execute(_RECORD, (level, line.id, tonight, YEAR + 1))
    record = pd.DataFrame(found.fetchall()[::-1], columns=[x[0] for x in found.description])
    record = record.astype(dict.fromkeys(("var", "es", "realized"), float))
    published = record.set_index("as_of")["var"]
    if not (before := line.before_tonight()) or before[0] not in published or before[0] == tonight:
        return BookNight(risk, record)
    (since, holdings), now = before, published.iloc[-1]
    if not line.desk.market.has(holdings):
        return BookNight(risk, record)
    kept = (
        risk.forecast_of(holdings).set_index("level")["var"][level]
        if line.has_traded(since)
        else now
    )
    return BookNight(risk, record, since, kept - published[since], now - kept)
