"""Risk measures of a whole series, side by side, with no filter."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_choice, as_levels
from garchevt.data.returns.reading import Reading
from garchevt.data.returns.units import unit_of
from garchevt.diagnostics.common import sample
from garchevt.engine.job import Job
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import DEFAULT_LEVELS, LOSS_SIGNS, Settings
from garchevt.model import DEFAULT_MODEL, Model, as_model, as_pot
from garchevt.status import NAMES
from garchevt.words import WHOLE


def kataoka(mean: float, sd: float, levels: ArrayLike) -> Any:
    """Give the safety-first level: a normal's quantile of returns at 1 - level."""
    from scipy import special  # noqa: PLC0415  (slow to import)

    return mean - sd * special.ndtri(np.asarray(levels, float))


def static_measures(
    returns: ArrayLike,
    levels: ArrayLike = DEFAULT_LEVELS,
    *,
    side: str = "long",
    model: str | Model = DEFAULT_MODEL,
    unit: str | None = None,
) -> pd.DataFrame:
    """Give a row per measure, a column per level, and each measure's ``status``.

    Of `model`, only the tail settings are used, for the POT rows. The maximum drawdown is a share
    of the peak, in the returns' `unit`, or for amounts the fall itself.
    """
    values, levels, whole = (
        sample(returns, "returns"),
        as_levels(levels),
        WHOLE.get(unit_of(returns, unit)),
    )
    gains = -LOSS_SIGNS[as_choice(side, "side", LOSS_SIGNS)] * values
    models = {
        "historical": Model("hs"),
        "normal": Model("normal"),
        "pot": as_pot(as_model(model)),
        "cornish_fisher": Model("cornish-fisher"),
    }
    settings = Settings(tuple(models.values()), tuple(levels), len(values), side, "numba")
    reading = Reading("", pd.Series(values), values, None, "pnl")
    results = Job(SeriesSubject(reading).next_inputs(settings), settings).run()
    rows: dict[str, list[Any]] = {}
    for name, result in zip(models, results, strict=True):
        status = NAMES[result.days["status"][0]]
        rows |= {f"{name}_{x}": [*result.days[x][0], status] for x in ("var", "es")}
    *expanded, status = rows["cornish_fisher_var"]
    beyond = (gains[gains < -var] - gains.mean() for var in expanded)
    distances = [np.sqrt(np.mean(x * x)) if len(x) else np.nan for x in beyond]
    rows["cornish_fisher_tail_risk"] = [*distances, status]
    rows["kataoka_level"] = [*kataoka(gains.mean(), gains.std(ddof=1), levels), "ok"]
    path = np.append(0, gains.cumsum())
    fall = np.max(np.maximum.accumulate(path) - path)
    rows["maximum_drawdown"] = [
        *[-whole * np.expm1(-fall / whole) if whole else fall] * len(levels),
        "ok",
    ]
    table = pd.DataFrame.from_dict(rows, "index", columns=[*levels.tolist(), "status"])
    return table.rename_axis("measure")
