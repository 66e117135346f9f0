import math
import re
import shlex

import pytest
import typer.main

from garchevt.cli import app
from garchevt.cli.help import OTHER_OPTIONS

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_opens_with_examples_and_puts_each_option_under_one_task(cli, command):
    code, out, _ = cli(command, "--help")
    headings = re.findall(r"^(\S.*):$", out, re.MULTILINE)
    flags = [x.opts[0] for x in COMMANDS[command].params if x.param_type_name == "option"]
    assert code == 0
    assert headings[0] == "Examples"
    assert OTHER_OPTIONS not in headings
    assert "--date-column" not in flags or headings[-1] == "Reading an awkward file"
    assert sorted(re.findall(r"^  (--[\w-]+)", out, re.MULTILINE)) == sorted(flags)
    assert max(map(len, out.splitlines())) <= 80


def test_no_commands_summary_is_cut_short(cli):
    assert "..." not in cli("--help")[1].partition("Commands:")[2]


def test_the_examples_run_in_the_order_of_the_commands(cli, sp500, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (100 * sp500[-1041:].cumsum().map(math.exp)).rename("close").to_csv("prices.csv")
    (tmp_path / "book.csv").write_text("series,amount\nprices,1000000\n")
    for command in COMMANDS:
        examples = re.findall(r"^  garchevt (.*)", cli(command, "--help")[1], re.MULTILINE)
        assert examples
        for example in examples:
            code, _, err = cli(*shlex.split(example))
            assert example.startswith(command)
            assert code == 0, (example, err)
            assert "has no effect" not in err
