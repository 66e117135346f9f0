"""How often a 90% interval covers the true VaR and ES, on simulated processes; and its cost."""

import argparse
import warnings

import harness
import numpy as np
from arch.univariate import SkewStudent

import garchevt as ge
from garchevt.arrays import Floats

LEVEL, CONFIDENCE, NU = 0.99, 0.9, 6.0
OMEGA, ALPHA, GAMMA, BETA = 0.03, 0.03, 0.12, 0.88
PROCESSES = {"GJR-t": 0.0, "GJR, skewed t": -0.2}
DAYS, BURN_IN = 1000, 500


def simulate(skew: float, samples: int, seed: int) -> tuple[Floats, Floats, Floats]:
    """Give (sample, day) of returns, and each sample's true VaR and ES for the next day."""
    uniforms = np.random.default_rng(seed).random((BURN_IN + DAYS) * samples)
    returns, h = SkewStudent().ppf(uniforms, [NU, skew]).reshape(-1, samples), np.ones(samples)
    for day in returns:
        day *= np.sqrt(h)
        h = OMEGA + (ALPHA + GAMMA * (day < 0)) * day**2 + BETA * h
    beyond = -SkewStudent().ppf((1 - LEVEL) * (np.arange(200_000) + 0.5) / 200_000, [NU, skew])
    return returns[BURN_IN:].T, np.sqrt(h) * beyond[-1], np.sqrt(h) * beyond.mean()


def coverage(model: str, method: str, skew: float, samples: int, seed: int) -> list[str]:
    """Give the shares covered for VaR and ES, with their standard errors."""
    returns, *truths = simulate(skew, samples, seed)
    asked = {"interval": CONFIDENCE, "interval_method": method}
    rows = [ge.forecast(x, model, LEVEL, **asked).iloc[0] for x in returns]
    cells = []
    for name, truth in zip(("var", "es"), truths, strict=True):
        lower, upper = (
            np.array([row[f"{name}_{end}"] for row in rows]) for end in ("lower", "upper")
        )
        share = np.mean((lower <= truth) & (truth <= upper))
        error = np.sqrt(share * (1 - share) / samples)
        cells.append(f"{share:.1%} ({100 * error:.1f}), {np.mean(upper < truth):.1%} below")
    return cells


def cost() -> float:
    """Give one interval's time, in fits by arch."""
    returns, ratios = 100 * ge.load_sample("sp500").to_numpy(), []
    for stop in range(DAYS, len(returns), 400):
        window = returns[stop - DAYS : stop]
        ours = harness.seconds(ge.forecast, window, interval=0.9, interval_method="bootstrap")
        ratios.append(ours / harness.seconds(harness.arch_fit, window, "gjr-t"))
    return float(np.median(ratios[1:]))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--seed", type=int, default=2)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    harness.print_table(
        ["process", "model", "method", "covers VaR", "covers ES"],
        (
            [name, model, method, *coverage(model, method, skew, arguments.samples, arguments.seed)]
            for name, skew in PROCESSES.items()
            for model in ("gjr-t-evt", "blend")
            for method in ("tail", "bootstrap")
        ),
    )
    print(f"\nOne interval takes as long as {cost():.1f} fits by arch.")


if __name__ == "__main__":
    main()
