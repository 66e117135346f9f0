"""Series that a night no longer reads, and new lines that may be the same ones renamed."""

import os
import sqlite3
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from garchevt.data.days import day_of
from garchevt.record.lines import line_ends
from garchevt.record.news import add_news
from garchevt.record.series import last_forecasts
from garchevt.runs.nightly.attention import Attention
from garchevt.runs.nightly.line import Line
from garchevt.words import some_of

_MONTH = 31  # days for which something that has stopped is still of interest


def check_missing(
    store: sqlite3.Connection,
    attention: Attention,
    seen: Collection[str],
    files: Collection[str],
    folders: Iterable[Path],
    newest: int,
) -> None:
    """Tell of each name not `seen` that has left one of some files, or one of some folders."""
    watched = {os.path.abspath(folder) for folder in folders}
    for name, file, as_of in last_forecasts(store):
        if name in seen or not file or not as_of or day_of(as_of) <= newest - _MONTH:
            continue
        last = f"Its last forecast is of {as_of}."
        if os.path.dirname(file) in watched and not os.path.exists(file):
            attention.condition("stale", name, f"{file} is gone. {last}")
        elif file in files:
            attention.condition("stale", name, f"It is no longer in {file}. {last}")


def check_new_lines(
    first_new: Line, new_names: Sequence[str], active: Collection[int], attention: Attention
) -> None:
    """Ask for attention if lines have begun while others, not `active` tonight, have stopped."""
    tonight = day_of(first_new.tonight)
    stopped = [
        end.name
        for end in line_ends(first_new.stored.store)
        if end.id not in active
        and end.is_book == first_new.settings.is_book
        and end.as_of
        and tonight - _MONTH < day_of(end.as_of) < tonight
    ]
    if stopped:
        began, ended = (some_of(list(dict.fromkeys(names))) for names in (new_names, stopped))
        message = (
            f"A new line began for {began}, and one for {ended} has stopped. To carry a line on, "
            "keep its settings, and its name with --name."
        )
        add_news(first_new.stored, "new", first_new.tonight, message)
        attention.stored_events(first_new)
