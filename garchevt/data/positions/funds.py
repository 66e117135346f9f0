"""Whether all of a file's rows are of one fund on one day, and so may be added up."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import is_number
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning, any_of, says
from garchevt.data.positions.sections import Section

_OF_AN_ACCOUNT = any_of("account acct")  # one owner's accounts are added, each with its own weights
_FUND = any_of("^(fund|scheme|etf|portfolio)(_(name|ticker|symbol|code|id))?$")
_SAME_TOTAL, _ROUNDING = 0.02, 0.005
_DATE = re.compile(r"\d{1,4}[ ./-]\w{1,9}[ ./-]\d{2,4}|[^\W\d]{3,9} \d\d?, ?\d{4}")


def weights_of_fund(table: Columns) -> Floats:
    """Give each row's share of its fund, as it is written; NaN where there is none."""
    headed = [
        x for x in table.meaning(Meaning.WEIGHT) if not says(_OF_AN_ACCOUNT, table.headings[x])
    ]
    return table.numbers(next(iter(headed), None))


def implied_totals(
    values: Floats, weights: Floats, parts: Sequence[Mask]
) -> list[tuple[float, float]]:
    """Give the least and the most that the whole could be, by each part's values and weights."""
    rounding = _ROUNDING / (1 if np.nanmax(np.abs(weights), initial=0) > 1 else 100)
    bounds = []
    for part in parts:
        rows = part & np.isfinite(values * weights)
        value, weight = np.abs(values[rows]).sum(), np.abs(weights[rows]).sum()
        slack = _SAME_TOTAL / 2 * weight + rounding * rows.sum()
        if value and weight > 2 * slack:
            bounds.append((value / (weight + slack), value / (weight - slack)))
    return bounds


def differ(bounds: list[tuple[float, float]]) -> bool:
    """Tell whether no one total suits them all."""
    return bool(bounds) and max(least for least, _ in bounds) > min(most for _, most in bounds)


def is_whole(weights: Floats) -> bool:
    """Tell weights that add up to all of a fund, as percentages or as fractions."""
    total = np.nansum(weights)
    return bool(
        abs(total - 100) < 3
        or (abs(total - 1) < 0.03 and not (np.abs(weights) > 1).any() and total > 0)
    )


def is_within_whole(weights: Floats) -> bool:
    """Tell weights that leave no room for a row to be counted twice, or a short one as long."""
    if 2 * np.isfinite(weights).sum() <= len(weights):
        return False
    whole = 100 if (np.abs(weights) > 1).any() else 1
    return is_whole(weights) or bool(0 < np.nansum(weights) < whole)


def caption_dates(section: Section) -> set[str]:
    """Give the dates in the lines above a table."""
    cells = [cell for cell in itertools.chain(*section.caption) if not is_number(cell)]
    return {date for cell in cells for date in _DATE.findall(cell) if is_date(date)}


def column_of_funds(table: Columns, value: int | None, series: int, rows: Mask) -> int | None:
    """Find a column that names several funds, whose weights show that each stands alone."""
    weights = weights_of_fund(table)
    for column, heading in enumerate(table.headings):
        if column == series or table.is_own_format or not says(_FUND, heading):
            continue
        cells = np.array(table.text(column))
        parts = [rows & (cells == name) for name in {*cells[rows]} - {""}]
        if not 1 < len(parts) <= rows.sum() / 2:
            continue
        is_desks = table.meanings[column] is Meaning.GROUP  # which may be the parts of one book
        if np.isnan(weights).all() and not is_desks:
            return column
        bounds = implied_totals(table.numbers(value), weights, parts)
        if differ(bounds) or all(is_whole(weights[part]) for part in parts):
            return column
    return None
