"""Which notes on how the files were read are new to a line.

A reader gives its account only in words, so each note is compared with the last night's by a hash
of those words, without the amounts and dates that move every night. That decides what is printed,
and nothing else.
"""

import calendar
import re
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from garchevt.books.listing import describe_benchmark
from garchevt.books.subject import BookSubject
from garchevt.engine.subject import Subject
from garchevt.findings import NOTE
from garchevt.record.lines import News

READ = "read"
_NAMES = (*calendar.month_name, *calendar.month_abbr, *calendar.day_name, *calendar.day_abbr)
_DATE_WORDS = re.compile(rf"\b({'|'.join(filter(None, _NAMES))})\b", re.IGNORECASE)
# A count goes with the ending of its noun: 1 row, 2 rows.
_FIGURE = re.compile(r"(-?\d[\d,./:-]*)(?: ([a-z]+?)s?\b)?")
_UNIT = re.compile(r"(1(,000)+|100|10,000|100,000|10,000,000|0\.0+1)\.")  # which ends a sentence


class HowRead(NamedTuple):
    """The notes to show tonight, and the news that remembers them, if they have changed."""

    notes: list[str]
    news: list[News]


def _hash_of(note: str) -> str:
    def masked(figure: re.Match[str]) -> str:
        return figure[0] if _UNIT.fullmatch(figure[0]) else f"# {figure[2] or ''}"

    words = _FIGURE.sub(masked, _DATE_WORDS.sub("#", note))
    return f"{zlib.crc32(words.encode(errors='backslashreplace')):08x}"


def _notes(subject: Subject) -> list[str]:
    if not isinstance(subject, BookSubject):
        return [note.message for note in subject.notes if note.kind == NOTE]
    # The first of the positions' notes is only their count and their sums.
    findings = [*subject.positions.findings[1:], *(y for x in subject.readings for y in x.notes)]
    notes = [finding.message for finding in findings if finding.kind == NOTE]
    if subject.benchmark:
        notes.append(describe_benchmark(subject.benchmark.name, subject.benchmark.latest))
    return notes


def how_read(subject: Subject, news: Iterable[News], night: str) -> HowRead:
    """Give the notes that differ from those last delivered on another night."""
    notes = {note: _hash_of(note) for note in _notes(subject)}
    earlier = sorted(item for item in news if item.kind == READ)
    delivered = [item for item in earlier if item.delivered not in ("", night)]
    known = set(delivered[-1].about.split()) if delivered else set()
    changed = [note for note, digest in notes.items() if digest not in known]
    digests = sorted(set(notes.values()))
    if earlier and earlier[-1].about.split()[1:] == digests:
        return HowRead(changed, [])
    return HowRead(changed, [News(READ, " ".join([f"{len(earlier):06}", *digests]), "")])
