"""What a function or a command is asked to read, and the one way from that to its subjects."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from garchevt.books.assembly import BookSettings, assemble
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import UnpricedError
from garchevt.data.days import last_day_of
from garchevt.data.hints import Hints
from garchevt.data.holdings import Holdings
from garchevt.data.positions.layout import read_layout
from garchevt.data.returns.python_input import UNNAMED, as_constituent, one_series, up_to
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.closures import read_closures
from garchevt.data.sources.collection import data_files, read_collection
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.events import read_events
from garchevt.data.sources.file import series_name
from garchevt.data.sources.given import ManySeries, OneSeries
from garchevt.data.sources.instruments import instruments_template
from garchevt.data.sources.positions import (
    LayoutError,
    PositionsSource,
    guess_layout,
    read_positions,
    read_trades,
)
from garchevt.data.sources.regressors import read_regressors
from garchevt.data.sources.samples import SAMPLES, read_sample
from garchevt.engine.regressors import Regressors
from garchevt.engine.series import SeriesSubject
from garchevt.engine.subject import Subject
from garchevt.errors import DataError, LongDataError, SettingError
from garchevt.market.exchanges import with_exchanges
from garchevt.market.market import find_series
from garchevt.market.open_sessions import without_open_sessions
from garchevt.market.portfolio import as_portfolio
from garchevt.runs.export import to_csv, write_file
from garchevt.words import counted, printable


@contextlib.contextmanager
def _offering_a_layout(book: BookSettings, hints: Hints) -> Iterator[None]:
    """Add one to a refusal of the positions. If it is a file that is yet to exist, write it."""
    if isinstance(path := book.layout, Path) and not path.exists():
        write_file(path, guess_layout(book.positions, hints).as_text())
        raise SettingError(
            f"There was no {path}, so it has been written. Correct it, and run again."
        )
    try:
        yield
    except LayoutError as error:
        offer = "Or say how to read it, with --layout FILE. This is the best guess:"
        guess = map(printable, error.guess.as_text().splitlines())
        raise LongDataError(str(error), offer, *guess) from None


def _assembled(
    read: Callable[..., Iterator[Reading | Failure]],
    book: BookSettings,
    hints: Hints,
    regressors: Regressors,
    last_held: Callable[[str], Holdings] | None,
) -> BookSubject:
    """Make a book. If its instruments are a file that is yet to exist, write it to be filled in."""
    if not isinstance(path := book.instruments, Path) or path.exists():
        return assemble(read, book, hints, regressors, last_held)
    try:
        unknown = assemble(read, replace(book, instruments=None), hints, regressors).latest.holdings
    except UnpricedError as error:
        unknown = error.positions
    except DataError:  # such as of an option, or a currency
        unknown = max(
            read_positions(book.positions, hints, layout=read_layout(book.layout)).by_day.items()
        )[1]
    write_file(path, to_csv(instruments_template(unknown)))
    raise SettingError(
        f"There was no {path}, so it has been written, with {counted(len(unknown), 'name')}. Give "
        "each its series, or the kind cash or ignore, and run again."
    )


@dataclass(frozen=True)
class Request:
    """Files, folders and samples, or else series that are `given`; and what to make of them.

    Attributes
    ----------
    rulings
        Corrections that have been read already.
    trades
        To add to the book, one set after another.
    outputs
        Files that the run writes, which are no data even if they lie in a folder of it.
    questions
        Files of trades and of scenarios.
    name
        Of the portfolio or the only series, in place of its file's.
    exchanges
        Codes by series, as from `as_exchanges`.
    events, lead, closures, regressors
        As for `forecast`. The lead may also be a file, or the name of a series or of a sample.
    """

    paths: Sequence[Path] = ()
    samples: Sequence[str] = ()
    hints: Hints = field(default_factory=Hints)
    given: OneSeries | ManySeries | None = None
    corrections: Corrections = None
    rulings: Sequence[Ruling] = ()
    weights: Path | None = None
    calendar: str | None = None
    outputs: Sequence[Path] = ()
    book: BookSettings | None = None
    trades: Sequence[PositionsSource] = ()
    questions: Sequence[Path] = ()
    name: str | None = None
    exchanges: Mapping[str, str] = field(default_factory=dict)
    events: Any = None
    lead: Any = None
    closures: Any = None
    regressors: Any = None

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
        known = (self.events, self.closures, self.regressors)
        sources = (self.weights, self.corrections, *known, *self.questions)
        files = [Path(source) for source in sources if isinstance(source, str | Path)]
        return files + (self.book.files if self.book else [])

    def knowing(self, events: Any, lead: Any, closures: Any, regressors: Any) -> "Request":
        """Add what is known the night before."""
        if closures is not None and self.closures is not None:
            raise SettingError("The Book has closures of its own. Give them once.")
        closures = self.closures if closures is None else closures
        return replace(self, events=events, lead=lead, closures=closures, regressors=regressors)

    def files(self) -> list[Path]:
        """List the files of data."""
        return data_files(self.paths, exclude=[*self.outputs, *self.side_files])

    def subjects(
        self,
        standing: Iterable[Ruling] = (),
        *,
        rename: bool = True,
        night: int | None = None,
        last_held: Callable[[str], Holdings] | None = None,
    ) -> Iterator[Subject | Failure]:
        """Give each series, the portfolio or the book.

        Parameters
        ----------
        standing
            Rulings that the request's own override.
        rename
            Whether a series whose name is taken gets its file's too, or else fails.
        night
            The day on which the last forecast is made, unless the data are read up to a date.
        last_held
            What gives the last positions in a record that had some name, for a benchmark's sake.
        """
        rulings = [*standing, *self.rulings, *read_corrections(self.corrections, self.hints)]
        hints = replace(self.hints, with_proxy=False) if self.weights else self.hints
        is_composite = bool(self.weights) or self.book is not None
        alone = None if is_composite else self.name
        closures = read_closures(self.closures, self.hints)

        def read(levels: frozenset[str] = frozenset()) -> Iterator[Reading | Failure]:
            its_hints = replace(hints, levels=levels)
            if self.given:
                results = self.given.read(its_hints, rulings)
            else:
                results = read_collection(
                    self.files(), self.samples, its_hints, rulings, rename=rename, name=alone
                )
            results = with_exchanges(results, self.exchanges, closures, combined=is_composite)
            return without_open_sessions(results, combined=is_composite)

        regressors = self._regressors(rulings, night)
        if self.book is not None:
            with _offering_a_layout(self.book, hints):
                book = _assembled(read, self.book, hints, regressors, last_held)
            for trades in self.trades:
                book = book.after(read_trades(trades, known=book.known_names))
            yield book
            return
        results = read()
        if self.weights:
            results = iter([as_portfolio(results, self.weights, self.calendar)])
        if self.name is not None:
            results = self._renamed(list(results), self.name)
        for result in results:
            if isinstance(result, Failure):
                yield result
            elif result.name == UNNAMED:
                yield SeriesSubject(result, regressors.of_only_series(UNNAMED))
            else:
                yield SeriesSubject(result, regressors)

    def subject(self) -> Subject:
        """Give the only one."""
        (subject,) = self.subjects(rename=False)
        assert isinstance(subject, Subject)
        return subject

    def _regressors(self, rulings: Sequence[Ruling], night: int | None) -> Regressors:
        lead = None if self.lead is None else self._lead(rulings)
        if lead and lead.days is None:
            raise DataError(f"The lead {lead.name} has no dates, by which it is aligned. Add them.")
        if lead:
            (closes,) = without_open_sessions([lead], combined=False)
            lead = closes if isinstance(closes, Reading) else lead
        if lead and self.hints.as_of is not None:
            night = last_day_of(self.hints.as_of, "as_of")
        known = Regressors(None, lead, night)
        if self.events is not None:
            events, notes = read_events(self.events, self.hints)
            known = replace(known, events=events, notes=notes)
        if self.regressors is not None:
            given, notes = read_regressors(self.regressors, self.hints)
            known = replace(known, given=given, notes=[*known.notes, *notes])
        return known

    def _lead(self, rulings: Sequence[Ruling]) -> Reading:
        if not isinstance(self.lead, str | os.PathLike):
            column = up_to(one_series(self.lead, "lead's returns"), self.hints.as_of)
            return as_constituent(
                str(getattr(column, "name", None) or "lead"), column, None, rulings
            )
        if self.given:
            raise DataError(f"lead is {self.lead!r}. Give its returns, with their dates.")
        name, files = os.fspath(self.lead), self.files()
        hints = replace(self.hints.for_proxy(False, None, None), series=())
        if is_file := os.path.isfile(name):
            files, hints = [Path(name)], Hints(as_of=hints.as_of)
        files = [file for file in files if series_name(os.fspath(file)) == name] or files
        results = list(read_collection(files, (), hints, rulings)) if files else []
        by_name = {x.name: x for x in with_exchanges(results, self.exchanges, (), combined=False)}
        if is_file and len(results) > 1:
            raise SettingError(
                f"The lead is one series, and {name} has {len(results):,}. Add that file to the "
                "prices and name one of its series, or give a file of one."
            )
        if is_file and results:
            name = results[0].name
        elif name in SAMPLES and name not in by_name:
            return read_sample(name, rulings, as_of=hints.as_of)
        try:
            return find_series(by_name, name)
        except DataError as error:
            raise DataError(f"The lead: {error}") from None

    def _renamed(self, results: list[Reading | Failure], name: str) -> Iterator[Reading | Failure]:
        if len(results) > 1:
            raise SettingError(
                f"A name is for one series, and there are {len(results):,}. Choose one."
            )
        return (replace(result, name=name) for result in results)
