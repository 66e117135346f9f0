"""The names of the months, in the major markets' languages."""

import functools
from collections import defaultdict

from garchevt.data.cells.vocabulary import fold

_ENGLISH = "january february march april may june july august september october november december"
_LANGUAGES = "ar cs da de de_AT el es fi fr he hu id it ms nb nl pl pt ro ru sv tr uk"
_SHORTEST = 3


def _by_prefix(names: list[tuple[str, int]]) -> dict[str, int]:
    """Map each name, and each abbreviation that can mean only one month, to its month."""
    months = defaultdict(set)
    for name, month in names:
        for length in range(_SHORTEST, len(name) + 1):
            months[name[:length]].add(month)
    return {prefix: found.pop() for prefix, found in months.items() if len(found) == 1} | dict(
        names
    )


_ENGLISH_MONTHS = _by_prefix([(name, month) for month, name in enumerate(_ENGLISH.split(), 1)])


@functools.cache
def _foreign_months() -> dict[str, int]:
    from babel.dates import get_month_names  # noqa: PLC0415  (English needs none of it)

    names = [
        (fold(name).strip("."), month)
        for language in _LANGUAGES.split()
        for width in ("abbreviated", "wide")
        for context in ("format", "stand-alone")
        for month, name in get_month_names(width, context, language).items()
    ]
    return _by_prefix([*names, ("mrz", 3)])  # as German Excel writes it


def month_named(words: list[str]) -> int | None:
    """Find the month among folded words. The last counts, since Spanish mar is Tuesday too."""
    for word in reversed(words):
        if month := _ENGLISH_MONTHS.get(word) or _foreign_months().get(word):
            return month
    return None
