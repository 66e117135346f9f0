"""Evidence on where the tail begins. Each table has a row per number of exceedances."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Floats
from garchevt.diagnostics.common import band, counts_up_to, named, plotting_positions, sample
from garchevt.errors import DataError, SettingError
from garchevt.tails.gpd_fit import fit_losses
from garchevt.tails.options import FEWEST_EXCEEDANCES, TailOptions

_WIDEST = 3  # the tail is at most one loss in this many


def _descending(losses: ArrayLike) -> Floats:
    return np.sort(sample(losses, "losses"))[::-1]


def _thresholds(ordered: Floats, least: int, exceedances: ArrayLike | None = None) -> Floats:
    """Give the (k + 1)-th largest losses, without those that ties leave too few above."""
    counts: Any = exceedances
    counts = counts_up_to(least, len(ordered) // _WIDEST) if counts is None else np.ravel(counts)
    if counts.dtype.kind != "i" or not ((counts >= least) & (counts < len(ordered))).all():
        raise SettingError(f"Give exceedances as whole numbers from {least} to {len(ordered) - 1}.")
    thresholds = np.unique(ordered[counts])[::-1]
    if not (enough := thresholds < ordered[least - 1]).any():
        raise DataError("The largest losses are equal. Give a series that moves on more days.")
    return np.asarray(thresholds[enough])


def mean_excess(losses: ArrayLike) -> pd.DataFrame:
    """Give the mean excess over each threshold, with a 95% band."""
    ordered = _descending(losses)
    thresholds = _thresholds(ordered, 5)
    excesses = [ordered[ordered > threshold] - threshold for threshold in thresholds]
    counts, means, spreads = np.array([(len(x), x.mean(), x.std(ddof=1)) for x in excesses]).T
    columns = {"mean_excess": means, **band(means, spreads / np.sqrt(counts))}
    return named("mean_excess", threshold=thresholds, exceedances=counts.astype(int), **columns)


def hill(losses: ArrayLike) -> pd.DataFrame:
    """Give Hill's estimate of a positive shape: the mean of log(X(i) / X(k+1)) for i up to k."""
    ordered = _descending(losses)
    logs = np.log(ordered[ordered > 0])
    k = counts_up_to(5, min(len(logs) - 1, len(ordered) // _WIDEST))
    shape = logs.cumsum()[k - 1] / k - logs[k]
    columns = {"shape": shape, **band(shape, shape / np.sqrt(k))}
    return named("hill", exceedances=k, threshold=ordered[k], **columns)


def pickands(losses: ArrayLike) -> pd.DataFrame:
    """Give Pickands' estimate of any shape: log2((X(k) - X(2k)) / (X(2k) - X(4k)))."""
    ordered = _descending(losses)
    k = counts_up_to(3, len(ordered) // (2 * _WIDEST))
    upper, lower = ordered[k - 1] - ordered[2 * k - 1], ordered[2 * k - 1] - ordered[4 * k - 1]
    if not (apart := (upper > 0) & (lower > 0)).any():
        raise DataError("Too many losses are equal. Give a series that moves on more days.")
    return named("pickands", k=k[apart], shape=np.log2(upper[apart] / lower[apart]))


def zipf(losses: ArrayLike) -> pd.DataFrame:
    """Give each positive loss of the largest third, and the share of the sample at or above it."""
    ordered = _descending(losses)
    if not (positive := (ordered > 0) & (ordered >= ordered[len(ordered) // _WIDEST])).any():
        raise DataError("No loss is above zero. Check the side, or the sign of the series.")
    return named("zipf", loss=ordered[positive], share=plotting_positions(len(ordered))[positive])


def stability(losses: ArrayLike) -> pd.DataFrame:
    """Fit a GPD above each threshold. Where one holds, the shape and modified scale are level.

    The modified scale is scale - shape * threshold.
    """
    ordered, rows = _descending(losses), []
    for threshold in _thresholds(ordered, FEWEST_EXCEEDANCES + 5)[::3]:
        tail = fit_losses(ordered, TailOptions(threshold=threshold), len(ordered), pd.RangeIndex(0))
        slopes = np.array([[1, 0], [0, 1], [-threshold, 1]])
        errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, tail.covariance, slopes))
        rows.append((threshold, tail.exceedances, tail.shape, tail.scale, *errors))
    threshold, count, shape, scale, shape_error, scale_error, modified_error = np.array(rows).T
    modified = scale - shape * threshold
    return named(
        "stability",
        threshold=threshold,
        exceedances=count.astype(int),
        shape=shape,
        shape_error=shape_error,
        scale=scale,
        scale_error=scale_error,
        modified_scale=modified,
        **band(shape, shape_error),
        **band(modified, modified_error, "modified_"),
    )


def extremal_index(losses: ArrayLike, exceedances: ArrayLike | None = None) -> pd.DataFrame:
    """Give Ferro and Segers' intervals estimate: 1 over the mean size of a cluster of extremes."""
    values, rows = sample(losses, "losses"), []
    for threshold in _thresholds(_descending(values), FEWEST_EXCEEDANCES, exceedances):
        gaps = np.diff(np.flatnonzero(values > threshold)).astype(float)
        first, second = (gaps - 1, gaps - 2) if gaps.max() > 2 else (gaps, gaps)
        rows.append((threshold, len(gaps) + 1, 2 * first.mean() ** 2 / np.mean(first * second)))
    threshold, count, index = np.array(rows).T
    columns = {"exceedances": count.astype(int), "extremal_index": np.minimum(index, 1)}
    return named("extremal_index", threshold=threshold, **columns)
