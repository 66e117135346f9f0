"""How a tail is to be fitted."""

import math
import numbers
from dataclasses import dataclass

from garchevt.errors import SettingError

DEFAULT_FRACTION = 0.1
DEFAULT_BLOCK = 21
AUTO = "auto"
FEWEST_EXCEEDANCES = 10


@dataclass(frozen=True)
class TailOptions:
    """The settings that `Model` describes."""

    exceedances: int | None = None
    fraction: float | None = None
    threshold: float | str | None = None
    block: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        count, fraction, threshold = self.exceedances, self.fraction, self.threshold
        given = sum(setting is not None for setting in (count, fraction, threshold))
        if given > 1:
            raise SettingError("Give only one of exceedances, fraction and threshold.")
        if count is not None and not (
            isinstance(count, numbers.Integral) and count >= FEWEST_EXCEEDANCES
        ):
            raise SettingError(
                f"exceedances is {count!r}. Give a whole number, {FEWEST_EXCEEDANCES} or more."
            )
        if fraction is not None and not (isinstance(fraction, numbers.Real) and 0 < fraction < 1):
            raise SettingError(f"fraction is {fraction!r}. Give a share such as 0.1 for 10%.")
        if self.seed is not None and not (
            threshold == AUTO and isinstance(self.seed, numbers.Integral) and self.seed >= 0
        ):
            raise SettingError(f"seed is {self.seed!r}. Give 0 or more, with threshold='auto'.")
        if threshold not in (None, AUTO) and not (
            isinstance(threshold, numbers.Real) and math.isfinite(threshold)
        ):
            raise SettingError(f"threshold is {threshold!r}. Give a finite number, or 'auto'.")
