"""The joint model of a book's assets: a filter on each, and dynamic correlations between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats
from garchevt.books.baskets import Basket, Panel
from garchevt.books.correlation import Scenarios, book_volatility, scenarios
from garchevt.books.margins import AssetWindow, Margin, MarginFilters, fit_margins
from garchevt.books.spillover import spillover, spillover_slopes
from garchevt.data.returns.inputs import Inputs


class Sample(NamedTuple):
    """A basket as one model sees it: from the panel's day `first`, with the P&L flat on some days.

    A forecast is tried without a suspect move by making that day flat, in every asset.
    """

    basket: Basket
    first: int
    is_flat: Bools

    def returns(self, panel: Panel, stop: int) -> Floats:
        """Give (day, asset), up to a day."""
        returns = panel.returns[self.basket.rows, self.first : stop]
        return np.where(self.is_flat[: stop - self.first], 0.0, returns).T

    def falls(self, panel: Panel) -> Floats:
        """Give (day, asset) of the returns that are negative, and otherwise 0."""
        return np.minimum(self.returns(panel, self.first + len(self.is_flat)), 0)


class _MarginKey(NamedTuple):
    filters: MarginFilters
    row: int
    first: int
    stop: int
    left_out: tuple[int, ...]


class JointModel:
    """It keeps the margins that it has fitted, which baskets and models mostly have in common."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self._plain = panel, [Inputs.plain(returns) for returns in panel.returns]
        self._with_proxies = [
            inputs._replace(proxy=panel.proxies.get(row)) for row, inputs in enumerate(self._plain)
        ]
        self._margins: dict[_MarginKey, Margin] = {}
        self._volatilities: dict[object, Floats] = {}

    def _keys(self, filters: MarginFilters, sample: Sample) -> list[_MarginKey]:
        basket, flat = sample.basket, np.flatnonzero(sample.is_flat)
        moved = self.panel.returns[basket.rows[:, None], sample.first + flat] != 0
        left_out = tuple(flat[moved.any(axis=0)].tolist())
        rows = basket.rows.tolist()
        return [_MarginKey(filters, row, sample.first, basket.stop, left_out) for row in rows]

    def _window(self, key: _MarginKey, days: int) -> AssetWindow:
        inputs = (self._with_proxies if key.filters.with_proxy else self._plain)[key.row]
        fitted = key.stop - key.first
        if key.left_out:
            inputs = inputs.part(key.first, key.first + days).without(np.array(key.left_out))
            return AssetWindow(inputs, 0, days, fitted)
        return AssetWindow(inputs, key.first, days, fitted)

    def fit(self, filters: MarginFilters, samples: Sequence[Sample]) -> None:
        """Fit all the margins that some samples lack, at once, which fills the search's lanes."""
        days_wanted: dict[_MarginKey, int] = {}
        for sample in samples:
            days = len(sample.is_flat)
            for key in self._keys(filters, sample):
                if key not in self._margins or len(self._margins[key].sigma) < days:
                    days_wanted[key] = max(days, days_wanted.get(key, 0))
        windows = [self._window(key, days) for key, days in days_wanted.items()]
        self._margins.update(zip(days_wanted, fit_margins(filters, windows), strict=True))

    def _standardized(
        self, filters: MarginFilters, sample: Sample, days: int
    ) -> tuple[Floats, Floats]:
        """Give (day, asset) of residuals and of volatilities, as in `Margin`, for some days."""
        margins = [self._margins[key] for key in self._keys(filters, sample)]
        residuals = np.column_stack([margin.residuals[: days - 1] for margin in margins])
        return residuals, np.column_stack([margin.sigma[:days] for margin in margins])

    def _spilling(self, basket: Basket, residuals: Floats) -> Floats:
        """Leave out the assets whose filters have the range: their surprises add nothing to it."""
        return np.where(np.isin(basket.rows, [*self.panel.proxies]), 0.0, residuals)

    def volatility(self, filters: MarginFilters, sample: Sample) -> Floats:
        """Give a fitted sample's, from its second day to the last that it forecasts."""
        basket, key = sample.basket, (filters, *sample[:2], sample.is_flat.tobytes())
        if key not in self._volatilities:
            residuals, sigma = self._standardized(filters, sample, len(sample.is_flat))
            risks, fitted = sigma * basket.amounts, basket.stop - sample.first - 1
            volatility = book_volatility(residuals, risks, fitted)
            if filters.spills_over:
                volatility *= spillover(self._spilling(basket, residuals), risks, fitted)
            self._volatilities[key] = volatility
        return self._volatilities[key]

    def slopes(self, filters: MarginFilters, sample: Sample) -> Floats:
        """Give the slope of the log of its volatility after its window, in each amount."""
        basket, days = sample.basket, sample.basket.stop - sample.first
        slopes = self.scenarios(filters, sample, basket.stop).betas(basket.amounts)
        if not filters.spills_over:
            return slopes
        residuals, sigma = self._standardized(filters, sample, days)
        spilling = self._spilling(basket, residuals)
        return slopes + spillover_slopes(spilling, sigma, basket.amounts, days - 1)

    def scenarios(self, filters: MarginFilters, sample: Sample, day: int) -> Scenarios:
        """Give a sample's past from its second day, at the covariance of a day of the panel."""
        self.fit(filters, [sample])
        residuals, sigma = self._standardized(filters, sample, day - sample.first)
        return scenarios(residuals, sigma[-1], sample.basket.stop - sample.first - 1)
