"""A real scheduler and two workers, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import threading
import time

import distributed
import pandas as pd
import pytest

import garchevt as ge
from garchevt.compiled import sources
from garchevt.engine import cluster, workers
from garchevt.runs import study_folder
from garchevt.runs.study import assess


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    ge.backtest(ge.load_sample("sp500")[:1002], "cgarch-t-evt")  # the workers share its cache
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"

    def start(*arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", file, *local]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with distributed.Client(
            scheduler_file=str(file), timeout=60, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
            yield json.loads(file.read_text())["address"], client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def finished(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_compare_and_nightly_give_the_same_bits(dask, cli, tmp_path):
    address, client, _ = dask
    for command in ("compare --start 2018 --model garch-t --model hs", "nightly --backfill 20"):
        printed, before = [], finished(client)
        for at, where in enumerate(((), ("--scheduler", address))):
            store = ("--store", tmp_path / f"{at}.db") * ("nightly" in command)
            printed.append(
                cli(*command.split(), "--sample", "sp500", "--format", "csv", *store, *where)[:2]
            )
        assert printed[0] == printed[1]
        assert printed[0][0] == 0
        assert finished(client) > before


@pytest.mark.parametrize(("model", "horizon"), [("gjr-t-evt", 1), ("gjr-t-evt", 5), ("hs", 1)])
def test_a_books_backtest_gives_the_same_bits(dask, market, model, horizon):
    address, client, _ = dask
    held = pd.DataFrame({"series": ["SPX", "OIL"], "amount": [2e6, -3e5], "fx": ["", "EURUSD"]})
    settings = {"levels": 0.95, "window": 660, "horizon": horizon, "refit_every": 3}
    if model != "hs":
        settings |= {"lead": market["NDX"], "events": pd.date_range("2016", "2020", freq="QE")}
    book, before = ge.Book(held, market), finished(client)
    here, there = (ge.backtest(book, model, scheduler=x, **settings) for x in (None, address))
    pd.testing.assert_frame_equal(here.forecasts, there.forecasts, check_exact=True)
    assert finished(client) > before


def test_a_study_of_many_series_sends_each_whole(dask, sp500):
    address, client, _ = dask
    series = {name: sp500[at:][:1100] for name, at in (("a", 0), ("short", 4500), ("b", 900))}
    before = finished(client)
    with pytest.warns(ge.GarchEvtWarning, match="Left out short"):
        here, there = (ge.compare(series, ["garch-t", "hs"], scheduler=x) for x in (None, address))
    for name in ("ranking", "tests", "forecasts", "failures"):
        pd.testing.assert_frame_equal(getattr(here, name), getattr(there, name), check_exact=True)
    assert finished(client) - before == 2  # the short one is refused here


@pytest.mark.parametrize("shared", [True, False])
def test_workers_that_see_a_studys_folder_fill_it(dask, sp500, tmp_path, monkeypatch, shared):
    def files(folder):
        found = (x for x in folder.rglob("*.*") if x.suffix != ".npz")  # which have a timestamp
        return {x.relative_to(folder): x.read_bytes() for x in found}

    series, tested_here = {"a": sp500[:1100], "b": sp500[900:2000], "c": sp500[50:1200]}, []
    ge.compare(series, ["garch-t", "hs"], folder=tmp_path / "here")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study_folder, "assess", lambda *x: tested_here.append(x) or assess(*x))
    if not shared:
        write = study_folder.write_file
        monkeypatch.setattr(
            study_folder, "write_file", lambda path, x: path.suffix == ".mark" or write(path, x)
        )
    ge.compare(series, ["garch-t", "hs"], folder="there", scheduler=dask[0])
    assert files(tmp_path / "there") == files(tmp_path / "here")
    assert len(tested_here) == (0 if shared else 3)


def test_each_task_checks_the_code_that_its_worker_loaded(dask, sp500):
    address, client, _ = dask

    def pretend(other):
        sources._LOADED["garchevt"] = sources._LOADED["garchevt"].rstrip(b"#") + b"#" * other
        sources.source_fingerprint.cache_clear()

    try:
        with cluster.on_cluster(address):
            client.run(pretend, True)  # as if a worker with other code had joined since
            with pytest.raises(ge.SettingError, match="restart the worker"):
                ge.backtest(sp500[:1010], "hs")
    finally:
        client.run(pretend, False)


def test_a_backtest_survives_a_killed_worker(dask, sp500, monkeypatch):
    address, client, processes = dask
    monkeypatch.setitem(workers.CHUNK_SIZES, "numba", 20_000)
    returns, before, at_kill = sp500[:3000], finished(client), []

    def kill_part_way():
        while (count := finished(client) - before) < 10:
            time.sleep(0.02)
        processes[0].kill()
        at_kill.append(count)

    threading.Thread(target=kill_part_way, daemon=True).start()
    remote = ge.backtest(returns, "cgarch-t-evt", scheduler=address)
    assert at_kill[0] < 90  # of about 100 chunks
    local = ge.backtest(returns, "cgarch-t-evt")
    pd.testing.assert_frame_equal(remote.forecasts, local.forecasts, check_exact=True)


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        code, _, err = cli("backtest", "--sample", "sp500", "--scheduler", address)
    assert code == 2
    assert "Cannot reach the Dask scheduler" in err


def test_an_upgrade_on_disk_does_not_pass_for_loaded_code(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(sources.PACKAGE, tmp_path / "garchevt", ignore=ignored)
    module = tmp_path / "garchevt/model.py"
    text = module.read_text()
    module.write_text(f"{text}# an older version")
    code = (
        "import sys, pathlib, garchevt.compiled.sources as s; "
        "pathlib.Path('garchevt/model.py').write_text(sys.argv[1]); print(s.source_fingerprint())"
    )
    found = subprocess.check_output([sys.executable, "-c", code, text], cwd=tmp_path, text=True)
    assert found.strip() != sources.source_fingerprint()
