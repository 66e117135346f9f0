"""Options that say where the data is, and how to read it."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from garchevt.data.cells.calendar import DATE_FORMS
from garchevt.data.hints import Hints
from garchevt.data.kinds import KINDS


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
        Argument(
            help="Files or folders of prices or returns; - for stdin.",
            show_default=False,
            metavar="FILES",
        ),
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
    exchange: Annotated[
        list[str] | None,
        Option(
            help="Such as XETR, where the dates do not tell it. Repeatable.",
            metavar="[SERIES=]CODE",
        ),
    ] = None
    closures: Annotated[
        Path | None,
        Option(help="Holidays that the calendars lack: date, exchange.", metavar="FILE"),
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
