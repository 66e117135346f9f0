"""The description of a model: a filter, the distribution it is fitted under, and a tail."""

import difflib
import math
import numbers
from dataclasses import KW_ONLY, dataclass, replace

from garchevt.errors import SettingError

FILTERS = ("garch", "gjr", "cgarch", "agarch")
DISTS = ("normal", "t")
TAILS = ("evt", "fhs")
# The models with no fitted filter, by the same three parts.
RIVALS = {
    "hs": ("none", "normal", "fhs"),
    "normal": ("constant", "normal", None),
    "pot": ("none", "normal", "evt"),
    "gev": ("none", "normal", "gev"),
    "cornish-fisher": ("constant", "normal", "cornish-fisher"),
    "ewma": ("ewma", "normal", None),
}
DEFAULT_MODEL = "gjr-t-evt"
DEFAULT_FRACTION = 0.1
DEFAULT_BLOCK = 21
AUTO = "auto"
FEWEST_EXCEEDANCES = 10

HOW_TO_NAME = (
    f"A name is filter-dist or filter-dist-tail, such as {DEFAULT_MODEL}. Filters: "
    f"{', '.join(FILTERS)}. Distributions: {', '.join(DISTS)}. Tails: {', '.join(TAILS)}. "
    f"With no fitted filter: {', '.join(RIVALS)}."
)


def model_names() -> list[str]:
    """List every model's name."""
    endings = ["", *(f"-{tail}" for tail in TAILS)]
    filtered = [f"{name}-{dist}{end}" for name in FILTERS for dist in DISTS for end in endings]
    return [*filtered, *RIVALS]


@dataclass(frozen=True)
class Model:
    """A model and its tail settings.

    Parameters
    ----------
    name
        ``filter-dist[-tail]``, such as ``"gjr-t-evt"``; or ``"hs"``, ``"normal"``, ``"pot"``,
        ``"gev"``, ``"cornish-fisher"`` or ``"ewma"``.
    exceedances, fraction, threshold
        At most one, for a GPD tail: how many of the largest losses it is fitted to, their share
        of the window, or the value they exceed. The default is a tenth of the window.
        ``threshold="auto"`` chooses in each window by the double bootstrap, from `seed`.
    block
        For ``"gev"``, the days in a block. The default is 21.
    """

    name: str = DEFAULT_MODEL
    _: KW_ONLY
    exceedances: int | None = None
    fraction: float | None = None
    threshold: float | str | None = None
    block: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        """Check the name and the settings."""
        name = str(self.name).strip().lower()
        if name not in model_names():
            closest = difflib.get_close_matches(name, model_names(), n=1)
            hint = f" Did you mean {closest[0]}?" if closest else ""
            raise SettingError(f"Unknown model {self.name!r}.{hint} {HOW_TO_NAME}")
        object.__setattr__(self, "name", name)
        self._check_tail_settings()
        if self.block is not None and not (
            name == "gev" and isinstance(self.block, numbers.Integral) and self.block > 1
        ):
            raise SettingError(f"block is {self.block!r}. Give 2 or more days, and only for gev.")

    def _check_tail_settings(self) -> None:
        count, fraction, threshold = self.exceedances, self.fraction, self.threshold
        given = sum(setting is not None for setting in (count, fraction, threshold))
        if given > 1:
            raise SettingError("Give only one of exceedances, fraction and threshold.")
        if given and self.tail != "evt":
            raise SettingError(
                f"{self.name} has no GPD tail to set. Drop the setting, or use an -evt model."
            )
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

    @property
    def _parts(self) -> tuple[str, str, str | None]:
        name, dist, *tail = RIVALS.get(self.name) or self.name.split("-")
        return str(name), str(dist), tail[0] if tail else None

    @property
    def filter(self) -> str:
        """The volatility filter."""
        return self._parts[0]

    @property
    def dist(self) -> str:
        """The distribution the filter is fitted under."""
        return self._parts[1]

    @property
    def tail(self) -> str | None:
        """The tail of the standardized residuals; None for the fitted distribution itself."""
        return self._parts[2]

    def __str__(self) -> str:
        """Give the name, with any settings."""
        settings = [f"{k}={v}" for k, v in vars(self).items() if k != "name" and v is not None]
        return f"{self.name}({', '.join(settings)})" if settings else self.name


def as_pot(model: Model) -> Model:
    """Give the model that fits the same GPD tail to raw losses."""
    return replace(model, name="pot", block=None)


def as_model(model: str | Model) -> Model:
    """Accept a model or its name."""
    return model if isinstance(model, Model) else Model(model)
