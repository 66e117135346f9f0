"""The series named on the command line. One that fails leaves the others to run."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import typer

from garchevt.cli.options import Sources
from garchevt.cli.output import check_writable, note
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.sources.collection import data_files, read_collection
from garchevt.data.sources.portfolio import as_portfolio
from garchevt.errors import GarchEvtError

SOME_FAILED, COULD_NOT_RUN = 1, 2


class Batch:
    """Reads each series in turn, says what was read, and remembers what failed."""

    def __init__(
        self,
        sources: Sources,
        *outputs: Path | None,
        weights: Path | None = None,
        nightly: bool = False,
    ) -> None:
        written, extra = [path for path in outputs if path], [weights] if weights else []
        files = data_files(sources.files or [], exclude=written + extra)
        check_writable(written, files + extra)
        # A record goes by name, so there a name must not depend on which other files were read.
        self._results = read_collection(
            files, sources.sample or [], sources.all_hints, (), rename=not nightly
        )
        self._weights, self._quiet = weights, nightly
        self.failures: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.notes: list[str] = []  # what was said of the data, for a report

    def results(self) -> Iterator[Reading | Failure]:
        """Give each series, or its failure."""
        for result in (
            [as_portfolio(self._results, self._weights, None)] if self._weights else self._results
        ):
            if isinstance(result, Failure):
                self.fail(result.name, result.message)
            else:
                self.units[result.name] = result.unit
                for text in result.notes:
                    self.say(text)
            yield result

    def __iter__(self) -> Iterator[Reading]:
        return (result for result in self.results() if isinstance(result, Reading))

    def say(self, text: str) -> None:
        """Tell the user something of the data."""
        if not self._quiet:
            note(text)
        self.notes.append(text)

    def fail(self, name: str, message: str) -> None:
        """Report a series that cannot be used."""
        self.say(f"Error: {message}")
        self.failures[name] = message

    @contextlib.contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """Work on one series, and go on to the next if it will not do."""
        try:
            yield
        except GarchEvtError as error:
            self.fail(name, f"{name}: {error}")

    def require(self, results: object) -> None:
        """Stop if every series failed; each has said why."""
        if not results:
            raise typer.Exit(COULD_NOT_RUN)

    def finish(self) -> None:
        """End with an exit code that tells of any failure."""
        if self.failures:
            raise typer.Exit(SOME_FAILED)
