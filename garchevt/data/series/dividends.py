"""Dividends that a file lists beside a close, which may or may not allow for them."""

import numpy as np

from garchevt.arrays import Floats

_DAYS_JUDGED, _FEWEST_DAYS = 60, 5
_DEGREES = 4  # of a t distribution, so that one wild day proves little
_PROOF = 5.0  # as the log of a likelihood ratio


def _log_density(moves: Floats) -> Floats:
    return np.asarray(-(_DEGREES + 1) / 2 * np.log1p(moves**2 / _DEGREES))


def with_dividends(prices: Floats, dividends: Floats) -> tuple[Floats, int]:
    """Adjust earlier prices for each dividend, once their falls show that they are unadjusted.

    The evidence for each is that of the dividends up to it, so no later row changes a return. Give
    the prices, and how many dividends were used.
    """
    paid = np.flatnonzero(dividends > 0)
    if not len(paid) or prices.min() <= 0:
        return prices, 0
    moves, adjusted, evidence, count = np.diff(np.log(prices)), prices.copy(), 0.0, 0
    for day in paid[paid > _FEWEST_DAYS].tolist():
        usual = np.abs(moves[max(day - 1 - _DAYS_JUDGED, 0) : day - 1]).mean()
        payout = np.log1p(dividends[day] / prices[day])
        if not usual > 0:
            continue
        as_filed, with_it = _log_density(np.array([0, payout]) / usual + moves[day - 1] / usual)
        evidence += with_it - as_filed
        if evidence > _PROOF and with_it - as_filed > -_PROOF:
            adjusted[:day] /= np.exp(payout)
            count += 1
    return adjusted, count
