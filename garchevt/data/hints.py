"""What a user can tell the reader, in place of its guesses."""

import codecs
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from garchevt.checks import as_choice
from garchevt.data.cells.calendar import DATE_FORMS
from garchevt.data.kinds import as_kind
from garchevt.errors import SettingError

PROXY_KINDS = ("volatility", "variance")
UNUSED_PROXY = (
    "None of the models takes a volatility proxy. Use blend, gjrx, ngarchx or tgarchx, or leave "
    "the proxy out."
)


def is_none(column: object) -> bool:
    """Tell whether the user asked for no such column, which is not the same as not asking."""
    return isinstance(column, str) and column.lower() == "none"


class HintKeywords(TypedDict, total=False):
    """The keywords that `read_returns` and `read_panel` share."""

    date_column: str | None
    ticker_column: str | None
    decimal: str | None
    dayfirst: bool | None
    date_format: str | None
    keep: str | None
    sheet: str | int | None
    section: str | int | None
    encoding: str | None


@dataclass(frozen=True)
class Hints:
    """Checked overrides; None leaves the choice to the reader. `read_returns` describes them.

    A proxy is read only `with_proxy`: the column named `proxy`, or else the true range. Rows after
    `as_of` are left unread, so that nothing in them can warn or refuse. The series named in
    `levels` are read by their changes, as yields are.
    """

    columns: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    kind: str | None = None
    date_column: str | None = None
    ticker_column: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    keep: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    date_format: str | None = None
    section: str | int | None = None
    with_proxy: bool = False
    proxy: str | None = None
    proxy_kind: str | None = None
    as_of: Any = None
    levels: frozenset[str] = frozenset()

    def for_proxy(self, wanted: bool, column: object, kind: str | None) -> "Hints":
        """Ask for a proxy if a model wants one, unless the user does not."""
        named = None if column is None or is_none(column) else str(column)
        if named and not wanted:
            raise SettingError(UNUSED_PROXY)
        if kind is not None and not named:
            raise SettingError("A proxy's kind is for a column. Name it, or leave the kind out.")
        return replace(
            self, with_proxy=wanted and not is_none(column), proxy=named, proxy_kind=kind
        )

    def __post_init__(self) -> None:
        """Check each hint, and give it its one spelling."""
        if self.proxy_kind is not None:
            as_choice(self.proxy_kind, "The proxy's kind", PROXY_KINDS)
        if self.kind is not None:
            object.__setattr__(self, "kind", as_kind(self.kind))
        if self.decimal is not None:
            mark = {"point": ".", "dot": ".", "comma": ","}.get(self.decimal, self.decimal)
            if mark not in (".", ","):
                raise SettingError(f"decimal is {self.decimal!r}. Give '.' or ','.")
            object.__setattr__(self, "decimal", mark)
        if self.date_format is not None:
            as_choice(self.date_format, "date_format", DATE_FORMS)
        if self.keep is not None:
            as_choice(self.keep, "keep", ("first", "last"))
        if self.encoding is not None:
            try:
                "0".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise SettingError(
                    f"Unknown encoding {self.encoding!r}. Give one such as utf-8, cp1252 or gbk."
                ) from None
