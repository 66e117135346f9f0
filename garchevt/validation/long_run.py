"""The error of a mean of dependent days, by the stationary bootstrap.

Politis and Romano's (1994) bootstrap joins blocks whose lengths are geometric. The variance that
it gives a sum of n days has a closed form, so nothing need be drawn. It is x' C x for the centred
days x, where C is the circulant matrix whose entry at lag j is

    (1 - j / n) r^j + (j / n) r^(n - j),  with r = 1 - 1 / block.

The Fourier transform makes C diagonal. Centring removes its first eigenvalue, which would bias the
variance down, so the rest are scaled back up. They also give Satterthwaite's degrees of freedom.
With blocks of one day, all this is Student's t test.
"""

import math
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats


class MeanErrors(NamedTuple):
    """The errors of several series' means.

    Attributes
    ----------
    root
        A column per series. The covariance of the means is ``root.T @ root``.
    degrees
        The degrees of freedom of that estimate.
    """

    root: Floats
    degrees: float


def default_block(days: int, overlap: int = 1) -> int:
    """Give the root of the number of days, as arch does, or twice the overlap if that is more."""
    return max(math.isqrt(days), 2 * overlap)


def mean_errors(series: Floats, block: int) -> MeanErrors:
    """Estimate the errors of the means of an array's columns, which has a row per day."""
    days, stay = len(series), 1 - 1 / block
    lag = np.arange(days)
    kernel = (1 - lag / days) * stay**lag + lag / days * stay ** (days - lag)
    weights = np.maximum(np.fft.fft(kernel).real[1:], 0)
    waves = np.fft.fft(series - series.mean(axis=0), axis=0)[1:]
    # Hartley's transform is real, and gives the same quadratic form.
    scaled = np.sqrt(weights / weights.sum())[:, None] * (waves.real + waves.imag) / days
    root = np.asarray(np.linalg.qr(scaled, mode="r"))
    return MeanErrors(root, weights.sum() ** 2 / np.sum(weights**2))
