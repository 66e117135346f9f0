"""`garchevt compile`."""

from typing import Annotated

from typer import Option

import garchevt
from garchevt.cli import output
from garchevt.model import DEFAULT_MODEL, Model


def compile(
    model: Annotated[
        list[str] | None,
        Option(help="A model to compile. Repeatable.", show_default=DEFAULT_MODEL, metavar="NAME"),
    ] = None,
) -> None:
    """Compile models ahead of their first run.

    Use it for a container image or a read-only installation.
    """
    for checked_model in [Model(name) for name in model or [DEFAULT_MODEL]]:
        output.note(f"Compiling {checked_model}, which can take ten seconds.")
        folder = garchevt.compile(checked_model)
    output.note(f"The compiled code is in {folder}.")
