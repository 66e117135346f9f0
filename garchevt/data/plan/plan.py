"""How a file is to be read, as plain data. The options override its parts."""

from dataclasses import dataclass

from garchevt.data.cells.stamps import Dating

_AS_WRITTEN = Dating()


@dataclass(frozen=True)
class DatePlan:
    """Where a series' dates are, and how they are written.

    Attributes
    ----------
    columns
        One column of dates, or three of years, months and days.
    form
        One of `DATE_FORMS`.
    clock
        A column of times of day.
    dating
        How stamps with times become trading days.
    stated
        Whether an option gave the form or the order, so that no message should ask for it.
    """

    columns: tuple[int, ...]
    form: str
    clock: int | None = None
    dating: Dating = _AS_WRITTEN
    stated: bool = False


@dataclass(frozen=True)
class NumberPlan:
    """A column of numbers.

    Attributes
    ----------
    doubt
        A cell such as 1.234, if all are like it and may be a thousand times larger or smaller.
        That changes no return, but would change an amount.
    stated
        Whether an option gave the decimal mark.
    """

    column: int
    decimal: str = "."
    doubt: str = ""
    stated: bool = False


@dataclass(frozen=True)
class SeriesPlan:
    """One series.

    Attributes
    ----------
    ticker
        Its rows' entry in the column of tickers.
    warnings
        Doubts of the guesses made.
    refusal
        Why no `kind` could be chosen. A fault in the cells is a likelier cause, and is told first.
    proxy
        One column that is the volatility proxy; or a high, a low and the closes between them.
    dividends
        The column of those, beside a close that is not said to be adjusted.
    """

    name: str
    ticker: str
    numbers: NumberPlan
    dates: DatePlan | None
    kind: str
    warnings: tuple[str, ...] = ()
    refusal: str = ""
    proxy: tuple[NumberPlan, ...] = ()
    dividends: NumberPlan | None = None


@dataclass(frozen=True)
class Plan:
    """The series to read from a table.

    Attributes
    ----------
    refused
        The name of each series that has no plan, and why.
    several
        Whether the table has other series too, so that each goes by a name of its own.
    unread
        Columns that were passed over, though they might be prices or returns.
    """

    series: tuple[SeriesPlan, ...]
    refused: tuple[tuple[str, str], ...]
    ticker_column: int | None
    several: bool
    unread: tuple[str, ...] = ()
