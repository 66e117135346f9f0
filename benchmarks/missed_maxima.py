"""How often each package stops below the best known maximum of the likelihood.

The best known is the highest that anyone reaches, among them Newton's method from random starts,
each run to its end. arch's likelihood is ours; its egarch counts only where it is invertible.
scivol's follows other conventions, so it is scored by the maximum that Newton's method reaches
from its estimate, which is generous.
"""

import argparse
import os
import warnings
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from harness import WINDOW, print_table

import garchevt as ge
from garchevt.arrays import Floats
from garchevt.filters.arch_engine import IN_ARCH, arch_model_for
from garchevt.filters.estimated import estimate
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.stages import EXACT
from garchevt.filters.general.windows import CENTRE, SCALE, Windows, standardize
from garchevt.filters.specification import Specification
from garchevt.model import specification_of

STARTS = 32
WINDOWS = 300
FILTERS = ("garch", "gjr", "cgarch", "agarch", "tgarch", "ngarch", "egarch")
MODELS = [
    *(ge.Model(f"{name}-{dist}") for name in FILTERS for dist in ("normal", "t", "skewt")),
    *(ge.Model("gjr-t", mean=mean) for mean in ("constant", "zero")),
]


def real_windows() -> Floats:
    """Give windows in percent: of 30 Dow stocks if that file is at hand, or else of the samples."""
    series = [ge.load_sample(name) for name in ("sp500", "nasdaq", "wti")]
    if folder := os.environ.get("GARCHEVT_REFERENCE_DATA"):
        series = [x for _, x in ge.read_panel(Path(folder) / "series/dji30ret.csv").items()]
    count = WINDOWS // len(series)
    firsts = ((x, at) for x in series for at in np.linspace(0, len(x) - WINDOW, count).astype(int))
    return np.array([100 * x.to_numpy()[at : at + WINDOW] for x, at in firsts])


def random_starts(specification: Specification, count: int) -> Floats:
    """Draw coordinates at every persistence, each with a long-run variance of about 1."""
    random, part = np.random.default_rng(0), specification.volatility_part
    names, rest = list(specification.volatility.coordinates), 10 ** random.uniform(-3, 0, count)
    own = {"omega": rest * random.uniform(0.05, 1, count), "beta": 1 - rest}
    own["gamma"] = random.normal(0, 1.5, count) * random.choice([1, 1, 4], count)
    weights = [name for name in names if name not in own]
    shares = [0.5, 0.25, 2, 1] if "pull" in names else np.ones(len(weights))
    total = 1 - own["omega"] if "pull" in names else rest - own["omega"]
    own |= zip(weights, random.dirichlet(shares, count).T * total, strict=True)
    if names == ["omega", "alpha", "gamma", "beta"]:  # egarch
        own |= {"omega": 0 * rest, "alpha": random.uniform(0, 0.6, count) * rest**0.4}
        own["gamma"] = random.normal(0, 0.05, count) * rest**0.3
    elif {"alpha", "gamma"} <= set(names):
        own["alpha"] /= 1 + own["gamma"] ** 2
    theta = np.zeros((count, len(specification.bounds)))
    theta[:, part] = np.column_stack([own[name] for name in names])
    theta[:, part.stop :] = specification.distribution.start
    return theta


def heights(windows: Windows, negative_loglikelihood: Floats) -> Floats:
    """Give log-likelihoods in the returns' own units."""
    return -negative_loglikelihood - np.diff(windows.spans)[:, 0] * np.log(windows.facts[:, SCALE])


def from_starts(specification: Specification, windows: Windows, theta: Floats) -> Floats:
    """Give the best height from the same number of starts in each window."""
    each = windows.some(np.repeat(np.arange(len(windows.spans)), len(theta) // len(windows.spans)))
    found = maximise(specification, each, theta[:, None], EXACT).negative_loglikelihood
    return heights(windows, found.reshape(len(windows.spans), -1).min(axis=1))


def with_arch(returns: Floats, model: ge.Model) -> float:
    """Give the height that arch reaches from its default start."""
    fit = arch_model_for(returns, model.filter, model.dist, model.mean).fit(disp="off")
    return -np.inf if fit.params["alpha[1]"] < -1e-6 else fit.loglikelihood


def scivol_start(returns: Floats, model: ge.Model, facts: Floats) -> list[float]:
    """Give scivol's estimate in our coordinates."""
    const, ar, omega, alpha, *rest = harness.scivol_model(model.name, "AR(1)").fit(returns).params
    weights = (
        [rest[1], alpha / 2, (alpha + rest[0]) / 2] if model.filter == "gjr" else [rest[0], alpha]
    )
    mean = (const - facts[CENTRE] * (1 - ar)) / facts[SCALE]
    return [mean, ar, omega / facts[SCALE] ** 2, *weights, *[1 / rest[-1]] * (model.dist == "t")]


def row_for(model: ge.Model, returns: Floats) -> list[str]:
    """Give the share of windows that each package misses by more than 0.1, and by more than 1."""
    specification, firsts = specification_of(model), WINDOW * np.arange(len(returns))
    windows = standardize(returns.ravel(), None, firsts, firsts + WINDOW, specification.mean)
    found = {"garchevt": heights(windows, estimate(specification, windows).negative_loglikelihood)}
    if model.filter in IN_ARCH:
        found["arch"] = [with_arch(window, model) for window in returns]
    if model in [ge.Model(f"{x}-{y}") for x in ("garch", "gjr") for y in ("normal", "t")]:
        theirs = [
            scivol_start(x, model, own) for x, own in zip(returns, windows.facts, strict=True)
        ]
        found["scivol"] = from_starts(specification, windows, np.array(theirs))
    table = pd.DataFrame(found)
    tried = from_starts(specification, windows, random_starts(specification, STARTS * len(returns)))
    gaps = table.rsub(np.maximum(table.max(axis=1), tried), axis=0)
    cells = {x: f"{np.mean(gaps[x] > 0.1):.1%}, {np.mean(gaps[x] > 1):.1%}" for x in gaps}
    return [str(model), *(cells.get(x, "") for x in ("garchevt", "arch", "scivol"))]


def main() -> None:
    """Print a row for each model, or for those named."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=ge.Model)
    warnings.simplefilter("ignore")
    returns, models = real_windows(), parser.parse_args().models or MODELS
    print(harness.describe_machine("scivol"))
    headings = [f"{len(returns)} windows", "garchevt", "arch", "scivol"]
    print_table(headings, [row_for(model, returns) for model in models])


if __name__ == "__main__":
    main()
