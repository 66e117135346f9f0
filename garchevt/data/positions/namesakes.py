"""Holdings that share a ticker and are not the same, as Sanofi and Santander both go by SAN."""

import math

import numpy as np

from garchevt.data.cells.column import Mask
from garchevt.data.cells.vocabulary import words
from garchevt.data.holdings import UNDATED
from garchevt.data.positions.activity import book_date_column
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes
from garchevt.data.positions.witness import Witness
from garchevt.words import some_of

_SAME_PRICE, _NEAR = math.log(1.02), math.log(1.25)


def _are_different(log_prices: dict[str, float]) -> bool:
    """Go by the prices under each name; or without them, by whether the names share a word."""
    spread = np.ptp([*log_prices.values()])
    if np.isfinite(spread):
        return bool(spread > _SAME_PRICE)
    long_words = ({x for x in words(name).split() if len(x) > 3} for name in log_prices)
    return not set.intersection(*long_words)


@np.errstate(all="ignore")
def with_namesakes_apart(
    table: Columns, sizes: Sizes, names: Names, witness: Witness, rows: Mask
) -> Names:
    """Call by their other names the rows of one ticker that differ in those, and in their prices.

    The one whose price is the user's keeps the ticker.
    """
    others = [
        x for x in table.meaning(Meaning.NAME) + table.meaning(Meaning.CODE) if x != names.column
    ]
    if table.is_own_format or not others:
        return names
    prices = table.numbers(sizes.price)
    is_unpriced = np.isnan(prices) | (prices == 1)  # as cash is in any currency
    prices = np.where(
        is_unpriced, table.numbers(sizes.value) / table.numbers(sizes.quantity), prices
    )
    logs, dates = np.log(np.abs(prices)), table.text(book_date_column(table))
    groups: dict[tuple[str, str], dict[str, float]] = {}
    labels = [next(filter(None, cells), "") for cells in zip(*map(table.text, others), strict=True)]
    for row in np.flatnonzero(rows).tolist():
        if labels[row]:
            groups.setdefault((names.series[row], dates[row]), {})[labels[row]] = logs[row]
    renamed = set[tuple[str, str]]()
    for (ticker, _), by_label in groups.items():
        if len(by_label) > 1 and _are_different(by_label):
            gaps = np.abs([*by_label.values()] - np.log(witness.price(ticker, UNDATED)))
            is_own = (gaps < _NEAR) & (np.sum(gaps < _NEAR) == 1)
            renamed |= {(ticker, x) for x, keeps in zip(by_label, is_own, strict=True) if not keeps}
    if not renamed:
        return names
    table.findings.remarks.append(
        f"These share a ticker with another holding, and go by their names: "
        f"{some_of(sorted(f'{label} ({ticker})' for ticker, label in renamed))}."
    )
    is_renamed = np.array([x in renamed for x in zip(names.series, labels, strict=True)])
    return names._replace(
        series=np.where(is_renamed, labels, names.series).tolist(),
        has_ticker=(names.has_ticker & ~is_renamed).tolist(),
    )
