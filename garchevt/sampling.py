"""Which paths a simulation draws, and which of them it keeps.

A day's draw is a standard normal score, which a model's quantile function makes an innovation. So
the scores depend on the seed alone, and serve every window.

Beside the plain paths, a quarter as many are tilted towards losses. A path's weight is its density
under the model over its density in that pool. The pool is ranked by loss, and one path is kept for
each unit of weight. Those kept are equally likely, and their tail is as exact as the pool's.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import kernel

TILT = 2.2  # the length of the shift in a tilted path's scores
PLAIN_PER_TILTED = 4
_FEWEST_TO_TILT = 1000  # weights that are scaled to a fixed sum have a bias of order 1 / paths
_CELLS_PER_UNIT, _LARGEST_SCORE = 512, 6.5
_CELLS = round(2 * _LARGEST_SCORE * _CELLS_PER_UNIT)
_LARGEST_KEY = 2**63 - 1
_DRAWS_AT_ONCE = 2**16  # which fixes the order of a seed's draws


class Block(NamedTuple):
    """Some of a pool's paths: the cell of each (day, path)'s score, and each path's weight."""

    cells: NDArray[np.uint16]
    weights: Floats


class KeptPaths(NamedTuple):
    """Equally likely paths, from the largest loss down.

    Attributes
    ----------
    places, weights
        Where each was in the pool, and its chance of being kept.
    total_weight
        The sum of those chances.
    """

    losses: Floats
    places: Ints
    weights: Floats
    total_weight: float = math.nan

    def error_of_sum(self, in_tail: Floats) -> float:
        """Give the standard error of a sum over the paths, whose terms are 0 after `in_tail`."""
        paths, count = len(self.losses), len(in_tail)
        mean, weights = in_tail.sum() / paths, self.weights[:count]
        # A path stands for 1 / weight of the pool's, each of which counts with its weight squared.
        other_weight, deviations = self.total_weight - weights.sum(), in_tail - mean
        of_pool = np.sum(weights * deviations**2) + other_weight * mean**2
        # The numbers of plain and tilted paths are fixed, so the gap between them adds nothing.
        gap = np.sum(weights * deviations) - other_weight * mean
        of_pool -= gap**2 * (1 + PLAIN_PER_TILTED) / paths
        # Where the thinning starts moves the sum by up to the largest term. And if that term stands
        # far above the next, another start would have kept a path quite unlike it.
        of_thinning = in_tail[0] ** 2 / 12 + (1 - weights[0]) * (in_tail[0] - in_tail[1]) ** 2
        return float(np.sqrt(np.maximum(of_pool + of_thinning, 0)))


@functools.cache
def cell_probabilities() -> Floats:
    """Give the probability of a score above the middle of each cell."""
    scores = (np.arange(_CELLS) + 0.5) / _CELLS_PER_UNIT - _LARGEST_SCORE
    return np.array([math.erfc(score / math.sqrt(2)) / 2 for score in scores.tolist()])


@kernel
def _place_scores(
    scores: Floats, shifts: Floats, plain: int, cells: NDArray[np.uint16], along: Floats
) -> None:
    """Shift all paths but the first `plain`. Fill their cells, and add up scores times shifts."""
    for day in range(scores.shape[0]):
        shift = shifts[day]
        for path in range(scores.shape[1]):
            score = scores[day, path] + (shift if path >= plain else 0.0)
            along[path] += shift * score
            cell = (score + _LARGEST_SCORE) * _CELLS_PER_UNIT
            cells[day, path] = np.int32(min(max(cell, 0.0), _CELLS - 1.0))


@functools.lru_cache(256)  # 50 MB, which holds 800,000 paths of 20 days
def _block(horizon: int, plain: int, tilted: int, seed: int, number: int) -> Block:
    # An early loss counts for more, since it raises the volatility of the days after it.
    shifts = np.linspace(1.0, 0.6, horizon)
    shifts *= TILT / math.sqrt(math.fsum(shifts**2))
    scores = np.random.default_rng([seed, number]).standard_normal((horizon, plain + tilted))
    cells, along = np.empty(scores.shape, np.uint16), np.zeros(plain + tilted)
    _place_scores(scores, shifts, plain, cells, along)
    return Block(cells, plain / (plain + tilted * np.exp(along - TILT**2 / 2)))


def pool(horizon: int, paths: int, seed: int) -> Iterator[Block]:
    """Give the paths from which `paths` are to be kept."""
    is_tilted = paths >= _FEWEST_TO_TILT
    # With a few to spare, no weight comes to exceed 1, and so no path is kept twice.
    plain = paths + math.isqrt(4 * paths) if is_tilted else paths
    blocks = math.ceil(plain * horizon / _DRAWS_AT_ONCE)
    for number in range(blocks):
        count = (plain + number) // blocks
        yield _block(horizon, count, count // PLAIN_PER_TILTED if is_tilted else 0, seed, number)


@kernel
def _look_up(values: Floats, cells: NDArray[np.uint16], out: Floats) -> None:
    for draw in range(len(cells)):
        out[draw] = values[cells[draw]]


def innovations_of(block: Block, values: Floats) -> Floats:
    """Give innovations of (path, day), from the value of each cell."""
    innovations = np.empty(block.cells.shape)
    _look_up(values, block.cells.ravel(), innovations.ravel())
    return innovations.T


@kernel
def _fill_keys(losses: Floats, bits: Ints, place_mask: int, keys: Ints) -> None:
    """Make integers that rise as the losses fall, with each one's place as its last bits."""
    for place in range(len(losses)):
        rising = bits[place] ^ ((bits[place] >> 63) & _LARGEST_KEY)
        falling = ~(_LARGEST_KEY if math.isnan(losses[place]) else rising)
        keys[place] = (falling & ~place_mask) | place


@kernel
def _thin(
    order: Ints, losses: Floats, weights: Floats, scale: float, start: float, kept: KeptPaths
) -> None:
    """Keep the path at which the running weight passes each whole number."""
    paths, total, count = len(kept.places), start, 0
    for rank in range(len(order)):
        place = np.uintp(order[rank])
        weight = scale * weights[place]
        total += weight
        # The next path overwrites this one unless it is kept, which spares a branch.
        while count < paths:
            row = np.uintp(count)
            kept.losses[row], kept.weights[row] = losses[place], weight
            kept.places[row] = place
            passed = int(total)
            count = min(count + 1, passed)
            if count == passed:
                break


def keep(losses: Floats, weights: Floats, paths: int, seed: int) -> KeptPaths:
    """Thin a pool to equally likely paths. A loss that is NaN ranks as the largest."""
    # Sorting such keys is several times as fast as argsort, and breaks ties alike on any machine.
    order, place_mask = np.empty(len(losses), np.int64), 2 ** len(losses).bit_length() - 1
    _fill_keys(losses, losses.view(np.int64), place_mask, order)
    order.sort()
    order &= place_mask
    kept = KeptPaths(np.empty(paths), np.empty(paths, np.int64), np.empty(paths))
    start = np.random.default_rng([seed, 0, 1]).random()
    _thin(order, losses, weights, paths / weights.sum(), start, kept)
    if (kept.losses[1:] > kept.losses[:-1]).any():  # in the bits that the places took
        kept.losses[::-1].sort()
    return kept._replace(total_weight=float(kept.weights.sum()))
