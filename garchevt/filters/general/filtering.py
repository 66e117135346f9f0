"""A specification's recursion at known parameters, through each window and on past its end."""

from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.filters.general.lanes import run_each
from garchevt.filters.general.likelihood import filtering_loop
from garchevt.filters.general.windows import Windows
from garchevt.filters.parts import Named
from garchevt.filters.specification import Specification


class Recursion(NamedTuple):
    """Values for the scaled returns: by window, or by (window, day) from its first residual."""

    negative_loglikelihood: Floats
    lowest_variance: Floats
    residuals: Floats  # standardized
    mean: Floats
    sigma: Floats
    states: Floats  # one such array for each


def _as_inputs(specification: Specification, parameters: Named) -> Floats:
    return np.column_stack([parameters[name] for name in specification.names])


def run_recursion(
    specification: Specification,
    windows: Windows,
    parameters: Named,
    ends: Ints,
    *,
    only_ahead: bool = False,
) -> Recursion:
    """Run each window up to the day before its end, with a value of each parameter for each.

    With `only_ahead`, the mean, volatility and states are of the days after each window in turn.
    """
    loop, inputs = filtering_loop(specification), _as_inputs(specification, parameters)
    kept = 1 if only_ahead else loop.writes
    results, written, ahead = run_each(loop, windows, inputs, ends, kept)
    days = ahead if only_ahead else written
    return Recursion(results[:, 1], results[:, 0], written[0], days[2], days[1], days[3:])


def residuals_and_sigma(
    specification: Specification, windows: Windows, parameters: Named, ends: Ints
) -> Floats:
    """Give those two of `run_recursion`'s results, which spares copying the others."""
    inputs = _as_inputs(specification, parameters)
    return run_each(filtering_loop(specification), windows, inputs, ends, kept=2)[1]
