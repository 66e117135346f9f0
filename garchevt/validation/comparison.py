"""Models against one another, by their daily scores on the same days."""

import math
from collections.abc import Mapping
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.checks import as_count
from garchevt.errors import SettingError
from garchevt.validation.long_run import default_block, mean_errors
from garchevt.validation.record import NEEDS_DISTRIBUTION, NEEDS_TRANSFORM, NotComputed, Record
from garchevt.validation.scores import fz0, tick

SET_SIZE = 0.10  # the confidence set holds the best model nine times in ten
# A rating is a share of a fixed list of tests, so that it can be compared between releases.
UNRATED_TESTS = ("bayer_dimitriadis", "nolde_ziegel", "nolde_ziegel_conditional")
_SET_DRAWS = 10_000
_FEWEST_DAYS = 30
_FEWEST_BLOCKS = 5  # which the default block leaves in the fewest days


def equal_scores(differences: Floats, block: int | None = None) -> tuple[float, float]:
    """Give Diebold and Mariano's statistic and its p-value; NaN if the differences do not vary.

    The standard error is the stationary bootstrap's, with blocks of mean length `block`.
    """
    from scipy import special  # noqa: PLC0415  (slow to import, and a forecast needs none)

    centred = differences - differences.mean()
    if not np.abs(centred).max() > 1e-9 * max(np.abs(differences).max(), 1e-3):  # only rounding
        return math.nan, math.nan
    errors = mean_errors(differences[:, None], block or default_block(len(differences)))
    statistic = float(differences.mean() / np.abs(errors.root[0, 0]))
    return statistic, float(2 * special.stdtr(errors.degrees, -abs(statistic)))


def diebold_mariano(differences: Floats, block: int | None = None) -> float:
    """Give the mean difference over its standard error, as `equal_scores` does."""
    return equal_scores(differences, block)[0]


def _eliminated(scores: Floats, seed: int, block: int) -> list[float]:
    """Give the p-value at which each column leaves the confidence set.

    At each step the statistic is the largest Diebold-Mariano statistic of any pair that is left,
    and the worse of that pair leaves. Its null law is that of a multivariate t with the same
    covariance, which is drawn; for the last pair, it is known exactly.
    """
    random, errors, means = np.random.default_rng(seed), mean_errors(scores, block), scores.mean(0)
    draws = errors.root.T @ random.standard_normal((len(errors.root), _SET_DRAWS))
    draws /= np.sqrt(random.chisquare(errors.degrees, _SET_DRAWS) / errors.degrees)
    spreads = np.linalg.norm(errors.root[:, :, None] - errors.root[:, None, :], axis=0)

    left, p_values, highest = list(range(len(means))), [1.0] * len(means), 0.0
    while len(left) > 1:
        pairs = {(i, j): (means[i] - means[j]) / spreads[i, j] for i, j in permutations(left, 2)}
        worse, better = max(pairs, key=pairs.__getitem__)
        # The largest of several is at least one pair's, which is a floor under what is drawn.
        highest = max(highest, equal_scores(scores[:, worse] - scores[:, better], block)[1])
        if len(left) > 2:
            exceeded = np.zeros(_SET_DRAWS, bool)
            for i, j in combinations(left, 2):
                exceeded |= np.abs(draws[i] - draws[j]) >= pairs[worse, better] * spreads[i, j]
            highest = max(highest, float(exceeded.mean()))
        p_values[worse] = highest
        left.remove(worse)
    return p_values


def confidence_set(
    scores: Mapping[str, Floats], seed: int, block: int | None = None
) -> dict[str, float]:
    """Give each model's p-value for Hansen, Lunde and Nason's model confidence set."""
    # Scores that differ by a constant would divide by zero, so the best stands for them all.
    ranked = sorted(scores, key=lambda name: round(scores[name].mean(), 9))
    stand_in = {
        name: next(other for other in ranked if np.ptp(scores[other] - own) < 1e-9)
        for name, own in scores.items()
    }
    distinct = [name for name in ranked if name in stand_in.values()]
    found = dict.fromkeys(distinct, 1.0)
    if len(distinct) > 1:
        columns = np.array([scores[name] for name in distinct]).T
        p_values = _eliminated(columns, seed, block or default_block(len(columns)))
        found = dict(zip(distinct, p_values, strict=True))
    behind = {name: (own - scores[stand_in[name]]).mean() > 1e-9 for name, own in scores.items()}
    return {name: 0.0 if behind[name] else found[stand_in[name]] for name in scores}


def _checked_block(block: int | None, days: int, overlap: int) -> int:
    if block is None:
        return default_block(days, overlap)
    block = as_count(block, "block", 1)
    if block < overlap:
        raise SettingError(
            f"block is {block}, but {overlap} consecutive periods overlap. "
            f"Give at least {overlap}, or leave it out."
        )
    return block


def compare_scores(
    records: Mapping[str, Record], baseline: str, block: int | None = None
) -> pd.DataFrame:
    """Rank models at one level by FZ0. One that has no such score comes last, and says why.

    Parameters
    ----------
    records
        Each model's record, on the same days.
    baseline
        The model against which the Diebold-Mariano test sets the others.
    block
        The mean length of the stationary bootstrap's blocks, in forecasts, for both that test and
        the confidence set. By default the root of their number, and at least twice the overlap.

    Returns
    -------
    pandas.DataFrame
        ``model, level, tick, fz0, rank, dm_statistic, dm_p, mcs_p, in_mcs, note, baseline, block``.
    """
    daily, notes, first = {}, {}, next(iter(records.values()))
    block = _checked_block(block, first.days, max(x.overlap for x in records.values()))
    for name, record in records.items():
        try:
            if record.days < _FEWEST_DAYS:
                raise NotComputed(f"it needs {_FEWEST_DAYS} days")
            daily[name] = fz0(record)
        except NotComputed as reason:
            notes[name] = str(reason)
    tested = daily
    if first.days < _FEWEST_BLOCKS * block:
        tested = {}
        too_few = f"its tests need {_FEWEST_BLOCKS * block:,} days, for blocks of {block:,}"
        notes |= dict.fromkeys(daily, too_few)
    against = {
        name: equal_scores(own - tested[baseline], block)
        for name, own in tested.items()
        if baseline in tested
    }
    table = pd.DataFrame({"model": list(records), "level": first.level})
    model = table["model"]
    table["tick"] = [tick(record).sum() for record in records.values()]
    table["fz0"] = model.map({name: score.mean() for name, score in daily.items()})
    table["rank"] = table["fz0"].rank(method="min").fillna(len(table)).astype(int)
    table["dm_statistic"] = model.map({name: x for name, (x, _) in against.items()})
    table["dm_p"] = model.map({name: p for name, (_, p) in against.items()})
    table["mcs_p"] = model.map(confidence_set(tested, first.seed, block))
    table["in_mcs"] = table["mcs_p"] > SET_SIZE
    table["note"] = [notes.get(name, "") for name in records]
    return table.assign(baseline=baseline, block=block)


def rating(share: float) -> str:
    """Rate the share of a model's tests that it passes."""
    return "green" if share > 0.7 else "white" if share >= 0.5 else "red"


def _rated(tests: pd.DataFrame) -> pd.DataFrame:
    """Leave out the unrated tests, and those that a model with no whole distribution cannot take.

    A model that has a distribution, but no transform on some days, still fails such a test.
    """
    without = tests["model"][tests["note"] == NEEDS_DISTRIBUTION]
    excused = tests["model"].isin(without) & tests["note"].isin(
        [NEEDS_DISTRIBUTION, NEEDS_TRANSFORM]
    )
    return tests[~excused & ~tests["test"].isin(UNRATED_TESTS)]


def ranking(summary: pd.DataFrame, tests: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Give a row per model over all series and levels, best mean rank first."""
    table = scores.groupby("model", sort=False).agg(
        mean_rank=("rank", "mean"), cases=("rank", "size"), in_mcs=("in_mcs", "sum")
    )
    table["passes"] = (summary["verdict"] == "pass").groupby(summary["model"]).sum()
    rated = _rated(tests)
    for group in ("var", "es"):
        own = rated[rated["group"] == group]
        table[f"{group}_passed"] = (own["result"] == "pass").groupby(own["model"]).mean()
        table[f"{group}_rating"] = table[f"{group}_passed"].map(rating)
    one_level = summary[summary["level"] == summary["level"].iloc[0]]
    table["unsound_days"] = one_level.groupby("model")["unsound_days"].sum()
    table.insert(0, "rank", table["mean_rank"].rank(method="min").astype(int))
    return table.sort_values("rank", kind="stable").reset_index()
