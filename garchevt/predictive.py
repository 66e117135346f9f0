"""What a model says of tomorrow: the distribution of the loss. The engine asks nothing else."""

import copy
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Filtered
from garchevt.filters.schedule import Schedule
from garchevt.sampling import KeptPaths, cell_probabilities, innovations_of, keep, pool
from garchevt.status import Status
from garchevt.tails.estimate import Residuals, Tail, TailEstimate
from garchevt.tails.evt import EMPIRICAL, empirical
from garchevt.tails.gpd_fit import BOUNDS, bounds_by_level
from garchevt.tails.options import TailOptions
from garchevt.tails.upper_tail import UpperTail, keep_upper_tail, tail_points, transforms

Columns = dict[str, NDArray[Any]]
_QUANTILES = 2**16  # that a history's innovations are drawn from
_BURN_IN = 200  # days, in which a history forgets the volatility that it began with


class Predictive:
    """The loss on each of some days: sign mu + unit z, where z follows its refit's tail.

    Where the filter is unsound, z is the window's own loss.

    Attributes
    ----------
    mu, sigma, unit, refit, row
        For each day. The last two are its places among the filter's results.
    fits
        For each refit: its parameters, likelihood and status.
    """

    def __init__(
        self,
        filtered: Filtered,
        tail: Tail,
        options: TailOptions,
        schedule: Schedule,
        days: Ints,
        sign: float,
        levels: Floats,
    ) -> None:
        self.filtered, self._tail, self._options = filtered, tail, options
        self.sign, self.levels, self.refit = sign, levels, schedule.refit_of(days)
        self.row, self._sound = schedule.row_of(days), filtered.status == Status.OK
        self._residuals = Residuals(
            filtered.residuals, filtered.counts, sign, filtered.lengths, filtered.parameters
        )
        self._estimate = self._fit_tail(self._residuals, levels)
        self.mu, self.sigma = filtered.mu[self.row], filtered.sigma[self.row]
        self.unit = np.where(self._sound[self.refit] & filtered.standardized, self.sigma, 1.0)

        status = self._estimate.status
        representable = np.isfinite(list(filtered.parameters.values())).all(axis=0)
        self.fits: Columns = {**filtered.parameters, "loglikelihood": filtered.loglikelihood}
        for name, values in self._estimate.parameters.items():
            self.fits.setdefault(name, values)
        self.fits["status"] = np.where((status == 0) & ~representable, Status.OVERFLOW, status)

    def _fit_tail(self, residuals: Residuals, levels: Floats) -> TailEstimate:
        """Fit the tail where the filter is sound, and the empirical one elsewhere."""
        failed = ~self._sound
        of_sound = replace(residuals, counts=np.where(failed, 0, residuals.counts))
        estimate = self._tail.fit(of_sound, levels, self._options)
        if self._tail is EMPIRICAL:  # a level beyond the largest loss only repeats that loss
            too_short = residuals.lengths * (1 - levels.max()) < 1 - 1e-9
            estimate.status[too_short] = Status.FEW_EXCEEDANCES
        if failed.any():
            of_failed = replace(residuals, counts=np.where(failed, residuals.counts, 0))
            historical = empirical(of_failed, levels, self._options)
            estimate.quantile[failed] = historical.quantile[failed]
            estimate.shortfall[failed] = historical.shortfall[failed]
            estimate.status[failed] = self.filtered.status[failed]
        return estimate

    @property
    def causes(self) -> Columns:
        """The effects on each day of what was known the night before."""
        return {name: values[self.row] for name, values in self.filtered.causes.items()}

    def scaled(self, factor: float) -> "Predictive":
        """Give the distribution of the loss times a factor."""
        scaled = copy.copy(self)
        scaled.mu, scaled.sigma, scaled.unit = (
            factor * self.mu,
            factor * self.sigma,
            factor * self.unit,
        )
        return scaled

    def at_levels(self, levels: Floats) -> "Predictive":
        """Give the same distribution, to be measured at other levels."""
        other = copy.copy(self)
        other.levels, other._estimate = levels, self._fit_tail(self._residuals, levels)
        vars(other).pop("upper_tail", None)  # which was kept from the lowest level up
        return other

    def _as_losses(self, z: Floats, days: slice = slice(None)) -> Floats:
        return np.asarray(self.sign * self.mu[days, None] + self.unit[days, None] * z)

    def measures(self) -> Columns:
        """Give VaR and ES, by day and level."""
        found = {"var": self._estimate.quantile, "es": self._estimate.shortfall}
        return {name: self._as_losses(z[self.refit]) for name, z in found.items()}

    def bounds(self, confidence: float) -> Columns:
        """Give the ends of a GPD tail's intervals for those."""
        residuals = self._residuals
        found = np.full((len(BOUNDS), *self._estimate.quantile.shape), np.nan)
        for at in np.flatnonzero(self._sound).tolist():
            given = (residuals.losses(at), self._options, residuals.lengths[at], self.levels)
            found[:, at] = bounds_by_level(*given, confidence)
        return {name: self._as_losses(z[self.refit]) for name, z in zip(BOUNDS, found, strict=True)}

    @functools.cached_property
    def upper_tail(self) -> UpperTail:
        """What gives every quantile of z from the lowest level up."""
        fitted = (self._estimate.parameters, self._residuals, self._sound)
        return keep_upper_tail(self._tail, *fitted, self.levels.min())

    def probability_of_less(self, returns: Floats) -> Floats:
        """Give each day's probability of a smaller loss than that of a return."""
        z = self.sign * (returns - self.mu) / self.unit
        return transforms(self._tail, self.upper_tail, self._residuals, self.refit, z)

    def beyond(self, level: float, days: slice) -> tuple[Floats, Floats]:
        """Give a row of losses beyond a level for each day, with weights that average over them."""
        z, weights = tail_points(self._tail, self.upper_tail, self.refit[days], level)
        return self._as_losses(z, days), weights

    def extreme_innovations(self, chance: float) -> Floats:
        """Give each refit's fall and rise that are exceeded with some chance, as (refit, 2)."""
        level = np.array([1 - chance])
        return np.hstack(
            [
                sign * self._fit_tail(replace(self._residuals, sign=sign), level).quantile
                for sign in (-1.0, 1.0)
            ]
        )

    def with_moments(self, mu: Floats, sigma: Floats) -> "Predictive":
        """Give the same tails, about another mean and volatility for each day."""
        other = copy.copy(self)
        other.mu, other.sigma = mu, sigma
        other.unit = sigma if self.filtered.standardized else self.unit
        return other

    def histories(self, count: int, days: int, random: np.random.Generator) -> list[Inputs]:
        """Draw independent series from the first day's model, as if it were the truth."""
        values = self._innovations_at(0, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        innovations = values[
            random.integers(_QUANTILES, size=(_BURN_IN + days, count), dtype=np.uint16)
        ].T
        returns, proxy = self.filtered.paths_with_proxy(self.refit[0], self.row[0], innovations)
        return [
            Inputs.plain(returns[path, _BURN_IN:].copy())._replace(
                proxy=None if proxy is None else proxy[path, _BURN_IN:].copy()
            )
            for path in range(count)
        ]

    def _cell_innovations(self, at: int) -> Floats:
        """Give a day's innovation for each cell of the normal scores."""
        return self._innovations_at(at, cell_probabilities())

    def _innovations_at(self, at: int, probabilities: Floats) -> Floats:
        refit, residuals = int(self.refit[at]), self._residuals
        sampler = (self._tail if self._sound[refit] else EMPIRICAL).sampler
        if sampler is None or not residuals.counts[refit]:
            return np.full(len(probabilities), np.nan)
        parameters = {name: x[refit] for name, x in self._estimate.parameters.items()}
        losses, length = residuals.losses(refit), residuals.lengths[refit]
        return self.sign * sampler(losses, parameters, self._options, length, probabilities)

    def innovations(self, at: int, horizon: int, paths: int, seed: int) -> Iterator[Floats]:
        """Draw a pool's innovations from one of the days on, in blocks of (path, day).

        They depend on the seed and on that day's window alone. Only the paths that `kept_paths`
        names are a sample of the model.
        """
        values = self._cell_innovations(at)
        return (innovations_of(block, values) for block in pool(horizon, paths, seed))

    def kept_paths(self, at: int, horizon: int, paths: int, seed: int) -> KeptPaths:
        """Give equally likely paths of that pool, with their losses over the whole horizon."""
        values, returns, weights = self._cell_innovations(at), [], []
        for block in pool(horizon, paths, seed):
            innovations = innovations_of(block, values)
            returns.append(self.filtered.period_returns(self.refit[at], self.row[at], innovations))
            weights.append(block.weights)
        losses = np.concatenate(returns)
        losses *= self.sign
        return keep(losses, np.concatenate(weights), paths, seed)

    def daily_returns(self, at: int, horizon: int, paths: int, seed: int) -> Floats:
        """Give the kept paths' returns of (path, day), in a random order."""
        places = np.sort(self.kept_paths(at, horizon, paths, seed).places)
        rows = np.random.default_rng([seed, 0, 2]).permutation(paths)
        returns, done = np.empty((paths, horizon)), 0
        for innovations in self.innovations(at, horizon, paths, seed):
            in_block = slice(*np.searchsorted(places, [done, done + len(innovations)]))
            kept = innovations[places[in_block] - done]
            returns[rows[in_block]] = self.filtered.paths(self.refit[at], self.row[at], kept)
            done += len(innovations)
        return returns
