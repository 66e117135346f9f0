"""Whichever input changes, the record notices, and a restatement gives what a new store would."""

import inspect

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import garchevt as ge

SETTINGS = {"model": "ewma", "levels": 0.99, "window": 300}
FUND = {"positions": {"NDX": 1e6}, "nav": 1e6, "benchmark": "SPX", "relative_limit": 2}
COMPARED = ["as_of", "var", "es", "realized", "status", "fingerprint", "relative_limit_used"]


@pytest.fixture
def days(market):
    return market["2018-06-01":].index[:8]


@pytest.fixture
def run(market, folder, store):
    def night(day, prices=market, store=store, **more):
        for name, closes in prices.items():
            closes.dropna().rename("close").rename_axis("date").to_csv(folder / f"{name}.csv")
        return ge.nightly(folder, store, today=day, **SETTINGS | {"backfill": 0} | more)

    return night


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


def scaled(prices, name, day, factor):
    return prices.assign(**{name: prices[name].mask(prices.index == day, factor * prices[name])})


def assert_is_a_new_stores(run, store, day, **settings):
    kept = ge.history(store, current=True).query("status != 'withdrawn'").reset_index(drop=True)
    run(day, store=store.with_name("new.db"), backfill=len(kept) - 1, **settings)
    new, columns = ge.history(store.with_name("new.db")), kept.columns.intersection(COMPARED)
    pd.testing.assert_frame_equal(kept[columns], new[columns], check_exact=True)


def test_a_benchmarks_corrected_price_reveals_a_breach_of_the_limit(run, market, store, days):
    wrong = scaled(market, "SPX", days[1], 0.93)
    fund = FUND | {"relative_limit": 1.1}
    for day in days[:3]:
        night = run(day, wrong, **fund)
    assert not said(night, "limit")
    assert "of its limit against the benchmark" in said(run(days[2], restate=True, **fund), "limit")
    assert_is_a_new_stores(run, store, days[2], **fund)


def test_another_benchmark_revises_tonight_and_outdates_the_past(run, store, days):
    for day in days[:3]:
        run(day, **FUND)
    other = FUND | {"benchmark": {"SPX": 0.5, "OIL": 0.5}}
    night = run(days[2], **other)
    assert (night.added, "a change in the benchmark" in said(night, "revised")) == (1, True)
    assert not said(run(days[3], **other), "revised")
    assert run(days[3], restate=True, **other).added == 2
    assert_is_a_new_stores(run, store, days[3], **other)


def test_a_late_benchmark_is_restated_when_it_comes(run, market, store, days):
    run(days[0], **FUND)
    assert "stale_price" in said(
        run(days[1], scaled(market, "SPX", days[1], np.nan), **FUND), "unsound"
    )
    assert f"late prices of {days[1].date()}" in said(run(days[2], **FUND), "revised")
    run(days[2], restate=True, **FUND)
    assert_is_a_new_stores(run, store, days[2], **FUND)


def test_a_row_that_the_benchmark_lacks_is_named(run, market, days):
    run(days[0], **FUND)
    night = run(days[2], scaled(market, "SPX", days[1], np.nan), **FUND)
    assert f"benchmark's data of SPX lack {days[1].date()}" in said(night, "data")


@pytest.mark.parametrize("lacking", [1, 3])
def test_a_row_that_the_calendars_series_lacks_costs_the_book_no_day(
    run, market, store, days, lacking
):
    fund = {"positions": {"NDX": 1e6}, "calendar": "SPX"}
    for day in days[:4]:
        run(day, scaled(market, "SPX", days[lacking], np.nan), **fund)
    assert list(ge.history(store)["as_of"]) == list(days[:4])
    assert_is_a_new_stores(run, store, days[3], **fund)
    holed = scaled(market, "SPX", days[lacking], np.nan)
    assert days[lacking] in ge.portfolio(holed, {"NDX": 1.0}, calendar="SPX").index


def test_a_rerun_holds_the_limit_against_the_corrected_close(run, market, store, days):
    fund, fallen = (
        {"positions": {"NDX": 1e6}, "limit": 30_000},
        scaled(market, "NDX", days[0], 0.94),
    )
    published = run(days[0], **fund).forecasts
    night = run(days[0], fallen, **fund)
    true = ge.Book(fund["positions"], fallen, limit=30_000).forecast(as_of=days[0], **SETTINGS)
    used = true["limit_used"].item()
    assert published["limit_used"].item() < 1 < used
    assert f"is {used:.0%} of its limit" in said(night, "limit")
    assert night.forecasts["limit_used"].item() == pytest.approx(used)
    assert list(ge.history(store)["var"]) == list(published["var"])


def test_a_negative_price_that_is_dropped_is_restated(run, market, store, days):
    held = pd.DataFrame({"series": ["OIL"], "kind": "future", "quantity": 10, "multiplier": 1000})
    negative = scaled(market, "OIL", days[1], -0.5)
    for day in days[:4]:
        run(day, negative, positions=held)
    assert ge.history(store)["breach"][0]
    ruling = pd.DataFrame({"series": ["OIL"], "date": [days[1]], "action": ["drop"]})
    settings = {"prices": negative, "positions": held, "corrections": ruling}
    assert "cannot be" not in said(run(days[3], restate=True, **settings), "data")
    current = ge.history(store, current=True)
    assert not current["breach"][0]
    assert not current["provisional"].any()
    assert_is_a_new_stores(run, store, days[3], **settings)


def test_a_file_that_is_not_held_leaves_the_light_alone(run, store):
    sessions = exchange_calendars.get_calendar("XNYS", start="2015", end="2018-06-29").sessions
    random = np.random.default_rng(0)
    stock = pd.Series(100 * np.exp(random.uniform(-0.01, 0.01, len(sessions)).cumsum()), sessions)
    coin = pd.Series(1.0, pd.date_range("2015", "2018-06-29"))
    coin *= np.exp(random.uniform(-0.02, 0.02, len(coin)).cumsum())
    book, both = {"positions": {"ACME": 1e6}}, {"ACME": stock, "BTC": coin}
    assert run(sessions[-3], {"ACME": stock}, backfill=255, **book).forecasts["zone"][0] == "green"
    night = run(sessions[-2], both, **book)
    assert night.forecasts["zone"][0] == "green"
    assert "every series given, held or not" in said(night, "revised")
    assert run(sessions[-1], both, restate=True, **book).forecasts["zone"][0] == "green"
    assert_is_a_new_stores(run, store, sessions[-1], prices=both, **book)


def test_another_currency_starts_another_line(run, store, days):
    held = pd.DataFrame({"series": ["SPX"], "amount": 1e6, "currency": "USD"})
    for day, currency in zip(days, ("USD", "EUR", "EUR", "USD"), strict=False):
        night = run(day, positions=held, currency=currency)
        assert night.book.from_trades == 0
        assert bool(said(night, "new")) == (day == days[1])
    assert list(ge.history(store).groupby("line")["currency"].unique().map(tuple)) == [
        ("USD",),
        ("EUR",),
    ]


def test_a_breach_and_a_jump_give_one_loss_for_one_day(run, market):
    before, day = market["2018-02-02":].index[:2]
    run(before, positions={"SPX": 1e8})
    night, lost = run(day, positions={"SPX": 1.1e8}), -1e8 * market["SPX"].pct_change()[day]
    assert f"a loss of {lost:,.0f}" in said(night, "breach")
    assert f"a fall of {lost:,.0f}" in said(night, "jump")


def test_the_default_allowance_may_be_given_by_name(night, prices):
    default = inspect.signature(ge.nightly).parameters["stale_after"].default
    for settings in ({}, {"stale_after": default and int(default)}):
        assert night(prices, today="2018-03-02", **settings).forecasts["stale"].all()


@pytest.mark.parametrize("model", ["ewma", "blend"])
def test_a_history_that_is_rounded_or_rolls_outdates_nothing(run, bars, folder, store, model):
    held = pd.DataFrame({"series": ["ACME", "OTHER"], "quantity": [1000, 500]})
    (weights := store.with_name("mix.csv")).write_text("ACME,0.5\nOTHER,0.5")
    subjects = {"risk": {"positions": held}, "portfolio": {"weights": weights}, "series": {}}
    other = bars["Close"][::-1].set_axis(bars.index)
    for night, day in enumerate(range(420, 426)):
        adjusted = (bars[day - 400 : day] * 0.993 ** (night // 2)).round(2)
        adjusted.to_csv(folder / "ACME.csv")
        prices = {"OTHER": other[day - 402 : day].astype("float32" if night % 2 else "float64")}
        for kind, subject in subjects.items():
            settings = subject | {"model": model, "restate": True, "backfill": 3}
            its_store = store.with_name(f"{kind}.db")
            result = run(bars.index[day - 1], prices, its_store, **settings)
            assert not said(result, "revised")
            assert not ge.history(its_store)["revision"].any()
    now = ge.Book(held, folder).forecast(model, 0.99, 300)
    assert ge.history(store)["var"].iloc[-1] == now["var"].item()


@pytest.fixture
def command(market, folder, store, cli, tmp_path):
    market.to_csv(folder / "prices.csv")

    def run(day, rows, *options):
        (held := tmp_path / "held.csv").write_text(f"series,amount,group\n{rows}")
        settings = ("--model", "ewma", "--window", 300, "--backfill", 0, "--today", day)
        return cli("nightly", folder, "--store", store, "--positions", held, *settings, *options)

    return run


@pytest.mark.parametrize(
    "failing", ["garchevt.cli.output.to_html", "garchevt.cli.output.show_table"]
)
def test_the_alerts_of_a_run_that_cannot_show_them_are_repeated(
    command, monkeypatch, tmp_path, failing
):
    def fail(*_):
        raise BrokenPipeError

    command("2018-02-02", "SPX,1000000,stocks")
    with monkeypatch.context() as patch:
        patch.setattr(failing, fail)
        options = ("--report", tmp_path / "page.html", "--limit", 1000)
        with pytest.raises(BrokenPipeError):
            command("2018-02-05", "SPX,1000000,stocks", *options)
    later, last = (command(day, "SPX,1000000,stocks")[1] for day in ("2018-02-06", "2018-02-07"))
    assert ("On 2018-02-05 a loss" in later, "of its limit" in later) == (True, True)
    assert "2018-02-05" not in last


def test_a_scenario_on_a_group_that_was_sold_costs_nothing_else(command, tmp_path):
    (scenarios := tmp_path / "scenarios.csv").write_text(
        "scenario,series,shock\nglut,energy,-20%\nslump,stocks,-10%"
    )
    options = ("--scenarios", scenarios, "--report", page := tmp_path / "page.html")
    command("2018-02-02", "SPX,1000000,stocks\nOIL,1000,energy")
    code, out, _ = command("2018-02-05", "SPX,1000000,stocks", *options)
    assert code == 1
    for text in ("On 2018-02-05 a loss", "Scenario glut:", "slump"):
        assert (text in out, text in page.read_text()) == (True, True)


def test_positions_sent_while_every_price_is_late_wait_for_their_day(run, market, store, days):
    run(days[0], positions={"SPX": 1e6}, nav=1e6)
    late = run(days[1], market[: days[0]], positions={"NDX": -2e6}, nav=3e6)
    assert (late.added, f"are for {days[1].date()}" in said(late, "stale")) == (0, True)
    assert not said(run(days[2], positions={"OIL": 1e6}, nav=2e6), "data")
    record, moves = ge.history(store), market.pct_change()
    made = [1e6 * moves["SPX"][days[1]], -2e6 * moves["NDX"][days[2]]]
    np.testing.assert_allclose(record["realized"][:2], made)
    np.testing.assert_allclose(record["var"] / record["var_of_nav"], [1e6, 3e6, 2e6])


def test_a_line_that_is_run_again_has_the_positions_of_the_nights_between(run, store, days):
    for day, amount, level in zip(days, (1e6, 3e6, 2e6), (0.99, 0.95, 0.99), strict=False):
        run(day, positions={"SPX": amount}, levels=level)
    outcomes = ge.history(store, start=days[1], end=days[1])["realized"]
    assert (len(outcomes), outcomes.nunique()) == (2, 1)


def test_a_limit_that_was_passed_on_a_missed_night_is_announced_once(run, days):
    held = pd.DataFrame({"date": days[:3], "series": "SPX", "amount": [1e6, 9e6, 1e6]})
    told = [said(run(day, positions=held, limit=1e5), "limit") for day in days[[0, 2, 3]]]
    assert [text[:13] for text in told] == ["", f"On {days[1].date()}", ""]


def test_days_over_the_limit_are_counted_on_what_is_now_known(run, market, days):
    fund, fallen = (
        {"positions": {"NDX": 1e6}, "limit": 30_000},
        scaled(market, "NDX", days[0], 0.94),
    )
    run(days[0], **fund)
    assert "for 2 days in a row" in said(run(days[1], fallen, **fund), "limit")


@pytest.mark.parametrize("split_on", [1, 2])
def test_a_split_behind_a_late_price_is_dated_by_the_quantity(run, market, store, days, split_on):
    held = pd.DataFrame(
        {
            "date": day,
            "series": name,
            "quantity": 2000 if name == "SPX" and at >= split_on else 1000,
        }
        for at, day in enumerate(days[:3])
        for name in ("SPX", "NDX")
    )
    run(days[0], positions=held)
    run(days[1], scaled(market, "SPX", days[1], np.nan), positions=held)
    run(days[2], market.assign(SPX=market["SPX"] / 2), positions=held, restate=True)
    made = 1000 * market[["SPX", "NDX"]].diff().sum(axis=1)[days[1:3]]
    np.testing.assert_allclose(ge.history(store, current=True)["realized"][:2], made)


def test_a_file_that_is_on_another_scale_for_one_night_is_restated(run, market, store, days):
    held = pd.DataFrame({"series": ["SPX"], "quantity": 1000})
    for day, factor in zip(days, (1, 0.9, 1), strict=False):
        night = run(day, market.assign(SPX=factor * market["SPX"]), positions=held)
    assert said(night, "revised")
    run(days[2], positions=held, restate=True)
    made = 1000 * market["SPX"].diff()[days[1:3]]
    np.testing.assert_allclose(ge.history(store, current=True)["realized"][:2], made)


def test_a_small_correction_reaches_a_portfolio(run, market, store, days, tmp_path):
    (tmp_path / "mix.csv").write_text("SPX,0.05\nOIL,0.95")
    prices, mix = market.round(2), {"weights": tmp_path / "mix.csv"}
    for day in days[:3]:
        run(day, prices, **mix)
    prices.loc[days[1], "SPX"] += 0.01
    assert f"{days[1].date()}, in SPX" in said(run(days[2], prices, restate=True, **mix), "revised")
    assert_is_a_new_stores(run, store, days[2], prices=prices, **mix)


@pytest.mark.parametrize("right", [{"multiplier": 1000}, {"series": "NDX"}, {"currency": "EUR"}])
def test_corrected_instruments_reach_the_positions_of_past_nights(run, store, days, right):
    wrong = {"series": "OIL", "kind": "future", "multiplier": 100, "currency": "USD"}
    book = {"positions": pd.DataFrame({"series": ["CL"], "quantity": 10}), "currency": "USD"}
    for day in days[:2]:
        run(day, instruments={"CL": wrong}, **book)
    book["instruments"] = {"CL": wrong | right}
    night = run(days[2], **book)
    assert (bool(said(night, "revised")), "trades" in said(night, "jump")) == (True, False)
    run(days[2], restate=True, **book)
    assert_is_a_new_stores(run, store, days[2], **book)


def test_files_that_become_shorter_outdate_nothing(run, market, store, days):
    book = {"positions": {"SPX": 1e6, "NDX": 1e6}, "events": market.index[::40], "model": "blend"}
    run(days[0], backfill=3, **book)
    assert not said(run(days[1], market[: days[1]][-320:], restate=True, **book), "revised")
    assert not ge.history(store)["revision"].any()


def test_an_earlier_night_is_not_replaced_by_being_replayed(run, store, days):
    run(days[0], positions={"SPX": 4e6})
    run(days[1], positions={"SPX": 1e6})
    replayed = run(days[0], positions={"SPX": 1e6})
    assert (replayed.added, "differ from those recorded" in said(replayed, "revised")) == (0, True)
    assert not len(run(days[2], positions={"SPX": 1e6}).attention)
    assert run(days[0], positions={"SPX": 1e6}, restate=True).added == 1


def test_a_file_that_loses_its_history_for_a_night_costs_nothing(run, market, store, days):
    fund = FUND | {"positions": {"NDX": 1e6, "OIL": 1e6}, "nav": 2e6}
    run(days[0], **fund)
    stub = market[: days[1]].assign(
        OIL=market["OIL"][: days[1]][-3:], SPX=market["SPX"][: days[1]][-3:]
    )
    assert not len(run(days[1], stub, **fund).attention)
    run(days[2], **fund)
    assert_is_a_new_stores(run, store, days[2], **fund)


@pytest.mark.parametrize("change", ["benchmark", "cut file"])
def test_days_over_the_limit_are_not_counted_again_on_less(run, market, days, change):
    fund = FUND | {"relative_limit": 0.5}
    for day in days[:3]:
        run(day, **fund | {"relative_limit": 1.6 if day < days[2] else 0.5})
    if change == "benchmark":
        night = run(days[3], **fund | {"benchmark": {"SPX": 0.2}})
    else:
        night = run(
            days[3], market.assign(SPX=market["SPX"][: days[0] - pd.Timedelta(days=30)]), **fund
        )
    assert said(night, "limit").endswith("for 2 days in a row (ewma).")


def test_a_benchmarks_negative_yield_stays_one_after_the_bond_is_sold(run, market, days):
    prices = market.assign(BUND=np.log(market["OIL"] / market["OIL"][days[0]]) - 0.01)
    held = pd.DataFrame(
        [{"series": "SPX", "amount": 1e6}, {"series": "BUND", "amount": 1e6, "duration": 7}]
    )
    fund = {"nav": 2e6, "benchmark": {"SPX": 0.5, "BUND": 0.5}}
    run(days[0], prices, positions=held, **fund)
    row = run(days[1], prices, positions=held[:1], **fund).forecasts.iloc[0]
    instruments = {"10 years": {"series": "BUND", "kind": "bond", "duration": 7}}
    book = ge.Book(held[:1], prices, instruments, **fund).forecast(as_of=days[1], **SETTINGS)
    both = ge.Book(held, prices).forecast(as_of=days[1], **SETTINGS)["var"].item()
    assert [row["relative_var"], book["relative_var"].item()] == pytest.approx(
        [row["var"] / both] * 2
    )


RIGHT = {"positions": {"NDX": 2e6}, "nav": 1e6, "limit": "2%"}
MISTAKES = [{"positions": {"NDX": 2e5}}, {"nav": 1e7}, {"limit": "20%"}]


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_correction_reaches_the_missed_night_that_repeated_the_mistake(mistake, run, store, days):
    run(days[0], **RIGHT)
    run(days[1], **RIGHT | mistake)
    run(days[3], **RIGHT)
    run(days[1], restate=True, **RIGHT)
    night = run(days[4], restate=True, **RIGHT)
    assert "for 5 days in a row" in said(night, "limit")
    assert_is_a_new_stores(run, store, days[4], **RIGHT)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_correction_of_the_first_night_reaches_its_backfill(mistake, run, store, days):
    run(days[0], backfill=5, **RIGHT | mistake)
    run(days[0], restate=True, **RIGHT)
    assert_is_a_new_stores(run, store, days[0], **RIGHT)


def test_a_missed_night_that_was_given_its_own_nav_keeps_it(run, store, days):
    for day in days[[0, 2]]:
        run(day, **RIGHT)
    run(days[1], restate=True, **RIGHT | {"nav": 4e6})
    run(days[3], restate=True, **RIGHT)
    kept = ge.history(store, current=True)
    assert (kept["var"] / kept["var_of_nav"]).tolist() == pytest.approx([1e6, 4e6, 1e6, 1e6])


def test_a_breach_that_a_corrected_price_reveals_is_announced_at_once(run, market, days):
    for day in days[:2]:
        assert not said(run(day, **RIGHT), "breach")
    fallen = market.assign(NDX=market["NDX"].mask(market.index >= days[1], 0.95 * market["NDX"]))
    assert f"On {days[1].date()} a loss" in said(run(days[1], fallen, **RIGHT), "breach")
    assert not said(run(days[2], fallen, restate=True, **RIGHT), "breach")


def test_a_limit_that_a_failed_run_could_not_announce_is_still_one(run, days, monkeypatch):
    within = RIGHT | {"positions": {"NDX": 1e5}}
    run(days[0], **within)
    with monkeypatch.context() as patch:
        patch.setattr(ge.runs.nightly.night._Run, "mark_delivered", lambda *_: exit())
        with pytest.raises(SystemExit):
            run(days[1], **RIGHT)
    assert "of its limit" in said(run(days[2], **within), "limit")


def test_dated_positions_are_kept_while_every_price_is_late(run, market, store, days):
    def dated(day, amount):
        return {"positions": pd.DataFrame({"date": [day], "series": "NDX", "amount": amount})}

    run(days[0], **RIGHT | dated(days[0], 1e5))
    assert said(run(days[1], market[: days[0]], **RIGHT | dated(days[1], 2e6)), "stale")
    assert f"On {days[1].date()} the" in said(run(days[2], **RIGHT | dated(days[2], 1e5)), "limit")
    assert (ge.history(store)["limit_used"] > 1).tolist() == [False, True, False]


def test_a_breach_in_a_line_that_has_stopped_is_announced_once(run, market, days):
    run(days[0], **RIGHT)
    fallen = market.assign(NDX=market["NDX"].mask(market.index >= days[1], 0.97 * market["NDX"]))
    nights = [run(day, fallen, **RIGHT, model="hs", levels=0.9999) for day in days[[1, 1, 2]]]
    assert ["(ewma, in a line that has stopped)" in said(x, "breach") for x in nights] == [1, 1, 0]


def test_a_closed_positions_gap_is_named_though_no_series_has_that_day(run, market, days):
    prices = market.drop(days[1])
    run(days[0], prices, **RIGHT)
    night = run(days[2], prices, **RIGHT | {"positions": {"SPX": 1e6}})
    assert f"NDX, which is no longer held, lacks {days[1].date()}" in said(night, "data")


def test_a_later_night_does_not_follow_positions_that_its_own_file_corrected(run, store, days):
    def dated(day, amount):
        return {"positions": pd.DataFrame({"date": [day], "series": "NDX", "amount": amount})}

    run(days[0], **dated(days[0], 1e5))
    run(days[1], **dated(days[0], 2e6))
    run(days[3], restate=True, **dated(days[3], 2e6))
    assert (ge.history(store, current=True)["var"] > 1e4).tolist() == [False, True, True, True]
