"""The upper tail of each refit's residual loss, kept for the tests that need all of it.

It is a dict of arrays. With a value per refit, it has the tail's parameters, the residuals'
``count``, whether the curve was ``fitted``, and how many losses are ``kept``. Those are the
``largest``, refit after refit, which stand in where the curve does not reach.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import kernel
from garchevt.tails.estimate import Parameters, Residuals, Tail

UpperTail = dict[str, NDArray[Any]]
_NODES = 20  # the first half of a rule; the rest weigh less than 1e-11


def _on_curve(
    curve: Callable[[Parameters, Floats], Floats], upper: UpperTail, refit: Ints, x: Floats
) -> Floats:
    parameters = {name: values[refit] for name, values in upper.items() if name != "largest"}
    with np.errstate(all="ignore"):
        return np.where(parameters["fitted"], curve(parameters, x), np.nan)


def keep_upper_tail(
    tail: Tail,
    parameters: Parameters,
    residuals: Residuals,
    fitted: NDArray[np.bool_],
    level: float,
) -> UpperTail:
    """Keep what gives every quantile from `level` up."""
    counts = residuals.counts
    upper: UpperTail = {**parameters, "count": counts, "fitted": fitted}
    at_level = _on_curve(
        tail.quantile, upper, np.arange(len(counts)), np.full(len(counts), 1 - level)
    )
    kept = np.minimum((counts * (1 - level)).astype(np.int64) + 1, counts) * np.isnan(at_level)
    largest = [
        np.sort(residuals.losses(row))[::-1][: kept[row]] for row in np.flatnonzero(kept).tolist()
    ]
    return upper | {"kept": kept, "largest": np.concatenate([np.empty(0), *largest])}


def some_tails(upper: UpperTail, refits: slice) -> UpperTail:
    """Keep those of some consecutive refits."""
    some = {name: values[refits] for name, values in upper.items()}
    if "largest" in upper:
        ends = np.append(0, np.cumsum(upper["kept"]))
        some["largest"] = upper["largest"][ends[refits.start] : ends[refits.stop]]
    return some


def quantiles(tail: Tail, upper: UpperTail, refit: Ints, probability: Floats) -> Floats:
    """Give the residual loss that is exceeded with each probability, up to 1 - the level kept."""
    losses = _on_curve(tail.quantile, upper, refit, probability)
    rest = np.isnan(losses) & (upper["kept"][refit] > 0)
    refit, starts = refit[rest], np.cumsum(upper["kept"]) - upper["kept"]
    rank = np.minimum(
        (probability[rest] * upper["count"][refit]).astype(np.int64), upper["kept"][refit] - 1
    )
    losses[rest] = upper["largest"][starts[refit] + rank]
    return losses


@functools.cache
def laguerre_rule() -> tuple[Floats, Floats]:
    """Give nodes and weights that average over a standard exponential."""
    nodes, weights = np.polynomial.laguerre.laggauss(2 * _NODES)
    return nodes[:_NODES], weights[:_NODES]


def tail_points(tail: Tail, upper: UpperTail, refit: Ints, level: float) -> tuple[Floats, Floats]:
    """Give a row of losses beyond `level` for each refit, with weights that average over them.

    Along a curve they are Gauss-Laguerre nodes in -log(probability), and elsewhere the losses kept.
    """
    depths, weights = laguerre_rule()
    curved = ~np.isnan(_on_curve(tail.quantile, upper, refit, np.full(len(refit), 1e-12)))[:, None]
    steps = np.maximum(upper["count"][refit, None] * (1 - level), 1e-9)
    ranks = np.arange(max(_NODES, int((steps * ~curved).max()) + 1))
    depths, weights = (np.pad(x, (0, len(ranks) - _NODES)) for x in (depths, weights))
    shares = np.where(curved, np.exp(-depths), np.minimum((ranks + 0.5) / steps, 1))
    weights = np.where(curved, weights / weights.sum(), np.clip(steps - ranks, 0, 1) / steps)
    losses = quantiles(tail, upper, np.repeat(refit, len(ranks)), (1 - level) * shares.ravel())
    return losses.reshape(shares.shape), weights


@kernel
def _fill_ranks(
    residuals: Floats, counts: Ints, sign: float, refit: Ints, losses: Floats, out: Floats
) -> None:
    for day in range(len(out)):
        if np.isnan(out[day]) and not np.isnan(losses[day]):
            below, row, loss = 0, np.uintp(refit[day]), losses[day]
            for i in range(counts[row]):
                below += sign * residuals[row, np.uintp(i)] < loss
            out[day] = below / counts[row]


def transforms(
    tail: Tail, upper: UpperTail, residuals: Residuals, refit: Ints, losses: Floats
) -> Floats:
    """Give the probability of a residual loss smaller than each of `losses`."""
    probabilities = 1 - _on_curve(tail.survival, upper, refit, losses)
    _fill_ranks(residuals.values, residuals.counts, residuals.sign, refit, losses, probabilities)
    return probabilities
