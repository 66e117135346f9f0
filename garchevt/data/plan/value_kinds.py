"""Whether a column holds prices, returns or amounts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.vocabulary import Role, mentions, role, words
from garchevt.data.kinds import KINDS, LARGEST_FRACTION, LARGEST_PERCENT
from garchevt.data.plan.behaviour import are_returns, moves_like_a_rate, wanders
from garchevt.errors import DataError

_ASK = f"Say which with --kind: {', '.join(KINDS)}."
# Databases that publish simple returns, as their files name them or their fields.
_PUBLISHERS = re.compile(
    r"\b(crsp|permno|permco|comnam|retx|[ve]wret[dx]|sprtrn|dlyret\w*|fama|mkt ?rf|smb|hml"
    r"|csmar|dret[wn]d|stkcd)\b"
)
_RATES = re.compile(
    r"\b(yields?|yld|ytm|coupon|(li|euri|ti|hi|shi|sti|ni|wi|pri)bor|sofr|sonia|estr|eonia|ois"
    r"|dgs\d+\w*|dtb\d+\w*|dff|fedfunds|t ?bills?|(interest|swap|policy|repo|treasury) rates?)\b"
)
_TENOR = re.compile(r"(?<!\d)\d\d? ?(mo|months?|m|yr|years?|y|wk)\b")


class Context(NamedTuple):
    """What a file says of a column.

    Attributes
    ----------
    title, fields
        Any text above the table, and the first headings.
    percent
        Whether the cells have percent signs.
    siblings
        The file's series, if most are returns. They share a unit, which a flat one cannot show.
    is_ticker
        Whether the heading is a ticker that only looks like a field's name.
    """

    heading: str
    title: str
    fields: str
    percent: bool
    siblings: Sequence[Floats]
    is_ticker: bool = False


class Guess(NamedTuple):
    """A kind, and any doubt of it."""

    kind: str
    warning: str = ""


def _mentioned(text: str, topic: str) -> bool:
    text = " ".join(text.split())
    return any(mentions(text[at : at + 200], topic) for at in range(0, len(text), 150))


def _is_rounded(values: Floats) -> bool:
    """Tell published figures from computed ones, which keep all their digits."""
    scaled = 1e6 * values
    return bool(np.all(np.abs(scaled - np.round(scaled)) < 1e-6))


def _returns_kind(values: Floats, context: Context, peers: Sequence[Floats]) -> Guess:
    """Choose between log and simple by what the file says, and the unit by the numbers' size."""
    heading, title = context.heading, context.title
    size = np.median([np.abs(np.clip(peer, -1e6, 1e6)).mean() for peer in peers])
    if size > LARGEST_PERCENT:
        raise DataError(
            f"The values change sign like returns, but their mean size of {size:.4g} is too large "
            f"for that. They may be profits and losses. {_ASK}"
        )
    # A heading can say percent over fractions, so it only lowers the bar.
    says_percent = "%" in heading or "percent" in f"{heading} {title}".lower()
    percent = context.percent or size > (0.05 if says_percent else LARGEST_FRACTION)
    unit = "percent" if percent else "returns"
    text = heading if mentions(heading, "log", "simple") else title
    if _mentioned(text, "log"):
        return Guess(f"log-{unit}")
    source = re.sub(r"[\W_]+", " ", f"{title} {context.fields}".lower())
    if _mentioned(text, "simple") or context.percent or _PUBLISHERS.search(source):
        return Guess(f"simple-{unit}")
    if heading == "RET":  # as CRSP writes it
        return Guess(f"simple-{unit}")
    doubt = (
        "Nothing says whether these are log or simple returns. They were taken as log, but are "
        f"rounded as a vendor's simple ones are. Give --kind simple-{unit} or --kind log-{unit}."
    )
    return Guess(f"log-{unit}", doubt * _is_rounded(values))


def _prices(values: Floats, context: Context) -> Guess:
    small = values.max() < 30 and role(context.heading) >= Role.LAST
    heading = words(context.heading) if small else ""
    named = small and bool(
        _TENOR.search(heading) or _RATES.search(f"{heading} {words(context.title)}")
    )
    doubt = (
        "The values look like interest rates or yields, and were taken as prices. If they are "
        "rates, give --kind changes; if not, --kind prices."
    )
    return Guess("prices", doubt * (named or moves_like_a_rate(values)))


def guess_kind(values: Floats, context: Context) -> Guess:
    """Tell prices from returns, by the numbers first and the heading second."""
    if context.is_ticker:
        context = context._replace(heading="")
    heading, named, level = context.heading, role(context.heading), wanders(values)
    if not level and mentions(heading, "pnl", "loss"):
        return Guess("pnl" if mentions(heading, "pnl") else "losses")
    peers = context.siblings
    if are_returns(values) or (peers and np.median(np.abs(values)) < 0.5):
        return _returns_kind(values, context, peers or [values])
    if named == Role.RETURN and np.mean(values > 0) <= 0.95 and np.median(values) == 0:
        return _returns_kind(values, context, [values])
    if mentions(heading, "pnl", "loss"):
        raise DataError(
            f"The values of {heading!r} wander like a running total, and are no daily amounts. "
            "Give --kind changes to model their changes; or if that is a ticker, --kind prices."
        )
    says_returns = mentions(heading, "return") or (named == Role.RETURN and np.median(values) < 30)
    if says_returns and not (mentions(heading, "price") or "total" in heading.lower()):
        raise DataError(
            f"The heading {heading!r} says returns, but the values do not change sign as daily "
            f"returns do. They may be cumulative, 1 plus the return, or yields. {_ASK}"
        )
    if context.percent:
        raise DataError(
            f"The values are percentages that do not change sign, such as yields. {_ASK}"
        )
    if named > Role.PRICE and len(values) >= 30 and not level:
        middle = np.median(values)
        gross = abs(middle - 1) < 0.01 and np.mean(np.diff(values) == 0) < 0.2
        if gross or np.median(np.abs(np.diff(values))) > 0.2 * middle:
            raise DataError(f"The values move neither like prices nor like returns. {_ASK}")
    return _prices(values, context)
