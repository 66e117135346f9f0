"""The series named on the command line. One that fails leaves the others to run."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import typer

from garchevt.cli.options import Sources
from garchevt.cli.output import check_writable, note
from garchevt.data.collection import data_files, read_collection
from garchevt.data.reading import Failure, Reading
from garchevt.errors import GarchEvtError

SOME_FAILED, COULD_NOT_RUN = 1, 2


class Batch:
    """Reads each series in turn, says what was read, and remembers what failed."""

    def __init__(self, sources: Sources, *outputs: Path | None) -> None:
        written = [path for path in outputs if path]
        self._files = data_files(sources.files or [], exclude=written)
        check_writable(written, self._files)
        self._results = read_collection(self._files, sources.sample or [], sources.all_hints)
        self.failures: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.warnings: dict[str, tuple[str, ...]] = {}

    def __iter__(self) -> Iterator[Reading]:
        for result in self._results:
            if isinstance(result, Failure):
                self.fail(result.name, result.message)
                continue
            if source := result.returns.attrs.get("source"):
                note(source)
            for warning in result.warnings:
                note(f"Warning: {result.name}: {warning}")
            self.units[result.name], self.warnings[result.name] = result.unit, result.warnings
            yield result

    def fail(self, name: str, message: str) -> None:
        """Report a series that cannot be used."""
        note(f"Error: {message}")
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
