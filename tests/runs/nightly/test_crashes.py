"""Real processes that are killed, raced and starved of disk."""

import contextlib
import resource
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import garchevt as ge

SCRIPT = Path(__file__).parents[3] / "scripts/nightly_forecast.py"
OPTIONS = ("--model", "hs", "--window", "400", "--backfill", "150", "--restate")

# Each forked run kills itself as its n-th statement starts. A tiny cache makes SQLite spill
# unfinished work into the file, as a large night would.
KILLER = """
import os, signal, sqlite3, sys
from garchevt.cli import main
from garchevt.runs.nightly import night
night._SERIES_AT_ONCE, connect = 2, sqlite3.connect
for line in sys.stdin:
    if not os.fork():
        left = [int(line)]
        def trace(_):
            left[0] -= 1
            if not left[0]:
                os.kill(os.getpid(), signal.SIGKILL)
        def traced(*args, **keywords):
            store = connect(*args, **keywords)
            store.execute("PRAGMA cache_size = 2")
            store.execute("PRAGMA cache_spill = 2")
            store.set_trace_callback(trace)
            return store
        sqlite3.connect, sys.stdout = traced, sys.stderr
        main(sys.argv[1:])
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def of(series, table):
    return table[table["series"] == series].astype(str).to_numpy().tolist() if len(table) else []


def contents(store):
    """Give the record. The product opens it first, since recovering is the product's job."""
    if not store.exists():
        return pd.DataFrame()
    held = ge.history(store).drop(columns="made_at")
    with contextlib.closing(sqlite3.connect(store)) as opened:
        assert opened.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert not opened.execute("PRAGMA foreign_key_check").fetchall()
    return held


@pytest.fixture
def feeds(prices, folder, cli):
    """Write tonight's files, and give what an undisturbed store then holds."""

    def write(series):
        for at in range(4):
            (series + at).to_csv(folder / f"{at}.csv")
        clean = folder.with_name("clean.db")
        assert cli("nightly", folder, "--store", clean, *OPTIONS)[0] == 0
        return contents(clean)

    return write


def start(folder, store, **keywords):
    command = [sys.executable, SCRIPT, folder, "--store", store, *OPTIONS]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **keywords
    )


def test_sigkill_at_many_points_loses_nothing(feeds, prices, folder, store):
    revised = prices.copy()
    revised.iloc[640] *= 1.01
    command = [sys.executable, "-c", KILLER, "nightly", folder, "--store", store, *OPTIONS]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as killer:
        for series in (prices[:660], revised):
            expected, codes, before, journals = feeds(series), [], contents(store), 0
            for statement in (2, 5, 12, 19, 24, 40, 300, 700, 1100, 1500, 1900, 2300, 2700, 10**9):
                print(statement, file=killer.stdin, flush=True)
                codes.append(int(killer.stdout.readline()))
                journals += store.with_name("risk.db-journal").exists()
                held = contents(store)
                # Each pair of series is as it was, or as it will be: never in between.
                for name in map(str, range(4)):
                    states = [of(name, table) for table in (held, before, expected)]
                    assert states[0] in states[1:]
            assert codes.count(-signal.SIGKILL) >= 8
            assert journals >= 4
            assert codes[-1] == 0
            pd.testing.assert_frame_equal(contents(store), expected, check_exact=True)
    assert set(expected["revision"]) == {0, 1}


def test_two_runs_at_once(feeds, prices, folder, store):
    expected, runs = feeds(prices), [start(folder, store) for _ in range(2)]
    printed = [" ".join(run.communicate()[0].split()) for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sorted(text.endswith(": 0.") or ": 0. " in text for text in printed) == [False, True]
    pd.testing.assert_frame_equal(contents(store), expected, check_exact=True)


def test_a_write_that_fails(feeds, prices, folder, store, cli):
    before = feeds(prices[:600])
    cli("nightly", folder, "--store", store, *OPTIONS)
    expected, limit = feeds(prices), store.stat().st_size + 8192
    run = start(
        folder, store, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert "Nothing was left half-written" in run.communicate()[1]
    assert run.returncode == 2
    pd.testing.assert_frame_equal(contents(store), before, check_exact=True)
    assert cli("nightly", folder, "--store", store, *OPTIONS)[0] == 0
    pd.testing.assert_frame_equal(contents(store), expected, check_exact=True)
