"""The slope of a book's VaR and ES in each asset's amount, with the model's estimates held.

An asset's returns are a multiple of the book's P&L, a drift, and departures that are uncorrelated
with the P&L. More of the first only scales the forecast. The departures leave the P&L's size as it
is, so their effect is found by running the fitted filter through the P&L with a little of them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.books.filter import BookFiltered, FittedWindow
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import Exposure
from garchevt.books.windows import book_inputs, next_refit
from garchevt.data.returns.inputs import Inputs
from garchevt.engine.regressors import Shares
from garchevt.engine.settings import Settings
from garchevt.engine.windows import ReturnWindows
from garchevt.errors import SettingError
from garchevt.filters.schedule import Schedule
from garchevt.model import POOLED, Model, has_distribution, members_of
from garchevt.predictive import Predictive
from garchevt.status import Status

# What is added to the P&L, as a share of its size. A fitted tail bends wherever two days change
# places, so its slope is taken over a step that spans many of those.
_STEP, _STEP_OF_FITTED_TAIL = 1e-6, 0.1
_NEAR_VAR = 0.5  # of the number of paths beyond VaR: so many on each side stand for those at it
_VALUES_AT_ONCE = 2**20
_HAVE_ONLY_A_TAIL = ("hs", "pot", "gev", "cornish-fisher")


class _Fitted(NamedTuple):
    subject: BookSubject
    exposure: Exposure
    settings: Settings
    filtered: BookFiltered


class _Paths(NamedTuple):
    """Innovations of (path, day), and weights of (measure, level, path) that average over them."""

    innovations: Floats
    weights: Floats


def _one_day(predictive: Predictive) -> _Paths:
    """Give the innovations at which the loss is each level's VaR and ES."""
    var, es = (x[0] for x in predictive.measures().values())
    losses = np.append(var, np.where(np.isfinite(es), es, var))
    innovations = (-losses - predictive.mu) / predictive.sigma
    return _Paths(innovations[:, None], np.eye(len(losses)).reshape(2, len(var), -1))


def _worst_paths(predictive: Predictive, settings: Settings) -> _Paths:
    """Give the simulated paths around each level's VaR, and those beyond it."""
    simulation = (0, settings.horizon, settings.paths or 0, settings.seed)
    places = predictive.kept_paths(*simulation).places
    beyond, ranks = len(places) * (1 - predictive.levels[:, None]), np.arange(len(places))
    near = np.abs(ranks - beyond) <= _NEAR_VAR * np.minimum(beyond, len(places) - beyond)
    weights = np.array([near, np.clip(beyond - ranks, 0, 1)])
    is_used = weights.any(axis=(0, 1))
    places, weights = places[is_used], weights[..., is_used]
    innovations, done = np.empty((len(places), settings.horizon)), 0
    for block in predictive.innovations(*simulation):
        in_block = (places >= done) & (places < done + len(block))
        innovations[in_block] = block[places[in_block] - done]
        done += len(block)
    return _Paths(innovations, weights / weights.sum(axis=-1, keepdims=True))


def _steps(pnl: Floats, moves: Floats, share: float) -> Floats:
    """Give the amount of each asset whose P&L is a share of the book's in size."""
    sizes = np.abs(moves).mean(axis=0)
    return np.asarray(share * np.abs(pnl).mean() / np.where(sizes > 0, sizes, 1.0))


def _regressed(moves: Floats, pnl: Floats) -> Floats:
    return np.asarray(np.einsum("ti,t->i", moves, pnl) / (np.sum(pnl * pnl) or np.inf))


def _paths_after(window: FittedWindow, inputs: Inputs, joint: float, z: Floats) -> Floats:
    """Give the book's daily P&L after other inputs, with a joint volatility."""
    assert window.filtered.after is not None
    mu, sigma, simulate = window.filtered.after(inputs)
    z = window.sign * z
    paths = simulate(0, z) if z.shape[1] > 1 else mu + sigma * z
    if window.joint_slopes is not None:
        paths = mu + (1 + joint / sigma) / 2 * (paths - mu)
    return np.asarray(window.sign * paths)


def _event_factors(fitted: _Fitted, steps: Floats) -> tuple[Floats, Floats]:
    """Give each day's factor on the volatility, and its slope of (asset, day).

    An event counts by its holding's share of the book, so that holding answers for it.
    """
    subject, exposure, settings, filtered = fitted
    known_factors = filtered.known_factors
    if known_factors is None:
        return np.ones(1), np.zeros((len(steps), 1))

    def factors(shares: Shares) -> Floats:
        known = subject.night_before.ahead(shares, np.array([exposure.day]), settings)
        return np.asarray(known_factors.ahead(known)[0])

    base, gross = factors(exposure.shares), np.abs(exposure.amounts).sum()
    changes = np.zeros((len(steps), len(base)))
    if "event_factor" in filtered.causes and filtered.causes["event_factor"][0] != 1:
        for place, (asset, amount) in enumerate(exposure.net_amounts.items()):
            share = exposure.shares[asset.readings] + np.sign(amount) * steps[place] / gross
            changes[place] = factors(exposure.shares | {asset.readings: share}) - base
    return base, changes / steps[:, None]


def _through_filter(fitted: _Fitted, paths: _Paths) -> Floats:
    """Give the slopes of the sums of some paths, as (measure, level, asset)."""
    settings, filtered = fitted.settings, fitted.filtered
    window, (z, weights) = filtered.fit.first_window(), paths
    pnl, proxy = window.inputs.returns, window.inputs.proxy
    divisors = filtered.known_factors.past[:, None] if filtered.known_factors else 1.0
    moves = window.moves / divisors
    has_mean = "const" in filtered.parameters or settings.models[0].name == "normal"
    means, pnl_mean = has_mean * moves.mean(axis=0), has_mean * pnl.mean()
    betas = _regressed(moves - means, pnl - pnl_mean)
    drifts, steps = means - betas * pnl_mean, _steps(pnl, moves, _STEP)
    departures = (pnl != 0)[:, None] * (moves - np.outer(pnl, betas) - drifts)
    of_proxy = None
    if proxy is not None and window.proxies is not None:
        proxies = window.proxies / divisors
        # pooled's is in the unit of the P&L. Any other is scaled by its own size.
        scaling = betas if settings.models[0].filter == POOLED else _regressed(proxies, proxy)
        of_proxy = proxies - np.outer(proxy, scaling)
    joint = (2 * window.ratio - 1) * window.filtered.sigma[0]
    of_joint = 0 * betas if window.joint_slopes is None else joint * (window.joint_slopes - betas)

    factors, of_factors = _event_factors(fitted, steps)
    before = _paths_after(window, window.inputs, joint, z)
    totals = (
        filtered.paths(0, 0, z).sum(axis=1)
        if z.shape[1] > 1
        else filtered.mu + filtered.sigma * z[:, 0]
    )
    found = np.empty((*weights.shape[:2], len(steps)))
    for place, step in enumerate(steps.tolist()):
        inputs = window.inputs._replace(returns=pnl + step * departures[:, place])
        if of_proxy is not None:
            inputs = inputs._replace(proxy=proxy + step * of_proxy[:, place])
        after = _paths_after(window, inputs, joint + step * of_joint[place], z)
        daily = factors * ((after - before) / step + window.sign * drifts[place])
        each = betas[place] * totals + (daily + of_factors[place] * before).sum(axis=1)
        found[..., place] = np.einsum("mlp,p->ml", weights, each)
    return found


def _over_several_days(
    fitted: _Fitted,
    paths: _Paths,
    has_filter: bool,
) -> Floats:
    """Give the slopes of the P&L on some paths, along which each asset compounds."""
    filtered = fitted.filtered
    compounding, amounts = filtered.fit.compounding(0, 0), filtered.fit.samples[0].basket.amounts
    moves, day_weights = scenarios = filtered.fit.scenarios(0, 0)
    betas, (z, weights) = scenarios.betas(amounts), paths
    totals, gearing = filtered.paths(0, 0, z).sum(axis=1), np.ones(len(z))
    means = np.zeros((3, *weights.shape[:2], len(amounts)))
    for some in np.array_split(np.arange(len(z)), 1 + len(z) * len(amounts) // _VALUES_AT_ONCE):
        logs = compounding.log_returns(totals[some], z[some])
        curvatures = compounding.curvatures(logs)
        gearing[some] += np.einsum("pi,i->p", curvatures, betas)
        each = np.array([logs, compounding.simple_returns(logs), totals[some, None] * curvatures])
        means += np.einsum("mlp,kpi->kmli", weights[..., some], each)
    logs, simple, per_beta = means
    if not has_filter:
        return np.asarray(simple)
    # Each asset's beta on the book moves with the amounts, and the curvature with the betas.
    weighted = day_weights * np.einsum("ti,mli->mlt", moves, per_beta)
    variance = np.sum(day_weights * np.einsum("ti,i->t", moves, amounts) ** 2)
    of_betas = np.einsum("mlt,ti->mli", weighted, moves) / variance
    of_betas -= 2 * betas * np.einsum("mli,i->ml", per_beta, betas)[..., None]
    of_totals = _through_filter(fitted, _Paths(z, weights * gearing))
    return np.asarray(of_totals + of_betas + simple - logs)


def _by_difference(window: FittedWindow, model: Model, settings: Settings) -> Floats:
    """Give the slopes of a model that is all tail, from P&Ls with more and less of each asset."""
    pnl, moves = window.sign * window.inputs.returns, window.sign * window.moves
    steps = _steps(pnl, moves, _STEP if model.name == "hs" else _STEP_OF_FITTED_TAIL)
    returns = pnl + np.concatenate([(steps * moves).T, (-steps * moves).T])
    stops, zeros = len(pnl) * np.arange(1, len(returns) + 1), np.zeros(len(returns), np.int64)
    schedule = Schedule(stops - len(pnl), stops, stops + 1)
    windows = ReturnWindows(Inputs.plain(returns.ravel()), schedule, schedule.firsts, stops, zeros)
    (changed,) = windows.predict([model], settings.sign, np.array(settings.levels), "numba")
    more, less = np.split(np.array([*changed.measures().values()]), 2, axis=1)
    return np.asarray(((more - less) / (2 * steps[:, None])).transpose(0, 2, 1))


def _of_one_model(subject: BookSubject, exposure: Exposure, settings: Settings) -> Floats:
    (model,), levels = settings.models, np.array(settings.levels)
    if not has_distribution(model):
        raise SettingError(
            f"{model} fits each VaR on its own, so it has no slope to share out among positions. "
            "Use a GARCH model, the blend or pooled."
        )
    (inputs,) = book_inputs([next_refit(exposure, settings.window)], settings, subject)
    (predictive,) = inputs.windows().predict([model], settings.sign, levels, settings.engine)
    assert isinstance(predictive, Predictive)
    filtered = predictive.filtered
    assert isinstance(filtered, BookFiltered)
    if filtered.status[0] == Status.NO_VARIANCE:
        return np.zeros((2, len(levels), len(exposure.net_amounts)))
    fitted = _Fitted(subject, exposure, settings, filtered)
    is_sound = filtered.status[0] == Status.OK
    has_filter = is_sound and model.name not in _HAVE_ONLY_A_TAIL
    if settings.horizon > 1 and settings.paths:
        paths = _worst_paths(predictive, settings)
        return -_over_several_days(fitted, paths, has_filter)
    if has_filter:
        return -_through_filter(fitted, _one_day(predictive))
    if model.threshold == "auto" and is_sound:  # which is an estimate, and so is held
        model = Model(model.name, exceedances=int(predictive.fits["exceedances"][0]))
    return _by_difference(filtered.fit.first_window(), model if is_sound else Model("hs"), settings)


@np.errstate(all="ignore")
def slopes(subject: BookSubject, exposure: Exposure, settings: Settings) -> Floats:
    """Give (measure, level, asset), for VaR and ES."""
    members = members_of(*settings.models)
    each = [_of_one_model(subject, exposure, replace(settings, models=(x,))) for x in members]
    return np.asarray(np.mean(each, axis=0) * (settings.horizon**0.5 if settings.is_scaled else 1))
