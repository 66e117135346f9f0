"""Every test in one table, and the short summary with its verdict."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.errors import SettingError
from garchevt.validation import (
    calibration,
    coverage,
    es_regression,
    regulatory,
    scores,
    shortfall,
    timing,
)
from garchevt.validation.record import SIGNIFICANCE, NotComputed, Outcome, Record

NOT_COMPUTED = "not computed"
FEWEST_EXPECTED = 2.5  # breaches, as in Basel's year; with fewer, almost any VaR would pass
FEWEST_SIMULATED = 20  # backtests for each tail; with fewer, no p-value could fall below 5%


def _total(score: Callable[[Record], Floats], record: Record) -> Outcome:
    return Outcome(float(score(record).sum()))


TESTS: dict[str, dict[str, Callable[[Record], Outcome]]] = {
    "var": {
        "binomial": coverage.binomial,
        "kupiec": coverage.unconditional_coverage,
        "independence": coverage.independence,
        "conditional_coverage": coverage.conditional_coverage,
        "first_failure": coverage.first_failure,
        "duration": timing.duration,
        "dynamic_quantile": timing.dynamic_quantile,
    },
    "es": {
        "mcneil_frey": shortfall.mcneil_frey,
        "acerbi_szekely_1": shortfall.acerbi_szekely_1,
        "acerbi_szekely_2": shortfall.acerbi_szekely_2,
        "acerbi_szekely_ridge": shortfall.acerbi_szekely_ridge,
        "du_escanciano_mean": shortfall.du_escanciano_mean,
        "du_escanciano_independence": shortfall.du_escanciano_independence,
        "berkowitz": shortfall.berkowitz,
        "bayer_dimitriadis": es_regression.bayer_dimitriadis,
        "nolde_ziegel": calibration.nolde_ziegel,
        "nolde_ziegel_conditional": calibration.nolde_ziegel_conditional,
    },
    "regulatory": {
        "traffic_light": regulatory.traffic_light,
        "basel_multiplier": partial(regulatory.multiplier, regime="basel"),
        "frtb_multiplier": partial(regulatory.multiplier, regime="frtb"),
        "desk_limit": regulatory.desk_limit,
    },
    "score": {
        **{
            score.__name__: partial(_total, score)
            for score in (scores.quadratic, scores.absolute, scores.tick, scores.quantile)
        },
        "fz0": lambda record: Outcome(float(scores.fz0(record).mean())),
        "v_measure": scores.v_measure,
    },
}
_BY_NAME = {name: test for group in TESTS.values() for name, test in group.items()}
WITH_P_VALUES = (*TESTS["var"], *TESTS["es"])


def run_test(name: str, record: Record) -> Outcome:
    """Run one test, or say why it cannot be run."""
    try:
        if not record.days:
            raise NotComputed("no day has a forecast")
        with np.errstate(over="ignore"):
            if name not in record.outcomes:
                is_pooled = record.overlap > 1 and name in WITH_P_VALUES
                record.outcomes[name] = _BY_NAME[name](record.pooled if is_pooled else record)
            return record.outcomes[name]
    except NotComputed as reason:
        return Outcome(math.nan, result=NOT_COMPUTED, note=str(reason))


def evidence(record: Record) -> Floats:
    """Give the evidence of each test in `WITH_P_VALUES`, or NaN, without simulating anything."""
    bare = replace(record, evidence_only=True)
    return np.array([run_test(name, bare).evidence for name in WITH_P_VALUES])


def _simulated_evidence(records: Sequence[Record], simulated: Iterable[Sequence[Record]]) -> Floats:
    """Give the evidence by simulated backtest, level and test, holding one backtest at a time."""
    wanted, found = [(record.level, record.overlap) for record in records], []
    for run in simulated:
        if [(record.level, record.overlap) for record in run] != wanted:
            raise SettingError("A simulated backtest must have the real one's levels and overlap.")
        found.append([evidence(record) for record in run])
    return np.reshape(found, (len(found), len(records), len(WITH_P_VALUES)))


def _among_backtests(outcome: Outcome, null: Floats) -> Outcome:
    """Take a test's p-value from the rank of its evidence among simulated backtests."""
    if outcome.result == NOT_COMPUTED:
        return outcome
    runs, fewest = int(np.sum(~np.isnan(null))), FEWEST_SIMULATED * outcome.tails
    if runs < fewest:
        note = f"it needs {fewest} simulated backtests that it can test, and has {runs}"
        return Outcome(math.nan, result=NOT_COMPUTED, note=note)
    note = f"allows for estimation, by {runs:,} simulated backtests"
    return outcome._replace(simulated=outcome.p_among(null), note=note)


def _row(name: str, outcome: Outcome) -> dict[str, Any]:
    p = outcome.analytic if math.isnan(outcome.simulated) else outcome.simulated
    decision = "" if math.isnan(p) else "reject" if p < SIGNIFICANCE else "pass"
    return {
        "test": name,
        "statistic": float(outcome.statistic),
        "p_value": p,
        "analytic_p": outcome.analytic,
        "simulated_p": outcome.simulated,
        "result": outcome.result or decision,
        "note": outcome.note,
    }


def tests_table(
    records: Iterable[Record],
    simulated: Iterable[Sequence[Record]] | None = None,  # noqa: PT028  (it is no pytest test)
) -> pd.DataFrame:
    """Give a row per level and test. The p-value is the simulated one, where there is one.

    Parameters
    ----------
    records
        A backtest's record at each level.
    simulated
        The same, for each of many backtests that were simulated from the fitted model, refits
        included. Each test of VaR or ES then takes its p-value from its rank among them.
    """
    records, rows = list(records), []
    null = None if simulated is None else _simulated_evidence(records, simulated)
    for at, record in enumerate(records):
        outcomes = {name: run_test(name, record) for name in _BY_NAME}
        if null is not None:
            for name, others in zip(WITH_P_VALUES, null[:, at].T, strict=True):
                outcomes[name] = _among_backtests(outcomes[name], others)
        rows += [
            {"level": record.level, "group": group, **_row(name, outcomes[name])}
            for group, names in TESTS.items()
            for name in names
        ]
    return pd.DataFrame(rows)


def _verdict(row: dict[str, Any], record: Record) -> str:
    """Name the first thing that fails. A test that was not computed is no pass."""
    if not row["days"]:
        return "not tested"
    faults = {
        "binomial_p": "too many breaches"
        if row["breaches"] > row["expected"]
        else "too few breaches",
        "independence_p": "clustered breaches",
        "mcneil_frey_p": "ES too small",
    }
    for test, fault in faults.items():
        if row[test] < SIGNIFICANCE:
            return f"fail: {fault}"
    if round(row["expected"] / record.overlap, 9) < FEWEST_EXPECTED:
        return "too few days"
    has_es = record.es is not None
    return "VaR only: ES not tested" if has_es and math.isnan(row["mcneil_frey_p"]) else "pass"


def is_judged(verdicts: "pd.Series[str]") -> "pd.Series[bool]":
    """Tell a pass or a failure from a verdict that the data were too few to reach."""
    return (verdicts == "pass") | verdicts.str.startswith("fail")


def summary_row(record: Record) -> dict[str, Any]:
    """Give one level's counts, main tests and verdict."""

    def p_value(outcome: Outcome) -> float:
        return outcome.analytic if record.overlap == 1 else outcome.simulated

    row: dict[str, Any] = {
        "level": record.level,
        "days": record.days,
        "expected": record.days * (1 - record.level),
        "breaches": int(record.breach.sum()),
        "binomial_p": p_value(run_test("binomial", record)),
    }
    for name in ("kupiec", "independence", "conditional_coverage"):
        outcome = run_test(name, record)
        row |= {f"{name}_lr": outcome.statistic, f"{name}_p": p_value(outcome)}
    row["mcneil_frey_p"] = run_test("mcneil_frey", record).simulated
    row["zone"] = run_test("traffic_light", record).result
    return row | {"verdict": _verdict(row, record)}
