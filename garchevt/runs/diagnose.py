"""Every diagnostic of one subject."""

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
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.given import OneSeries
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    LOSS_SIGNS,
    SHORTEST_WINDOW,
    Settings,
)
from garchevt.engine.subject import Subject
from garchevt.engine.whole_history import WholeHistory, filter_whole_history
from garchevt.errors import DataError, GarchEvtError, GarchEvtWarning
from garchevt.findings import warn
from garchevt.model import (
    BLEND,
    DEFAULT_MODEL,
    GIVEN,
    Model,
    as_model,
    has_distribution,
    tail_options,
    takes_proxy,
)
from garchevt.runs.book import Book, request_of
from garchevt.status import MEANINGS, NAMES, Status
from garchevt.tails.gev_fit import fit_gev
from garchevt.tails.gpd_fit import GpdFit, fit_gpd, fit_losses
from garchevt.tails.options import DEFAULT_BLOCK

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


def _filtered(subject: Subject, model: Model) -> WholeHistory:
    if (count := len(subject.returns)) < SHORTEST_WINDOW:
        raise DataError(f"There are {count} returns, and a filter needs {SHORTEST_WINDOW}.")
    if not has_distribution(model) or model.filter == GIVEN:
        raise DataError(f"{model} has no filter of ours, and so no residuals.")
    settings = Settings((model,), DEFAULT_LEVELS, count, "long", "numba")
    history = filter_whole_history(subject, subject.settings_for(settings))
    if not history.filtered.standardized:
        raise DataError("No filter was asked for.")
    if history.status != Status.OK:
        why = MEANINGS[NAMES[history.status]].split(";")[0]
        raise DataError(f"No filter could be fitted: {why}.")
    return history


def _tail(losses: "pd.Series[float]", model: Model, history: WholeHistory | None) -> GpdFit:
    if history and model.name == BLEND:  # whose tail is a share of the days with a move
        length = int(history.filtered.lengths[0])
        return fit_losses(np.asarray(losses, float), tail_options(model), length, losses.index)
    sizes = (model.threshold, model.exceedances)
    return fit_gpd(losses, *sizes, fraction=model.fraction, seed=model.seed)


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


def _attempt(make: Callable[..., Any], *arguments: Any) -> Any:
    """Give a result, or the error that prevents it or what it needs."""
    try:
        return arguments[0] if isinstance(arguments[0], GarchEvtError) else make(*arguments)
    except GarchEvtError as error:
        return error


def diagnose_subject(
    subject: Subject, model: Model, levels: ArrayLike, side: str, block: int, seed: int
) -> Diagnosis:
    """Make every diagnostic that can be made."""
    levels, sign = as_levels(levels), LOSS_SIGNS[as_choice(side, "side", LOSS_SIGNS)]
    block, seed = as_count(block, "block", 1), as_count(seed, "seed", 0)
    subject.settings_for(Settings((model,), DEFAULT_LEVELS, SHORTEST_WINDOW, side, "numba"))
    series, unit = subject.returns, subject.unit
    with (
        warnings.catch_warnings(action="ignore", category=GarchEvtWarning),
        np.errstate(all="ignore"),
    ):
        history = _attempt(_filtered, subject, model)
        standardized = isinstance(history, WholeHistory)
        residuals = history.residuals if standardized else history
        losses = sign * (residuals if standardized else series)
        tail = _attempt(_tail, losses, model, history if standardized else None)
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
        for source, its_unit, makers in groups:
            for name, make in makers.items():
                if isinstance(table := _attempt(make, source), GarchEvtError):
                    missing[name] = str(table)
                else:
                    tables[name], table.attrs["unit"] = table, its_unit
    fitted = tail if isinstance(tail, GpdFit) else None
    return Diagnosis(model, side, standardized, fitted, tables, missing)


def diagnose(
    returns: ArrayLike | Book,
    model: str | Model = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    *,
    side: str = "long",
    block: int = DEFAULT_BLOCK,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    corrections: Corrections = None,
    proxy: ArrayLike | None = None,
) -> Diagnosis:
    """Describe a series or a book's P&L, the evidence on its threshold, and the fit of its tail.

    The tail is that of the model's standardized residuals. If it has no filter, as ``"pot"`` has
    not, or the filter cannot be fitted, it is that of the raw losses. `block` is the days in a
    block of maxima. The other parameters are as for `forecast`.
    """
    model, series = as_model(model), OneSeries(returns, unit, proxy, needs_unit=True)
    subject = request_of(series, takes_proxy(model), corrections).subject()
    warn(subject.reading_warnings + subject.warnings(len(subject.returns)))
    return diagnose_subject(subject, model, levels, side, block, seed)
