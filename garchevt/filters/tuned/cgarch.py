"""Component GARCH (Engle and Lee): a variance h that reverts to a moving trend m.

    m' = omega + rho m + phi (e^2 - h)
    h' = m' + alpha (e^2 - m) + beta (h - m)

Its weights in theta are alpha, phi, carry = beta - phi and pull = rho - alpha - beta. The
constraints say just that these are non-negative and sum to rho <= 1, and then

    h' = omega + (alpha + phi) e^2 + carry h + pull m
"""

from typing import Any

from garchevt.compiled.jit import Floats, inlined, jitted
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
from garchevt.filters.newton import Shape
from garchevt.filters.tuned import density, garch
from garchevt.filters.tuned.definition import Filter
from garchevt.filters.tuned.maximise import add_start, climb, copy, forget_peaks
from garchevt.filters.tuned.recursion import BETA
from garchevt.filters.tuned.search import has_outlier
from garchevt.filters.tuned.window import (
    OMEGA,
    SEGMENTS,
    WEIGHTS,
    Window,
)

ALPHA, PHI, CARRY, PULL = range(WEIGHTS, WEIGHTS + 4)
_SHAPE = Shape(weights=4, others=0)

# (alpha, beta, rho, phi), one in each region where peaks occur on real windows.
_STARTS = (
    (0.1, 0.4, 0.995, 0.015),  # a quick component on a slow one
    (0.02, 0.96, 0.999, 0.0),  # a slow component on a drifting level
    (0.1, 0.0, 0.93, 0.06),  # one-day shocks on a quick component
    (0.1, 0.0, 0.999, 0.0),  # one-day shocks on a drifting level
)

Matrix = tuple[float, float, float, float]  # 2 by 2, row after row


@inlined
def _transition(theta: Floats) -> Matrix:
    """Give the matrix that takes (h, m) to (h', m')."""
    rho = theta[ALPHA] + theta[PHI] + theta[CARRY] + theta[PULL]
    return theta[CARRY], theta[PULL], -theta[PHI], rho


@inlined
def _transpose(matrix: Matrix) -> Matrix:
    return matrix[0], matrix[2], matrix[1], matrix[3]


@jitted
def _power(matrix: Matrix, exponent: int) -> Matrix:
    a, b, c, d = matrix
    p, q, r, s = 1.0, 0.0, 0.0, 1.0
    while exponent:
        if exponent & 1:
            p, q, r, s = p * a + q * c, p * b + q * d, r * a + s * c, r * b + s * d
        a, b, c, d = a * a + b * c, b * (a + d), c * (a + d), d * d + b * c
        exponent >>= 1
    return p, q, r, s


@inlined
def _apply(matrix: Matrix, h: Lanes, m: Lanes, added: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """Give matrix (h, m) + added."""
    a, b, c, d = matrix
    return fma(a, h, fma(b, m, added[0])), fma(c, h, fma(d, m, added[1]))


@inlined
def _segment_starts(first: Lanes, h_end: Lanes, m_end: Lanes, decay: Matrix) -> tuple[Lanes, Lanes]:
    """Give each segment's first state, from the last states of a pass begun at zero."""
    h = m = first
    for _ in range(SEGMENTS - 1):
        h, m = _apply(decay, h, m, (h_end, m_end))
        h, m = shift_up(h, first), shift_up(m, first)
    return h, m


@inlined
def _news(theta: Floats, e: Lanes) -> tuple[Lanes, Lanes]:
    omega = theta[OMEGA]
    return fma(theta[ALPHA] + theta[PHI], e * e, omega), fma(theta[PHI], e * e, omega)


@jitted
def _evaluate(theta: Floats, window: Window) -> float:
    """Fill the residuals, variances and trend from h = m = omega + rho b, and give the loss."""
    matrix = _transition(theta)
    h = m = stack(0.0)
    for step in range(window.steps):
        e = density.residual(theta, window, step)
        store(window.residual, step, e)
        h, m = _apply(matrix, h, m, _news(theta, e))

    first = stack(theta[OMEGA] + matrix[3] * window.backcast)
    h, m = _segment_starts(first, h, m, _power(matrix, window.steps))
    for step in range(window.steps):
        store(window.variance, step, h)
        store(window.trend, step, m)
        h, m = _apply(matrix, h, m, _news(theta, load(window.residual, step)))
    return density.loss(theta, window)


@inlined
def _direct_effects(theta: Floats, window: Window, step: int) -> tuple[Lanes, Lanes]:
    """Differentiate h' and m' in theta, holding h and m fixed."""
    e, h, m = load(window.residual, step), load(window.variance, step), load(window.trend, step)
    by_mean = stack(1.0, load(window.lagged, step)) * (-2.0 * e)
    return (
        stack(by_mean * (theta[ALPHA] + theta[PHI]), 1.0, e * e, e * e, h, m),
        stack(by_mean * theta[PHI], 1.0, m, e * e - h + m, m, m),
    )


@jitted
def _fill_adjoints(theta: Floats, window: Window) -> None:
    """Fill dloss/dh' and dloss/dm' by a backward pass, and add the curvature through e^2."""
    hessian, matrix = window.hessian, _transpose(_transition(theta))
    zero, decay = stack(0.0), _power(matrix, window.steps)
    h_end = m_end = on_h = on_m = zero
    for step in range(window.steps - 1, -1, -1):
        h_end, m_end = _apply(matrix, h_end, m_end, (load(window.loss_h, step), zero))
    for _ in range(SEGMENTS - 1):
        on_h, on_m = _apply(decay, on_h, on_m, (h_end, m_end))
        on_h, on_m = shift_down(on_h, 0.0), shift_down(on_m, 0.0)

    with_alpha = with_phi = stack(0.0, 0.0)
    mean_bend = stack(0.0, 0.0, 0.0)
    for step in range(window.steps - 1, -1, -1):
        store(window.adjoint, step, on_h)
        store(window.trend_adjoint, step, on_m)
        x = load(window.lagged, step)
        by_mean = stack(1.0, x) * (-2.0 * load(window.residual, step))
        with_alpha = fma(on_h, by_mean, with_alpha)
        with_phi = fma(on_h + on_m, by_mean, with_phi)
        on_square = theta[ALPHA] * on_h + theta[PHI] * (on_h + on_m)
        mean_bend = fma(on_square, stack(1.0, x, x * x), mean_bend)
        on_h, on_m = _apply(matrix, on_h, on_m, (load(window.loss_h, step), zero))
    density.add_mean_curvature(hessian, mean_bend * 2.0)
    density.couple(hessian, ALPHA, totals(with_alpha))
    density.couple(hessian, PHI, totals(with_phi))


@jitted
def _differentiate(theta: Floats, window: Window) -> None:
    """Fill the gradient and Hessian; `_evaluate` must have run at `theta`."""
    density.differentiate_loss(theta, window)
    _fill_adjoints(theta, window)
    hessian, matrix = window.hessian, _transition(theta)

    b = window.backcast
    first = stack(0.0, 0.0, 1.0, b, b, b, b)
    dh = dm = with_rho = with_phi = with_carry = with_pull = full_like(first, 0.0)
    for step in range(window.steps):
        dh, dm = _apply(matrix, dh, dm, _direct_effects(theta, window, step))
    dh, dm = _segment_starts(first, dh, dm, _power(matrix, window.steps))
    for step in range(window.steps):
        store(window.tangents, step, dh)
        on_h, on_m = load(window.adjoint, step), load(window.trend_adjoint, step)
        with_carry, with_pull = fma(on_h, dh, with_carry), fma(on_h, dm, with_pull)
        with_phi, with_rho = fma(on_m, dh, with_phi), fma(on_m, dm, with_rho)
        dh, dm = _apply(matrix, dh, dm, _direct_effects(theta, window, step))

    density.couple(hessian, ALPHA, totals(with_rho))
    density.couple(hessian, PHI, totals(with_rho - with_phi))
    density.couple(hessian, CARRY, totals(with_rho + with_carry))
    density.couple(hessian, PULL, totals(with_rho + with_pull))
    density.chain_through_variance(first, window)


@jitted
def _advance(theta: Floats, e: float, h: float, trend: float) -> tuple[float, float]:
    next_h, next_m = _apply(_transition(theta), stack(h), stack(trend), _news(theta, stack(e)))
    return lane_values(next_h)[0], lane_values(next_m)[0]


@jitted
def _queue(omega: float, alpha: float, beta: float, rho: float, phi: float, window: Window) -> None:
    """Queue a start with garch's mean and nu."""
    start, beta = add_start(window.kept, window), max(beta, phi)
    start[OMEGA], start[ALPHA], start[PHI] = omega, alpha, phi
    start[CARRY], start[PULL] = beta - phi, rho - alpha - beta


@jitted
def _search(window: Window) -> None:
    """Fit garch, then climb from it and from starts that divide the memory in different ways."""
    garch.search(window)
    copy(window.best, window.kept)
    omega, alpha, beta = window.kept[OMEGA], window.kept[garch.ALPHA], window.kept[BETA]
    garch_loss, persistence = window.best_loss, alpha + beta
    level = min(max(omega / (1 - persistence), 0.2), 2.0)

    forget_peaks(window)
    _queue(0.7 * omega, 0.05, 0.7 * persistence, 0.3 + 0.7 * persistence, 0.7 * alpha, window)
    for short_alpha, short_beta, rho, phi in _STARTS:
        _queue(level * (1 - rho), short_alpha, short_beta, rho, phi, window)
    climb(_evaluate, _differentiate, _SHAPE, window)
    if window.best_loss > garch_loss - garch.CLEARLY_BEATEN or has_outlier(window):
        # garch itself, as the short-run part and as the trend
        _queue(omega, alpha, beta, persistence, 0.0, window)
        _queue(omega, 0.0, persistence / 2, persistence, alpha, window)
        climb(_evaluate, _differentiate, _SHAPE, window)


def _parameters(theta: Any, scale: Any) -> dict[str, Any]:
    beta = theta[PHI] + theta[CARRY]
    rho = theta[ALPHA] + beta + theta[PULL]
    return {"alpha": theta[ALPHA], "beta": beta, "rho": rho, "phi": theta[PHI]}


CGARCH = Filter("cgarch", _SHAPE, _evaluate, _differentiate, _search, _advance, _parameters)
