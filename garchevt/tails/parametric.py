"""The distribution that the filter was fitted under, as the tail."""

import functools
from types import SimpleNamespace

import numpy as np

from garchevt.arrays import Floats
from garchevt.filters.distributions import Distribution
from garchevt.tails.estimate import Parameters, Residuals, Tail, TailEstimate
from garchevt.tails.options import TailOptions


@functools.cache
def parametric(distribution: Distribution) -> Tail:
    """Give a distribution's own tail. Its parameters are those of the losses."""
    names = list(distribution.parameters(*distribution.start))

    def fit(residuals: Residuals, levels: Floats, options: TailOptions) -> TailEstimate:
        own = {name: residuals.parameters[name] for name in names}
        own = distribution.mirrored(own) if residuals.sign < 0 else own
        p, windows = (
            SimpleNamespace(**{k: x[:, None] for k, x in own.items()}),
            len(residuals.counts),
        )
        quantile = distribution.exceeded_with(p, 1 - levels) + np.zeros((windows, 1))
        shortfall = distribution.partial_mean(p, quantile) / (1 - levels)
        return TailEstimate(quantile, shortfall, np.zeros(windows, np.int64), own)

    def survival(p: Parameters, loss: Floats) -> Floats:
        return np.asarray(distribution.survival(SimpleNamespace(**p), loss))

    def quantile(p: Parameters, probability: Floats) -> Floats:
        return np.asarray(distribution.exceeded_with(SimpleNamespace(**p), probability))

    def sampler(
        losses: Floats, p: Parameters, options: TailOptions, length: int, probability: Floats
    ) -> Floats:
        return quantile(p, probability)

    return Tail(fit, survival, quantile, sampler)
