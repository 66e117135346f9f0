"""How often each test rejects a true model, and two wrong ones, by seeded simulation."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from garchevt.validation.battery import TESTS, summary_row, tests_table
from garchevt.validation.comparison import diebold_mariano
from garchevt.validation.record import DEFAULT_DRAWS, Record, normal_p
from garchevt.validation.scores import fz0

NU = 4
STUDENT = stats.t(NU, scale=np.sqrt(1 - 2 / NU))


def _record(
    level: float, losses: NDArray[np.float64], sigma: NDArray[np.float64], law: stats.rv_continuous
) -> Record:
    z = law.ppf(level)
    beyond = law.pdf(z) * (1 if law is stats.norm else (NU - 2 + z * z) / (NU - 1)) / (1 - level)
    pit = law.cdf(losses / sigma)
    return Record(
        level, losses, z * sigma, beyond * sigma, sigma, pit, lambda t, p: sigma[t] * law.isf(p)
    )


def _paths(runs: int, days: int) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    shocks = STUDENT.rvs((days + 200, runs), random_state=np.random.default_rng(1))
    variances = np.ones_like(shocks)
    for day in range(1, len(shocks)):
        variances[day] = 0.02 + (0.1 * shocks[day - 1] ** 2 + 0.88) * variances[day - 1]
    sigma = np.sqrt(variances[200:]).T
    return zip(sigma * shocks[200:].T, sigma, strict=True)


def rejection_rates(runs: int, days: int, level: float, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
    """Simulate GARCH with t innovations; give the share rejected at 5%, by test and forecast."""
    rejected = defaultdict(list)
    names, random = [*TESTS["var"], *TESTS["es"]], np.random.default_rng(2)
    for losses, sigma in _paths(runs, days):
        # The constant VaR has the right number of breaches, so only their timing is wrong.
        constant = np.full(days, np.quantile(losses, level) / STUDENT.ppf(level))
        records = {
            "true model": _record(level, losses, sigma, STUDENT),
            "normal tails": _record(level, losses, sigma, stats.norm),
            "constant VaR": _record(level, losses, constant, STUDENT),
        }
        # Under Diebold and Mariano's null, two forecasts are equally wrong.
        noise = np.exp(random.normal(0, 0.1, (2, days)))
        equals = [fz0(_record(level, losses, sigma * x, STUDENT)) for x in noise]
        for forecast, record in records.items():
            results = (
                tests_table([replace(record, draws=draws)]).set_index("test")["result"][names]
                == "reject"
            )
            gap = fz0(record) - fz0(records["true model"])
            gap = equals[0] - equals[1] if forecast == "true model" else gap
            results["diebold_mariano"] = normal_p(diebold_mariano(gap)) < 0.05
            results["the verdict"] = summary_row(record)["verdict"].startswith("fail")
            rejected[forecast].append(results)
    return pd.DataFrame({key: pd.DataFrame(rows).mean() for key, rows in rejected.items()})


def main() -> None:
    """Print the table."""
    import harness

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    rates = rejection_rates(parser.parse_args().runs, 2500, 0.99).map("{:.1%}".format)
    harness.print_table(["test", *rates], rates.itertuples())


if __name__ == "__main__":
    main()
