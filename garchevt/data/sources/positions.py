"""The user's file, frame or mapping of positions."""

import itertools
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import pandas as pd

from garchevt.data.cells.dates import ORDERS, is_date, stamp
from garchevt.data.grid.any_grid import frame_rows, is_comment, read_cells, split_pairs
from garchevt.data.grid.unpack import MissingPartError, UnchosenPartError, unpack
from garchevt.data.hints import Hints
from garchevt.data.holdings import UNDATED, UNPROVEN, Holdings, Position, Positions, netted
from garchevt.data.positions.activity import Activity, book_date_column
from garchevt.data.positions.best_guess import best_guess
from garchevt.data.positions.choice import NO_ROWS, choose_tables
from garchevt.data.positions.layout import Layout
from garchevt.data.positions.notes import book_note, preamble_notes, table_notes
from garchevt.data.positions.position_table import PositionTable
from garchevt.data.positions.sections import Section, find_sections
from garchevt.data.positions.witness import Witness
from garchevt.data.returns.python_input import as_pandas
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.file import series_name
from garchevt.errors import DataError, SettingError
from garchevt.findings import NOTE, WARNING, Finding
from garchevt.words import printable

PositionsSource: TypeAlias = (
    "str | os.PathLike[str] | pd.DataFrame | pd.Series[float] | Mapping[Any, float] | None"
)


_DAY_MONTH_YEAR = re.compile(r"\d\d?\W[^\W\d]{3,}\W(\d\d)")


MOST_COLUMNS = 300  # among which to guess
Read = TypeVar("Read")


class LayoutError(DataError):
    """A file of positions that a layout may make readable. `guess` is one to start from."""

    guess = Layout()


class _Source(NamedTuple):
    name: str
    sections: list[Section]
    outside: list[list[str]]
    decimal: str | None


def _tidied(cells: list[list[str]], keeps_empty_columns: bool) -> list[list[str]]:
    columns = itertools.zip_longest(*split_pairs(cells), fillvalue="")
    kept = [column for column in columns if keeps_empty_columns or any(column)]
    return [list(row) for row in zip(*kept, strict=True)]


def _from_file(path: str | os.PathLike[str], decimal: str | None, layout: Layout) -> _Source:
    name = series_name(os.fspath(path))
    rows = [[cell.strip() for cell in row] for row in read_cells(*unpack(path, layout.sheet))]
    if layout.rows:
        return _Source(name, [layout.stated_section(_tidied(rows, True))], [], decimal)
    rows = [row for row in rows if any(row) and not row[0].startswith("sep=")]
    comments = [row for row in rows if is_comment(row)]
    rows = _tidied([row for row in rows if not is_comment(row)], layout.has_numbered_columns)
    if rows and not layout.columns:
        _require_few_columns(len(rows[0]))
    sections, outside = find_sections(rows)
    return _Source(name, sections, comments + outside, decimal)


def _require_few_columns(count: int) -> None:
    if count > MOST_COLUMNS:
        raise DataError(
            f"It has {count:,} columns, and the reader guesses among at most {MOST_COLUMNS}. Give "
            "a row for each position, and name the columns with --layout."
        )


def _from_python(source: Any, layout: Layout) -> _Source:
    if isinstance(source := as_pandas(source), Mapping | pd.Series):
        source = pd.DataFrame([*source.items()], columns=["series", "amount"])
    if not isinstance(source, pd.DataFrame):
        raise SettingError("Give positions as a file, a frame, or a mapping from series to amount.")
    if layout.sheet is not None or layout.rows:
        raise SettingError("A layout's sheet and rows are for a file. Leave them out.")
    if not layout.columns:
        _require_few_columns(source.shape[1])
    frame = source if source.index.dtype.kind in "iu" else source.reset_index()
    headings, *rows = ([cell.strip() for cell in row] for row in frame_rows(frame))
    if headings == ["0", "1"] or headings == ["index", "0"]:
        headings = ["series", "amount"]
    if not (rows := [row for row in rows if any(row)]):
        raise DataError(NO_ROWS)
    return _Source("book", [Section(headings, rows)], [], ".")


def _with_option(read: Callable[[str | int | None], Read], option: str | int | None) -> Read:
    """Choose a sheet or a table by an option that may be meant for the prices alone."""
    if option is None:
        return read(None)
    first, second = (None, option) if str(option).isdecimal() else (option, None)
    try:
        return read(first)
    except (MissingPartError, UnchosenPartError):
        return read(second)


def _read(
    source: Any,
    hints: Hints,
    known: Witness,
    layout: Layout,
    read: Callable[[_Source, Layout], Read],
) -> Read:
    """Open a source and read it. A file's error gets its name, and a layout to try."""
    if not isinstance(source, str | os.PathLike):
        return read(_from_python(source, layout), layout)
    sections: list[Section] = []

    def open_sheet(sheet: str | int | None) -> tuple[_Source, Layout]:
        chosen = layout if layout.sheet is not None else replace(layout, sheet=sheet)
        return _from_file(source, hints.decimal, chosen), chosen

    try:
        opened, layout = _with_option(open_sheet, hints.sheet)
        sections = opened.sections
        if layout.section is not None:
            return read(opened, layout)
        return _with_option(lambda x: read(opened, replace(layout, section=x)), hints.section)
    except DataError as error:
        message = f"{os.fspath(source)}: {error}"
        if not sections or layout.columns:
            raise DataError(message) from None
        refusal = LayoutError(message)
        refusal.guess = best_guess(sections, layout.sheet, known)
        raise refusal from None


def _are_in_one_year(dates: set[str]) -> bool:
    """Tell dates such as 27-Jan-21 and 28-Jan-21, which are not the same day of two years."""
    matches = [*map(_DAY_MONTH_YEAR.fullmatch, dates)]
    return len(dates) > 1 and all(matches) and len({x[1] for x in matches if x}) == 1


def _days(table: PositionTable, hints: Hints) -> list[int]:
    """Give the day of each holding: its book's, where a column dates the book."""
    columns, undated = table.columns, [UNDATED] * len(table.series)
    column = book_date_column(columns)
    if column is None or table.activity is Activity.PURCHASES:
        return undated
    texts = [*itertools.compress(columns.text(column), table.is_holding)]
    distinct = {*texts} - {""}
    is_brokers = not columns.is_own_format and table.sizes.quantity is not None
    if is_brokers and 2 * texts.count("") > len(texts):
        return undated
    if is_brokers and len(distinct) == 1:
        texts = [*distinct] * len(texts)  # cash has no price, and so may have no date
    try:
        days = read_days(
            texts, replace(hints, dayfirst=True) if _are_in_one_year(distinct) else hints
        )
    except DataError as error:
        if not is_brokers or not all(map(is_date, distinct)):
            raise
        # Which rows share a date is plain even where the order of day and month is not.
        dates = [max(stamp(text)[: len(ORDERS)]) for text in texts]
        if len({*dates}) == 1:
            columns.findings.warnings.append(f"The book was left without a date. {error}")
        elif table.lists_whole_books(dates):
            raise
        return undated
    if len({*days}) > 1 and not table.lists_whole_books(days):
        return undated
    columns.use(column, "date")
    return days


def _as_witness(known: Witness | Collection[str]) -> Witness:
    return known if isinstance(known, Witness) else Witness(known)


def read_positions(
    source: Any,
    hints: Hints | None = None,
    known: Witness | Collection[str] = (),
    layout: Layout | None = None,
) -> Positions:
    """Read a book from a broker's file, or from rows of series and amount.

    Parameters
    ----------
    source
        A path, a frame, or a mapping from series to amount.
    hints
        Only the order of dates, the decimal mark, the sheet and the section count.
    known
        The prices and instruments, or their names, which show what the columns are.
    """
    witness, hints = _as_witness(known), hints or Hints()

    def read(opened: _Source, layout: Layout) -> Positions:
        sections = layout.chosen(opened.sections)
        tables, unread = choose_tables(sections, opened.decimal, witness, layout, as_trades=False)
        dated: dict[int, list[Position]] = {}
        for table in tables:
            days = _days(table, Hints(dayfirst=hints.dayfirst))
            for day, position in zip(days, table.positions(False, days), strict=True):
                dated.setdefault(day, []).append(position)
        if len(tables) > 1 and len(dated) > 1:
            raise UnchosenPartError("Its tables are not all for one date. Choose with --section.")
        by_day = {day: netted(dated[day]) for day in sorted(dated)}
        notes = [
            Finding(NOTE, book_note(tables, by_day)),
            *itertools.chain(*map(table_notes, tables)),
        ]
        is_open = not all(witness.currency_of(name) for x in tables for name in x.series)
        if is_open and (omitted := layout.unread_currencies(opened.sections, witness.currency)):
            text = (
                f"The layout leaves out {omitted[0]}, so the risk of those currencies may be "
                "missed. Name it as currency under [columns]."
            )
            notes.append(Finding(WARNING, printable(text)))
        return Positions(
            opened.name, by_day, findings=(*notes, *unread, *preamble_notes(opened.outside))
        )

    positions = _read(source, hints, witness, layout or Layout(), read)
    if layout and layout.guessed:
        return _with_unsettled_doubts(positions, source, hints, witness, layout)
    return positions


def _with_unsettled_doubts(
    positions: Positions, source: Any, hints: Hints, known: Witness, layout: Layout
) -> Positions:
    """Keep what is doubtful without a layout, while that is only the reader's own guess."""
    try:
        unaided = read_positions(source, hints, known)
        is_doubted = any(x.doubt for held in unaided.by_day.values() for x in held)
        reasons = [x.text for x in unaided.findings if x.is_warning and is_doubted]
        guesses = [guess_layout(source, hints)]
    except LayoutError as error:
        reasons, guesses = [str(error)], [error.guess, guess_layout(source, hints)]
    except DataError:  # no guess could be made, so this is the user's own
        return positions
    if not reasons or layout not in guesses:
        return positions
    text = (
        "The layout is still the reader's guess. Check it against the following, and then delete "
        f"its line guessed. {' '.join(reasons)}"
    )
    by_day = {
        day: tuple(x._replace(doubt=UNPROVEN) for x in held)
        for day, held in positions.by_day.items()
    }
    return replace(positions, by_day=by_day, findings=(*positions.findings, Finding(WARNING, text)))


def guess_layout(source: Any, hints: Hints) -> Layout:
    """Give the reader's best guess, for a user to correct."""
    nothing = Witness(())

    def guess(opened: _Source, layout: Layout) -> Layout:
        return best_guess(opened.sections, layout.sheet, nothing)

    return _read(source, hints, nothing, Layout(), guess)


def read_trades(source: Any, hints: Hints | None = None, known: Collection[str] = ()) -> Holdings:
    """Read proposed trades, as positions are read. A purchase is positive. Dates are ignored."""
    witness = Witness(known)

    def read(opened: _Source, layout: Layout) -> Holdings:
        sections = layout.chosen(opened.sections)
        tables, _ = choose_tables(sections, opened.decimal, witness, layout, as_trades=True)
        return netted(
            trade for x in tables for trade in x.positions(True, [UNDATED] * len(x.series))
        )

    return _read(source, hints or Hints(), witness, Layout(), read)
