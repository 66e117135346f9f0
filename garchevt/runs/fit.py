"""One model fitted to a whole series, with its standard errors."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.data.days import label
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.python_input import as_reading, warn_of
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine import progress as display
from garchevt.engine.chunk import forecast_chunk, run_filter
from garchevt.engine.schedule import plan
from garchevt.engine.settings import DEFAULT_LEVELS, LOSS_SIGNS, SHORTEST_WINDOW, checked_settings
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.filters import FILTERS
from garchevt.filters.inference import Inference, infer
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.status import MEANINGS, NAMES, Status
from garchevt.tails.gpd_fit import GpdFit, fit_losses


class _Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, in the units of the returns.

    Attributes
    ----------
    params
        Indexed ``const, ar, omega, alpha, gamma, beta, rho, phi, nu``, as far as they apply.
    std_errors, robust_std_errors
        From the inverse Hessian, and from the Bollerslev-Wooldridge sandwich, which holds even
        if the distribution is wrong.
    sigma, std_resid
        Each day's volatility and standardized residual, from the second return on.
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


def fit(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    *,
    side: str = "long",
    corrections: Corrections = None,
) -> Fit:
    """Fit a model to all of `returns` by maximum likelihood.

    Parameters are as for `forecast`. A fit that is not sound says so in its status, and warns.
    """
    reading = warn_of(as_reading(returns, read_corrections(corrections)))
    series = reading.returns
    if len(series) < SHORTEST_WINDOW:
        raise DataError(
            f"There are {len(series)} returns, and a fit needs at least {SHORTEST_WINDOW}. "
            "Give a longer history."
        )
    values = np.array(series, float)
    settings = checked_settings([model], DEFAULT_LEVELS, len(values), side)
    model = settings.models[0]
    if model.filter not in FILTERS:
        raise SettingError(f"{model} has no filter to fit. Use forecast, or fit_gpd for a tail.")
    schedule = plan(range(len(values), len(values) + 1), len(values), None, expanding=False)
    with display.compile_notice(display.wanted(None)):
        filtered = run_filter(values, schedule, model, settings.engine)
        status = NAMES[forecast_chunk(Inputs.of(reading), schedule, settings)[0].days["status"][0]]
        params = pd.Series({name: x[0] for name, x in filtered.parameters.items()}, name="estimate")
        unknown = np.full(len(params), np.nan)
        inference = Inference(np.full(len(values) - 1, np.nan), unknown, unknown, on_bound=False)
        if filtered.search and status not in ("no_variance", "overflow"):
            inference = infer(
                FILTERS[model.filter], model.dist == "t", values, filtered.search.theta[0]
            )
    if status != "ok":
        message = f"The fit's status is {status}: {MEANINGS[status]}."
        warnings.warn(message, GarchEvtWarning, stacklevel=2)

    std_resid = (values[1:] - params["const"] - params["ar"] * values[:-1]) / inference.sigma
    tail = None
    if filtered.status[0] == Status.OK:
        std_resid = filtered.residuals[0, :-1]  # to the bit, those that the forecast uses
        if model.tail == "evt":
            tail = fit_losses(LOSS_SIGNS[side] * std_resid, model, len(values), series.index[1:])
    return Fit(
        model=model,
        side=side,
        status=status,
        loglikelihood=float(filtered.loglikelihood[0]),
        params=params,
        std_errors=pd.Series(inference.classic, params.index, name="std_error"),
        robust_std_errors=pd.Series(inference.robust, params.index, name="robust_std_error"),
        sigma=pd.Series(inference.sigma, series.index[1:], name="sigma"),
        std_resid=pd.Series(std_resid, series.index[1:], name="std_resid"),
        tail=tail,
        on_bound=inference.on_bound,
    )
