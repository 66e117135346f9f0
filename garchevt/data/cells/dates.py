"""One date as people write it, read in each order that it could be in."""

import functools
import re
from typing import NamedTuple

from garchevt.data.cells.months import month_named
from garchevt.data.cells.numbers import plain
from garchevt.data.cells.vocabulary import fold

ORDERS = ("dmy", "mdy", "ymd")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<!\d))(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]\.?m\b\.?)? ?(?P<zone>z\b|(?:utc|gmt)? ?[-+]\d\d?:?(?:\d\d)?(?!\d)|utc|gmt)?"
    r"(?: ?[\[(][\w /]+[\])])?"
)
_PACKED = re.compile(r"(\d{8})[t _-]?(\d\d)(\d\d)(?:(\d\d)(?:\d{3})?)?z?")
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?$")
_YEAR_MARKS = re.compile(r"[年년月월日일]")


class Stamp(NamedTuple):
    """A date as the number YYYYMMDD in each of `ORDERS`, or 0, and its time of day in seconds.

    A two-digit year is left below 100. The date is the one written, and `offset` is the seconds
    by which its zone is ahead of UTC.
    """

    dmy: int = 0
    mdy: int = 0
    ymd: int = 0
    seconds: int = 0
    has_zone: bool = False
    offset: int = 0


def _packed(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return 0
    valid = 1 <= int(month) <= 12 and 1 <= int(day) <= 31
    valid = valid and (len(year) == 2 or 1700 <= int(year) < 2200)
    return int(year) * 10_000 + int(month) * 100 + int(day) if valid else 0


def _from_digits(digits: str) -> tuple[int, int, int]:
    """Read 20240131, 31012024, 01312024 or 240131, whose leading zero may have been dropped."""
    digits = digits.zfill(len(digits) + len(digits) % 2)
    if len(digits) not in (6, 8):
        return 0, 0, 0
    a, b, year = digits[:2], digits[2:4], digits[4:]
    return (
        _packed(year, b, a),
        _packed(year, a, b),
        _packed(digits[:-4], digits[-4:-2], digits[-2:]),
    )


def _from_parts(text: str) -> tuple[int, int, int]:
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]{3,}", text)
    if len(numbers) == 1 and not words and re.fullmatch(r"\d+(\.0*)?", text):
        return _from_digits(numbers[0])
    if len(numbers) == 2 and re.fullmatch(r"\d+\.0+", text):
        return _from_digits(numbers[0])
    if len(numbers) == 2 and (month := month_named(words)):
        day_first = _packed(numbers[1], str(month), numbers[0])
        year_first = _packed(numbers[0], str(month), numbers[1])
        if len(numbers[0]) == len(numbers[1]) == 2:
            return day_first, day_first, year_first
        return (day_first or year_first,) * 3
    if len(numbers) != 3 or sum(map(len, words)) > 15:
        return 0, 0, 0
    a, b, c = numbers
    if len(a) == 4 or _YEAR_MARKS.search(text):
        return (_packed(a, b, c),) * 3
    return _packed(c, b, a), _packed(c, a, b), _packed(a, b, c)


def _seconds(clock: re.Match[str]) -> int:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    return 3600 * hour + 60 * int(clock["minute"]) + int(clock["second"] or 0)


def _offset(zone: str) -> int:
    if not (match := _OFFSET.search(zone)):
        return 0
    seconds = 3600 * int(match[2]) + 60 * int(match[3] or 0)
    return -seconds if match[1] == "-" else seconds


def time_of_day(text: str) -> int:
    """Read 9:30, 09:30:00 or 093000 as seconds; 0 if it is none of these."""
    text = plain(text).lower()
    if clock := _CLOCK.search(text):
        return _seconds(clock)
    hhmmss = int(text) if text.isdecimal() and len(text) <= 6 else 0
    return hhmmss // 10_000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100


# The files of one folder share their dates, so most are read only once.
@functools.lru_cache(2**16)
def stamp(text: str) -> Stamp:
    """Read a cell as a date, with or without a time."""
    if len(text) > 80:
        return Stamp()
    text = fold(plain(text))
    if packed := _PACKED.fullmatch(text):
        text = f"{packed[1]} {packed[2]}:{packed[3]}:{packed[4] or '00'}"
    clock = _CLOCK.search(text)
    if not clock:
        return Stamp(*_from_parts(text))
    date = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    zone = clock["zone"] or ""
    return Stamp(*_from_parts(date), _seconds(clock), bool(zone), _offset(zone))


def is_date(text: str) -> bool:
    """Tell whether a cell is a date in some order."""
    return any(stamp(text)[: len(ORDERS)])
