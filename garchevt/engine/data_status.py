"""Statuses that doubt the data behind a sound fit. Each is decided from its window alone."""

from collections.abc import Callable, Iterator

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import ACCEPTED, DOUBTED, Inputs
from garchevt.data.returns.quality import STALE_DAYS
from garchevt.data.returns.suspects import find_suspects
from garchevt.filters.schedule import Schedule
from garchevt.status import Status

CHECK_LEVEL = 0.99
DRIVEN = 1.25  # a suspect move drives a forecast whose VaR or ES it changes by this factor

# Takes inputs, a schedule and some of its days to their one-day VaR and ES at `CHECK_LEVEL`.
Measure = Callable[[Inputs, Schedule, Ints], Floats]


def _stale(returns: Floats, days: Ints) -> Ints:
    moves = np.append(0, np.cumsum(returns != 0))
    return np.flatnonzero(
        (days >= STALE_DAYS) & (moves[days] == moves[np.maximum(days - STALE_DAYS, 0)])
    )


def suspect_runs(inputs: Inputs, schedule: Schedule, days: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Give each run of places in `days` whose windows hold the same suspect moves, and those."""
    firsts = schedule.firsts[schedule.refit_of(days)]
    found, doubted = (
        find_suspects(inputs.returns, firsts, days),
        np.flatnonzero(inputs.trust == DOUBTED),
    )
    if not len(doubted) and found[:, 0].max() < 0:
        return
    keys = np.column_stack([found, *np.searchsorted(doubted, [firsts, days])])
    for run in np.split(
        np.arange(len(days)), np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1
    ):
        own, (low, high) = keys[run[0], :-2], keys[run[0], -2:]
        own = own[own >= 0]
        accepted = own[inputs.trust[own] == ACCEPTED]
        own = np.setdiff1d(own, [accepted - 1, accepted, accepted + 1])  # a spike is two moves
        if len(moves := np.union1d(own, doubted[low:high])):
            yield run, moves


def _driven(inputs: Inputs, moves: Ints, schedule: Schedule, days: Ints, measure: Measure) -> Ints:
    """Forecast again without some moves, and tell which forecasts that changes much."""
    first, last = schedule.refit_of(days[[0, -1]])
    firsts, stops, ends = (column[first : last + 1] for column in schedule)
    own = Schedule(firsts, stops, np.minimum(ends, days[-1] + 1))
    ratios = measure(inputs, own, days) / measure(inputs.without(moves), own, days)
    return np.flatnonzero(~((ratios < DRIVEN) & (ratios > 1 / DRIVEN)).all(axis=1))


@np.errstate(all="ignore")
def doubt(
    status: Ints,
    inputs: Inputs,
    suspects: list[tuple[Ints, Ints]],
    schedule: Schedule,
    days: Ints,
    measure: Measure,
) -> Ints:
    """Give the statuses of `days`, with a doubt in place of each ok that the data do not earn."""
    doubts = np.zeros_like(status)
    for run, moves in suspects:
        if len(run := run[status[run] == Status.OK]):
            doubts[run[_driven(inputs, moves, schedule, days[run], measure)]] = Status.SUSPECT_PRICE
    doubts[_stale(inputs.returns, days)] = Status.STALE_PRICE
    return np.where(status == Status.OK, doubts, status)
