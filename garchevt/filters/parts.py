"""What the parts of a filter supply: its mean, its volatility, and bounds for their search.

Formulas use the functions of `compiled.symbolic`, so that they can be differentiated, compiled and
run on arrays. They see returns that are scaled to a variance of about 1.
"""

import enum
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import NamedTuple, TypeAlias

from garchevt.compiled.symbolic import Value

Parameters: TypeAlias = SimpleNamespace
Named: TypeAlias = dict[str, Value]
Starts: TypeAlias = Sequence[Sequence[Value]]
MEAN_SIZE = math.sqrt(2 / math.pi)  # of a standard normal


class Bounds(NamedTuple):
    """A coordinate's range. A filter's weights stand together, and sum to at most 1."""

    lower: float = -math.inf
    upper: float = math.inf
    is_weight: bool = False


FREE, NOT_NEGATIVE, WEIGHT = Bounds(), Bounds(0), Bounds(0, is_weight=True)
POSITIVE = Bounds(1e-8)  # as arch has it for omega


class Backcast(NamedTuple):
    """Weighted means over the first days: of e^2, of abs(e), and of the proxy and its square."""

    square: Value
    size: Value
    proxy: Value
    proxy_square: Value


def powers(**exponents: int) -> Callable[[Parameters, Value], Named]:
    """Say which parameters grow with which power of the returns' unit."""
    return lambda p, unit: {name: getattr(p, name) * unit**n for name, n in exponents.items()}


class Exploration(enum.Enum):
    """How the search finds out where the maxima are. Newton's method suits any filter."""

    NEWTON = enum.auto()  # from each start
    SCORING = enum.auto()  # Fisher's, from each start: for a filter with many second derivatives
    PROFILE = enum.auto()  # over beta; see general/profile.py


@dataclass(frozen=True, eq=False)
class Volatility:
    """A recursion for the conditional variance. Its state is one value, or a tuple of them.

    Attributes
    ----------
    first
        Takes the parameters and the `Backcast` to the first day's state.
    step
        Takes the parameters, a day's state, its residual and its proxy to the next state.
    coordinates
        What the search moves, with their bounds.
    starts
        Coordinates to search from, the likeliest first.
    rescale
        Gives the parameters that change when the returns are multiplied by a unit.
    parameters
        Takes the coordinates, by name, to the parameters, in the order in which they are reported.
    variance
        Takes a state to its variance.
    nested
        A simpler filter that this contains, and must never fit worse than.
    has_kink
        Whether its slope jumps at a residual of zero. One that takes abs need not say so.
    """

    first: Callable[[Parameters, Backcast], Value]
    step: Callable[[Parameters, Value, Value, Value], Value]
    coordinates: Mapping[str, Bounds]
    starts: Starts
    rescale: Callable[[Parameters, Value], Named] = field(default=powers(omega=2))
    parameters: Callable[..., Named] = dict
    variance: Callable[[Value], Value] = field(default=lambda state: state)
    nested: "Nested | None" = None
    uses_proxy: bool = False
    has_kink: bool = False
    exploration: Exploration = Exploration.NEWTON


class Nested(NamedTuple):
    """A simpler filter, with its estimate as another's coordinates, and as starts near them."""

    volatility: Volatility
    embed: Callable[[Parameters], Starts]
    starts: Callable[[Parameters], Starts] | None = None  # by default, the estimate itself


class Mean(NamedTuple):
    """A conditional mean, const + ar r[-1], with those of the two parameters that it has."""

    parameters: tuple[str, ...]

    @property
    def lags(self) -> int:
        """How many of a window's first returns serve only as regressors."""
        return int("ar" in self.parameters)

    def predict(self, p: Parameters, last: Value) -> Value:
        """Give the mean of the return after `last`."""
        return getattr(p, "const", 0.0) + getattr(p, "ar", 0.0) * last


MEANS = {"ar": Mean(("const", "ar")), "constant": Mean(("const",)), "zero": Mean(())}
