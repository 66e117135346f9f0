"""The regression on what is known, against SciPy on a slow twin."""

import numpy as np
import pytest
from scipy import optimize, stats

from garchevt.data.sources.events import MOST_KINDS
from garchevt.data.sources.regressors import MOST_REGRESSORS
from garchevt.filters.known.estimation import estimate_effects
from garchevt.filters.known.terms import terms_for
from garchevt.filters.newton import MOST_COEFFICIENTS
from garchevt.filters.schedule import whole

DAYS = 400


def above(a, b):
    return 2 * (a - b) / (a + b)


def pilot(moves, level, divisor=lambda day, variance: 1.0):
    """Give each day's variance, its recent level, and the move that was seen."""
    rows, variance, usual = [], level, level
    for day, given in enumerate(moves):
        move = given / divisor(day, variance)
        rows.append((variance, usual, move))
        if move:
            variance = 0.03 * level + (0.02 + 0.12 * (move < 0)) * move**2 + 0.89 * variance
            usual += (1 - 0.5**0.05) * (variance - usual)
    return np.array([*rows, (variance, usual, 0)]).T


def twin(returns, known, terms, reached):
    """Give the negative log posterior, with what each pass holds held at a point reached."""
    names = [term.name for term in terms]
    names[:2] = "mean", "scale"
    lead = known[:, 0]
    lead_variance, lead_usual, _ = pilot(lead, np.mean(lead**2))
    x = np.clip(known[:, 6], *np.sort(known[:, 6])[[4, -5]])
    x = (x - x.mean()) / x.std()
    held = dict(zip(names, reached, strict=True))

    def scheduled(c):
        events = known[:, 3:6] @ [c["report_day"], c["report_next_day"], c["report_timed"]]
        return known[:, 1:3] @ [c["weekend"], c["closure"]] + events, np.minimum(events, 1)

    moves = returns * np.exp(-held["x_variance"] * x / 2)
    level, (of_dates, weight) = np.mean(moves[moves != 0] ** 2), scheduled(held)

    def divisor(day, h):
        return np.exp((of_dates[day] + held["event_in_calm"] * weight[day] * above(level, h)) / 2)

    variance, usual, seen = pilot(moves, level, divisor)[:, :-1]
    divisors = np.array([*map(divisor, range(DAYS), variance)])
    own = np.append(0, np.clip(seen / variance**0.5, -5, 5)[:-1])
    of_lead = np.clip(lead / lead_variance[:-1] ** 0.5, -5, 5)

    def shift(c):
        return c["lead_mean"] * of_lead + c["own_mean"] * own + c["x_mean"] * x

    def posterior(values):
        c = dict(zip(names, values, strict=True))
        moves = returns * np.exp(-c["x_variance"] * x / 2)
        its_variance = pilot(moves / divisors, np.mean(moves[moves != 0] ** 2))[0, :-1]
        log_square = (
            c["scale"]
            + scheduled(c)[0]
            + c["event_in_calm"] * weight * above(level, variance)
            + c["lead_variance"] * above(lead_variance[1:], lead_usual[:-1])
            + c["own_variance"] * above(variance, usual)
            + c["x_variance"] * x
            + np.log(its_variance / variance)
            + 0.15 * shift(held) ** 2
        )
        errors = returns / variance**0.5 - c["mean"] - shift(c)
        densities = stats.t.logpdf(errors, 10, scale=np.sqrt(0.8 * np.exp(log_square)))
        centre, spread, width, _ = np.array([term.prior for term in terms]).T
        distance = values - centre
        penalty = (distance / spread) ** 2 / (1 + np.hypot(1, distance / width))
        return penalty.sum() - densities[1:][returns[1:] != 0].sum()

    return posterior


def test_every_kind_of_term_at_once_is_at_scipys_maximum():
    random, day = np.random.default_rng(0), np.arange(DAYS)
    lead, x = random.standard_normal((2, DAYS))
    x = np.convolve(x, 0.5 ** np.arange(8))[:DAYS]
    marks = [day % 5 == 0, day % 47 == 0, day % 30 == 1, day % 30 == 2, day % 70 == 9]
    known = np.column_stack([lead, *marks, 50 + 7 * x])
    factors = np.exp(0.25 * x + known[:, 4] - known[:, 3])
    returns = (0.4 * lead + 0.2 * x + factors * random.standard_t(6, DAYS)) * (day % 41 != 40)
    terms = terms_for(True, True, ("report",), ["x"])
    effects = estimate_effects(
        returns, known, whole(DAYS), known[:1].copy(), terms, with_regressors_apart=False
    )
    (reached,) = effects.coefficients
    expected = optimize.minimize(
        twin(returns, known, terms, reached),
        [term.prior.centre for term in terms],
        method="SLSQP",
        bounds=[(term.prior.floor, 5) for term in terms],
        options={"ftol": 1e-9},
    )
    assert effects.converged.all()
    np.testing.assert_allclose(reached, expected.x, atol=1e-3)
    assert reached[[term.name for term in terms].index("report_day")] == 0  # on its floor


def test_a_term_beyond_a_words_bits_is_estimated():
    random = np.random.default_rng(0)
    known = random.standard_normal((2000, 3 + MOST_REGRESSORS))
    returns = np.exp(0.3 * known[:, -1]) * random.standard_normal(len(known))
    terms = terms_for(False, False, (), [*map(str, range(MOST_REGRESSORS))])
    effects = estimate_effects(
        returns, known, whole(len(known)), known[:1].copy(), terms, with_regressors_apart=False
    )
    assert effects.converged.all()
    assert effects.coefficients[0, -1] == pytest.approx(0.6, abs=0.12)
    assert np.abs(effects.coefficients[0, 2:-1]).max() < 0.12


def test_the_most_that_can_be_read_fits_in_the_solver():
    kinds, names = tuple(map(str, range(MOST_KINDS))), [*map(str, range(MOST_REGRESSORS))]
    assert len(terms_for(True, True, kinds, names)) <= MOST_COEFFICIENTS
