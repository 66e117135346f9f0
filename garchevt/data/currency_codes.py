"""Currencies' codes, and those of the minor units in which prices are quoted."""

import functools
import re

from garchevt.errors import DataError

# Vendors write a minor unit by a code of its own, or by the currency's with a small last letter.
_OWN_CODES = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD", "KWF": "KWD"}
_SPELLINGS = {"USC": "USX", "GBp": "GBX", "ZAr": "ZAC", "ILs": "ILA", "USd": "USX", "KWd": "KWF"}
_SMALL_LAST_LETTER = re.compile("[A-Z]{2}[a-z]")
_IN_THOUSANDTHS = frozenset({"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"})
_UNDIVIDED = frozenset({"CLP", "ISK", "JPY", "KRW", "VND"})


@functools.cache
def _whole_codes() -> frozenset[str]:
    from babel.numbers import list_currencies  # noqa: PLC0415  (slow to import)

    return frozenset(list_currencies())


def known_code(text: str) -> str:
    """Give the one spelling of a currency's or a minor unit's code; or nothing, if it is none."""
    if len(text) != 3:
        return ""
    code = _SPELLINGS.get(text) or _SPELLINGS.get(text.upper()) or text.upper()
    if code in _OWN_CODES:
        return code
    if code not in _whole_codes():
        return ""
    if _SMALL_LAST_LETTER.fullmatch(text):
        return "" if code in _UNDIVIDED else text
    return code


def as_currency(text: str) -> str:
    """Check a code, which may be empty."""
    code = known_code(text.strip())
    if text.strip() and not code:
        raise DataError(
            f"{text!r} is no currency. Give its code, such as USD or EUR, or GBp for pence."
        )
    return code


def is_minor_unit(code: str) -> bool:
    """Tell a code such as GBX or EUr from a whole currency's."""
    return code in _OWN_CODES or bool(_SMALL_LAST_LETTER.fullmatch(code))


def major_unit(code: str) -> str:
    """Give the currency that a code such as GBX is a part of, or else itself."""
    return _OWN_CODES.get(code) or (code.upper() if is_minor_unit(code) else code)


def parts_in_whole(code: str) -> int:
    """Give how many of a unit make one of its currency."""
    if not is_minor_unit(code):
        return 1
    return 1000 if major_unit(code) in _IN_THOUSANDTHS else 100
