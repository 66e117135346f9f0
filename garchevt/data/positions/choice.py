"""Which of a file's tables are the book, or the trades."""

import itertools
import re

from garchevt.data.positions.activity import NOT_POSITIONS, lists_orders
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning, says
from garchevt.data.positions.instruments import CASH_WORDS
from garchevt.data.positions.names import KnownNames
from garchevt.data.positions.position_table import PositionTable
from garchevt.data.positions.sections import Section
from garchevt.data.positions.sizes import NoSizes
from garchevt.errors import DataError
from garchevt.findings import NOTE, WARNING, Finding

NO_ROWS = "Give a row for each position, with its series and its amount."


def _lists_instruments(table: Columns, known: KnownNames) -> bool:
    """Tell a table of instruments from a summary by account or by asset class."""
    if table.meaning(Meaning.QUANTITY, Meaning.TICKER, Meaning.CODE, Meaning.PRICE):
        return True
    return any(cell in known for cell in itertools.chain(*table.samples))


def _has_trade_headings(table: Columns) -> bool:
    has_side = bool(table.meaning(Meaning.SIDE, Meaning.CASH_FLOW))
    return has_side and bool(table.meaning(Meaning.TRADE_DATE, Meaning.DATE))


def _read_each(tables: list[Columns], known: KnownNames, as_trades: bool) -> list[PositionTable]:
    """Read the tables. One that fails is passed over only if it cannot be what is wanted."""
    read, errors = [], []
    for table in tables:
        try:
            read.append(PositionTable(table, known))
        except NoSizes as error:
            errors.append(DataError(f"It lists orders. {error}") if lists_orders(table) else error)
        except DataError as error:
            if as_trades or not _has_trade_headings(table):
                raise
            errors.append(DataError(f"It seems to list trades, and not what is held. {error}"))
    is_all_history = not as_trades and all(_has_trade_headings(x.columns) for x in read)
    if not read or (errors and is_all_history):
        raise errors[0]
    return read


def _check_apart(tables: list[PositionTable]) -> None:
    for first, second in itertools.combinations(tables, 2):
        if shared := sorted({*first.series} & {*second.series}):
            raise DataError(
                f"The tables {first.columns.section.label} and {second.columns.section.label} "
                f"both list {shared[0]}, and one may repeat the other. Keep one, or give both the "
                "same headings."
            )


def choose_tables(
    sections: list[Section], decimal: str | None, known: KnownNames, as_trades: bool
) -> list[PositionTable]:
    """Give the tables to add together."""
    if not sections:
        raise DataError(NO_ROWS)
    title = "trades" if as_trades else "positions$|holdings"
    sections = [x for x in sections if re.search(title, x.title, re.IGNORECASE)] or sections
    candidates = [Columns(section, decimal) for section in sections]
    if len(candidates) > 1:
        candidates = [x for x in candidates if _lists_instruments(x, known)] or candidates
    tables = _read_each(candidates, known, as_trades)
    if len(tables) > 1:  # beside holdings, a table of purchases is their history
        is_history = [x.activity in NOT_POSITIONS or _has_trade_headings(x.columns) for x in tables]
        wanted = [x for x, is_it in zip(tables, is_history, strict=True) if is_it == as_trades]
        tables = wanted or tables
    if not as_trades and (dealt := [x.activity for x in tables if x.activity in NOT_POSITIONS]):
        raise DataError(
            f"It lists {dealt[0]}, which do not show what is held. Give a file of holdings, or "
            "give this one as --trades."
        )
    if len(tables) > 1 and not all(_lists_instruments(x.columns, known) for x in tables):
        labels = " or ".join(table.columns.section.label for table in tables)
        raise DataError(f"The positions could be the table {labels}. Keep one.")
    _check_apart(tables)
    if not any(table.series for table in tables):
        raise DataError(NO_ROWS)
    return tables


def unread_table_note(section: Section, known: KnownNames) -> Finding:
    """Name a table that was not read. It is a doubt if it may hold cash or instruments."""
    table = Columns(section, None)
    note = f"The table {section.label} was not read."
    first_cells = [next(filter(None, row), "") for row in [section.headings, *section.rows]]
    has_cash = any(says(CASH_WORDS, cell) for cell in [section.title, *first_cells])
    may_hold = has_cash or (not section.title and _lists_instruments(table, known))
    if may_hold and not _has_trade_headings(table):
        return Finding(WARNING, f"{note} Any cash or holdings in it are not in the book.")
    return Finding(NOTE, note)
