"""What each holding is called: by the column that the prices know, or else the best identifier."""

from typing import NamedTuple

import numpy as np

from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import is_number, plain
from garchevt.data.cells.vocabulary import words
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import OF_THE_FUND, Meaning, says
from garchevt.data.positions.sizes import Sizes
from garchevt.data.positions.witness import Witness
from garchevt.errors import DataError

_PREFERRED = ("series", "ticker", "symbol", "instrument", "security", "asset", "isin")


class Names(NamedTuple):
    """Each row's series, all that names or describes it, and whether it has a ticker.

    Most of the series are from one `column`.
    """

    series: list[str]
    descriptions: list[str]
    has_ticker: list[bool]
    column: int


def _entries(table: Columns, column: int) -> list[str]:
    """Give a column's names, without the guards that keep 005930 as text in a spreadsheet."""
    return [plain(x) if x.startswith(('="', "'")) else x for x in table.text(column)]


def _rank(table: Columns, column: int) -> tuple[int, bool, int, int]:
    """Rank a column as an identifier, the best lowest."""
    heading, meaning = words(table.headings[column]), table.meanings[column]
    variety = len({*table.samples[column]})
    if heading in _PREFERRED[:3]:
        return _PREFERRED.index(heading), False, 0, column
    if meaning is Meaning.UNKNOWN:
        return 6, variety == 1, -variety, column
    if meaning is Meaning.TICKER:
        return 3, variety == 1, 0, column
    if heading in _PREFERRED:
        return 4, variety == 1, _PREFERRED.index(heading), column
    return 4 if meaning is Meaning.CODE else 5, variety == 1, len(_PREFERRED), column


def _identifiers(table: Columns, sizes: Sizes, known: Witness) -> list[int]:
    """Give the columns that may name a holding, the best first."""
    headed = table.meaning(Meaning.TICKER, Meaning.CODE, Meaning.NAME)
    unknown = []
    for column in table.meaning(Meaning.UNKNOWN):
        sample = table.samples[column]
        is_figures = table.is_numeric(column) or all(map(is_date, sample))
        is_first_of_two = column == 0 and len(table.headings) == 2
        if column not in (sizes.value, sizes.quantity, sizes.price) and (
            not is_figures
            or is_first_of_two
            or 2 * sum(cell in known for cell in sample) > len(sample)
        ):
            unknown.append(column)
    # A column that many holdings share, such as the fund's own ticker, names none of them.
    variety = {column: len({*table.samples[column]}) for column in headed + unknown}
    most = max(variety.values(), default=0)
    recognised = [
        x for x in unknown if 2 * sum(name in known for name in {*table.samples[x]}) > variety[x]
    ]
    leading = [] if headed else [0]
    unknown = [x for x in unknown if 2 * variety[x] > most or x in recognised + leading]
    if most > 1:
        unknown = [x for x in unknown if variety[x] > 1]
    funds = [x for x in unknown if variety[x] == 1 and says(OF_THE_FUND, table.headings[x])]
    if len(funds) < len(headed + unknown):
        unknown = [x for x in unknown if x not in funds]
    if not headed + unknown and table.meanings[0] in (Meaning.UNKNOWN, Meaning.OTHER):
        unknown = [0]
    return sorted(headed + unknown, key=lambda column: _rank(table, column))


def _name(entries: tuple[str, ...], is_description: list[bool], known: Witness) -> str:
    """Take a name that is known; or else the series column's; or else the description."""
    if entries[0] in known:
        return entries[0]
    if recognised := [entry for entry in entries if entry in known and not is_number(entry)]:
        return recognised[0]
    described = (entry for entry, is_it in zip(entries, is_description, strict=True) if is_it)
    return entries[0] or next(filter(None, [*described, *entries]), "")


def _cash_name(kind: str) -> str:
    return kind if words(kind) == "cash" else ""


def name_rows(table: Columns, sizes: Sizes, known: Witness) -> Names:
    """Name each row."""
    if not (columns := _identifiers(table, sizes, known)):
        raise DataError("No column names the holdings. Head that column series.")
    entries = {column: _entries(table, column) for column in columns}
    tickers = entries[columns[0]]
    if len(columns) > 1:
        recognised = {x: sum(entry in known for entry in entries[x]) for x in columns}
        if table.is_own_format and recognised[columns[0]]:
            columns = columns[:1] + [x for x in columns[1:] if table.meanings[x] is Meaning.NAME]
        else:
            columns.sort(key=lambda column: -recognised[column])
    if len(columns) > 1:
        first, second = columns[:2]
        is_tie = recognised[first] == recognised[second] > 0 and entries[first] != entries[second]
        if is_tie and table.meanings[first] is table.meanings[second] is Meaning.UNKNOWN:
            raise DataError(
                f"The series could be {table.label(first)} or {table.label(second)}. Head the "
                "right one series."
            )
    rows = [*zip(*(entries[column] for column in columns), strict=True)]
    is_description = [table.meanings[column] is Meaning.NAME for column in columns]
    series = [_name(row, is_description, known) for row in rows]
    if table.is_headed(columns[0], "series"):  # which the user has chosen
        series = [row[0] or name for row, name in zip(rows, series, strict=True)]
    table.use(columns[0], "series")
    is_sized = np.isfinite(table.numbers(sizes.quantity if sizes.value is None else sizes.value))
    for row in np.flatnonzero(is_sized):
        if series[row] != rows[row][0]:
            table.use(columns[rows[row].index(series[row])], "series where the first has none")
    kinds = table.text(table.first(Meaning.KIND, "kind"))
    series = [name or _cash_name(kind) for name, kind in zip(series, kinds, strict=True)]
    return Names(
        series,
        [" | ".join(filter(None, row)) for row in rows],
        [bool(ticker) and " " not in ticker for ticker in tickers],
        columns[0],
    )
