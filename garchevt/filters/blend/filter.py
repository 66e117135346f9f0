"""The blend as a filter: its members see only the days with a move, over a long history."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.blend.blended import Blended
from garchevt.filters.blend.fitting import fit_members
from garchevt.filters.blend.members import MEAN, WITH_PROXY, WITHOUT_PROXY
from garchevt.filters.blend.moves import Daily, over_all_days
from garchevt.filters.filtered import Ahead, Filtered, Standardized, fall_back_to_history
from garchevt.filters.general.windows import SCALE, standardize
from garchevt.filters.paths import Paths, ProxyRatios, Simulator
from garchevt.filters.schedule import Schedule, whole
from garchevt.status import Status

HISTORY = 2500
_FEWEST_MOVES = 50


class _Run:
    """The blend over a schedule. `rows` are the refits with moves enough to fit."""

    def __init__(self, inputs: Inputs, schedule: Schedule) -> None:
        self.inputs, self.schedule = inputs, schedule
        self.moved = np.flatnonzero(inputs.returns)
        returns = inputs.returns[self.moved]
        proxy = None if inputs.proxy is None else inputs.proxy[self.moved]
        firsts, stops = np.searchsorted(self.moved, [schedule.firsts, schedule.stops])
        rows = np.flatnonzero(stops - firsts >= _FEWEST_MOVES)
        windows = standardize(returns, proxy, firsts[rows], stops[rows], MEAN)
        varying = np.flatnonzero(windows.facts[:, SCALE])
        self.rows, windows = rows[varying], windows.some(varying)
        self.members = WITHOUT_PROXY if proxy is None else WITH_PROXY
        if not len(self.rows):
            return
        ends = np.searchsorted(self.moved, schedule.ends[self.rows] - 1) + 1
        fitted = fit_members([*self.members.values()], windows, ends)
        self.blended = Blended(windows, dict(zip(self.members, fitted, strict=True)))
        # The first move serves only as a regressor.
        self.firsts = self.moved[firsts[self.rows]] + 1
        spans = np.column_stack([self.firsts, schedule.stops[self.rows], schedule.ends[self.rows]])
        self.daily: Daily = over_all_days(inputs.returns, spans, *self.blended.in_own_units())

    def _proxy_ratios(self, row: int) -> ProxyRatios | None:
        first, stop = self.blended.windows.spans[row]
        residuals = self.daily.residuals[row, self.moved[first:stop] - self.firsts[row]]
        return self.blended.proxy_ratios(row, residuals)

    def paths(self, refit: int, day: int) -> Paths:
        row = int(np.searchsorted(self.rows, refit))
        day += self.schedule.stops[refit] - self.schedule.first_rows[refit]
        first = self.blended.windows.spans[row, 0]
        move, at = int(np.searchsorted(self.moved, day) - first), day - self.firsts[row]
        probability = self.daily.probability[row, at]
        return self.blended.paths(row, move, probability, self._proxy_ratios(row))

    def every_day(self) -> Standardized:
        schedule = self.schedule
        shape = (len(schedule.stops), (schedule.ends - schedule.firsts).max())
        found = Standardized(np.full(shape, np.nan), np.full(shape, np.nan), schedule.lengths)
        if len(self.rows):
            width = self.daily.sigma.shape[1]
            found.residuals[self.rows, :width] = self.daily.residuals
            found.sigma[self.rows, :width] = self.daily.sigma
            found.counts[self.rows] = schedule.stops[self.rows] - self.firsts
        return found

    @np.errstate(all="ignore")
    def after(self, inputs: Inputs) -> Ahead:
        mu, sigma = np.full((2, len(self.schedule.stops)), np.nan)
        if len(self.rows):
            moved, count = np.flatnonzero(inputs.returns), len(inputs.returns)
            proxy = None if inputs.proxy is None else inputs.proxy[moved]
            window = standardize(inputs.returns[moved], proxy, *whole(len(moved))[:2], MEAN)
            spans = np.tile([moved[0] + 1, count, count + 1], (len(self.rows), 1))
            blended = self.blended.on(window)
            daily = over_all_days(inputs.returns, spans, *blended.in_own_units())
            mu[self.rows], sigma[self.rows] = daily.mu[:, -1], daily.sigma[:, -1]

        def simulate(refit: int, innovations: Floats) -> Floats:
            row = int(np.searchsorted(self.rows, refit))
            start = (len(moved) - MEAN.lags, daily.probability[row, -1], self._proxy_ratios(row))
            return blended.paths(row, *start).returns(innovations)

        return Ahead(mu, sigma, simulate)

    def _unfitted(self) -> Filtered:
        schedule, count = self.schedule, len(self.schedule.stops)
        names = [f"{name}_{x}" for name, own in self.members.items() for x in own.names[2:]]
        parameters: dict[str, Any] = {x: np.full(count, np.nan) for x in (*MEAN.parameters, *names)}
        parameters["members"] = np.zeros(count, np.int64)
        parameters["proxy"] = np.full(count, self.members is WITH_PROXY)
        status = np.full(count, Status.COLLAPSED.value)
        for refit in np.setdiff1d(np.arange(count), self.rows):
            if not np.ptp(self.inputs.returns[schedule.firsts[refit] : schedule.stops[refit]]):
                status[refit] = Status.NO_VARIANCE
        days = schedule.days_ahead.sum()
        return Filtered(
            parameters,
            np.full(count, np.nan),
            status,
            np.zeros((count, schedule.lengths.max())),
            schedule.lengths,
            np.empty(days),
            np.empty(days),
            schedule.lengths,
            Simulator(self.paths),
            every_day=self.every_day,
            after=self.after,
        )

    def filtered(self) -> Filtered:
        found, rows, schedule = self._unfitted(), self.rows, self.schedule
        if len(rows):
            blended, daily = self.blended, self.daily
            for name, values in blended.parameters().items():
                found.parameters[name][rows] = values
            found.parameters["members"][rows] = blended.sound.sum(axis=0)
            found.loglikelihood[rows], found.status[rows] = blended.loglikelihood, blended.status
            found.counts[rows] = schedule.stops[rows] - self.firsts
            found.lengths[rows] = np.diff(blended.windows.spans)[:, 0]  # the tail is of the moves
            width = found.counts[rows].max()
            found.residuals[rows, :width] = daily.residuals[:, :width]
            first_rows = schedule.first_rows
            for row, refit in enumerate(rows.tolist()):
                count, ahead = found.counts[refit], schedule.ends[refit] - schedule.stops[refit]
                days = slice(first_rows[refit], first_rows[refit] + ahead)
                found.mu[days] = daily.mu[row, count : count + ahead]
                found.sigma[days] = daily.sigma[row, count : count + ahead]
        fall_back_to_history(found, self.inputs.returns, schedule)
        return found


@dataclass(frozen=True)
class Blend:
    """Its windows should be of `HISTORY` days, or as many as there are."""

    @np.errstate(all="ignore")  # whatever is not finite gets a status
    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Fit and filter each window."""
        return _Run(inputs, schedule).filtered()
