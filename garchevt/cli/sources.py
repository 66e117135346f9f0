"""The series named on the command line. One that fails leaves the others to run."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import typer

from garchevt.cli.options.data import Sources
from garchevt.cli.options.holdings import HoldingsOptions
from garchevt.cli.options.method import Method
from garchevt.cli.output import check_writable, note
from garchevt.cli.unused import warn_unused_hints, warn_unused_window
from garchevt.data.days import DAILY, label, spacing
from garchevt.data.hints import Hints
from garchevt.data.returns.reading import Failure
from garchevt.data.sources.given import ManySeries
from garchevt.engine.subject import Subject
from garchevt.errors import GarchEvtError
from garchevt.findings import ERROR, WARNING, Finding, summarized
from garchevt.market.exchanges import as_exchanges
from garchevt.runs.request import Request

SOME_FAILED, COULD_NOT_RUN = 1, 2


class Batch:
    """Reads each subject in turn, says what was read, and remembers what failed."""

    def __init__(
        self,
        sources: Sources,
        *outputs: Path | None,
        hints: Hints | None = None,
        holdings: HoldingsOptions | None = None,
        method: Method | None = None,
        quiet: bool = False,
        questions: Sequence[Path | None] = (),
        given: ManySeries | None = None,
    ) -> None:
        holdings = holdings or HoldingsOptions()
        self.request = Request(
            paths=sources.files or [],
            samples=sources.sample or [],
            hints=hints or sources.all_hints,
            given=given,
            corrections=sources.corrections,
            weights=holdings.weights,
            calendar=holdings.calendar,
            outputs=[path for path in outputs if path],
            book=holdings.book(),
            questions=[path for path in questions if path],
            name=holdings.name,
            events=method.events if method else None,
            lead=method.lead if method else None,
            regressors=method.regressors if method else None,
            exchanges=as_exchanges(sources.exchange),
            closures=sources.closures,
        )
        check_writable(self.request.outputs, self.request.files() + self.request.side_files)
        warn_unused_hints(sources, has_positions=holdings.positions is not None)
        if method:
            warn_unused_window(method)
        self._quiet, self._steps = quiet, set[str]()
        self.failures: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.spans: dict[str, tuple[str, str]] = {}  # each subject's first and last date
        self.notes: list[Finding] = []  # what was said of the data, for a report

    @property
    def step(self) -> str:
        """The time from one return to the next, in words that fit every series."""
        return "period" if len(self._steps) > 1 else next(iter(self._steps), DAILY)

    def noted(self, subjects: Iterable[Subject | Failure]) -> Iterator[Subject | Failure]:
        """Take note of each subject, or of its failure."""
        for subject in subjects:
            if isinstance(subject, Failure):
                self.fail(subject.name, subject.message)
            else:
                self.units[subject.name], index = subject.unit, subject.index
                self.spans[subject.name] = (label(index[subject.start]), label(index[-1]))
                self._steps.add(spacing(index))
                for finding in summarized(subject.notes):
                    self.say(finding)
            yield subject

    def __iter__(self) -> Iterator[Subject]:
        return (x for x in self.noted(self.request.subjects()) if isinstance(x, Subject))

    def warn(self, name: str, *texts: str) -> None:
        """Tell the user what is amiss in a subject, once."""
        for text in texts:
            if (warning := Finding(WARNING, text, name)) not in self.notes:
                self.say(warning)

    def say(self, finding: Finding) -> None:
        """Tell the user something of the data."""
        if not self._quiet:
            note(str(finding))
        self.notes.append(finding)

    def fail(self, name: str, message: str) -> None:
        """Report a series that cannot be used."""
        self.say(Finding(ERROR, message))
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
