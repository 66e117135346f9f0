"""Log losses as money.

A long position of size A loses A (1 - exp(-L)), and a short one A (exp(L) - 1). Under any heavy
tail the second has no finite mean, so beyond a tenfold rise it follows its tangent.
"""

import math
from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.engine.settings import Settings
from garchevt.words import WHOLE

_TANGENT_FROM = math.log(10)


def _convert(losses: Any, settings: Settings, tangent_from: Any) -> tuple[Any, Any]:
    """Give the money lost, and its slope in the log loss."""
    size, sign = settings.size or 1.0, settings.sign
    if settings.unit not in WHOLE:  # the size is then a number of units held
        return size * losses, size
    move = sign * losses / WHOLE[settings.unit]
    curved = np.minimum(move, tangent_from)
    beyond = np.exp(curved) * np.maximum(move - tangent_from, 0)
    return sign * size * (np.expm1(curved) + beyond), size * np.exp(curved) / WHOLE[settings.unit]


def money_lost(losses: Floats, settings: Settings) -> Floats:
    """Convert log losses exactly."""
    return np.asarray(_convert(losses, settings, math.inf)[0])


def mean_money_lost(
    losses: Floats, weights: Floats, var: Floats, es: Floats, settings: Settings
) -> Floats:
    """Give ES in money, from weighted rows of `losses` beyond `var`, whose mean is `es`."""
    tangent_from = np.maximum(_TANGENT_FROM, var / WHOLE.get(settings.unit, 1))[:, None]
    amounts = _convert(losses, settings, tangent_from)[0]
    slope = _convert(es[:, None], settings, tangent_from)[1]
    # The weights then bear only on the curvature. A running sum is the same however it is padded.
    means = (weights * (amounts + slope * (es[:, None] - losses))).cumsum(axis=1)[:, -1]
    return np.where(np.isfinite(es), means, es)
