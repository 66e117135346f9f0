"""Numbers and names as people read them."""

import math
import unicodedata
from collections.abc import Sequence

# The return that means 100%, in each unit but plain amounts.
WHOLE = {"fraction": 1.0, "percent": 100.0}
_HUGE = 0.5


def percent(level: float) -> str:
    """Write a confidence level."""
    return f"{100 * level:.10g}%"


def p_value(p: float) -> str:
    """Write a p-value."""
    return "n/a" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def amount(value: float, unit: str) -> str:
    """Write a loss or a volatility: as a percentage, unless it is in price units or money."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    value += 0.0  # no negative zero
    value, sign = (100 * value / WHOLE[unit], "%") if unit in WHOLE else (value, "")
    return (f"{value:,.2f}" if 0.1 <= abs(value) < 1e15 else f"{value:.{3 - len(sign)}g}") + sign


def printable(text: object) -> str:
    """Show control characters in users' text as escapes, so that they cannot do harm."""
    text = str(text)
    if text.isprintable():
        return text
    unsafe = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in unsafe else c for c in text)


def money(value: float) -> str:
    """Write an amount of money; a large one without its cents."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else amount(value, "amount")


def is_huge(value: float, unit: str) -> bool:
    """Tell a log return that is far from the share of value that it stands for."""
    return unit in WHOLE and _HUGE * WHOLE[unit] < value < 100 * WHOLE[unit]


def loss(value: float, unit: str, sign: float = -1.0) -> str:
    """Write a log loss; a huge one as the share of the position lost. A long one's sign is -1."""
    if not is_huge(value, unit):
        return amount(value, unit) if unit in WHOLE else money(value)
    return f"{sign * math.expm1(sign * value / WHOLE[unit]):,.1%} of value"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Sequence[str], most: int = 4) -> str:
    """List a few names, and count the rest."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def share_of(share: float) -> str:
    """Write a share of a book. A tiny one does not round to nothing."""
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"
