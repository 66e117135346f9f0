"""A filter whose parameters are given, and not estimated."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from garchevt.data.returns.inputs import Inputs
from garchevt.errors import SettingError
from garchevt.filters.estimated import filter_at, windows_for
from garchevt.filters.filtered import Filter, Filtered
from garchevt.filters.general.windows import BACKCAST, CENTRE, SCALE, Windows
from garchevt.filters.parts import MEAN_SIZE, Named, Parameters
from garchevt.filters.schedule import BACKCAST_DAYS, Schedule, whole
from garchevt.filters.specification import Specification


def checked_parameters(specification: Specification, given: Any) -> dict[str, float]:
    """Check that a mapping has a usable value for each parameter, and for no other."""
    names = specification.names
    try:
        found = {str(name): float(value) for name, value in dict(given).items()}
    except (TypeError, ValueError):
        found = {}
    if found.keys() != set(names) or not all(map(math.isfinite, found.values())):
        raise SettingError(f"params must have a finite number for each of: {', '.join(names)}.")
    if not specification.distribution.is_valid(Parameters(**found)):
        raise SettingError("params describes no distribution. Give nu above 2, and skew within 1.")
    return {name: found[name] for name in names}


@np.errstate(all="ignore")
def for_scaled(specification: Specification, parameters: Named, windows: Windows) -> Named:
    """Give the parameters for each window's scaled returns."""
    centre, scale = windows.facts[:, CENTRE], windows.facts[:, SCALE]
    each = {name: np.full(len(scale), value) for name, value in parameters.items()}
    return specification.transformed(each, -centre / scale, 1 / scale)


@dataclass(frozen=True, eq=False)
class Held:
    """A specification at given parameters, which are in the units of the returns."""

    specification: Specification
    parameters: dict[str, float]

    def at(self, windows: Windows, schedule: Schedule) -> Filtered:
        """Filter windows that are already standardized."""
        scaled = for_scaled(self.specification, self.parameters, windows)
        found = filter_at(self.specification, windows, schedule, scaled, True)
        exact = {name: np.full(len(found.status), x) for name, x in self.parameters.items()}
        return replace(found, parameters=exact)

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Filter each window."""
        return self.at(windows_for(self.specification, inputs, schedule), schedule)


@dataclass(frozen=True, eq=False)
class Reused:
    """A filter's fit to one series, with its residuals, carried to a single window of another."""

    original: Filter
    specification: Specification
    inputs: Inputs

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Run the recursion through the window, from its backcast or the fit's last variance."""
        fitted = self.original.run(self.inputs, own := whole(len(self.inputs.returns)))
        if fitted.status[0]:
            return fitted
        windows = windows_for(self.specification, inputs, schedule)
        before = windows_for(self.specification, self.inputs, own).facts
        is_too_short = schedule.lengths[0] < BACKCAST_DAYS or not windows.facts[0, SCALE]
        windows = windows.in_units_of(before)
        if is_too_short:
            size = fitted.sigma[0] / before[0, SCALE]
            windows.facts[0, BACKCAST:] = size**2, MEAN_SIZE * size, size, size**2
        parameters = {name: float(values[0]) for name, values in fitted.parameters.items()}
        later = Held(self.specification, parameters).at(windows, schedule)
        if later.status[0]:
            return later
        return replace(fitted, mu=later.mu, sigma=later.sigma, simulate=later.simulate)
