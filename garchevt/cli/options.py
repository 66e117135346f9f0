"""Options that several commands share, in groups."""

import contextlib
import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from garchevt.data.cells.calendar import DATE_FORMS
from garchevt.data.hints import PROXY_KINDS, Hints
from garchevt.data.kinds import KINDS
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    Settings,
    as_horizons,
    checked_settings,
    each_side,
)
from garchevt.engine.walk_forward import WalkForward
from garchevt.errors import SettingError
from garchevt.filters.parts import MEANS
from garchevt.filters.unfitted import DEFAULT_DECAY
from garchevt.model import (
    BLEND,
    DEFAULT_MEAN,
    DEFAULT_MODEL,
    HOW_TO_NAME,
    Model,
    has_fitted_filter,
    takes_proxy,
)
from garchevt.tails.options import AUTO

Seed = Annotated[int, Option(help="For anything simulated.", min=0)]


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options of their own."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in declared.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }
    flat = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in declared.items()
        for option in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]
        )
    ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
        command(**values)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {option.name: option.annotation for option in flat}
    return run


@dataclass(frozen=True)
class Layout:
    """How a file is written, where the reader's guess will not do."""

    date_column: Annotated[
        str | None, Option(help="The column of dates, or 'none'.", metavar="NAME")
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,", metavar="MARK")] = None
    dayfirst: Annotated[
        bool | None,
        Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.", show_default=False),
    ] = None
    date_format: Annotated[
        str | None, Option(help=f"One of {', '.join(DATE_FORMS)}.", metavar="FORM")
    ] = None
    keep: Annotated[
        str | None, Option(help="Which value of a repeated date to take.", metavar="first|last")
    ] = None
    sheet: Annotated[
        str | None, Option(help="A workbook's sheet, or an archive's file.", metavar="NAME")
    ] = None
    section: Annotated[
        str | None, Option(help="One of several tables under one another.", metavar="NAME")
    ] = None
    encoding: Annotated[
        str | None, Option(help="Of a text file, such as cp1251.", metavar="NAME")
    ] = None

    def hints(self, **more: Any) -> Hints:
        """Give these options, and any `more`, to the reader."""
        return Hints(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Layout)}, **more)


@dataclass(frozen=True)
class Sources(Layout):
    """Where the series come from."""

    files: Annotated[
        list[Path] | None,
        Argument(help="Files or folders of prices or returns; - for stdin.", show_default=False),
    ] = None
    sample: Annotated[
        list[str] | None, Option(help="A built-in series: sp500, nasdaq or wti.", metavar="NAME")
    ] = None
    column: Annotated[
        list[str] | None, Option(help="A column, by heading or number. Repeatable.", metavar="NAME")
    ] = None
    series: Annotated[
        list[str] | None, Option(help="An instrument in the file. Repeatable.", metavar="NAME")
    ] = None
    kind: Annotated[
        str | None, Option("--kind", help=f"One of {', '.join(KINDS)}.", metavar="KIND")
    ] = None
    corrections: Annotated[
        Path | None, Option(help="Rulings on suspect prices: series, date, action.", metavar="FILE")
    ] = None
    ticker_column: Annotated[
        str | None, Option(help="The column of instruments' names, or 'none'.", metavar="NAME")
    ] = None

    @property
    def all_hints(self) -> Hints:
        """Everything that the reader is told."""
        return self.hints(
            columns=tuple(self.column or ()),
            series=tuple(self.series or ()),
            kind=self.kind,
            ticker_column=self.ticker_column,
        )


@dataclass(frozen=True)
class Models:
    """The models, their tails and the levels."""

    model: Annotated[
        list[str] | None,
        Option(help=f"{HOW_TO_NAME} Repeatable.", show_default=DEFAULT_MODEL, metavar="NAME"),
    ] = None
    level: Annotated[
        list[float] | None,
        Option(help="Confidence level. Repeatable.", show_default="0.95, 0.975, 0.99, 0.995"),
    ] = None
    exceedances: Annotated[
        int | None, Option(help="Losses in the GPD tail.", show_default="a tenth of the window")
    ] = None
    fraction: Annotated[float | None, Option(help="Or their share of the window.")] = None
    threshold: Annotated[
        str | None, Option(help="Or the loss they exceed, or 'auto'.", metavar="VALUE")
    ] = None
    block: Annotated[int | None, Option(help="Days in a GEV block.", show_default="21")] = None
    mean: Annotated[
        str | None,
        Option(help="Of a fitted filter.", show_default=DEFAULT_MEAN, metavar="|".join(MEANS)),
    ] = None
    decay: Annotated[float | None, Option(help="Of ewma.", show_default=str(DEFAULT_DECAY))] = None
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
        str | None, Option(help="What that column holds.", metavar="|".join(PROXY_KINDS))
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
        int | None, Option(help="Returns in each fit.", show_default=str(DEFAULT_WINDOW))
    ] = None
    engine: Annotated[str, Option(help="numba, or arch for an independent check.")] = "numba"

    def settings(
        self, side: str | None, default: Iterable[str] = (DEFAULT_MODEL,), **more: Any
    ) -> Settings:
        """Check the options."""
        window = DEFAULT_WINDOW if self.window is None else self.window
        levels = self.level or DEFAULT_LEVELS
        return checked_settings(
            self.models(default), levels, window, side, self.engine, seed=self.seed, **more
        )


@dataclass(frozen=True)
class HoldingsOptions:
    """How series are put together."""

    weights: Annotated[
        Path | None, Option(help="Names and weights: use that portfolio.", metavar="FILE")
    ] = None
    positions: Annotated[
        Path | None,
        Option(help="A book: series and amount in money, and any date, group, fx.", metavar="FILE"),
    ] = None
    calendar: Annotated[
        str | None, Option(help="The series whose dates are the book's days.", metavar="NAME")
    ] = None


@dataclass(frozen=True)
class HorizonOptions:
    """How far ahead."""

    horizon: Annotated[
        list[int] | None,
        Option(help="Days ahead; simulated beyond 1. Repeatable in forecast.", metavar="DAYS"),
    ] = None
    paths: Annotated[int | None, Option(help="Paths to simulate.", show_default="50000")] = None

    @property
    def horizons(self) -> list[int]:
        """Those asked for, without repeats."""
        return as_horizons(self.horizon or 1)

    @property
    def only_horizon(self) -> int:
        """The one horizon of a command that takes no more."""
        if len(self.horizons) > 1:
            raise SettingError("Only forecast takes several horizons. Run this once for each.")
        return self.horizons[0]


@dataclass(frozen=True)
class PositionOptions(HorizonOptions):
    """Which way a series is held, and for how long."""

    side: Annotated[
        list[str] | None,
        Option(help="long, short, or both for a margin on each.", show_default="long"),
    ] = None
    position: Annotated[
        float | None, Option(help="Give VaR and ES in money; negative if short.", metavar="AMOUNT")
    ] = None

    def label(self, settings: Settings) -> str:
        """Give a table's side, if there is a position or another side."""
        return settings.side if self.position or self.side not in (None, [settings.side]) else ""

    def settings(
        self, method: Method, horizon: int | None = None, interval: float | None = None
    ) -> list[Settings]:
        """Check the options, and give the settings of each side."""
        asked: dict[str, Any] = {
            "horizon": horizon or self.only_horizon,
            "paths": self.paths,
            "interval": interval,
        }
        sides = each_side(self.side, self.position)
        return [method.settings(side, position=position, **asked) for side, position in sides]


@dataclass(frozen=True)
class Rolling:
    """How a backtest moves through history."""

    refit_every: Annotated[
        str, Option(help="Days between refits, or 'never' for a fixed hold-out.", metavar="DAYS")
    ] = "1"
    expanding: Annotated[bool, Option("--expanding", help="Fit on all earlier returns.")] = False
    start: Annotated[str | None, Option(help="First day to forecast.", metavar="YYYY-MM-DD")] = None
    end: Annotated[str | None, Option(help="Last day to forecast.", metavar="YYYY-MM-DD")] = None

    def walk(self) -> WalkForward:
        """Check the options."""
        if self.refit_every != "never" and not self.refit_every.isdecimal():
            raise SettingError(
                f"--refit-every is {self.refit_every}. Give a number of days, or never."
            )
        every = None if self.refit_every == "never" else int(self.refit_every)
        return WalkForward(every, self.expanding, self.start, self.end)


class Format(StrEnum):
    """What standard output holds."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


@dataclass(frozen=True)
class Output:
    """Where data goes."""

    format: Annotated[Format, Option(help="What to print.")] = Format.TABLE
    output: Annotated[
        Path | None, Option(help="Write the data to a .csv, .json or .tex file.", metavar="FILE")
    ] = None


class FigureFormat(StrEnum):
    """A kind of image file."""

    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


@dataclass(frozen=True)
class Destination(Output):
    """Where data, the report and its figures go."""

    report: Annotated[
        Path | None, Option(help="Write a self-contained page.", metavar="FILE.html")
    ] = None
    title: Annotated[str | None, Option(help="The page's title.", metavar="TEXT")] = None
    figures: Annotated[Path | None, Option(help="Save its figures here.", metavar="DIR")] = None
    figure_format: Annotated[
        list[FigureFormat] | None, Option(help="Repeatable.", show_default="png")
    ] = None


AllTests = Annotated[bool, Option("--tests", help="Give every test and score, not the summary.")]
Side = Annotated[str, Option(help="The position: long or short.")]
Scheduler = Annotated[
    str | None, Option(help="Run on this Dask scheduler's workers.", metavar="ADDRESS")
]
Jobs = Annotated[int, Option(help="Cores to use; -1 for all. It changes no result.")]
