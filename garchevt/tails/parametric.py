"""The fitted normal or unit-variance t as the tail."""

import math

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.model import Model
from garchevt.tails.estimate import Draw, Parameters, Residuals, Tail, TailEstimate


def _fit(residuals: Residuals, levels: Floats, model: Model) -> TailEstimate:
    """Give the distribution's own quantile and shortfall, which are the same on either side."""
    from scipy import special  # noqa: PLC0415  (slow to import, and the default model needs none)

    windows = len(residuals.counts)
    if residuals.nu is None:
        quantile = np.tile(special.ndtri(levels), (windows, 1))
        beyond = np.exp(-0.5 * quantile**2) / math.sqrt(2 * math.pi)
    else:
        nu = residuals.nu[:, None]
        t, unit_variance = special.stdtrit(nu, levels), np.sqrt((nu - 2) / nu)
        log_density = -special.betaln(nu / 2, 0.5) - special.xlog1py((nu + 1) / 2, t * t / nu)
        density = np.exp(log_density) / np.sqrt(nu)
        quantile, beyond = t * unit_variance, density * (nu + t * t) / (nu - 1) * unit_variance
    parameters = {} if residuals.nu is None else {"nu": residuals.nu}
    return TailEstimate(quantile, beyond / (1 - levels), np.zeros(windows, np.int64), parameters)


def _survival(p: Parameters, loss: Floats) -> Floats:
    from scipy import special  # noqa: PLC0415

    if "nu" not in p:
        return np.asarray(special.ndtr(-loss))
    return np.asarray(special.stdtr(p["nu"], -loss / np.sqrt(1 - 2 / p["nu"])))


def _quantile(p: Parameters, chance: Floats) -> Floats:
    from scipy import special  # noqa: PLC0415

    if "nu" not in p:
        return np.asarray(-special.ndtri(chance))
    return np.asarray(-special.stdtrit(p["nu"], chance) * np.sqrt(1 - 2 / p["nu"]))


def _sampler(losses: Floats, p: dict[str, float], model: Model, length: int) -> Draw:
    if "nu" not in p:
        return lambda random, count: random.standard_normal(count)
    return lambda random, count: random.standard_t(p["nu"], count) * math.sqrt(1 - 2 / p["nu"])


PARAMETRIC = Tail(_fit, _survival, _quantile, _sampler)
