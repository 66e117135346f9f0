"""A reading that the user's prices and rates miss, while another reproduces the file."""

import pytest

import garchevt as ge
from tests.data.test_statements import ending_at

# Whole files read best on one line.
# ruff: noqa: E501
pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
RATES = {"USDCHF": 0.9, "GBPCHF": 1.12, "JPYCHF": 0.007, "EURCHF": 0.98}
PRICES = ending_at({"AAA": 100.0, "BBB": 2500.0, "CCC": 2000.0, "ES": 4000.0, "Y10": 3.5} | RATES)
ROWS = [
    ("AAA", 1000, 100, "CHF", 100_000),
    ("BBB", 4000, 25, "GBP", 112_000),
    ("CCC", 10_000, 2000, "JPY", 140_000),
]
RIGHT = {name: francs for name, *_, francs in ROWS}
HEAD = "Ticker,Quantity,Price,Currency,Market value CHF\nAAA,1000,100,CHF,100000\n"
DOUBTFUL = "doubtful_book"


@pytest.fixture
def read(write):
    def read(text, prices=PRICES, instruments=None, **settings):
        book = ge.Book(write(text), prices, instruments, "CHF", **settings)
        amounts = book.positions().set_index("name")["amount"].round().to_dict()
        return amounts, book.forecast("ewma", 0.99, 250)["status"][0]

    return read


@pytest.fixture
def headed(tmp_path):
    def headed(name, heading):
        (folder := tmp_path / "prices").mkdir()
        PRICES[name].rename(heading).rename_axis("Date").to_csv(folder / f"{name}.csv")
        PRICES.drop(columns=name).rename_axis("Date").to_csv(folder / "rest.csv")
        return folder

    return headed


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Quantity,Price,Currency\nBBB,4000,2500,GBP\n",
        "Ticker,Quantity,Price,Currency\nBBB,4000,25,GBP\n",
        "Ticker,Quantity,Price,Currency,Market value\nBBB,4000,2500,GBP,100000\n",
        "Ticker,Quantity,Price,Currency,Market value\nBBB,4000,2500,GBP,10000000\n",
    ],
)
def test_a_price_is_in_pence_if_the_vendors_like_one_is(text, read, headed):
    assert read(text, headed("BBB", "Close (GBp)")) == ({"BBB": 112_000}, "ok")


@pytest.mark.parametrize(("yen", "francs"), [(1, 1.0), (100, 1.0), (100, PRICES["EURCHF"])])
def test_a_table_of_rates_that_is_not_the_ecbs_is_refused(yen, francs, read, write):
    table = PRICES.rename(columns={x: x[:3] for x in RATES}).drop(columns="EUR")
    table = table.assign(JPY=yen * table["JPY"], CHF=francs)
    with pytest.raises(ge.DataError, match="ECB"):
        read(
            "series,amount,currency\nBBB,100000,GBP\n",
            write(table.to_csv(index_label="Date"), "rates.csv"),
        )


def test_a_table_of_rates_for_a_dollar_is_not_for_a_euro(read, write):
    table = PRICES[["AAA"]].assign(USD=1.0, CHF=PRICES["USDCHF"], JPY=1 / PRICES["JPYCHF"])
    with pytest.raises(ge.DataError, match="ECB"):
        read(
            "series,amount,currency\nAAA,100000,EUR\n",
            write(table.to_csv(index_label="Date"), "rates.csv"),
        )


def test_a_rate_whose_heading_runs_the_other_way_is_refused(read, headed):
    with pytest.raises(ge.DataError, match="its heading"):
        read("series,amount,currency\nES,1000,USD\n", headed("USDCHF", "USD per CHF"))


def test_a_rate_is_held_against_its_cross(read):
    prices = PRICES.assign(EURUSD=PRICES["EURCHF"] / PRICES["USDCHF"])
    text = "series,amount,currency\nES,1000,USD\n"
    assert read(text, prices) == ({"ES": 900}, "ok")
    with pytest.raises(ge.DataError, match="runs the other way"):
        read(text, prices.assign(USDCHF=1 / prices["USDCHF"]))


def in_currency(rate, title="", has_price=False):
    rows = (
        f"{name},{units},{f'{price},' * has_price}{code},{francs / rate:.2f}\n"
        for name, units, price, code, francs in ROWS
    )
    return f"{title}Ticker,Quantity,{'Price,' * has_price}Currency,Market value\n{''.join(rows)}"


IN_POUNDS = PRICES.assign(BBB=PRICES["BBB"] / 100)


@pytest.mark.parametrize("has_price", [False, True])
@pytest.mark.parametrize("rate", [1, RATES["USDCHF"], RATES["EURCHF"]])
def test_values_in_a_third_currency(rate, has_price, read):
    assert read(in_currency(rate, has_price=has_price), IN_POUNDS) == (RIGHT, "ok")


def test_values_in_a_third_currency_at_another_days_prices(read):
    later = IN_POUNDS * [1.01 if x in RIGHT else 1 for x in PRICES]
    assert read(in_currency(0.98, "Valuation in EUR\n"), later) == (RIGHT, "ok")
    assert read(in_currency(0.9), later) == (RIGHT, DOUBTFUL)
    pounds = "Valuation in EUR\nTicker,Quantity,Currency,Market value\nBBB,4000,GBP,114285.71\n"
    assert read(pounds + "BBB,40,GBP,1142.86\n" * 2, later) == ({"BBB": 114_240}, "ok")
    assert read(in_currency(1), later) == (RIGHT, "ok")


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "ES,10,4000,USD,36000\n",
        HEAD + "USD cash,40000,1,USD,36000\n",
        "Ticker,Ccy,Quantity,Price,Value local,Value base\nAAA,CHF,1000,100,100000,100000\nES,USD,10,4000,40000,36000\n",
    ],
)
def test_a_rate_that_the_statement_contradicts_is_doubted(text, read):
    amounts, status = read(text)
    assert (sum(amounts.values()), status) == (136_000, "ok")
    assert read(text, PRICES.assign(USDCHF=1 / PRICES["USDCHF"]))[1] == DOUBTFUL


@pytest.mark.parametrize(("name", "rate"), [("BBB", "GBPCHF"), ("CCC", "JPYCHF")])
def test_prices_that_are_converted_already_are_doubted(name, rate, read):
    text = "Ticker,Quantity,Price,Currency,Market value\nAAA,1000,100,CHF,100000\nBBB,4000,2500,GBP,100000\nCCC,10000,2000,JPY,20000000\n"
    assert read(text) == (RIGHT, "ok")
    assert read(text, PRICES.assign(**{name: IN_POUNDS[name] * PRICES[rate]}))[1] == DOUBTFUL


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Quantity,Price,Multiplier,Currency,Market value\nAAA,1000,100,1,CHF,100000\nES,-5,4000,50,USD,-1000000\n",
        HEAD + "ES,-5,4000,USD,-900000\n",
    ],
)
def test_a_multiplier_that_the_notional_contradicts_is_doubted(text, read):
    right, wrong = ({"ES": {"kind": "future", "multiplier": x}} for x in (50, 5))
    assert read(text, instruments=right) == ({"AAA": 100_000, "ES": -900_000}, "ok")
    assert read(text, instruments=wrong)[1] == DOUBTFUL


@pytest.mark.parametrize(
    "layout", [None, {"columns": {"series": 1, "currency": 2, "amount": 3, "dv01": 4}}]
)
def test_a_dv01_is_in_the_currency_of_its_heading(layout, write):
    def var(heading, dv01):
        path = write(f"Ticker,Currency,Market value CHF,{heading}\nY10,USD,900000,{dv01}\n")
        book = ge.Book(path, PRICES, currency="CHF", layout=layout)
        return book.forecast("ewma", 0.99, 250)["var"][0]

    assert var("DV01 (USD)", 800) == pytest.approx(var("DV01 (CHF)", 720))


def test_only_a_future_is_doubted_for_being_described_as_short(read):
    text = "Ticker,Description,Quantity,Currency\nAAA,Short DAX Daily,1000,CHF\nES,E-mini Jun23{},5,USD\n"
    terms = {"ES": {"kind": "future", "multiplier": 50}}
    assert read(text.format(""), instruments=terms) == ({"AAA": 100_000, "ES": 900_000}, "ok")
    assert read(text.format(" SHORT"), instruments=terms)[1] == DOUBTFUL


def test_a_high_yield_is_doubted_until_it_is_said_to_be_real(read):
    prices, text = PRICES.assign(Y10=PRICES["Y10"] + 30), "series,amount\nY10,1000\n"
    terms = {"kind": "bond", "duration": 8}
    assert read(text, prices, {"Y10": terms})[1] == DOUBTFUL
    assert read(text, prices, {"Y10": terms | {"max_yield": 30}})[1] == DOUBTFUL
    assert read(text, prices, {"Y10": terms | {"max_yield": 50}}) == ({"Y10": 1000}, "ok")


def test_a_total_may_leave_out_the_notional_of_futures(read):
    text = (
        HEAD + "CCC,10000,2000,JPY,140000\nOverlay,,,,\nES,-5,4000,USD,-900000\nNet assets,,,,{}\n"
    )
    terms = {"ES": {"kind": "future", "multiplier": 50}}
    right = {"AAA": 100_000, "CCC": 140_000, "ES": -900_000}
    assert read(text.format(240_000), instruments=terms) == (right, "ok")
    assert read(text.format(340_000), instruments=terms)[1] == DOUBTFUL


def test_a_total_names_the_currency_of_what_it_adds_up(read):
    text = "Ticker,Currency,Market value\nAAA,CHF,100000\nBBB,GBP,112000\nCCC,JPY,140000\nTotal{},,352000\n"
    assert read(text.format(" CHF")) == (RIGHT, "ok")
    with pytest.raises(ge.DataError, match="all in one currency") as refusal:
        read(text.format(""))
    assert "--currency" not in str(refusal.value)


def test_a_layout_that_leaves_out_the_currencies_is_warned_of(write):
    path, layout = (
        write(HEAD + "CCC,10000,2000,JPY,140000\n"),
        {"columns": {"series": 1, "amount": 5}},
    )
    with pytest.warns(ge.GarchEvtWarning, match="leaves out Currency"):
        ge.Book(path, PRICES, currency="CHF", layout=layout).forecast("ewma", 0.99, 250)
