import os
import subprocess
import sys

import numpy as np

import garchevt as ge
from garchevt.compiled import cache


def test_the_kernels_run_on_a_cpu_without_wide_vectors(sp500):
    code = "import garchevt as g; print(*g.forecast(g.load_sample('sp500'), 'garch-t-evt')['es'])"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    np.testing.assert_allclose(
        np.array(printed.split(), float), ge.forecast(sp500, "garch-t-evt")["es"], 1e-7
    )


def test_a_temporary_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (folder,) = cache._private_temporary_folder()
    folder.chmod(0o777)
    assert not list(cache._private_temporary_folder())
