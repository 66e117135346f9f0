"""One model fitted to a whole series, with its standard errors."""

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
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine import progress as display
from garchevt.engine.job import OF_THE_BLEND, forecast_chunk
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    LONGEST_HORIZON,
    LOSS_SIGNS,
    SHORTEST_WINDOW,
    as_horizons,
    checked_settings,
)
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.filters.blend.filter import Blend
from garchevt.filters.estimated import estimate, windows_for
from garchevt.filters.general.filtering import run_recursion
from garchevt.filters.general.inference import Inference, infer
from garchevt.filters.general.windows import SCALE
from garchevt.filters.held import Held, Reused, checked_parameters, for_scaled
from garchevt.filters.schedule import whole
from garchevt.filters.specification import Specification
from garchevt.model import (
    BLEND,
    DEFAULT_MODEL,
    Model,
    WithFilter,
    as_model,
    changed_settings,
    filter_of,
    has_fitted_filter,
    predict,
    specification_of,
    tail_options,
    takes_proxy,
)
from garchevt.runs.forecast import forecast_tables
from garchevt.status import MEANINGS, NAMES, Status
from garchevt.tails.gpd_fit import GpdFit, fit_losses
from garchevt.validation.record import DEFAULT_SEED

_UNLIKE = 30  # times the size; percent is 100 times a fraction
_MOST_DRAWS = 500_000_000


class _Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def _reusable(model: Model) -> Specification:
    if model.name == BLEND:
        raise SettingError(
            f"{BLEND} is always fitted afresh. Use garchevt.forecast, or a single filter."
        )
    return specification_of(model)


def _with_parameters(model: Model, held: dict[str, float] | None) -> Model:
    if held is None:
        return model
    return WithFilter(
        model.name, given=Held(specification_of(model), held), **changed_settings(model)
    )


def _check_same_unit(later: Reading, fitted: Reading) -> None:
    ratio = np.abs(later.returns).mean() / np.abs(fitted.returns).mean()
    if len(later.returns) >= 5 and ratio > 0 and not 1 / _UNLIKE < ratio < _UNLIKE:
        raise DataError(
            f"These returns are {ratio:.3g} times the size of those fitted. Give them in the same "
            "unit, or fit again."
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
    _reading: Reading = field(repr=False)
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
        own, model = self._reading, _with_parameters(self.model, self._held)
        if returns is None:
            reading = as_reading(own.for_user(), unit=unit, needs_unit=position is not None)
            if proxy is not None:
                raise SettingError("A proxy goes with other returns. Give both, or neither.")
            reading = replace(reading, proxy=own.proxy)
        else:
            reading = as_reading(returns, unit=unit, needs_unit=position is not None)
            reading = warn_of(with_given_proxy(reading, proxy, takes_proxy(model)))
            _check_same_unit(reading, own)
            reused = Reused(filter_of(model), _reusable(model), Inputs.of(own))
            model = WithFilter(model.name, given=reused, **changed_settings(model))
        book: dict[str, Any] = {"position": position, "paths": paths, "seed": seed}
        each = [
            checked_settings([model], levels, len(own.returns), self.side, horizon=days, **book)
            for days in as_horizons(horizon)
        ]
        each = [replace(settings, window=len(reading.returns)) for settings in each]
        return forecast_tables(reading, each, display.wanted(None))[0]

    def simulate(self, horizon: int = 10, paths: int = 10_000, seed: int = DEFAULT_SEED) -> Floats:
        """Draw the daily returns that follow the fit's last day, as an array of (paths, horizon).

        They are the paths behind `forecast` for the same horizon, paths and seed.
        """
        horizon, paths = as_count(horizon, "horizon", 1), as_count(paths, "paths", 1)
        if horizon > LONGEST_HORIZON or horizon * paths > _MOST_DRAWS:
            raise SettingError(
                f"Give at most {LONGEST_HORIZON} days, and {_MOST_DRAWS:,} days over all paths."
            )
        model, schedule = (
            _with_parameters(self.model, self._held),
            whole(len(self._reading.returns)),
        )
        inputs, sign, levels = Inputs.of(self._reading), LOSS_SIGNS[self.side], np.array([0.95])
        with np.errstate(all="ignore"):
            (predictive,) = predict(
                [model], inputs, schedule, schedule.stops, sign, levels, "numba"
            )
            return np.concatenate(
                [*predictive.simulate(0, horizon, paths, as_count(seed, "seed", 0))]
            )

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
        first, last = (label(self.sigma.index[at]) for at in (0, -1))
        lines = [
            f"{self.model} on {self.nobs:,} residuals, {first} to {last}",
            f"Status {self.status}: {MEANINGS[self.status]}",
            f"Log-likelihood {self.loglikelihood:.3f}   AIC {self.aic:.3f}   BIC {self.bic:.3f}",
            "",
            self._table().to_string(float_format="{:.6g}".format, col_space=12),
        ]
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


def _paths(
    model: Model, inputs: Inputs, params: dict[str, float], held: bool
) -> tuple[Floats, Floats, Inference]:
    """Give each day's volatility and standardized residual, and the standard errors."""
    count, unknown = len(inputs.returns), np.full(len(params), np.nan)
    inference = Inference(unknown, unknown, on_bound=False)
    if model.name == BLEND:
        sigma = Blend().volatilities(inputs, whole(count))
        sigma = sigma if len(sigma) else np.full(count, np.nan)
        return sigma, np.full(len(sigma), np.nan), inference
    specification = specification_of(model)
    window, days = windows_for(specification, inputs, whole(count)), count - specification.mean.lags
    if not window.facts[0, SCALE] or not np.isfinite(list(params.values())).all():
        return np.full(days, np.nan), np.full(days, np.nan), inference
    scaled = for_scaled(specification, params, window)
    found = run_recursion(specification, window, scaled, np.array([count + 1]))
    if not held:
        inference = infer(specification, window, estimate(specification, window).theta[0])
    return window.facts[0, SCALE] * found.sigma[0, :days], found.residuals[0, :days], inference


def fit(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    *,
    side: str = "long",
    corrections: Corrections = None,
    params: "Mapping[str, float] | pd.Series[float] | None" = None,
    proxy: ArrayLike | None = None,
) -> Fit:
    """Fit a model to all of `returns` by maximum likelihood.

    `params` holds the filter at those values, which leaves only the tail to fit. The other
    parameters are as for `forecast`. A fit that is not sound says so in its status, and warns.
    """
    reading = as_reading(returns, read_corrections(corrections))
    reading = warn_of(with_given_proxy(reading, proxy, takes_proxy(as_model(model))))
    inputs, count = Inputs.of(reading), len(reading.returns)
    if count < SHORTEST_WINDOW:
        raise DataError(
            f"There are {count} returns, and a fit needs at least {SHORTEST_WINDOW}. "
            "Give a longer history."
        )
    settings = checked_settings([model], DEFAULT_LEVELS, count, side).on(reading)
    (model,) = settings.models
    if not has_fitted_filter(model) and model.name != BLEND:
        raise SettingError(f"{model} has no filter to fit. Use forecast, or fit_gpd for a tail.")
    held = None if params is None else checked_parameters(_reusable(model), params)
    used = _with_parameters(model, held)
    with display.compile_notice(display.wanted(None)), np.errstate(all="ignore"):
        filtered = filter_of(used).run(inputs, whole(count))
        (forecasts,) = forecast_chunk(inputs, whole(count), replace(settings, models=(used,)))
        found = {name: float(values[0]) for name, values in filtered.parameters.items()}
        found = {name: x for name, x in found.items() if name not in OF_THE_BLEND}
        sigma, std_resid, inference = _paths(model, inputs, found, held is not None)
    if (status := NAMES[forecasts.days["status"][0]]) != "ok":
        message = f"The fit's status is {status}: {MEANINGS[status]}."
        warnings.warn(message, GarchEvtWarning, stacklevel=2)

    index, tail = reading.returns.index[count - len(sigma) :], None
    if filtered.status[0] == Status.OK:
        std_resid = filtered.residuals[0, : len(index)]  # to the bit, those that the forecast uses
        if model.tail == "evt":
            losses, length = LOSS_SIGNS[side] * std_resid, int(filtered.lengths[0])
            tail = fit_losses(losses, tail_options(model), length, index)
    return Fit(
        model=model,
        side=side,
        status=status,
        loglikelihood=float(filtered.loglikelihood[0]),
        params=pd.Series(found, name="estimate"),
        std_errors=pd.Series(inference.classic, list(found), name="std_error"),
        robust_std_errors=pd.Series(inference.robust, list(found), name="robust_std_error"),
        sigma=pd.Series(sigma, index, name="sigma"),
        std_resid=pd.Series(std_resid, index, name="std_resid"),
        tail=tail,
        on_bound=inference.on_bound,
        _reading=reading,
        _held=held,
    )
