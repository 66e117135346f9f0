"""The last stage, for a file and for Python alike: what is refused, and what is warned of."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_of, day_numbers, is_dated, label
from garchevt.data.plan.behaviour import FEWEST, are_smooth, step_ratio
from garchevt.data.returns.suspects import SMALLEST_SPIKE, suspects_in
from garchevt.data.series.padding import describe_padding, padded_weekdays
from garchevt.errors import DataError
from garchevt.findings import FROZEN, GAP, JUMP, SPIKE, SPLIT, WARNING, Finding

STALE_DAYS = 15
GAP_DAYS = 21
_SMALLEST_SPLIT = 0.35  # as a log return
_LEVELS_BELOW = 0.4  # the step ratio of an autocorrelation of 0.94


def looks_like_prices(values: Floats) -> bool:
    """Tell prices from returns: prices are positive, and move little against their size."""
    if len(values) < 2 or np.count_nonzero(values > 0) / len(values) < 0.99:
        return False
    if values.min() == values.max():
        return False
    halves = values / 2  # no difference of these overflows
    return bool(np.median(np.abs(np.diff(halves))) < 0.2 * np.median(halves))


def _are_levels(values: Floats) -> bool:
    """Tell whether values wander. One wild stretch among returns is no sign of that."""
    if (
        np.count_nonzero(values[1:] != values[:-1]) < FEWEST
        or not 0 < step_ratio(values) < _LEVELS_BELOW
    ):
        return False
    return all(step_ratio(half) < 1 for half in np.array_split(values, 2))


def refuse_levels(values: Floats) -> None:
    """Refuse prices, running totals and spreads, of either sign, in place of their changes."""
    if looks_like_prices(values):
        raise DataError(
            f"These look like prices, not returns: they are positive and stay near their level "
            f"(median {np.median(values):.6g}). Pass log returns, such as "
            "np.log(prices).diff().dropna(), or read the file as prices."
        )
    if _are_levels(values):
        raise DataError(
            "These look like levels, such as a running total, a cumulative return or a spread, and "
            "not daily returns or P&L: each is close to the one before. Pass their changes, as "
            "with .diff().dropna(), or read the file with --kind changes."
        )


def _days_at(index: "pd.Index[Any]", *places: int) -> tuple[int, ...]:
    return tuple(day_numbers(index[list(places)]).tolist()) if is_dated(index) else ()


def _suspects(
    moves: Floats, index: "pd.Index[Any]", whole: float | None, accepted: Ints
) -> Iterator[Finding]:
    found = suspects_in(moves).tolist()
    while found:
        at = found.pop(0)
        is_spike = found[:1] == [at + 1] and moves[at] * np.sign(moves[at + 1]) < 0
        if is_spike:
            found.pop(0)
        size = abs(moves[at]) / whole if whole else None
        if at in accepted or (size is not None and size < SMALLEST_SPIKE):
            continue
        if is_spike:
            kind = SPIKE
        elif size and size > _SMALLEST_SPLIT:
            kind = SPLIT
        else:
            kind = JUMP
        factor = f" (x{np.exp(min(moves[at] / whole, 700)):.3g})" if whole else ""
        yield Finding(kind, label(index[at]) + factor, days=_days_at(index, at), size=moves[at])


def _stale_runs(moves: Floats, index: "pd.Index[Any]") -> Iterator[Finding]:
    if not 0 < np.count_nonzero(moves) <= len(moves) - STALE_DAYS:  # with none, the status tells
        return
    edges = np.flatnonzero(np.diff(moves == 0, prepend=False, append=False))
    firsts, lengths = edges[::2], edges[1::2] - edges[::2]
    for at in np.argsort(-lengths, kind="stable")[: (lengths >= STALE_DAYS).sum()]:
        first, last = firsts[at], firsts[at] + lengths[at] - 1
        text = f"{lengths[at]:,} days from {label(index[first])} to {label(index[last])}"
        yield Finding(FROZEN, text, days=_days_at(index, first, last))


def _calendar(moves: Floats, days: Ints) -> Iterator[Finding]:
    steps = days[1:] - days[:-1]
    if len(steps) > 2 and np.count_nonzero(steps >= 5) > len(steps) / 2:
        usual = np.median(steps)
        text = f"The dates are about {usual:.0f} days apart, so a forecast covers that long."
        yield Finding(WARNING, text)
    elif count := np.count_nonzero(steps > GAP_DAYS):
        for at in np.argsort(-steps, kind="stable")[:count]:
            text = f"{steps[at]:,} days from {date_of(days[at])} to {date_of(days[at + 1])}"
            yield Finding(GAP, text, days=tuple(days[at : at + 2].tolist()))
    if (padded := padded_weekdays(days[-len(moves) :], moves != 0)).any():
        text = f"{describe_padding(padded)}, which understates risk. Drop those rows."
        yield Finding(WARNING, text)


def likely_errors(
    returns: "pd.Series[float]", whole: float | None, accepted: Ints, days: Ints | None = None
) -> list[Finding]:
    """Find likely errors.

    Parameters
    ----------
    whole
        The return that means 100%; None for amounts, or if it is not known.
    accepted
        The positions of moves that the user has ruled to be real.
    days
        Those of the prices, if the returns came from prices.
    """
    moves, index = np.asarray(returns, float), returns.index
    found = [*_suspects(moves, index, whole, accepted), *_stale_runs(moves, index)]
    if is_dated(index):
        found += _calendar(moves, day_numbers(index) if days is None else days)
    if len(moves) >= 3 * FEWEST and are_smooth(moves) and np.count_nonzero(moves) > len(moves) / 2:
        text = (
            "Each move is much like the one before, as in a moving average, interpolated prices or "
            "overlapping returns. That understates risk; use the prices that were traded."
        )
        found.append(Finding(WARNING, text))
    return found
