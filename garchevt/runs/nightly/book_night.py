"""What a night says of a book, beyond what it says of any line."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from garchevt.books.risk import BookRisk
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import unpriced
from garchevt.data.days import date_of
from garchevt.data.holdings import UNDATED, Held, Positions
from garchevt.engine.settings import Settings, main_level
from garchevt.record.lines import Published
from garchevt.runs.nightly.attention import Attention
from garchevt.runs.nightly.line import Line
from garchevt.runs.nightly.recorded_positions import earlier_twin
from garchevt.runs.nightly.rescaling import RescaledBook, is_split
from garchevt.validation.regulatory import YEAR

_RECORDED = ["as_of", "date", "var", "es", "realized", "status", "origin"]


@dataclass(frozen=True, eq=False)
class BookNight:
    """Tonight's book, under the first model.

    Attributes
    ----------
    risks
        One for each horizon.
    record
        The last year of published forecasts and their outcomes, at the level nearest 99%.
    since, from_market, from_trades
        The last forecast's date; the change in VaR had its positions been kept; and the rest.
    """

    risks: Sequence[BookRisk]
    record: pd.DataFrame
    since: str = ""
    from_market: float = 0.0
    from_trades: float = 0.0

    @property
    def risk(self) -> BookRisk:
        """That of the first horizon."""
        return self.risks[0]


def _held_tonight(line: Line) -> Held:
    held = line.subject.held(line.tomorrow)
    assert held is not None
    return held


def _holding(book: BookSubject, held: Held) -> BookSubject:
    """Give the book with some positions. They keep their date, for a split may have come since."""
    return book.holding(Positions(book.name, {min(held.dated, int(book.days[-1])): held.holdings}))


def book_night(line: Line, book: BookSubject, horizons: Sequence[Settings]) -> BookNight:
    """Read a line's record, and split its latest change. `book` is as tonight's file has it."""
    tonight = _holding(book, _held_tonight(line))
    risks = [BookRisk(tonight, settings) for settings in horizons]
    level = main_level(line.settings.levels)
    rows = line.stored.published(line.as_of(max(line.tomorrow - YEAR, 1)), line.tonight)
    record = pd.DataFrame([x for x in rows if x.level == level], columns=Published._fields)
    record = record[_RECORDED].astype(dict.fromkeys(("var", "es", "realized"), float))
    published, since = record.set_index("as_of")["var"], line.stored.news_after()
    before = line.stored.held(since)
    if not before or since not in published or unpriced(before.holdings, book.market):
        return BookNight(risks, record)
    now = untraded = published.iloc[-1]
    if line.has_traded(since):
        kept = _holding(book, before)
        untraded = BookRisk(kept, line.settings).forecast.set_index("level")["var"][level]
    return BookNight(risks, record, since, untraded - published[since], now - untraded)


def check_splits(line: Line, book: RescaledBook, attention: Attention) -> None:
    """Say how a quantity was valued across a large rescaling, whose date and cause are inferred."""
    for held in filter(None, [line.stored.held(line.stored.news_after()), _held_tonight(line)]):
        for position in held.holdings:
            for day, factor in book.rescalings_of(position):
                if is_split(factor):
                    text = (
                        f"The prices of {position.series} before {date_of(day)} were multiplied by "
                        f"{factor:.4g}, as for a split. Quantities given for earlier dates keep "
                        "their value; check that later ones are on the new scale. If that date is "
                        "wrong, give those days' positions as amounts, and --restate."
                    )
                    attention.event(line, "data", f"rescaled {position.series} {day}", text)


def check_positions(line: Line, book: BookSubject, attention: Attention) -> None:
    """Say if the positions are old, short of history or assumed, or can no longer be scored."""
    held, filed = _held_tonight(line), book.held(line.tomorrow).dated
    if filed != UNDATED and filed < held.dated:
        attention.condition(
            "stale",
            book.name,
            f"The positions end on {date_of(filed)}, and the record has those of "
            f"{date_of(held.dated)}, which were kept. Send the latest file.",
        )
    elif filed == UNDATED and (twin := earlier_twin(held, line.stored, line.tonight)):
        attention.event(
            line,
            "stale",
            f"{line.tonight} {twin}",
            f"The positions are exactly those of {twin}, though they had changed since. They were "
            "recorded; if that was an old file, run again with tonight's.",
        )
    for text in book.warnings(line.settings.window):
        if text != book.stale_warning():
            attention.condition("data", book.name, text)
    for dated, first, last in line.stored.assumed_positions():
        nights = first if first == last else f"{first} to {last}"
        text = f"There was no run, and no positions, for {nights}. Those of {dated} were assumed."
        attention.event(line, "data", text, text)
    since = line.stored.news_after()
    held_then = line.stored.held(since)
    without_prices = unpriced(held_then.holdings, book.market) if held_then else {}
    if without_prices:
        names = ", ".join(position.series for position in without_prices)
        text = f"The forecast of {since} cannot be scored without the prices of {names}."
        attention.event(line, "data", text, text)
