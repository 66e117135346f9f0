"""How often each test rejects a true model, and wrong ones, by seeded simulation.

known      the true model and two wrong ones, with nothing estimated
estimated  a correctly specified model that is refitted every day, without and with `simulated=`
overlap    the true model's ten-day forecasts, made every day
scores     Diebold-Mariano and the confidence set, on equally good forecasts
"""

import argparse
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import garchevt as ge
from garchevt.arrays import Floats
from garchevt.runs.null_backtests import null_backtests
from garchevt.validation.battery import WITH_P_VALUES, evidence, run_test, summary_row
from garchevt.validation.by_day import MarkedBreaches, by_day_table, is_failure
from garchevt.validation.comparison import compare_scores
from garchevt.validation.day_kinds import volatility_kinds
from garchevt.validation.record import DEFAULT_DRAWS, SIGNIFICANCE, Outcome, Record

NU = 4
STUDENT = stats.t(NU, scale=np.sqrt(1 - 2 / NU))
LEVELS = (0.975, 0.99)
WINDOW = 1000
BURN_IN = 200
HORIZON = 10
NOISE = 0.1  # the sd of the log of the factor by which equally good forecasts are wrong


class Process(NamedTuple):
    """GJR with Student's t innovations, and an AR(1) mean."""

    omega: float = 0.02
    alpha: float = 0.03
    gamma: float = 0.10
    beta: float = 0.90
    nu: float = 6.0
    const: float = 0.0
    ar: float = 0.0

    def shocks(self, random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw innovations of unit variance."""
        return random.standard_t(self.nu, shape) * np.sqrt(1 - 2 / self.nu)

    def path(self, shocks: Floats, variance: float = 1.0) -> tuple[Floats, Floats]:
        """Give returns and their variances, for shocks with a row per day."""
        returns, variances, last = np.empty_like(shocks), np.empty_like(shocks), 0.0
        for day, shock in enumerate(shocks):
            error = variance**0.5 * shock
            last = self.const + self.ar * last + error
            returns[day], variances[day] = last, variance
            news = (self.alpha + self.gamma * (error < 0)) * error**2
            variance = self.omega + news + self.beta * variance
        return returns, variances


GJR = Process()


def _rejections(record: Record) -> dict[str, float]:
    """Tell which tests reject. One that is not computed gives NaN, and is left out of the rate."""
    found = {}
    for name in WITH_P_VALUES:
        outcome = run_test(name, record)
        p = outcome.analytic if np.isnan(outcome.simulated) else outcome.simulated
        found[name] = np.nan if np.isnan(p) else float(p < SIGNIFICANCE)
    return found | {"the verdict": float(summary_row(record)["verdict"].startswith("fail"))}


def _rates(rejected: Mapping[str, list[dict[str, float]]]) -> pd.DataFrame:
    """Give a column per case, with the rates' standard errors in ``attrs["errors"]``."""
    frames = {case: pd.DataFrame(rows) for case, rows in rejected.items()}
    rates = pd.DataFrame({case: frame.mean() for case, frame in frames.items()})
    rates = rates.loc[list(dict.fromkeys(name for frame in frames.values() for name in frame))]
    rates.attrs["errors"] = {case: frame.sem().to_dict() for case, frame in frames.items()}
    return rates


def _record(level: float, losses: Floats, sigma: Floats, law: stats.rv_continuous) -> Record:
    z = law.ppf(level)
    beyond = law.pdf(z) * (1 if law is stats.norm else (NU - 2 + z * z) / (NU - 1)) / (1 - level)
    # Interpolated, because inverting the law at every simulated breach would take most of the time.
    logs = np.linspace(-30, np.log(1 - level), 500)
    tail = law.isf(np.exp(logs))

    def quantile(day: Floats, p: Floats) -> Floats:
        return sigma[day] * np.interp(np.log(p), logs, tail)

    return Record(
        level, losses, z * sigma, beyond * sigma, sigma, law.cdf(losses / sigma), quantile
    )


def _paths(runs: int, days: int) -> Iterator[tuple[Floats, Floats]]:
    shocks = STUDENT.rvs((days + BURN_IN, runs), random_state=np.random.default_rng(1))
    losses, variances = Process(0.02, 0.1, 0.0, 0.88, NU).path(shocks)
    return zip(losses[BURN_IN:].T, np.sqrt(variances[BURN_IN:]).T, strict=True)


def rejection_rates(runs: int, days: int, level: float, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
    """Simulate GARCH with t innovations; give the share rejected at 5%, by test and forecast."""
    rejected, random = defaultdict(list), np.random.default_rng(2)
    for losses, sigma in _paths(runs, days):
        # The constant VaR has the right number of breaches, so only their timing is wrong.
        constant = np.full(days, np.quantile(losses, level) / STUDENT.ppf(level))
        records = {
            "true model": _record(level, losses, sigma, STUDENT),
            "normal tails": _record(level, losses, sigma, stats.norm),
            "constant VaR": _record(level, losses, constant, STUDENT),
        }
        true = records["true model"]
        for forecast, record in records.items():
            # Under Diebold and Mariano's null, two forecasts are equally wrong.
            pair = _equals(true, 2, random) if record is true else {"0": true, "1": record}
            differs = float(compare_scores(pair, "0")["dm_p"].iloc[1] < SIGNIFICANCE)
            found = _rejections(replace(record, draws=draws))
            rejected[forecast].append(found | {"diebold_mariano": differs})
    return _rates(rejected)


def _real_and_drawn(returns: Floats, model: str, seed: int) -> list[tuple[Record, Record]]:
    """Give each level's record, with that of one of the backtests behind `refit=True`."""
    run = ge.backtest(returns, model, LEVELS, WINDOW, n_jobs=1, progress=False)
    (drawn,) = null_backtests(run._subject, run._rolled, 1, seed, n_jobs=1)
    return list(zip(run._rolled.records(), drawn, strict=True))


def _warp_speed(pairs: list[tuple[list[Outcome], Floats]]) -> list[dict[str, float]]:
    """Rank each run's evidence among all the runs' simulated ones, of which each run gave one.

    This is the method of Giacomini, Politis and White (2013).
    """
    simulated = np.array([other for _, other in pairs]).T
    return [
        {
            name: np.nan if np.isnan(own.evidence) else float(own.p_among(null) < SIGNIFICANCE)
            for name, own, null in zip(WITH_P_VALUES, outcomes, simulated, strict=True)
        }
        for outcomes, _ in pairs
    ]


def estimated_rates(runs: int, days: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the rates for estimated models: as the tests stand, and allowing for estimation."""
    random, rejected, pairs = np.random.default_rng(3), defaultdict(list), defaultdict(list)
    for returns in GJR.path(GJR.shocks(random, (BURN_IN + WINDOW + days, runs)))[0][BURN_IN:].T:
        seed = int(random.integers(2**31))
        for model in ("gjr-t-evt", "gjr-t"):
            for record, other in _real_and_drawn(returns, model, seed):
                case = f"{model} {100 * record.level:g}%"
                rejected[case].append(_rejections(record))
                outcomes = [run_test(name, record) for name in WITH_P_VALUES]
                pairs[case].append((outcomes, evidence(other)))
    allowed = _rates({case: _warp_speed(x) for case, x in pairs.items()})
    # The critical value comes from as many runs as the rate does, which doubles the variance.
    for errors in allowed.attrs["errors"].values():
        errors.update({name: error * np.sqrt(2) for name, error in errors.items()})
    return _rates(rejected), allowed


class TrueForecasts:
    """A process's distribution of the loss over some days, given the first day's variance.

    The loss over its standard deviation is simulated at each of a grid of variances. A day takes
    the nearest, since the shape changes slowly.
    """

    VARIANCES = np.geomspace(0.2, 50, 24)
    TAIL = 0.05  # of the paths is kept

    def __init__(self, process: Process, horizon: int, paths: int = 1_000_000) -> None:
        self.process, self.horizon, self.paths = process, horizon, paths
        shocks, tails = process.shocks(np.random.default_rng(4), (horizon, paths)), []
        for variance in self.VARIANCES:
            losses = -process.path(shocks, variance)[0].sum(axis=0) / self.sigma(variance)
            tails.append(np.sort(losses)[-round(self.TAIL * paths) :].copy())
        self.tails = np.array(tails)
        largest_first = self.tails[:, ::-1]
        self.shortfalls = largest_first.cumsum(axis=1) / np.arange(1, self.tails.shape[1] + 1)

    def sigma(self, variance: Floats) -> Floats:
        """Give the standard deviation of the sum."""
        persistence = self.process.alpha + self.process.gamma / 2 + self.process.beta
        usual = self.process.omega / (1 - persistence)
        decay = (1 - persistence**self.horizon) / (1 - persistence)
        return np.sqrt(self.horizon * usual + (variance - usual) * decay)

    def record(self, level: float, losses: Floats, variances: Floats) -> Record:
        """Give the true forecasts of periods that begin on consecutive days."""
        sigma, pit = self.sigma(variances), np.empty(len(losses))
        node = np.searchsorted(np.sqrt(self.VARIANCES[1:] * self.VARIANCES[:-1]), variances)
        for at in np.unique(node):
            tail, own = self.tails[at], node == at
            larger = len(tail) - np.searchsorted(tail, losses[own] / sigma[own])
            pit[own] = 1 - (larger + 0.5) / self.paths

        def quantile(day: Floats, p: Floats) -> Floats:
            return sigma[day] * self.tails[node[day], -1 - (p * self.paths).astype(int)]

        beyond = round((1 - level) * self.paths)
        var, es = sigma * self.tails[node, -1 - beyond], sigma * self.shortfalls[node, beyond - 1]
        one_day = self.horizon == 1
        return Record(
            level, losses, var, es, sigma, pit, quantile, one_day=one_day, overlap=self.horizon
        )

    def runs(self, runs: int, days: int, levels: tuple[float, ...]) -> Iterator[list[Record]]:
        """Simulate backtests, each with a record per level."""
        shape = (BURN_IN + days + self.horizon - 1, runs)
        returns, variances = self.process.path(self.process.shocks(np.random.default_rng(5), shape))
        for daily, variance in zip(returns[BURN_IN:].T, variances[BURN_IN:].T, strict=True):
            losses = -np.convolve(daily, np.ones(self.horizon), "valid")
            yield [self.record(level, losses, variance[:days]) for level in levels]


def overlap_rates(
    runs: int, days: int, truth: TrueForecasts, draws: int = DEFAULT_DRAWS
) -> pd.DataFrame:
    """Give the rates for true forecasts of overlapping periods."""
    rejected = defaultdict(list)
    for records in truth.runs(runs, days, LEVELS):
        kinds = volatility_kinds(records[0].sigma)
        for record in records:
            by_day = by_day_table(
                [MarkedBreaches(record.level, record.breach, kinds, record.overlap)]
            )
            found = _rejections(replace(record, draws=draws))
            found["calm or stormy days"] = float(is_failure(by_day).any())
            rejected[f"t({truth.process.nu:g}) {100 * record.level:g}%"].append(found)
    return _rates(rejected)


def _equals(
    record: Record, models: int, random: np.random.Generator, lasting: int = 1
) -> dict[str, Record]:
    """Make equally good forecasts: the true ones, times errors that each last so many days."""
    logs = random.normal(0, NOISE, (models, record.days // lasting + 1))
    factors = np.exp(logs.repeat(lasting, axis=1)[:, : record.days])
    return {
        str(at): replace(record, var=record.var * x, es=record.es * x)
        for at, x in enumerate(factors)
    }


def score_rates(runs: int, lengths: tuple[int, ...], truths: list[TrueForecasts]) -> pd.DataFrame:
    """Give the rates at which equally good forecasts, whose errors last, are told apart."""
    rejected, random = defaultdict(list), np.random.default_rng(6)
    for truth in truths:
        for days in lengths:
            for (record,) in truth.runs(runs, days, (0.975,)):
                table = compare_scores(_equals(record, 4, random, lasting=20), "0")
                rejected[f"overlap {record.overlap}, {days:,} days"].append(
                    {
                        "`dm_p` below 5%": float(table["dm_p"].iloc[1] < SIGNIFICANCE),
                        "one of four leaves the 90% set": float(not table["in_mcs"].all()),
                    }
                )
    return _rates(rejected)


def _show(title: str, rates: pd.DataFrame) -> None:
    import harness

    def cell(name: str, case: str) -> str:
        return f"{100 * rates[case][name]:.1f} ({100 * rates.attrs['errors'][case][name]:.1f})"

    print(f"\n{title}: % rejected (standard error); {time.process_time():.0f} CPU seconds so far\n")
    rows = [
        (f"`{name}`" if name.isidentifier() else name, *(cell(name, case) for case in rates))
        for name in rates.index
    ]
    harness.print_table(["test", *rates], rows)


def main() -> None:
    """Print the tables."""
    parts = ("known", "estimated", "overlap", "scores")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=1000, help="half as many if estimated")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    options = parser.parse_args()
    runs = options.runs
    warnings.simplefilter("ignore", ge.GarchEvtWarning)

    if "known" in options.only:
        _show("Known model, 2,500 days at 99%", rejection_rates(runs, 2500, 0.99))
    if "estimated" in options.only:
        plain, allowed = estimated_rates(runs // 2, 1000)
        _show("Estimated model, 1,000 days", plain)
        _show("The same, allowing for estimation", allowed)
    if "overlap" in options.only:
        for process in (GJR, GJR._replace(nu=4.0)):
            rates = overlap_rates(runs, 2500, TrueForecasts(process, HORIZON))
            _show("Ten-day periods on each of 2,500 days", rates)
    if "scores" in options.only:
        truths = [TrueForecasts(GJR, horizon) for horizon in (1, HORIZON)]
        _show("Equally good forecasts", score_rates(runs, (500, 2500), truths))


if __name__ == "__main__":
    main()
