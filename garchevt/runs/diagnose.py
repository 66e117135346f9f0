"""Every diagnostic of one series."""

import html
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt import diagnostics as d
from garchevt.checks import as_choice, as_count, as_levels
from garchevt.data.returns.python_input import as_reading, warn_of
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine.settings import DEFAULT_LEVELS, LOSS_SIGNS
from garchevt.errors import DataError, GarchEvtError, GarchEvtWarning, SettingError
from garchevt.model import DEFAULT_MODEL, Model, as_model, has_fitted_filter, takes_proxy
from garchevt.runs.fit import fit
from garchevt.status import MEANINGS, OF_THE_DATA
from garchevt.tails.gev_fit import fit_gev
from garchevt.tails.gpd_fit import GpdFit, fit_gpd
from garchevt.tails.options import DEFAULT_BLOCK
from garchevt.validation.record import DEFAULT_SEED

_Makers = dict[str, Callable[[Any], pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """A series' diagnostics.

    Attributes
    ----------
    tables, missing
        Each diagnostic's table by name, or else why it could not be made.
    standardized
        Whether the tail is that of the filter's standardized residuals, or of the raw losses.
    """

    model: Model
    side: str
    standardized: bool
    tail: GpdFit | None
    tables: dict[str, pd.DataFrame] = field(repr=False)
    missing: dict[str, str] = field(repr=False)

    def _repr_html_(self) -> str:
        shown = (name for name, table in self.tables.items() if "chart" not in table.attrs)
        return "".join(
            f"<h4>{html.escape(x)}</h4>{self.tables[x].to_html(na_rep='')}" for x in shown
        )


def _residuals(returns: "pd.Series[float]", model: Model) -> "pd.Series[float]":
    if not has_fitted_filter(model):
        raise DataError("No filter was asked for.")
    fitted = fit(returns, Model(f"{model.filter}-{model.dist}", mean=model.mean))
    if fitted.status not in ("ok", *OF_THE_DATA):
        raise DataError(f"No filter could be fitted: {MEANINGS[fitted.status].split(';')[0]}.")
    return fitted.std_resid


def _series_makers(prefix: str) -> _Makers:
    return {
        f"{prefix}describe": d.describe,
        f"{prefix}series_tests": d.series_tests,
        f"{prefix}histogram": d.histogram,
        f"{prefix}normal_qq": d.normal_qq,
        f"{prefix}autocorrelation": d.autocorrelation,
        f"{prefix}squares_autocorrelation": lambda x: d.autocorrelation(x**2),
    }


def _tail_makers(levels: ArrayLike, seed: int) -> _Makers:
    plain = (d.excess_distribution, d.tail_probabilities, d.exponential_qq, d.gpd_qq)
    return {
        "intervals": lambda tail: tail.intervals(levels),
        "fit_tests": partial(d.fit_tests, seed=seed),
        **{make.__name__: make for make in (*plain, d.gpd_residuals, d.exceedances, d.gap_qq)},
        "gpd_autocorrelation": lambda tail: d.autocorrelation(d.gpd_residuals(tail)["residual"]),
        "gap_autocorrelation": lambda tail: d.autocorrelation(d.exceedances(tail)["gap"][1:]),
    }


def _estimates(fitted: Any) -> pd.DataFrame:
    errors = fitted.std_errors
    values = [getattr(fitted, name) for name in errors.index]
    return pd.DataFrame({"parameter": errors.index, "estimate": values, "std_error": list(errors)})


def _attempt(make: Callable[..., Any], *given: Any) -> Any:
    """Give a result, or the error that prevents it or what it needs."""
    try:
        return given[0] if isinstance(given[0], GarchEvtError) else make(*given)
    except GarchEvtError as error:
        return error


def diagnose(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    *,
    side: str = "long",
    block: int = DEFAULT_BLOCK,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    corrections: Corrections = None,
) -> Diagnosis:
    """Describe a series, the evidence on its threshold, and the fit of its tail.

    The tail is that of the model's standardized residuals. With ``model="pot"``, or if the filter
    cannot be fitted, it is that of the raw losses. `block` is the days in a block of maxima, and
    `unit` and `corrections` are as for `forecast`.
    """
    reading = warn_of(as_reading(returns, read_corrections(corrections), unit, needs_unit=True))
    series, model, levels = reading.for_user(), as_model(model), as_levels(levels)
    if takes_proxy(model):
        raise SettingError(f"Diagnosis is of returns alone, and {model} takes a proxy. Use gjr-t.")
    if not has_fitted_filter(model) and model.name != "pot":
        raise SettingError(f"{model} has no GPD to diagnose. Use a filtered model, or pot.")
    sign, unit = LOSS_SIGNS[as_choice(side, "side", LOSS_SIGNS)], reading.unit
    block, seed = as_count(block, "block", 1), as_count(seed, "seed", 0)
    with (
        warnings.catch_warnings(action="ignore", category=GarchEvtWarning),
        np.errstate(all="ignore"),
    ):
        residuals = _attempt(_residuals, series, model)
        standardized = isinstance(residuals, pd.Series)
        losses = sign * (residuals if standardized else series)
        settings: dict[str, Any] = {"fraction": model.fraction, "seed": model.seed}
        tail = _attempt(partial(fit_gpd, **settings), losses, model.threshold, model.exceedances)
        # A threshold for residuals means nothing for raw losses.
        for_raw = "pot" if standardized and not isinstance(model.threshold, str | None) else model
        measures = partial(d.static_measures, levels=levels, side=side, model=for_raw, unit=unit)
        evidence = (d.mean_excess, d.hill, d.pickands, d.zipf, d.stability, d.extremal_index)
        maxima = {
            "gev": _estimates,
            "return_levels": lambda fitted: fitted.return_levels(),
            "return_level_curve": d.return_level_curve,
        }
        tail_unit = "sigma" if standardized else unit
        groups: list[tuple[Any, str, Any]] = [
            (series, unit, _series_makers("") | {"max_to_sum": d.max_to_sum}),
            (series, unit, {"static_measures": lambda x: measures(x).reset_index()}),
            (residuals, "sigma", _series_makers("filtered_")),
            (losses, tail_unit, {make.__name__: make for make in evidence}),
            (tail, tail_unit, {"gpd": _estimates} | _tail_makers(levels, seed)),
            (_attempt(fit_gev, sign * series, block), unit, maxima),
        ]
        tables, missing = {}, {}
        for given, own_unit, makers in groups:
            for name, make in makers.items():
                if isinstance(table := _attempt(make, given), GarchEvtError):
                    missing[name] = str(table)
                else:
                    tables[name], table.attrs["unit"] = table, own_unit
    fitted = tail if isinstance(tail, GpdFit) else None
    return Diagnosis(model, side, standardized, fitted, tables, missing)
