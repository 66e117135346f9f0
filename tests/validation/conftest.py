import numpy as np
import pytest
from scipy import stats

from garchevt.validation.record import Record


@pytest.fixture(scope="session")
def normal_record():
    """Make true forecasts of normal losses, summed over `overlap` days, then scale the losses."""

    def make(seed=0, days=1000, level=0.975, overlap=1, scale=1.0, **more):
        random = np.random.default_rng(seed)
        shocks = random.normal(size=days + overlap - 1)
        z = scale * np.convolve(shocks, np.ones(overlap), "valid") / np.sqrt(overlap)
        sigma, cut = 0.01 * np.exp(0.4 * np.sin(np.arange(days) / 50)), stats.norm.ppf(level)
        return Record(
            level,
            sigma * z,
            sigma * cut,
            sigma * stats.norm.pdf(cut) / (1 - level),
            sigma,
            stats.norm.cdf(z),
            lambda day, p: sigma[day] * stats.norm.isf(p),
            overlap=overlap,
            **more,
        )

    return make
