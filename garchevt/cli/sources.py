"""The series named on the command line. One that fails leaves the others to run."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import typer

from garchevt.books.subject import Desk, read_desk
from garchevt.cli.options import Method, PositionOptions, Sources
from garchevt.cli.output import check_writable, note
from garchevt.data.days import DAILY, label, spacing
from garchevt.data.holdings import Holdings
from garchevt.data.returns.reading import Failure, Reading
from garchevt.errors import GarchEvtError
from garchevt.runs.request import Request

SOME_FAILED, COULD_NOT_RUN = 1, 2


class Batch:
    """Reads each series in turn, says what was read, and remembers what failed."""

    def __init__(
        self,
        sources: Sources,
        *outputs: Path | None,
        method: Method | None = None,
        book: PositionOptions | None = None,
        quiet: bool = False,
        trades: Path | None = None,
    ) -> None:
        self.request = Request(
            sources.files or [],
            sources.sample or [],
            method.with_proxy(sources.all_hints) if method else sources.all_hints,
            sources.corrections,
            *((book.weights, book.calendar) if book else (None, None)),
            [path for path in outputs if path],
            book.positions if book else None,
            trades,
        )
        check_writable(self.request.outputs, self.request.files() + self.request.side_files)
        self._quiet, self._steps = quiet, set[str]()
        self.failures: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.spans: dict[str, tuple[str, str]] = {}  # each series' first and last date
        self.notes: list[str] = []  # what was said of the data, for a report

    @property
    def step(self) -> str:
        """The time from one return to the next, in words that fit every series."""
        return "period" if len(self._steps) > 1 else next(iter(self._steps), DAILY)

    def noted(self, results: Iterable[Reading | Failure]) -> Iterator[Reading | Failure]:
        """Take note of each series, or of its failure."""
        for result in results:
            if isinstance(result, Failure):
                self.fail(result.name, result.message)
            else:
                self.units[result.name], index = result.unit, result.returns.index
                self.spans[result.name] = (label(index[0]), label(index[-1]))
                self._steps.add(spacing(result.returns.index))
                for text in result.notes:
                    self.say(text)
            yield result

    def __iter__(self) -> Iterator[Reading]:
        return (x for x in self.noted(self.request.read()) if isinstance(x, Reading))

    def desk(self, window: int, until: int | None = None, more: Holdings = ()) -> Desk:
        """Read a book, and tell only of the series that it holds, with any `more` positions."""
        desk = read_desk(self.request, self.request.read(), until)
        desk.market.require(more)
        name = desk.positions.name
        self.units[name] = "amount"
        for text in desk.market.notes:
            self.say(text)
        for text in desk.warnings(window):
            self.say(f"Warning: {name}: {text}")
        return desk

    def say(self, text: str) -> None:
        """Tell the user something of the data."""
        if not self._quiet:
            note(text)
        self.notes.append(text)

    def fail(self, name: str, message: str) -> None:
        """Report a series that cannot be used."""
        self.say(f"Error: {message}")
        self.failures[name] = message

    def fail_to_run(self, name: str, why: str) -> None:
        """Report a series that was read, but cannot be run."""
        self.fail(name, f"{name}: {why}")

    @contextlib.contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """Work on one series, and go on to the next if it will not do."""
        try:
            yield
        except GarchEvtError as error:
            self.fail_to_run(name, str(error))

    def require(self, results: object) -> None:
        """Stop if every series failed; each has said why."""
        if not results:
            raise typer.Exit(COULD_NOT_RUN)

    def finish(self) -> None:
        """End with an exit code that tells of any failure."""
        if self.failures:
            raise typer.Exit(SOME_FAILED)
