"""Whether a simulation's result means anything, or would be quite another with another seed."""

import math

import numpy as np

from garchevt.arrays import Bools, Floats
from garchevt.predictive import Predictive

RARE_PATH = 1e-5  # the chance that a path holds the test shock
EXPLOSIVE = 200.0  # one such path then adds a tenth or so to a 99% ES from 50,000
LARGEST_ERROR = 0.2  # of ES, measured from the mean loss


def is_explosive(predictive: Predictive, horizon: int) -> Bools:
    """Tell, for each day, whether one rare shock blows a path up. No seed enters.

    An ordinary path has innovations of one standard deviation, up and down in turn. It is compared,
    in root mean square, with the same path after a rare fall and after a rare rise.
    """
    shocks = predictive.extreme_innovations(RARE_PATH / horizon)
    in_turn = (-1.0) ** np.arange(horizon)
    growth = np.empty(len(predictive.refit))
    for day, (refit, row) in enumerate(zip(predictive.refit, predictive.row, strict=True)):
        sigma = predictive.sigma[day]
        innovations = np.tile(sigma / predictive.unit[day] * in_turn, (3, 1))
        innovations[1:, 0] = shocks[refit]
        sizes = np.linalg.norm(predictive.filtered.paths(refit, row, innovations) / sigma, axis=1)
        growth[day] = sizes[1:].max() / sizes[0]
    return ~(growth < EXPLOSIVE)


def rests_on_few_paths(
    losses: Floats, mean: float, sigma: float, es: Floats, es_error: Floats
) -> bool:
    """Tell whether a handful of these losses, largest first, carry any level's ES, or sigma."""
    is_imprecise = (es_error > LARGEST_ERROR * (es - mean)).any()
    # A path that explodes into a gain leaves ES alone, but not mu and sigma.
    worst_percent = losses[: math.ceil(len(losses) / 100)]
    return bool(is_imprecise or sigma > worst_percent.mean() - mean)
