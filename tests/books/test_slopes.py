"""A contribution is the amount times the slope of the forecast, with the estimates held."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.books import joint
from garchevt.filters import estimated
from garchevt.filters.blend import filter as blend
from garchevt.filters.blend.fitting import fit_members
from garchevt.filters.general.filtering import run_recursion
from garchevt.predictive import Predictive

CRISIS, CALM, WINDOW = "2008-11-20", "2006-11-20", 750
KINDS = {
    "long": {"SPX": 1, "NDX": 1, "OIL": 0.3},
    "hedged": {"SPX": -1, "NDX": 1, "OIL": 0.05},
    "mixed": {"SPX": -1, "NDX": -0.3, "OIL": 0.7},
}
CASES = [(kind, day) for kind in KINDS for day in (CALM, CRISIS)]


@pytest.fixture(scope="module")
def prices():
    names = {"SPX": "sp500", "NDX": "nasdaq", "OIL": "wti"}
    return pd.DataFrame({x: np.exp(ge.load_sample(y).cumsum()) for x, y in names.items()}).dropna()


def drawn(kind, day):
    random = np.random.default_rng(CASES.index((kind, day)))
    return {name: 1e6 * size * random.uniform(0.9, 1.1) for name, size in KINDS[kind].items()}


def hold_estimates(monkeypatch):
    """Make every later forecast take the first one's estimates, for its own scaled P&L."""

    def first_of(function, again=lambda first, *_: first):
        kept = []

        def held(*arguments):
            if not kept:
                kept.append(function(*arguments))
                return kept[0]
            return again(kept[0], *arguments)

        return held

    def filtered_again(members, _, windows, ends):
        return [
            x._replace(recursion=run_recursion(x.specification, windows, x.parameters, ends))
            for x in members
        ]

    def margins_apart(*arguments):
        with monkeypatch.context() as apart:
            apart.setattr(estimated, "estimate", estimate)
            apart.setattr(blend, "fit_members", fit_members)
            return fit_margins(*arguments)

    estimate, fit_margins = estimated.estimate, joint.fit_margins
    monkeypatch.setattr(joint, "fit_margins", margins_apart)
    monkeypatch.setattr(estimated, "estimate", first_of(estimate))
    monkeypatch.setattr(blend, "fit_members", first_of(fit_members, filtered_again))
    monkeypatch.setattr(estimated, "proxy_ratios", first_of(estimated.proxy_ratios))
    tails = {}
    fit_tail, cells = Predictive._fit_tail, Predictive._cell_innovations
    monkeypatch.setattr(
        Predictive,
        "_fit_tail",
        lambda self, z, levels: tails.setdefault((z.sign, *levels), fit_tail(self, z, levels)),
    )
    monkeypatch.setattr(Predictive, "_cell_innovations", first_of(cells))


def differences(held, forecast, step):
    """Give (position, measure): each amount times a central difference."""

    def scaled(name, factor):
        return forecast(held | {name: factor * held[name]})[["var", "es"]].to_numpy()[0]

    forecast(held)
    return np.array([(scaled(x, 1 + step) - scaled(x, 1 - step)) / (2 * step) for x in held])


def contributed(table, held):
    columns = ["var_contribution", "es_contribution"]
    return table.set_index("series").loc[list(held), columns].to_numpy()


def assert_alike(found, expected, share):
    np.testing.assert_allclose(found, expected, atol=share * np.abs(expected).max())


@pytest.mark.parametrize(("kind", "day"), CASES)
@pytest.mark.parametrize("model", ["gjr-t-evt", "blend", "pooled", "ewma", "normal"])
def test_they_add_up_and_are_the_slopes(prices, monkeypatch, model, kind, day):
    held, asked = drawn(kind, day), {"levels": 0.99, "window": WINDOW, "as_of": day}
    if model == "blend":
        del asked["window"]

    def forecast(amounts):
        return ge.Book(amounts, prices).forecast(model, **asked)

    found = contributed(ge.Book(held, prices).contributions(model, **asked), held)
    np.testing.assert_allclose(found.sum(axis=0), forecast(held)[["var", "es"]].iloc[0], 1e-9)
    hold_estimates(monkeypatch)
    assert_alike(found, differences(held, forecast, 1e-4), 0.01)


@pytest.mark.parametrize("model", ["gjrx-t-evt", "blend"])
def test_ranges_count_in_the_slope(prices, monkeypatch, model):
    held, moves = drawn("hedged", CRISIS), np.log(prices[["SPX", "NDX"]]).diff().abs()
    ranges = (moves + moves.rolling(2, center=False).mean()).fillna(0.01) + 0.002

    def forecast(amounts):
        return ge.Book(amounts, prices, proxy=ranges).forecast(model, 0.99, as_of=CRISIS)

    table = ge.Book(held, prices, proxy=ranges).contributions(model, 0.99, as_of=CRISIS)
    hold_estimates(monkeypatch)
    assert_alike(contributed(table, held), differences(held, forecast, 1e-4), 0.01)


@pytest.mark.parametrize(("kind", "day"), CASES[1::2])
@pytest.mark.parametrize("model", ["gjr-t-evt", "pooled"])
def test_over_several_days_too(prices, monkeypatch, model, kind, day):
    held = drawn(kind, day)
    asked = {"levels": 0.975, "window": WINDOW, "as_of": day, "horizon": 10, "paths": 20_000}
    found = contributed(ge.Book(held, prices).contributions(model, **asked), held)
    hold_estimates(monkeypatch)
    expected = differences(held, lambda x: ge.Book(x, prices).forecast(model, **asked), 0.1)
    assert_alike(found, expected, 0.12)


@pytest.mark.parametrize("model", ["hs", "pot", "gev", "cornish-fisher"])
def test_a_model_that_is_all_tail_is_shared_out_by_differences(prices, model):
    held, asked = drawn("hedged", CRISIS), {"levels": 0.99, "window": WINDOW, "as_of": CRISIS}
    found = contributed(ge.Book(held, prices).contributions(model, **asked), held)
    step = 1e-5 if model == "hs" else 0.03
    expected = differences(held, lambda x: ge.Book(x, prices).forecast(model, **asked), step)
    assert_alike(found, expected, 1e-6 if model == "hs" else 0.15)


def test_a_holding_answers_for_its_own_event(prices):
    returns = np.log(prices[:CALM]).diff().dropna()
    dates = returns.index[-21::-21]
    returns.loc[dates, "OIL"] *= 5
    days = [*dates, pd.Timestamp(CALM) + pd.offsets.BDay()]
    events = pd.DataFrame({"date": days, "series": "OIL", "kind": "report"})
    held = {"SPX": 1e6, "NDX": 1e6, "OIL": 5e5}

    def forecast(amounts, **asked):
        return ge.forecast(ge.Book(amounts, returns), levels=0.99, events=events, **asked)

    found = contributed(forecast(held, table="contributions"), held)
    assert forecast(held)["event_factor"][0] > 1.5
    assert found[2, 0] > 0.6 * found[:, 0].sum()
    assert_alike(found[2], differences(held, forecast, 0.1)[2], 0.6)


def test_a_combination_and_the_square_root_rule_follow_their_parts(prices):
    book, members = ge.Book(drawn("hedged", CRISIS), prices), ["pooled", "hs"]

    def parts(model, **asked):
        return book.contributions(model, 0.99, as_of=CRISIS, **asked)["var_contribution"]

    np.testing.assert_allclose(parts(ge.combine(members)), sum(map(parts, members)) / 2, 1e-4)
    np.testing.assert_allclose(parts("pooled", horizon=4, scaling="sqrt"), 2 * parts("pooled"))
    with pytest.raises(ge.SettingError, match="no slope"):
        parts("gas")


@pytest.mark.parametrize("horizon", [1, 20])
@pytest.mark.parametrize(("kind", "day"), CASES)
def test_under_pooled_a_trade_saves_no_more_than_it_could(prices, kind, day, horizon):
    held, random = drawn(kind, day), np.random.default_rng([horizon, CASES.index((kind, day))])
    asked = {"as_of": day, "horizon": horizon, "paths": 10_000 if horizon > 1 else None}

    def forecast(book):
        return book.forecast("pooled", 0.975, **asked).iloc[0]

    book = ge.Book(held, prices)
    before = forecast(book)
    for name in held:
        trade = -np.sign(held[name]) * 10 ** random.uniform(5, 6)
        saving = before["es"] - forecast(book.after({name: trade}))["es"]
        assert saving <= 1.1 * forecast(ge.Book({name: -trade}, prices))["es"]
        # Each forecast fits its own tail and keeps its own paths, so it moves by a little more.
        change = forecast(book.after({name: trade / 1000}))["es"] - before["es"]
        assert abs(change) <= 0.005 * before["es"] + before.get("es_error", 0)
