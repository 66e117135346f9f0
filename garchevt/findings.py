"""What was found in the data. Decisions go by a finding's fields, and never by its words."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

from garchevt.errors import GarchEvtWarning
from garchevt.words import some_of

NOTE, WARNING, ERROR = "note", "warning", "error"
SPIKE, SPLIT, JUMP, FROZEN, GAP, BAD_PROXY = "spike", "split", "jump", "frozen", "gap", "bad proxy"
_CASES_SHOWN = 3
# A series may have many findings of these kinds. One sentence lists them all.
_SENTENCES = {
    SPIKE: "A spike undone the next day may be a bad print: {}.",
    SPLIT: "A jump may be a split or a rebase: {}. If so, use adjusted prices or --corrections, or "
    "it will count as a real move.",
    JUMP: "A move far out of scale with the days around it may be an error: {}.",
    FROZEN: "The price is stale, which understates risk: no change for {}.",
    GAP: "A long gap counts as a single day: {}.",
}


class Finding(NamedTuple):
    """One fact about the data.

    Attributes
    ----------
    kind
        `NOTE` says what was read, and `ERROR` why a series cannot be used. Any other is a warning.
    text
        A sentence; or for a kind that is listed, this case's entry in the list.
    days
        Those that it concerns. With none, it concerns the whole series.
    size
        Of the move, as a return, if it is about one.
    """

    kind: str
    text: str
    series: str = ""
    days: tuple[int, ...] = ()
    size: float | None = None

    @property
    def is_warning(self) -> bool:
        """Whether it casts doubt on data that were used."""
        return self.kind not in (NOTE, ERROR)

    def of(self, series: str) -> "Finding":
        """Say which series it is about. A constituent's is named after its portfolio."""
        return self._replace(series=f"{series}: {self.series}" if self.series else series)

    @property
    def message(self) -> str:
        """Its words, after the name of any series."""
        return f"{self.series}: {self.text}" if self.series else self.text

    def __str__(self) -> str:
        """Write it as a command does."""
        if self.kind == NOTE:
            return self.message
        return f"{'Error' if self.kind == ERROR else 'Warning'}: {self.message}"


def summarized(findings: Iterable[Finding]) -> list[Finding]:
    """Give findings that are whole sentences, with each series' cases of one kind in a list."""
    groups: dict[object, list[Finding]] = {}
    for finding in findings:
        key = (finding.kind, finding.series) if finding.kind in _SENTENCES else finding
        groups.setdefault(key, []).append(finding)
    summaries = []
    for cases in groups.values():
        first = cases[0]
        if first.kind in _SENTENCES:
            listed = some_of([case.text for case in cases], _CASES_SHOWN)
            days = tuple(day for case in cases for day in case.days)
            first = Finding(WARNING, _SENTENCES[first.kind].format(listed), first.series, days)
        summaries.append(first)
    return summaries


def messages(findings: Iterable[Finding]) -> list[str]:
    """Put findings into words."""
    return [finding.message for finding in summarized(findings)]


def warn(texts: Iterable[str], stacklevel: int = 3) -> None:
    """Pass warnings on to the code that called a public function."""
    for text in texts:
        warnings.warn(text, GarchEvtWarning, stacklevel=stacklevel)
