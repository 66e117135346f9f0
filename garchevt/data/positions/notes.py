"""What was read, in words."""

import re

from garchevt.data.cells.numbers import is_number
from garchevt.data.days import date_of
from garchevt.data.holdings import UNDATED, Holdings
from garchevt.data.positions.headings import says
from garchevt.data.positions.instruments import CASH_WORDS
from garchevt.data.positions.position_table import PositionTable
from garchevt.findings import NOTE, WARNING, Finding
from garchevt.words import counted, money, printable, some_of

_AS_OF = re.compile(r"\bas (?:of|at)\b:? *(.{6,40})", re.IGNORECASE)


def book_note(tables: list[PositionTable], by_day: dict[int, Holdings]) -> str:
    """Give the count, and the gross and net amounts of the latest book in each currency."""
    last_day, holdings = [*by_day.items()][-1]
    rows = counted(sum(len(table.series) for table in tables), "row")
    listed = " and ".join(dict.fromkeys(table.activity for table in tables))
    when = "" if last_day == UNDATED else f" on {date_of(last_day)}"
    if len(by_day) > 1:
        when += f", the last of {len(by_day):,} dates"
    amounts: dict[str, list[float]] = {}
    for position in holdings:
        if position.amount:
            code = position.stated_in or position.currency or position.fx
            amounts.setdefault(code, []).append(position.amount)
    sums = [
        f"gross {money(sum(map(abs, values)))} and net {money(sum(values))} {code}".strip()
        for code, values in amounts.items()
    ]
    if unvalued := sum(not position.amount for position in holdings):
        sums.append(f"{unvalued:,} with no amount, to be valued at each day's price")
    note = f"Read {rows} of {listed} as {counted(len(holdings), 'position')}{when}"
    return printable(f"{note}: {'; '.join(sums)}." if sums else f"{note}.")


def table_notes(table: PositionTable) -> list[Finding]:
    """Name the columns used and not used, the checks that held, and the doubts."""
    columns, findings = table.columns, table.columns.findings
    used = [
        purpose if columns.is_headed(x, purpose) else f"{columns.label(x)} as {purpose}"
        for x, purpose in findings.uses.items()
    ]
    filled = [x for x, heading in enumerate(columns.headings) if heading or any(columns.text(x))]
    sentences = [f"Columns used: {', '.join(used)}."]
    if unused := [columns.label(x) for x in filled if x not in findings.uses]:
        sentences.append(f"Not used: {', '.join(unused)}.")
    if findings.checks:
        sentences.append(f"Checked: {'; '.join(findings.checks)}.")
    note = Finding(NOTE, printable(" ".join(sentences + findings.remarks)))
    warnings = findings.doubts + findings.guesses + findings.warnings
    return [note, *(Finding(WARNING, printable(text)) for text in warnings)]


def _states_cash(row: list[str]) -> bool:
    amounts = [cell for cell in row if is_number(cell) and re.search("[1-9]", cell)]
    return bool(amounts) and any(says(CASH_WORDS, cell) for cell in row)


def preamble_notes(rows: list[list[str]]) -> list[Finding]:
    """Name the rows that are in no table, and any date that they give."""
    if not rows:
        return []
    lines = [" ".join(filter(None, row)) for row in rows]
    quoted = [repr(line if len(line) < 40 else f"{line[:37]}...") for line in lines]
    note = f"Left out, as in no table: {some_of(quoted, 2)}."
    if as_of := next(filter(None, map(_AS_OF.search, lines)), None):
        note += f" The file says that it is as of {as_of[1]}."
    cash = [line for line, row in zip(lines, rows, strict=True) if _states_cash(row)]
    findings = [Finding(NOTE, printable(note))]
    if cash:
        findings.append(Finding(WARNING, printable(f"Not in the book: {cash[0][:60]!r}.")))
    return findings
