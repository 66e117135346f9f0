"""A model: what takes a window to tomorrow's distribution. Its name lists its parts."""

import copy
import difflib
import numbers
import re
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np

from garchevt.arrays import Ints
from garchevt.checks import as_choice
from garchevt.errors import SettingError
from garchevt.filters.arch_engine import IN_ARCH, WithArch
from garchevt.filters.blend.filter import HISTORY, Blend
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.estimated import Estimated
from garchevt.filters.filtered import Filter
from garchevt.filters.parts import MEANS, Volatility
from garchevt.filters.pooled import Pooled
from garchevt.filters.schedule import Schedule
from garchevt.filters.semiparametric.estimation import RECURSIONS
from garchevt.filters.specification import Specification
from garchevt.filters.unfitted import UNFITTED
from garchevt.filters.volatility.registry import VOLATILITIES
from garchevt.tails.estimate import Tail
from garchevt.tails.evt import PREDICTIVE_EVT
from garchevt.tails.options import TailOptions
from garchevt.tails.parametric import parametric
from garchevt.tails.registry import FOR_ANY_FILTER, TAILS

# The models with no fitted filter, by the same three parts.
RIVALS = {
    "hs": ("none", "normal", "fhs"),
    "normal": ("constant", "normal", None),
    "pot": ("none", "normal", "evt"),
    "gev": ("none", "normal", "gev"),
    "cornish-fisher": ("constant", "normal", "cornish-fisher"),
    "ewma": ("ewma", "normal", None),
}
BLEND, POOLED, CUSTOM, GIVEN = "blend", "pooled", "custom", "given"
_BLEND_TAIL = TailOptions(fraction=1 / 8)
_NAMED = {
    BLEND: (BLEND, "t", "evt"),
    POOLED: (POOLED, "normal", "evt"),
    **RIVALS,
    **{name: (name, "", None) for name in RECURSIONS},
}
DEFAULT_MODEL = "gjr-t-evt"
DEFAULT_MEAN = "ar"

HOW_TO_NAME = (
    f"{BLEND} is the most accurate. Another name is filter-dist or filter-dist-tail, such as "
    f"{DEFAULT_MODEL}. Filters: "
    f"{', '.join(VOLATILITIES)}. Distributions: {', '.join(DISTRIBUTIONS)}. Tails: "
    f"{', '.join(FOR_ANY_FILTER)}. With no fitted filter: {', '.join([POOLED, *RIVALS])}. "
    f"For VaR and ES alone: {', '.join(RECURSIONS)}."
)


def model_names() -> list[str]:
    """List every model's name."""
    endings = ["", *(f"-{tail}" for tail in FOR_ANY_FILTER)]
    starts = (f"{name}-{dist}" for name in VOLATILITIES for dist in DISTRIBUTIONS)
    return [*(start + end for start in starts for end in endings), *_NAMED]


def _is_a_name(name: str) -> bool:
    if name in _NAMED:
        return True
    volatility, _, rest = name.partition("-")
    dist, has_tail, tail = rest.partition("-")
    if has_tail and tail not in FOR_ANY_FILTER:
        return False
    return volatility in VOLATILITIES and dist in DISTRIBUTIONS


@dataclass(frozen=True)
class Model:
    """A model and its settings.

    Parameters
    ----------
    name
        ``filter-dist[-tail]``, such as ``"gjr-t-evt"``; ``"blend"``; ``"pooled"``; or ``"hs"``,
        ``"normal"``, ``"pot"``, ``"gev"``, ``"cornish-fisher"``, ``"ewma"``, ``"es-caviar"`` or
        ``"gas"``.
    exceedances, fraction, threshold
        At most one, for a GPD tail: how many of the largest losses it is fitted to, their share
        of the window, or the value they exceed. The default is a tenth of the window.
        ``threshold="auto"`` chooses in each window by the double bootstrap, from `seed`.
    block
        For ``"gev"``, the days in a block. The default is 21.
    mean
        For a fitted filter: ``"ar"``, ``"constant"`` or ``"zero"``.
    decay
        For ``"ewma"``. The default is 0.94.
    holidays
        For a fitted filter or the blend: allow for the days that the market is shut before the
        day forecast.
    """

    name: str = DEFAULT_MODEL
    _: KW_ONLY
    exceedances: int | None = None
    fraction: float | None = None
    threshold: float | str | None = None
    block: int | None = None
    seed: int | None = None
    mean: str = DEFAULT_MEAN
    decay: float | None = None
    holidays: bool = False
    _held: Filter | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        """Check the name and the settings."""
        name = self._checked_name()
        object.__setattr__(self, "name", name)
        if self.holidays and not is_fitted(self):
            raise SettingError(f"{name} has no fitted filter to take holidays. Use a GARCH model.")
        if name == BLEND and changed_settings(self).keys() - {"holidays"}:
            raise SettingError(
                f"{BLEND} has nothing to set but holidays. Drop the setting, or use -evt."
            )
        if (
            name != BLEND
            and replace(tail_options(self), block=None) != TailOptions()
            and self.tail != "evt"
        ):
            raise SettingError(
                f"{self.name} has no GPD tail to set. Drop the setting, or use an -evt model."
            )
        if self.block is not None and not (
            name == "gev" and isinstance(self.block, numbers.Integral) and self.block > 1
        ):
            raise SettingError(f"block is {self.block!r}. Give 2 or more days, and only for gev.")
        if as_choice(self.mean, "mean", MEANS) != DEFAULT_MEAN and not has_fitted_filter(self):
            raise SettingError(
                f"{name} has no mean to set. Drop the setting, or use a GARCH model."
            )
        if self.decay is not None and not (
            name == "ewma" and isinstance(self.decay, numbers.Real) and 0 < self.decay < 1
        ):
            raise SettingError(f"decay is {self.decay!r}. Give between 0 and 1, and only for ewma.")

    def _checked_name(self) -> str:
        name = str(self.name).strip().lower()
        if not _is_a_name(name):
            usual = re.sub(r"\b(student|std)\b", "t", name)  # as other packages call it
            closest = difflib.get_close_matches(usual, model_names(), n=1)
            hint = f" Did you mean {closest[0]}?" if closest else ""
            raise SettingError(f"Unknown model {self.name!r}.{hint} {HOW_TO_NAME}")
        return name

    @property
    def _volatility(self) -> Volatility | None:
        return VOLATILITIES.get(self.filter)

    @property
    def _members(self) -> tuple["Model", ...]:
        return (self,)

    @property
    def _days_scored(self) -> int:
        return 0

    @property
    def _levels(self) -> set[float] | None:
        return None

    @property
    def _definition(self) -> str:
        return ""

    @property
    def _parts(self) -> tuple[str, str, str | None]:
        name, dist, *tail = _NAMED.get(self.name) or self.name.split("-")
        return str(name), str(dist), tail[0] if tail else None

    @property
    def filter(self) -> str:
        """The volatility filter."""
        return self._parts[0]

    @property
    def dist(self) -> str:
        """The distribution the filter is fitted under; empty if it has none."""
        return self._parts[1]

    @property
    def tail(self) -> str | None:
        """The tail of the standardized residuals; None for the fitted distribution itself."""
        return self._parts[2]

    def __str__(self) -> str:
        """Give the name, with any settings."""
        settings = [f"{name}={value}" for name, value in changed_settings(self).items()]
        return f"{self.name}({', '.join(settings)})" if settings else self.name


@dataclass(frozen=True, kw_only=True)
class OwnModel(Model):
    """A model that a user has made. Its name is the user's, and says nothing of its parts."""

    _own_parts: tuple[str, str, str | None] = field(repr=False)

    def _checked_name(self) -> str:
        if not isinstance(self.name, str) or not self.name.strip():
            raise SettingError(f"The model's name is {self.name!r}. Give it a word.")
        if _is_a_name(self.name.strip().lower()):
            raise SettingError(f"{self.name} is the name of a built-in model. Choose another.")
        return self.name.strip()

    @property
    def _parts(self) -> tuple[str, str, str | None]:
        return self._own_parts


def with_filter(model: Model, held: Filter) -> Model:
    """Put another filter in place of a model's own, such as one held at known parameters."""
    holding = copy.copy(model)
    object.__setattr__(holding, "_held", held)
    return holding


def members_of(*models: Model) -> list[Model]:
    """List some models once each, with a combination's members in its place."""
    return list(dict.fromkeys(member for model in models for member in model._members))


def days_scored(model: Model) -> int:
    """Give how many days of its members' past forecasts a combination is weighted by."""
    return model._days_scored


def levels_of(model: Model) -> set[float] | None:
    """Give the only levels that a model has forecasts at; None if it can be asked for any."""
    return model._levels


def is_finished(model: Model) -> bool:
    """Tell whether a model is VaR and ES that were made elsewhere, and so needs no window."""
    return model.filter == GIVEN and not has_distribution(model)


def definition_of(model: Model) -> str:
    """Give what tells a user's model from another of its name; nothing for a built-in one."""
    return model._definition


def changed_settings(model: Model) -> dict[str, Any]:
    """Give the settings that are not at their defaults."""
    defaults = {x.name: x.default for x in fields(Model) if x.name not in ("name", "_held")}
    values = {name: getattr(model, name) for name in defaults}
    return {name: value for name, value in values.items() if value != defaults[name]}


def has_fitted_filter(model: Model) -> bool:
    """Tell a GARCH-type model from the others."""
    return model.filter in VOLATILITIES or model.filter == CUSTOM


def has_distribution(model: Model) -> bool:
    """Tell a model of the whole distribution of the loss from one of VaR and ES alone."""
    return bool(model.dist)


def is_fitted(model: Model) -> bool:
    """Tell whether a model has one fitted filter, or is a blend or a combination of some."""
    return any(has_fitted_filter(x) or x.name == BLEND for x in model._members)


def needs_proxy(model: Model) -> bool:
    """Tell whether a model cannot run without a volatility proxy."""
    return any(x._volatility and x._volatility.uses_proxy for x in model._members)


def takes_proxy(*models: Model) -> bool:
    """Tell whether any of the models would use a volatility proxy."""
    return any(model.name == BLEND or needs_proxy(model) for model in members_of(*models))


def specification_of(model: Model) -> Specification:
    """Give the parts of a model's fitted filter."""
    assert model._volatility is not None
    return Specification(MEANS[model.mean], model._volatility, DISTRIBUTIONS[model.dist])


def filter_of(model: Model, engine: str = "numba") -> Filter:
    """Give what filters a model's windows."""
    if model._held:
        return model._held
    if engine == "arch":
        if model.filter not in IN_ARCH:
            raise SettingError(
                f"arch cannot fit {model.name}. With the arch engine, use tgarch, egarch, garch or "
                "gjr."
            )
        return WithArch(specification_of(model), (model.filter, model.dist, model.mean))
    if model.name == BLEND:
        return Blend()
    if model.name == POOLED:
        return Pooled()
    if has_fitted_filter(model):
        return Estimated(specification_of(model))
    unfitted = UNFITTED[model.filter]
    return replace(unfitted, decay=model.decay or unfitted.decay)


def tail_of(model: Model) -> Tail:
    """Give what estimates the distribution of a model's residuals."""
    if model.name == BLEND:
        return PREDICTIVE_EVT
    return TAILS[model.tail] if model.tail else parametric(DISTRIBUTIONS[model.dist])


def tail_options(model: Model) -> TailOptions:
    """Give the settings of a model's tail."""
    if model.name == BLEND:
        return _BLEND_TAIL
    return TailOptions(**{x.name: getattr(model, x.name) for x in fields(TailOptions)})


def most_days_used(model: Model, window: int) -> int:
    """Give the most days that one of a model's forecasts depends on."""
    return max(HISTORY if x.name == BLEND else window for x in model._members) + model._days_scored


def days_used(model: Model, schedule: Schedule, earliest: Ints | int = 0) -> Schedule:
    """Give the windows that a model's forecasts depend on. None begins before the `earliest`."""
    if model.name != BLEND:
        return schedule
    return schedule._replace(firsts=np.maximum(schedule.stops - HISTORY, earliest))


def as_pot(model: Model) -> Model:
    """Give the model that fits the same GPD tail to raw losses."""
    return Model(
        "pot", **{x: getattr(model, x) for x in ("exceedances", "fraction", "threshold", "seed")}
    )


def as_model(model: str | Model) -> Model:
    """Accept a model or its name."""
    return model if isinstance(model, Model) else Model(model)
