"""Which of a file's tables are the book, or the trades."""

import itertools
import re

import numpy as np

from garchevt.data.grid.unpack import UnchosenPartError, choices
from garchevt.data.positions.activity import NOT_POSITIONS, lists_orders
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.funds import (
    caption_dates,
    column_of_funds,
    differ,
    implied_totals,
    is_whole,
    weights_of_fund,
)
from garchevt.data.positions.headings import Meaning, says
from garchevt.data.positions.instruments import CASH_WORDS
from garchevt.data.positions.layout import ALL_SECTIONS, Layout
from garchevt.data.positions.position_table import PositionTable
from garchevt.data.positions.sections import Section, joined, section_names
from garchevt.data.positions.sizes import NoSizes
from garchevt.data.positions.witness import Witness
from garchevt.errors import DataError
from garchevt.findings import NOTE, WARNING, Finding

NO_ROWS = "Give a row for each position, with its series and its amount."


def _lists_instruments(table: Columns, known: Witness) -> bool:
    """Tell a table of instruments from a summary by account or by asset class."""
    if table.meaning(Meaning.QUANTITY, Meaning.TICKER, Meaning.CODE, Meaning.PRICE):
        return True
    return any(cell in known for cell in itertools.chain(*table.samples))


def _has_trade_headings(table: Columns) -> bool:
    has_side = bool(table.meaning(Meaning.SIDE, Meaning.CASH_FLOW))
    return has_side and bool(table.meaning(Meaning.TRADE_DATE, Meaning.DATE))


def _repeats(table: Columns, other: PositionTable) -> bool:
    """Tell a table that has another's names and quantities, row for row."""
    wanted = [other.columns.text(x) for x in (other.names.column, other.sizes.quantity)]
    held = [[*itertools.compress(cells, other.is_holding)] for cells in wanted]
    count, width = len(held[0]), range(len(table.headings))
    is_no_longer = sum(sum(map(bool, row)) > 3 for row in table.section.rows) <= count
    return is_no_longer and all(
        any(table.text(x)[:count] == cells for x in width) for cells in held
    )


def _ask_which(parts: list[Section], what: str) -> UnchosenPartError:
    return UnchosenPartError(
        f"Its tables are of different {what}. Choose one with --section: "
        f"{choices(section_names(parts))}. To add them up, give a layout the section "
        f"{ALL_SECTIONS!r}."
    )


def _of_one_fund(
    parts: list[Section], decimal: str | None, known: Witness, layout: Layout
) -> list[Section]:
    """Keep the tables under one set of headings that are to be added, or ask which is meant."""
    if len(parts) == 1 or layout.section == ALL_SECTIONS:
        return parts
    dates = [frozenset(x) for x in map(caption_dates, parts) if x]
    if len(dates) > 1 and not frozenset.intersection(*dates):
        raise _ask_which(parts, "dates")
    try:
        whole = PositionTable(Columns(joined(parts), decimal), known, layout)
    except DataError:  # which is said when they are read
        return parts
    numbers = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    rows = [whole.is_holding & (numbers == number) for number in range(len(parts))]
    weights, values = weights_of_fund(whole.columns), whole.columns.numbers(whole.sizes.value)
    if differ(implied_totals(values, weights, rows)):
        raise _ask_which(parts, "funds")
    # Once the weights have reached the whole fund, more rows can only look through its holdings.
    is_looked_through = is_whole(weights[rows[0]]) and not is_whole(weights[whole.is_holding])
    return parts[:1] if is_looked_through else parts


def _require_one_fund(table: PositionTable, layout: Layout) -> None:
    columns = table.columns
    column = column_of_funds(columns, table.sizes.value, table.names.column, table.is_holding)
    if column is not None and layout.section != ALL_SECTIONS:
        funds = [*dict.fromkeys(itertools.compress(columns.text(column), table.is_holding))]
        raise DataError(
            f"{columns.label(column)} names several funds: {choices(funds)}. Choose one under "
            f"[where] in a layout; or to add them up, give it the section {ALL_SECTIONS!r}."
        )


def _read_each(
    tables: list[Columns], known: Witness, layout: Layout, as_trades: bool
) -> list[PositionTable]:
    """Read the tables. One that fails is passed over only if it cannot be what is wanted."""
    read, errors = [], []
    for table in tables:
        try:
            read.append(PositionTable(table, known, layout))
        except NoSizes as error:
            errors.append(DataError(f"It lists orders. {error}") if lists_orders(table) else error)
        except DataError as error:
            if any(_repeats(table, x) for x in read):
                continue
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
            raise UnchosenPartError(
                f"The tables {first.columns.section.label} and {second.columns.section.label} "
                f"both list {shared[0]}, and one may repeat the other. Choose one with --section, "
                "or give both the same headings."
            )


def choose_tables(
    sections: list[Section], decimal: str | None, known: Witness, layout: Layout, as_trades: bool
) -> tuple[list[PositionTable], list[Finding]]:
    """Give the tables to add together, and name the others."""
    if not sections:
        raise DataError(NO_ROWS)
    title = "trades" if as_trades else "positions$|holdings"
    alike: dict[tuple[str, ...], list[Section]] = {}
    for section in sections:
        alike.setdefault((section.title, *section.headings), []).append(section)
    notes, sections = [], []
    for parts in alike.values():
        kept = parts if as_trades else _of_one_fund(parts, decimal, known, layout)
        sections.append(joined(kept))
        if len(kept) < len(parts):
            text = "The first table is the whole fund, so those that look through it were not read."
            notes.append(Finding(NOTE, text))
    titled = [x for x in sections if re.search(title, x.title, re.IGNORECASE)] or sections
    candidates = [Columns(section, decimal) for section in titled]
    if len(candidates) > 1:
        candidates = [x for x in candidates if _lists_instruments(x, known)] or candidates
    tables = _read_each(candidates, known, layout, as_trades)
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
        raise UnchosenPartError(
            f"The positions could be the table {labels}. Choose with --section."
        )
    _check_apart(tables)
    if not any(table.series for table in tables):
        raise DataError(NO_ROWS)
    for table in () if as_trades else tables:
        _require_one_fund(table, layout)
    read = [table.columns.section for table in tables]
    for section in read:
        section.is_one_of_several |= len(read) > 1
    return tables, notes + [_unread_note(x, known, tables) for x in sections if x not in read]


def _unread_note(section: Section, known: Witness, read: list[PositionTable]) -> Finding:
    """Name a table that was not read. It is a warning if it may hold cash or instruments."""
    table = Columns(section, None)
    note = f"The table {section.label} was not read."
    first_cells = [next(filter(None, row), "") for row in [section.headings, *section.rows]]
    has_cash = any(says(CASH_WORDS, cell) for cell in [section.title, *first_cells])
    may_hold = has_cash or (not section.title and _lists_instruments(table, known))
    if any(_repeats(table, other) for other in read):
        return Finding(NOTE, f"{note} It repeats the holdings.")
    if may_hold and not _has_trade_headings(table):
        return Finding(WARNING, f"{note} Any cash or holdings in it are not in the book.")
    return Finding(NOTE, note)
