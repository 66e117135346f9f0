"""The ways in which a search can run, from rough to exact."""

import math
from typing import NamedTuple

from garchevt.filters.specification import Specification


class Stage(NamedTuple):
    """How `maximise` goes from each start.

    Attributes
    ----------
    bits
        Single precision runs twice as many lanes, and is enough to tell where the maxima are.
    last_gain
        The predicted gain in log-likelihood that ends a search.
    held
        The coordinates that do not move, which makes each step cheaper.
    order
        2 for Newton's method, and 1 for Fisher scoring, whose step costs half as much or less.
    patience
        A search is dropped when it is behind the best by this many times its predicted gain.
    alike
        A search is dropped when it nears a known maximum, and expects its height to within this.
    damping
        That of the first step. It fades over three, and keeps a search near its start.
    along
        A held coordinate, beta, that the starts trace a profile along; otherwise -1.
    """

    bits: int = 32
    last_gain: float = 0.005
    held: frozenset[int] = frozenset()
    order: int = 2
    patience: float = math.inf
    alike: float = 0.08
    damping: float = 0.0
    along: int = -1


ROUGH = Stage()
EXACT = Stage(bits=64, last_gain=1e-6)


def holding(specification: Specification, *, distribution: bool) -> frozenset[int]:
    """Give the mean's coordinates, with or without the distribution's."""
    part, size = specification.volatility_part, len(specification.bounds)
    return frozenset([*range(part.start), *range(part.stop, size if distribution else 0)])
