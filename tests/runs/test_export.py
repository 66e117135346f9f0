"""Users' text stays text, and numbers stay readable, wherever they go."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from garchevt.runs.export import to_csv, to_latex


def test_latex_keeps_names_as_text():
    text = to_latex(pd.DataFrame({"a_b": [r"\input{x} & 5%"], "p": [0.123456]}))
    assert r"\textbackslash{}input\{x\} \& 5\% & 0.1235 \\" in text


def test_latex_writes_numbers_as_people_do():
    row = {"level": 0.99975, "var": 1234567.8, "p": 1.5e-7, "es": np.inf, "breach": pd.NA}
    assert r"0.99975 & 1,234,568 & $1.5 \times 10^{-7}$ & $\infty$ &  \\" in to_latex(
        pd.DataFrame([row])
    )


@pytest.mark.parametrize("write", [to_csv, to_latex])
def test_control_characters_reach_no_file(write):
    text = write(pd.DataFrame({"a\x07": ["x\x1b[2J\x00\u202ey"]}))
    assert text.replace("\n", "").isprintable()


@pytest.mark.parametrize(("form", "shown"), [("table", rb"\u65e5"), ("csv", "日経225".encode())])
def test_a_console_that_lacks_a_names_letters(sp500, tmp_path, form, shown):
    pd.DataFrame({"日経225": sp500, "b": -sp500}).to_csv(tmp_path / "a.csv")
    command = [
        sys.executable,
        "-m",
        "garchevt",
        "forecast",
        tmp_path,
        "--model",
        "hs",
        "--format",
        form,
    ]
    assert shown in subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
