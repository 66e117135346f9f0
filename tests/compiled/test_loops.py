"""Compiled loops against NumPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.compiled import cache, loops
from garchevt.compiled.symbolic import digest, exp, if_negative, log, sqrt, symbol
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.general import likelihood
from garchevt.filters.general.filtering import run_recursion
from garchevt.filters.general.lanes import run_each
from garchevt.filters.general.windows import FACTS, Windows, standardize
from garchevt.filters.parts import MEANS
from garchevt.filters.specification import Specification
from garchevt.filters.volatility.garch import GARCH


def formula(x):
    return exp(3 * x) / sqrt(2 + x * x) + if_negative(x, abs(x), -x) * log(1 + exp(x))


@pytest.mark.parametrize(("bits", "error"), [(64, 1e-14), (32, 1e-5)])
def test_formulas_and_sums_of_logs(bits, error):
    values, x = np.random.default_rng(0).uniform(-8, 8, 3000), symbol("x", varies=True)
    loop = loops.Loop([symbol(str(at)) for at in range(4)], {x: (0, 1)})
    loop.results = [loop.total(3 * log(1e6 * x * x + 1) - 2 + x), loop.lowest(x)]
    loop.results.append(loop.total(formula(x)))
    spans = np.array([[0, 3000], [5, 100], *([day, day + 1] for day in range(3000))])
    facts = np.zeros((len(spans), FACTS))
    facts[:, 1] = 1
    windows = Windows(values, np.empty(0), spans, facts)
    results = run_each(
        loops.CompiledLoop(lambda: loop, bits, str([*map(digest, loop.results)])),
        windows,
        facts[:, :0],
        spans[:, 1] + 1,
    )[0]
    np.testing.assert_allclose(results[2:, 2], formula(values), 20 * error, error)
    for (first, stop), found in zip(spans[:2], results[:2, :2], strict=True):
        own = values[first:stop]
        np.testing.assert_allclose(
            found, [np.sum(3 * np.log(1e6 * own**2 + 1) - 2 + own), own.min()], error
        )


def test_the_vectors_width_changes_no_bit(sp500, monkeypatch):
    runs = []
    for width in (256, 512):
        monkeypatch.setattr(loops, "vector_bits", lambda width=width: width)
        runs.append(ge.backtest(sp500[:560], "egarch-skewt", window=500, expanding=True).forecasts)
        likelihood.derivatives_loop.cache_clear()
        likelihood.filtering_loop.cache_clear()
    pd.testing.assert_frame_equal(*runs, check_exact=True)


def test_a_loop_is_cached_by_its_formulas_and_mended_if_damaged(sp500, monkeypatch, tmp_path):
    def loglikelihood(volatility):
        likelihood.filtering_loop.cache_clear()
        own = Specification(MEANS["zero"], volatility, DISTRIBUTIONS["normal"])
        window = standardize(sp500.to_numpy(copy=True), None, *np.array([[0], [200]]), own.mean)
        given = {"omega": [0.1], "alpha": [0.1], "beta": [0.8]}
        return run_recursion(own, window, given, np.array([201])).negative_loglikelihood[0]

    compiled, compile_ = [], loops._compile
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(loops, "_compile", lambda *x: compiled.append(x) or compile_(*x))
    first = loglikelihood(GARCH)
    assert (loglikelihood(replace(GARCH)), len(compiled)) == (first, 1)
    (file,) = tmp_path.rglob("*.loop")
    file.write_bytes(file.read_bytes()[:-9])
    assert (loglikelihood(GARCH), len(compiled)) == (first, 2)
    edited = replace(GARCH, step=lambda p, h, e, x: GARCH.step(p, h, e + 1e-3, x))
    assert loglikelihood(edited) != first
