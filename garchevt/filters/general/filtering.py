"""A specification's recursion at known parameters, through each window and on past its end."""

from typing import NamedTuple

import numpy as np

from garchevt.compiled.jit import Floats, Ints
from garchevt.filters.general.lanes import run_each
from garchevt.filters.general.likelihood import filtering_loop
from garchevt.filters.general.windows import CENTRE, SCALE, Windows
from garchevt.filters.parts import Named
from garchevt.filters.specification import Specification


class Recursion(NamedTuple):
    """Values for the scaled returns: by window, or by (window, day) from its first residual."""

    negative_loglikelihood: Floats
    lowest_variance: Floats
    mean: Floats
    sigma: Floats
    states: Floats  # one such array for each


def run_recursion(
    specification: Specification, windows: Windows, parameters: Named, ends: Ints
) -> Recursion:
    """Run each window up to the day before its end, with a value of each parameter for each."""
    loop, columns = filtering_loop(specification)
    inputs = np.column_stack([parameters[name] for name in specification.names])
    results, written = run_each(loop, windows, inputs, ends, columns)
    return Recursion(results[:, 1], results[:, 0], written[0], written[1], written[2:])


@np.errstate(all="ignore")
def scaled_returns(windows: Windows, width: int) -> Floats:
    """Give (window, day), as a `Recursion` has them. Those past a window's stop mean nothing."""
    padded = np.append(windows.returns, np.zeros(width))
    rows = np.lib.stride_tricks.sliding_window_view(padded, width)[windows.spans[:, 0]]
    rows -= windows.facts[:, [CENTRE]]
    rows /= windows.facts[:, [SCALE]]
    return np.asarray(rows)
