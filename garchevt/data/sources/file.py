"""Each series of a file as returns, with an account of what was read."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchevt.compiled.jit import Floats
from garchevt.data.days import label
from garchevt.data.grid.unpack import STANDARD_INPUT, Source
from garchevt.data.hints import Hints
from garchevt.data.kinds import KINDS, LEVELS
from garchevt.data.plan.number_formats import ask_for_decimal
from garchevt.data.plan.planner import Contents, Entry, read_table
from garchevt.data.plan.value_kinds import guess_kind
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.quality import suspicions
from garchevt.data.series.rows import history
from garchevt.errors import DataError
from garchevt.words import WHOLE

_SIBLINGS = 15
_MISSING_RETURNS = (-99.99, -999.0, -9999.0)  # the codes of research data sets
ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip))+$", re.I)


@dataclass(frozen=True)
class Reading:
    """A series that was read.

    Attributes
    ----------
    returns
        Log returns or amounts, oldest first. Their ``attrs`` hold the ``unit`` and the ``source``.
    values
        The file's own numbers, of this `kind`.
    mix, held
        For a portfolio, a hash of its weights, and its constituents with theirs.
    """

    name: str
    returns: "pd.Series[float]"
    values: "pd.Series[float]"
    kind: str
    warnings: tuple[str, ...] = ()
    file: str = ""
    mix: str = ""
    held: "tuple[tuple[float, Reading], ...]" = ()

    @property
    def unit(self) -> str:
        """The returns' unit: fraction, percent or amount."""
        return KINDS[self.kind].unit

    @property
    def notes(self) -> list[str]:
        """What was read, and what is doubtful in it."""
        sources = (x.returns.attrs.get("source") for x in (*(part for _, part in self.held), self))
        return [*filter(None, sources), *(f"Warning: {self.name}: {x}" for x in self.warnings)]


@dataclass(frozen=True)
class Failure:
    """A series, or a whole file, that could not be used."""

    name: str
    message: str


def file_name(source: Source) -> str:
    """Name a source for messages."""
    if source == STANDARD_INPUT:
        return "stdin"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "data")
    return os.fsencode(str(path)).decode(errors="replace")


def series_name(source: Source) -> str:
    """Name a file's only series."""
    name = os.path.basename(file_name(source))
    return ENDINGS.sub("", name) or name


def _siblings(contents: Contents) -> list[Floats]:
    """Give some of the file's series, the same whichever is asked for."""
    found = []
    try:
        for at in contents.usual_columns[:_SIBLINGS]:
            for rows in list(contents.groups.values())[:_SIBLINGS]:
                numbers = contents.values(at).numbers[rows]
                found.append(numbers[np.isfinite(numbers) & ~np.isin(numbers, _MISSING_RETURNS)])
    except DataError:
        return []
    return [numbers for numbers in found if len(numbers)] if len(found) > 1 else []


def _read_entry(
    contents: Contents, entry: Entry, name: str, file: str, origin: str, siblings: list[Floats]
) -> Reading:
    table, hints, column = contents.table, contents.hints, contents.column(entry.column)
    found = history(column, entry.rows, hints.keep)
    values, heading = found.values.rename(name), table.names[entry.column]
    coded = np.isin(values.to_numpy(), _MISSING_RETURNS)
    real = values[~coded] if coded.any() and not coded.all() else values
    kind = hints.kind or guess_kind(
        np.asarray(real, float), heading, table.title, found.percent, siblings
    )
    unit = KINDS[kind].unit
    if kind not in LEVELS and unit != "amount":
        values = real
    if unit == "amount" and column.values.doubt:
        raise ask_for_decimal(heading, column.values.doubt)
    if found.intraday and kind not in LEVELS:
        raise DataError("These are intraday returns, and one is no day's return. Sum them by day.")
    if found.percent and kind not in LEVELS and unit == "fraction":
        values = values / 100

    returns = to_returns(values, kind)
    span = "no dates, so taken as oldest first"
    if column.dates is not None:
        span = f"{label(values.index[0])} to {label(values.index[-1])}"
    skipped = found.skipped + len(found.values) - len(values)
    returns.attrs = {
        "unit": unit,
        "source": f"{origin}: read {heading!r} as {KINDS[kind].description}; {len(values):,} "
        f"values, {span}; {skipped:,} row{'' if skipped == 1 else 's'} skipped.",
    }
    warnings = (*found.warnings, *suspicions(returns, values.index, WHOLE.get(unit)))
    return Reading(name, returns, values, kind, warnings, os.path.abspath(file))


class FileReader:
    """A file's series. Opening it raises DataError for a fault of the whole file."""

    def __init__(self, source: Source, hints: Hints, name: str | None = None) -> None:
        self.file = file_name(source)
        try:
            self._contents = Contents(read_table(source, hints), hints)
            self._entries, self._several = self._contents.select()
        except DataError as error:
            raise DataError(f"{self.file}: {error}") from None
        alone = name or series_name(source)
        self.names = [entry.name if self._several else alone for entry in self._entries]

    def __iter__(self) -> Iterator[Reading | Failure]:
        """Read each series. A fault in one leaves the others whole."""
        guessing = self._several and not self._contents.hints.kind
        siblings = _siblings(self._contents) if guessing else []
        for name, entry in zip(self.names, self._entries, strict=True):
            origin = f"{self.file}, {name}" if self._several else self.file
            try:
                yield _read_entry(self._contents, entry, name, self.file, origin, siblings)
            except DataError as error:
                yield Failure(name, f"{origin}: {error}")
