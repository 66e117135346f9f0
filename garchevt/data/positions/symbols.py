"""The currency that a cell or a heading names."""

import functools
import re

from garchevt.data.cells.numbers import plain
from garchevt.data.cells.vocabulary import words
from garchevt.data.currency_codes import is_minor_unit, known_code

_CODES = """USD EUR JPY GBP CHF CAD AUD NZD CNY CNH HKD SGD TWD KRW INR IDR MYR THB PHP VND PKR SEK
    NOK DKK ISK PLN CZK HUF RON BGN RUB UAH TRY ILS AED SAR QAR KWD EGP ZAR NGN KES BRL MXN CLP COP
    PEN ARS"""
CODES = frozenset(_CODES.split())
_SYMBOLS = {
    "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "₪": "ILS", "₫": "VND",
    "฿": "THB", "₱": "PHP", "₦": "NGN", "₴": "UAH", "US$": "USD", "C$": "CAD", "CA$": "CAD",
    "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "NT$": "TWD", "R$": "BRL",
    "MX$": "MXN", "JP¥": "JPY", "CN¥": "CNY", "RMB": "CNY", "円": "JPY", "원": "KRW", "zł": "PLN",
    "Kč": "CZK", "Ft": "HUF", "TL": "TRY", "RM": "MYR", "Rp": "IDR", "Fr": "CHF", "R": "ZAR",
    "p": "GBX",
}  # fmt: skip
_NAMES = {"euro": "EUR", "us dollar": "USD", "yen": "JPY", "sterling": "GBP"}
# Symbols that several currencies use, the usual one first where there is one.
SHARED = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"),
    "¥": ("JPY", "CNY", "CNH"),
    "kr": ("", "SEK", "NOK", "DKK", "ISK"),
}
_BESIDE_DIGITS = re.compile(r"\d(?:[eE][-+]?\d+|[kKMB]\b)?|[-+(). ,'%]")


@functools.lru_cache(2**10)
def currency_named(text: str) -> str:
    """Give the code for a code or a symbol. A symbol that several share is left as it is."""
    text = plain(text).rstrip(".")
    code = _SYMBOLS.get(text) or _NAMES.get(text.lower(), text)
    return known_code(code) or code


def is_currency(text: str) -> bool:
    """Tell whether a cell is a currency's code."""
    text = plain(text).rstrip(".")
    if text.upper() in CODES:
        return True
    return is_minor_unit(text.upper()) or text == "USc"


def currency_in_number(cell: str) -> str:
    """Give the currency that stands beside a number."""
    return currency_named(_BESIDE_DIGITS.sub("", plain(cell)))


def currency_in_text(text: str) -> str:
    """Give the one currency in a heading or a name, such as Value (EUR) or USD CASH."""
    if re.search(r"\(p\)|pence", text):
        return "GBX"
    if minor := [x for x in re.findall(r"\b[A-Z]{2}[a-z]\b", text) if known_code(x)]:
        return currency_named(minor[0])
    codes = {word for word in words(text).upper().split() if is_currency(word)}
    if len(codes) == 1:
        return codes.pop()
    symbol = re.search(r"\b[A-Z]{1,2}[$¥]|[$€£¥₹₩]", text)
    return currency_named(symbol[0]) if symbol and not codes else ""
