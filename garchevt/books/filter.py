"""A book's filter: the mean of two volatilities, from its own P&L and from its assets' joint model.

A model with no fitted filter sees the P&L alone, and so does a book of one asset.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.books.baskets import Basket
from garchevt.books.correlation import Scenarios
from garchevt.books.joint import JointModel, Sample
from garchevt.books.margins import MarginFilters
from garchevt.books.paths import Compounding
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.blend.filter import Blend
from garchevt.filters.filtered import Filter, Filtered, Standardized
from garchevt.filters.pooled import Pooled
from garchevt.filters.schedule import Schedule
from garchevt.filters.unfitted import Unfitted
from garchevt.status import Status


@dataclass(frozen=True, eq=False)
class Layout:
    """Baskets whose P&L lies end to end in one row.

    Attributes
    ----------
    starts, origins
        For each basket, where its days begin in the row, and where the panel's first would lie.
    compounds
        Whether forecasts go beyond one day. The panel then holds log returns.
    """

    joint: JointModel
    baskets: Sequence[Basket]
    starts: Ints
    origins: Ints
    compounds: bool

    def samples(self, inputs: Inputs, schedule: Schedule) -> list[Sample]:
        """Give what lies behind each of a schedule's windows."""
        samples = []
        numbers = np.searchsorted(self.starts, schedule.firsts, "right") - 1
        for number, first, end in zip(numbers, schedule.firsts, schedule.ends, strict=True):
            basket = self.baskets[number]
            in_panel = int(first - self.origins[number])
            samples.append(Sample(basket, in_panel, inputs.returns[first : end - 1] == 0))
        return samples


class FittedWindow(NamedTuple):
    """One window of a book's P&L, as its filter saw it, and the assets behind it.

    Attributes
    ----------
    sign
        What the P&L was multiplied by.
    moves, proxies
        Of (day, asset): what one unit of money adds to the P&L, and to any proxy.
    ratio
        The book's next volatility over that of the P&L's filter.
    joint_slopes
        Those of the log of the joint model's volatility, if the book has that.
    """

    filtered: Filtered
    inputs: Inputs
    sign: float
    moves: Floats
    proxies: Floats | None
    ratio: float
    joint_slopes: Floats | None


@dataclass(frozen=True)
class BookFilter:
    """`of_pnl` filters the P&L. `margins` is None if the model has no fitted filter."""

    of_pnl: Filter
    margins: MarginFilters | None
    layout: Layout

    def moved(self, firsts: Ints, new_firsts: Ints) -> "BookFilter":
        """Give it for the same windows, once they have been moved."""
        layout = self.layout
        numbers = np.searchsorted(layout.starts, firsts, "right") - 1
        baskets = [layout.baskets[number] for number in numbers]
        origins = layout.origins[numbers] + new_firsts - firsts
        return replace(
            self, layout=replace(layout, baskets=baskets, starts=new_firsts, origins=origins)
        )

    @np.errstate(all="ignore")  # whatever is not finite gets a status
    def run(self, inputs: Inputs, schedule: Schedule) -> "BookFiltered":
        """Filter each window."""
        return BookFit(self, inputs, schedule).filtered()


class BookFit:
    """A book's filter over a schedule. A `row` is a day's place among the days forecast."""

    def __init__(self, book_filter: BookFilter, inputs: Inputs, schedule: Schedule) -> None:
        self._filter, self._schedule = book_filter, schedule
        self._joint, self._first_rows = book_filter.layout.joint, schedule.first_rows
        self.samples = book_filter.layout.samples(inputs, schedule)
        self._signs = np.ones(len(self.samples))
        if isinstance(book_filter.of_pnl, Blend):
            # Its members expect volatility to rise as prices fall, which is a short book's gain.
            self._signs[:] = [x.basket.direction(self._joint.panel) for x in self.samples]
            mirrored = inputs.returns.copy()
            for sign, first, end in zip(self._signs, schedule.firsts, schedule.ends, strict=True):
                mirrored[first : end - 1] *= sign
            inputs = inputs._replace(returns=mirrored)
        if isinstance(book_filter.of_pnl, Pooled):
            falls = np.zeros(len(inputs.returns))
            for sample, first in zip(self.samples, schedule.firsts, strict=True):
                by_asset = sample.falls(self._joint.panel)
                days = slice(first, first + len(by_asset))
                falls[days] = np.einsum("ti,i->t", by_asset, sample.basket.amounts)
            inputs = inputs._replace(proxy=falls)
        self._inputs, self._of_pnl = inputs, book_filter.of_pnl.run(inputs, schedule)
        self._day_ratios = np.ones(len(self._of_pnl.sigma))
        self._residuals = self._signs[:, None] * self._of_pnl.residuals
        for refit, ratios in self._ratios.items():
            count, first_row = self._of_pnl.counts[refit], self._first_rows[refit]
            self._residuals[refit, :count] /= ratios[:count]
            self._day_ratios[first_row : first_row + len(ratios) - count] = ratios[count:]

    @cached_property
    def _ratios(self) -> dict[int, Floats]:
        """For the refits that have a joint model, each day's volatility over the P&L filter's."""
        margins, of_pnl = self._filter.margins, self._of_pnl
        sound = np.flatnonzero(of_pnl.status == Status.OK).tolist()
        refits = [refit for refit in sound if self.samples[refit].basket.is_diversified]
        if margins is None or of_pnl.every_day is None or not refits:
            return {}
        self._joint.fit(margins, [self.samples[refit] for refit in refits])
        sigma, days = of_pnl.every_day().sigma, of_pnl.counts + self._schedule.days_ahead
        ratios = {}
        for refit in refits:
            joint = self._joint.volatility(margins, self.samples[refit])
            joint = np.append(joint[0], joint)[-days[refit] :]  # it has none for the first day
            ratios[refit] = (1 + joint / sigma[refit, : days[refit]]) / 2
        return ratios

    def _every_day(self) -> Standardized:
        assert self._of_pnl.every_day is not None
        residuals, sigma, counts = self._of_pnl.every_day()
        residuals, sigma = self._signs[:, None] * residuals, sigma.copy()
        for refit, ratios in self._ratios.items():
            residuals[refit, : len(ratios) - 1] /= ratios[:-1]
            sigma[refit, : len(ratios)] *= ratios
        return Standardized(residuals, sigma, counts)

    def _simulate(self, refit: int, row: int, innovations: Floats) -> Floats:
        sign, mu = self._signs[refit], self._of_pnl.mu[row]
        paths = self._of_pnl.paths(refit, row, sign * innovations)
        if refit in self._ratios:
            paths = mu + self._day_ratios[row] * (paths - mu)
        return np.asarray(sign * paths)

    def scenarios(self, refit: int, row: int) -> Scenarios:
        """Give the assets' past moves, with the covariance that the model has for a day."""
        sample, of_pnl = self.samples[refit], self._filter.of_pnl
        day = sample.basket.stop + row - self._first_rows[refit]
        if self._filter.margins and self._of_pnl.status[refit] == Status.OK:
            return self._joint.scenarios(self._filter.margins, sample, day)
        moves = sample.returns(self._joint.panel, day)
        if not isinstance(of_pnl, Unfitted):
            return Scenarios(moves, np.ones(len(moves)))
        moves = moves - moves.mean(axis=0) if of_pnl.centred else moves
        return Scenarios(moves, of_pnl.decay ** np.arange(len(moves), dtype=np.float64)[::-1])

    def compounding(self, refit: int, row: int) -> Compounding:
        """Give what shares a day's paths out among the assets."""
        moves, weights = self.scenarios(refit, row)
        residuals = self._residuals[refit, : self._of_pnl.counts[refit]]
        after_window = row - self._first_rows[refit]
        count = min(len(residuals), len(moves) - after_window)
        betas = Scenarios(moves, weights).betas(self.samples[refit].basket.amounts)
        in_window = moves[: len(moves) - after_window][-count:]
        basket = self.samples[refit].basket
        compounds = self._joint.panel.compounds[basket.rows]
        return Compounding(basket.amounts, compounds, betas, in_window, residuals[-count:])

    def period_pnl(self, refit: int, row: int, totals: Floats, innovations: Floats) -> Floats:
        """Turn the sums of some paths into what the book makes on them."""
        if not self._filter.layout.compounds or not self._of_pnl.counts[refit]:
            return totals
        return self.compounding(refit, row).pnl(totals, innovations)

    def first_window(self) -> FittedWindow:
        """Give what the slopes of the first day's forecast are worked out from."""
        sample, panel, margins = self.samples[0], self._joint.panel, self._filter.margins
        basket, sign = sample.basket, float(self._signs[0])
        inputs = self._inputs.part(self._schedule.firsts[0], self._schedule.stops[0])
        proxies = None
        if isinstance(self._filter.of_pnl, Pooled):
            proxies = sample.falls(panel)
        elif inputs.proxy is not None:
            each = np.column_stack([*basket.proxies(panel, np.sign(basket.amounts))])
            proxies = each[-len(inputs.proxy) :]
        joint = self._joint.slopes(margins, sample) if margins and 0 in self._ratios else None
        moves = sign * sample.returns(panel, basket.stop)
        return FittedWindow(self._of_pnl, inputs, sign, moves, proxies, self._day_ratios[0], joint)

    def filtered(self) -> "BookFiltered":
        """Give the results, as any filter does."""
        of_pnl = self._of_pnl
        results = replace(
            of_pnl,
            residuals=self._residuals,
            mu=np.repeat(self._signs, self._schedule.days_ahead) * of_pnl.mu,
            sigma=self._day_ratios * of_pnl.sigma,
            simulate=self._simulate,
            every_day=self._every_day if of_pnl.every_day else None,
        )
        return BookFiltered(**vars(results), fit=self)


@dataclass(frozen=True)
class BookFiltered(Filtered):
    """A book's results, whose paths compound asset by asset."""

    fit: BookFit = field(kw_only=True)

    def period_returns(self, refit: int, day: int, innovations: Floats) -> Floats:
        """Give each path's P&L over all its days."""
        totals = super().period_returns(refit, day, innovations)
        return self.fit.period_pnl(refit, day, totals, innovations)
