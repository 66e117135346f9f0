"""What funds hold, against pandas; and what is refused."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

SETTINGS = {"levels": 0.99, "window": 500}


def expected_pnl(p, later):
    """Give each kind of position, with what it makes from each day's prices to the `later` ones."""
    eur, eur2 = p["EURUSD"], later["EURUSD"]
    yen, yen2 = 1 / p["USDJPY=X"], 1 / later["USDJPY=X"]
    gbp, gbp2 = eur / p["EUR/GBP"], eur2 / later["EUR/GBP"]
    growth, change = later / p, later - p
    bund = 1e6 * (1 - 8 * change["DE10Y"] / 100)
    return {
        "quantity": ({"series": "SPX", "quantity": 300}, 300 * change["SPX"]),
        "yen": (
            {"series": "NDX", "quantity": -300, "currency": "JPY"},
            -300 * (later["NDX"] * yen2 - p["NDX"] * yen),
        ),
        "crossed": (
            {"series": "SPX", "amount": 1e6, "currency": "GBP"},
            1e6 * (growth["SPX"] * gbp2 - gbp),
        ),
        "pence": (
            {"series": "SPX", "quantity": 7, "currency": "GBp"},
            0.07 * (later["SPX"] * gbp2 - p["SPX"] * gbp),
        ),
        "cash": ({"series": "EUR", "amount": 1e6, "kind": "cash"}, 1e6 * (eur2 - eur)),
        "future": (
            {
                "series": "SPX",
                "quantity": -4,
                "multiplier": 25,
                "kind": "future",
                "currency": "EUR",
            },
            -100 * change["SPX"] * eur2,
        ),
        "spread": (
            {"series": "SPREAD", "quantity": 3, "multiplier": 1000, "kind": "future"},
            3000 * change["SPREAD"],
        ),
        "bond": ({"series": "US10Y", "amount": 1e6, "duration": 7}, -7e4 * change["US10Y"]),
        "bund": (
            {"series": "DE10Y", "amount": 1e6, "duration": 8, "currency": "EUR"},
            bund * eur2 - 1e6 * eur,
        ),
        "dv01": ({"series": "US10Y", "dv01": -500}, 500 * 100 * change["US10Y"]),
    }


KINDS = ["quantity", "yen", "crossed", "pence", "cash", "future", "spread", "bond", "bund", "dv01"]


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kinds_pnl_is_that_of_pandas(world, rows, kind, horizon):
    position, made = expected_pnl(world, world.shift(-horizon))[kind]
    book = ge.Book(rows(position), world, currency="USD")
    run = ge.backtest(book, "normal", 0.99, 100, horizon=horizon, scaling="sqrt").forecasts
    assert len(run) >= 590 // horizon
    np.testing.assert_allclose(run["realized_amount"], made[run["as_of"]], 1e-7, 1e-6)


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_a_future_through_zero_is_forecast_as_on_that_night(rows, tmp_path):
    oil = 60 * np.exp(ge.load_sample("wti")[-700:].cumsum())
    oil.iloc[-6] = -37.63
    oil.rename("close").to_csv(tmp_path / "CL.csv")
    held = rows({"series": "CL", "quantity": 2, "multiplier": 1000, "kind": "future"})
    book = ge.Book(held, tmp_path / "CL.csv")
    run = ge.backtest(book, "hs", start=oil.index[-8], **SETTINGS).forecasts.set_index("as_of")
    np.testing.assert_allclose(run["realized"], 2000 * oil.diff()[-8:], 1e-9)
    for day in run.index:
        assert book.forecast("hs", as_of=day, **SETTINGS)["var"][0] == run["var"][day]
    with pytest.raises(ge.DataError, match=r"price is -37\.63"):
        ge.Book({"CL": 1e6}, tmp_path / "CL.csv").forecast()


def test_a_future_hedges_its_series_and_cash_a_currency(world, rows):
    stock = {"series": "SPX", "amount": 1e6, "currency": "EUR"}
    hedge = {"series": "EUR", "amount": -1e6, "kind": "cash"}
    hedged = ge.Book(rows(stock, hedge), world, currency="USD").forecast("hs", **SETTINGS)
    local = ge.Book({"SPX": 1e6 * world["EURUSD"].iloc[-1]}, world).forecast("hs", **SETTINGS)
    assert hedged["var"][0] == pytest.approx(local["var"][0], rel=0.015)
    short = {"series": "SPX", "amount": -9e5, "kind": "future"}
    rest = ge.Book(rows({"series": "SPX", "amount": 1e6}, short), world).forecast("hs", **SETTINGS)
    assert rest["var"][0] == pytest.approx(0.1 * local["var"][0] / world["EURUSD"].iloc[-1])


@pytest.mark.parametrize("model", ["gjr-t-evt", "blend"])
def test_simulated_bonds_and_spreads_add_up_their_changes(world, rows, model):
    held = rows(*(expected_pnl(world, world)[kind][0] for kind in ("bond", "bund", "spread")))
    table = ge.Book(held, world, currency="USD").forecast(model, horizon=[1, 16], **SETTINGS)
    assert list(table["status"]) == ["ok", "ok"]
    assert table["sigma"][1] == pytest.approx(4 * table["sigma"][0], rel=0.15)


@pytest.mark.parametrize(("shock", "error"), [(1, 0.050), (-1, -0.049)])
def test_a_bond_against_a_coupon_bond_repriced(world, rows, shock, error):
    def price(percent):
        discounts = (1 + percent / 100) ** -np.arange(1, 11)
        return 0.04 * discounts.sum() + discounts[-1]

    duration = (price(3.999) - price(4.001)) / 0.00002
    book = ge.Book(rows({"series": "US10Y", "amount": 1e6, "duration": duration}), world)
    for size, expected in ((100, error), (10, error / 10)):
        pnl = book.scenarios({"x": {"US10Y": f"{shock * size}bp"}}, 500)["pnl"][0]
        repriced = 1e6 * (price(4 + shock * size / 100) - 1)
        assert pnl / repriced - 1 == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("position", "currency", "words"),
    [
        ({"series": "SPX", "fx": "USDJPY=X"}, "USD", "Write 1/USDJPY=X"),
        ({"series": "SPX", "fx": "1/EURUSD", "currency": "EUR"}, None, "Write EURUSD"),
        ({"series": "EURUSD", "fx": "EURUSD"}, None, "count EURUSD twice"),
        ({"series": "EURUSD", "currency": "EUR"}, "USD", "count EURUSD twice"),
        ({"series": "SPX", "currency": "CHF"}, "USD", "converts CHF to USD"),
        ({"series": "SPX", "kind": "bond"}, None, "needs an amount and a duration"),
        ({"series": "USDJPY=X", "duration": 5}, None, "looks like a price"),
        ({"series": "SPREAD", "kind": "future"}, None, "crossed zero"),
        ({"series": "SPX", "kind": "option"}, None, "Options are not modelled: SPX"),
    ],
)
def test_what_would_be_wrong_is_refused(world, rows, position, currency, words):
    with pytest.raises(ge.DataError, match=words):
        ge.Book(rows(position | {"amount": 1e6}), world, currency=currency).forecast(**SETTINGS)


def test_two_currencies_are_never_added(world, rows):
    held = rows(
        {"series": "SPX", "amount": 1e6, "currency": "USD"},
        {"series": "NDX", "amount": 1e8, "currency": "JPY"},
    )
    with pytest.raises(ge.DataError, match="several currencies: JPY, USD"):
        ge.Book(held, world).positions()


@pytest.mark.parametrize("is_converted", [False, True])
def test_the_quantity_shows_which_currency_a_value_is_in(world, rows, is_converted):
    local, rate = 1e4 * world["NDX"].iloc[-1], 1 / world["USDJPY=X"].iloc[-1]
    held = rows({"series": "NDX", "quantity": 1e4, "amount": local * (rate if is_converted else 1)})
    book = ge.Book(held, world, {"NDX": {"currency": "JPY"}}, "USD")
    assert book.positions()["amount"][0] == pytest.approx(local * rate)


def test_instruments_map_names_stand_in_and_ignore(world, rows):
    young = world.assign(YOUNG=world["NDX"][-100:])
    instruments = rows(
        {"name": "US78378X1072", "series": "SPX"},
        {"name": "young", "stand_in": "NDX"},
        {"name": "A LOAN", "kind": "ignore"},
    )
    expected = ge.Book({"SPX": 2e6, "NDX": 1e6}, world).forecast(**SETTINGS)["var"][0]
    for ignored, status, share in ((1e4, "ok", "0.3%"), (1e5, "incomplete_book", "3.2%")):
        book = ge.Book({"US78378X1072": 2e6, "YOUNG": 1e6, "A LOAN": ignored}, young, instruments)
        with pytest.warns(ge.GarchEvtWarning, match=rf"ignores A LOAN \({share}"):
            row = book.forecast(**SETTINGS).iloc[0]
        assert (row["var"], row["status"]) == (pytest.approx(expected, 1e-6), status)


def test_unknown_names_are_listed_and_a_file_is_offered(world, cli, tmp_path):
    world.iloc[:, :4].to_csv(prices := tmp_path / "prices.csv")
    (held := tmp_path / "held.csv").write_text("series,amount\nTIN,5\nSPX,900\nGOLD,-700\nZINC,60")
    command, file = ("forecast", prices, "--positions", held), tmp_path / "instruments.csv"
    assert "Nor can these be used: ZINC (60.00), TIN (5.00)" in cli(*command)[2]
    assert cli(*command, "--instruments", file)[0] == 2
    template = pd.read_csv(file)
    assert list(template["name"]) == ["GOLD", "ZINC", "TIN"]
    template.assign(series="OIL").to_csv(file, index=False)
    code, out, err = cli(*command, "--instruments", file, "--table", "positions")
    assert (code, "GOLD" in out, "gross 1,665 and net 265" in err) == (0, True, True)


def test_a_quantity_counted_before_a_split_grows_with_it(world, rows):
    days = world.index
    split = world.assign(SPX=world["SPX"].mask(days >= days[-5], world["SPX"] / 2))
    ruling = rows({"series": "SPX", "date": days[-5], "action": "split 2"})
    book = ge.Book(
        rows({"date": days[-9], "series": "SPX", "quantity": 100}), split, corrections=ruling
    )
    for day in days[[-7, -1]]:
        assert book.positions(as_of=day)["amount"][0] == pytest.approx(100 * world["SPX"][day])
