"""Volatility that spills over from each of a book's assets to the others.

One close says little about an asset's volatility, so its filter learns slowly. Many assets that all
move more than their filters expected say much more, as a day's range does for a single one.
"""

import numpy as np

from garchevt.arrays import Floats
from garchevt.compiled.jit import kernel

NEWS, DECAY = 0.1, 0.8  # no surprise is below -1, so the factor stays above a half


@kernel
def _accumulate(surprises: Floats, excess: Floats) -> None:
    """Run excess' = NEWS surprise + DECAY excess, from zero."""
    for day in range(len(surprises)):
        excess[day + 1] = NEWS * surprises[day] + DECAY * excess[day]


def _surprises_and_shares(z: Floats, risks: Floats, fitted: int) -> tuple[Floats, Floats]:
    sizes, moved = np.abs(z), z != 0
    usual = sizes[:fitted].sum(axis=0) / np.maximum(moved[:fitted].sum(axis=0), 1)
    surprises = np.divide(sizes, usual, np.ones_like(sizes), where=moved & (usual > 0)) - 1
    gross = np.abs(risks[:-1]).sum(axis=1, keepdims=True)
    return surprises, np.divide(np.abs(risks[:-1]), gross, np.zeros_like(sizes), where=gross > 0)


def spillover(z: Floats, risks: Floats, fitted: int) -> Floats:
    """Give the factor on a book's volatility, for each day and the next.

    The arguments are those of `book_volatility`. An asset's surprise is abs(z) over its mean in the
    first `fitted` days, less 1. A residual of zero is a day without a move, and tells nothing.
    """
    surprises, shares = _surprises_and_shares(z, risks, fitted)
    # An asset's own filter has taken in its surprise, which is news only to the rest of the book.
    excess = np.zeros(len(risks))
    _accumulate((shares * (1 - shares) * surprises).sum(axis=1), excess)
    return 1 + excess


def spillover_slopes(z: Floats, sigma: Floats, amounts: Floats, fitted: int) -> Floats:
    """Give the slope of the log of the next day's factor, in each amount."""
    surprises, shares = _surprises_and_shares(z, sigma * amounts, fitted)
    gross = np.abs(sigma[:-1] * amounts).sum(axis=1, keepdims=True)
    per_amount = np.divide(np.sign(amounts) * sigma[:-1], gross, np.zeros_like(z), where=gross > 0)
    per_share = (1 - 2 * shares) * surprises
    each_day = per_amount * (per_share - (shares * per_share).sum(axis=1, keepdims=True))
    slopes = np.einsum("t,ti->i", NEWS * DECAY ** np.arange(len(z))[::-1], each_day)
    return np.asarray(slopes / spillover(z, sigma * amounts, fitted)[-1])
