"""One model fitted to a whole series, with its standard errors."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Floats
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.given import OneSeries
from garchevt.engine import progress as display
from garchevt.engine.job import OF_THE_BLEND, Job
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    SHORTEST_WINDOW,
    checked_settings,
)
from garchevt.engine.whole_history import WholeHistory
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.filters.filtered import Filtered
from garchevt.filters.general.inference import Inference
from garchevt.filters.held import checked_parameters
from garchevt.findings import warn
from garchevt.model import (
    BLEND,
    DEFAULT_MODEL,
    Model,
    as_model,
    has_fitted_filter,
    tail_options,
    takes_proxy,
)
from garchevt.runs.book import Book, request_of
from garchevt.runs.fitted import ALWAYS_AFRESH, Fit, reusable_specification, with_parameters
from garchevt.status import MEANINGS, NAMES, Status
from garchevt.tails.gpd_fit import fit_losses


def _every_day(history: WholeHistory) -> tuple[Floats, Floats]:
    """Give each day's volatility and standardized residual, even of a fit that is unsound."""
    assert history.filtered.every_day is not None
    residuals, sigma, (count,) = history.filtered.every_day()
    if history.status == Status.OK:  # to the bit, the residuals that the forecast uses
        return sigma[0, :count], np.asarray(history.residuals, float)
    if history.status == Status.NO_VARIANCE:
        return np.full(count, np.nan), np.full(count, np.nan)
    return sigma[0, :count], residuals[0, :count]


def _standard_errors(filtered: Filtered, params: dict[str, float]) -> Inference:
    # Events, holidays and a lead are estimated apart, which the filter's own errors would ignore.
    if filtered.inference and not filtered.causes and np.isfinite(list(params.values())).all():
        return filtered.inference(0)
    unknown = np.full(len(params), np.nan)
    return Inference(unknown, unknown, on_bound=False)


def fit(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    *,
    side: str = "long",
    corrections: Corrections = None,
    params: "Mapping[str, float] | pd.Series[float] | None" = None,
    proxy: ArrayLike | None = None,
    events: Any = None,
    lead: ArrayLike | None = None,
) -> Fit:
    """Fit a model to all of `returns` by maximum likelihood.

    `params` holds the filter at those values, which leaves only the tail to fit. The other
    parameters are as for `forecast`. A fit that is not sound says so in its status, and warns.
    """
    if isinstance(returns, Book):
        raise SettingError("A book has a fit for each position. Fit those, or use diagnose.")
    series, with_proxy = OneSeries(returns, proxy=proxy), takes_proxy(as_model(model))
    subject = request_of(series, with_proxy, corrections, events=events, lead=lead).subject()
    assert isinstance(subject, SeriesSubject)
    count = len(subject.index)
    warn(subject.reading_warnings)
    if count < SHORTEST_WINDOW:
        raise DataError(
            f"There are {count} returns, and a fit needs at least {SHORTEST_WINDOW}. "
            "Give a longer history."
        )
    settings = subject.settings_for(checked_settings([model], DEFAULT_LEVELS, count, side))
    (model,) = settings.models
    if not has_fitted_filter(model) and model.name != BLEND:
        raise SettingError(f"{model} has no filter to fit. Use forecast, or fit_gpd for a tail.")
    if params is not None and subject.night_before.is_used(settings):
        raise SettingError(ALWAYS_AFRESH)
    warn(subject.night_before.warnings(settings))
    held = None if params is None else checked_parameters(reusable_specification(model), params)
    settings = replace(settings, models=(with_parameters(model, held),))
    with display.compile_notice(display.wanted(None)), np.errstate(all="ignore"):
        job = Job(subject.next_inputs(settings), settings)
        ((predictive, forecasts),) = job.run_with_predictives()
        filtered = predictive.filtered
        history = WholeHistory.of(subject, filtered)
        estimates = {
            name: float(values[0])
            for name, values in filtered.parameters.items()
            if name not in OF_THE_BLEND
        }
        sigma, std_resid = _every_day(history)
        inference = _standard_errors(filtered, estimates)
    if (status := NAMES[forecasts.days["status"][0]]) != "ok":
        message = f"The fit's status is {status}: {MEANINGS[status]}."
        warnings.warn(message, GarchEvtWarning, stacklevel=2)

    index, tail = subject.index[count - len(sigma) :], None
    if history.status == Status.OK and model.tail == "evt":
        losses, length = settings.sign * std_resid, int(filtered.lengths[0])
        tail = fit_losses(losses, tail_options(model), length, index)
    names = pd.Index(list(estimates))
    return Fit(
        model=model,
        side=side,
        status=status,
        loglikelihood=float(filtered.loglikelihood[0]),
        params=pd.Series(np.array([*estimates.values()]), names, name="estimate"),
        std_errors=pd.Series(inference.classic, names, name="std_error"),
        robust_std_errors=pd.Series(inference.robust, names, name="robust_std_error"),
        sigma=pd.Series(sigma, index, name="sigma"),
        std_resid=pd.Series(std_resid, index, name="std_resid"),
        tail=tail,
        on_bound=inference.on_bound,
        _subject=subject,
        _held=held,
    )
