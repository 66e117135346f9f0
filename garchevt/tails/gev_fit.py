"""A GEV fitted to the block maxima of one sample of losses."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Floats
from garchevt.checks import as_count
from garchevt.data.returns.python_input import as_numbers
from garchevt.errors import DataError, SettingError
from garchevt.tails.estimate import one_sample
from garchevt.tails.gev import fit_blocks
from garchevt.tails.gpd import depth_of, excess_at
from garchevt.tails.options import DEFAULT_BLOCK, FEWEST_EXCEEDANCES

_NAMES = ("location", "scale", "shape")


@dataclass(frozen=True, eq=False)
class GevFit:
    """The distribution of a block's worst loss, exp(-(1 + shape z)^(-1 / shape)).

    z is (loss - location) / scale.
    """

    location: float
    scale: float
    shape: float
    block: int
    maxima: Floats = field(repr=False)

    def _loglikelihood(self, nudge: Floats) -> float:
        location, scale, shape = self._moved(nudge)
        depth = depth_of(shape, (self.maxima - location) / scale)
        return float(-np.sum(np.log(scale) + (1 + shape) * depth + np.exp(-depth)))

    def _moved(self, nudge: Floats) -> Any:
        """Move the parameters, the first two in units of the scale."""
        return np.array([self.location, self.scale, self.shape]) + nudge * [
            self.scale,
            self.scale,
            1,
        ]

    @property
    def loglikelihood(self) -> float:
        """Of the maxima."""
        return self._loglikelihood(np.zeros(3))

    def _covariance(self) -> Floats:
        if self.shape <= -0.5:  # maximum likelihood is then not asymptotically normal
            return np.full((3, 3), np.nan)
        from statsmodels.tools.numdiff import approx_hess  # noqa: PLC0415  (slow to import)

        with np.errstate(all="ignore"):
            return np.linalg.inv(-approx_hess(np.zeros(3), self._loglikelihood, 1e-4))

    @property
    def std_errors(self) -> "pd.Series[float]":
        """From the observed information; NaN for a shape of -0.5 or less."""
        errors = np.sqrt(np.diag(self._covariance())) * [self.scale, self.scale, 1]
        return pd.Series(errors, _NAMES, name="std_error")

    def return_levels(self, blocks: ArrayLike = (12, 60, 120, 600)) -> pd.DataFrame:
        """Give the loss exceeded in one of so many blocks, with its error by the delta method."""
        periods = np.array(blocks, float, ndmin=1)
        if not (periods > 1).all():
            raise SettingError(f"blocks is {blocks!r}. Give periods of more than one block.")

        def levels(nudge: Floats) -> Any:
            location, scale, shape = self._moved(nudge)
            return location + scale * excess_at(shape, -np.log(-np.log1p(-1 / periods)))

        slopes = np.array([levels(step) - levels(-step) for step in 1e-6 * np.eye(3)]) / 2e-6
        errors = np.sqrt(np.einsum("ip,ij,jp->p", slopes, self._covariance(), slopes))
        columns = {"return_level": levels(np.zeros(3)), "std_error": errors}
        return pd.DataFrame({"blocks": periods, "days": periods * self.block, **columns})

    def _repr_html_(self) -> str:
        estimates = {name: getattr(self, name) for name in _NAMES}
        return pd.DataFrame({"estimate": estimates, "std_error": self.std_errors}).to_html()


def fit_gev(losses: ArrayLike, block: int = DEFAULT_BLOCK) -> GevFit:
    """Fit a generalized extreme value distribution to the worst loss of each `block` days.

    Blocks are counted from the first loss, and an unfinished last one is left out.
    """
    values, block = as_numbers(losses, "losses"), as_count(block, "block", 1)
    blocks = values[: len(values) // block * block].reshape(-1, block)
    if len(blocks) < FEWEST_EXCEEDANCES:
        raise DataError(
            f"There are {len(blocks)} blocks of {block} days, and a GEV needs "
            f"{FEWEST_EXCEEDANCES}. Give more data, or a shorter block."
        )
    maxima = blocks.max(axis=1)
    fitted = fit_blocks(one_sample(maxima), 1)
    location, scale, shape = (float(fitted[name][0]) for name in _NAMES)
    if np.isnan(shape):
        raise DataError(
            "The GEV likelihood has no maximum, as when many blocks tie. Try a longer block."
        )
    return GevFit(location, scale, shape, block, maxima)
