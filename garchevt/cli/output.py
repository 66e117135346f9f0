"""Text for the terminal, and data for files and pipes."""

import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd
from rich.cells import cell_len

from garchevt.cli.options import Destination, Format
from garchevt.errors import SettingError
from garchevt.report.wording import cell
from garchevt.runs.export import WRITERS, write_file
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
        for heading, text, width in zip(headings, line, widths, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(text + padding if heading in left.split(",") else padding + text)
        print("  ".join(cells).rstrip())
    print()


def explain_statuses(statuses: Iterable[str]) -> None:
    """Say what each status other than ok means."""
    say(*(f"{status}: {MEANINGS[status]}." for status in dict.fromkeys(statuses) if status != "ok"))


def show_frame(table: pd.DataFrame) -> None:
    """Print any table, with its text to the left and its numbers to the right."""
    text = [str(name) for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    rows = ([cell(str(k), v) for k, v in row.items()] for row in table.to_dict("records"))
    show_table(list(table.columns), rows, left=",".join(text))


def check_writable(outputs: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work is done, an output that would fail or destroy an input."""
    for output in outputs:
        if not output.resolve().parent.is_dir() or output.is_dir():
            raise SettingError(f"Cannot write {output}. Name a file in a folder that exists.")
        if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
            raise SettingError(f"That would overwrite the input {output}. Choose another name.")


def print_data(table: pd.DataFrame, destination: Destination) -> None:
    """Print a table in the --format asked for."""
    if destination.format == Format.TABLE:
        show_frame(table)
    else:
        sys.stdout.write(WRITERS[destination.format](table))


def save_data(table: pd.DataFrame, destination: Destination) -> None:
    """Write a table to --output, in the --format asked for or else as its name suggests."""
    if path := destination.output:
        by_name = {".json": "json", ".tex": "latex"}.get(path.suffix.lower(), "csv")
        write_file(path, WRITERS.get(destination.format, WRITERS[by_name])(table))
        note(f"Wrote {len(table):,} rows to {path}.")


def deliver(table: pd.DataFrame, destination: Destination, show: Callable[[], None]) -> None:
    """Save a table, and `show` it to a person, or else print its data if it was not saved."""
    save_data(table, destination)
    if destination.format == Format.TABLE:
        show()
    elif not destination.output:
        print_data(table, destination)
