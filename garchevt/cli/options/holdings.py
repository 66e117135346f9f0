"""Options that say what is held, and for how long."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from garchevt.books.assembly import BookSettings
from garchevt.cli.options.method import Method
from garchevt.engine.settings import (
    Settings,
    as_horizons,
    each_side,
)
from garchevt.errors import SettingError
from garchevt.runs.book import refuse_without_book

Side = Annotated[str, Option(help="The position: long or short.", metavar="SIDE")]


@dataclass(frozen=True)
class HoldingsOptions:
    """How series are put together."""

    weights: Annotated[
        Path | None, Option(help="Names and weights: use that portfolio.", metavar="FILE")
    ] = None
    positions: Annotated[
        Path | None,
        Option(help="A book: a broker's file, or series and amount in money.", metavar="FILE"),
    ] = None
    name: Annotated[
        str | None,
        Option(
            "--name",
            help="What to call the book or the only series.",
            show_default="its file's",
            metavar="NAME",
        ),
    ] = None
    calendar: Annotated[
        str | None, Option(help="The series whose dates are the book's days.", metavar="NAME")
    ] = None
    instruments: Annotated[
        Path | None,
        Option(
            help="What each held name is. If the file is missing, it is written.", metavar="FILE"
        ),
    ] = None
    layout: Annotated[
        Path | None,
        Option(
            help="How to read the positions. If the file is missing, it is written.", metavar="FILE"
        ),
    ] = None
    currency: Annotated[
        str | None, Option(help="The book's. Rates are found among the prices.", metavar="CODE")
    ] = None
    nav: Annotated[
        str | None,
        Option(
            help="Give VaR and ES as shares of this. A file has date and nav.",
            metavar="AMOUNT|total|FILE",
        ),
    ] = None
    limit: Annotated[
        str | None, Option(help="On VaR: money, or such as 20% of NAV.", metavar="AMOUNT|PERCENT")
    ] = None
    benchmark: Annotated[
        str | None, Option(help="A series or a file of weights, for relative VaR.", metavar="NAME")
    ] = None
    relative_limit: Annotated[
        float | None, Option(help="On VaR over the benchmark's, such as 2.", metavar="TIMES")
    ] = None

    def book(self) -> BookSettings | None:
        """Check the options of a book, if there is one."""
        names = ("instruments", "layout", "currency", "nav", "limit", "benchmark", "relative_limit")
        settings = {name: getattr(self, name) for name in names}
        if self.positions is None:
            refuse_without_book(**settings)
            return None
        return BookSettings(self.positions, name=self.name, calendar=self.calendar, **settings)


@dataclass(frozen=True)
class HorizonOptions:
    """How far ahead."""

    horizon: Annotated[
        list[int] | None,
        Option(
            help="Days ahead; simulated beyond 1. Repeatable in forecast and nightly.",
            metavar="DAYS",
        ),
    ] = None
    paths: Annotated[
        int | None, Option(help="Paths to simulate.", show_default="50000", metavar="N")
    ] = None

    scaling: Annotated[
        str | None,
        Option(
            help="sqrt: one day's figures times the root of the horizon.",
            show_default="simulation",
            metavar="HOW",
        ),
    ] = None

    @property
    def horizons(self) -> list[int]:
        """Those asked for, without repeats."""
        return as_horizons(self.horizon or 1)

    @property
    def only_horizon(self) -> int:
        """The one horizon of a command that takes no more."""
        if len(self.horizons) > 1:
            raise SettingError(
                "Only forecast and nightly take several horizons. Run this once for each."
            )
        return self.horizons[0]


@dataclass(frozen=True)
class PositionOptions(HorizonOptions):
    """Which way a series is held, and for how long."""

    side: Annotated[
        list[str] | None,
        Option(
            help="long, short, or both for a margin on each.", show_default="long", metavar="SIDE"
        ),
    ] = None
    position: Annotated[
        float | None, Option(help="Give VaR and ES in money; negative if short.", metavar="AMOUNT")
    ] = None

    def label(self, settings: Settings) -> str:
        """Give a table's side, if there is a position or another side."""
        return settings.side if self.position or self.side not in (None, [settings.side]) else ""

    def settings(
        self,
        method: Method,
        horizon: int | None = None,
        interval: float | None = None,
        interval_method: str | None = None,
    ) -> list[Settings]:
        """Check the options, and give the settings of each side."""
        forecast_options: dict[str, Any] = {
            "horizon": horizon or self.only_horizon,
            "paths": self.paths,
            "scaling": self.scaling,
            "interval": interval,
            "interval_method": interval_method,
        }
        sides = each_side(self.side, self.position)
        return [
            method.settings(side, position=position, **forecast_options) for side, position in sides
        ]
