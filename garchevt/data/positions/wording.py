"""What a title or a heading says of money, and which of its words are not understood.

The lists here are of harmless words. One that they lack leaves a text in doubt, and never changes
a number.
"""

import functools
import re

from garchevt.data.cells.vocabulary import words
from garchevt.data.positions.headings import (
    BASE,
    CURRENT,
    LOCAL,
    Meaning,
    any_of,
    meaning_of,
    says,
    scale_of,
)
from garchevt.data.positions.symbols import CODES, currency_in_text, currency_names, units_apart

_FILLERS = any_of(
    r"""\d+ x all and are as at of on in per the de del du en im al a figures amounts values shown
    stated expressed unless otherwise total sub subtotal net gross end ending dollar valuation dirty
    clean incl including accrued interest rs fx signed delta adjusted \w*wahrung marche boursiere
    (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w* 単位 单位"""
)
_LONG_HOLDINGS = any_of(
    r"""equit\w+ stocks? shares common ordinary preferred bonds? notes bills fixed income funds?
    mutual etfs? etps? reits? adrs? gdrs? cash equivalents money government corporate municipal
    treasur\w+ futures options securities investments? holdings? positions? assets long owned listed
    unlisted domestic foreign international us other short_term margin page continued aktien
    anleihen fonds actions obligations acciones azioni"""
)
_ACCOUNT = any_of(r"accounts? acct individual joint ira roth \w*depot x{2,}\d*")
_SHORT = any_of(r"shorts?(?!_(term|dated|duration|maturity)) sold written liabilit\w+")
_HARMLESS = (Meaning.VALUE, Meaning.NOTIONAL, Meaning.SIZE, Meaning.CURRENCY)
_STATES_CURRENCY = any_of(r"in en currency ccy \w*wahrung devise divisa moneda valuta")
_LONGEST_TITLE = 120  # characters; more is a notice


@functools.lru_cache(2**10)
def _named_currencies(text: str) -> tuple[frozenset[str], str]:
    """Give the currencies that a text names in words, and the rest of its words."""
    rest, codes = f" {words(text)} ", set()
    for name, code in currency_names().items():
        if f" {name} " in rest:
            codes.add(code)
            rest = rest.replace(f" {name} ", " ")
    return frozenset(codes), rest.strip()


def currency_in_title(title: str) -> str:
    """Give the one currency that a title mentions, by its code or its name."""
    if len(title) > _LONGEST_TITLE:
        return ""
    codes = {*re.findall(r"\b[A-Z]{3}\b", title)} & CODES or {*_named_currencies(title)[0]}
    if not codes and re.search("[€£₹₩]", title):
        return currency_in_text(title)
    return codes.pop() if len(codes) == 1 else ""


def _is_understood(word: str) -> bool:
    if currency_in_text(word) or word == "元" or scale_of(word) != 1:
        return True
    return meaning_of(word) in _HARMLESS or any(says(x, word) for x in (CURRENT, BASE, LOCAL))


def _unknown(spelt: str) -> list[str]:
    rest = _FILLERS.sub("", _LONG_HOLDINGS.sub("", spelt))
    return [word for word in rest.split() if word.isalnum() and not _is_understood(word)]


def unknown_words(text: str) -> list[str]:
    """Give the words of a value's heading, or of a title, that could change what it means."""
    text = units_apart(re.sub(r"\b([A-Z]{2}|[ACRS])\$", "", text)).replace("miles de", "k")
    # The names of currencies are slow to load, and seldom needed.
    return _unknown(text) and _unknown(_named_currencies(text)[1])


def states_currency(title: str) -> bool:
    """Tell "Equities - JPY" or "Reporting currency: EUR" from a name such as "Euro Stoxx 50"."""
    if not (code := currency_in_title(title)):
        return False
    before, found, _ = words(title).rpartition(code.lower())
    is_announced = bool(found) and says(_STATES_CURRENCY, before.strip().rpartition(" ")[2])
    return is_announced or not unknown_words(title)


def says_short(text: str) -> bool:
    """Tell a title or a cell that speaks of short positions, or of debts."""
    return says(_SHORT, text)


def is_of_accounts(heading: str) -> bool:
    """Tell the heading of a column of an owner's accounts."""
    return says(_ACCOUNT, heading)


def names_an_account(title: str) -> bool:
    """Tell the title of one of an owner's accounts, which has its number."""
    return says(_ACCOUNT, title) and bool(re.search(r"\d", title))
