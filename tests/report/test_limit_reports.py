"""What the pages and the terminal say of a fund's limit."""

import html
import re

import pandas as pd
import pytest

import garchevt as ge
from garchevt.books.risk import BookRisk
from garchevt.report.limits import describe_limit_change
from garchevt.report.wording import share_used
from garchevt.runs.history import stored_period
from garchevt.runs.nightly.limit_change import LimitChange

METHOD = {"model": "hs", "levels": 0.99, "window": 400, "horizon": [1, 20], "scaling": "sqrt"}
OPTIONS = "--model hs --level 0.99 --window 400 --horizon 1 --horizon 20 --scaling sqrt"
HELD = {"SPX": 1e6, "OIL": 1e5}


def words(page):
    body = page.read_text().partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


@pytest.fixture
def options(market, tmp_path):
    market.to_csv(tmp_path / "prices.csv")
    (tmp_path / "fund.csv").write_text("series,amount\nSPX,1000000\nOIL,100000\n")
    return [tmp_path / "prices.csv", "--positions", tmp_path / "fund.csv", *OPTIONS.split()]


@pytest.fixture
def report(cli, tmp_path):
    def run(*options):
        page = tmp_path / "period.html"
        assert cli("history", "--store", tmp_path / "risk.db", "--report", page, *options)[0] == 0
        return words(page)

    return run


def test_the_periodic_report_opens_with_the_days_over_the_limit(market, tmp_path, report, cli):
    days = market["2018-10-01":"2018-10-09"].index
    navs = pd.Series([1e6, 3e5, 3e5, 3e5, 1e6, 2e5, 3e5], days)
    book, crash = ge.Book(HELD, market, nav=navs, limit="20%"), {"Crash": {"SPX": "-20%"}}
    for day in days[[0, -1]]:
        night = ge.nightly(
            book, tmp_path / "risk.db", today=day, backfill=0, scenarios=crash, **METHOD
        )
    text = report()
    assert (
        "each night book was over its limit on the 20-day 99% VaR on 5 of 7 days: "
        "2018-10-02 to 2018-10-04, 2018-10-08 to 2018-10-09."
    ) in text
    assert (text.count("Days over the limit 5 of 7"), text.count("Limit used")) == (1, 1)
    assert "Crash -200,000" in text
    assert "Top contributors to the 20-day 99% VaR The bars add up" in text
    assert "as they are now known" not in text
    assert "kept within its limit on the 20-day 99% VaR on the 1 day" in report("--end", days[0])
    assert night.book.scenarios["pnl"].item() == pytest.approx(-2e5)
    daily, longer = cli("history", "--store", tmp_path / "risk.db")[1].split("horizon 20")
    assert ("limit_used" in daily, "limit_used" in longer) == (False, True)


def test_an_overshooting_belongs_to_the_period_in_which_the_loss_fell(market, tmp_path, report):
    ge.nightly(
        ge.Book(HELD, market),
        tmp_path / "risk.db",
        today="2018-10-15",
        backfill=270,
        **METHOD | {"window": 300},
    )
    record = ge.history(tmp_path / "risk.db").query("horizon == 1").dropna(subset="breach")
    assert record.set_index("date")["breach"]["2018-10-10"]
    for day, fell in (("2018-10-09", 0), ("2018-10-10", 1)):
        count = record[record["date"] <= day]["breach"][-250:].sum()
        assert (
            f"In the 250 days to {day}, the loss overshot the 1-day 99% VaR {count} times, where "
            f"2.5 were expected. Of those, {fell} fell in this period."
        ) in report("--start", day, "--end", day)


def test_a_day_without_a_nav_is_not_said_to_be_within_the_limit(market, tmp_path, report):
    days = market.index[-3:]
    book = ge.Book(HELD, market, nav=pd.Series(1e7, days[:2]), limit="20%")
    for day in days:
        ge.nightly(book, tmp_path / "risk.db", today=day, backfill=0, **METHOD)
    text = report()
    assert "on the 2 days that could be checked" in text
    assert f"to check on {days[2].date()}" in text
    assert "kept within" not in report("--start", days[2])


def test_only_the_limits_horizon_is_held_against_it(cli, options, tmp_path):
    store, page = ("--store", tmp_path / "risk.db", "--backfill", 1), tmp_path / "page.html"
    night = ("nightly", *store, "--today", "2018-12-28", "--warn-at", "10%", "--strict")
    for command in (("forecast",), night):
        code, out, _ = cli(*command, *options, "--limit", 4e5, "--report", page)
        daily, longer = (line for line in out.splitlines() if line.startswith("fund "))
        assert (code, longer.count("%") - daily.count("%")) == (0, 1)
        assert "held against the 20-day 99% VaR" in out
        assert re.search(r"The 20-day 99% VaR uses \d+% of its limit of 400,000", words(page))
    for text in (" ".join(out.split()), words(page)):
        assert "Needs attention: near" in text
        assert "the use of the limit on the 20-day 99% VaR has gone from" in text


def test_a_page_does_without_contributions_that_a_model_lacks(cli, options, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise ge.SettingError("It has no slope.")

    monkeypatch.setattr(BookRisk, "contributions", property(refuse))
    assert cli("forecast", *options, "--report", tmp_path / "page.html")[0] == 0
    assert "Contributions are left out. It has no slope." in words(tmp_path / "page.html")


def test_the_printed_parts_add_up():
    change = LimitChange("limit_used", 0.5, 0.53132, 0.01044, 0.01045, 0.01043, 0.0)
    assert describe_limit_change(change, "VaR", "then").endswith(
        "from 50.0% to 53.1%: +1.1 points from trades, +1.0 from the market and +1.0 from the NAV."
    )


def test_a_close_case_shows_its_side_of_the_limit():
    assert [*map(share_used, (0.997, 1.003, 1.2))] == ["99.70%", "100.30%", "120%"]


def test_a_config_file_finds_its_nav_beside_it(cli, options, tmp_path):
    (tmp_path / "nav.csv").write_text("date,nav\n2018-12-28,2500000\n")
    (tmp_path / "fund.toml").write_text('nav = "nav.csv"\nlimit = "20%"\nwarn_at = "1%"\n')
    more = ("--store", tmp_path / "risk.db", "--today", "2018-12-28", "--backfill", 0)
    _, out, err = cli("nightly", *options, *more, "--config", tmp_path / "fund.toml")
    assert ("The NAV is 2,500,000" in err, "the warning is at 1%" in out) == (True, True)


def test_the_closing_book_is_made_again_from_the_store(market, tmp_path):
    held = pd.DataFrame({"series": ["SPX", "OIL"], "quantity": [300, 2000]})
    days, method = market.index[-3:], {"levels": 0.99, "window": 400, "horizon": 5, "paths": 2000}
    for day in days:
        prices = market.assign(OIL=market["OIL"] / 2) if day == days[2] else market
        held["quantity"] *= [1, 2] if day == days[2] else 1
        ge.nightly(ge.Book(held, prices), tmp_path / "risk.db", today=day, backfill=0, **method)
    for day in days[1:]:
        closing = stored_period(tmp_path / "risk.db", None, None, day).closings["book"]
        assert closing.risk.forecast["var"].item() == pytest.approx(closing.var, 1e-5)
