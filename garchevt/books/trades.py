"""Forecasts of a book with other amounts, and how much of a difference its refit makes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.books.slopes import slopes
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import Exposure
from garchevt.books.windows import book_inputs, has_proxy, next_refit
from garchevt.engine.job import Job, join
from garchevt.engine.settings import Settings
from garchevt.model import has_distribution, is_fitted, needs_proxy

MEASURES = ("var", "es")


class Risks(NamedTuple):
    """VaR and ES of (measure, book, level), NaN where there can be none; and each book's status."""

    measures: Floats
    status: Ints


def risks_of(subject: BookSubject, exposures: Sequence[Exposure], settings: Settings) -> Risks:
    """Forecast each as a book of its own."""
    measures = np.full((len(MEASURES), len(exposures), len(settings.levels)), np.nan)
    places, status = [], np.zeros(len(exposures), np.int64)
    for place, exposure in enumerate(exposures):
        if not exposure.holdings:
            measures[:, place] = 0.0
        elif not needs_proxy(settings.models[0]) or has_proxy(exposure):
            places.append(place)
    if places:
        refits = (next_refit(exposures[place], settings.window) for place in places)
        jobs = (Job(inputs, settings) for inputs in book_inputs(refits, settings, subject))
        forecasts = join([job.run()[0] for job in jobs])
        measures[:, places] = [forecasts.days[name] for name in MEASURES]
        status[places] = forecasts.days["status"]
    return Risks(measures, status)


def from_refit(
    subject: BookSubject, before: Exposure, after: Exposure, settings: Settings, changes: Floats
) -> Floats:
    """Give the least part of some changes, of (measure, level), that is due to refitting.

    With the estimates held, risk is convex in the amounts. So its change lies between those that
    the slopes give at the two ends of the trade.
    """
    if not all(map(has_distribution, settings.members)):
        return np.full(changes.shape, np.nan)
    if not is_fitted(settings.models[0]) or not (before.holdings and after.holdings):
        return np.zeros(changes.shape)
    zeros = np.zeros(len(before.amounts)), np.zeros(len(after.amounts))
    both = (before.holdings + after.holdings, before.assets + after.assets)
    start = Exposure(*both, np.append(before.amounts, zeros[1]), before.day)
    end = replace(start, amounts=np.append(zeros[0], after.amounts))
    trade = np.array(
        [end.net_amounts[asset] - amount for asset, amount in start.net_amounts.items()]
    )
    ends = [(slopes(subject, x, settings) * trade).sum(axis=-1) for x in (start, end)]
    return np.asarray(changes - np.clip(changes, np.minimum(*ends), np.maximum(*ends)))
