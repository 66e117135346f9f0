"""ES-CAViaR (Taylor, 2019), with an asymmetric slope and ES a multiple of VaR.

The coordinates are log(1 - beta), the logarithm of the long-run VaR, the share of that which comes
from the slopes, and the gains' part of that share. So no coefficient is negative, and no move can
lower VaR: with a negative slope, a gain larger than any in the window takes it below zero.
"""

import math

from garchevt.compiled.jit import jitted, kernel
from garchevt.filters.semiparametric.candidates import (
    BETA,
    CANDIDATES,
    EXCESSES,
    LOG_DECAY,
    LOG_VARS,
    NEXT_STATE,
    OF_GAIN,
    OF_LOSS,
    OMEGA,
    PRODUCT,
    STATE,
    Candidates,
    Window,
    score_sums,
)
from garchevt.filters.semiparametric.search import Population, evolve

# The intercept gives at least this share of the long-run VaR, so that VaR has a floor.
_LEAST_INTERCEPT = 0.02
# From 0.3 to 2.2 times the historical VaR. Real windows' estimates lie well inside.
_LOG_LONG_RUN_VAR = (-1.2, 0.8)
BOUNDS = (LOG_DECAY, _LOG_LONG_RUN_VAR, (0.0, 1 - _LEAST_INTERCEPT), (0.0, 1.0))
NAMES = ("omega", "gain_slope", "loss_slope", "beta", "multiple")
# A sum of logs is the log of a product. Over so few days, even the floor's cannot underflow.
_PRODUCT_DAYS = 100


@jitted
def _begin(candidates: Candidates, window: Window) -> None:
    table = candidates.table
    for c in range(CANDIDATES):
        point = candidates.points[c]
        decay, reacting, to_gains = math.exp(point[0]), point[2], point[3]
        inflow = decay * math.exp(point[1])
        slopes = inflow * reacting / (window.size / 2)
        table[OMEGA, c] = inflow * (1 - reacting)
        table[BETA, c] = 1 - decay
        table[OF_GAIN, c] = slopes * to_gains
        table[OF_LOSS, c] = slopes * (1 - to_gains)
        table[NEXT_STATE, c] = window.first_var
        table[PRODUCT, c] = 1.0
        table[LOG_VARS, c] = table[EXCESSES, c] = 0.0


@jitted
def _run(candidates: Candidates, window: Window, days: int) -> None:
    """VaR' = omega + gain_slope max(-L, 0) + loss_slope max(L, 0) + beta VaR."""
    _begin(candidates, window)
    table = candidates.table
    for day in range(days):
        loss = window.losses[day]
        gained, lost = max(-loss, 0.0), max(loss, 0.0)
        breaches = 0
        for c in range(CANDIDATES):
            var = table[STATE, c] = table[NEXT_STATE, c]
            breaches += loss > var
            table[PRODUCT, c] *= var
            news = table[OF_GAIN, c] * gained + table[OF_LOSS, c] * lost
            table[NEXT_STATE, c] = table[OMEGA, c] + news + table[BETA, c] * var
        if breaches:
            for c in range(CANDIDATES):
                table[EXCESSES, c] += max(loss / table[STATE, c] - 1, 0.0)
        if (day + 1) % _PRODUCT_DAYS == 0 or day + 1 == days:
            for c in range(CANDIDATES):
                table[LOG_VARS, c] += math.log(table[PRODUCT, c])
                table[PRODUCT, c] = 1.0
        window.states[day] = table[NEXT_STATE, 0]
    score_sums(candidates, window.tail, days)


@kernel
def fit(
    population: Population, candidates: Candidates, window: Window, days: int, known: int
) -> None:
    """Run `evolve` on this recursion."""
    evolve(_run, population, candidates, window, days, known)


def parameters(candidates: Candidates, tail: float, unit: float) -> tuple[float, ...]:
    """Give the first candidate's parameters, as `NAMES` lists them."""
    own = candidates.table[:, 0]
    return own[OMEGA] * unit, own[OF_GAIN], own[OF_LOSS], own[BETA], candidates.multiples[0]
