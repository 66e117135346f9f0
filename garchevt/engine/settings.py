"""The checked settings of a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from garchevt.data.checks import as_choice, as_count, as_levels
from garchevt.errors import SettingError
from garchevt.filters.arch_engine import ASYMMETRY
from garchevt.model import FEWEST_EXCEEDANCES, Model, as_model
from garchevt.tails.evt import wanted_exceedances

DEFAULT_LEVELS = (0.95, 0.975, 0.99, 0.995)
DEFAULT_WINDOW = 1000
SHORTEST_WINDOW = 100
LOSS_SIGNS = {"long": -1.0, "short": 1.0}
ENGINES = ("numba", "arch")


@dataclass(frozen=True)
class Settings:
    """Everything but the returns that a forecast depends on."""

    models: tuple[Model, ...]
    levels: tuple[float, ...]
    window: int
    side: str
    engine: str


def checked_settings(
    models: Iterable[str | Model], levels: Any, window: Any, side: Any, engine: Any = "numba"
) -> Settings:
    """Check a caller's settings, alone and against one another."""
    settings = Settings(
        tuple(dict.fromkeys(as_model(model) for model in models)),
        tuple(as_levels(levels).tolist()),
        as_count(window, "window", SHORTEST_WINDOW),
        as_choice(side, "side", LOSS_SIGNS),
        as_choice(engine, "engine", ENGINES),
    )
    for model in settings.models:
        if settings.engine == "arch" and model.filter not in ASYMMETRY:
            raise SettingError(
                f"arch cannot fit {model.name}. With the arch engine, use a garch or gjr model."
            )
        if model.tail == "evt" and model.threshold is None:
            wanted = wanted_exceedances(model, np.array([settings.window]))[0]
            if not FEWEST_EXCEEDANCES <= wanted <= settings.window - 2:
                raise SettingError(
                    f"The tail would take {wanted} losses from a window of {window} returns. "
                    f"Change either, so that it takes {FEWEST_EXCEEDANCES} to {window - 2}."
                )
    return settings
