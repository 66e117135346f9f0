"""Numbers as people write them, and the decimal mark that a file uses."""

import contextlib
import functools
import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from garchevt.data.cells.column import Cells, Mask, factorize, is_typed, matches

_EXACT = "e0"  # ends a typed number, whose mark is always a point
_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u066b": ".", "\u066c": "'", "\u066a": "%", "\u2019": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202b\u202c\ufeff")
)
_CURRENCY = (
    r"[A-Z]{0,3}[$£€¥₹₩₽₺₪₫฿₱₦₴₸¢]|[A-Z]{3}|GBp|R|RM|Rs\.?|Rp\.?|S/\.?|Fr\.?|kr\.?|zł|Kč|Ft|lei|TL"
    r"|KSh|p|руб\.?|円|元|원"
)
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?(?:{_CURRENCY})? ?(?P<sign>[-+(]?) ?(?P<lead>%?)"
    r"(?P<digits>[.,]?\d[\d.,' ]*?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<size>[kKMB]?) ?(?P<percent>%?) ?(?:{_CURRENCY})? ?(?P<after>[-)]?)"
)
_SIZES = {"": "", "k": "e3", "K": "e3", "M": "e6", "B": "e9"}
# Groups of three, or India's groups of two before the last three.
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(\d{{2,3}}\2)*\d{{3}})(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_BARE = re.compile(r"-?[0-9]{1,30}(\.[0-9]{0,30})?")
_PLAIN = {
    mark: rf"^-?(\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?$"
    for mark, other in (".,", ",.")
}
DIGIT = re.compile(r"\d")
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)


class Readings(NamedTuple):
    """A cell's value under a decimal point and under a decimal comma; NaN where it has none."""

    point: float
    comma: float
    percent: bool = False


def has_digit(text: str) -> bool:
    """Tell whether there is a digit, in any script."""
    return DIGIT.search(text) is not None


def plain(text: str) -> str:
    """Undo typography, and the guards that spreadsheets put around text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    return text.strip().lstrip("='").strip('"').strip()


@functools.lru_cache(2**14)
def readings(text: str) -> Readings:
    """Read a cell both ways."""
    match = _NUMBER.fullmatch(plain(text)) if len(text) < 100 else None
    signs = match["before"] + match["sign"] + match["after"] if match else ""
    if not match or signs not in ("", "+", "-", "()") or (match["exponent"] and match["size"]):
        return Readings(math.nan, math.nan)
    digits, power = match["digits"].strip(), match["exponent"] or _SIZES[match["size"]]
    values = []
    for mark, other in (".,", ",."):
        if power == _EXACT or (match["exponent"] and other in digits and mark not in digits):
            mark, other = ("." if power == _EXACT else other), "'"  # no thousands before a power
        bare = re.sub(f"[{other}' ]", "", digits).replace(",", ".")
        valid = _DIGITS[mark].fullmatch(digits)
        values.append(
            float(bare + power) * (-1 if signs in ("-", "()") else 1) if valid else math.nan
        )
    return Readings(values[0], values[1], bool(match["percent"] or match["lead"]))


def is_number(text: str) -> bool:
    """Tell whether a cell is a number in some locale."""
    if _BARE.fullmatch(text):
        return True
    point, comma, _ = readings(text)
    return not (math.isnan(point) and math.isnan(comma))


def is_missing(text: str) -> bool:
    """Take any word, dash or spreadsheet error for a missing value, whatever the language."""
    text = text.strip()
    return text.startswith(("#", "Err:")) or not (has_digit(text) or _INFINITE.fullmatch(text))


def _either_way(text: str) -> Readings:
    if _BARE.fullmatch(text) and text[-4:-3] != ".":  # the usual case, which is quickly told
        return Readings(0.0, math.nan)
    return readings(text)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Give the mark that most of the first telling cells point to. 1.234 tells nothing."""
    both_ways = (_either_way(cell) for cell in cells if "." in cell or "," in cell)
    votes = (
        "," if math.isnan(point) else "."
        for point, comma, _ in both_ways
        if math.isnan(point) != math.isnan(comma)
    )
    counts = Counter(itertools.islice(votes, 9)).most_common(1)
    return counts[0][0] if counts else None


def _cast(cells: Cells) -> NDArray[np.float64]:
    values: NDArray[np.float64] = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return values


def read_numbers(cells: Cells, mark: str) -> tuple[NDArray[np.float64], Mask]:
    """Give each cell's value, correctly rounded, and whether it has a percent sign.

    A missing value is NaN, and one that cannot be read is infinite.
    """
    percent = np.zeros(len(cells), bool)
    if mark == "." or is_typed(cells):
        # A cast that fails takes as long as one that succeeds, so a few cells go first.
        with contextlib.suppress(pa.ArrowInvalid):
            _cast(cells[:4])
            return _cast(cells), percent
        with contextlib.suppress(pa.ArrowInvalid):
            _cast(cells[-4:].filter(pc.not_equal(cells[-4:], "")))
            return _cast(pc.if_else(pc.equal(cells, ""), None, cells)), percent
    cells, values = pc.ascii_trim_whitespace(cells), np.empty(len(cells))
    simple = matches(cells, _PLAIN[mark])
    digits = pc.replace_substring(cells.filter(simple), "." if mark == "," else ",", "")
    values[simple] = _cast(pc.replace_substring(digits, mark, "."))
    places, distinct = factorize(cells.filter(~simple))
    texts = distinct.to_pylist()
    read = np.array([readings(text) for text in texts]).reshape(-1, 3)
    found = read[:, ".,".index(mark)]
    for at in np.flatnonzero(np.isnan(found)):
        found[at] = math.nan if is_missing(texts[at]) else math.inf
    values[~simple], percent[~simple] = found[places], read[places, 2] > 0
    return values, percent
