"""A job: some windows to their distributions, and those to VaR and ES."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.engine.bootstrap import bootstrap_bounds
from garchevt.engine.combining import combined, scored_windows, weights_by_score
from garchevt.engine.data_status import (
    TAIL_FROM,
    Suspects,
    calm_status,
    size_status,
    suspect_runs,
    suspect_status,
)
from garchevt.engine.given import GivenValues
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.measures import one_day, simulated
from garchevt.engine.settings import BOOTSTRAP, Settings
from garchevt.engine.windows import Prediction, ReturnWindows
from garchevt.filters.given import GivenVolatility
from garchevt.model import (
    Model,
    days_scored,
    has_distribution,
    is_finished,
    is_fitted,
    members_of,
    with_filter,
)
from garchevt.predictive import Columns, Predictive
from garchevt.status import Status, first_fault, where_fault
from garchevt.tails.upper_tail import UpperTail, some_tails

OF_THE_BLEND = ("members", "proxy")  # how many it used, and whether with a proxy


class Forecasts(NamedTuple):
    """One model's results: named arrays with a row per refit and a row per day.

    A day that is ``refitted`` is the first of the next refit. A loss is sign ``mu`` + ``unit`` z,
    where z follows its refit's tail, or if simulated its own.
    """

    fits: Columns
    days: Columns
    upper_tail: UpperTail

    def part(self, first: int, stop: int, is_simulated: bool) -> "Forecasts":
        """Keep some of the days, with their refits."""
        refit = np.cumsum(self.days["refitted"]) - 1
        refits = slice(refit[first], refit[stop - 1] + 1)
        days = {name: values[first:stop] for name, values in self.days.items()}
        days["refitted"] = np.append(True, days["refitted"][1:])
        fits = {name: values[refits] for name, values in self.fits.items()}
        tails = slice(first, stop) if is_simulated else refits
        return Forecasts(fits, days, some_tails(self.upper_tail, tails))


def _stacked(parts: Sequence[Columns]) -> Columns:
    """Put rows under one another. A column that some parts lack is NaN in those."""
    examples = {name: values for part in parts for name, values in part.items()}

    def column(part: Columns, name: str) -> Floats:
        if name in part:
            return part[name]
        return np.full((len(part["status"]), *examples[name].shape[1:]), np.nan)

    return {name: np.concatenate([column(part, name) for part in parts]) for name in examples}


def join(parts: Sequence[Forecasts]) -> Forecasts:
    """Put the results of consecutive jobs together."""
    if len(parts) == 1:
        return parts[0]
    return Forecasts(*map(_stacked, zip(*parts, strict=True)))


def _numerical_status(days: Columns, levels: Floats, model: Model) -> Ints:
    checked = [days[x] for x in ("var", "es", "var_amount", "es_amount") if x in days]
    if has_distribution(model):
        checked.append(days["sigma"])
    finite: Bools = np.asarray(np.isfinite(np.column_stack(checked)).all(axis=1))
    gains: Bools = np.asarray((days["var"][:, levels >= TAIL_FROM] < 0).any(axis=1))
    status = first_fault(
        where_fault(~finite, Status.OVERFLOW), where_fault(gains, Status.NEGATIVE_VAR)
    )
    if has_distribution(model):
        return status
    cross = np.asarray((np.diff(days["var"][:, np.argsort(levels)]) < 0).any(axis=1))
    return first_fault(status, where_fault(cross, Status.CROSSED_LEVELS))


@dataclass(frozen=True, eq=False)
class Job:
    """A plain value, for a thread or for a cluster's worker.

    Attributes
    ----------
    outcomes
        The return of each period forecast, in a backtest.
    """

    inputs: ForecastInputs
    settings: Settings
    outcomes: Floats | None = None

    def run(self) -> list[Forecasts]:
        """Give each model's forecasts."""
        return self.run_with_predictions()[1]

    @np.errstate(all="ignore")  # whatever is not finite gets a status
    def run_with_predictions(self) -> tuple[dict[Model, Prediction], list[Forecasts]]:
        """Give them with what lies behind each member's, which is too large to send back."""
        windows, settings = self.inputs.windows(), self.settings
        predictions = self._predictions(windows, settings.members, self.inputs.prices.days)
        suspects: dict[bytes, Suspects] = {}  # most models share their windows
        made = {}
        for model, prediction in predictions.items():
            schedule = windows.used_by(model)
            if (key := schedule.firsts.tobytes()) not in suspects:
                suspects[key] = list(suspect_runs(windows.inputs, schedule, windows.days))
            made[model] = self._forecasts(windows, model, prediction, suspects[key])
        benchmarks = [Job(part, settings).run() for part in self.inputs.benchmark]
        results = []
        for place, model in enumerate(settings.models):
            forecasts = made[model] if model in made else self._combined(windows, model, made)
            benchmark = join([parts[place] for parts in benchmarks]) if benchmarks else None
            results.append(self._against_limits(forecasts, benchmark))
        return predictions, results

    def _combined(
        self, windows: ReturnWindows, model: Model, made: Mapping[Model, Forecasts]
    ) -> Forecasts:
        settings, members, weights = self.settings, members_of(model), None
        if days_scored(model):
            scored = scored_windows(windows, settings.window)
            past = self._predictions(scored, members, scored.days).values()
            weights = weights_by_score(scored, [x.measures() for x in past], windows.days, settings)
        days, status = combined({str(x): made[x].days for x in members}, weights, settings)
        days["status"] = first_fault(
            status, _numerical_status(days, np.array(settings.levels), model)
        )
        of_fits = first_fault(*(made[member].fits["status"] for member in members))
        return Forecasts(
            {"loglikelihood": np.full(len(of_fits), np.nan), "status": of_fits}, days, {}
        )

    @cached_property
    def _given(self) -> dict[Model, GivenValues]:
        return dict(zip(self.settings.given_models, self.inputs.given, strict=True))

    def _with_given_filter(self, model: Model) -> Model:
        if model not in self._given:
            return model
        mu, sigma, *_ = self._given[model]
        return with_filter(model, GivenVolatility(mu, sigma, needs_residuals=bool(model.tail)))

    def _predictions(
        self, windows: ReturnWindows, models: Sequence[Model], places: Ints
    ) -> dict[Model, Prediction]:
        """Give each model's. The `places` are those of the windows' days among the dates."""
        sign, levels = self.settings.sign, np.array(self.settings.levels)
        to_fit = [model for model in models if not is_finished(model)]
        held = map(self._with_given_filter, to_fit)
        fitted = dict(
            zip(to_fit, windows.predict(held, sign, levels, self.settings.engine), strict=True)
        )
        refit = windows.schedule.refit_of(windows.days)
        return {
            x: fitted.get(x) or self._given[x].as_prediction(places, refit, sign, levels)
            for x in models
        }

    def _status_as_given(self, model: Model) -> Ints:
        days = self.inputs.prices.days
        if model not in self._given:
            return np.zeros(len(days), np.int64)
        return self._given[model].statuses()[days]

    def _against_limits(self, forecasts: Forecasts, benchmark: Forecasts | None) -> Forecasts:
        limits, days = self.inputs.limits, forecasts.days
        if limits is None:
            return forecasts
        status = first_fault(days["status"], where_fault(limits.lacks_nav, Status.NO_NAV))
        if limits.nav is not None:
            is_huge = days["var"].max(axis=1) > limits.nav * math.sqrt(self.settings.horizon)
            status = first_fault(status, where_fault(is_huge, Status.IMPLAUSIBLE))
        if benchmark:
            status = first_fault(status, benchmark.days["status"])
        ratios = limits.ratios(
            days["var"], days["es"], benchmark.days["var"] if benchmark else None
        )
        return forecasts._replace(days=days | ratios | {"status": status})

    def _forecasts(
        self, windows: ReturnWindows, model: Model, predictive: Prediction, suspects: Suspects
    ) -> Forecasts:
        settings, fits, refit = self.settings, predictive.fits, predictive.refit
        if settings.paths and isinstance(predictive, Predictive):
            days, upper_tail = simulated(predictive, self.outcomes, settings)
        elif settings.is_scaled and not is_finished(model):
            scaled = predictive.scaled(math.sqrt(settings.horizon))
            days, upper_tail = one_day(scaled, self.outcomes, settings)
        else:
            days, upper_tail = one_day(predictive, self.outcomes, settings)
        if settings.interval_method == BOOTSTRAP and isinstance(predictive, Predictive):
            bounds, root = (
                bootstrap_bounds(windows, model, predictive, settings),
                math.sqrt(settings.horizon),
            )
            days |= {name: x if name == "refits" else root * x for name, x in bounds.items()}
        days |= {name: fits[name][refit] for name in OF_THE_BLEND if name in fits}
        days |= predictive.causes
        days["refitted"] = np.diff(refit, prepend=-1) > 0
        status = first_fault(
            self._status_as_given(model),
            fits["status"][refit],
            _numerical_status(days, predictive.levels, model),
            where_fault(windows.data_status == Status.STALE_PRICE, Status.STALE_PRICE),
        )
        if not is_finished(model):  # which comes of no window of ours
            held, is_sound = self._with_given_filter(model), status == Status.OK
            suspect = suspect_status(windows, held, predictive, settings.engine, suspects, is_sound)
            calm = calm_status(
                predictive, windows.inputs.returns, windows.used_by(model), windows.days
            )
            status = first_fault(status, suspect, calm)
        of_paths = where_fault(days.pop("unstable", np.array(False)), Status.UNSTABLE_PATHS)
        of_data = windows.data_status
        if self.inputs.regressors and is_fitted(model):
            of_data = first_fault(of_data, self.inputs.regressors.status())
        of_size = size_status(days["var"], windows, model, settings)
        of_age = where_fault(np.array(bool(self.inputs.later_prices)), Status.LATER_PRICE)
        days["status"] = first_fault(status, of_paths, of_data, of_size, of_age)
        return Forecasts(fits, windows.bounded(days), upper_tail)
