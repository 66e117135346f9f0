"""Whether a book is over its limits, and for how long it has been."""

import itertools
from collections.abc import Sequence

from garchevt.engine.settings import main_level
from garchevt.runs.nightly.attention import Attention
from garchevt.runs.nightly.line import Line
from garchevt.words import counted, percent

_LIMITS = {"limit_used": "its limit", "relative_limit_used": "its limit against the benchmark"}


def check_limits(lines: Sequence[Line], attention: Attention) -> None:
    """Hold the limits against the VaR at the longest horizon, and at the level nearest 99%."""
    longest = max(line.settings.horizon for line in lines)
    for line in (line for line in lines if line.settings.horizon == longest):
        level = main_level(line.settings.levels)
        tonight = [x for x in line.stored.published(line.tonight, line.tonight) if x.level == level]
        for column, limit in _LIMITS.items():
            if not tonight or (used := getattr(tonight[0], column) or 0) <= 1:
                continue
            rows = (
                x for x in reversed(line.stored.published("", line.tonight)) if x.level == level
            )
            published = (x for x in rows if x.origin != "backfilled" and x.status != "withdrawn")
            uses = (getattr(row, column) or 0 for row in published)
            days = len(list(itertools.takewhile(lambda use: use > 1, uses)))
            text = f"The {percent(level)} VaR is {used:.0%} of {limit}, and has been over it for"
            attention.condition(
                "limit", line.subject.name, line.signed(f"{text} {counted(days, 'day')} in a row")
            )
