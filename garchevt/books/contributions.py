"""Who drives a book's risk: each part's amount times the slope of the forecast, and its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.books.slopes import slopes
from garchevt.books.subject import BookSubject
from garchevt.books.trades import MEASURES, risks_of
from garchevt.engine.settings import Settings, main_level

NO_GROUP = "(no group)"
# How many parts are closed by a real refit: so many assets' worth, at one day and beyond it.
_ASSETS_REFITTED, _ASSETS_SIMULATED, _FEWEST_REFITTED = 10_000, 400, 5


def _marginal_shares(subject: BookSubject, settings: Settings, totals: Floats) -> Floats:
    """Give (measure, level, asset): the share of the book's figure that a unit of money carries."""
    amounts = np.array([*subject.latest.net_amounts.values()])
    if not len(amounts):
        return np.zeros((*totals.shape, 0))
    found = slopes(subject, subject.latest, settings)
    added_up = (found * amounts).sum(axis=-1)
    totals = np.where(np.isfinite(totals), totals, added_up)
    # Differences and paths leave a small remainder, which goes to each by the size of its part.
    remainder = (totals - added_up) / np.abs(found * amounts).sum(axis=-1)
    found += remainder[..., None] * np.sign(amounts) * np.abs(found)
    return np.asarray(np.nan_to_num(found / totals[..., None], posinf=0.0, neginf=0.0))


def _shared_out(
    subject: BookSubject, parts: Sequence[Ints], settings: Settings, totals: pd.DataFrame
) -> dict[str, Floats]:
    """Give columns of (part, level). Each part is the places of some positions."""
    exposure = subject.latest
    columns = {asset: column for column, asset in enumerate(exposure.net_amounts)}
    book = totals[list(MEASURES)].to_numpy().T[:, None]
    marginal = _marginal_shares(subject, settings, book[:, 0])
    each = marginal[..., [columns[x] for x in exposure.assets]] * exposure.amounts
    shares = np.zeros((len(MEASURES), len(parts), len(totals)))
    for place, part in enumerate(parts):
        shares[:, place] = each[..., part].sum(axis=-1)
    contribution = shares * book
    alone = risks_of(subject, [exposure.some(part) for part in parts], settings).measures

    budget = _ASSETS_SIMULATED if settings.paths else _ASSETS_REFITTED
    count = max(budget // max(len(columns), 1), _FEWEST_REFITTED)
    level = settings.levels.index(main_level(settings.levels))
    refitted = np.argsort(-np.nan_to_num(alone[0, :, level], nan=np.inf), kind="stable")[:count]
    everything = np.arange(len(exposure.holdings))
    remainders = [exposure.some(np.delete(everything, parts[place])) for place in refitted]
    if_closed, is_estimated = -contribution, np.ones(shares.shape[1:], bool)
    if_closed[:, refitted], is_estimated[refitted] = (
        risks_of(subject, remainders, settings).measures - book,
        False,
    )

    figures = {
        "contribution": contribution,
        "alone": alone,
        "diversification": alone - contribution,
        "if_closed": if_closed,
    }
    named = {
        f"{measure}_{name}": values[row]
        for name, values in figures.items()
        for row, measure in enumerate(MEASURES)
    }
    return {"share": shares[0], **named, "if_closed_estimated": is_estimated}


@np.errstate(all="ignore")
def contributions(
    subject: BookSubject, settings: Settings, totals: pd.DataFrame, by_group: bool
) -> pd.DataFrame:
    """Share out one model's forecast, `totals`, in a row for each part and level."""
    exposure = subject.latest
    labels = pd.DataFrame(
        [(x.label, x.group) for x in exposure.holdings], columns=["series", "group"]
    )
    if by_group:
        groups = labels["group"].replace("", NO_GROUP)
        labels = pd.DataFrame({"group": sorted(set(groups))})
        parts = [np.flatnonzero(groups == name) for name in labels["group"]]
    else:
        parts = [np.array([place]) for place in range(len(labels))]
    labels["amount"] = np.array([exposure.amounts[part].sum() for part in parts], float)
    columns = _shared_out(subject, parts, replace(settings, interval=None), totals)
    table = labels.loc[labels.index.repeat(len(totals))].reset_index(drop=True)
    table["level"] = np.tile(totals["level"], len(labels))
    is_estimated = columns.pop("if_closed_estimated").ravel()
    table = table.assign(**{name: values.ravel() for name, values in columns.items()})
    return table.assign(status=totals["status"].iloc[0], if_closed_estimated=is_estimated)
