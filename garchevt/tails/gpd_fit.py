"""A GPD fitted to one sample of losses."""

import warnings
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Floats
from garchevt.checks import as_confidence, as_levels
from garchevt.data.returns.python_input import as_numbers, index_of
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.status import MEANINGS, NAMES
from garchevt.tails.estimate import TailEstimate, one_sample
from garchevt.tails.evt import evt_tail
from garchevt.tails.options import FEWEST_EXCEEDANCES, TailOptions
from garchevt.tails.profile import likelihood_region, measure_bounds

BOUNDS = ("var_lower", "var_upper", "es_lower", "es_upper")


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
    losses, index
        The whole sample, and its dates or positions.
    """

    threshold: float
    shape: float
    scale: float
    exceedances: int
    loglikelihood: float
    status: str
    losses: Floats = field(repr=False)
    index: "pd.Index[Any]" = field(repr=False)
    _options: TailOptions = field(repr=False)
    _length: int = field(repr=False)

    @property
    def excesses(self) -> Floats:
        """How far each exceedance lies above the threshold, in the sample's order."""
        return self.losses[self.losses > self.threshold] - self.threshold

    @property
    def covariance(self) -> Floats:
        """Of the shape and scale, from the observed information.

        NaN for a shape of -0.5 or less, where maximum likelihood is not asymptotically normal.
        """
        if not self.shape > -0.5:
            return np.full((2, 2), np.nan)
        units = np.array([1, self.scale])
        information = _information(self.shape, self.excesses / self.scale)
        return np.asarray(np.linalg.inv(information) * np.outer(units, units))

    @property
    def std_errors(self) -> "pd.Series[float]":
        """Of the shape and scale, from `covariance`."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), ["shape", "scale"], name="std_error")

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

    def intervals(self, levels: ArrayLike = 0.99, confidence: float = 0.95) -> pd.DataFrame:
        """Give profile-likelihood intervals for the shape, and for VaR and ES at each level.

        ``lower`` and ``upper`` take the probability of exceeding the threshold as known, as R's evd
        does, which is too narrow near the threshold. ``wide_lower`` and ``wide_upper`` count its
        error too. A level below the threshold gets NaN.
        """
        levels, count = as_levels(levels), len(self.losses)
        given = (self.excesses, count, self.loglikelihood, as_confidence(confidence, "confidence"))
        measures = zip(levels, self.var(levels), self.es(levels), strict=True)
        rows = [row for q, var, es in measures for row in (("var", q, var), ("es", q, es))]
        table = pd.DataFrame(
            [("shape", np.nan, self.shape), *rows], columns=["measure", "level", "estimate"]
        )
        for prefix in ("", "wide_"):
            region = likelihood_region(*given, fixed_rate=not prefix)
            ends = [region.shape.min(), region.shape.max()]
            for level in levels:
                in_tail = count * (1 - level) <= self.exceedances
                ends += measure_bounds(region, self.threshold, level) if in_tail else [np.nan] * 4
            table[f"{prefix}lower"], table[f"{prefix}upper"] = ends[::2], ends[1::2]
        return table

    def _repr_html_(self) -> str:
        names = ("threshold", "exceedances", "shape", "scale")
        estimates = {name: getattr(self, name) for name in names}
        table = pd.DataFrame({"estimate": estimates, "std_error": self.std_errors}, names)
        return table.to_html(na_rep="")

    def _measure(self, level: ArrayLike, name: str) -> Any:
        levels = as_levels(level, distinct=False)
        values = getattr(_estimate(self.losses, self._options, self._length, levels), name)[0]
        return values if np.ndim(level) else float(values[0])


def _information(shape: float, y: Floats) -> Floats:
    """Give the loss's Hessian in the shape and the relative scale, for y = excess / scale."""
    x = shape * y
    ratio = y / (1 + x)
    with np.errstate(divide="ignore", invalid="ignore"):
        exact = (2 * np.log1p(x) - 2 * x / (1 + x) - (x / (1 + x)) ** 2) / x**3
    curvature = np.where(np.abs(x) < 1e-3, 2 / 3 - 1.5 * x + 2.4 * x**2, exact)
    cross = np.sum((1 + shape) * ratio**2 - ratio)
    by_scale = np.sum((1 + shape) * ratio * (2 - shape * ratio) - 1)
    return np.array([[np.sum(curvature * y**3 - ratio**2), cross], [cross, by_scale]])


def _estimate(losses: Floats, options: TailOptions, length: int, levels: Floats) -> TailEstimate:
    return evt_tail(one_sample(losses, length), levels, options)


def fit_losses(losses: Floats, options: TailOptions, length: int, index: "pd.Index[Any]") -> GpdFit:
    """Fit the model's tail to the losses of a window of `length` returns."""
    fitted = _estimate(losses, options, length, np.empty(0))
    threshold, shape, scale, count, height = (float(x[0]) for x in fitted.parameters.values())
    losses.flags.writeable = False
    status = NAMES[fitted.status[0]]
    return GpdFit(
        threshold, shape, scale, int(count), height, status, losses, index, options, length
    )


def bounds_by_level(
    losses: Floats, options: TailOptions, length: int, levels: Floats, confidence: float
) -> Floats:
    """Give a row for each of `BOUNDS`, counting the error of the exceedance rate."""
    tail = fit_losses(losses, options, length, pd.RangeIndex(len(losses)))
    if tail.exceedances < FEWEST_EXCEEDANCES:
        return np.full((len(BOUNDS), len(levels)), np.nan)
    table = tail.intervals(levels, confidence)[["wide_lower", "wide_upper"]]
    return np.asarray(table[1:], float).reshape(len(levels), len(BOUNDS)).T


def fit_gpd(
    losses: ArrayLike,
    threshold: float | str | None = None,
    exceedances: int | None = None,
    *,
    fraction: float | None = None,
    seed: int | None = None,
) -> GpdFit:
    """Fit a generalized Pareto distribution to the largest losses, by maximum likelihood.

    Parameters
    ----------
    losses
        Larger is worse. For a long position, pass ``-returns``.
    threshold, exceedances, fraction
        At most one: the value the tail starts at, the number of losses in it, or their share
        of the sample. The default is a tenth of the sample. Ties at the threshold are left out.
        ``threshold="auto"`` chooses by the double bootstrap, from `seed`.
    """
    values = as_numbers(losses, "losses")
    options = TailOptions(
        threshold=threshold, exceedances=exceedances, fraction=fraction, seed=seed
    )
    if (exceedances or 0) >= len(values):
        raise SettingError(
            f"exceedances is {exceedances}, but there are only {len(values)} losses. Ask for fewer."
        )
    tail = fit_losses(values, options, len(values), index_of(losses))
    if tail.exceedances < FEWEST_EXCEEDANCES:
        raise DataError(
            f"Only {tail.exceedances} of {len(values)} losses lie above the threshold "
            f"{tail.threshold:g}, and a GPD needs {FEWEST_EXCEEDANCES}. Lower the threshold, ask "
            "for more exceedances, or give more data."
        )
    if tail.status != "ok":
        message = f"The fit's status is {tail.status}: {MEANINGS[tail.status]}."
        warnings.warn(message, GarchEvtWarning, stacklevel=2)
    return tail
