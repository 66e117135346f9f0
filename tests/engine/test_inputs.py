"""Change any one input: either the fingerprint changes, or no output does.

The inputs are found from their types' fields, so that a new one cannot be left out.
"""

import dataclasses
import typing
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.books.assembly import BookSettings
from garchevt.books.windows import BookWindows
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.given import ManySeries, OneSeries
from garchevt.engine import inputs as hashing
from garchevt.engine.forecast import forecast_tables
from garchevt.engine.given import GivenValues
from garchevt.engine.inputs import ForecastInputs, hashes_of
from garchevt.engine.job import Job
from garchevt.engine.settings import checked_settings
from garchevt.engine.subject import Subject
from garchevt.engine.windows import ReturnWindows
from garchevt.runs.request import Request
from tests.generated import LEVELS, generate, seeds

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")

SEEDS = seeds(8)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return {seed: generate(seed, tmp_path_factory.mktemp(f"case{seed}_")) for seed in SEEDS}


def settings_of(case):
    return checked_settings([case.model], LEVELS, case.window, **case.method)


def last_inputs(subject, case):
    settings = subject.settings_for(settings_of(case))
    return subject.day_inputs(len(subject.index), settings), settings


def fingerprint(inputs):
    return hashes_of([inputs]).fingerprint


# The value that a job is given

# A job fills these in from `ForecastInputs.regressors`, so a subject always leaves them empty.
MADE_BY_THE_JOB = {"ReturnWindows.coming", "Inputs.known"}


def field_names(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return getattr(kind, "_fields", ())


def fields_under(kind):
    """Name each field of a type, and of the types in its annotations."""
    names, seen, waiting = set(), set(), [kind]
    while waiting:
        kind = waiting.pop()
        waiting += typing.get_args(kind)
        if isinstance(kind, type) and kind not in seen and field_names(kind):
            seen.add(kind)
            annotations = typing.get_type_hints(kind)
            for name in field_names(kind):
                if f"{kind.__name__}.{name}" not in MADE_BY_THE_JOB:
                    names.add(f"{kind.__name__}.{name}")
                    waiting.append(annotations[name])
    return names


def changed_arrays(array, random):
    """Change one element at a time, by the least possible: each end, and a last row's."""
    if array.size == 0:
        return
    places = {0, array.size - 1, random.integers(array.size)}
    if array.ndim > 1 and array.shape[-1] < 50:
        places |= set(range(array.size - array.shape[-1], array.size))
    for place in sorted(places):
        changed = array.copy()
        changed.flat[place] = changed_scalar(array.flat[place].item())
        yield changed


def changed_scalar(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, float):
        return float(np.nextafter(value, np.inf)) if np.isfinite(value) else 1.0
    if isinstance(value, str):
        return value + "x"
    return value + 1


def changed_copies(value, random):
    """Give copies of a value with one leaf changed, each with the fields that lead to that leaf."""
    if field_names(type(value)):
        rebuild = replace if dataclasses.is_dataclass(value) else type(value)._replace
        for name in field_names(type(value)):
            for path, part in changed_copies(getattr(value, name), random):
                yield (f"{type(value).__name__}.{name}", *path), rebuild(value, **{name: part})
    elif isinstance(value, tuple | list):
        for place, item in enumerate(value):
            for path, part in changed_copies(item, random):
                yield path, type(value)([*value[:place], part, *value[place + 1 :]])
    elif isinstance(value, dict):
        for key, item in value.items():
            for path, part in changed_copies(item, random):
                yield path, value | {key: part}
            yield (), {changed_scalar(x) if x == key else x: y for x, y in value.items()}
    elif isinstance(value, np.ndarray):
        for array in changed_arrays(value, random):
            yield (), array
    elif value is not None:
        yield (), changed_scalar(value)


def outputs(inputs, settings):
    return [x._asdict() for x in Job(replace(inputs, given=()), settings).run()]


def change_each_leaf(case, seed):
    """Check the property for every leaf of a case's inputs, and name the fields reached."""
    inputs, settings = last_inputs(case.request().subject(), case)
    dividend = Ruling("BOLT", int(inputs.dates[9]), "dividend", amount=0.2)
    inputs = replace(inputs, later_prices=("BOLT",), rulings=(*inputs.rulings, dividend))
    if inputs.regressors:
        inputs = replace(
            inputs, regressors=inputs.regressors._replace(is_lead_suspect=np.ones(1, bool))
        )
    given = GivenValues(*np.ones((2, 5)), *np.ones((2, 5, 2)), np.zeros(5))
    inputs = replace(inputs, given=(given,))
    original, reached = fingerprint(inputs), set()
    for path, changed in changed_copies(inputs, np.random.default_rng(seed)):
        reached.update(path)
        if fingerprint(changed) == original:
            message = f"seed {seed}: the fingerprint misses {' > '.join(path)}"
            np.testing.assert_equal(outputs(changed, settings), outputs(inputs, settings), message)
    return reached


def test_every_field_of_the_inputs_is_in_the_fingerprint_or_changes_nothing(cases):
    reached = set().union(*(change_each_leaf(case, seed) for seed, case in cases.items()))
    # `prices` is annotated with a protocol, so the types behind it are named here.
    declared = fields_under(ForecastInputs | ReturnWindows | BookWindows)
    assert reached == declared


# What a user gives


def edited(path, edit):
    """Write a changed copy of a file, under the same name in another folder."""
    copy = path.parent / "edited" / path.name
    copy.parent.mkdir(exist_ok=True)
    edit(pd.read_csv(path)).to_csv(copy, index=False)
    return copy


def beside(case, name, rows):
    folder = case.prices.parent.parent if case.kind == "series" else case.prices.parent
    pd.DataFrame(rows).to_csv(folder / name, index=False)
    return folder / name


def days_before(case, count):
    """Give an earlier date on which ACME, which every case holds, has a price."""
    path = case.prices if case.kind == "series" else case.prices / "ACME.csv"
    dates = pd.read_csv(path)["Date"]
    return dates[dates <= case.day].iloc[-1 - count]


def scaled(column, factor, row=slice(None)):
    def edit(table):
        table[column] = table[column].astype(float)
        table.loc[row, column] *= factor
        return table

    return edit


def price_moved(case, columns, factor):
    """Move the price of ten days before the forecast."""

    def edit(table):
        row = table.index[table["Date"] <= case.day][-10]
        table.loc[row, table.columns.intersection(columns)] *= factor
        return table

    return edit


def other_paths(case, request):
    files = request.files()
    for file in files:
        others = [x for x in files if x != file]
        yield [*others, edited(file, price_moved(case, ["High", "Low", "Close"], 1.01))]
        if case.takes_proxy and "High" in pd.read_csv(file):
            yield [*others, edited(file, price_moved(case, ["High"], 1.02))]


def other_hints(case, request):
    yield replace(request.hints, as_of=days_before(case, 1))
    if case.model.name == "blend":
        yield replace(request.hints, with_proxy=False)


def other_given(case, request):
    if case.kind == "series" and case.model.name != "gjrx-t-evt" and not case.lead:
        yield OneSeries(1.1 * ge.read_returns(case.prices))
    if case.kind == "portfolio" and not case.lead:
        panel = ge.read_panel(case.prices)
        yield ManySeries({name: 1.1 * returns.dropna() for name, returns in panel.items()})


def other_corrections(case, request):
    if case.corrections:
        for action in pd.read_csv(case.corrections)["action"]:
            yield edited(case.corrections, lambda table, x=action: table.replace(x, "none"))
    else:
        ruling = {"series": "ACME", "date": days_before(case, 2), "action": "accept"}
        yield beside(case, "more rulings.csv", [ruling])


def other_rulings(case, request):
    day = int(np.datetime64(days_before(case, 5), "D").astype(int))
    yield [Ruling("ACME", day, "drop")]


def other_weights(case, request):
    if case.weights:
        yield edited(case.weights, scaled("weight", 1.1, row=1))


def other_calendar(case, request):
    if case.kind != "series":
        yield None if case.calendar else "INDEX"


def other_events(case, request):
    if case.events:
        yield edited(case.events, lambda table: table.drop(2))
        yield edited(case.events, lambda table: table.assign(kind="meeting"))
        yield edited(case.events, lambda table: table.assign(time="before"))
        yield edited(case.events, lambda table: table.assign(series="BOLT"))
    yield [days_before(case, 40), days_before(case, 20), case.next_day]


def other_lead(case, request):
    if case.lead:
        yield edited(case.lead, price_moved(case, ["Close"], 1.01))
        yield edited(case.lead, lambda table: table[table["Date"] < days_before(case, 1)])
        yield None
    elif case.kind != "series":
        yield "BOLT"


def other_regressors(case, request):
    if case.regressors:
        yield edited(case.regressors, scaled("survey", 3, row=slice(200, 250)))
        yield edited(case.regressors, lambda table: table[table["date"] < days_before(case, 5)])
        yield None


def other_positions(case, request):
    path = case.book["positions"]
    yield edited(path, scaled("amount", 1.1))
    yield edited(path, lambda table: table.assign(currency="USD"))
    if "quantity" in pd.read_csv(path):
        yield edited(path, scaled("quantity", 1.1))


def other_instruments(case, request):
    path = case.book["instruments"]
    yield edited(path, lambda table: table.replace({"series": {"INDEX": "BOLT"}}))
    yield edited(path, lambda table: table.assign(exchange="XLON"))
    for column in pd.read_csv(path).columns.intersection(["multiplier", "duration"]):
        yield edited(path, scaled(column, 1.1))


def other_benchmark(case, request):
    if "nav" in case.book:
        yield "BOLT"
    if isinstance(case.book.get("benchmark"), Path):
        yield edited(case.book["benchmark"], scaled("weight", 1.1, row=1))


# For each field, other values for it in a case; none if the field does not apply to that case.
REQUEST_CHANGES = {
    "paths": other_paths,
    "samples": lambda case, request: [["sp500"]] if case.kind == "portfolio" else [],
    "hints": other_hints,
    "given": other_given,
    "corrections": other_corrections,
    "rulings": other_rulings,
    "weights": other_weights,
    "calendar": other_calendar,
    "trades": lambda case, request: [[{"BOLT": 2e5}]] if case.book else [],
    "name": lambda case, request: ["BOLT"],  # by which events are filed
    "exchanges": lambda case, request: [{"ACME": "XLON"}],
    "events": other_events,
    "lead": other_lead,
    "regressors": other_regressors,
    "closures": lambda case, request: [[case.next_day]],
}
BOOK_CHANGES = {
    "positions": other_positions,
    "instruments": other_instruments,
    "currency": lambda case, request: ["EUR" if case.book["currency"] == "USD" else "USD"],
    "nav": lambda case, request: [1.2e7, {case.day: 1.2e7}, {days_before(case, 1): 1.2e7}],
    "warn_at": lambda case, request: ["1%"] if "limit" in case.book else [],
    "name": lambda case, request: ["another"],
    "calendar": other_calendar,
    "limit": lambda case, request: [3e5],
    "benchmark": other_benchmark,
    "layout": lambda case, request: [{"unit": 10}],
    "relative_limit": lambda case, request: [1.5] if "benchmark" in case.book else [],
}
NOT_CHANGED = {
    "book": "is changed field by field",
    "outputs": "are written, and never read",
    "questions": "are read for the tables of trades and scenarios, and not for a forecast",
}
# These are changed too, but need not move a forecast.
MAY_CHANGE_NOTHING = {"book.name", "book.warn_at", "samples", "exchanges"}


def changed_requests(case):
    request = case.request()
    for name, others in REQUEST_CHANGES.items():
        for value in others(case, request):
            yield name, replace(request, **{name: value})
    if case.book:
        for name, others in BOOK_CHANGES.items():
            for value in others(case, request):
                yield f"book.{name}", replace(request, book=replace(request.book, **{name: value}))


def answer(request, case):
    """Give the last day's fingerprint, and its table of forecasts."""
    (subject,) = request.subjects()
    assert isinstance(subject, Subject), subject
    inputs, _ = last_inputs(subject, case)
    (table,) = forecast_tables(subject, [settings_of(case)])
    return fingerprint(inputs), table


def change_each_setting(case, seed):
    """Check the property for each change to a request, and name those that move its table."""
    original, table = answer(case.request(), case)
    for name, request in changed_requests(case):
        changed, changed_table = answer(request, case)
        if not changed_table.equals(table):
            assert changed != original, f"seed {seed}: the fingerprint misses {name}"
            yield name


def test_every_setting_has_a_way_to_change_it():
    assert set(field_names(Request)) == {*REQUEST_CHANGES, *NOT_CHANGED}
    assert set(field_names(BookSettings)) == set(BOOK_CHANGES)


def test_every_setting_and_file_is_in_the_fingerprint_or_changes_nothing(cases):
    moved = Counter(x for seed, case in cases.items() for x in change_each_setting(case, seed))
    every = {*REQUEST_CHANGES, *(f"book.{name}" for name in BOOK_CHANGES)}
    assert every - MAY_CHANGE_NOTHING <= set(moved)
    assert moved.total() >= 8 * len(cases)


@pytest.mark.parametrize("check", [change_each_leaf, change_each_setting])
def test_a_hash_that_skips_the_benchmark_is_caught(check, cases, monkeypatch):
    named_parts = hashing._named_parts
    monkeypatch.setattr(hashing, "_named_parts", lambda x: named_parts(replace(x, benchmark=())))
    seed = next(seed for seed, case in cases.items() if "benchmark" in case.book)
    with pytest.raises(AssertionError, match="the fingerprint misses"):
        list(check(cases[seed], seed))
