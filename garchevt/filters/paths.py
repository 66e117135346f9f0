"""Daily returns from a filter's state and given innovations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from garchevt.arrays import Floats
from garchevt.filters.parts import Named, Parameters
from garchevt.filters.specification import Specification


class ProxyRatios:
    """The proxy for an innovation: that of the window's day with the nearest residual."""

    def __init__(self, residuals: Floats, ratios: Floats) -> None:
        """Take each day's standardized residual, and its proxy over its volatility."""
        order = np.argsort(residuals, kind="stable")
        self._residuals, self._ratios = residuals[order], ratios[order]
        self._between = (self._residuals[1:] + self._residuals[:-1]) / 2

    def of(self, z: Floats) -> Floats:
        """Give the proxy over the volatility. Beyond the window's extremes it grows with z."""
        within = np.clip(z, self._residuals[0], self._residuals[-1])
        stretch = np.divide(z, within, out=np.ones_like(z), where=z * within > within**2)
        return np.asarray(self._ratios[np.searchsorted(self._between, z)] * stretch)


@dataclass(frozen=True)
class Dynamics:
    """A filter as fitted to scaled returns: values for each refit, and its state on each day."""

    specification: Specification
    parameters: Named
    centre: Floats
    scale: Floats
    mean: Floats
    states: Floats
    proxy_ratios: Callable[[int], ProxyRatios] | None = None  # of a refit

    def simulate(self, refit: int, day: int, innovations: Floats) -> Floats:
        """Give r = mean + sqrt(h) z along each row of innovations."""
        volatility, returns = self.specification.volatility, np.empty(innovations.shape[::-1])
        p = Parameters(**{name: values[refit] for name, values in self.parameters.items()})
        mean, states = self.mean[day], tuple(self.states[:, day])
        state = states if len(states) > 1 else states[0]
        ratios = self.proxy_ratios(refit) if self.proxy_ratios else None
        for ahead, z in enumerate(np.ascontiguousarray(innovations.T)):
            sigma = np.sqrt(volatility.variance(state))
            e = sigma * z
            returns[ahead] = mean + e
            mean = self.specification.mean.predict(p, returns[ahead])
            state = volatility.step(p, state, e, sigma * ratios.of(z) if ratios else None)
        return np.asarray(self.centre[refit] + self.scale[refit] * returns.T)
