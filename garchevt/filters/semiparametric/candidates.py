"""What a recursion runs on: one window, and many candidates for its coefficients side by side.

Losses are in units of the window's historical VaR. With ES = m VaR, the window's mean FZ0 is

    A / m + log m - 1 + mean log VaR,  where  A = 1 + mean max(L / VaR - 1, 0) / tail.

That is least at m = A, where it is log A + mean log VaR. So only VaR's coefficients are searched.
"""

import math

from garchevt.arrays import Floats
from garchevt.compiled.jit import jitted
from garchevt.compiled.workspace import Workspace, field

CANDIDATES = 32  # twice as many take twice as long, and gain 0.001 in FZ0 at most
MOST_COORDINATES = 4
# The rows of `Candidates.table`. In one array the compiler sees that they do not overlap.
OMEGA, BETA, OF_LOSS, OF_GAIN, STATE, NEXT_STATE, PRODUCT, LOG_VARS, EXCESSES = range(9)
# With a half-life of 700 days, a window cannot tell the memory from an endless one.
HIGHEST_BETA = 0.999
LOG_DECAY = (math.log(1 - HIGHEST_BETA), 0.0)  # the bounds of log(1 - beta)


class Window(Workspace):
    """A window's losses, and any that follow it.

    Attributes
    ----------
    tail
        One minus the level.
    first_var, size, es
        The VaR of its first day, the mean size of its losses, and its historical ES.
    log_losses
        Minus infinity where there is no loss.
    states
        The first candidate's, for the day after each loss.
    """

    tail: float = field(float)
    first_var: float = field(float)
    size: float = field(float)
    es: float = field(float)
    losses: Floats = field(float, None)
    log_losses: Floats = field(float, None)
    states: Floats = field(float, None)


class Candidates(Workspace):
    """Points in a recursion's coordinates, and what a run through the window makes of them.

    Attributes
    ----------
    table
        A column for each: its coefficients, its state, and its sums over the days of log VaR and
        of max(L / VaR - 1, 0).
    scores, multiples
        The mean FZ0 at the best ES / VaR, and that multiple.
    """

    points: Floats = field(float, CANDIDATES, MOST_COORDINATES)
    table: Floats = field(float, EXCESSES + 1, CANDIDATES)
    scores: Floats = field(float, CANDIDATES)
    multiples: Floats = field(float, CANDIDATES)


@jitted
def score_sums(candidates: Candidates, tail: float, days: int) -> None:
    """Turn each candidate's sums over some days into its multiple and score."""
    for c in range(CANDIDATES):
        multiple = 1 + candidates.table[EXCESSES, c] / (days * tail)
        candidates.multiples[c] = multiple
        candidates.scores[c] = math.log(multiple) + candidates.table[LOG_VARS, c] / days
