"""Options that say how forecasts are made."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from garchevt.data.hints import PROXY_KINDS, Hints
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    Settings,
    checked_settings,
)
from garchevt.filters.parts import MEANS
from garchevt.filters.unfitted import DEFAULT_DECAY
from garchevt.model import (
    BLEND,
    DEFAULT_MEAN,
    DEFAULT_MODEL,
    HOW_TO_NAME,
    Model,
    has_fitted_filter,
    is_fitted,
    takes_proxy,
)
from garchevt.tails.options import AUTO

Seed = Annotated[int, Option(help="For anything simulated.", min=0, metavar="N")]


@dataclass(frozen=True)
class Models:
    """The models, their tails and the levels."""

    model: Annotated[
        list[str] | None,
        Option(help=f"{HOW_TO_NAME} Repeatable.", show_default=DEFAULT_MODEL, metavar="NAME"),
    ] = None
    level: Annotated[
        list[float] | None,
        Option(
            help="Confidence level. Repeatable.",
            show_default="0.95, 0.975, 0.99, 0.995",
            metavar="LEVEL",
        ),
    ] = None
    exceedances: Annotated[
        int | None,
        Option(help="Losses in the GPD tail.", show_default="a tenth of the window", metavar="N"),
    ] = None
    fraction: Annotated[
        float | None, Option(help="Or their share of the window.", metavar="SHARE")
    ] = None
    threshold: Annotated[
        str | None, Option(help="Or the loss they exceed, or 'auto'.", metavar="VALUE")
    ] = None
    block: Annotated[
        int | None, Option(help="Days in a GEV block.", show_default="21", metavar="DAYS")
    ] = None
    mean: Annotated[
        str | None,
        Option(
            help="The mean of a fitted filter.", show_default=DEFAULT_MEAN, metavar="|".join(MEANS)
        ),
    ] = None
    decay: Annotated[
        float | None,
        Option(help="The daily decay of ewma.", show_default=str(DEFAULT_DECAY), metavar="FACTOR"),
    ] = None
    seed: Seed = DEFAULT_SEED
    proxy: Annotated[
        str | None,
        Option(
            help="The volatility proxy of blend, gjrx, ngarchx and tgarchx.",
            show_default="the true range",
            metavar="COLUMN|none",
        ),
    ] = None
    proxy_kind: Annotated[
        str | None, Option(help="What the proxy's column holds.", metavar="|".join(PROXY_KINDS))
    ] = None

    def with_proxy(self, hints: Hints) -> Hints:
        """Have the reader find a proxy, if a model takes one."""
        return hints.for_proxy(
            takes_proxy(*map(Model, self.model or ())), self.proxy, self.proxy_kind
        )

    @property
    def tail_settings(self) -> dict[str, Any]:
        """The GPD tail's settings, as `Model` takes them."""
        threshold: Any = self.threshold
        with contextlib.suppress(TypeError, ValueError):
            threshold = float(threshold)
        seed = (self.seed or None) if threshold == AUTO else None
        sizes = {"exceedances": self.exceedances, "fraction": self.fraction}
        return sizes | {"threshold": threshold, "seed": seed}

    def models(self, default: Iterable[str] = (DEFAULT_MODEL,)) -> list[Model]:
        """Give each model the settings that are for it. One that no model takes is an error."""
        models = [Model(name) for name in self.model or default]
        groups: list[tuple[dict[str, Any], Callable[[Model], bool]]] = [
            (self.tail_settings, lambda model: model.tail == "evt" and model.name != BLEND),
            ({"block": self.block}, lambda model: model.tail == "gev"),
            ({"mean": self.mean}, has_fitted_filter),
            ({"decay": self.decay}, lambda model: model.filter == "ewma"),
        ]
        for settings, takes in groups:
            takers = [*filter(takes, models)] or models
            if any(value is not None for value in settings.values()):
                models = [dataclasses.replace(x, **settings) if x in takers else x for x in models]
        return models


@dataclass(frozen=True)
class Method(Models):
    """How forecasts are made."""

    window: Annotated[
        int | None,
        Option(help="Returns in each fit.", show_default=str(DEFAULT_WINDOW), metavar="DAYS"),
    ] = None
    engine: Annotated[
        str, Option(help="numba, or arch for an independent check.", metavar="NAME")
    ] = "numba"
    events: Annotated[
        Path | None,
        Option(help="Scheduled dates: date, and any series, time, kind.", metavar="FILE"),
    ] = None
    holidays: Annotated[
        bool, Option("--holidays", help="Allow for the days that the market is shut.")
    ] = False
    lead: Annotated[
        str | None,
        Option(help="A series or file whose last move tells of tomorrow's.", metavar="NAME"),
    ] = None
    regressors: Annotated[
        Path | None,
        Option(help="Columns that tell of tomorrow, dated by the night known.", metavar="FILE"),
    ] = None

    def models(self, default: Iterable[str] = (DEFAULT_MODEL,)) -> list[Model]:
        """Also give the holidays to each model that can take them."""
        models = super().models(default)
        takers = [*filter(is_fitted, models)] or models
        return [
            dataclasses.replace(x, holidays=self.holidays) if x in takers else x for x in models
        ]

    def settings(
        self,
        side: str | None,
        default: Iterable[str] = (DEFAULT_MODEL,),
        given: Iterable[Model] = (),
        **more: Any,
    ) -> Settings:
        """Check the options, for their own models and any that are `given`."""
        window = DEFAULT_WINDOW if self.window is None else self.window
        levels = self.level or DEFAULT_LEVELS
        return checked_settings(
            [*self.models(default), *given],
            levels,
            window,
            side,
            self.engine,
            seed=self.seed,
            **more,
        )
