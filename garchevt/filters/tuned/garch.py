"""GARCH: h' = omega + alpha e^2 + beta h. Its weights in theta are beta and alpha."""

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import Lanes, stack
from garchevt.filters.tuned import recursion
from garchevt.filters.tuned.recursion import Impact
from garchevt.filters.tuned.search import guess_mean_and_nu, search_profile
from garchevt.filters.tuned.state import (
    RISE,
    Work,
)

ALPHA = RISE
CLEARLY_BEATEN = 0.5  # a richer filter that gains less than this also searches from garch's maximum


@inlined
def impact(theta: Floats, e: Lanes) -> Impact:
    """Give what a residual adds to the next variance."""
    alpha = theta[ALPHA]
    return Impact(alpha * (e * e), (2 * alpha) * e, stack(2 * alpha), e * e, 2.0 * e)


@inlined
def _opening(theta: Floats, backcast: float) -> tuple[float, Lanes]:
    return theta[ALPHA] * backcast, stack(backcast)


@jitted
def evaluate(theta: Floats, work: Work) -> float:
    """Fill the path at `theta`, and give the negative log-likelihood."""
    return recursion.evaluate(impact, _opening, theta, work)


@jitted
def _differentiate(theta: Floats, work: Work) -> None:
    recursion.differentiate(impact, _opening, theta, work)


@jitted
def search(work: Work) -> None:
    """Leave the global maximum in `work.search.best`."""
    guess_mean_and_nu(work)
    search_profile(evaluate, _differentiate, False, work)
