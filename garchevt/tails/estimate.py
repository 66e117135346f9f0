"""What a tail is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.tails.options import TailOptions

Parameters = dict[str, Floats]


@dataclass(frozen=True)
class Residuals:
    """Standardized residuals of several windows: window i's are ``values[i, :counts[i]]``.

    Attributes
    ----------
    sign
        Turns a residual into a loss: -1 for a long position, 1 for a short one.
    lengths
        The number of returns in each window.
    parameters
        Each window's, of the filter that made them.
    """

    values: Floats
    counts: Ints
    sign: float
    lengths: Ints
    parameters: Parameters = field(default_factory=dict)

    def losses(self, window: int) -> Floats:
        """Give one window's residual losses."""
        return self.sign * self.values[window, : self.counts[window]]


def one_sample(losses: Floats, length: int | None = None) -> Residuals:
    """Treat losses as the only window, of `length` returns or else of as many as they are."""
    counts = np.array([len(losses), length or len(losses)], np.int64)
    return Residuals(np.array(losses[None]), counts[:1], 1.0, counts[1:])


@dataclass(frozen=True)
class TailEstimate:
    """A tail's results: a row per window, and in `quantile` and `shortfall` a column per level."""

    quantile: Floats
    shortfall: Floats
    status: Ints
    parameters: Parameters


@dataclass(frozen=True)
class Tail:
    """A way to estimate the distribution of the residual losses.

    Attributes
    ----------
    survival, quantile
        Take the parameters, with the residuals' ``count``, from a loss to the probability of a
        larger one, and back. They give NaN where the empirical losses stand in for a curve.
    sampler
        Takes one window's residual losses, parameters, options and length, and probabilities from
        0 to 1, to the losses that a simulated day exceeds with those.
    """

    fit: Callable[[Residuals, Floats, TailOptions], TailEstimate]
    survival: Callable[[Parameters, Floats], Floats]
    quantile: Callable[[Parameters, Floats], Floats]
    sampler: Callable[[Floats, Parameters, TailOptions, int, Floats], Floats] | None = None
