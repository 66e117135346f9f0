"""Signs of errors in a series. Real crashes are as large as errors, so size alone is no sign."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from garchevt.compiled.jit import Floats
from garchevt.data.days import label

STALE_DAYS = 15
GAP_DAYS = 21
_SPLITS = np.log([1.5, 2, 2.5])  # any larger factor is suspect, round or not
_NEIGHBOURS = 20
_SHOWN = 3


def _usual_move(moves: Floats, first: int, stop: int) -> float:
    """Give the mean size of the moves before `first`, or from `stop` on, whichever is larger."""
    sides = (moves[max(first - _NEIGHBOURS, 0) : first], moves[stop : stop + _NEIGHBOURS // 4])
    return max((float(np.abs(side).mean()) for side in sides if len(side)), default=np.inf)


def _listed(cases: list[str]) -> str:
    more = f" and {len(cases) - _SHOWN:,} more" if len(cases) > _SHOWN else ""
    return ", ".join(cases[:_SHOWN]) + more


def _jumps(returns: "pd.Series[float]", whole: float | None) -> Iterator[str]:
    """Find moves that are far out of scale with the days around them, which a crash is not."""
    places = np.flatnonzero(returns.to_numpy())  # an idle stock's scale is that of its trades
    moves = np.asarray(returns, float)[places]
    moves /= whole or np.abs(moves).max(initial=1e-300)
    if len(moves) < _NEIGHBOURS:
        return
    sizes = np.abs(moves)
    large = sizes > max(8 * float(np.median(sizes)), 0.05 if whole else 0)
    if not large.any():
        return
    undone = np.append(np.abs(moves[:-1] + moves[1:]) < 0.25 * sizes[:-1], False)
    undone &= np.append(np.diff(places) == 1, False)

    def when(at: int) -> str:
        factor = f" (x{np.exp(min(moves[at], 700)):.3g})" if whole else ""
        return label(returns.index[places[at]]) + factor

    spikes = [
        at
        for at in np.flatnonzero(large & undone).tolist()
        if sizes[at] > 8 * _usual_move(moves, at, at + 2)
    ]
    if spikes:
        yield f"A spike undone the next day may be a bad print: {_listed([*map(when, spikes)])}."
    splits = [
        at
        for at in np.flatnonzero(large & (sizes > 0.35)).tolist()
        if whole
        and not {at, at - 1} & set(spikes)
        and (sizes[at] > 1 or np.abs(sizes[at] - _SPLITS).min() < 0.05)
        and sizes[at] > (5 if sizes[at] > 1 else 10) * _usual_move(moves, at, at + 1)
    ]
    if splits:
        yield (
            f"A jump may be a split or a rebase: {_listed([*map(when, splits)])}. If so, use "
            "adjusted prices, or it will count as a real move."
        )


def _stale_runs(returns: "pd.Series[float]") -> Iterator[str]:
    edges = np.flatnonzero(np.diff(returns.to_numpy() == 0, prepend=False, append=False))
    firsts, lengths = edges[::2], edges[1::2] - edges[::2]
    runs = [
        f"{lengths[at]:,} days from {label(returns.index[firsts[at]])} to "
        f"{label(returns.index[firsts[at] + lengths[at] - 1])}"
        for at in np.argsort(-lengths, kind="stable")[: (lengths >= STALE_DAYS).sum()]
    ]
    if runs:
        yield f"The price is stale, which understates risk: no change for {_listed(runs)}."


def _gaps(index: pd.DatetimeIndex) -> Iterator[str]:
    steps = np.diff(index.to_numpy().astype("datetime64[D]")).astype(np.int64)
    if len(steps) > 2 and (usual := np.median(steps)) >= 5:
        yield f"The dates are about {usual:.0f} days apart, so a forecast covers that long."
    elif gaps := [
        f"{steps[at]:,} days from {label(index[at])} to {label(index[at + 1])}"
        for at in np.argsort(-steps, kind="stable")[: (steps > GAP_DAYS).sum()]
    ]:
        yield f"A long gap counts as a single day: {_listed(gaps)}."


def suspicions(
    returns: "pd.Series[float]", dates: "pd.Index[int]", whole: float | None
) -> list[str]:
    """Describe likely errors. `whole` is the return that means 100%, or None for amounts."""
    gaps = _gaps(dates) if isinstance(dates, pd.DatetimeIndex) else ()
    return [*_jumps(returns, whole), *_stale_runs(returns), *gaps]
