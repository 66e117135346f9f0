"""A fund's NAV, and the limits on its VaR."""

import json
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.books.valuation import Exposure
from garchevt.engine.inputs import Limits
from garchevt.errors import DataError, SettingError
from garchevt.words import money, some_of

TOTAL = "total"
RATIOS = ("var_of_nav", "es_of_nav", "limit_used", "relative_var", "relative_limit_used")
LIMITS_USED = ("limit_used", "relative_limit_used")
_SMALLEST_FUND = 1000  # beside a NAV of this much, a limit under 1 can only be a share


@dataclass(frozen=True)
class Mandate:
    """`Book` describes each. The limit is in money, or if `limit_is_share` a share of the NAV."""

    currency: str = ""
    nav: float | str | None = None
    limit: float | None = None
    limit_is_share: bool = False
    relative_limit: float | None = None

    def as_text(self) -> str:
        """Write it for the store."""
        return json.dumps({name: value for name, value in asdict(self).items() if value})

    @classmethod
    def from_text(cls, text: str) -> "Mandate":
        """Undo `as_text`."""
        return cls(**json.loads(text or "{}"))

    def nav_of(self, exposure: Exposure) -> float:
        """Give the NAV at a close; NaN if there is none."""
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


def checked_mandate(nav: Any, limit: Any, benchmark: Any, relative_limit: Any) -> Mandate:
    """Check a caller's settings, alone and against one another."""
    if nav is not None:
        is_total = isinstance(nav, str) and nav.lower() == TOTAL
        nav = TOTAL if is_total else _positive(nav, "nav", "an amount such as 25000000, or total")
    is_share = isinstance(limit, str) and limit.rstrip().endswith("%")
    if limit is not None:
        number = limit.rstrip().removesuffix("%") if is_share else limit
        limit = _positive(number, "limit", "an amount, or a share of NAV such as 20%")
        if is_share:
            limit /= 100
        elif limit < 1 and nav is not None and (nav == TOTAL or nav > _SMALLEST_FUND):
            is_share = True
    if nav is None and (is_share or benchmark is not None):
        needing = "A limit in percent" if is_share else "A benchmark"
        raise SettingError(f"{needing} needs the NAV. Give --nav, as an amount or total.")
    if relative_limit is not None:
        if benchmark is None:
            raise SettingError("A relative limit needs a benchmark. Give --benchmark.")
        relative_limit = _positive(relative_limit, "relative_limit", "a multiple, such as 2")
    return Mandate("", nav, limit, is_share, relative_limit)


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
