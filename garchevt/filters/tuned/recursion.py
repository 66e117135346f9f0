"""The recursion that garch and gjr share, and its exact derivatives.

    h[0] = omega + beta b + opening(b)
    h[t+1] = omega + beta h[t] + impact(e[t])

A filter supplies two functions of theta. `opening` gives its value and its derivatives in the
filter's own parameters. `impact` gives an `Impact`.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from garchevt.compiled.jit import Floats, inlined, pasted
from garchevt.compiled.lanes import (
    Lanes,
    fma,
    full_like,
    lane_values,
    load,
    shift_down,
    shift_up,
    stack,
    store,
    totals,
)
from garchevt.filters.tuned import density
from garchevt.filters.tuned.state import (
    AR,
    BETA,
    CONST,
    OMEGA,
    Work,
)
from garchevt.filters.tuned.window import SEGMENTS


class Impact(NamedTuple):
    """What a residual e adds to the next variance, with derivatives in e and own parameters."""

    value: Lanes
    e: Lanes
    ee: Lanes
    own: Lanes
    own_e: Lanes


ImpactFunction: TypeAlias = Callable[[Floats, Lanes], Impact]
OpeningFunction: TypeAlias = Callable[[Floats, float], tuple[float, Lanes]]


@inlined
def _segment_starts(first: Lanes, ends_from_zero: Lanes, decay: float) -> Lanes:
    """Give each segment's first state: the last state of the segment before."""
    starts = first
    for _ in range(SEGMENTS - 1):
        starts = shift_up(fma(decay, starts, ends_from_zero), first)
    return starts


@pasted
def evaluate(impact: ImpactFunction, opening: OpeningFunction, theta: Floats, work: Work) -> float:
    """Fill the residuals and variances at `theta`, and give the nll."""
    e_row, h_row = work.path.residual, work.path.variance
    omega, beta = theta[OMEGA], theta[BETA]

    h = stack(0.0)
    for step in range(work.window.steps):
        e = density.residual(theta, work.window, step)
        added = omega + impact(theta, e).value
        store(e_row, step, e)
        store(h_row, step, added)
        h = fma(beta, h, added)

    first = omega + beta * work.window.backcast + opening(theta, work.window.backcast)[0]
    h = _segment_starts(stack(first), h, beta**work.window.steps)
    for step in range(work.window.steps):
        added = load(h_row, step)
        store(h_row, step, h)
        h = fma(beta, h, added)
    return density.nll(theta, work)


@inlined
def _direct_effects(shock: Impact, work: Work, step: int) -> Lanes:
    """Differentiate h[t+1] in theta, holding h[t] fixed."""
    by_const, h = shock.e * -1.0, load(work.path.variance, step)
    return stack(by_const, by_const * load(work.window.lagged, step), 1.0, h, shock.own)


@pasted
def differentiate(
    impact: ImpactFunction, opening: OpeningFunction, theta: Floats, work: Work
) -> None:
    """Fill the gradient and Hessian; `evaluate` must have run at `theta`.

    The tangents dh/dtheta follow the same recursion as h. Second derivatives of h are needed
    only in a weighted sum, which one backward pass gives: the adjoint a[t] = dnll/dh[t+1].
    """
    density.differentiate_nll(theta, work)
    hessian, beta = work.newton.hessian, theta[BETA]
    decay = beta**work.window.steps

    first = stack(0.0, 0.0, 1.0, work.window.backcast, opening(theta, work.window.backcast)[1])
    tangent, from_zero = full_like(first, 0.0), stack(0.0)
    for step in range(work.window.steps):
        shock = impact(theta, load(work.path.residual, step))
        tangent = fma(beta, tangent, _direct_effects(shock, work, step))
        from_zero = fma(beta, from_zero, load(work.derivatives.by_h, work.window.steps - 1 - step))

    adjoint = stack(0.0)
    for _ in range(SEGMENTS - 1):
        adjoint = shift_down(fma(decay, adjoint, from_zero), 0.0)
    with_const = with_ar = full_like(opening(theta, 0.0)[1], 0.0)
    mean_curvature = stack(0.0, 0.0, 0.0)
    for step in range(work.window.steps - 1, -1, -1):
        shock, x = impact(theta, load(work.path.residual, step)), load(work.window.lagged, step)
        store(work.derivatives.adjoint, step, adjoint)
        mean_curvature = fma(adjoint * shock.ee, stack(1.0, x, x * x), mean_curvature)
        with_const = fma(adjoint, shock.own_e, with_const)
        with_ar = fma(adjoint * x, shock.own_e, with_ar)
        adjoint = fma(beta, adjoint, load(work.derivatives.by_h, step))

    tangent, with_beta = _segment_starts(first, tangent, decay), full_like(first, 0.0)
    for step in range(work.window.steps):
        store(work.derivatives.tangents, step, tangent)
        with_beta = fma(load(work.derivatives.adjoint, step), tangent, with_beta)
        shock = impact(theta, load(work.path.residual, step))
        tangent = fma(beta, tangent, _direct_effects(shock, work, step))

    density.add_mean_curvature(hessian, mean_curvature)
    density.couple(hessian, CONST, totals(stack(0.0, 0.0, 0.0, 0.0, with_const * -1.0)))
    density.couple(hessian, AR, totals(stack(0.0, 0.0, 0.0, 0.0, with_ar * -1.0)))
    density.couple(hessian, BETA, totals(with_beta))
    density.chain_through_variance(first, work)


@pasted
def advance(impact: ImpactFunction, theta: Floats, e: float, h: float) -> float:
    """Give the next day's variance."""
    added = lane_values(impact(theta, stack(e)).value)[0]
    return float(theta[OMEGA] + added + theta[BETA] * h)
