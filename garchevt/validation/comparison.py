"""Models against one another, by their daily scores on the same days."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.validation.record import NotComputed, Record, normal_p
from garchevt.validation.scores import fz0, tick

SET_SIZE = 0.10  # the confidence set holds the best model nine times in ten
_SET_DRAWS = 1_000
_FEWEST_DAYS = 30


def diebold_mariano(differences: Floats) -> float:
    """Give the mean difference over its Newey-West standard error; NaN if it does not vary."""
    days, centred = len(differences), differences - differences.mean()
    if not np.abs(centred).max() > 1e-9 * max(np.abs(differences).max(), 1e-3):  # only rounding
        return math.nan
    lags = int(4 * (days / 100) ** (2 / 9))
    variance = np.sum(centred**2) + 2 * sum(
        (1 - lag / (lags + 1)) * np.sum(centred[lag:] * centred[:-lag])
        for lag in range(1, lags + 1)
    )
    return float(differences.sum() / math.sqrt(variance)) if variance > 0 else math.nan


def confidence_set(scores: Mapping[str, Floats], seed: int) -> dict[str, float]:
    """Give each model's p-value for Hansen, Lunde and Nason's model confidence set."""
    # Scores that differ by a constant would divide by zero, so the best stands for them all.
    ranked = sorted(scores, key=lambda name: round(scores[name].mean(), 9))
    stand_in = {
        name: next(other for other in ranked if np.ptp(scores[other] - own) < 1e-9)
        for name, own in scores.items()
    }
    distinct = list(dict.fromkeys(stand_in.values()))
    found = dict.fromkeys(distinct, 1.0)
    if len(distinct) > 1:
        from arch.bootstrap import MCS  # noqa: PLC0415  (takes seconds to import)

        search = MCS(np.array([scores[x] for x in distinct]).T, SET_SIZE, _SET_DRAWS, seed=seed)
        search.compute()
        found = {name: float(search.pvalues["Pvalue"][at]) for at, name in enumerate(distinct)}
    behind = {name: (own - scores[stand_in[name]]).mean() > 1e-9 for name, own in scores.items()}
    return {name: 0.0 if behind[name] else found[stand_in[name]] for name in scores}


def compare_scores(records: Mapping[str, Record], baseline: str) -> pd.DataFrame:
    """Rank models at one level by FZ0. One that has no such score comes last, and says why."""
    daily, notes, first = {}, {}, next(iter(records.values()))
    for name, record in records.items():
        try:
            if record.days < _FEWEST_DAYS:
                raise NotComputed(f"it needs {_FEWEST_DAYS} days")
            daily[name] = fz0(record)
        except NotComputed as reason:
            notes[name] = str(reason)
    against = {name: daily[name] - daily[baseline] for name in daily if baseline in daily}
    table = pd.DataFrame({"model": list(records), "level": first.level})
    model = table["model"]
    table["tick"] = [tick(record).sum() for record in records.values()]
    table["fz0"] = model.map({name: score.mean() for name, score in daily.items()})
    table["rank"] = table["fz0"].rank(method="min").fillna(len(table)).astype(int)
    table["dm_statistic"] = model.map({name: diebold_mariano(x) for name, x in against.items()})
    table["dm_p"] = table["dm_statistic"].map(normal_p)
    table["mcs_p"] = model.map(confidence_set(daily, first.seed))
    table["in_mcs"] = table["mcs_p"] > SET_SIZE
    return table.assign(note=[notes.get(name, "") for name in records])


def rating(share: float) -> str:
    """Rate the share of a model's tests that it passes."""
    return "green" if share > 0.7 else "white" if share >= 0.5 else "red"


def ranking(summary: pd.DataFrame, tests: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Give a row per model over all series and levels, best mean rank first."""
    table = scores.groupby("model", sort=False).agg(
        mean_rank=("rank", "mean"), cases=("rank", "size"), in_mcs=("in_mcs", "sum")
    )
    table["passes"] = (summary["verdict"] == "pass").groupby(summary["model"]).sum()
    for group in ("var", "es"):
        own = tests[tests["group"] == group]
        table[f"{group}_passed"] = (own["result"] == "pass").groupby(own["model"]).mean()
        table[f"{group}_rating"] = table[f"{group}_passed"].map(rating)
    one_level = summary[summary["level"] == summary["level"].iloc[0]]
    table["unsound_days"] = one_level.groupby("model")["unsound_days"].sum()
    table.insert(0, "rank", table["mean_rank"].rank(method="min").astype(int))
    return table.sort_values("rank", kind="stable").reset_index()
