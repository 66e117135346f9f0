"""Every option of every command changes the result, is refused, or is named as unused.

The cases come from the program's parameters, so an option with no row in `option_rows` fails.
"""

import contextlib
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
import typer.main

from garchevt.cli import app, output
from tests.cli.option_files import NIGHTLY, write_files
from tests.cli.option_rows import (
    BOOK,
    CHANGES,
    EVALUATE,
    FOR_BOOK,
    FOR_BOTH,
    FOR_SERIES,
    HISTORY,
    MANDATE,
    MUST_NOT_CHANGE,
    NAMED,
    PARTICULAR,
    REFUSED,
    SERIES,
    Row,
)


class Run(NamedTuple):
    code: int
    printed: str
    written: dict
    messages: str


USUAL = {
    "forecast": "--window 250",
    "backtest": "--window 250 --refit-every 20 --jobs 1 --output out/days.csv",
    "compare": "--window 250 --refit-every 20 --jobs 1 --model gjr-t-evt --table forecasts",
    "nightly": f"{NIGHTLY} --store out/risk.db --jobs 1",
    "diagnose": "--table intervals",
    "evaluate": "",
    "history": "--store revised.db",
}
USUAL_DATA = {SERIES: "A.csv", BOOK: "prices.csv"}
PROGRAM = typer.main.get_command(app)
COMMANDS = PROGRAM.commands


def flag_of(command, word):
    """Give the first spelling of the option that a word is, or `files`; None if it is neither."""
    for option in COMMANDS[command].params:
        is_file = option.param_type_name == "argument" and not word.startswith("--")
        if is_file or word in (*option.opts, *option.secondary_opts):
            return option.opts[0]
    return None


def rows_for(command, subject):
    if command in ("evaluate", "history", "compile"):
        return {"evaluate": EVALUATE, "history": HISTORY, "compile": []}[command]
    shared = [*FOR_BOTH, *(FOR_BOOK if subject == BOOK else FOR_SERIES)]
    if command == "diagnose":  # which names these as unused
        shared = [row for row in shared if row not in MANDATE]
    return [
        row
        for row in [*shared, *PARTICULAR.get((command, subject), [])]
        if all(flag_of(command, word) for word in f"{row.option} {row.context}".split())
    ]


def subjects_of(command):
    takes_book = flag_of(command, "--weights")  # history's --positions is only a switch
    return [SERIES, BOOK] if takes_book else [SERIES]


SUBJECTS = [(command, subject) for command in COMMANDS for subject in subjects_of(command)]
CASES = [
    pytest.param(
        command, subject, row, id=f"{command} {subject} {row.context} {row.option} {row.effect}"
    )
    for command, subject in SUBJECTS
    for row in rows_for(command, subject)
]


def command_line(command, subject, row):
    """Give a row's command line, without the option that it tries."""
    usual_data = {"evaluate": "forecasts.csv", "history": ""}.get(command, USUAL_DATA[subject])
    book = "--positions book.csv" if subject == BOOK else ""
    return f"{command} {row.data or usual_data} {book} {USUAL[command]} --format csv {row.context}"


def without_labels(text):
    """Drop the settings from models' names, since a changed label is not a changed result."""
    return re.sub(r'\(\w+=[^)]*\)|"', "", text)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, market):
    path = tmp_path_factory.mktemp("options")
    with contextlib.chdir(path):
        write_files(market)
    return path


@pytest.fixture(scope="module")
def runs_without_option():
    return {}


@pytest.fixture
def run(cli, folder, monkeypatch):
    """Run a command line. Pages are made, but drawing them is left to the reports' tests."""

    def list_figures(page, path, formats):
        Path(path).write_text(" ".join(formats))
        return 0

    monkeypatch.chdir(folder)
    monkeypatch.setattr(typer.main, "get_command", lambda _: PROGRAM)  # built once, for speed
    monkeypatch.setattr(output, "to_html", lambda page: page.title)
    monkeypatch.setattr(output, "save_figures", list_figures)

    def run_afresh(line):
        shutil.rmtree("out", ignore_errors=True)
        Path("out").mkdir()
        shutil.copy("unrevised.db", "out")
        code, printed, messages = cli(*line.split())
        # A store holds the time of each run, so only its presence is compared.
        files = [path for path in Path("out").rglob("*") if path.is_file()]
        written = {
            path: path.suffix == ".db" or without_labels(path.read_text("latin-1"))
            for path in files
        }
        return Run(code, without_labels(printed), written, messages)

    return run_afresh


@pytest.mark.parametrize(("command", "subject"), SUBJECTS)
def test_every_option_has_a_row(command, subject):
    tried = {
        flag_of(command, row.option.split()[0])
        for row in rows_for(command, subject)
        if row.effect in (CHANGES, REFUSED) or row._replace(effect=CHANGES) in MANDATE
    }
    untried = {option.opts[0] for option in COMMANDS[command].params} - tried
    assert not [x for x in untried if not {x, f"{command} {x}"} & MUST_NOT_CHANGE.keys()]


@pytest.mark.parametrize(("command", "subject"), [x for x in SUBJECTS if x[0] != "compile"])
def test_a_command_line_gives_the_same_result_twice(run, command, subject):
    """Otherwise any option would seem to change it."""
    line = command_line(command, subject, Row(""))
    first = run(line)
    assert first.code == 0
    assert first[:3] == run(line)[:3]  # only the first may say that it is compiling


@pytest.mark.parametrize(("command", "subject", "row"), CASES)
def test_an_option_has_its_effect(run, runs_without_option, command, subject, row):
    line, flag = command_line(command, subject, row), row.option.split()[0]
    if line not in runs_without_option:
        runs_without_option[line] = run(line)
    before, after = runs_without_option[line], run(f"{line} {row.option}")
    is_same = before[:3] == after[:3]
    is_named = any(flag in x and "no effect" in x for x in after.messages.splitlines())
    if row.effect == REFUSED:
        assert before.code == 0, before.messages
        assert after.code == 2, after.messages
        assert "Error: " in after.messages or "failed" in after.messages  # as nightly puts it
    else:
        assert after.code == (1 if flag == "--strict" else 0), after.messages
        assert is_same == (row.effect != CHANGES)
        assert is_named == (row.effect == NAMED), after.messages
