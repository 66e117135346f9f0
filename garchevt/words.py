"""Numbers and names as people read them."""

import math
import unicodedata

# The return that means 100%, in each unit but plain amounts.
WHOLE = {"fraction": 1.0, "percent": 100.0}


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
