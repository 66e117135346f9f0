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
_NAMES |= {"pound sterling": "GBP", "pounds sterling": "GBP"}
_LANGUAGES = ("en", "de", "fr", "es", "it", "pt", "nl", "ja", "zh")
# Symbols that several currencies use, the usual one first where there is one.
SHARED = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"),
    "¥": ("JPY", "CNY", "CNH"),
    "kr": ("", "SEK", "NOK", "DKK", "ISK"),
}
_UNSPACED = {
    "円": "JPY", "日元": "JPY", "美元": "USD", "港元": "HKD", "港币": "HKD", "欧元": "EUR",
    "원": "KRW", "人民币": "CNY", words("米ドル"): "USD", words("ドル"): "$", "元": "",
}  # fmt: skip
# With a letter before them, the others make words: Mars, Tron.
_JOINABLE = "|".join(sorted(CODES - {"ARS", "RON", "SAR"})).lower()
_UNIT_BEFORE = re.compile(rf"\b([tkm])({_JOINABLE})\b")
_UNIT_AFTER = re.compile(rf"\b({_JOINABLE})(k|mm?|mn|bn|000s?)\b")
_NUMERAL = re.compile(rf"(?<!\w)([十百千万萬億亿]+|천|백만|억)({'|'.join(_UNSPACED)})\b")
_BESIDE_DIGITS = re.compile(r"\d(?:[eE][-+]?\d+|[kKMB]\b)?|[-+(). ,'%]")


@functools.cache
def currency_names() -> dict[str, str]:
    """Give the code for each currency's name in the major languages, folded, the longest first."""
    from babel import Locale  # noqa: PLC0415  (slow to import)

    meanings: dict[str, set[str]] = {name: {code} for name, code in _NAMES.items()}
    for language in _LANGUAGES:
        names = Locale(language).currencies
        for code in CODES & names.keys():
            for name in (words(names[code]), f"{words(names[code])}s"):
                meanings.setdefault(name, set()).add(code)
    longest_first = sorted(meanings, key=lambda name: (-len(name), name))
    return {name: min(meanings[name]) for name in longest_first if len(meanings[name]) == 1}


def currency_in_cell(cell: str) -> str:
    """Read an entry of a column of currencies, which may be a name."""
    code = currency_named(cell)
    if not code or code in SHARED or known_code(code):
        return code
    return currency_names().get(words(cell), code)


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


def units_apart(text: str) -> str:
    """Give a text's words, with a unit parted from its currency, as in TCHF, EURm or 千円."""
    spelt = _UNIT_BEFORE.sub(lambda x: f"{x[1].replace('t', 'k')} {x[2]}", words(text))
    return _NUMERAL.sub(r" \1 \2", _UNIT_AFTER.sub(r"\1 \2", spelt))


def currency_in_text(text: str) -> str:
    """Give the one currency in a heading or a name, such as Value (EUR) or USD CASH."""
    if re.search(r"\(p\)|pence", text):
        return "GBX"
    if minor := [x for x in re.findall(r"\b[A-Z]{2}[a-z]\b", text) if known_code(x)]:
        return currency_named(minor[0])
    codes = {word for word in units_apart(text).upper().split() if is_currency(word)}
    if len(codes) == 1:
        return codes.pop()
    symbol = re.search(r"\b[A-Z]{1,2}[$¥]|[$€£¥₹₩]", text)
    if codes:
        return ""
    if symbol:
        return currency_named(symbol[0].lstrip("KMT") if symbol[0] not in _SYMBOLS else symbol[0])
    if text.isascii():
        return ""
    return next((_UNSPACED[x] for x in units_apart(text).split() if x in _UNSPACED), "")
