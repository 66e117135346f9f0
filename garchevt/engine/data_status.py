"""Whether bad or frozen prices may drive a forecast. That is decided from its window alone."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.compiled.jit import kernel
from garchevt.data.returns.inputs import ACCEPTED, DOUBTED, Inputs
from garchevt.data.returns.suspects import find_suspects
from garchevt.engine.settings import Settings, main_level
from garchevt.engine.windows import Prediction, ReturnWindows
from garchevt.filters.schedule import Schedule
from garchevt.model import Model
from garchevt.status import Status, where_fault

CHECK_LEVEL = 0.99
DRIVEN = 1.25  # a suspect move drives a forecast whose VaR or ES it changes by this factor
LARGEST_DAILY_VAR = 0.5  # of what is held
Suspects: TypeAlias = list[tuple[Ints, Ints]]
TAIL_FROM = 0.9  # at lower levels, a drift can well outweigh the risk
LARGE_MOVE = 8.0  # in one-day 99% VaRs
LARGE_DAYS = 0.02  # a share of the window, so that a crash or two is not enough
_normal_quantile = NormalDist().inv_cdf


def suspect_runs(inputs: Inputs, schedule: Schedule, days: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Give each run of places in `days` whose windows hold the same suspect moves, and those."""
    firsts = schedule.firsts[schedule.refit_of(days)]
    suspects = find_suspects(inputs.returns, firsts, days)
    doubted = np.flatnonzero(inputs.trust == DOUBTED)
    if not len(doubted) and suspects[:, 0].max() < 0:
        return
    keys = np.column_stack([suspects, *np.searchsorted(doubted, [firsts, days])])
    changes = np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1
    for run in np.split(np.arange(len(days)), changes):
        moves, (low, high) = suspects[run[0]], keys[run[0], -2:]
        moves = moves[moves >= 0]
        accepted = moves[inputs.trust[moves] == ACCEPTED]
        unruled = np.setdiff1d(moves, [accepted - 1, accepted, accepted + 1])  # a spike is two
        if len(moves := np.union1d(unruled, doubted[low:high])):
            yield run, moves


def _gathered(suspects: Suspects, firsts: Ints, days: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Join runs whose windows lie apart, as a book's do, so that they fill the search's lanes."""
    groups: list[Suspects] = []
    last_day = np.inf
    for run, moves in suspects:
        if firsts[run[0]] < last_day:
            groups.append([])
        groups[-1].append((run, moves))
        last_day = days[run[-1]]
    for group in groups:
        runs, all_moves = zip(*group, strict=True)
        yield np.concatenate(runs), np.concatenate(all_moves)


def _var_and_es(predictive: Prediction) -> Floats:
    return np.hstack(list(predictive.measures().values()))


def suspect_status(
    windows: ReturnWindows,
    model: Model,
    predictive: Prediction,
    engine: str,
    suspects: Suspects,
    sound: Bools,
) -> Ints:
    """Make each `sound` forecast again without its suspect moves, and mark those that change."""
    driven, levels = np.zeros(len(sound), bool), np.array([CHECK_LEVEL])
    suspects = [(run[sound[run]], moves) for run, moves in suspects if sound[run].any()]
    if not suspects:
        return where_fault(driven, Status.SUSPECT_PRICE)
    with_moves = _var_and_es(predictive.at_levels(levels))
    firsts = windows.used_by(model).firsts[predictive.refit]
    for run, moves in _gathered(suspects, firsts, windows.days):
        cleaned = replace(windows.only(run), inputs=windows.inputs.without(moves))
        (without,) = cleaned.predict([model], predictive.sign, levels, engine)
        ratios = with_moves[run] / _var_and_es(without)
        driven[run] = ~((ratios < DRIVEN) & (ratios > 1 / DRIVEN)).all(axis=1)
    return where_fault(driven, Status.SUSPECT_PRICE)


def size_status(var: Floats, windows: ReturnWindows, model: Model, settings: Settings) -> Ints:
    """Mark each VaR that is huge for its horizon, unless its window's largest move is accepted."""
    inputs, schedule, days = windows.inputs, windows.used_by(model), windows.days
    largest_var = LARGEST_DAILY_VAR * windows.whole(settings.unit) * math.sqrt(settings.horizon)
    is_huge = np.asarray((var > largest_var[:, None]).any(axis=1))
    for row in np.flatnonzero(is_huge):
        window = inputs.part(schedule.firsts[schedule.refit_of(days)[row]], days[row])
        largest = int(np.abs(window.returns).argmax())
        # A spike is two moves, and is ruled on by the date of either.
        is_huge[row] = ACCEPTED not in window.trust[max(largest - 1, 0) : largest + 2]
    return where_fault(is_huge, Status.IMPLAUSIBLE)


@kernel
def _count_larger(returns: Floats, firsts: Ints, stops: Ints, sizes: Floats, counts: Ints) -> None:
    for row in range(len(counts)):
        size, count = sizes[row], 0
        for day in range(firsts[row], stops[row]):
            count += abs(returns[np.uintp(day)]) > size
        counts[row] = count


def _var_at_99(predictive: Prediction) -> Floats:
    """Give each day's one-day 99% VaR, or else a normal's from the nearest level or from sigma."""
    levels = predictive.levels.tolist()
    level = main_level(levels)
    if level < TAIL_FROM:
        return predictive.sigma * _normal_quantile(0.99)
    var = predictive.measures()["var"][:, levels.index(level)]
    return np.asarray(var * (_normal_quantile(0.99) / _normal_quantile(level)))


def calm_status(predictive: Prediction, returns: Floats, schedule: Schedule, days: Ints) -> Ints:
    """Mark each forecast that many of its window's moves dwarf, whether up or down."""
    firsts, counts = schedule.firsts[predictive.refit], np.empty(len(days), np.int64)
    _count_larger(returns, firsts, days, LARGE_MOVE * _var_at_99(predictive), counts)
    return where_fault(counts > LARGE_DAYS * (days - firsts), Status.DEAD_CALM)
