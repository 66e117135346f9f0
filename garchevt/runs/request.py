"""Everything that a command or the nightly job is asked to read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from garchevt.books.subject import book_subject
from garchevt.data.hints import Hints
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.collection import data_files, read_collection
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.positions import PositionsSource, read_positions
from garchevt.engine.series import SeriesSubject
from garchevt.engine.subject import Subject
from garchevt.errors import SettingError
from garchevt.market.weights import as_portfolio


@dataclass(frozen=True)
class Request:
    """Files, folders and samples, and what to make of them.

    Attributes
    ----------
    outputs
        Files that the run writes, which are no data even if they lie in a folder of it.
    """

    paths: Sequence[Path]
    samples: Sequence[str] = ()
    hints: Hints = field(default_factory=Hints)
    corrections: Corrections = None
    weights: Path | None = None
    calendar: str | None = None
    outputs: Sequence[Path] = ()
    positions: PositionsSource = None
    trades: Path | None = None

    def __post_init__(self) -> None:
        if self.calendar and not self.weights and self.positions is None:
            raise SettingError(
                "A calendar is for --weights or --positions. Give one, or leave it out."
            )
        if self.weights and self.positions is not None:
            raise SettingError("Give weights or positions, and not both.")
        if self.hints.proxy and self.weights:
            raise SettingError("A portfolio has no volatility proxy. Leave out --proxy.")

    @property
    def side_files(self) -> list[Path]:
        """The files that hold no prices."""
        given = (self.weights, self.corrections, self.positions, self.trades)
        return [Path(x) for x in given if isinstance(x, str | Path)]

    def files(self) -> list[Path]:
        """List the files of data."""
        return data_files(self.paths, exclude=[*self.outputs, *self.side_files])

    def subjects(
        self, standing: Iterable[Ruling] = (), *, rename: bool = True
    ) -> Iterator[Subject | Failure]:
        """Give each series, the portfolio or the book. Corrections override `standing` rulings."""
        rulings = [*standing, *read_corrections(self.corrections, self.hints)]
        hints = replace(self.hints, with_proxy=False) if self.weights else self.hints
        results = read_collection(self.files(), self.samples, hints, rulings, rename=rename)
        if self.positions is not None:
            positions = read_positions(self.positions, self.hints)
            yield book_subject(results, positions, self.calendar, hints.as_of)
            return
        for result in (
            [as_portfolio(results, self.weights, self.calendar)] if self.weights else results
        ):
            yield SeriesSubject(result) if isinstance(result, Reading) else result

    def for_the_record(self, standing: Iterable[Ruling]) -> Iterator[Subject | Failure]:
        """Give the subjects under names that do not depend on which other files were read."""
        return self.subjects(standing, rename=False)
