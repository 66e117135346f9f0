"""Every test in one table, and the short summary with its verdict."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.validation import coverage, regulatory, scores, shortfall, timing
from garchevt.validation.record import SIGNIFICANCE, NotComputed, Outcome, Record

NOT_COMPUTED = "not computed"
FEWEST_EXPECTED = 2.5  # breaches, as in Basel's year; with fewer, almost any VaR would pass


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


def run_test(name: str, record: Record) -> Outcome:
    """Run one test, or say why it cannot be run."""
    try:
        if not record.days:
            raise NotComputed("no day has a forecast")
        with np.errstate(over="ignore"):
            if name not in record.outcomes:
                record.outcomes[name] = _BY_NAME[name](record)
            return record.outcomes[name]
    except NotComputed as reason:
        return Outcome(math.nan, result=NOT_COMPUTED, note=str(reason))


def _row(name: str, record: Record) -> dict[str, Any]:
    outcome = run_test(name, record)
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


def tests_table(records: Iterable[Record]) -> pd.DataFrame:
    """Give a row per level and test. The p-value is the simulated one, where there is one."""
    return pd.DataFrame(
        {"level": record.level, "group": group, **_row(name, record)}
        for record in records
        for group, names in TESTS.items()
        for name in names
    )


def _verdict(row: dict[str, Any], has_es: bool) -> str:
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
    if round(row["expected"], 9) < FEWEST_EXPECTED:
        return "too few days"
    return "VaR only: ES not tested" if has_es and math.isnan(row["mcneil_frey_p"]) else "pass"


def is_judged(verdicts: "pd.Series[str]") -> "pd.Series[bool]":
    """Tell a pass or a failure from a verdict that the data were too few to reach."""
    return (verdicts == "pass") | verdicts.str.startswith("fail")


def summary_row(record: Record) -> dict[str, Any]:
    """Give one level's counts, main tests and verdict."""
    row: dict[str, Any] = {
        "level": record.level,
        "days": record.days,
        "expected": record.days * (1 - record.level),
        "breaches": int(record.breach.sum()),
        "binomial_p": run_test("binomial", record).analytic,
    }
    for name in ("kupiec", "independence", "conditional_coverage"):
        outcome = run_test(name, record)
        row |= {f"{name}_lr": outcome.statistic, f"{name}_p": outcome.analytic}
    row["mcneil_frey_p"] = run_test("mcneil_frey", record).simulated
    row["zone"] = run_test("traffic_light", record).result
    return row | {"verdict": _verdict(row, record.es is not None)}
