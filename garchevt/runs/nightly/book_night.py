"""What a night says of a book, beyond what it says of any line."""

from dataclasses import dataclass

import pandas as pd

from garchevt.books.risk import BookRisk
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import unpriced
from garchevt.data.holdings import UNDATED, Positions
from garchevt.engine.settings import main_level
from garchevt.record.lines import Published
from garchevt.runs.nightly.line import Line
from garchevt.validation.regulatory import YEAR

_RECORDED = ["as_of", "date", "var", "es", "realized", "status", "origin"]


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


def book_night(line: Line, book: BookSubject) -> BookNight:
    """Read a line's record, and split its latest change."""
    risk, level = BookRisk(book, line.settings), main_level(line.settings.levels)
    rows = line.stored.published(line.as_of(max(line.tomorrow - YEAR, 1)), line.tonight)
    record = pd.DataFrame([x for x in rows if x.level == level], columns=Published._fields)
    record = record[_RECORDED].astype(dict.fromkeys(("var", "es", "realized"), float))
    published, since = record.set_index("as_of")["var"], line.stored.news_after()
    before = line.stored.held(since)
    if not before or since not in published or unpriced(before.holdings, book.market):
        return BookNight(risk, record)
    now = untraded = published.iloc[-1]
    if line.has_traded(since):
        kept = BookSubject(book.market, Positions(book.name, {UNDATED: before.holdings}))
        untraded = BookRisk(kept, line.settings).forecast.set_index("level")["var"][level]
    return BookNight(risk, record, since, untraded - published[since], now - untraded)


def book_news(line: Line, book: BookSubject) -> list[str]:
    """Say what the positions lack, which were assumed, and which can no longer be scored."""
    news = [x for x in book.warnings(line.settings.window) if x != book.stale_warning()]
    for dated, first, last in line.stored.assumed_positions():
        nights = first if first == last else f"{first} to {last}"
        news.append(
            f"There was no run, and no positions, for {nights}. Those of {dated} were assumed."
        )
    since = line.stored.news_after()
    before = line.stored.held(since)
    if before and (gone := unpriced(before.holdings, book.market)):
        news.append(
            f"The forecast of {since} cannot be scored without the prices of {', '.join(gone)}."
        )
    return news
