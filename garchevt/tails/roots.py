"""The stationary point of a one-dimensional profile likelihood."""

from collections.abc import Callable
from typing import TypeAlias

from garchevt.compiled.jit import jitted
from garchevt.tails.sample import Sample

Profile: TypeAlias = Callable[[float, Sample], tuple[float, float]]


@jitted
def find_root(
    profile: Profile, low: float, high: float, at_low: float, at_high: float, sample: Sample
) -> float:
    """Find the t > -1 between two where the slope, `profile`'s second result, is zero.

    By the Anderson-Bjorck secant rule.
    """
    for _ in range(60):
        t = high - at_high * (high - low) / (at_high - at_low)
        if abs(t - high) <= 1e-13 * (1 + t):
            return t
        slope = profile(t, sample)[1]
        if slope * at_high < 0:
            low, at_low = high, at_high
        else:
            shrink = 1 - slope / at_high
            at_low *= shrink if shrink > 0 else 0.5
        high, at_high = t, slope
    return high
