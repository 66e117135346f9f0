"""Whether a suspect price drives a forecast. That is decided from its window alone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.returns.inputs import ACCEPTED, DOUBTED, Inputs
from garchevt.data.returns.suspects import find_suspects
from garchevt.engine.settings import Settings
from garchevt.engine.windows import ReturnWindows
from garchevt.filters.schedule import Schedule
from garchevt.model import Model
from garchevt.status import Status, where_fault

CHECK_LEVEL = 0.99
DRIVEN = 1.25  # a suspect move drives a forecast whose VaR or ES it changes by this factor

Suspects: TypeAlias = list[tuple[Ints, Ints]]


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


def _var_and_es(windows: ReturnWindows, model: Model, settings: Settings) -> Floats:
    levels = np.array([CHECK_LEVEL])
    (predictive,) = windows.predict([model], settings.sign, levels, settings.engine)
    return np.hstack(list(predictive.measures().values()))


def suspect_status(
    windows: ReturnWindows, model: Model, settings: Settings, suspects: Suspects, sound: Bools
) -> Ints:
    """Make each `sound` forecast again without its suspect moves, and mark those that change."""
    driven = np.zeros(len(sound), bool)
    for run, moves in suspects:
        if len(run := run[sound[run]]):
            with_moves = windows.only(run)
            without = replace(with_moves, inputs=windows.inputs.without(moves))
            ratios = _var_and_es(with_moves, model, settings) / _var_and_es(
                without, model, settings
            )
            driven[run] = ~((ratios < DRIVEN) & (ratios > 1 / DRIVEN)).all(axis=1)
    return where_fault(driven, Status.SUSPECT_PRICE)
