"""A quantity keeps its value when the vendor rescales the prices behind it."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

SHARES = 1000


@pytest.fixture
def run(store):
    def night(closes, quantity=SHARES, dated=None, corrections=None, restate=False, **columns):
        held = pd.DataFrame({"series": ["ACME"], "quantity": quantity, **columns})
        if dated:
            held["date"] = dated
        book = ge.Book(held, closes.to_frame("ACME"), corrections=corrections)
        settings = {"levels": 0.99, "window": 100, "backfill": 0, "restate": restate}
        return ge.nightly(book, store, "normal", today=closes.index[-1], **settings)

    return night


def outcomes(store):
    return ge.history(store, current=True)["realized"].dropna().tolist()


def said(night):
    return " ".join(night.attention["message"])


def split_ruling(day):
    return pd.DataFrame({"series": ["ACME"], "date": day, "action": "split 2"})


@pytest.mark.parametrize(("factor", "digits"), [(0.5, 2), (10, 2), (0.99, 4)])
def test_last_nights_quantity_is_scored_at_last_nights_price(run, prices, store, factor, digits):
    run(prices[:-1])
    night = run((prices * factor).round(digits), SHARES / factor)
    rounding = SHARES * 10**-digits / factor
    assert outcomes(store) == pytest.approx([SHARES * prices.diff().iloc[-1]], abs=rounding)
    assert ("as for a split" in said(night)) == (factor != 0.99)


@pytest.mark.parametrize(
    ("factor", "columns", "value_kept"),
    [(0.5, {}, 1), (0.99, {}, 0.99), (0.5, {"kind": "future", "multiplier": 1}, 0.5)],
)
def test_only_a_split_adds_to_a_quantity_still_held(run, prices, factor, columns, value_kept):
    run(prices[:-1], dated=prices.index[-2], **columns)
    night = run(prices * factor, dated=prices.index[-2], **columns)
    pnl = value_kept * SHARES * prices.iloc[-1] * prices.pct_change()[-100:]
    var = 2.3263478740 * pnl.std() - pnl.mean()
    assert night.forecasts["var"].item() == pytest.approx(var)
    assert night.book.risk.forecast["var"].item() == pytest.approx(var)


@pytest.mark.parametrize("is_ruled", [False, True])
def test_a_split_that_is_adjusted_late_is_counted_once(run, prices, store, is_ruled):
    raw = prices / np.where(prices.index < prices.index[-2], 1, 2)
    run(raw[:-2])
    run(raw[:-1], 2 * SHARES, corrections=split_ruling(raw.index[-2]) if is_ruled else None)
    run(prices / 2, 2 * SHARES, restate=True)
    assert outcomes(store) == pytest.approx((SHARES * prices.diff()[-2:]).tolist())


def test_the_page_shows_the_recorded_var_after_a_ruled_split(run, prices):
    raw = prices / np.where(prices.index < prices.index[-1], 1, 2)
    night = run(raw, dated=raw.index[-2], corrections=split_ruling(raw.index[-1]))
    recorded = night.forecasts["var"].item()
    assert night.book.risk.forecast["var"].item() == pytest.approx(recorded)


def test_a_rescaling_in_a_late_feed_dates_from_the_first_night_that_was_missed(prices, store):
    held = pd.DataFrame({"series": ["ACME", "OTHER"], "quantity": [SHARES, 1e-9]})

    def night(acme, other):
        book = ge.Book(held, {"ACME": acme, "OTHER": other})
        settings = {"levels": 0.99, "window": 100, "backfill": 0, "restate": True}
        ge.nightly(book, store, "normal", today=other.index[-1], **settings)

    night(prices[:-4], prices[:-4])
    night(0.99 * prices[:-4], prices[:-1])
    night(0.99 * prices, prices)
    assert outcomes(store)[1:] == pytest.approx((0.99 * SHARES * prices.diff()[-3:]).tolist())


def test_a_split_keeps_its_date_while_the_file_is_cut_short(prices, store):
    def night(acme, other, shares, dated):
        held = pd.DataFrame(
            {"series": ["ACME", "OTHER"], "quantity": [shares, 1e-9], "date": dated}
        )
        book = ge.Book(held, {"ACME": acme, "OTHER": other})
        settings = {"levels": 0.99, "window": 100, "backfill": 0, "today": other.index[-1]}
        return ge.nightly(book, store, "normal", **settings).forecasts

    night(prices[:-2], prices[:-2], SHARES, prices.index[-3])
    first, second = (
        night(prices[:-4] / 2, other, 2 * SHARES, prices.index[-2])["var"].item()
        for other in (prices[:-1], prices)
    )
    assert second == pytest.approx(first, rel=0.1)


def test_a_rounded_dividend_after_a_ruled_split_is_no_revision(run, prices):
    raw = (prices * np.where(prices.index < prices.index[-20], 2.007, 1)).round(2)
    run(raw[:-1], corrections=split_ruling(raw.index[-20]))
    assert "revised" not in set(run((0.991 * raw).round(2)).attention["kind"])


def test_a_split_on_a_missed_night_is_not_dated_by_the_next_nights_quantity(run, prices, store):
    run(prices[:-2])
    run(prices / 2, 2 * SHARES)
    held = pd.DataFrame({"series": "ACME", "quantity": 2 * SHARES, "date": prices.index[-2:]})
    book = ge.Book(held, (prices / 2).to_frame("ACME"))
    ge.nightly(book, store, "normal", 0.99, 100, today=prices.index[-1], restate=True)
    assert outcomes(store) == pytest.approx((SHARES * prices.diff()[-2:]).tolist())


@pytest.mark.parametrize("factor", [0.5, 100])
def test_a_split_that_the_vendor_undoes_leaves_no_trace(run, prices, store, factor):
    run(prices[:-3])
    assert "so check its quantity" in said(run(factor * prices[:-2]))
    run(prices[:-1], restate=True)
    assert "split" not in said(run(prices))
    assert outcomes(store) == pytest.approx(SHARES * prices.diff()[-3:].to_numpy())


@pytest.mark.parametrize("reruns", [[True], [False, True]])
def test_a_wrong_unit_is_corrected_by_restating_that_night(run, prices, store, reruns):
    run(100 * prices[:-1])
    for restate in reruns:
        run(prices[:-1], restate=restate)
    run(prices)
    assert outcomes(store) == pytest.approx([SHARES * prices.diff().iloc[-1]])
