"""The one-factor GAS model (Patton, Ziegel and Chen, 2019), written for losses.

    VaR = a exp(f),  ES = b exp(f),  f' = beta f + gamma ([L > VaR] L / (tail ES) - 1)

With jump = gamma a / (tail b) and omega = (1 - beta) log a - gamma, that is a recursion in log VaR
which is free of b / a. The coordinates are log(1 - beta), the value near which log VaR settles, and
the square root of the jump.
"""

import math

import numpy as np

from garchevt.compiled.jit import inlined, jitted, kernel
from garchevt.filters.semiparametric.candidates import (
    BETA,
    CANDIDATES,
    EXCESSES,
    LOG_DECAY,
    LOG_VARS,
    NEXT_STATE,
    OF_LOSS,
    OMEGA,
    STATE,
    Candidates,
    Window,
    score_sums,
)
from garchevt.filters.semiparametric.search import Population, evolve

# VaR is exponential in a breach, so a loss of 20 times VaR could multiply it by several hundred.
# A breach therefore multiplies VaR by at most twice L / VaR. A larger jump would meet that cap on
# the slightest breach.
_LOG_CAP = math.log(2)
# Breaches grow rarer about as this power of VaR, which pulls VaR back as the decay does.
_TAIL_INDEX = 3.0
# From 0.45 to 1.4 times the historical VaR. Any higher, and VaR could climb far with no breach.
_LOG_USUAL_VAR = (-0.8, 1 / _TAIL_INDEX)
BOUNDS = (LOG_DECAY, _LOG_USUAL_VAR, (0.0, math.sqrt(_LOG_CAP)))
NAMES = ("beta", "gamma", "a", "b")


@inlined
def _exp(x: float) -> float:
    """Give exp(x / 32) by Padé's approximant, to the 32nd power. Unlike `math.exp` it vectorises.

    Its relative error is under 1e-13 for x from 0 to 4, a loss of 50 times VaR, and 1e-10 up to 10.
    """
    y = x * (1 / 32)
    even = 1680 + y * y * (180 + y * y)
    odd = y * (840 + 20 * y * y)
    power = (even + odd) / (even - odd)
    for _ in range(5):
        power *= power
    return power


@jitted
def _begin(candidates: Candidates, window: Window) -> None:
    table = candidates.table
    for c in range(CANDIDATES):
        point = candidates.points[c]
        decay, jump = math.exp(point[0]), point[2] ** 2
        mean_rise = jump * window.tail * window.es
        table[OMEGA, c] = (decay + _TAIL_INDEX * mean_rise) * point[1] - mean_rise
        table[BETA, c] = 1 - decay
        table[OF_LOSS, c] = jump
        table[NEXT_STATE, c] = math.log(window.first_var)
        table[LOG_VARS, c] = table[EXCESSES, c] = 0.0


@jitted
def _run(candidates: Candidates, window: Window, days: int) -> None:
    """Log VaR' = omega + beta log VaR + [L > VaR] min(jump L / VaR, log(2 L / VaR))."""
    _begin(candidates, window)
    table = candidates.table
    for day in range(days):
        log_loss = window.log_losses[day]
        breaches = 0
        for c in range(CANDIDATES):
            log_var = table[STATE, c] = table[NEXT_STATE, c]
            breaches += log_loss > log_var
            table[LOG_VARS, c] += log_var
            table[NEXT_STATE, c] = table[OMEGA, c] + table[BETA, c] * log_var
        if breaches:
            for c in range(CANDIDATES):
                log_ratio = max(log_loss - table[STATE, c], 0.0)
                ratio = _exp(log_ratio)
                rise = min(table[OF_LOSS, c] * ratio, log_ratio + _LOG_CAP)
                table[EXCESSES, c] += ratio - 1
                table[NEXT_STATE, c] += rise if log_ratio > 0 else 0.0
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
    own, multiple = candidates.table[:, 0], candidates.multiples[0]
    gamma = own[OF_LOSS] * tail * multiple
    a = unit * np.exp((own[OMEGA] + gamma) / (1 - own[BETA]))
    return own[BETA], gamma, a, a * multiple
