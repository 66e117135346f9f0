"""What a column of numbers can be."""

from dataclasses import dataclass

from garchevt.errors import SettingError


@dataclass(frozen=True)
class Kind:
    """How a kind is described, and the unit of its returns: fraction, percent or amount."""

    description: str
    unit: str


KINDS = {
    "prices": Kind("prices", "fraction"),
    "changes": Kind("prices, modelled by their changes", "amount"),
    "log-returns": Kind("log returns, as fractions", "fraction"),
    "log-percent": Kind("log returns, in percent", "percent"),
    "simple-returns": Kind("simple returns, as fractions", "fraction"),
    "simple-percent": Kind("simple returns, in percent", "percent"),
    "pnl": Kind("profits and losses", "amount"),
    "losses": Kind("losses", "amount"),
}
LEVELS = ("prices", "changes")
MISSING_RETURNS = (-66.0, -77.0, -88.0, -99.0, -99.99, -999.0, -9999.0)  # research data's codes
_ALIASES = {
    "price": "prices",
    "returns": "log-returns",
    "log": "log-returns",
    "simple": "simple-returns",
    "percent": "simple-percent",
}
# The mean size of a day's return: no market moves 15% a day, and none 2,500%.
LARGEST_FRACTION, LARGEST_PERCENT = 0.15, 25.0


def as_kind(name: str) -> str:
    """Give a kind's own name."""
    spelled = str(name).strip().lower().replace("_", "-").replace(" ", "-")
    if (kind := _ALIASES.get(spelled, spelled)) not in KINDS:
        raise SettingError(f"kind is {name!r}. Choose from: {', '.join(KINDS)}.")
    return kind
