"""Peaks over a threshold: a GPD above it, and the empirical losses below."""

import math

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel
from garchevt.status import Status, first_fault, where_fault
from garchevt.tails.double_bootstrap import choose_exceedances
from garchevt.tails.estimate import Parameters, Residuals, Tail, TailEstimate, one_sample
from garchevt.tails.gpd import beyond, depth_of, excess_at, fit_excesses
from garchevt.tails.options import AUTO, DEFAULT_FRACTION, FEWEST_EXCEEDANCES, TailOptions
from garchevt.tails.sample import Sample, empirical_tail, select, take_losses

PARAMETERS = ("threshold", "shape", "scale", "exceedances", "tail_loglikelihood")
# Times 1 / days. Each of 8 parameters adds (nu + 3) / (2 nu) under a t with nu = 10, twice over:
# forecasts miss by that much, and the fitted residuals are too tame by as much.
_FILTER_ERROR = 2 * 8 * 13 / 20


@jitted
def _take_excesses(threshold: float, candidates: int, sample: Sample) -> int:
    count = 0
    for i in range(candidates):
        sample.excesses[count] = sample.losses[i] - threshold
        count += sample.losses[i] > threshold
    sample.excess_count = count
    return count


@jitted
def _measure(
    level: float, threshold: float, shape: float, scale: float, sample: Sample
) -> tuple[float, float]:
    """Give the quantile and shortfall; empirical throughout if `shape` is NaN."""
    expected, exceedances = sample.count * (1 - level), sample.excess_count
    fitted = not math.isnan(shape)
    if fitted and expected <= exceedances:
        excess, further = beyond(shape, scale, expected / exceedances)
        return threshold + excess, threshold + excess + further
    quantile, total = empirical_tail(level, threshold if fitted else math.inf, sample)
    if fitted:
        # Up to the threshold the losses count as they are; past it, as the GPD has them.
        total += exceedances * beyond(shape, scale, 1.0)[1]
    return quantile, quantile + total / expected


@jitted
def _predictive(
    threshold: float, shape: float, scale: float, exceedances: int, filter_error: float
) -> tuple[float, float]:
    """Widen a fitted GPD for its own estimation error, and for the filter's.

    Both are second-order terms, from docs/blend.md. `filter_error` is the variance of the log of a
    forecast's volatility.
    """
    shape, scale = shape + 5 / exceedances, scale * (1 - 3.5 / exceedances)
    return shape + filter_error, scale + filter_error * max(threshold - scale / 2, 0.0)


@kernel
def _fit_tails(
    residuals: Floats,
    sizes: Ints,
    sign: float,
    fixed_threshold: float,
    filter_errors: Floats,
    levels: Floats,
    sample: Sample,
    fits: Floats,
    measures: Floats,
) -> None:
    """Fit each row. `sizes` holds its number of residuals, and of exceedances wanted."""
    for row in range(len(residuals)):
        count, wanted = sizes[0, row], sizes[1, row]
        if count == 0:
            continue
        take_losses(residuals, row, count, sign, sample)
        threshold, candidates = fixed_threshold, count
        if math.isnan(threshold):
            threshold, candidates = select(wanted, sample), wanted
        shape = scale = loglikelihood = math.nan
        if _take_excesses(threshold, candidates, sample) >= FEWEST_EXCEEDANCES:
            shape, scale, loglikelihood = fit_excesses(sample)
            if len(filter_errors):
                given = (sample.excess_count, filter_errors[row])
                shape, scale = _predictive(threshold, shape, scale, *given)
        fits[0, row], fits[1, row], fits[2, row] = threshold, shape, scale
        fits[3, row], fits[4, row] = sample.excess_count, loglikelihood
        for at in range(len(levels)):
            measures[0, row, at], measures[1, row, at] = _measure(
                levels[at], threshold, shape, scale, sample
            )


def peaks_over_threshold(
    residuals: Residuals,
    levels: Floats,
    wanted: Ints,
    threshold: float | None,
    filter_errors: Floats | None = None,
) -> TailEstimate:
    """Fit the `wanted` largest losses of each window, or else those above `threshold`.

    With `filter_errors`, the GPD allows for those and for its own error.
    """
    windows = len(residuals.counts)
    fits = np.full((len(PARAMETERS), windows), np.nan)
    measures = np.full((2, windows, len(levels)), np.nan)
    sizes = np.array([residuals.counts, np.minimum(wanted, residuals.counts - 1)], np.int64)
    fixed = math.nan if threshold is None else threshold
    sample = Sample(residuals.values.shape[1])
    errors = np.empty(0) if filter_errors is None else filter_errors
    _fit_tails(
        residuals.values, sizes, residuals.sign, fixed, errors, levels, sample, fits, measures
    )

    shape = fits[PARAMETERS.index("shape")]
    status = first_fault(
        where_fault(np.isnan(shape), Status.FEW_EXCEEDANCES),
        where_fault(shape >= 1, Status.INFINITE_ES),
    )
    return TailEstimate(measures[0], measures[1], status, dict(zip(PARAMETERS, fits, strict=True)))


def wanted_exceedances(options: TailOptions, lengths: Ints) -> Ints:
    """Give how many losses the model's tail takes from windows of these lengths."""
    if options.exceedances is not None:
        return np.full_like(lengths, options.exceedances)
    return (lengths * (options.fraction or DEFAULT_FRACTION) + 1e-9).astype(np.int64)


def evt_tail(residuals: Residuals, levels: Floats, options: TailOptions) -> TailEstimate:
    """Give McNeil and Frey's tail."""
    wanted = wanted_exceedances(options, residuals.lengths)
    if options.threshold != AUTO:
        fixed = None if options.threshold is None else float(options.threshold)
        return peaks_over_threshold(residuals, levels, wanted, fixed)
    windows = range(len(wanted))
    chosen = np.array([choose_exceedances(residuals.losses(x), options.seed or 0) for x in windows])
    too_few = chosen < FEWEST_EXCEEDANCES
    estimate = peaks_over_threshold(residuals, levels, np.where(too_few, wanted, chosen), None)
    estimate.status[too_few & (estimate.status == 0)] = Status.THRESHOLD_FALLBACK
    return estimate


def predictive_tail(residuals: Residuals, levels: Floats, options: TailOptions) -> TailEstimate:
    """Give the blend's tail, which allows for estimation error."""
    wanted = wanted_exceedances(options, residuals.lengths)
    return peaks_over_threshold(residuals, levels, wanted, None, _FILTER_ERROR / residuals.lengths)


def empirical(residuals: Residuals, levels: Floats, options: TailOptions) -> TailEstimate:
    """Give the losses' own quantile and shortfall, which is what an empty GPD tail leaves."""
    none = np.zeros_like(residuals.counts)
    estimate = peaks_over_threshold(residuals, levels, none, math.inf)
    return TailEstimate(estimate.quantile, estimate.shortfall, none, {})


def _survival(p: Parameters, loss: Floats) -> Floats:
    excess = (loss - p["threshold"]) / p["scale"]
    probability = p["exceedances"] / p["count"] * np.exp(-depth_of(p["shape"], excess))
    return np.where(excess > 0, probability, np.nan)


def _quantile(p: Parameters, probability: Floats) -> Floats:
    depth = np.log(p["exceedances"] / (p["count"] * probability))
    return np.where(depth >= 0, p["threshold"] + p["scale"] * excess_at(p["shape"], depth), np.nan)


def _no_curve(p: Parameters, x: Floats) -> Floats:
    return np.full(len(x), np.nan)


def _resampler(
    losses: Floats, p: Parameters, options: TailOptions, length: int, probability: Floats
) -> Floats:
    return np.sort(losses)[::-1][(probability * len(losses)).astype(np.int64)]


def _two_tailed(
    losses: Floats, p: Parameters, options: TailOptions, length: int, probability: Floats
) -> Floats:
    """Give the losses' own quantiles, and beyond either threshold those of that side's GPD."""
    gains = evt_tail(one_sample(-losses, length), np.empty(0), options).parameters
    quantiles = _resampler(losses, p, options, length, probability)
    for sign, side, chance in ((-1, gains, 1 - probability), (1, p, probability)):
        if not math.isnan(side["shape"].item()):
            beyond_threshold = chance * len(losses) < side["exceedances"]
            depths = np.log(side["exceedances"] / (len(losses) * chance[beyond_threshold]))
            excesses = side["scale"] * excess_at(side["shape"], depths)
            quantiles[beyond_threshold] = sign * (side["threshold"] + excesses)
    return quantiles


EVT = Tail(evt_tail, _survival, _quantile, _two_tailed)
PREDICTIVE_EVT = Tail(predictive_tail, _survival, _quantile, _two_tailed)
EMPIRICAL = Tail(empirical, _no_curve, _no_curve, _resampler)
