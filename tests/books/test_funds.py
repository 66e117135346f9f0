"""A fund's questions: NAV, limits, a benchmark and scenarios, by day and in the record."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

SETTINGS = {"levels": 0.99, "window": 500}
HELD = pd.DataFrame(
    [
        {"series": "SPX", "amount": 6e6, "group": "equities"},
        {"series": "NDX", "amount": 1e6, "group": "equities", "currency": "EUR"},
        {"series": "US10Y", "amount": 2e6, "duration": 7, "group": "rates"},
        {"series": "OIL", "amount": 5e5, "kind": "future"},
        {"series": "USD", "amount": 1e6, "kind": "cash"},
    ]
)


def test_var_against_the_nav_a_limit_and_a_benchmark(world):
    book = ge.Book(
        HELD, world, None, "USD", "total", limit="20%", benchmark="SPX", relative_limit=2
    )
    nav, table = 9e6 + 1e6 * world["EURUSD"].iloc[-1], book.forecast(horizon=[1, 20], **SETTINGS)
    index = ge.Book({"SPX": nav}, world).forecast(horizon=[1, 20], **SETTINGS)["var"]
    np.testing.assert_allclose(table["es_of_nav"], table["es"] / nav)
    np.testing.assert_allclose(table["limit_used"], table["var"] / (0.2 * nav))
    np.testing.assert_allclose(table["relative_var"], table["var"] / index, 1e-5)
    np.testing.assert_allclose(table["relative_limit_used"], table["relative_var"] / 2)
    run = ge.backtest(book, start=world.index[-3], **SETTINGS).forecasts
    past, columns = book.forecast(as_of=world.index[-2], **SETTINGS), ["limit_used", "relative_var"]
    assert list(run[columns].iloc[-1]) == list(past[columns].iloc[0])


def test_scaling_by_the_root_of_the_horizon(world, sp500):
    book = ge.Book(HELD, world, currency="USD")
    for subject in (book, sp500):
        table = ge.forecast(subject, horizon=[1, 20], scaling="sqrt", **SETTINGS)
        assert list(table["horizon"]) == [1, 20]
        np.testing.assert_allclose(
            table[["var", "es"]].iloc[1], 20**0.5 * table[["var", "es"]].iloc[0]
        )
    parts = book.contributions(horizon=20, scaling="sqrt", **SETTINGS)
    np.testing.assert_allclose(parts["share"], book.contributions(**SETTINGS)["share"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"limit": "20%"}, "needs the NAV"),
        ({"benchmark": "SPX"}, "needs the NAV"),
        ({"nav": 1, "relative_limit": 2}, "needs a benchmark"),
        ({"nav": "25m"}, "such as 25000000"),
        ({"limit": -5}, "Give an amount"),
    ],
)
def test_settings_that_do_not_go_together(world, settings, words):
    with pytest.raises(ge.SettingError, match=words):
        ge.Book(HELD, world, **settings)


def test_scenarios_by_series_group_and_period(world):
    book, eur = ge.Book(HELD, world, currency="USD"), world["EURUSD"].iloc[-1]
    scenarios = {
        "crash": {"equities": "-20%", "NDX": "-30%", "rates": "+100bp"},
        "index": {"SPX": "-10%"},
        "autumn": ("2018-10-01", "2018-12-24"),
    }
    table = book.scenarios(scenarios, 500).set_index("scenario")
    assert table["pnl"]["crash"] == pytest.approx(-1.2e6 - 3e5 * eur - 1.4e5)

    def revalued(moves):
        ndx = 1e6 * eur * ((1 + moves["NDX"]) * (1 + moves["EURUSD"]) - 1)
        return 6e6 * moves["SPX"] + ndx - 1.4e5 * moves["US10Y"] + 5e5 * moves["OIL"]

    daily = world.pct_change().assign(US10Y=world["US10Y"].diff())[-500:]
    betas = daily.cov()["SPX"] / daily["SPX"].var()
    assert table["pnl_with_related"]["index"] == pytest.approx(revalued(-0.1 * betas))
    start, end = world[:"2018-09-30"].iloc[-1], world[:"2018-12-24"].iloc[-1]
    moves = (end / start - 1).to_dict() | {"US10Y": end["US10Y"] - start["US10Y"]}
    assert table["pnl"]["autumn"] == pytest.approx(revalued(moves))


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"US10Y": "+1%"}, "is a yield, so give bp"),
        ({"equities": "100bp"}, "holds no bond"),
        ({"SPX": "-0.2"}, "with its unit"),
        ({"GOLD": "-5%"}, "named GOLD"),
        (("2008-01-01", "2008-12-31"), "do not cover"),
    ],
)
def test_a_scenario_that_could_be_misread_is_refused(world, scenario, words):
    with pytest.raises(ge.DataError, match=words):
        ge.Book(HELD, world, currency="USD").scenarios({"x": scenario}, 500)


def test_a_limit_is_watched_each_night(world, cli, tmp_path):
    world.to_csv(tmp_path / "prices.csv")
    HELD.to_csv(tmp_path / "fund.csv", index=False)
    store, page = tmp_path / "risk.db", tmp_path / "page.html"

    def night(day, nav):
        files = (tmp_path / "prices.csv", "--positions", tmp_path / "fund.csv", "--store", store)
        mandate = ("--currency", "USD", "--nav", nav, "--limit", "20%", "--scaling", "sqrt")
        method = (
            "--model",
            "hs",
            "--level",
            0.99,
            "--window",
            500,
            "--horizon",
            1,
            "--horizon",
            20,
        )
        return cli(
            "nightly", *files, *mandate, *method, "--today", day, "--backfill", 2, "--strict"
        )

    assert night("2018-10-08", 1e7)[0] == 0
    assert "for 1 day in a row" in night("2018-10-09", 1e6)[1]
    code, out, _ = night("2018-10-11", 1e6)
    assert (code, "for 3 days in a row (hs, 20 days)" in out) == (1, True)
    assert night("2018-10-11", 1e7)[0] == 0  # the NAV was mistyped
    record = ge.history(store, start="2018-10-08", current=True).query("horizon == 20")
    navs = record["var"] / record["var_of_nav"]
    np.testing.assert_allclose(navs, [1e7, 1e6, 1e6, 1e7])
    cli("history", "--store", store, "--report", page)
    for wanted in ("in USD", f"{record['limit_used'].median():.0%}", "Largest losses", "SPX 197,"):
        assert wanted in page.read_text()


def test_a_renamed_ticker_is_still_scored(world, tmp_path):
    days, store = world.index[-2:], tmp_path / "risk.db"
    settings = {"model": "hs", "backfill": 0, **SETTINGS}
    ge.nightly(ge.Book({"SPX": 1e6}, world), store, today=days[0], **settings)
    renamed = ge.Book({"NEW": 1e6}, world.rename(columns={"SPX": "NEW"}), {"SPX": "NEW"})
    assert not len(ge.nightly(renamed, store, today=days[1], **settings).attention)
    assert ge.history(store)["realized"][0] == pytest.approx(
        1e6 * world["SPX"].pct_change().iloc[-1]
    )


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_a_real_fund_holds_its_levels_for_ten_years(reference):
    stocks = [f"stock_{name}" for name in ("jpm", "xom", "intc", "pg")]
    held = pd.DataFrame(
        [
            *({"series": name, "amount": 2e6, "stand_in": "index_spx"} for name in stocks),
            {"series": "index_dax", "amount": 3e6, "currency": "EUR"},
            {"series": "index_nkx", "amount": 3e8, "currency": "JPY"},
            {"series": "index_spx", "kind": "future", "quantity": -30, "multiplier": 50},
            {"series": "EUR", "kind": "cash", "amount": 1e6},
            {"series": "us10y", "amount": 5e6, "duration": 8.5},
            {
                "series": "de10y",
                "amount": 3e6,
                "duration": 9,
                "currency": "EUR",
                "stand_in": "us10y",
            },
        ]
    )
    indices = ("index_dax", "index_nkx", "index_spx")
    files = [reference / "rates", *(reference / f"ohlc/{x}.csv.gz" for x in (*stocks, *indices))]
    fund = ge.Book(held, files, currency="USD")
    summary = ge.backtest(
        fund, levels=(0.975, 0.99), refit_every=5, start="2008", end="2017"
    ).summary()
    assert (summary["days"] > 2500).all()
    assert (summary["binomial_p"] > 0.05).all()


def test_nightly_takes_a_funds_settings_beside_its_files(world, tmp_path):
    world.to_csv(prices := tmp_path / "prices.csv")
    settings = {"model": "hs", "backfill": 0, "today": world.index[-1], **SETTINGS}
    fund = {"instruments": {"Index": "SPX"}, "nav": 2e6, "limit": "10%"}
    ge.nightly(prices, tmp_path / "risk.db", positions={"Index": 1e6}, **fund, **settings)
    record = ge.history(tmp_path / "risk.db")
    np.testing.assert_allclose(record["limit_used"], record["var"] / 2e5)
    with pytest.raises(ge.SettingError, match="nav is for a book"):
        ge.nightly(prices, tmp_path / "other.db", nav=2e6, **settings)
    with pytest.raises(ge.SettingError, match="Give nav to Book"):
        ge.nightly(ge.Book({"SPX": 1e6}, world), tmp_path / "other.db", nav=2e6, **settings)


SIXTY_FORTY = HELD.iloc[[0, 2]].assign(amount=[6e6, 4e6])
FOREIGN_FUTURE = pd.DataFrame(
    [{"series": "NDX", "amount": 1e7, "kind": "future", "currency": "EUR"}]
)


def test_a_fund_has_the_risk_of_its_own_weights(world):
    weights = {"SPX": 0.6, "US10Y": 0.4}
    table = ge.Book(SIXTY_FORTY, world, nav="total", benchmark=weights).forecast(**SETTINGS)
    assert table["relative_var"].item() == pytest.approx(1, 1e-5)


def test_a_benchmark_keeps_the_currency_and_the_kind_of_a_held_future(world):
    nav = 1e7 * world["EURUSD"].iloc[-1]
    book = ge.Book(FOREIGN_FUTURE, world, currency="USD", nav=nav, benchmark="NDX")
    assert book.forecast(**SETTINGS)["relative_var"].item() == pytest.approx(1, 1e-5)


def test_a_benchmarks_bond_stays_one_after_the_fund_has_sold_it(world):
    sold = pd.concat([SIXTY_FORTY.assign(date="2018-12-03"), HELD[:1].assign(date="2018-12-10")])
    settings = {"nav": 1e7, "benchmark": {"SPX": 0.6, "US10Y": 0.4}}
    tables = [
        book.forecast(**SETTINGS)
        for book in (
            ge.Book(sold, world, **settings),
            ge.Book(SIXTY_FORTY, world, **settings).after({"US10Y": -4e6}),
            ge.Book(HELD[:1], world, {"US10Y": {"duration": 7}}, **settings),
        )
    ]
    theirs = ge.Book(SIXTY_FORTY, world).forecast(**SETTINGS)["var"].item()
    for table in tables:
        assert table["relative_var"].item() == pytest.approx(table["var"].item() / theirs, 1e-5)


def test_a_past_day_without_a_nav_is_marked_and_stops_nothing(world, tmp_path):
    days = world.index[-3:]
    held = pd.DataFrame({"date": days, "series": "SPX", "amount": [1e6, -1e6, 1e6]})
    book, store = ge.Book(held, world, nav="total", limit="20%"), tmp_path / "risk.db"
    for day in days[[0, 2]]:
        ge.nightly(book, store, "hs", today=day, backfill=0, **SETTINGS)
    record, run = ge.history(store), ge.backtest(book, "hs", **SETTINGS).forecasts
    assert list(record["status"]) == [*run["status"], "ok"] == ["ok", "no_nav", "ok"]
    assert list(record["limit_used"].isna()) == [False, True, False]


@pytest.mark.parametrize("described", [{}, {"NDX": {"currency": "EUR"}}])
def test_a_future_under_its_own_name_does_not_make_the_benchmark_one(world, described):
    instruments = described | {"NQ": {"series": "NDX", "kind": "future", "currency": "EUR"}}
    book = ge.Book({"NQ": 1e6}, world, instruments, "USD", 1e6, benchmark="NDX")
    index = ge.Book(
        {"NDX": 1e6 / world["EURUSD"].iloc[-1]}, world, {"NDX": {"currency": "EUR"}}, "USD"
    )
    table = book.forecast(**SETTINGS)
    expected = table["var"] / index.forecast(**SETTINGS)["var"]
    np.testing.assert_allclose(table["relative_var"], expected, 1e-5)
