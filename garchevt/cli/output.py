"""Text for the terminal, and data for files and pipes."""

import io
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from rich.cells import cell_len

from garchevt.cli.options.destination import Destination, Format, Output
from garchevt.errors import SettingError
from garchevt.report.page import Page, save_figures, to_html
from garchevt.report.wording import as_text, is_numeric
from garchevt.runs.export import WRITERS, write_file
from garchevt.words import printable


def escape_what_cannot_be_shown() -> None:
    """Print escapes in place of letters that the console's code page lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def note(text: str) -> None:
    """Tell the user something, on standard error."""
    print(printable(text), file=sys.stderr)


def say(*paragraphs: str) -> None:
    """Print paragraphs, wrapped to the terminal."""
    width = min(shutil.get_terminal_size().columns, 100)
    for paragraph in paragraphs:
        print(textwrap.fill(printable(paragraph), width, break_on_hyphens=False))


def show_table(table: pd.DataFrame) -> None:
    """Print a table, with text to the left and numbers to the right. No cell is cut short."""
    headings = [str(name).split("\n") for name in table.columns]
    depth, rows = max(map(len, headings)), as_text(table)
    columns = []
    for column_index, heading in enumerate(headings):
        body = [printable(row[column_index]) for row in rows]
        width, align_right = max(map(cell_len, heading + body)), is_numeric(body)
        cells = [*([""] * depth + heading)[-depth:], "-" * width, *body]
        pads = (" " * (width - cell_len(text)) for text in cells)
        columns.append(
            [
                pad + cell if align_right else cell + pad
                for pad, cell in zip(pads, cells, strict=True)
            ]
        )
    print("", *("  ".join(line).rstrip() for line in zip(*columns, strict=True)), "", sep="\n")


def publish(destination: Destination, make_page: Callable[[], Page]) -> None:
    """Write the report and the figures, if they were asked for."""
    if not destination.report and not destination.figures:
        return
    page = make_page()
    page = (
        replace(page, title=destination.title, subtitle=page.title) if destination.title else page
    )
    if destination.report:
        write_file(destination.report, to_html(page))
        note(f"Wrote the report to {destination.report}.")
    if destination.figures:
        count = save_figures(page, destination.figures, destination.figure_format or ["png"])
        note(f"Wrote {count} figures to {destination.figures}.")


def check_writable(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work is done, an output that would fail or destroy an input."""
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise SettingError("Two outputs would go to one file. Give each a name of its own.")
    for output in outputs:
        if output.suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet", ".pdf", ".gz", ".zip"):
            raise SettingError(f"Cannot write {output.suffix}. Use .csv, .json, .tex or .html.")
        if not os.path.isdir(output.resolve().parent) or os.path.isdir(output):
            raise SettingError(f"Cannot write {output}. Name a file in a folder that exists.")
        if os.path.exists(output) and any(
            file.exists() and output.samefile(file) for file in inputs
        ):
            raise SettingError(f"That would overwrite the input {output}. Choose another name.")


def print_data(table: pd.DataFrame, destination: Output) -> None:
    """Print a table in the --format asked for."""
    if destination.format == Format.TABLE:
        show_table(table)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # as in a file, so that no name is lost
        sys.stdout.write(WRITERS[destination.format](table))


def save_data(table: pd.DataFrame, destination: Output) -> None:
    """Write a table to --output, in the --format asked for or else as its name suggests."""
    if path := destination.output:
        by_name = {".json": "json", ".tex": "latex"}.get(path.suffix.lower(), "csv")
        write_file(path, WRITERS.get(destination.format, WRITERS[by_name])(table))
        note(f"Wrote {len(table):,} rows to {path}.")


def deliver(table: pd.DataFrame, destination: Output, show: Callable[[], None]) -> None:
    """Save a table, and `show` it to a person, or else print its data if it was not saved."""
    save_data(table, destination)
    if destination.format == Format.TABLE:
        show()
    elif not destination.output:
        print_data(table, destination)
