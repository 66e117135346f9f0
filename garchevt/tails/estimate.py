"""What a tail is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from garchevt.compiled.jit import Floats, Ints
from garchevt.model import Model

Parameters = dict[str, Floats]


@dataclass(frozen=True)
class Residuals:
    """Standardized residuals of several windows: window i's are ``values[i, :counts[i]]``.

    Attributes
    ----------
    sign
        Turns a residual into a loss: -1 for a long position, 1 for a short one.
    lengths
        The number of returns in each window.
    nu
        The degrees of freedom of each window's t, or None under the normal.
    """

    values: Floats
    counts: Ints
    sign: float
    lengths: Ints
    nu: Floats | None = None


@dataclass(frozen=True)
class TailEstimate:
    """A tail's results: a row per window, and in `quantile` and `shortfall` a column per level."""

    quantile: Floats
    shortfall: Floats
    status: Ints
    parameters: Parameters


@dataclass(frozen=True)
class Tail:
    """A way to estimate the distribution of the residual losses.

    Attributes
    ----------
    survival, quantile
        Take the parameters, with the residuals' ``count``, from a loss to the chance of a larger
        one, and back. They give NaN wherever the empirical losses stand in for a curve.
    """

    fit: Callable[[Residuals, Floats, Model], TailEstimate]
    survival: Callable[[Parameters, Floats], Floats]
    quantile: Callable[[Parameters, Floats], Floats]
