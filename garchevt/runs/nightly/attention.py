"""What a person should look at tonight.

A condition, such as a stale price, is told for as long as it lasts. An event, such as a breach, is
told on one night. Both are read from the store, so a rerun of that night says the same.
"""

import sqlite3
from typing import NamedTuple

from garchevt.data.days import date_of
from garchevt.record.news import add_news, drop_messages, mark_told, news_of, told_before
from garchevt.runs.nightly.line import Line

KINDS = ("failed", "stale", "limit", "breach", "zone", "unsound", "jump", "revised", "new", "data")


class Item(NamedTuple):
    """One thing that needs attention."""

    kind: str
    series: str
    message: str


class Attention:
    """A night's items.

    Attributes
    ----------
    untold
        Tonight's name and the id of each event, to be marked as told once the night is over. If it
        is interrupted, they are told on the next.
    """

    def __init__(self, today: int) -> None:
        self._today = date_of(today)
        self._items: dict[Item, None] = {}
        self._kinds: set[tuple[str, str]] = set()
        self.untold: set[tuple[str, int]] = set()
        self._worked_out: set[int] = set()

    @property
    def items(self) -> list[Item]:
        """The most pressing kinds first."""
        return sorted(self._items, key=lambda item: KINDS.index(item.kind))

    def _night(self, line: Line) -> str:
        return f"{self._today} {line.tonight}"

    def has(self, kind: str, series: str) -> bool:
        """Tell whether a series has an item of some kind."""
        return (kind, series) in self._kinds

    def condition(self, kind: str, series: str, message: str) -> None:
        """Tell something whenever it holds."""
        self._items[Item(kind, series, message)] = None
        self._kinds.add((kind, series))

    def event(self, line: Line, kind: str, about: str, message: str) -> None:
        """Tell something that was just worked out, unless an earlier night told it.

        Its message is kept until it is told, since the next night may not work it out again.
        """
        add_news(line.stored, kind, about, message)
        for news in news_of(line.stored, self._night(line)):
            if (news.kind, news.about) == (kind, about):
                self.condition(kind, line.subject.name, message)
                self._worked_out.add(news.id)

    def keep_until_told(self, line: Line, message: str) -> None:
        """Save a condition for the next night, when it may have passed, in case of an interrupt."""
        about = f"{self._night(line)} {message}"
        add_news(line.stored, "data", about, f"The run of {self._today} was cut short. {message}")
        news = news_of(line.stored, self._night(line))
        self._worked_out.update(item.id for item in news if item.about == about)

    def told_before(self, line: Line, kind: str) -> list[str]:
        """Give what earlier nights' events of one kind were about."""
        return told_before(line.stored, kind, self._night(line))

    def stored_events(self, line: Line) -> None:
        """Tell those that were noted with their message. This comes after a line's other events."""
        night = self._night(line)
        for news in news_of(line.stored, night):
            if not news.told:
                self.untold.add((night, news.id))
            if news.kind == "breach":
                self.condition(news.kind, line.subject.name, line.signed(news.message))
            elif news.message and news.id not in self._worked_out:
                self.condition(news.kind, line.subject.name, news.message)

    def mark_told(self, store: sqlite3.Connection) -> None:
        """Note that the night is over, and its events have been told."""
        mark_told(store, self.untold)
        drop_messages(store, self._worked_out)
