"""How often the table by kind of day accuses a true model, and how often it finds a fault."""

import numpy as np
import pandas as pd
from scipy import stats

from garchevt.engine.settings import DEFAULT_LEVELS
from garchevt.validation.by_day import MarkedBreaches, by_day_table, is_failure
from garchevt.validation.day_kinds import AFTER_CLOSURE, calendar_kinds, volatility_kinds

RUNS = 2_000
INNOVATIONS = stats.t(4, scale=0.5**0.5)  # of unit variance


def tables(days, closure_factor, seed=0):
    """Yield a table per run of GARCH. VaR is the true one, but for a factor after closures."""
    random = np.random.default_rng(seed)
    weekdays = pd.bdate_range("2000-01-03", periods=2 * days)
    dates = weekdays[random.random(2 * days) > 10 / 260][:days]
    calendar = calendar_kinds(dates, np.arange(days))
    shocks, variance = INNOVATIONS.rvs((days, RUNS), random_state=random), np.ones((days, RUNS))
    for day in range(1, days):
        variance[day] = 0.02 + (0.9 + 0.08 * shocks[day - 1] ** 2) * variance[day - 1]
    losses = shocks * np.where(calendar[AFTER_CLOSURE], closure_factor, 1)[:, None]
    quantiles = dict(zip(DEFAULT_LEVELS, INNOVATIONS.ppf(DEFAULT_LEVELS), strict=True))
    for run in range(RUNS):
        kinds = calendar | volatility_kinds(variance[:, run] ** 0.5)
        yield by_day_table(
            MarkedBreaches(level, losses[:, run] > var, kinds) for level, var in quantiles.items()
        )


if __name__ == "__main__":
    for days, factor in ((250, 1), (2_500, 1), (10_000, 1), (2_500, 1.5), (2_500, 2)):
        adjusted, unadjusted, closures = np.mean(
            [
                (
                    is_failure(table).any(),
                    (table["p_value"] < 0.05).any(),
                    is_failure(table)[table["kind"] == AFTER_CLOSURE].any(),
                )
                for table in tables(days, factor)
            ],
            axis=0,
        )
        print(
            f"{days:,} days, volatility after closures times {factor}: any kind fails in "
            f"{adjusted:.1%} ({unadjusted:.1%} unadjusted), and closures in {closures:.1%}",
            flush=True,
        )
