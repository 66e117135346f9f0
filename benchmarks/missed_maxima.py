"""How often each package stops below the best known peak of the likelihood.

The best known is the highest that anyone reaches, among them Newton's method from random starts.
arch's likelihood is ours. scivol's follows other conventions, so it is scored by the peak that
Newton's method reaches from its estimate, which is generous.
"""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import harness
import numba
import numpy as np
import pandas as pd
from harness import WINDOW, print_table

import garchevt as ge
from garchevt.compiled.jit import OPTIONS, Floats
from garchevt.filters import FILTERS
from garchevt.filters.tuned.maximise import climb, forget_peaks
from garchevt.filters.tuned.window import INVERSE_NU, OMEGA, WEIGHTS, Window, prepare

STARTS = 32
WINDOWS = 300


def real_windows() -> Floats:
    """Give windows in percent: of 30 Dow stocks if that file is at hand, or else of the samples."""
    series = [ge.load_sample(name) for name in ("sp500", "nasdaq", "wti")]
    if folder := os.environ.get("GARCHEVT_REFERENCE_DATA"):
        series = [x for _, x in ge.read_panel(Path(folder) / "series/dji30ret.csv").items()]
    count = WINDOWS // len(series)
    firsts = ((x, at) for x in series for at in np.linspace(0, len(x) - WINDOW, count).astype(int))
    return np.array([100 * x.to_numpy()[at : at + WINDOW] for x, at in firsts])


def random_search(name: str) -> Callable[..., float]:
    """Make a search that climbs from a peer's estimate, or else from random starts."""
    definition, random, window = FILTERS[name], np.random.default_rng(0), Window(WINDOW)
    evaluate, differentiate, shape = definition.evaluate, definition.differentiate, definition.shape

    @numba.njit(**OPTIONS)
    def run(returns: Floats, window: Window) -> float:
        prepare(returns, 0, WINDOW, window)
        forget_peaks(window)
        climb(evaluate, differentiate, shape, window)
        return -window.best_loss - window.days * np.log(window.scale)

    def search(returns: Floats, student: bool, estimate: Floats | None = None) -> float:
        heights, start, window.student = [], window.starts[0], student
        if estimate is not None:
            run(returns, window)  # with no start, this only finds the centre and scale
            const, ar, omega, alpha, *gamma, beta = estimate[: 3 + shape.weights]
            arch = [alpha / 2, (alpha + gamma[0]) / 2] if gamma else [alpha]
            mean = (const - window.centre * (1 - ar)) / window.scale
            start[:] = 0
            start[: 3 + shape.weights] = mean, ar, omega / window.scale**2, beta, *arch
            start[INVERSE_NU], window.start_count = 1 / estimate[-1] if student else 0.1, 1
            return run(returns, window)
        for _ in range(STARTS):
            start[:], rest = 0, 10 ** random.uniform(-3, 0)
            start[INVERSE_NU], start[OMEGA] = 1 / 6, rest * random.uniform(0.05, 1)
            if name == "cgarch":
                start[WEIGHTS:INVERSE_NU] = random.dirichlet([0.5, 0.25, 2, 1]) * (1 - start[OMEGA])
            else:
                gamma = random.normal(0, 1.5, shape.others)
                shares = random.dirichlet(np.ones(shape.weights - 1)) / (1 + np.sum(gamma**2))
                own = [1 - rest, *shares * (rest - start[OMEGA]), *gamma]
                start[WEIGHTS : WEIGHTS + len(own)] = own
            window.start_count = 1
            heights.append(run(returns, window))
        return max(heights)

    return search


def heights(returns: Floats, model: str, search: Callable[..., float]) -> dict[str, float]:
    """Give the log-likelihood that each package reaches."""
    fits = ge.backtest(np.append(returns, 0), model, progress=False).fits
    found = {"garchevt": fits["loglikelihood"][0]}
    if model.split("-")[0] in ("garch", "gjr"):
        theirs = harness.scivol_model(model, "AR(1)").fit(returns).params
        found["arch"] = harness.arch_fit(returns, model).loglikelihood
        found["scivol"] = search(returns, model.endswith("-t"), theirs)
    return found


def main() -> None:
    """Print the share of windows that are missed by more than 0.1, and by more than 1."""
    warnings.simplefilter("ignore")
    windows, rows = real_windows(), []
    for name in FILTERS:
        search = random_search(name)
        for dist in ("normal", "t"):
            table = pd.DataFrame(heights(returns, f"{name}-{dist}", search) for returns in windows)
            best = np.maximum(table.max(axis=1), [search(x, dist == "t") for x in windows])
            gaps = table.rsub(best, axis=0)
            cells = {x: f"{np.mean(gaps[x] > 0.1):.1%}, {np.mean(gaps[x] > 1):.1%}" for x in gaps}
            rows.append(
                [f"{name}-{dist}", *(cells.get(x, "") for x in ("garchevt", "arch", "scivol"))]
            )
    print(harness.describe_machine("scivol"))
    print_table([f"{len(windows)} windows", "garchevt", "arch", "scivol"], rows)


if __name__ == "__main__":
    main()
