"""The memory of a fit, in parts. Each is filled by one step, from the parts before it.

`prepare` fills the window. `evaluate` then fills the path at a theta, and `differentiate` the
derivatives at that same theta, ending with Newton's gradient and Hessian. The scan and the search
call those two, and keep what they find.
"""

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats
from garchevt.compiled.workspace import Workspace, field, part
from garchevt.filters.newton import Newton
from garchevt.filters.tuned.window import SEGMENTS, Window

# Positions in theta, which are those of gjr's `Specification`. garch has alpha for `rise`.
CONST, AR, OMEGA, BETA, RISE, FALL, INVERSE_NU = range(7)
SIZE = 7

GRID = 16  # betas in the scan
BANK = 8  # of which this many run side by side
SCAN_BLOCK = 64  # days
MOST_MAXIMA = 48


class Path(Workspace):
    """The model at the theta last evaluated."""

    residual: Floats = field(float, None, SEGMENTS)
    variance: Floats = field(float, None, SEGMENTS)
    lowest_variance: float = field(float)
    log_kernel: float = field(float)  # the sum of log(1 + e^2 / (h (nu - 2)))


class Derivatives(Workspace):
    """Each day's. ``by_x`` is that of the negative log-likelihood in x."""

    by_h: Floats = field(float, None, SEGMENTS)
    by_hh: Floats = field(float, None, SEGMENTS)
    by_he: Floats = field(float, None, SEGMENTS)
    by_hex: Floats = field(float, None, SEGMENTS)  # by_he times the lagged return
    by_hnu: Floats = field(float, None, SEGMENTS)
    adjoint: Floats = field(float, None, SEGMENTS)
    tangents: Floats = field(float, None, INVERSE_NU, SEGMENTS)  # dh/dtheta


class Scan(Workspace):
    """The profile over beta, at the mean and nu of `around`, and the lanes that work it out."""

    around: Floats = field(float, SIZE)
    profile: Floats = field(float, GRID)
    profile_theta: Floats = field(float, GRID, SIZE)
    news: NDArray[np.float32] = field(np.float32, None, 3 * SEGMENTS)
    bank: NDArray[np.float32] = field(np.float32, 22, BANK)
    bank_block: NDArray[np.float32] = field(np.float32, SCAN_BLOCK, 2, BANK)
    bank_kept: Floats = field(float, BANK, SIZE)
    bank_kept_nll: Floats = field(float, BANK)


class Search(Workspace):
    """The starts that wait, the point in hand, the maxima reached so far, and the best of them.

    nll is the negative log-likelihood.
    """

    starts: Floats = field(float, MOST_MAXIMA, SIZE)
    start_count: int = field(int)
    theta: Floats = field(float, SIZE)
    trial: Floats = field(float, SIZE)
    maxima: Floats = field(float, MOST_MAXIMA, SIZE)
    maximum_nlls: Floats = field(float, MOST_MAXIMA)
    maximum_count: int = field(int)
    best: Floats = field(float, SIZE)
    best_nll: float = field(float)
    best_converged: bool = field(bool)
    kept: Floats = field(float, SIZE)  # gjr's best, while garch is fitted


class Work(Workspace):
    """All of them, for one thread. Its length is the most steps that a window may have."""

    student: bool = field(bool)
    window: Window = part(Window)
    path: Path = part(Path)
    derivatives: Derivatives = part(Derivatives)
    newton: Newton = part(Newton)
    scan: Scan = part(Scan)
    search: Search = part(Search)
