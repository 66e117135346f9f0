"""A fund's NAV, and the limits on its VaR."""

import json
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.books.valuation import Exposure
from garchevt.data.days import date_of
from garchevt.data.sources.navs import is_by_date
from garchevt.engine.inputs import Limits
from garchevt.engine.settings import Settings
from garchevt.errors import DataError, SettingError
from garchevt.words import money, percent, some_of

TOTAL, UNKNOWN = "total", "unknown"
RATIOS = ("var_of_nav", "es_of_nav", "limit_used", "relative_var", "relative_limit_used")
LIMITS_USED = ("limit_used", "relative_limit_used")
_SMALLEST_FUND = 1000  # beside a NAV of this much, a limit under 1 can only be a share
_STORED = ("currency", "nav", "limit", "limit_is_share", "relative_limit", "nav_date")


@dataclass(frozen=True)
class Mandate:
    """`Book` describes each. The limit is in money, or if `limit_is_share` a share of the NAV.

    Attributes
    ----------
    nav_date
        If the NAV goes by date, the only close that `nav` holds for. It is `UNKNOWN` on any other.
    navs, warn_at
        Every NAV that was given by day, oldest first; and the use of a limit that needs attention.
        No day's forecast depends on these, so they are neither stored nor hashed.
    """

    currency: str = ""
    nav: float | str | None = None
    limit: float | None = None
    limit_is_share: bool = False
    relative_limit: float | None = None
    nav_date: str = ""
    navs: dict[int, float] | None = field(default=None, compare=False, repr=False)
    warn_at: float | None = None

    def as_text(self) -> str:
        """Write it for the store."""
        return json.dumps({name: getattr(self, name) for name in _STORED if getattr(self, name)})

    @classmethod
    def from_text(cls, text: str) -> "Mandate":
        """Undo `as_text`."""
        return cls(**json.loads(text or "{}"))

    def on(self, close: int) -> "Mandate":
        """Give it as it stands at a close."""
        if self.navs is not None:
            return replace(self, nav=self.navs.get(close, UNKNOWN), nav_date=date_of(close))
        if self.nav_date and self.nav_date != date_of(close):
            return replace(self, nav=UNKNOWN, nav_date=date_of(close))
        return self

    def speaks_of(self, close: int) -> bool:
        """Tell whether a close lies between the first and the last of the NAVs by date."""
        days = self.navs or {}
        return bool(days) and next(iter(days)) <= close <= next(reversed(days))

    def lent_to(self, other: "Mandate") -> "Mandate":
        """Give it for a day that had no run, which keeps any NAV of its own date."""
        return replace(self, nav=other.nav, nav_date=other.nav_date) if other.nav_date else self

    def nav_of(self, exposure: Exposure) -> float:
        """Give the NAV at a close; NaN if there is none."""
        if self.nav == UNKNOWN:
            return math.nan
        if not isinstance(self.nav, str):
            return math.nan if self.nav is None else self.nav
        total = exposure.total_value
        return total if total > 0 else math.nan

    def require_nav(self, exposure: Exposure) -> None:
        """Refuse a NAV that is to be the total, if the values have none."""
        if self.nav != TOTAL:
            return
        if unknown := [row.position.label for row in exposure.rows if math.isnan(row.value)]:
            raise DataError(
                f"The NAV cannot be the total, for the value of {some_of(unknown)} is not known. "
                "Give it as an amount."
            )
        total = exposure.total_value
        if total <= 0 and exposure.rows:
            raise DataError(
                f"The values add up to {money(total)}, which is no NAV. Give it as an amount."
            )

    def describe_limit(self) -> str:
        """Write the limit on VaR, if there is one."""
        if self.limit is None:
            return ""
        return f"{100 * self.limit:.4g}% of NAV" if self.limit_is_share else money(self.limit)


def _positive(value: Any, name: str, cure: str) -> float:
    try:
        is_plain = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
        number = float(value) if is_plain else math.nan
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise SettingError(f"{name} is {value!r}. Give {cure}.")
    return number


def _checked_warn_at(warn_at: Any) -> float:
    cure = "a share of the limit up to 100%, such as 80%"
    if isinstance(warn_at, str) and warn_at.rstrip().endswith("%"):
        share = _positive(warn_at.rstrip().removesuffix("%"), "warn_at", cure) / 100
    else:
        share = _positive(warn_at, "warn_at", cure)
    if share > 1:
        raise SettingError(f"warn_at is {warn_at!r}. Give {cure}.")
    return share


def checked_mandate(
    nav: Any, limit: Any, benchmark: Any, relative_limit: Any, warn_at: Any = None
) -> Mandate:
    """Check a caller's settings, alone and against one another. A NAV by date is not yet read."""
    if is_by_date(nav):
        nav = UNKNOWN
    elif nav is not None:
        is_total = isinstance(nav, str) and nav.lower() == TOTAL
        cure = "an amount such as 25000000, or total, or a file of date and nav that exists"
        nav = TOTAL if is_total else _positive(nav, "nav", cure)
    is_share = isinstance(limit, str) and limit.rstrip().endswith("%")
    if limit is not None:
        number = limit.rstrip().removesuffix("%") if is_share else limit
        limit = _positive(number, "limit", "an amount, or a share of NAV such as 20%")
        if is_share:
            limit /= 100
        elif limit < 1 and nav is not None and (isinstance(nav, str) or nav > _SMALLEST_FUND):
            is_share = True
    if nav is None and (is_share or benchmark is not None):
        needing = "A limit in percent" if is_share else "A benchmark"
        raise SettingError(f"{needing} needs the NAV. Give --nav, as an amount, total or a file.")
    if relative_limit is not None:
        if benchmark is None:
            raise SettingError("A relative limit needs a benchmark. Give --benchmark.")
        relative_limit = _positive(relative_limit, "relative_limit", "a multiple, such as 2")
    if warn_at is not None:
        if limit is None and relative_limit is None:
            raise SettingError("warn_at is a share of a limit. Give --limit or --relative-limit.")
        warn_at = _checked_warn_at(warn_at)
    return Mandate("", nav, limit, is_share, relative_limit, warn_at=warn_at)


def limit_basis(settings: Settings) -> str:
    """Name the VaR that a limit is held against, from the settings of the longest horizon."""
    step = settings.step.removeprefix("trading ")
    return f"{settings.horizon}-{step} {percent(settings.main_level)} VaR"


def _if_any(values: Iterable[float | None]) -> Floats | None:
    given = list(values)
    return np.array(given, float) if any(given) else None


def limits_of(mandates: Sequence[Mandate], exposures: Sequence[Exposure]) -> Limits:
    """Give each day's NAV and limits."""
    navs, var_limits, lacks_nav = [], [], []
    for mandate, exposure in zip(mandates, exposures, strict=True):
        nav = mandate.nav_of(exposure)
        navs.append(nav if mandate.nav else None)
        var_limits.append(mandate.limit and mandate.limit * (nav if mandate.limit_is_share else 1))
        lacks_nav.append(bool(mandate.nav and exposure.rows) and math.isnan(nav))
    relative_limits = _if_any(mandate.relative_limit for mandate in mandates)
    return Limits(_if_any(navs), _if_any(var_limits), relative_limits, np.array(lacks_nav))
