"""Where compiled code is kept, who can write there, and when it is removed."""

import os
import shutil
import subprocess
import sys
import time

import pytest

import garchevt as ge
from garchevt.compiled import cache, jit, location, pruning

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
MODULES = ["garchevt.errors"]


def double(x):
    return 2 * x


def is_cached():
    compiled = jit.kernel(double)
    assert compiled(3) == 6
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    """The folder that NUMBA_CACHE_DIR names. Every other candidate is in `tmp_path` too."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(location, "PACKAGE", tmp_path / "package")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(cache, "cache_folder", location.find_cache_folder)
    return tmp_path / "chosen"


@pytest.mark.parametrize("mode", [0o775, 0o757])
@pytest.mark.parametrize("height", [0, 1, 2])
def test_a_folder_that_others_can_write_to_is_refused(chosen, mode, height):
    folder = cache.cache_folder()
    shared = [folder, *folder.parents][height]
    shared.chmod(mode)
    with pytest.warns(ge.GarchEvtWarning, match=f"other users can write to {shared},"):
        assert chosen not in cache.cache_folder().parents


def test_a_folder_of_another_user_is_refused(chosen):
    if os.getuid() != 0:
        pytest.skip("only root can give a folder away")
    os.chown(cache.cache_folder(), 54321, -1)
    with pytest.warns(ge.GarchEvtWarning, match="other users"):
        assert chosen not in cache.cache_folder().parents


def test_a_folder_of_ones_own_can_be_made_in_a_sticky_one(chosen):
    chosen.mkdir()
    chosen.chmod(0o1777)
    assert chosen in cache.cache_folder().parents


def test_a_lax_umask_neither_opens_the_cache_nor_disables_it(chosen):
    umask = os.umask(0)
    try:
        assert [is_cached(), is_cached()] == [False, True]
        cache.cached_bytes(MODULES, "key", lambda: b"first")
        assert cache.cached_bytes(MODULES, "key", lambda: b"second") == b"first"
    finally:
        os.umask(umask)
    assert not [path for path in (chosen, *chosen.rglob("*")) if path.stat().st_mode & 0o022]


@pytest.mark.parametrize("pattern", ["garchevt/*/*", "**/*.*"])
def test_code_that_others_could_have_changed_is_not_loaded(chosen, pattern):
    is_cached()
    cache.cached_bytes(MODULES, "key", lambda: b"first")
    for path in chosen.glob(pattern):
        path.chmod(0o777)
    assert not is_cached()
    assert cache.cached_bytes(MODULES, "key", lambda: b"second") == b"second"


@pytest.mark.parametrize("variable", ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", None])
@pytest.mark.parametrize("has_home", [True, False])
def test_no_folder_is_named_tilde(chosen, tmp_path, monkeypatch, variable, has_home):
    def unknown_user(uid):
        raise KeyError(uid)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pwd.getpwuid", unknown_user)
    (tmp_path / "package").touch()  # so that nothing can be made in it
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    if variable:
        monkeypatch.setenv(variable, "~/.cache")
    if has_home:
        monkeypatch.setenv("HOME", str(tmp_path / "home"))
    root = "home/.cache" if has_home else f"garchevt-{os.getuid()}"
    assert cache.cache_folder().parents[1] == tmp_path / root
    assert not (tmp_path / "~").exists()


def age(folder, days):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "code.loop").touch()
    for path in (folder, *folder.rglob("*")):
        os.utime(path, (time.time() - days * 86_400,) * 2)
    return folder


def test_a_run_that_adds_to_the_cache_prunes_only_what_is_long_unused(chosen):
    machine = cache.cache_folder()
    cache.cached_bytes(MODULES, "key", lambda: b"first")
    (used_later,) = machine.iterdir()
    kept = [
        age(used_later, 400),
        age(machine / ("a" * 16), 29),
        age(machine / "notes", 400),
        read_lately := age(machine / ("b" * 16), 400),
    ]
    os.utime(read_lately / "code.loop", (time.time(), 0))
    age(machine / ("c" * 16), 31)
    age(machine.parent / ("0" * 8) / ("d" * 16), 31)
    code = (
        "from garchevt.compiled.cache import cached_bytes;"
        "cached_bytes(['garchevt.status'], 'new', bytes);"
        f"assert cached_bytes({MODULES}, 'key', bytes) == b'first'"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(folder.exists() for folder in kept)
    assert not (machine / ("c" * 16)).exists()
    assert list(machine.parent.iterdir()) == [machine]


def test_what_one_process_reads_is_spared_by_another(chosen):
    cache.cached_bytes(MODULES, "key", lambda: b"first")
    (folder,) = cache.cache_folder().iterdir()
    age(folder, 400)
    cache.cached_bytes(MODULES, "key", bytes)
    for file in folder.iterdir():
        os.utime(file, (0, 0))  # as on a disk that keeps no times of reading
    pruning.prune(chosen / "garchevt", in_use=())
    assert cache.cached_bytes(MODULES, "key", bytes) == b"first"


def test_a_running_process_outlives_the_removal_of_its_cache(chosen):
    compiled = jit.kernel(double)
    shutil.rmtree(chosen)
    assert compiled(2) == 4
    assert is_cached()
