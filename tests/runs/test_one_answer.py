"""One question has one answer, whichever function, command or format is asked."""

import io
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from tests.generated import FITTED, LEVELS, generate, seeds

pytestmark = pytest.mark.filterwarnings(
    "ignore::garchevt.GarchEvtWarning",
    "ignore:The 'float_precision' argument",  # which older releases of pandas need
)

SEEDS = seeds(10)
FUND = ["var_of_nav", "es_of_nav", "limit_used", "relative_var", "relative_limit_used"]
# Every route must give each of these that the forecast has. Any other is compared if it is given.
ESSENTIAL = ["level", "var", "es", "status", "var_amount", "es_amount", *FUND]
HEADINGS = {
    "Data to": "as_of",
    "Level": "level",
    "VaR": "var",
    "ES": "es",
    "VaR error": "var_error",
    "ES error": "es_error",
    "VaR amount": "var_amount",
    "ES amount": "es_amount",
    "VaR of NAV": "var_of_nav",
    "ES of NAV": "es_of_nav",
    "Limit used": "limit_used",
    "VaR over benchmark's": "relative_var",
    "Relative limit used": "relative_limit_used",
    "Volatility": "sigma",
    "Status": "status",
}


def python_arguments(case):
    """Give what is at risk as Python takes it, and the keywords that go with it."""
    known = {"events": case.events, "lead": case.lead and ge.read_returns(case.lead)}
    known["regressors"] = case.regressors
    if case.kind == "book":
        book = ge.Book(
            prices=case.prices, calendar=case.calendar, corrections=case.corrections, **case.book
        )
        return book, known
    if case.kind == "portfolio":
        panel = ge.read_panel(case.prices, corrections=case.corrections)
        weights = pd.read_csv(case.weights, index_col="series")["weight"].to_dict()
        return ge.portfolio(panel, weights, calendar=case.calendar), known
    if case.takes_proxy and "High" in pd.read_csv(case.prices):
        known["proxy"] = ge.read_proxy(case.prices, corrections=case.corrections)
    return ge.read_returns(case.prices, corrections=case.corrections), known


def file_keywords(case):
    """Give the keywords of `ge.nightly`, which are also the commands' options."""
    names = ("weights", "calendar", "corrections", "events", "lead", "regressors")
    files = {name: getattr(case, name) for name in names if getattr(case, name)}
    return files | case.book | case.method


def command_arguments(case):
    keywords = file_keywords(case) | {"model": case.model.name, "window": case.window, "jobs": 1}
    options = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    options += [f"--level={level}" for level in LEVELS]
    return [case.prices, *options, *["--holidays"] * case.model.holidays]


def forecast(case):
    subject, known = python_arguments(case)
    return ge.forecast(
        subject, case.model, LEVELS, case.window, as_of=case.day, **case.method, **known
    )


def side_of(case):
    return case.method.get("side", "short" if case.method.get("position", 0) < 0 else "long")


def can_be_fitted(case):
    return case.kind != "book" and case.model.name in FITTED and "scaling" not in case.method


def assert_fit_agrees(case, expected):
    returns, known = python_arguments(case)
    returns = returns[: case.day]
    if case.model.name != "blend":  # which looks further back
        returns = returns.iloc[-case.window :]
        if case.events or case.lead or case.regressors or case.model.holidays:
            # These use the date of the close before the window, which its returns do not hold.
            expected = ge.forecast(returns, case.model, LEVELS, case.window, **case.method, **known)
    method = {name: value for name, value in case.method.items() if name != "side"}
    fit = ge.fit(returns, case.model, side=side_of(case), **known)
    assert_same_bits(fit.forecast(levels=LEVELS, **method), expected, case, "fit")


def rows_of(table, day):
    return table[table["as_of"].astype(str) == day].reset_index(drop=True)


def assert_same_bits(table, expected, case, route):
    rows = rows_of(table, case.day)
    assert len(rows) == len(expected), route
    for name in expected.columns.drop("as_of"):
        if name in ESSENTIAL or name in rows:
            np.testing.assert_array_equal(rows[name], expected[name], f"{route}: {name}")


def is_shown_as(value, text, sign):
    """Tell whether a number rounds to some text, such as 1,234 or 5.31% or 1.2e-05."""
    if not np.isfinite(value):
        return not re.search(r"\d", text)
    if text.endswith(" of value"):  # a huge log loss, as the share of the position lost
        value, text = sign * np.expm1(sign * value), text.removesuffix(" of value")
    if text.endswith("%"):
        value, text = 100 * value, text.removesuffix("%")
    text = text.replace(",", "")
    digits, _, power = text.partition("e")
    last_place = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
    return abs(float(text) - value) <= 0.500001 * last_place


def assert_same_digits(table, expected, case, route):
    rows = rows_of(table, case.day)
    assert len(rows) == len(expected), route
    for name in expected.columns.drop("as_of"):
        if name in ESSENTIAL or name in rows:
            for value, text in zip(expected[name], rows[name], strict=True):
                if isinstance(value, float):
                    is_same = is_shown_as(value, text, 1 if side_of(case) == "short" else -1)
                else:
                    is_same = text == str(value)
                assert is_same, f"{route}: {name} is {value}, and was shown as {text}"


def read_csv(text):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip")


def read_json(text):
    return pd.DataFrame(json.loads(text))


def read_latex(text):
    text = re.sub(r"\$(\S+) \\times 10\^\{(-?\d+)\}\$", r"\1e\2", text).replace(r"\_", "_")
    lines = [line.removesuffix(r" \\") for line in text.splitlines() if line.endswith(r"\\")]
    head, *body = (line.split(" & ") for line in lines)
    return pd.DataFrame(body, columns=head)


def read_table(text):
    """Read the first table on a terminal, whose columns are where its rule has dashes."""
    lines = text.splitlines()
    rule = next(place for place, line in enumerate(lines) if re.fullmatch(r"-+(  -+)+", line))
    head = list(itertools.takewhile(bool, reversed(lines[:rule])))[::-1]
    body = list(itertools.takewhile(bool, lines[rule + 1 :]))
    columns = {}
    for dashes in re.finditer("-+", lines[rule]):
        span = slice(*dashes.span())
        heading = " ".join(" ".join(line[span] for line in head).split())
        columns[HEADINGS.get(heading, heading)] = [line[span].strip() for line in body]
    return pd.DataFrame(columns)


def assert_written(text, form, expected, case, command):
    route = f"{command} --format {form}"
    if form == "csv":
        assert_same_bits(read_csv(text), expected, case, route)
    elif form == "json":
        assert_same_bits(read_json(text), expected, case, route)
    elif form == "latex":
        assert_same_digits(read_latex(text), expected, case, route)
    else:
        table = read_table(text)
        if expected["var"].equals(expected.get("var_amount")):  # a book's are shown once
            expected = expected.drop(columns=["var_amount", "es_amount"])
        if command == "nightly":  # which adds a word on a late feed
            table["status"] = table["status"].replace("stale", "ok").str.removesuffix(", stale")
        if command != "forecast":  # the others show one level
            expected = expected[expected["level"] == 0.99]
        assert_same_digits(table, expected, case, route)


@pytest.fixture(scope="module")
def answered(tmp_path_factory):
    """Each seed's case with its answer from `ge.forecast`, which the others must match."""
    answers = {}

    def answer(seed):
        if seed not in answers:
            case = generate(seed, tmp_path_factory.mktemp(f"case{seed}_"))
            answers[seed] = case, forecast(case)
        return answers[seed]

    return answer


@pytest.mark.parametrize("seed", SEEDS)
def test_the_functions_agree(seed, answered, tmp_path):
    case, expected = answered(seed)
    subject, known = python_arguments(case)
    run = ge.backtest(
        subject,
        case.model,
        LEVELS,
        case.window,
        n_jobs=1,
        start=case.next_day,
        **case.method,
        **known,
    )
    assert_same_bits(run.forecasts, expected, case, "backtest")

    if can_be_fitted(case):
        assert_fit_agrees(case, expected)

    store = tmp_path / "risk.db"
    when = {"today": case.day, "backfill": 2, "n_jobs": 1}
    night = ge.nightly(
        case.prices, store, case.model, LEVELS, case.window, **when, **file_keywords(case)
    )
    assert_same_bits(night.forecasts, expected, case, "nightly")
    assert_same_bits(ge.history(store), expected, case, "history")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_commands_agree_in_every_format(seed, answered, cli, tmp_path):
    case, expected = answered(seed)
    arguments, output = command_arguments(case), tmp_path / "backtest.out"
    store = f"--store={tmp_path / 'risk.db'}"
    commands = {
        "forecast": [*arguments, f"--as-of={case.day}"],
        "backtest": [*arguments, f"--start={case.next_day}", f"--output={output}"],
        "nightly": [*arguments, store, f"--today={case.day}", "--backfill=2"],
        "history": [store],
    }
    for form, command in itertools.product(("csv", "json", "latex", "table"), commands):
        if (command, form) == ("backtest", "table"):  # which is a summary, with no day's forecast
            continue
        code, text, errors = cli(command, *commands[command], f"--format={form}")
        assert code == 0, errors
        text = output.read_text() if command == "backtest" else text
        assert_written(text, form, expected, case, command)


def test_the_cases_have_several_statuses_and_every_column(answered):
    forecasts = pd.concat(answered(seed)[1] for seed in SEEDS)
    statuses = {"ok", "stale_price", "suspect_price", "late_lead", "implausible"}
    assert statuses <= set(forecasts["status"])
    effects = {
        "event_factor",
        "holiday_factor",
        "lead_factor",
        "regressor_shift",
        "var_error",
        "members",
    }
    assert {*ESSENTIAL, *effects} <= set(forecasts)
    assert any(can_be_fitted(answered(seed)[0]) for seed in SEEDS)
