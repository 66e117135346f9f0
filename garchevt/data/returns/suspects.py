"""Moves that look like errors in the data: splits, bad prints and cut-off prices.

Real crashes are as large as errors, so size alone is no sign. A move is set against the usual
move: the largest of the window's mean, that of the 20 before it and that of up to 5 after it. A
crash stirs the days around it, and an error does not. Days without a move are not counted.
"""

import math

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel

BEFORE, AFTER = 20, 5
# How many usual moves make a suspect: of any move, of one the size of a split, and of a spike.
JUMP, SPLIT, SPIKE = 25.0, 10.0, 8.0
SMALLEST_SPIKE = 0.05
_UNDONE = 0.25  # what is left of a spike, at most
_LARGEST_MEAN_MOVE = 0.08


@jitted
def _whole(mean_move: float) -> float:
    """Guess the return that means 100%, alike for fractions, percent and basis points."""
    return float(100.0 ** np.ceil(math.log(mean_move / _LARGEST_MEAN_MOVE) / math.log(100.0)))


@jitted
def _is_split_sized(move: float) -> bool:
    """Tell whether a log return is near 3:2, 2:1 or 5:2, or beyond them, round or not."""
    size = abs(move)
    nearest = min(abs(move + math.log(1.5)), abs(size - math.log(2)), abs(size - math.log(2.5)))
    return size > 1 or nearest < 0.05


@jitted
def _mean_beside(returns: Floats, at: int, end: int, step: int, most: int) -> float:
    """Give the mean size of the nearest moves on one side, but for any that undoes this one."""
    total, count, day = 0.0, 0, at + step
    while day != end and count < most:
        if returns[day] != 0 and abs(returns[day] + returns[at]) >= _UNDONE * abs(returns[at]):
            total, count = total + abs(returns[day]), count + 1
        day += step
    return total / max(count, 1)


@jitted
def _mean_and_largest(returns: Floats, first: int, stop: int) -> tuple[float, float]:
    """Give the mean size of the moves but the two largest, and the largest."""
    total, count, largest, second = 0.0, 0, 0.0, 0.0
    for day in range(first, stop):
        size = abs(returns[np.uintp(day)])
        count += size > 0
        while size > second:  # at most once; an `if` would be compiled to a slow select
            size, second, largest = second, min(size, largest), max(size, largest)
        total += size
    return total / (count - 2) if count >= BEFORE else math.inf, largest


@kernel
def _find(returns: Floats, firsts: Ints, stops: Ints, found: Ints) -> None:
    for row in range(len(stops)):
        first, stop, count = firsts[row], stops[row], 0
        mean, largest = _mean_and_largest(returns, first, stop)
        for at in range(first, stop if largest > SPIKE * mean else first):
            move = returns[np.uintp(at)]
            if abs(move) <= SPIKE * mean or (count > 0 and found[row, count - 1] == at):
                continue
            before = _mean_beside(returns, at, first - 1, -1, BEFORE)
            ratio = abs(move) / max(mean, before, _mean_beside(returns, at, stop, 1, AFTER))
            spike = at + 1 < stop and abs(move + returns[at + 1]) < _UNDONE * abs(move)
            spike = spike and ratio > SPIKE and abs(move) > SMALLEST_SPIKE * _whole(mean)
            jump = ratio > (SPLIT if _is_split_sized(move / _whole(mean)) else JUMP)
            for day in range(at, at + (2 if spike else 1 if jump else 0)):
                if count < found.shape[1]:
                    found[row, count] = day
                    count += 1


def find_suspects(returns: Floats, firsts: Ints, stops: Ints) -> Ints:
    """List the suspect positions in each window, from that window alone: a row each, ending in -1.

    A spike is two positions, the move and its undoing.
    """
    room = 4
    while True:
        found = np.full((len(stops), room), -1)
        _find(np.array(returns), np.array(firsts), np.array(stops), found)
        if (found[:, -1] < 0).all():
            return found
        room *= 8


def suspects_in(returns: Floats) -> Ints:
    """List the suspect positions in a whole series."""
    (found,) = find_suspects(returns, np.array([0]), np.array([len(returns)]))
    return np.asarray(found[found >= 0])


def suspect_when_made(returns: Floats) -> Ints:
    """List the positions that were suspect on their own day, judged on the quarter before it."""
    stops = np.arange(len(returns)) + 1
    found = find_suspects(returns, np.maximum(stops - 3 * BEFORE, 0), stops)
    return np.flatnonzero(found.max(axis=1) == stops - 1)
