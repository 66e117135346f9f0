"""Options that several commands share, in groups."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Argument, Option

from garchevt.data.hints import Hints
from garchevt.data.kinds import KINDS
from garchevt.engine.schedule import Walk
from garchevt.engine.settings import DEFAULT_LEVELS, DEFAULT_WINDOW, Settings, checked_settings
from garchevt.errors import SettingError
from garchevt.model import DEFAULT_MODEL, HOW_TO_NAME, Model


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
    keep: Annotated[
        str | None, Option(help="Which value of a repeated date to take.", metavar="first|last")
    ] = None
    sheet: Annotated[
        str | None, Option(help="A workbook's sheet, or an archive's file.", metavar="NAME")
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
class Method:
    """How forecasts are made."""

    model: Annotated[
        list[str] | None,
        Option(
            help=f"{HOW_TO_NAME} Repeatable.",
            show_default=DEFAULT_MODEL,
            metavar="NAME",
        ),
    ] = None
    level: Annotated[
        list[float] | None,
        Option(help="Confidence level. Repeatable.", show_default="0.95, 0.975, 0.99, 0.995"),
    ] = None
    window: Annotated[
        int | None, Option(help="Returns in each fit.", show_default=str(DEFAULT_WINDOW))
    ] = None
    exceedances: Annotated[
        int | None, Option(help="Losses in the GPD tail.", show_default="a tenth of the window")
    ] = None
    side: Annotated[str, Option(help="The position: long or short.")] = "long"
    engine: Annotated[str, Option(help="numba, or arch for an independent check.")] = "numba"

    def settings(self, default_models: Iterable[str] = (DEFAULT_MODEL,)) -> Settings:
        """Check the options. The tail's apply to each model that has a GPD tail."""
        models = [Model(name) for name in self.model or default_models]
        tailed = [model for model in models if model.tail == "evt"] or models
        return checked_settings(
            [Model(x.name, exceedances=self.exceedances) if x in tailed else x for x in models],
            self.level or DEFAULT_LEVELS,
            DEFAULT_WINDOW if self.window is None else self.window,
            self.side,
            self.engine,
        )


@dataclass(frozen=True)
class Rolling:
    """How a backtest moves through history."""

    refit_every: Annotated[
        str, Option(help="Days between refits, or 'never' for a fixed hold-out.", metavar="DAYS")
    ] = "1"
    expanding: Annotated[bool, Option("--expanding", help="Fit on all earlier returns.")] = False
    start: Annotated[str | None, Option(help="First day to forecast.", metavar="YYYY-MM-DD")] = None
    end: Annotated[str | None, Option(help="Last day to forecast.", metavar="YYYY-MM-DD")] = None

    def walk(self, returns: "pd.Series[float] | None" = None) -> Walk:
        """Check the options. For returns without dates, the start and end are row numbers."""
        if self.refit_every != "never" and not self.refit_every.isdecimal():
            raise SettingError(
                f"--refit-every is {self.refit_every}. Give a number of days, or never."
            )
        dated = returns is None or isinstance(returns.index, pd.DatetimeIndex)
        bounds = (
            int(x) if x and x.isdecimal() and not dated else x for x in (self.start, self.end)
        )
        every = None if self.refit_every == "never" else int(self.refit_every)
        return Walk(every, self.expanding, *bounds)


class Format(StrEnum):
    """What standard output holds."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


@dataclass(frozen=True)
class Destination:
    """Where results go."""

    format: Annotated[Format, Option(help="What to print.")] = Format.TABLE
    output: Annotated[
        Path | None, Option(help="Write the data to a .csv, .json or .tex file.", metavar="FILE")
    ] = None


AllTests = Annotated[bool, Option("--tests", help="Give every test and score, not the summary.")]
Seed = Annotated[int, Option(help="For anything simulated.", min=0)]
Jobs = Annotated[int, Option(help="Cores to use; -1 for all. It changes no result.")]
