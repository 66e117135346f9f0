"""How well a fitted GPD describes the losses above its threshold, and a GEV its maxima."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.checks import as_count
from garchevt.diagnostics.common import band, named, plotting_positions
from garchevt.diagnostics.series import unit_root
from garchevt.engine.settings import DEFAULT_SEED
from garchevt.tails.estimate import Residuals
from garchevt.tails.evt import peaks_over_threshold
from garchevt.tails.gev_fit import GevFit
from garchevt.tails.gpd import depth_of, excess_at
from garchevt.tails.gpd_fit import GpdFit
from garchevt.validation.record import simulated_p


def _residuals(tail: GpdFit) -> Floats:
    return np.asarray(depth_of(tail.shape, tail.excesses / tail.scale))


def _exponential_quantiles(count: int) -> Floats:
    return -np.log1p(-plotting_positions(count))


def excess_distribution(tail: GpdFit) -> pd.DataFrame:
    """Give the share of excesses at or below each, as observed and as fitted."""
    observed, fitted = plotting_positions(tail.exceedances), -np.expm1(-np.sort(_residuals(tail)))
    return named(
        "excess_distribution", excess=np.sort(tail.excesses), observed=observed, fitted=fitted
    )


def tail_probabilities(tail: GpdFit) -> pd.DataFrame:
    """Give the probability of exceeding each loss in the tail, as observed and as fitted."""
    table, rate = excess_distribution(tail), tail.exceedances / len(tail.losses)
    probabilities = {name: rate * (1 - table[name]) for name in ("observed", "fitted")}
    return named("tail_probabilities", loss=tail.threshold + table["excess"], **probabilities)


def exponential_qq(tail: GpdFit) -> pd.DataFrame:
    """Give the sorted excesses against those of an exponential with their mean."""
    expected = tail.excesses.mean() * _exponential_quantiles(tail.exceedances)
    return named("exponential_qq", expected=expected, observed=np.sort(tail.excesses))


def gpd_qq(tail: GpdFit) -> pd.DataFrame:
    """Give the sorted excesses against those of the fitted GPD."""
    expected = tail.scale * excess_at(tail.shape, _exponential_quantiles(tail.exceedances))
    return named("gpd_qq", expected=expected, observed=np.sort(tail.excesses))


def gpd_residuals(tail: GpdFit) -> pd.DataFrame:
    """Give each excess in time order, transformed to what should be a unit exponential."""
    order = np.arange(1, tail.exceedances + 1)
    return named("gpd_residuals", order=order, residual=_residuals(tail), expected=1.0)


def exceedances(tail: GpdFit) -> pd.DataFrame:
    """Give each loss above the threshold, its date, and the days since the one before."""
    days = np.flatnonzero(tail.losses > tail.threshold)
    columns = {"loss": tail.losses[days], "gap": np.diff(days, prepend=np.nan)}
    return named("exceedances", date=tail.index[days], **columns, threshold=tail.threshold)


def gap_qq(tail: GpdFit) -> pd.DataFrame:
    """Give the sorted gaps between exceedances against exponential ones of the same mean."""
    gaps = np.sort(exceedances(tail)["gap"][1:])
    return named("gap_qq", expected=gaps.mean() * _exponential_quantiles(len(gaps)), observed=gaps)


def _anderson_darling(excesses: Floats, shape: Any, scale: Any) -> Any:
    depth = np.clip(depth_of(shape, np.sort(excesses) / scale), 1e-300, 700)
    weights = 2 * np.arange(depth.shape[-1]) + 1
    return -len(weights) - np.mean(
        weights * (np.log(-np.expm1(-depth)) - depth[..., ::-1]), axis=-1
    )


def fit_tests(tail: GpdFit, *, draws: int = 999, seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Test the fit by Anderson-Darling, with a parametric bootstrap, and its residuals by ADF."""
    size = (as_count(draws, "draws", 19), tail.exceedances)
    samples = excess_at(tail.shape, np.random.default_rng(seed).exponential(size=size))
    counts = np.full(draws, tail.exceedances)
    fits = peaks_over_threshold(Residuals(samples, counts, 1.0, counts), np.empty(0), counts, 0.0)
    null = _anderson_darling(samples, *(fits.parameters[x][:, None] for x in ("shape", "scale")))
    value = _anderson_darling(tail.excesses, tail.shape, tail.scale)
    rows = [
        ("anderson_darling", "the excesses are GPD", value, simulated_p(value, null)),
        unit_root(np.minimum(_residuals(tail), 700)),
    ]
    return pd.DataFrame(rows, columns=["test", "null", "statistic", "p_value"])


def return_level_curve(maxima: GevFit) -> pd.DataFrame:
    """Give each block maximum at its return period, with the fitted level and a 95% band."""
    fitted = maxima.return_levels(1 / (1 - plotting_positions(len(maxima.maxima))))
    level, error = (np.asarray(fitted[name], float) for name in ("return_level", "std_error"))
    columns = {"observed": np.sort(maxima.maxima), "fitted": level, **band(level, error)}
    return named("return_level_curve", days=fitted["days"], **columns)
