"""Text for the terminal, and data for files and pipes."""

import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from rich.cells import cell_len

from garchevt.cli.options import Destination, Format
from garchevt.data.kinds import WHOLE
from garchevt.errors import SettingError
from garchevt.runs.export import to_csv, to_json, write_file
from garchevt.status import MEANINGS


def printable(text: object) -> str:
    """Show control characters in users' text as escapes, so that they cannot steer a terminal."""
    text = str(text)
    if text.isprintable():
        return text
    unsafe = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in unsafe else c for c in text)


def note(text: str) -> None:
    """Tell the user something, on standard error."""
    print(printable(text), file=sys.stderr)


def say(*paragraphs: str) -> None:
    """Print paragraphs, wrapped to the terminal."""
    width = min(shutil.get_terminal_size().columns, 100)
    for paragraph in paragraphs:
        print(textwrap.fill(printable(paragraph), width, break_on_hyphens=False))


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: str = ""
) -> None:
    """Print rows under headings, which may have two lines. Cells are never cut short.

    Columns whose heading is in the comma-separated `left` are aligned left, the rest right.
    """
    depth = max(heading.count("\n") for heading in headings) + 1
    stacked = [([""] * depth + heading.split("\n"))[-depth:] for heading in headings]
    lines = [*map(list, zip(*stacked, strict=True)), *([*map(printable, row)] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(depth, ["-" * width for width in widths])
    print()
    for line in lines:
        cells = []
        for heading, cell, width in zip(headings, line, widths, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if heading in left.split(",") else padding + cell)
        print("  ".join(cells).rstrip())
    print()


def explain_statuses(statuses: Iterable[str]) -> None:
    """Say what each status other than ok means."""
    say(*(f"{status}: {MEANINGS[status]}." for status in dict.fromkeys(statuses) if status != "ok"))


def percent(level: float) -> str:
    """Write a confidence level."""
    return f"{100 * level:.10g}%"


def p_value(p: float) -> str:
    """Write a p-value."""
    return "n/a" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def labelled(table: pd.DataFrame, series: object, model: object) -> pd.DataFrame:
    """Put the series' and the model's names in front of a table."""
    return table.assign(series=str(series), model=str(model))[["series", "model", *table.columns]]


def amount(value: float, unit: str) -> str:
    """Write a loss or a volatility: as a percentage, unless it is in price units or money."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    value, sign = (100 * value / WHOLE[unit], "%") if unit in WHOLE else (value, "")
    return (f"{value:,.2f}" if 0.1 <= abs(value) < 1e15 else f"{value:.3g}") + sign


def check_writable(outputs: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work is done, an output that would fail or destroy an input."""
    for output in outputs:
        if not output.resolve().parent.is_dir() or output.is_dir():
            raise SettingError(f"Cannot write {output}. Name a file in a folder that exists.")
        if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
            raise SettingError(f"That would overwrite the input {output}. Choose another name.")


def print_data(table: pd.DataFrame, destination: Destination) -> None:
    """Print a table as CSV or JSON."""
    sys.stdout.write(to_json(table) if destination.format == Format.JSON else to_csv(table))


def save_data(table: pd.DataFrame, destination: Destination) -> None:
    """Write a table to --output, in the --format asked for or else as its name suggests."""
    if path := destination.output:
        by_name = destination.format == Format.TABLE and path.suffix.lower() == ".json"
        as_json = by_name or destination.format == Format.JSON
        write_file(path, to_json(table) if as_json else to_csv(table))
        note(f"Wrote {len(table):,} rows to {path}.")
