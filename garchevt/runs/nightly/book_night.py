"""What a night says of positions: the change in their risk, and what is amiss in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from garchevt.books.mandate import Mandate
from garchevt.books.risk import BookRisk
from garchevt.books.subject import BookSubject
from garchevt.data.days import date_of, day_of
from garchevt.data.holdings import UNDATED, Held, Positions
from garchevt.data.plan.naming import matching
from garchevt.engine.subject import Subject
from garchevt.runs.nightly.alerts import Alert
from garchevt.runs.nightly.difference import CAUGHT_UP
from garchevt.runs.nightly.limit_change import LimitChange, limit_changes
from garchevt.runs.nightly.line import Line, day_after
from garchevt.runs.nightly.update import LineUpdate
from garchevt.validation.regulatory import YEAR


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
    limit_changes
        The change in the use of each limit since then, at the longest horizon.
    scenarios
        The table of those that were asked for and could be valued, if any.
    """

    risks: Sequence[BookRisk]
    record: pd.DataFrame
    since: str = ""
    from_market: float = 0.0
    from_trades: float = 0.0
    limit_changes: Sequence[LimitChange] = ()
    scenarios: pd.DataFrame | None = None

    @property
    def risk(self) -> BookRisk:
        """That of the first horizon."""
        return self.risks[0]


def _holding(book: BookSubject, held: Held) -> BookSubject:
    """Give the book with some positions. They keep their date, for a split may have come since."""
    positions = Positions(book.name, {min(held.dated, int(book.days[-1])): held.holdings})
    return book.holding(positions, Mandate.from_text(book.held(len(book.days)).mandate))


def _last_year(update: LineUpdate, level: float) -> pd.DataFrame:
    line = update.line
    revisions = update.stored.revisions(line.as_of(max(line.tomorrow - YEAR, 1)), line.tonight)
    rows = []
    for published in {revision.as_of: revision for revision in revisions}.values():
        forecast, measures = published.forecast, published.measures[level]
        date, realized = published.outcome[:2] if published.outcome else (None, None)
        rows.append(
            (
                forecast.as_of,
                date,
                measures.var,
                measures.es,
                realized,
                forecast.status,
                forecast.origin,
            )
        )
    record = pd.DataFrame(
        rows, columns=["as_of", "date", "var", "es", "realized", "status", "origin"]
    )
    return record.astype(dict.fromkeys(("var", "es", "realized"), float))


def _var_of(update: LineUpdate, other: BookSubject | None) -> float:
    """Give a line's VaR tonight, or else that of other positions under its settings."""
    settings = update.line.settings
    if other is not None:
        forecast = BookRisk(other, settings).forecast
        return float(forecast.set_index("level")["var"][settings.main_level])
    return (update.latest and update.latest.measures[settings.main_level].var) or 0.0


def book_night(updates: Sequence[LineUpdate]) -> BookNight | None:
    """Read the first line's record, if it is a book's, and split its latest change."""
    first, line = updates[0], updates[0].line
    book, level, since = line.source(line.tomorrow)[0], line.settings.main_level, first.news_after
    if not isinstance(book, BookSubject) or first.latest is None:
        return None
    tonight = _holding(book, book.held(len(book.days)))
    horizons = [x for x in updates if x.line.settings.models == line.settings.models]
    risks, record = [BookRisk(tonight, x.line.settings) for x in horizons], _last_year(first, level)
    published, day = record.set_index("as_of")["var"].dropna(), day_after(book, since)
    if not day or since not in published or book.missing_series(day):
        return BookNight(risks, record)
    is_just_made = first.is_restating or any(x.as_of == since for _, x in first.made)
    before = (None if is_just_made else line.recorded_by(since)) or book.held(day)
    has_traded = sorted(before.holdings) != sorted(book.held(len(book.days)).holdings)
    kept = _holding(book, before) if has_traded else None
    now, untraded = _var_of(first, None), _var_of(first, kept)
    longest = max(horizons, key=lambda update: update.line.settings.horizon)
    changes = limit_changes(
        longest, since, lambda: untraded if longest is first else _var_of(longest, kept)
    )
    return BookNight(risks, record, since, untraded - published[since], now - untraded, changes)


def _splits(line: Line, held: Held) -> Iterator[tuple[str, str]]:
    """Say how a quantity was valued across a large rescaling, whose date and cause are inferred."""
    rescaled = [reading for reading in line.filed.all_read if reading.rescalings]
    for position in held.holdings if rescaled else ():
        if position.amount or not position.quantity:
            continue
        for place in matching(position.series, [reading.name for reading in rescaled]):
            for day, factor in (x for x in rescaled[place].rescalings if x.is_split):
                yield (
                    f"rescaled {position.series} {day}",
                    (
                        f"The prices of {position.series} before {date_of(day)} were multiplied by "
                        f"{factor:.4g}, as for a split. Quantities given for earlier dates "
                        "keep their value; check that later ones are on the new scale. If that "
                        "date is wrong, give those days' positions as amounts, and --restate."
                    ),
                )


def _earlier_twin(update: LineUpdate, held: Held) -> str:
    """Give the date of an older book that tonight's repeats exactly, if it has changed since."""
    line, holdings = update.line, sorted(held.holdings)
    earlier = [x for day, x in line.recorded.items() if day < line.known.close]
    if not holdings or not earlier or sorted(earlier[-1].holdings) == holdings:
        return ""
    twins = (x for x in reversed(earlier) if sorted(x.holdings) == holdings)
    return next((date_of(x.dated) for x in twins), "")


def _assumed(update: LineUpdate) -> Iterator[str]:
    """Name the positions that stood in on the nights just caught up."""
    nights: dict[int, list[str]] = {}
    for published in update.standing:
        day = day_after(update.line.subject, published.as_of)
        if day and published.forecast.origin == CAUGHT_UP and published.as_of > update.news_after:
            held = update.line.subject.held(day)
            if held and held.dated != day_of(published.as_of):
                nights.setdefault(held.dated, []).append(published.as_of)
    for dated, dates in nights.items():
        span = dates[0] if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
        assumed = f"Those of {date_of(dated)} were assumed."
        yield f"There was no run, and no positions, for {span}. {assumed}"


def position_alerts(update: LineUpdate, as_read: Subject) -> Iterator[Alert]:
    """Say if any positions are old, short of history or assumed, or have been rescaled."""
    line, since = update.line, update.news_after
    held, filed = line.subject.held(line.tomorrow), as_read.held(len(as_read.days))
    if held is None or filed is None:
        return
    if filed.dated != UNDATED and filed.dated < held.dated:
        text = (
            f"The positions end on {date_of(filed.dated)}, and the record has those of "
            f"{date_of(held.dated)}, which were kept. Send the latest file."
        )
        yield Alert("stale", text)
    elif filed.dated == UNDATED and (twin := _earlier_twin(update, filed)):
        text = (
            f"The positions are exactly those of {twin}, though they had changed since. They were "
            "recorded; if that was an old file, run again with tonight's."
        )
        yield Alert("stale", text, f"{line.tonight} {twin}")
    is_other = (sorted(held.holdings), held.mandate) != (sorted(filed.holdings), filed.mandate)
    if line.known.close > as_read.days[-1] and is_other:
        text = (
            f"Tonight's positions, NAV and limits are for {date_of(line.known.close)}, which has "
            f"no prices yet. The forecast is of {line.tonight}, for what was then held. To correct "
            f"that instead, run with --today {line.tonight}."
        )
        yield Alert("stale", text)
    source, _ = line.source(line.tomorrow)
    for text in source.warnings(line.settings.window):
        if text != source.stale_warning():  # which the check of its prices has given
            yield Alert("data", text)
    for text in _assumed(update):
        yield Alert("data", text, text)
    for its_held in filter(None, [line.recorded_by(since), held]):
        yield from (Alert("data", text, about) for about, text in _splits(line, its_held))
