"""Tests for forecasts made by any other system."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_choice, as_count, as_levels
from garchevt.compiled.jit import Floats
from garchevt.data.days import label
from garchevt.data.returns.python_input import as_numbers, checked_index
from garchevt.data.returns.quality import looks_like_prices
from garchevt.engine.settings import LOSS_SIGNS
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.validation.battery import tests_table
from garchevt.validation.record import DEFAULT_DRAWS, DEFAULT_SEED, Record

_UNLIKE = 20  # times the returns' size, or as small a share: a slip of units, such as percent


def _aligned(given: dict[str, Any]) -> pd.DataFrame:
    """Match Series by their index, and arrays by position. A number holds for every day."""
    columns: dict[str, Any] = {}
    for what, data in given.items():
        data = data.squeeze(axis=1) if isinstance(data, pd.DataFrame) else data
        constant = np.isscalar(data) and what != "returns"
        infinite = what == "ES forecasts"
        values = as_numbers([data] if constant else data, what, missing=True, infinite=infinite)
        if isinstance(data, pd.Series) and isinstance(given["returns"], pd.Series):
            columns[what] = pd.Series(values, checked_index(data.index, what))
        elif what == "returns":
            columns[what] = pd.Series(values)
        elif constant or len(values) == len(columns["returns"]):
            columns[what] = pd.Series(values[0] if constant else values, columns["returns"].index)
        else:
            raise DataError(
                f"There are {len(columns['returns']):,} returns and {len(values):,} {what}. Give "
                "one for each day, or give Series indexed by the day forecast."
            )
    return pd.DataFrame(columns, index=columns["returns"].index)


def _as_losses(values: Floats, what: str, notes: list[str]) -> Floats:
    if np.mean(values < 0) <= 0.5:
        return values
    notes.append(f"{what} is given as negative numbers, and was read as losses of that size.")
    return -values


def outside_record(
    returns: Any, var: Any, level: float, side: str, seed: int, draws: int, **optional: Any
) -> tuple[Record, list[str]]:
    """Check someone's forecasts, and say what was made of them. `optional` is es, sigma, pit."""
    if np.ndim(level):
        raise SettingError(f"level is {level!r}. Give the one level that VaR is for, such as 0.99.")
    names = {"es": "ES forecasts", "sigma": "volatilities", "pit": "probability transforms"}
    given = {names[key]: value for key, value in optional.items() if value is not None}
    table = _aligned({"returns": returns, "VaR forecasts": var, **given})
    if looks_like_prices(table["returns"].dropna().to_numpy()):
        raise DataError("The returns look like prices. Give returns or P&L, or --kind prices.")
    known = table.iloc[:, :2].notna().all(axis=1).to_numpy()
    if not known.any():
        raise DataError("No day has both a return and a VaR. Index both by the day forecast.")
    notes, first = [], int(known.argmax())
    if left_out := int(np.sum(~known[first:])):
        notes.append(f"{left_out:,} days without a return or a VaR are left out.")

    losses = LOSS_SIGNS[as_choice(side, "side", LOSS_SIGNS)] * np.asarray(table["returns"], float)
    columns = {what: np.asarray(table[what], float)[known] for what in table}
    es, sigma, pit = (columns.get(what) for what in names.values())
    var = _as_losses(columns["VaR forecasts"], "VaR", notes)
    es = None if es is None else _as_losses(es, "ES", notes)
    if es is not None and (below := es < var).any():
        where = (
            f"ES is below VaR on {below.sum():,} days, first {label(table.index[known][below][0])}"
        )
        if below.mean() > 0.5:
            raise DataError(
                f"{where}. Check that they are not swapped, and share a level and unit."
            )
        notes.append(f"{where}, which cannot be right for one level.")
    if (nil := var <= 0).any():
        notes.append(
            f"VaR is zero or of the other sign on {nil.sum():,} days, first "
            f"{label(table.index[known][nil][0])}, so almost any loss is a breach. Check them."
        )
    size = np.abs(losses[known]).mean()
    if not size / _UNLIKE <= np.median(var) <= size * _UNLIKE:
        notes.append("VaR is out of scale with the returns. Check that they are in the same unit.")
    if (pit is not None and ((pit < 0) | (pit > 1)).any()) or (
        sigma is not None and not (sigma > 0).all()
    ):
        raise DataError(
            "Each pit must lie from 0 to 1, and each sigma above 0. Correct or omit them."
        )
    record = Record(
        float(as_levels(level)[0]),
        losses[known],
        var,
        es,
        sigma,
        pit,
        earlier=losses[:first],
        seed=as_count(seed, "seed", 0),
        draws=as_count(draws, "draws", 100),
    )
    return record, notes


def evaluate(
    returns: ArrayLike,
    var: ArrayLike,
    level: float = 0.99,
    es: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    side: str = "long",
    seed: int = DEFAULT_SEED,
    draws: int = DEFAULT_DRAWS,
) -> pd.DataFrame:
    """Run whichever tests apply to anyone's forecasts.

    Parameters
    ----------
    returns
        Returns, or profits and losses. Days where this or VaR is NaN are left out.
    var, es
        The forecasts *for* the same days, in the same unit. Series are matched by index.
        Negative numbers are recognised, with a warning.
    sigma, pit
        Each day's forecast volatility, and its forecast chance of a smaller loss, if known.
    seed, draws
        For the simulated p-values.

    Returns
    -------
    pandas.DataFrame
        A row per test: ``level, group, test, statistic, p_value, analytic_p, simulated_p, result,
        note``. A test that does not apply is ``not computed``, and its note says why.
    """
    record, notes = outside_record(
        returns, var, level, side, seed, draws, es=es, sigma=sigma, pit=pit
    )
    for note in notes:
        warnings.warn(note, GarchEvtWarning, stacklevel=2)
    return tests_table([record])
