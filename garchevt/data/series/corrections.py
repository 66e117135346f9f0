"""The user's rulings on suspect prices: accept a move, drop a price, or adjust those before."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.cells.numbers import readings
from garchevt.data.days import date_of
from garchevt.data.kinds import KINDS, LEVELS
from garchevt.errors import DataError
from garchevt.findings import WARNING, Finding
from garchevt.words import WHOLE

ACCEPT, DROP, SPLIT, NONE = "accept", "drop", "split", "none"
DIVIDEND, ROLL = "dividend", "roll"
ADJUSTMENTS = (SPLIT, DIVIDEND, ROLL)  # each divides the earlier prices by its ratio
_PAYOUT = re.compile(r"(dividend|roll)[ :=]*(?:x([\d.]+(?:e[-+]\d+)?)|([-+]?[\d.,]*\d))?")
_SPLIT = re.compile(r"split[ :=]*(?:(\d+[.,]?\d*)(?:[ -]*(?::|/|for)[ -]*(\d+[.,]?\d*))?)?")
_USUAL_RATIOS = np.array([1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000])


class Ruling(NamedTuple):
    """What to do with one date of a series.

    A split's `ratio` is new shares for each old one. That of a dividend or a roll follows from its
    `amount`: what was paid, or by how much the new contract stood above the old.
    """

    series: str
    day: int
    action: str
    ratio: float | None = None
    amount: float | None = None

    def __str__(self) -> str:
        size = "" if self.amount is None else f" {self.amount:.10g}"
        if self.ratio is not None:
            size = f" {'' if self.action == SPLIT else 'x'}{self.ratio:.10g}"
        return f"{date_of(self.day)} {self.action}{size}"


class Closure(NamedTuple):
    """A day without a session, of an exchange or a series or of all; and the day it was known."""

    day: int
    place: str
    announced: int


class Corrected(NamedTuple):
    """Values and their days, the rulings that were applied, and doubts of those that were not."""

    values: Floats
    days: Ints
    applied: tuple[Ruling, ...]
    findings: tuple[Finding, ...]


def as_ruling(series: str, day: int, action: str) -> Ruling:
    """Read an action such as accept, drop, split 1-for-10, dividend 1.25 or roll."""
    if (text := action.strip().lower()) in (ACCEPT, DROP, NONE):
        return Ruling(series, day, text)
    if split := _SPLIT.fullmatch(text):
        new, old = (float((part or "1").replace(",", ".")) for part in split.groups())
        if new and old:
            return Ruling(series, day, SPLIT, new / old if split[1] else None)
    if payout := _PAYOUT.fullmatch(text):
        action, ratio, written = payout.groups()
        if ratio and readings(ratio).point > 0:
            return Ruling(series, day, action, ratio=float(ratio))
        if action == ROLL and not (ratio or written):
            return Ruling(series, day, ROLL)
        point, comma, _ = readings(written or "")
        amount = comma if math.isnan(point) else point
        is_plain = "," not in (written or "") or math.isnan(point) or math.isnan(comma)
        if is_plain and (amount > 0 or (action == ROLL and amount < 0)):
            return Ruling(series, day, action, amount=amount)
    raise DataError(
        f"The action for {series} on {date_of(day)} is {text!r}. Give accept, drop, none, roll, or "
        "one such as 'split 2', 'split 1-for-10', 'dividend 1.25' or 'roll -0.4'."
    )


def rulings_on(name: str, rulings: Iterable[Ruling]) -> list[Ruling]:
    """Give a series' rulings by date. Of two on one date, the later holds."""
    own = {x.day: x for x in rulings if x.series.casefold() in ("", name.casefold())}
    return [own[day]._replace(series=name) for day in sorted(own)]


def _to_log(value: float, kind: str) -> float:
    whole = WHOLE.get(KINDS[kind].unit, 1.0)
    if kind.startswith("simple"):
        return math.log1p(value / whole) if value > -whole else -math.inf
    return value / whole


def _from_log(move: float, kind: str) -> float:
    whole = WHOLE.get(KINDS[kind].unit, 1.0)
    return whole * (math.expm1(move) if kind.startswith("simple") else move)


def _split_ratio(ruling: Ruling, move: float) -> float:
    """Give the ratio stated, or else the one usual ratio that the day's log return is near."""
    if ruling.ratio is not None:
        return ruling.ratio
    near = _USUAL_RATIOS[np.abs(np.log(_USUAL_RATIOS) - abs(move)) < 0.07]
    if len(near) != 1:
        raise DataError(
            f"The price changed {math.exp(move):.3g} times on {date_of(ruling.day)}, which does "
            "not show the split's ratio. Give it, as in 'split 2' or 'split 1-for-10'."
        )
    return float(near[0] if move < 0 else 1 / near[0])


def _payout_ratio(ruling: Ruling, move: float, price: float | None) -> float:
    """Give that of a dividend or a roll, from the day's log return and its price, if it has one."""
    if ruling.ratio is not None:
        return ruling.ratio
    if ruling.amount is None:  # the day's true move is not known, so it is taken to have none
        return math.exp(-move)
    if price is None:
        raise DataError(f"The ruling '{ruling}' is an amount, and so needs prices. Give those.")
    if ruling.action == DIVIDEND:
        return 1 + ruling.amount / price
    old_contract = price * math.exp(-move)
    if old_contract + ruling.amount <= 0:
        raise DataError(f"The ruling '{ruling}' leaves no positive price. Correct it.")
    return old_contract / (old_contract + ruling.amount)


def _adjust(values: Floats, at: int, kind: str, ruling: Ruling) -> Ruling | None:
    """Undo a split, a dividend or a roll in place, unless the data no longer show it."""
    if kind in LEVELS and at > 0 and min(values[at - 1], values[at]) > 0:
        move = math.log(values[at] / values[at - 1])
    elif KINDS[kind].unit in WHOLE and kind not in LEVELS:
        move = _to_log(values[at], kind)
    else:
        raise DataError(f"The ruling '{ruling}' needs two positive prices. Remove it.")
    if ruling.action == SPLIT:
        ratio = _split_ratio(ruling, move)
    else:
        ratio = _payout_ratio(ruling, move, values[at] if kind in LEVELS else None)
    if abs(move + math.log(ratio)) > max(abs(move), 0.1):
        return None
    if kind in LEVELS:
        values[:at] /= ratio
    else:
        values[at] = _from_log(move + math.log(ratio), kind)
    return ruling._replace(ratio=ratio, amount=None)


def correct(values: Floats, days: Ints, kind: str, rulings: Sequence[Ruling]) -> Corrected:
    """Apply one series' rulings, in order of date. Those outside its dates do nothing."""
    values, applied, findings = values.copy(), [], []
    first, last = days[0], days[-1]
    for ruling in (x for x in rulings if first <= x.day <= last):
        at = int(np.searchsorted(days, ruling.day))
        if ruling.action in ADJUSTMENTS:
            if at == 0 and kind in LEVELS:
                continue
            if done := _adjust(values, at, kind, ruling):
                applied.append(done)
            else:
                text = (
                    f"The ruling '{ruling}' was not applied, since it would make that day's move "
                    "larger. The prices may be adjusted already; check its date and size."
                )
                findings.append(Finding(WARNING, text, days=(ruling.day,)))
        elif days[at] != ruling.day and ruling.action != NONE:
            text = f"The ruling '{ruling}' is for a date that has no value. Check it."
            findings.append(Finding(WARNING, text, days=(ruling.day,)))
        else:
            applied.append(ruling)
            if ruling.action == DROP and len(days) > 1:
                if kind not in LEVELS and at + 1 < len(days):  # two returns become one
                    both = _to_log(values[at], kind) + _to_log(values[at + 1], kind)
                    values[at + 1] = _from_log(both, kind)
                values, days = np.delete(values, at), np.delete(days, at)
    return Corrected(values, days, tuple(applied), tuple(findings))
