"""Options that say what is written, and where."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

AllTests = Annotated[bool, Option("--tests", help="Give every test and score, not the summary.")]
ByDay = Annotated[
    bool, Option("--by-day", help="Give the breach rate on each kind of day, not the summary.")
]


class Format(StrEnum):
    """What standard output holds."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


@dataclass(frozen=True)
class Output:
    """Where data goes."""

    format: Annotated[Format, Option(help=f"One of {', '.join(Format)}.", metavar="NAME")] = (
        Format.TABLE
    )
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
        list[FigureFormat] | None,
        Option(
            help=f"One of {', '.join(FigureFormat)}. Repeatable.",
            show_default="png",
            metavar="NAME",
        ),
    ] = None
