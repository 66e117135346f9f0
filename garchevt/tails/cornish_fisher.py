"""The Cornish-Fisher expansion: a normal quantile z, adjusted for skewness S and excess kurtosis K.

w = z + (z^2 - 1) S / 6 + (z^3 - 3 z) K / 24 - (2 z^3 - 5 z) S^2 / 36
"""

import math
from typing import Any

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import kernel
from garchevt.status import Status, where_fault
from garchevt.tails.estimate import Parameters, Residuals, Tail, TailEstimate
from garchevt.tails.options import TailOptions

_REACH = 6.0  # of z: a turn further out has a probability of one in a billion


def expand(z: Any, s: Any, k: Any) -> Any:
    """Give w."""
    return z + (z * z - 1) * s / 6 + z * (z * z - 3) * k / 24 - z * (2 * z * z - 5) * s * s / 36


def is_monotone(s: Any, k: Any) -> Any:
    """Tell whether w rises with z. Its slope is a parabola, least at an end or at its vertex."""
    a, b, c = k / 8 - s * s / 6, s / 3, 1 - k / 8 + 5 * s * s / 36
    vertex = np.clip(-b / np.maximum(2 * a, 1e-100), -_REACH, _REACH)
    return np.all([a * z * z + b * z + c > 0 for z in (vertex, -_REACH, _REACH)], axis=0)


@kernel
def _shapes(residuals: Floats, counts: Ints, sign: float, out: Floats) -> None:
    """Fill the skewness and excess kurtosis of each row of centred residual losses."""
    for row in range(len(counts)):
        second = third = fourth = 0.0
        for i in range(counts[row]):
            x = sign * residuals[row, i]
            second, third, fourth = second + x * x, third + x * x * x, fourth + x * x * x * x
        out[0, row] = third / second * math.sqrt(counts[row] / second)
        out[1, row] = counts[row] * fourth / (second * second) - 3


def _fit(residuals: Residuals, levels: Floats, options: TailOptions) -> TailEstimate:
    """Give w at each level, and its exact mean beyond."""
    from scipy import special  # noqa: PLC0415  (slow to import)

    shapes = np.empty((2, len(residuals.counts)))
    _shapes(residuals.values, residuals.counts, residuals.sign, shapes)
    z, (s, k) = special.ndtri(levels), shapes[:, :, None]
    normal = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (1 - levels)
    shortfall = normal * (1 + z * s / 6 + (z * z - 1) * k / 24 - (2 * z * z - 1) * s * s / 36)
    status = where_fault(~is_monotone(*shapes), Status.NOT_MONOTONE)
    parameters = {"skewness": shapes[0], "kurtosis": shapes[1]}
    return TailEstimate(expand(z, s, k), shortfall, status, parameters)


def _quantile(p: Parameters, probability: Floats) -> Floats:
    from scipy import special  # noqa: PLC0415

    return np.asarray(expand(-special.ndtri(probability), p["skewness"], p["kurtosis"]))


def _survival(p: Parameters, loss: Floats) -> Floats:
    from scipy import special  # noqa: PLC0415

    z = np.zeros(len(loss))
    for halving in range(1, 50):
        z += np.sign(loss - expand(z, p["skewness"], p["kurtosis"])) * _REACH / 2**halving
    return special.ndtr(-z)


def _sampler(
    losses: Floats, p: Parameters, options: TailOptions, length: int, probability: Floats
) -> Floats:
    return _quantile(p, probability)


CORNISH_FISHER = Tail(_fit, _survival, _quantile, _sampler)
