"""The cache is only a cache: never stale, and never in the way."""

import io
import os
import re
import runpy
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core.caching import Cache

from garchevt.compiled import cache, jit, location, sources


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    assert jit.kernel(double)(2) == 4
    return tmp_path


def is_cached():
    compiled = jit.kernel(double)
    assert compiled(3) == 6
    return bool(compiled.stats.cache_hits)


def test_a_constant_in_another_module_reaches_the_compiled_code(tmp_path):
    copy = tmp_path / "garchevt"
    shutil.copytree(sources.PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import numpy as np; from garchevt.tails import estimate, evt; "
        "x = estimate.one_sample(np.arange(1.0, 200) ** -0.2); "
        "print(*evt.peaks_over_threshold(x, np.empty(0), np.array([15]), None).status)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def status():
        return int(
            subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
        )

    assert status() == 0
    model = copy / "tails/options.py"
    model.write_text(model.read_text().replace("EXCEEDANCES = 10", "EXCEEDANCES = 20"))
    assert status() != 0


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_damaged_file_is_replaced(folder, ending, kept):
    assert is_cached()
    (file,) = folder.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    assert not is_cached()
    assert is_cached()


def test_damage_inside_the_machine_code_is_noticed(folder):
    (file,) = folder.rglob("*.nbc")
    content = bytearray(file.read_bytes())
    # The object file's first section is its code. The pickle around it stays valid.
    code = re.search(rb"\x7fELF|\xcf\xfa\xed\xfe", content).start() + 64
    content[code : code + 64] = bytes(64)
    file.write_bytes(content)
    assert not is_cached()
    assert is_cached()


def test_the_code_of_one_signature_is_not_run_for_another(folder):
    assert jit.kernel(double)(0.25) == 0.5
    for_integers, for_floats = sorted(folder.rglob("*.nbc"))
    shutil.copyfile(for_integers, for_floats)
    assert jit.kernel(double)(0.25) == 0.5


def test_the_cache_works_without_numbas_private_loader(folder, monkeypatch):
    monkeypatch.setattr(Cache, "load_overload", Cache._load_overload)
    monkeypatch.delattr(Cache, "_load_overload")
    assert is_cached()


def test_line_ends_do_not_change_the_fingerprint(tmp_path):
    for file in sources.PACKAGE.rglob("*.py"):
        copy = tmp_path / file.relative_to(sources.PACKAGE.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(file.read_text("utf-8"), "utf-8", newline="\r\n")
    windows = runpy.run_path(str(tmp_path / "garchevt/compiled/sources.py"))
    assert windows["PACKAGE"] == tmp_path / "garchevt"
    assert windows["source_fingerprint"]() == sources.source_fingerprint()
    modules = ["garchevt.tails.evt"]
    assert windows["fingerprint"](modules) == sources.fingerprint(modules)


def test_without_the_compiler_a_command_says_what_to_do():
    command = [sys.executable, "-m", "garchevt", "forecast", "--sample", "wti"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (run.returncode, run.stdout) == (2, "")
    assert re.fullmatch(r"Error: .*NUMBA_DISABLE_JIT is set.*Unset it\.\n", run.stderr)


def test_a_write_that_fails_stops_nothing(folder, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    for file in folder.rglob("*.nb?"):
        file.unlink()
    monkeypatch.setattr(os, "replace", refuse)
    assert not is_cached()
    assert not is_cached()


def test_each_kind_of_cpu_has_a_folder_of_its_own(monkeypatch):
    own = cache.cache_folder.__wrapped__()
    monkeypatch.setattr(numba.config, "CPU_FEATURES", "+sse2")
    assert cache.cache_folder.__wrapped__() != own


def test_code_compiled_ahead_is_taken_from_a_read_only_folder(tmp_path, monkeypatch):
    def refuse(dir):
        if tmp_path / "home" not in dir.parents:
            raise PermissionError
        return io.BytesIO()

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "image"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(location, "PACKAGE", tmp_path / "package")
    (built := cache.cache_folder.__wrapped__() / "abc").mkdir()
    (built / "kernel.nbi").write_bytes(b"index")
    (built / "shared.nbi").write_bytes(b"index")
    for name, mode in {"": 0o755, "kernel.nbi": 0o644, "shared.nbi": 0o666}.items():
        (built / name).chmod(mode)
    monkeypatch.setattr(location.tempfile, "TemporaryFile", refuse)
    found = cache.cache_folder.__wrapped__()
    assert tmp_path / "home" in found.parents
    assert (found / "abc/kernel.nbi").read_bytes() == b"index"
    assert not (found / "abc/shared.nbi").exists()


def test_after_compile_a_run_compiles_nothing(cli):
    assert "The compiled code is in" in cli("compile")[2]
    command = [sys.executable, "-m", "garchevt", "forecast", "--sample", "wti"]
    assert (
        "Compiling"
        not in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    )
