"""A mean, a volatility and a distribution, put together as one likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from garchevt.compiled.symbolic import Value
from garchevt.filters.distributions import Distribution
from garchevt.filters.parts import FREE, Bounds, Mean, Named, Parameters, Volatility


@dataclass(frozen=True)
class Specification:
    """Its coordinates, theta, are those of the mean, the volatility and the distribution in turn.

    A window is fitted as (returns - centre) / scale, so that units do not matter.
    """

    mean: Mean
    volatility: Volatility
    distribution: Distribution

    @cached_property
    def bounds(self) -> list[Bounds]:
        """Each coordinate's range."""
        own = (*self.volatility.coordinates.values(), *self.distribution.coordinates.values())
        return [*[FREE] * len(self.mean.parameters), *own]

    @property
    def volatility_part(self) -> slice:
        """Where the volatility's coordinates are."""
        first = len(self.mean.parameters)
        return slice(first, first + len(self.volatility.coordinates))

    @cached_property
    def names(self) -> list[str]:
        """The parameters, as they are reported."""
        return list(self.parameters([0.1] * len(self.bounds)))

    def parameters(self, theta: Sequence[Value]) -> Named:
        """Give the parameters for the scaled returns."""
        part = self.volatility_part
        own = dict(zip(self.volatility.coordinates, theta[part], strict=True))
        return {
            **dict(zip(self.mean.parameters, theta, strict=False)),
            **self.volatility.parameters(**own),
            **self.distribution.parameters(*theta[part.stop :]),
        }

    @np.errstate(all="ignore")  # whatever is not finite gets a status
    def transformed(self, parameters: Named, centre: Value, scale: Value) -> Named:
        """Give the parameters for centre + scale * returns."""
        p = Parameters(**parameters)
        found = parameters | self.volatility.rescale(p, scale)
        if self.mean.parameters:
            found["const"] = scale * p.const + centre * (1 - parameters.get("ar", 0))
        return found
