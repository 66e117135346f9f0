"""Daily returns from a filter's state and given innovations."""

from dataclasses import dataclass

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.filters.parts import Named, Parameters
from garchevt.filters.specification import Specification


@dataclass(frozen=True)
class Dynamics:
    """A filter as fitted to scaled returns: values for each refit, and its state on each day."""

    specification: Specification
    parameters: Named
    centre: Floats
    scale: Floats
    mean: Floats
    states: Floats

    def simulate(self, refit: int, day: int, innovations: Floats) -> Floats:
        """Give r = mean + sqrt(h) z along each row of innovations."""
        volatility, returns = self.specification.volatility, np.empty(innovations.shape[::-1])
        p = Parameters(**{name: values[refit] for name, values in self.parameters.items()})
        mean, states = self.mean[day], tuple(self.states[:, day])
        state = states if len(states) > 1 else states[0]
        for ahead, z in enumerate(np.ascontiguousarray(innovations.T)):
            e = np.sqrt(volatility.variance(state)) * z
            returns[ahead] = mean + e
            mean = self.specification.mean.predict(p, returns[ahead])
            state = volatility.step(p, state, e, None)
        return np.asarray(self.centre[refit] + self.scale[refit] * returns.T)
