"""Everything that a command or the nightly job is asked to read."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from garchevt.books.assembly import BookSettings, assemble
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import UnpricedError
from garchevt.data.hints import Hints
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.collection import data_files, read_collection
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.instruments import instruments_template
from garchevt.data.sources.positions import read_positions
from garchevt.engine.series import SeriesSubject
from garchevt.engine.subject import Subject
from garchevt.errors import DataError, SettingError
from garchevt.market.exchanges import with_exchanges
from garchevt.market.weights import as_portfolio
from garchevt.runs.export import to_csv, write_file
from garchevt.words import counted


def _assembled(
    read: Callable[..., Iterator[Reading | Failure]], book: BookSettings, hints: Hints
) -> BookSubject:
    """Make a book. If its instruments are a file that is yet to exist, write it to be filled in."""
    if not isinstance(path := book.instruments, Path) or path.exists():
        return assemble(read, book, hints)
    try:
        unknown = assemble(read, replace(book, instruments=None), hints).latest.holdings
    except UnpricedError as error:
        unknown = error.positions
    except DataError:  # such as of an option, or a currency
        unknown = max(read_positions(book.positions, hints).by_day.items())[1]
    write_file(path, to_csv(instruments_template(unknown)))
    raise SettingError(
        f"There was no {path}, so it has been written, with {counted(len(unknown), 'name')}. Give "
        "each its series, or the kind cash or ignore, and run again."
    )


@dataclass(frozen=True)
class Request:
    """Files, folders and samples, and what to make of them.

    Attributes
    ----------
    outputs
        Files that the run writes, which are no data even if they lie in a folder of it.
    questions
        Files of trades and of scenarios.
    name
        Of the portfolio or the only series, in place of its file's.
    exchanges
        Codes by series, as from `as_exchanges`.
    """

    paths: Sequence[Path]
    samples: Sequence[str] = ()
    hints: Hints = field(default_factory=Hints)
    corrections: Corrections = None
    weights: Path | None = None
    calendar: str | None = None
    outputs: Sequence[Path] = ()
    book: BookSettings | None = None
    questions: Sequence[Path] = ()
    name: str | None = None
    exchanges: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.calendar and not self.weights and self.book is None:
            raise SettingError(
                "A calendar is for --weights or --positions. Give one, or leave it out."
            )
        if self.weights and self.book is not None:
            raise SettingError("Give weights or positions, and not both.")
        if self.hints.proxy and self.weights:
            raise SettingError("A portfolio has no volatility proxy. Leave out --proxy.")

    @property
    def side_files(self) -> list[Path]:
        """The files that hold no prices."""
        sources = (self.weights, self.corrections, *self.questions)
        files = [Path(source) for source in sources if isinstance(source, str | Path)]
        return files + (self.book.files if self.book else [])

    def files(self) -> list[Path]:
        """List the files of data."""
        return data_files(self.paths, exclude=[*self.outputs, *self.side_files])

    def subjects(
        self, standing: Iterable[Ruling] = (), *, rename: bool = True
    ) -> Iterator[Subject | Failure]:
        """Give each series, the portfolio or the book. Corrections override `standing` rulings."""
        rulings = [*standing, *read_corrections(self.corrections, self.hints)]
        hints = replace(self.hints, with_proxy=False) if self.weights else self.hints
        is_composite = bool(self.weights) or self.book is not None
        alone = None if is_composite else self.name

        def read(levels: frozenset[str] = frozenset()) -> Iterator[Reading | Failure]:
            told, files = replace(hints, levels=levels), self.files()
            results = read_collection(files, self.samples, told, rulings, rename=rename, name=alone)
            return with_exchanges(results, self.exchanges, combined=is_composite)

        if self.book is not None:
            yield _assembled(read, self.book, hints)
            return
        results = read()
        if self.weights:
            results = iter([as_portfolio(results, self.weights, self.calendar)])
        if self.name is not None:
            results = self._renamed(list(results), self.name)
        for result in results:
            yield SeriesSubject(result) if isinstance(result, Reading) else result

    def _renamed(self, results: list[Reading | Failure], name: str) -> Iterator[Reading | Failure]:
        if len(results) > 1:
            raise SettingError(
                f"A name is for one series, and there are {len(results):,}. Choose one."
            )
        return (replace(result, name=name) for result in results)

    def for_the_record(self, standing: Iterable[Ruling]) -> Iterator[Subject | Failure]:
        """Give the subjects under names that do not depend on which other files were read."""
        return self.subjects(standing, rename=False)
