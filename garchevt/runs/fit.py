"""One model fitted to a whole series: its estimates, and what can be asked of them."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Floats
from garchevt.checks import as_count
from garchevt.data.days import label
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.python_input import as_reading, warn_of
from garchevt.data.returns.python_proxy import with_given_proxy
from garchevt.data.returns.reading import Reading
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.given import OneSeries
from garchevt.engine import progress as display
from garchevt.engine.forecast import forecast_tables
from garchevt.engine.job import OF_THE_BLEND, Job
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    LONGEST_HORIZON,
    LOSS_SIGNS,
    SHORTEST_WINDOW,
    checked_settings,
    settings_by_horizon,
)
from garchevt.engine.whole_history import WholeHistory
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.filters.filtered import Filtered
from garchevt.filters.general.inference import Inference
from garchevt.filters.held import Held, Reused, checked_parameters
from garchevt.filters.specification import Specification
from garchevt.findings import warn
from garchevt.model import (
    BLEND,
    CUSTOM,
    DEFAULT_MODEL,
    Model,
    as_model,
    filter_of,
    has_fitted_filter,
    specification_of,
    tail_options,
    takes_proxy,
    with_filter,
)
from garchevt.own_models.custom import bound_warnings
from garchevt.predictive import Predictive
from garchevt.runs.book import Book, request_of
from garchevt.status import MEANINGS, NAMES, Status
from garchevt.tails.gpd_fit import GpdFit, fit_losses

_UNLIKE = 30  # times the size; percent is 100 times a fraction
_SCALE = "scale"  # of the returns that a custom model's estimates are for
_MOST_DRAWS = 500_000_000
ALWAYS_AFRESH = "Events, holidays, a lead and regressors are fitted afresh. Use garchevt.forecast."


class _Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def reusable_specification(model: Model) -> Specification:
    """Give the parts of a model that can be held at given parameters."""
    if model.name == BLEND:
        raise SettingError(
            f"{BLEND} is always fitted afresh. Use garchevt.forecast, or a single filter."
        )
    return specification_of(model)


def with_parameters(model: Model, held: dict[str, float] | None) -> Model:
    """Hold a model's filter at some parameters, if there are any."""
    if held is None:
        return model
    return with_filter(model, Held(specification_of(model), held))


def _check_same_unit(later: Reading, fitted: Reading) -> None:
    ratio = np.abs(later.returns).mean() / np.abs(fitted.returns).mean()
    if len(later.returns) >= 5 and ratio > 0 and not 1 / _UNLIKE < ratio < _UNLIKE:
        raise DataError(
            f"These returns are {ratio:.3g} times the size of those fitted. Give them in the same "
            "unit, or fit again."
        )


def _check_same_scale(params: Any, scale: float) -> None:
    """Guard a custom model's parameters, which no rule carries from one scale to another."""
    cure = "To carry a fit to other returns, use its forecast(returns)."
    fitted = getattr(params, "attrs", {}).get(_SCALE)
    if fitted is None:
        warn([f"params are read as for these returns, scaled to a variance of 1. {cure}"], 4)
    elif not math.isclose(fitted, scale, rel_tol=1e-9):
        raise SettingError(
            f"A custom model's params are on the scale of the returns that were fitted. {cure}"
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, in the units of the returns.

    Attributes
    ----------
    params
        Indexed ``const, ar, omega, alpha, gamma, beta, rho, phi, delta, nu, skew``, as far
        as they apply. The blend's are named after its members, and have no standard errors.
    std_errors, robust_std_errors
        From the inverse Hessian, and from the Bollerslev-Wooldridge sandwich, which holds even
        if the distribution is wrong.
    sigma, std_resid
        Each day's volatility and standardized residual, from the second return under an AR mean.
    tail
        The GPD of the standardized residual losses, if the model has one and the filter is sound.
    on_bound
        Whether a constraint binds, which makes the standard errors rough.
    """

    model: Model
    side: str
    status: str
    loglikelihood: float
    params: "pd.Series[float]" = field(repr=False)
    std_errors: "pd.Series[float]" = field(repr=False)
    robust_std_errors: "pd.Series[float]" = field(repr=False)
    sigma: "pd.Series[float]" = field(repr=False)
    std_resid: "pd.Series[float]" = field(repr=False)
    tail: GpdFit | None = field(repr=False)
    on_bound: bool = field(repr=False)
    _subject: SeriesSubject = field(repr=False)
    _held: dict[str, float] | None = field(repr=False)

    def forecast(
        self,
        returns: ArrayLike | None = None,
        levels: ArrayLike = DEFAULT_LEVELS,
        horizon: int | Iterable[int] = 1,
        *,
        position: float | None = None,
        unit: str | None = None,
        paths: int | None = None,
        seed: int = DEFAULT_SEED,
        proxy: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Forecast with these parameters and this tail, without fitting again.

        Parameters
        ----------
        returns
            Other returns, in the same unit. The recursion runs through them from the first, and
            the forecast is for the day after the last. With fewer than 75, it starts from the
            fit's last variance. By default they are the returns that were fitted.
        levels, horizon, position, unit, paths, seed
            As for `garchevt.forecast`, whose table this gives.
        proxy
            That of the other returns, in the unit of the one fitted.
        """
        fitted, model = self._subject.reading, with_parameters(self.model, self._held)
        in_money = position is not None
        if returns is None:
            if proxy is not None:
                raise SettingError("A proxy goes with other returns. Give both, or neither.")
            reading = as_reading(fitted.for_user(), unit=unit, needs_unit=in_money)
            reading = replace(reading, name=fitted.name, proxy=fitted.proxy)
        elif self.model.holidays or not self._subject.regressors.is_empty:
            raise SettingError(ALWAYS_AFRESH)
        else:
            reading = as_reading(returns, unit=unit, needs_unit=in_money)
            reading = warn_of(with_given_proxy(reading, proxy, takes_proxy(model)))
            _check_same_unit(reading, fitted)
            reused = Reused(filter_of(model), reusable_specification(model), Inputs.of(fitted))
            model = with_filter(model, reused)
        asked = {"position": position, "paths": paths, "seed": seed}
        # The tail is checked against the returns that were fitted, however few are given now.
        checked = settings_by_horizon(
            horizon, [model], levels, len(fitted.returns), self.side, **asked
        )
        horizons = [replace(settings, window=len(reading.returns)) for settings in checked]
        return forecast_tables(self._subject.with_reading(reading), horizons, display.wanted(None))[
            0
        ]

    def simulate(self, horizon: int = 10, paths: int = 10_000, seed: int = DEFAULT_SEED) -> Floats:
        """Draw the daily returns that follow the fit's last day, as an array of (paths, horizon).

        They are the paths behind `forecast` for the same horizon, paths and seed.
        """
        horizon, paths = as_count(horizon, "horizon", 1), as_count(paths, "paths", 1)
        if horizon > LONGEST_HORIZON or horizon * paths > _MOST_DRAWS:
            raise SettingError(
                f"Give at most {LONGEST_HORIZON} days, and {_MOST_DRAWS:,} days over all paths."
            )
        model = with_parameters(self.model, self._held)
        settings = checked_settings([model], 0.95, len(self._subject.index), self.side)
        settings = replace(settings, horizon=horizon, paths=paths)
        windows = self._subject.next_inputs(settings).windows()
        with np.errstate(all="ignore"):
            (predictive,) = windows.predict(
                [model], LOSS_SIGNS[self.side], np.array([0.95]), "numba"
            )
            assert isinstance(predictive, Predictive)
            return predictive.daily_returns(0, horizon, paths, as_count(seed, "seed", 0))

    @property
    def nobs(self) -> int:
        """The number of residuals in the likelihood."""
        return len(self.sigma)

    @property
    def aic(self) -> float:
        """Akaike's information criterion of the filter."""
        return 2 * len(self.params) - 2 * self.loglikelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion of the filter."""
        return math.log(self.nobs) * len(self.params) - 2 * self.loglikelihood

    def _table(self) -> pd.DataFrame:
        columns = {"estimate": self.params, "std error": self.std_errors}
        return pd.DataFrame(columns | {"robust std error": self.robust_std_errors})

    def _repr_html_(self) -> str:
        heading = (
            f"<p>{self.model}, status {self.status}, log-likelihood {self.loglikelihood:.3f}</p>"
        )
        return heading + self._table().to_html(float_format="{:.6g}".format)

    def summary(self) -> str:
        """Describe the fit, as text."""
        first, last = (label(self.sigma.index[end]) for end in (0, -1))
        lines = [
            f"{self.model} on {self.nobs:,} residuals, {first} to {last}",
            f"Status {self.status}: {MEANINGS[self.status]}",
            f"Log-likelihood {self.loglikelihood:.3f}   AIC {self.aic:.3f}   BIC {self.bic:.3f}",
            "",
            self._table().to_string(float_format="{:.6g}".format, col_space=12),
        ]
        if self.model.filter == CUSTOM:
            lines.append("The recursion's parameters are for returns scaled to a variance of 1.")
        if self.on_bound:
            lines.append("A constraint binds, so the standard errors are only a rough guide.")
        if tail := self.tail:
            errors = tail.std_errors
            lines += [
                "",
                f"GPD tail of a {self.side} position: {tail.exceedances} standardized losses "
                f"above {tail.threshold:.4g}",
                f"shape {tail.shape:.4g} (std error {errors['shape']:.3g}), "
                f"scale {tail.scale:.4g} (std error {errors['scale']:.3g})",
            ]
        return _Text("\n".join(lines))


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
    closures: Any = None,
    regressors: Any = None,
) -> Fit:
    """Fit a model to all of `returns` by maximum likelihood.

    `params` holds the filter at those values, which leaves only the tail to fit. The other
    parameters are as for `forecast`. A fit that is not sound says so in its status, and warns.
    """
    if isinstance(returns, Book):
        raise SettingError("A book has a fit for each position. Fit those, or use diagnose.")
    series, with_proxy = OneSeries(returns, proxy=proxy), takes_proxy(as_model(model))
    subject = request_of(
        series,
        with_proxy,
        corrections,
        events=events,
        lead=lead,
        closures=closures,
        regressors=regressors,
    ).subject()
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
        raise SettingError(
            f"{model} has no filter to fit. Use forecast; a backtest's fits, for any parameters; "
            "or fit_gpd for a tail."
        )
    if params is not None and subject.night_before.is_used(settings):
        raise SettingError(ALWAYS_AFRESH)
    warn(subject.night_before.warnings(settings))
    held = None if params is None else checked_parameters(reusable_specification(model), params)
    scale = float(np.std(subject.reading.returns))
    if held is not None and model.filter == CUSTOM:
        _check_same_scale(params, scale)
    settings = replace(settings, models=(with_parameters(model, held),))
    with display.compile_notice(display.wanted(None)), np.errstate(all="ignore"):
        job = Job(subject.next_inputs(settings), settings)
        predictions, (forecasts,) = job.run_with_predictions()
        (predictive,) = predictions.values()
        assert isinstance(predictive, Predictive)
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

    warn(bound_warnings(model, estimates))
    index, tail = subject.index[count - len(sigma) :], None
    if history.status == Status.OK and model.tail == "evt":
        losses, length = settings.sign * std_resid, int(filtered.lengths[0])
        tail = fit_losses(losses, tail_options(model), length, index)
    names = pd.Index(list(estimates))
    fitted = pd.Series(np.array([*estimates.values()]), names, name="estimate")
    if model.filter == CUSTOM:
        fitted.attrs[_SCALE] = scale
    return Fit(
        model=model,
        side=side,
        status=status,
        loglikelihood=float(filtered.loglikelihood[0]),
        params=fitted,
        std_errors=pd.Series(inference.classic, names, name="std_error"),
        robust_std_errors=pd.Series(inference.robust, names, name="robust_std_error"),
        sigma=pd.Series(sigma, index, name="sigma"),
        std_resid=pd.Series(std_resid, index, name="std_resid"),
        tail=tail,
        on_bound=inference.on_bound,
        _subject=subject,
        _held=held,
    )
