"""Weekends that a vendor filled in with the last price."""

from dataclasses import replace

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.cells.column import Mask
from garchevt.data.series.rows import Dated
from garchevt.findings import WARNING, Finding

_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def padded_weekdays(days: Ints, moved: Mask) -> Mask:
    """Tell on which days of the week, from Monday, there are rows but next to never a move."""
    if np.count_nonzero(moved) > 0.9 * len(moved):
        return np.zeros(7, bool)
    rows, moves = (np.bincount((days + 3) % 7, weights, 7) for weights in (None, moved))
    expected = rows * np.median((moves / np.maximum(rows, 1))[rows > 0])
    return np.asarray((expected >= 8) & (moves < 0.05 * expected))


def describe_padding(padded: Mask) -> str:
    """Say which days are padded."""
    names = " and ".join(_NAMES[day] for day in np.flatnonzero(padded).tolist())
    return f"The weekends are padded: every {names} repeats the last price"


def without_padding(found: Dated, levels: bool) -> Dated:
    """Leave out the padded rows, which lose nothing, and say so."""
    if found.days is None or len(found.days) < 2:
        return found
    values = found.values
    moved = np.append(False, values[1:] != values[:-1]) if levels else values != 0
    if not (padded := padded_weekdays(found.days, moved)).any():
        return found
    kept = moved | ~padded[(found.days + 3) % 7]
    warning = f"{describe_padding(padded)}. Those {np.sum(~kept):,} rows were left out."
    return replace(found.keep(kept), findings=(*found.findings, Finding(WARNING, warning)))
