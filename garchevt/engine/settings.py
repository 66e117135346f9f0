"""The checked settings of a run."""

import math
import numbers
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from garchevt.checks import as_choice, as_confidence, as_count, as_levels
from garchevt.data.days import DAILY
from garchevt.errors import SettingError
from garchevt.filters.blend.filter import HISTORY
from garchevt.model import (
    BLEND,
    Model,
    as_model,
    days_scored,
    filter_of,
    has_distribution,
    is_finished,
    is_fitted,
    levels_of,
    members_of,
    most_days_used,
    tail_of,
    tail_options,
    takes_proxy,
)
from garchevt.own_models.given import Given, is_for_any_series
from garchevt.tails.evt import wanted_exceedances
from garchevt.tails.options import FEWEST_EXCEEDANCES

DEFAULT_LEVELS = (0.95, 0.975, 0.99, 0.995)
DEFAULT_WINDOW = 1000
DEFAULT_PATHS = 50_000
DEFAULT_SEED = 0
SHORTEST_WINDOW = 100
LONGEST_HORIZON = 1000
MOST_PATHS = 10_000_000
FEWEST_TAIL_PATHS = 20
LOSS_SIGNS = {"long": -1.0, "short": 1.0}
SIMULATION, SQRT = "simulation", "sqrt"
TAIL, BOOTSTRAP = "tail", "bootstrap"
ENGINES = ("numba", "arch")
UNUSED_WINDOW = (
    f"{BLEND} ignores the window in its fit, which takes up to {HISTORY:,} returns. The window "
    "sets only how many it needs."
)


@dataclass(frozen=True)
class Settings:
    """Everything but the returns that a forecast depends on.

    Attributes
    ----------
    size, unit
        The position's size, without its sign, and the unit of the returns that convert to it.
    paths
        How many are simulated, from `seed`; None for the closed form of one day. Beyond one day,
        that is then scaled by the root of the horizon.
    step
        The time from one return to the next, in words.
    is_book
        Whether the subject is a book, which has no side or size of its own to report.
    """

    models: tuple[Model, ...]
    levels: tuple[float, ...]
    window: int
    side: str
    engine: str
    interval: float | None = None
    size: float | None = None
    unit: str = "fraction"
    horizon: int = 1
    paths: int | None = None
    seed: int = DEFAULT_SEED
    step: str = DAILY
    is_book: bool = False
    interval_method: str = TAIL

    @property
    def period(self) -> str:
        """The horizon, in words."""
        return (
            f"the next {self.horizon} {self.step}s" if self.horizon > 1 else f"the next {self.step}"
        )

    @property
    def is_scaled(self) -> bool:
        """Whether forecasts are those of one day, times the root of the horizon."""
        return self.horizon > 1 and not self.paths

    @property
    def is_one_day(self) -> bool:
        """Whether forecasts are for one day, as Basel's counts must be."""
        return self.horizon == 1 and self.step == DAILY

    @cached_property
    def takes_proxy(self) -> bool:
        """Whether any model would use a volatility proxy."""
        return takes_proxy(*self.models)

    @cached_property
    def main_level(self) -> float:
        """The level that headlines and limits are for."""
        return main_level(self.levels)

    @cached_property
    def members(self) -> list[Model]:
        """The models, with each combination's members in its place."""
        return members_of(*self.models)

    @cached_property
    def days_scored(self) -> int:
        """How many days of past forecasts any combination is weighted by."""
        return max(map(days_scored, self.models), default=0)

    @cached_property
    def fitted_models(self) -> list[Model]:
        """Those that have a fitted filter, and so can take regressors."""
        return [model for model in self.members if is_fitted(model)]

    @cached_property
    def given_models(self) -> list[Given]:
        """Those whose forecasts were made elsewhere."""
        return [model for model in self.members if isinstance(model, Given)]

    @cached_property
    def lookback(self) -> int:
        """The most days that any model's forecast depends on, unless the window expands."""
        return max((most_days_used(x, self.window) for x in self.models), default=self.window)

    def require_given_by_series(self, series: int) -> None:
        """Refuse to use one series' given forecasts for several."""
        for model in self.given_models:
            if series > 1 and is_for_any_series(model):
                raise SettingError(
                    f"{model} does not say which series it is for, and there are several. Give "
                    "sigma a column for each, or the forecasts a column headed series."
                )

    def note_unused_window(self, stacklevel: int = 3) -> None:
        """Tell the user's code if it chose a window that the blend will not keep to.

        The result is in no doubt, so a program that stops on a `GarchEvtWarning` is not stopped.
        """
        has_blend = any(model.name == BLEND for model in self.members)
        if has_blend and self.window not in (DEFAULT_WINDOW, HISTORY):
            warnings.warn(UNUSED_WINDOW, UserWarning, stacklevel=stacklevel)

    @property
    def sign(self) -> float:
        """What turns a return into a loss."""
        return LOSS_SIGNS[self.side]


def main_level(levels: Iterable[float]) -> float:
    """Give the level that headlines and figures are for: the nearest to 99%."""
    return min(levels, key=lambda level: abs(level - 0.99))


def default_levels(offers: Iterable[set[float] | None], levels: Any) -> Any:
    """Give the levels that were asked for. By default, they are those that all forecasts have."""
    limited = [offer for offer in offers if offer is not None]
    if levels is not DEFAULT_LEVELS or not limited:
        return levels
    if not set.intersection(*limited):
        raise SettingError("The forecasts have no level in common. Give all of them one.")
    return sorted(set.intersection(*limited))


def as_horizons(horizon: Any) -> list[int]:
    """Give one or more horizons, without repeats."""
    given = (
        list(horizon)
        if isinstance(horizon, Iterable) and not isinstance(horizon, str)
        else [horizon]
    )
    return list(dict.fromkeys(as_count(days, "horizon", 1) for days in given or [horizon]))


def each_side(sides: Any, position: Any) -> list[tuple[Any, Any]]:
    """Give each side that is named, with its position. With both, a position's sign is dropped."""
    given = [sides] if isinstance(sides, str) else list(sides or [None])
    named = list(
        dict.fromkeys(x for side in given for x in (LOSS_SIGNS if side == "both" else [side]))
    )
    both = len(named) > 1 and isinstance(position, numbers.Real)
    return [(side, abs(position) if both else position) for side in named]


def _side_and_size(side: Any, position: Any) -> tuple[str, float | None]:
    if position is None:
        return as_choice("long" if side is None else side, "side", LOSS_SIGNS), None
    if not isinstance(position, numbers.Real) or not 0 < abs(float(position)) < math.inf:
        raise SettingError(f"position is {position!r}. Give an amount, negative if it is short.")
    if position < 0 and side == "long":
        raise SettingError("A negative position is short, but side is long. Leave out one of them.")
    side = side or ("short" if position < 0 else "long")
    return as_choice(side, "side", LOSS_SIGNS), abs(float(position))


def require_simulable(model: Model, settings: Settings, what: str) -> None:
    """Refuse a model from which no whole history can be drawn."""
    if isinstance(model, Given) or not has_distribution(model) or not tail_of(model).sampler:
        raise SettingError(
            f"{what} draws series from the model, and {model} does not say how they would move. "
            "Use a GARCH model, or the blend."
        )
    if settings.engine == "arch":
        raise SettingError(f"{what} needs the compiled engine. Leave out the engine.")


def _check_model(model: Model, settings: Settings) -> None:
    if settings.engine == "arch":
        filter_of(model, settings.engine)
    if settings.interval_method == BOOTSTRAP:
        require_simulable(model, settings, "A bootstrap")
    elif settings.interval and model.tail != "evt":
        raise SettingError(f"An interval is for a GPD tail, which {model} has not. Use -evt.")
    if is_finished(model):
        return
    if settings.paths and (isinstance(model, Given) or not has_distribution(model)):
        raise SettingError(
            f"{model} forecasts only the next day, so it has no paths to simulate. "
            "Scale that by --scaling sqrt, or use a GARCH model."
        )
    if settings.paths and not tail_of(model).sampler:
        raise SettingError(f"{model} describes only extremes, so it has no horizon. Use pot.")
    if model.tail == "evt" and model.threshold is None:
        window = settings.window
        wanted = wanted_exceedances(tail_options(model), np.array([window]))[0]
        if not FEWEST_EXCEEDANCES <= wanted <= window - 2:
            raise SettingError(
                f"The tail would take {wanted} losses from a window of {window} returns. "
                f"Change either, so that it takes {FEWEST_EXCEEDANCES} to {window - 2}."
            )


def _check_combination(model: Model, settings: Settings) -> None:
    members = members_of(model)
    if settings.interval and len(members) > 1:
        raise SettingError(f"{model} has no one tail, and so no interval. Ask for its members'.")
    if days_scored(model) and settings.horizon > 1 and any(map(is_finished, members)):
        raise SettingError(
            f"{model} is weighted by one-day scores, which finished forecasts of several days "
            "lack. Use equal weights."
        )


def _check_simulation(paths: int, settings: Settings) -> None:
    if settings.interval or settings.engine == "arch":
        raise SettingError("Intervals and the arch engine are for one day. Leave out the horizon.")
    if settings.horizon > LONGEST_HORIZON:
        raise SettingError(f"horizon is {settings.horizon}. Give at most {LONGEST_HORIZON} days.")
    fewest = round(FEWEST_TAIL_PATHS / (1 - max(settings.levels)))
    if not fewest <= paths <= MOST_PATHS:
        raise SettingError(
            f"paths is {paths:,}. For these levels, give {fewest:,} to {MOST_PATHS:,}."
        )


def checked_settings(
    models: Iterable[str | Model],
    levels: Any,
    window: Any,
    side: Any = None,
    engine: Any = "numba",
    *,
    interval: Any = None,
    position: Any = None,
    horizon: Any = 1,
    paths: Any = None,
    seed: Any = DEFAULT_SEED,
    scaling: Any = None,
    interval_method: Any = None,
) -> Settings:
    """Check a caller's settings, alone and against one another."""
    side, size = _side_and_size(side, position)
    horizon, seed = as_count(horizon, "horizon", 1), as_count(seed, "seed", 0)
    if as_choice(scaling or SIMULATION, "scaling", (SIMULATION, SQRT)) == SQRT:
        if paths is not None:
            raise SettingError("Scaling by sqrt simulates nothing. Leave out the paths.")
    elif paths is None and horizon > 1:
        paths = DEFAULT_PATHS
    if interval_method is not None and interval is None:
        raise SettingError("interval_method is for an interval. Give one, such as 0.9.")
    interval_method = as_choice(interval_method or TAIL, "interval_method", (TAIL, BOOTSTRAP))
    distinct = tuple(dict.fromkeys(as_model(model) for model in models))
    window = as_count(window, "window", SHORTEST_WINDOW)
    settings = Settings(
        distinct,
        tuple(as_levels(default_levels(map(levels_of, distinct), levels)).tolist()),
        1 if all(map(is_finished, members_of(*distinct))) else window,
        side,
        as_choice(engine, "engine", ENGINES),
        interval=None if interval is None else as_confidence(interval, "interval"),
        size=size,
        horizon=horizon,
        paths=None if paths is None else as_count(paths, "paths", 1),
        seed=seed if paths or interval_method == BOOTSTRAP else 0,
        interval_method=interval_method,
    )
    for model in settings.members:
        _check_model(model, settings)
    for model in settings.models:
        _check_combination(model, settings)
    if settings.paths:
        _check_simulation(settings.paths, settings)
    return settings


def settings_by_horizon(horizon: Any, *arguments: Any, **keywords: Any) -> list[Settings]:
    """Give `checked_settings` for each of one or more horizons."""
    return [checked_settings(*arguments, horizon=days, **keywords) for days in as_horizons(horizon)]
