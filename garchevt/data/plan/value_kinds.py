"""Whether a column holds prices, returns or amounts."""

from collections.abc import Sequence

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.data.cells.vocabulary import Role, mentions, role
from garchevt.data.kinds import KINDS, LARGEST_FRACTION
from garchevt.errors import DataError

_LARGEST_PERCENT = 25.0
_ASK = f"Say which with --kind: {', '.join(KINDS)}."


def _wanders(values: Floats) -> bool:
    """Tell levels, whose steps are small against their range, from noise, whose are as large."""
    values = values / max(np.abs(values).max(), 1e-300)
    steps, spread = np.abs(np.diff(values)), np.abs(values - np.median(values))
    return len(values) < 2 or bool(steps.mean() <= 0.6 * spread.mean())


def _are_returns(values: Floats) -> bool:
    """Tell returns, which centre near zero, from a noisy price that is sometimes negative."""
    bounded = np.clip(values, -1e300, 1e300) / len(values)
    centred = 0.01 < np.mean(values < 0) < 0.9 and abs(bounded.sum()) < 0.75 * np.abs(bounded).sum()
    return bool(centred) and (len(values) < 30 or not _wanders(values))


def _returns_kind(heading: str, title: str, signed: bool, peers: Sequence[Floats]) -> str:
    """Choose between log and simple by what the file says, and the unit by the numbers' size."""
    size = np.median([np.abs(np.clip(values, -1e6, 1e6)).mean() for values in peers])
    if size > _LARGEST_PERCENT:
        raise DataError(
            f"The values change sign like returns, but their mean size of {size:.4g} is too large "
            f"for that. They may be profits and losses. {_ASK}"
        )
    # A heading can say percent over a workbook's fractions, so it only lowers the bar.
    says_percent = "%" in heading or "percent" in f"{heading} {title}".lower()
    percent = signed or size > (0.05 if says_percent else LARGEST_FRACTION)
    text = heading if mentions(heading, "log", "simple") else " ".join(title.split())
    lines = [text[at : at + 200] for at in range(0, len(text), 150)]
    log, simple = (any(mentions(line, topic) for line in lines) for topic in ("log", "simple"))
    form = "simple" if (simple or signed) and not log else "log"
    return f"{form}-{'percent' if percent else 'returns'}"


def guess_kind(
    values: Floats, heading: str, title: str, signed: bool, siblings: Sequence[Floats]
) -> str:
    """Tell prices from returns, by the numbers first and the heading second.

    `signed` is whether the cells have percent signs. `siblings` are the file's other series,
    which share a unit, and settle what one flat series cannot.
    """
    if not _wanders(values):
        if mentions(heading, "pnl"):
            return "pnl"
        if mentions(heading, "loss"):
            return "losses"
    named = role(heading)
    peers = [other for other in siblings if _are_returns(other)]
    positive = np.mean(values > 0) > 0.95
    among_returns = len(peers) > len(siblings) / 2 and np.median(np.abs(values)) < 0.5
    if _are_returns(values):
        return _returns_kind(heading, title, signed, peers or [values])
    if among_returns or (named == Role.RETURN and not positive and np.median(values) == 0):
        return _returns_kind(heading, title, signed, peers or [values])
    if named == Role.RETURN and not (mentions(heading, "price") or "total" in heading.lower()):
        raise DataError(
            f"The heading {heading!r} says returns, but the values do not change sign as daily "
            f"returns do. They may be cumulative, or 1 plus the return. {_ASK}"
        )
    if signed:
        raise DataError(
            f"The values are percentages that do not change sign, such as yields. {_ASK}"
        )
    if named > Role.PRICE and len(values) >= 30 and not _wanders(values):
        middle = np.median(values)
        gross = abs(middle - 1) < 0.01 and np.mean(np.diff(values) == 0) < 0.2
        if gross or np.median(np.abs(np.diff(values))) > 0.2 * middle:
            raise DataError(f"The values move neither like prices nor like returns. {_ASK}")
    return "prices"
