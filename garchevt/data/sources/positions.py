"""The user's file, frame or mapping of positions."""

import contextlib
import itertools
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from garchevt.data.cells.dates import ORDERS, is_date, stamp
from garchevt.data.grid.any_grid import frame_rows, is_comment, read_cells, split_pairs
from garchevt.data.grid.unpack import unpack
from garchevt.data.hints import Hints
from garchevt.data.holdings import UNDATED, Holdings, Position, Positions, netted
from garchevt.data.positions.activity import Activity, book_date_column
from garchevt.data.positions.choice import NO_ROWS, choose_tables, unread_table_note
from garchevt.data.positions.names import KnownNames
from garchevt.data.positions.notes import book_note, preamble_notes, table_notes
from garchevt.data.positions.position_table import PositionTable
from garchevt.data.positions.sections import Section, find_sections
from garchevt.data.returns.python_input import as_pandas
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.file import series_name
from garchevt.errors import DataError, SettingError
from garchevt.findings import NOTE, Finding

PositionsSource: TypeAlias = (
    "str | os.PathLike[str] | pd.DataFrame | pd.Series[float] | Mapping[Any, float] | None"
)


_DAY_MONTH_YEAR = re.compile(r"\d\d?\W[^\W\d]{3,}\W(\d\d)")


class _Source(NamedTuple):
    name: str
    sections: list[Section]
    outside: list[list[str]]
    decimal: str | None


def _from_file(path: str | os.PathLike[str], decimal: str | None) -> _Source:
    cells = read_cells(unpack(path, None)[0])
    rows = [[cell.strip() for cell in row] for row in cells]
    rows = [row for row in rows if any(row) and not row[0].startswith("sep=")]
    comments = [row for row in rows if is_comment(row)]
    rows = split_pairs([row for row in rows if not is_comment(row)])
    filled = [column for column in itertools.zip_longest(*rows, fillvalue="") if any(column)]
    sections, outside = find_sections([list(row) for row in zip(*filled, strict=True)])
    return _Source(series_name(os.fspath(path)), sections, comments + outside, decimal)


def _from_python(source: Any) -> _Source:
    if isinstance(source := as_pandas(source), Mapping | pd.Series):
        source = pd.DataFrame([*source.items()], columns=["series", "amount"])
    if not isinstance(source, pd.DataFrame):
        raise SettingError("Give positions as a file, a frame, or a mapping from series to amount.")
    frame = source if source.index.dtype.kind in "iu" else source.reset_index()
    headings, *rows = ([cell.strip() for cell in row] for row in frame_rows(frame))
    if headings == ["0", "1"] or headings == ["index", "0"]:
        headings = ["series", "amount"]
    if not (rows := [row for row in rows if any(row)]):
        raise DataError(NO_ROWS)
    return _Source("book", [Section(headings, rows)], [], ".")


@contextlib.contextmanager
def _opened(source: Any, hints: Hints | None) -> Iterator[_Source]:
    """Give the source's tables, and put a file's name before any error in reading them."""
    if not isinstance(source, str | os.PathLike):
        yield _from_python(source)
        return
    try:
        yield _from_file(source, hints.decimal if hints else None)
    except DataError as error:
        # That option is for the prices.
        message = str(error).replace("Choose one with --sheet", "Keep only that of the positions")
        raise DataError(f"{os.fspath(source)}: {message}") from None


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
            columns.findings.doubts.append(f"The book was left without a date. {error}")
        elif table.lists_whole_books(dates):
            raise
        return undated
    if len({*days}) > 1 and not table.lists_whole_books(days):
        return undated
    columns.use(column, "date")
    return days


def read_positions(
    source: Any, hints: Hints | None = None, known: Collection[str] = ()
) -> Positions:
    """Read a book from a broker's file, or from rows of series and amount.

    Parameters
    ----------
    source
        A path, a frame, or a mapping from series to amount.
    hints
        Only the order of dates and the decimal mark count.
    known
        The names among the prices and instruments, which show the column that is the series.
    """
    names, order = KnownNames(known), Hints(dayfirst=hints.dayfirst if hints else None)
    with _opened(source, hints) as opened:
        tables = choose_tables(opened.sections, opened.decimal, names, as_trades=False)
        dated: dict[int, list[Position]] = {}
        for table in tables:
            positions = table.positions(as_trades=False)
            for day, position in zip(_days(table, order), positions, strict=True):
                dated.setdefault(day, []).append(position)
        if len(tables) > 1 and len(dated) > 1:
            raise DataError("Its tables are not all for one date. Give one table.")
    by_day = {day: netted(dated[day]) for day in sorted(dated)}
    read = [table.columns.section for table in tables]
    notes = [Finding(NOTE, book_note(tables, by_day)), *itertools.chain(*map(table_notes, tables))]
    notes += [unread_table_note(x, names) for x in opened.sections if x not in read]
    return Positions(opened.name, by_day, findings=(*notes, *preamble_notes(opened.outside)))


def read_trades(source: Any, hints: Hints | None = None, known: Collection[str] = ()) -> Holdings:
    """Read proposed trades, as positions are read. A purchase is positive. Dates are ignored."""
    with _opened(source, hints) as opened:
        tables = choose_tables(opened.sections, opened.decimal, KnownNames(known), as_trades=True)
        return netted(trade for table in tables for trade in table.positions(as_trades=True))
