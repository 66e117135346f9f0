"""What a volatility filter supplies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.filters.newton import Shape
from garchevt.filters.tuned.maximise import Differentiate, Evaluate
from garchevt.filters.tuned.window import AR, CONST, INVERSE_NU, OMEGA, Window


@dataclass(frozen=True)
class Filter:
    """A filter's kernels, which work on theta, and the way from theta to its parameters.

    Attributes
    ----------
    evaluate
        Fills the window's residuals and variances at a theta, and gives the loss.
    differentiate
        Then fills its gradient and Hessian.
    search
        Leaves the highest peak in ``window.best``.
    advance
        Takes (theta, e, h, trend) to the next day's (h, trend).
    own_parameters
        Takes theta and the window's scale to the parameters between omega and nu.
    """

    name: str
    shape: Shape
    evaluate: Evaluate
    differentiate: Differentiate
    search: Callable[[Window], None]
    advance: Callable[[Floats, float, float, float], tuple[float, float]]
    own_parameters: Callable[[Any, Any], dict[str, Any]]

    def parameters(self, theta: Any, centre: Any, scale: Any, student: bool) -> dict[str, Any]:
        """Give the parameters in the returns' units. Each theta[i] may be an array of fits."""
        with np.errstate(over="ignore", invalid="ignore"):
            return {
                "const": scale * theta[CONST] + centre * (1 - theta[AR]),
                "ar": theta[AR],
                "omega": scale * scale * theta[OMEGA],
                **self.own_parameters(theta, scale),
                **({"nu": 1 / theta[INVERSE_NU]} if student else {}),
            }
