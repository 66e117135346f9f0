"""A GPD fitted to one sample of losses."""

import warnings
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.compiled.jit import Floats
from garchevt.data.checks import as_levels, as_numbers
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.model import FEWEST_EXCEEDANCES, Model
from garchevt.tails.estimate import Residuals, TailEstimate
from garchevt.tails.evt import evt_tail


@dataclass(frozen=True, eq=False)
class GpdFit:
    """A generalized Pareto tail above a threshold, with the empirical losses below it.

    Attributes
    ----------
    threshold, shape, scale
        An excess y over the threshold has distribution 1 - (1 + shape y / scale)^(-1 / shape).
    exceedances
        How many losses lie strictly above the threshold.
    loglikelihood
        Of their excesses.
    losses
        The whole sample.
    """

    threshold: float
    shape: float
    scale: float
    exceedances: int
    loglikelihood: float
    losses: Floats = field(repr=False)
    _model: Model = field(repr=False)
    _length: int = field(repr=False)

    @property
    def excesses(self) -> Floats:
        """How far each exceedance lies above the threshold, in the sample's order."""
        return self.losses[self.losses > self.threshold] - self.threshold

    @property
    def std_errors(self) -> "pd.Series[float]":
        """Standard errors of the shape and scale, from the observed information.

        NaN for a shape of -0.5 or less, where maximum likelihood is not asymptotically normal.
        """
        errors = np.full(2, np.nan)
        if self.shape > -0.5:
            information = _information(self.shape, self.excesses / self.scale)
            errors = np.sqrt(np.diag(np.linalg.inv(information))) * [1, self.scale]
        return pd.Series(errors, index=["shape", "scale"], name="std_error")

    @overload
    def var(self, level: float) -> float: ...
    @overload
    def var(self, level: ArrayLike) -> Any: ...
    def var(self, level: ArrayLike) -> Any:
        """Give the loss that is exceeded with probability 1 - level, for one level or several."""
        return self._measure(level, "quantile")

    @overload
    def es(self, level: float) -> float: ...
    @overload
    def es(self, level: ArrayLike) -> Any: ...
    def es(self, level: ArrayLike) -> Any:
        """Give the mean loss beyond `var(level)`; infinite for a shape of 1 or more."""
        return self._measure(level, "shortfall")

    def _measure(self, level: ArrayLike, name: str) -> Any:
        levels = as_levels(level, distinct=False)
        values = getattr(_estimate(self.losses, self._model, self._length, levels), name)[0]
        return values if np.ndim(level) else float(values[0])


def _information(shape: float, y: Floats) -> Floats:
    """Give the loss's Hessian in the shape and the relative scale, for y = excess / scale."""
    x = shape * y
    ratio = y / (1 + x)
    with np.errstate(divide="ignore", invalid="ignore"):
        exact = (2 * np.log1p(x) - 2 * x / (1 + x) - (x / (1 + x)) ** 2) / x**3
    bend = np.where(np.abs(x) < 1e-3, 2 / 3 - 1.5 * x + 2.4 * x**2, exact)
    cross = np.sum((1 + shape) * ratio**2 - ratio)
    by_scale = np.sum((1 + shape) * ratio * (2 - shape * ratio) - 1)
    return np.array([[np.sum(bend * y**3 - ratio**2), cross], [cross, by_scale]])


def _estimate(losses: Floats, model: Model, length: int, levels: Floats) -> TailEstimate:
    sample = Residuals(losses[None].copy(), np.array([len(losses)]), 1.0, np.array([length]))
    return evt_tail(sample, levels, model)


def fit_losses(losses: Floats, model: Model, length: int) -> GpdFit:
    """Fit the model's tail to the losses of a window of `length` returns."""
    fitted = _estimate(losses, model, length, np.empty(0)).parameters
    threshold, shape, scale, count, loglikelihood = (float(x[0]) for x in fitted.values())
    losses.flags.writeable = False
    return GpdFit(threshold, shape, scale, int(count), loglikelihood, losses, model, length)


def fit_gpd(
    losses: ArrayLike,
    threshold: float | None = None,
    exceedances: int | None = None,
    *,
    fraction: float | None = None,
) -> GpdFit:
    """Fit a generalized Pareto distribution to the largest losses, by maximum likelihood.

    Parameters
    ----------
    losses
        Larger is worse. For a long position, pass ``-returns``.
    threshold, exceedances, fraction
        At most one: the value the tail starts at, the number of losses in it, or their share
        of the sample. The default is a tenth of the sample. Ties at the threshold are left out.
    """
    values = as_numbers(losses, "losses")
    model = Model(threshold=threshold, exceedances=exceedances, fraction=fraction)
    if (exceedances or 0) >= len(values):
        raise SettingError(
            f"exceedances is {exceedances}, but there are only {len(values)} losses. Ask for fewer."
        )
    tail = fit_losses(values, model, len(values))
    if tail.exceedances < FEWEST_EXCEEDANCES:
        raise DataError(
            f"Only {tail.exceedances} of {len(values)} losses lie above the threshold "
            f"{tail.threshold:g}, and a GPD needs {FEWEST_EXCEEDANCES}. Lower the threshold, ask "
            "for more exceedances, or give more data."
        )
    if tail.shape >= 1:
        message = f"The fitted shape is {tail.shape:.3g}, 1 or more, so ES is infinite."
        warnings.warn(message, GarchEvtWarning, stacklevel=2)
    return tail
