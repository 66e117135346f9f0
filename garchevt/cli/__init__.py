"""The command line: arguments in, text out."""

import atexit
import gc
import sys
from typing import Annotated

import typer

import garchevt
from garchevt.cli.backtest import backtest
from garchevt.cli.compare import compare
from garchevt.cli.compile import compile
from garchevt.cli.diagnose import diagnose
from garchevt.cli.evaluate import evaluate
from garchevt.cli.forecast import forecast
from garchevt.cli.help import TaskHelpCommand
from garchevt.cli.history import history
from garchevt.cli.nightly import nightly
from garchevt.cli.options.groups import with_option_groups
from garchevt.cli.output import escape_what_cannot_be_shown, note
from garchevt.cli.second_core import compile_on_two_cores
from garchevt.errors import GarchEvtError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (forecast, backtest, compare, evaluate, diagnose, nightly, history, compile):
    app.command(cls=TaskHelpCommand)(with_option_groups(_command))


def _show_version(requested: bool) -> None:
    if requested:
        print(f"garchevt {garchevt.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Forecast Value at Risk and Expected Shortfall, and test the forecasts against history."""


def main(arguments: list[str] | None = None) -> None:
    """Run the program. A user's mistake ends it with a short message and exit code 2."""
    if arguments is None:
        # The libraries' objects last as long as the process, so searching them for garbage, now
        # and at exit, would only cost a third of a second.
        gc.freeze()
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        compile_on_two_cores()
    escape_what_cannot_be_shown()
    try:
        app(arguments, prog_name="garchevt")
    except GarchEvtError as error:
        first, *rest = error.lines
        for line in (f"Error: {first}", *rest):
            note(line)
        sys.exit(2)
    except MemoryError:
        note("Error: The job does not fit in memory. Run fewer series at once, or lower --jobs.")
        sys.exit(2)
