"""Dividends that a file lists beside a close, which may or may not allow for them."""

import numpy as np

from garchevt.arrays import Floats

_DAYS_JUDGED, _FEWEST_DAYS = 60, 5
_DEGREES = 4  # of a t distribution, so that one wild day proves little
_PROOF = 5.0  # as the log of a likelihood ratio
_UNITS = np.array([1.0, 0.01, 100.0])  # either column may be in pence, and the other in pounds


def _log_density(moves: Floats) -> Floats:
    return np.asarray(-(_DEGREES + 1) / 2 * np.log1p(moves**2 / _DEGREES))


def with_dividends(prices: Floats, dividends: Floats) -> tuple[Floats, int]:
    """Adjust earlier prices for each dividend, once their falls show that they are unadjusted.

    The evidence for each is that of the dividends up to it, so no later row changes a return. The
    falls also show their unit. Give the prices, and how many dividends were used.
    """
    paid = np.flatnonzero(dividends > 0)
    if not len(paid) or prices.min() <= 0:
        return prices, 0
    moves, adjusted, count = np.diff(np.log(prices)), prices.copy(), 0
    evidence = np.zeros(len(_UNITS))
    for day in paid[paid > _FEWEST_DAYS].tolist():
        usual = np.abs(moves[max(day - 1 - _DAYS_JUDGED, 0) : day - 1]).mean()
        payouts = np.log1p(_UNITS * dividends[day] / prices[day])
        if not usual > 0:
            continue
        densities = _log_density(np.append(0, payouts) / usual + moves[day - 1] / usual)
        gains = densities[1:] - densities[0]
        evidence += gains
        unit = evidence.argmax()
        if evidence[unit] > _PROOF and gains[unit] > -_PROOF:
            adjusted[:day] /= np.exp(payouts[unit])
            count += 1
    return adjusted, count
