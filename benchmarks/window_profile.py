"""Where a window's time goes, the floor under it, and whether the hot loops are vectorised."""

import re
from collections.abc import Callable
from typing import Any

import harness
import numba
import numpy as np
from harness import LEVELS, WINDOW, print_table, seconds

import garchevt as ge
from garchevt.compiled.jit import OPTIONS, Floats
from garchevt.filters import FILTERS
from garchevt.filters.filtered import Schedule
from garchevt.filters.tuned import garch
from garchevt.filters.tuned.fitting import fit_filter
from garchevt.filters.tuned.scan import scan
from garchevt.filters.tuned.search import guess_mean_and_nu
from garchevt.filters.tuned.window import Window, prepare
from garchevt.tails.estimate import Residuals
from garchevt.tails.evt import evt_tail

PREPARE, SCAN, GARCH, SEARCH, SWEEPS = range(5)
EXTRA_SWEEPS = 20
ROUNDS = 5


@numba.njit
def bare_recursions(returns: Floats, days: int) -> float:
    """Run h' = omega + alpha r^2 + beta h once over each window, as a plain loop."""
    total = 0.0
    for first in range(days):
        h = 1.0
        for day in range(first, first + WINDOW):
            h = 0.02 + 0.1 * returns[day] * returns[day] + 0.88 * h
        total += h
    return total


def staged(name: str) -> Any:
    """Compile a filter's search so that it can stop at any stage."""
    definition, signed = FILTERS[name], name == "gjr"
    search, evaluate, differentiate = (
        definition.search,
        definition.evaluate,
        definition.differentiate,
    )

    @numba.njit(**OPTIONS)
    def run(returns: Floats, days: int, stage: int, window: Window) -> None:
        for first in range(days):
            prepare(returns, first, first + WINDOW, window)
            if stage == SCAN:
                guess_mean_and_nu(window)
                for i in range(8):
                    window.around[i] = window.best[i]
                scan(signed, window)
            elif stage == GARCH:
                garch.search(window)
            elif stage >= SEARCH:
                search(window)
            for _ in range(EXTRA_SWEEPS if stage == SWEEPS else 0):
                evaluate(window.best, window)
                differentiate(window.best, window)

    return run


def vector_share(kernel: Any) -> str:
    """Give the share of packed arithmetic in the hot functions' x86 or ARM machine code."""
    (code,) = kernel.inspect_asm().values()
    functions = re.split(r"^(?=_+ZN\w+:)", code, flags=re.MULTILINE)
    hot = re.compile(r"\w*?\d(_evaluate|loss|_filter_block|_score_block|_weighted_sum|_outer_sum)B")
    text = "".join(function for function in functions if hot.match(function))
    operations = re.findall(
        r"^\s+v?f?(?:n?m?add|mul|sub|div|mla)\d*([ps][sd]\s|\s+[vds]\d)", text, re.MULTILINE
    )
    return f"{np.mean([x.strip()[0] in 'pv' for x in operations]):.0%}"


def profile(name: str, dist: str, kernel: Any) -> list[str]:
    """Give one model's row."""
    series = ge.load_sample("sp500")
    returns, days = series.to_numpy(copy=True), len(series) - WINDOW
    window, model = Window(WINDOW), ge.Model(f"{name}-{dist}-evt")
    window.student, stops = dist == "t", np.arange(WINDOW, len(returns))
    schedule = Schedule(stops - WINDOW, stops, stops + 1)
    fitted = fit_filter(FILTERS[name], window.student, returns, schedule)
    residuals = Residuals(fitted.residuals, fitted.counts, -1.0, schedule.lengths)
    jobs: list[Callable[[], Any]] = [
        *(lambda stage=stage: kernel(returns, days, stage, window) for stage in range(5)),
        lambda: evt_tail(residuals, LEVELS, model),
        lambda: ge.backtest(series, model, n_jobs=1, progress=False),
        lambda: bare_recursions(returns, days),
    ]
    # The least of several rounds, since differences of noisy means could be anything.
    times = np.min([[seconds(job) for job in jobs] for _ in range(ROUNDS)], axis=0) / days * 1e6
    ready, scanned, with_garch, searched, swept, tail, whole, floor = times
    parts = [ready, with_garch - ready, max(searched - with_garch, 0) * (name != "garch"), tail]
    units = [scanned - ready, (swept - searched) / EXTRA_SWEEPS, floor]
    cells = [
        *(f"{x:.0f}" for x in (whole, *parts, whole - sum(parts))),
        *(f"{x:.1f}" for x in units),
    ]
    return [str(model), *cells, vector_share(kernel)]


def main() -> None:
    """Print microseconds a window."""
    print(harness.describe_machine())
    kernels = {name: staged(name) for name in FILTERS}
    print_table(
        [
            *("microseconds", "whole", "standardize", "garch search", "own search", "tail", "rest"),
            *("one scan", "one Newton sweep", "bare recursion", "vector instructions"),
        ],
        (profile(name, "t", kernel) for name, kernel in kernels.items()),
    )


if __name__ == "__main__":
    main()
