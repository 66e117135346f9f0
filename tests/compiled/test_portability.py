import os
import subprocess
import sys

import numpy as np
import pytest

import garchevt as ge
from garchevt.cli import second_core
from garchevt.compiled import location


def test_the_kernels_run_on_a_cpu_without_wide_vectors(sp500):
    code = "import garchevt as g; print(*g.forecast(g.load_sample('sp500'), 'garch-t-evt')['es'])"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    np.testing.assert_allclose(
        np.array(printed.split(), float), ge.forecast(sp500, "garch-t-evt")["es"], 1e-7
    )


def test_a_temporary_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (folder,) = location._private_temporary_folder()
    folder.chmod(0o777)
    assert not list(location._private_temporary_folder())


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_a_process_pinned_to_one_core_starts_no_second_process():
    cores = os.sched_getaffinity(0)
    compiler = second_core.TailCompiler()
    os.sched_setaffinity(0, {min(cores)})
    try:
        compiler.on_start(None)
    finally:
        os.sched_setaffinity(0, cores)
    assert compiler.process is None


def test_a_second_process_compiles_the_very_kernel_that_a_forecast_uses(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    helper = second_core.TailCompiler()
    helper.on_start(None)
    assert helper.process.wait() == 0
    code = (
        "import garchevt as g; g.forecast(g.load_sample('sp500'), 'pot');"
        "s = g.tails.evt._fit_tails.stats; print(len(s.cache_hits), len(s.cache_misses))"
    )
    printed = subprocess.check_output([sys.executable, "-P", "-c", code], text=True)
    assert printed.split() == ["1", "0"]
