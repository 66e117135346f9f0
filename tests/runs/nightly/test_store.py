"""The store's file: its formats, its damage and its locks."""

import contextlib
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import pandas as pd
import pytest

import garchevt as ge
from garchevt.record import store as stores

FIXTURES = Path(__file__).parent / "stores"


@pytest.mark.parametrize("kind", ["newer", "foreign", "text"])
def test_a_newer_or_foreign_file_is_refused_untouched(night, prices, store, kind):
    if kind == "newer":
        night(prices[:-1])
    opened = sqlite3.connect(store)
    opened.executescript(
        "PRAGMA user_version = 99"
        if kind == "newer"
        else "PRAGMA journal_mode = WAL; CREATE TABLE t (x)"
    )
    opened.close()
    if kind == "text":
        store.write_text("notes")
    before = store.read_bytes()
    with pytest.raises(
        ge.StoreError, match="Upgrade" if kind == "newer" else "not a garchevt store"
    ):
        night(prices)
    assert store.read_bytes() == before
    assert {x.name for x in store.parent.iterdir()} == {"feeds", "risk.db"}


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5, 6])
def test_each_format_opens_whole_and_carries_on(store, version):
    shutil.copy(FIXTURES / f"version_{version}.db", store)
    dates = ["as_of", "date", *["positions_of"] * (version > 3)]
    expected = pd.read_csv(FIXTURES / f"version_{version}.csv", parse_dates=dates)
    held = ge.history(store)[expected.columns].replace("", None)
    for name in expected:
        pd.testing.assert_series_equal(
            held[name].dropna(), expected[name].dropna(), check_dtype=False
        )
    assert carry_on(store).added == 2
    assert ge.history(store)["line"].nunique() == expected["line"].nunique()


def tables_of(path):
    with contextlib.closing(sqlite3.connect(path)) as opened:
        names = opened.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {name: pd.read_sql(f"SELECT * FROM {name}", opened) for (name,) in names}


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.db")), ids=lambda path: path.stem)
def test_a_migration_keeps_every_row_of_every_table(store, fixture):
    shutil.copy(fixture, store)
    before = tables_of(store)
    with stores.open_store(store, create=True):
        pass
    after = tables_of(store)
    for name, table in before.items():
        pd.testing.assert_frame_equal(after[name][table.columns], table, obj=name)


def test_format_4_carries_on_with_its_rulings_proxies_and_book(store, tmp_path):
    shutil.copy(FIXTURES / "version_4_full.db", store)
    assert all(len(tables_of(store)[name]) for name in ("rulings", "proxies", "held", "revisions"))
    desk = tmp_path / "desk.csv"
    desk.write_text("series,amount,group,fx\nAAA,1500000,tech,\nBBB,-400000,retail,EURUSD")
    settings = {"levels": 0.99, "window": 200, "today": "2021-11-01", "restate": True}
    for subject in ({"model": "blend", "series": "AAA"}, {"positions": desk}):
        night = ge.nightly(FIXTURES / "bars.csv", store, **settings, **subject)
        assert (night.added, list(night.forecasts["status"])) == (2, ["ok"])
        assert "revised" not in set(night.attention["kind"])
    record = ge.history(store, current=True)
    assert record["line"].nunique() == 2
    assert record["corrections"].str.contains("2021-08-02 split 2").all()
    assert record["realized"].isna().sum() == 2


def carry_on(store):
    return ge.nightly(FIXTURES / "simulated.csv", store, levels=0.99, window=200, position=1000)


def test_a_migration_is_all_or_nothing_and_leaves_a_backup(store, monkeypatch):
    shutil.copy(FIXTURES / "version_1.db", store)
    before, step = store.read_bytes(), ["ALTER TABLE lines ADD COLUMN note TEXT", "nonsense"]
    tables, taken = tables_of(store), store.with_name("risk.db.format1.bak")
    taken.write_text("another")
    monkeypatch.setattr(stores, "MIGRATIONS", [*stores.MIGRATIONS, step])
    with pytest.raises(ge.StoreError):
        carry_on(store)
    assert (store.read_bytes(), len([*store.parent.iterdir()])) == (before, 2)
    step.pop()
    assert carry_on(store).added
    assert int.from_bytes(store.read_bytes()[60:64]) == len(stores.MIGRATIONS)
    backup = store.with_name("risk.db.format1-2.bak")
    assert (int.from_bytes(backup.read_bytes()[60:64]), taken.read_text()) == (1, "another")
    for name, table in tables_of(backup).items():
        pd.testing.assert_frame_equal(table, tables[name])


@pytest.mark.parametrize("options", [(), ("--changes",), ("--positions",)])
def test_reading_an_old_store_writes_nothing(store, cli, options):
    shutil.copy(FIXTURES / "version_1.db", store)
    before = store.read_bytes()
    assert cli("history", "--store", store, *options)[0] == 0
    assert (store.read_bytes(), [*store.parent.iterdir()]) == (before, [store])


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\risk.db"), "file:////server/share/risk.db"),
        (PureWindowsPath(r"C:\my risk\risk.db"), "file:///C:/my%20risk/risk.db"),
        (PurePosixPath("/risk/a?b#c%.db"), "file:///risk/a%3Fb%23c%25.db"),
    ],
)
def test_a_stores_uri_names_no_host(path, uri):
    assert stores.as_uri(path) == uri


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(100) + data[100:],
        lambda data: data[:-8192] + bytes(4096) + data[-4096:],
    ],
    ids=["emptied", "truncated", "header", "page"],
)
def test_a_damaged_store_is_refused_untouched(night, prices, store, damage):
    night(prices[:-1], model="hs", backfill=250)
    store.write_bytes(before := damage(store.read_bytes()))
    for use in (lambda: night(prices, "another", model="hs"), lambda: ge.history(store)):
        with pytest.raises(ge.StoreError, match=r"(?i)restore it from a backup"):
            use()
    assert store.read_bytes() == before


def test_reading_a_store_keeps_another_threads_lock(night, prices, store):
    night(prices, model="hs")
    code = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with stores.open_store(store, create=True) as opened, stores.transaction(opened):
        ge.history(store)
        other = subprocess.run([sys.executable, "-c", code, store], capture_output=True, text=True)
    assert "locked" in other.stderr


def test_a_locked_store_says_so_and_heeds_ctrl_c(night, prices, store):
    night(prices, model="hs")
    command = [sys.executable, "-m", "garchevt", "history", "--store", store]
    with contextlib.closing(sqlite3.connect(store, isolation_level=None)) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as waiting:
            assert "locked by another run" in waiting.stderr.readline()
            waiting.send_signal(signal.SIGINT)
            assert waiting.wait(60) == 130


def test_no_statement_needs_a_newer_sqlite_than_debian_11s(night, prices, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(database, **keywords):  # Python 3.15 takes no other argument by position
        (opened := connect(database, **keywords)).set_trace_callback(statements.append)
        return opened

    monkeypatch.setattr(sqlite3, "connect", traced)
    night(prices, model="hs")
    assert len(statements) > 100
    assert not [text for text in statements if "RETURNING" in text or "DROP COLUMN" in text]


def fund_night(store, folder, today, factor=1, **more):
    """A fund and a portfolio, on prices that were adjusted for a dividend on 2021-10-27."""
    bars = pd.read_csv(FIXTURES / "bars.csv")
    if today >= "2021-10-27":
        is_adjusted = (bars["ticker"] == "BBB") & (bars["date"] < "2021-10-27")
        bars.loc[is_adjusted, ["high", "low", "close"]] *= 0.991
    bars.loc[(bars["ticker"] == "BBB") & (bars["date"] == "2021-10-25"), "close"] *= factor
    bars.round(3).to_csv(prices := folder / "prices.csv", index=False)
    (weights := folder / "mix.csv").write_text("BBB,0.7\nEURUSD,0.3")
    held = pd.DataFrame({"series": ["AAA", "BBB"], "quantity": [1000, 500]})
    split = pd.DataFrame({"series": ["AAA"], "date": "2021-08-02", "action": "split 2"})
    settings = {"levels": 0.99, "window": 200, "today": today, "backfill": 2, "corrections": split}
    fund = {"positions": held, "nav": 1e5, "limit": "20%", "benchmark": "BBB", "model": "blend"}
    events = {"events": pd.date_range("2021", "2023", freq="6W-WED"), "lead": "EURUSD"}
    events["exchange"] = "24/5"
    return [
        ge.nightly(prices, store, **settings, **subject, **more)
        for subject in (fund | events, {"weights": weights})
    ]


@pytest.mark.parametrize("today", ["2021-10-28", "2021-10-29"])
@pytest.mark.parametrize("version", [5, 6])
def test_a_store_carries_on_with_nothing_to_restate(store, folder, version, today):
    """Each was made by `fund_night`, on every night from 2021-10-25 to 2021-10-28."""
    shutil.copy(FIXTURES / f"version_{version}_fund.db", store)
    for night in fund_night(store, folder, today, restate=True):
        assert night.added == (today == "2021-10-29")
        assert set(night.attention["kind"]) <= {"breach", "jump"}
    record = ge.history(store)
    assert (record["line"].nunique(), record["revision"].max()) == (2, 0)


def test_a_portfolios_correction_on_the_night_of_its_migration_is_announced(store, folder):
    shutil.copy(FIXTURES / "version_5_fund.db", store)
    for night in fund_night(store, folder, "2021-10-29", factor=1.02):
        assert "revised" in set(night.attention["kind"])
    assert all(night.added for night in fund_night(store, folder, "2021-10-29", 1.02, restate=True))
