"""Block maxima: a generalized extreme value (GEV) distribution G for the worst loss of m days.

A day's loss then has the distribution G^(1/m).

If y = log(1 + t x) / t is Gumbel with location a and scale b, then x is GEV with shape t b,
location (exp(t a) - 1) / t and scale b exp(t a). So the likelihood profiles to one dimension, t.
It is unbounded at both ends of t's range, and the estimate is the maximum uphill from t = 0.
"""

import math

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel
from garchevt.status import Status
from garchevt.tails.estimate import Parameters, Residuals, Tail, TailEstimate
from garchevt.tails.evt import empirical
from garchevt.tails.gpd import depth_of, excess_at
from garchevt.tails.options import DEFAULT_BLOCK, FEWEST_EXCEEDANCES, TailOptions
from garchevt.tails.roots import find_root
from garchevt.tails.sample import Sample


@jitted
def _fit_gumbel(sample: Sample) -> tuple[float, float]:
    """Fit `sample.excesses` by Newton's method on b = mean(y) - mean(y, weighted by exp(-y/b))."""
    y, count = sample.excesses, sample.count
    lowest, mean = math.inf, 0.0
    for i in range(count):
        lowest, mean = min(lowest, y[i]), mean + y[i] / count
    b, total = 0.5 * (mean - lowest), 0.0
    for _ in range(50):
        total = first = second = 0.0
        for i in range(count):
            above = y[i] - lowest
            weight = math.exp(-above / b)
            total, first, second = (
                total + weight,
                first + weight * above,
                second + weight * above**2,
            )
        first, second = first / total, second / total
        step = (b - mean + lowest + first) / (1 + (second - first * first) / (b * b))
        if abs(step) < 1e-14 * b:
            break
        b = max(b - step, b / 4)
    return lowest - b * math.log(total / count), b


@jitted
def _profile(t: float, sample: Sample) -> tuple[float, float]:
    """Give the best shape at t, and the slope of the loss."""
    x, y = sample.losses, sample.excesses
    for i in range(sample.count):
        y[i] = math.log1p(t * x[i]) / t if t != 0 else x[i]
    (a, b), slope = _fit_gumbel(sample), 0.0
    for i in range(sample.count):
        u, ratio = t * x[i], x[i] / (1 + t * x[i])
        y_slope = (
            (ratio - y[i]) / t if abs(u) > 1e-4 else x[i] ** 2 * (u * (2 / 3 - 0.75 * u) - 0.5)
        )
        slope += ratio - math.expm1((a - y[i]) / b) / b * y_slope
    return t * b, slope


@jitted
def _fit_maxima(sample: Sample) -> tuple[float, float, float]:
    """Give the losses' location, shape and scale; NaN with no maximum above shape -1."""
    x, count = sample.losses, sample.count
    lowest, highest, mean = math.inf, -math.inf, 0.0
    for i in range(count):
        lowest, highest, mean = min(lowest, x[i]), max(highest, x[i]), mean + x[i] / count
    for i in range(count):
        x[i] = (x[i] - mean) / (highest - mean)
    t, slope = 0.0, _profile(0.0, sample)[1]
    end = -1.0 if slope > 0 else (highest - mean) / (mean - lowest)
    for _ in range(40 if lowest < mean < highest else 0):
        before, at_before, t = t, slope, t + 0.3 * (end - t)
        slope = _profile(t, sample)[1]
        if slope * at_before <= 0:
            t = find_root(_profile, before, t, at_before, slope, sample)
            if not _profile(t, sample)[0] > -1:
                break
            (a, b), unit = _fit_gumbel(sample), highest - mean
            location = math.expm1(t * a) / t if t != 0 else a
            return mean + unit * location, t * b, unit * b * math.exp(t * a)
    return math.nan, math.nan, math.nan


@kernel
def _fit_windows(
    residuals: Floats, counts: Ints, sign: float, block: int, sample: Sample, fits: Floats
) -> None:
    """Fit each row's whole blocks, counted back from its last day."""
    for row in range(len(counts)):
        sample.count = counts[row] // block
        if sample.count < FEWEST_EXCEEDANCES:
            continue
        for i in range(sample.count):
            sample.losses[i] = -math.inf
            for day in range(counts[row] - (i + 1) * block, counts[row] - i * block):
                sample.losses[i] = max(sample.losses[i], sign * residuals[row, day])
        fits[0, row], fits[1, row], fits[2, row] = _fit_maxima(sample)


def fit_blocks(residuals: Residuals, block: int) -> Parameters:
    """Give each window's GEV parameters, or NaN."""
    fits = np.full((4, len(residuals.counts)), np.nan)
    sample, fits[3] = Sample(residuals.values.shape[1]), block
    _fit_windows(residuals.values, residuals.counts, residuals.sign, block, sample, fits)
    return dict(zip(("location", "shape", "scale", "block"), fits, strict=True))


def _quantile(p: Parameters, probability: Floats) -> Floats:
    depth = -np.log(-p["block"] * np.log1p(-probability))
    return np.asarray(p["location"] + p["scale"] * excess_at(p["shape"], depth))


def _survival(p: Parameters, loss: Floats) -> Floats:
    depth = depth_of(p["shape"], (loss - p["location"]) / p["scale"])
    return np.asarray(-np.expm1(-np.exp(-depth) / p["block"]))


def _fit(residuals: Residuals, levels: Floats, options: TailOptions) -> TailEstimate:
    """Give G's quantile at level^m, and the mean of those beyond: an incomplete gamma function."""
    from scipy import special  # noqa: PLC0415  (slow to import)

    block = int(options.block or DEFAULT_BLOCK)
    fitted = fit_blocks(residuals, block)
    p = {name: values[:, None] for name, values in fitted.items()}
    shape = np.where(np.abs(p["shape"]) < 1e-7, 1e-7, p["shape"])
    integral = special.gammainc(1 - shape, -np.log(levels)) * special.gamma(1 - shape)
    beyond = np.where(shape >= 1, np.inf, (block**-shape * integral / (1 - levels) - 1) / shape)
    history, failed = empirical(residuals, levels, options), np.isnan(shape)
    few = residuals.counts < block * FEWEST_EXCEEDANCES
    reasons = [few, failed[:, 0], fitted["shape"] >= 1]
    return TailEstimate(
        np.where(failed, history.quantile, _quantile(p, 1 - levels)),
        np.where(failed, history.shortfall, p["location"] + p["scale"] * beyond),
        np.select(reasons, [Status.FEW_EXCEEDANCES, Status.NOT_CONVERGED, Status.INFINITE_ES]),
        fitted,
    )


GEV = Tail(_fit, _survival, _quantile)
