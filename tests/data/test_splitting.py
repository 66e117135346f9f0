"""Each way of splitting text gives the grid that Arrow gives on one core."""

import numpy as np
import pytest

from garchevt.data.grid import delimited
from garchevt.data.hints import Hints
from garchevt.data.returns.reading import Failure
from garchevt.data.sources import collection


def random_text(random):
    cells = ["", "1.5", "2020-01-02", " x ", "é", "7"]
    widths = np.where(random.random(12) < 0.03, random.integers(0, 6, 12), 3)
    end = str(random.choice(["\n", "\r\n", "\r"]))
    text = end.join(";".join(random.choice(cells, width)) for width in widths)
    return (text + end * random.integers(3)).encode()


def grid_of(data):
    grid = delimited._parse(data, ";", 3)
    return grid.rows(), grid.widths.tolist()


@pytest.mark.parametrize(("small", "block"), [(2**17, 2**21), (0, 40)])
def test_small_and_large_files_split_alike(monkeypatch, small, block):
    random = np.random.default_rng(0)
    texts = [random_text(random) for _ in range(300)]
    assert sum(delimited._plain_columns(x, ";", 3) is not None for x in texts) > 50
    monkeypatch.setattr(delimited, "_SMALL", 0)
    expected = [*map(grid_of, texts)]
    monkeypatch.setattr(delimited, "_SMALL", small)
    monkeypatch.setattr(delimited, "_SHARED_BLOCK", block)
    assert [*map(grid_of, texts)] == expected


def test_files_that_are_opened_together_keep_their_order_and_their_own_faults(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(collection, "_FILES_AT_ONCE", 3)
    prices = "date,close\n2020-01-02,1\n2020-01-03,2\n"
    texts = {"a.csv": prices, "b.csv": "", "c.csv": "<html>", "d.csv": prices, "e.dat": prices}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    files = [tmp_path / name for name in (*texts, "missing.csv")]
    results = list(collection.read_collection(files, (), Hints(), ()))
    assert [x.name for x in results] == [*"abcde", "missing"]
    assert [x.name for x in results if isinstance(x, Failure)] == ["b", "c", "missing"]
