"""What a study ranks: models to be run, and backtests that have been, each under a name."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.days import day_numbers, label
from garchevt.engine.settings import Settings, default_levels
from garchevt.errors import DataError, SettingError
from garchevt.model import DEFAULT_MODEL, Model, as_model, levels_of
from garchevt.runs.backtest import Backtest
from garchevt.runs.rolling import RollingBacktest, RollingForecasts

Entrant = Model | RollingForecasts


def _entrant(given: Any) -> Entrant:
    if isinstance(given, Backtest):
        return given._rolled
    if not isinstance(given, str | Model):
        raise SettingError(
            f"A {type(given).__name__} cannot be ranked. Give a model, its name or a backtest; or "
            "for forecasts made elsewhere, garchevt.Given."
        )
    return as_model(given)


def _first_days(track: RollingForecasts) -> Ints:
    return np.asarray(day_numbers(track.index)[np.array(track.days)])


def _require_its_outcomes(name: str, track: RollingForecasts, planned: RollingBacktest) -> None:
    subject, horizon, dates = planned.subject, planned.settings.horizon, _first_days(track)
    places = np.searchsorted(subject.days, dates)
    is_same = places[-1] + horizon <= len(subject.days) and (subject.days[places] == dates).all()
    if is_same:
        errors = np.abs(subject.outcomes(places, horizon) - track.outcomes)
        is_same = errors.max() <= 1e-9 * np.abs(track.outcomes).max()
    if not is_same:
        raise DataError(
            f"The backtest {name} is of other returns, or in another unit. Give the same to both."
        )


@dataclass(frozen=True, eq=False)
class Entrants:
    """Each entrant, by the name that the study's tables give it."""

    by_name: Mapping[str, Entrant]

    @classmethod
    def of(cls, given: Any) -> "Entrants":
        """Take one, several, or a mapping from names to them."""
        if isinstance(given, Mapping):
            pairs = [(str(name), _entrant(x)) for name, x in given.items()]
        else:
            is_one = isinstance(given, str | Model | Backtest)
            each = dict.fromkeys(map(_entrant, [given] if is_one else given))
            pairs = [(str(x if isinstance(x, Model) else x.model), x) for x in each]
        names = [name for name, _ in pairs]
        if not names:
            raise SettingError("There are no models to compare. Name one or more.")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise SettingError(
                f"Two different models are called {repeated[0]}. Give a dict, with a name for each."
            )
        return cls(dict(pairs))

    @property
    def models(self) -> list[Model]:
        """Those that are yet to be run."""
        return [x for x in self.by_name.values() if isinstance(x, Model)]

    @property
    def finished(self) -> dict[str, RollingForecasts]:
        """The others."""
        return {name: x for name, x in self.by_name.items() if isinstance(x, RollingForecasts)}

    def levels(self, levels: Any) -> Any:
        """Give those asked for; by default, those that all the entrants have."""
        offers = [set(x.settings.levels) for x in self.finished.values()]
        return default_levels([*offers, *map(levels_of, self.models)], levels)

    def check(self, settings: Settings) -> None:
        """Refuse a finished backtest that answers another question."""
        for name, track in self.finished.items():
            own = track.settings
            if not set(settings.levels) <= set(own.levels):
                raise SettingError(f"The backtest {name} has only the levels {own.levels}.")
            for what in ("horizon", "side"):
                if getattr(own, what) != getattr(settings, what):
                    raise SettingError(
                        f"The backtest {name} has the {what} {getattr(own, what)}. Give compare "
                        "the same."
                    )

    def baseline(self, wanted: Any) -> str:
        """Give the one named, or else the default model if it is there, or else the first."""
        names = list(self.by_name)
        if isinstance(wanted, str) and wanted in names:
            return wanted
        try:
            entrant = _entrant(DEFAULT_MODEL if wanted is None else wanted)
        except SettingError:
            entrant = None
        matches = [name for name, own in self.by_name.items() if own == entrant]
        if wanted is None:
            return DEFAULT_MODEL if DEFAULT_MODEL in names else [*matches, *names][0]
        matches += [
            name
            for name, own in self.by_name.items()
            if isinstance(own, Model) and own.name == str(entrant)
        ]
        if not matches:
            raise SettingError(
                f"The baseline {wanted} is not among the models: {', '.join(names)}."
            )
        return matches[0]

    def digest(self) -> str:
        """Hash the names, and the forecasts of the finished backtests."""
        digest = hashlib.sha256(repr(self.by_name.keys()).encode())
        for name, entrant in self.by_name.items():
            if isinstance(entrant, Model):
                digest.update(f"{name} {self.models.index(entrant)}".encode())
                continue
            for values in (_first_days(entrant), entrant.outcomes, *entrant.arrays.days.values()):
                digest.update(values.tobytes())
        return digest.hexdigest()

    def on_common_days(
        self, planned: RollingBacktest, rolled: Sequence[RollingForecasts]
    ) -> dict[str, RollingForecasts]:
        """Give each one's forecasts, from the models' and the finished ones."""
        by_model, subject = {track.model: track for track in rolled}, planned.subject
        tracks = {
            name: by_model[x] if isinstance(x, Model) else x.at_levels(planned.settings.levels)
            for name, x in self.by_name.items()
        }
        if not self.finished:
            return tracks
        spans = [subject.days[np.array(planned.period.days)], *map(_first_days, tracks.values())]
        first, last = max(x[0] for x in spans), min(x[-1] for x in spans)
        for name, track in tracks.items():
            places = np.searchsorted(_first_days(track), [first, last + 1]).tolist()
            if places[0] >= places[1]:
                raise DataError(f"{name} runs from {track.span}, and no day is common to all.")
            tracks[name] = replace(track.part(*places), name=subject.name)
        for name in self.finished:
            _require_its_outcomes(name, tracks[name], planned)
        (name, one), *others = tracks.items()
        for other_name, other in others:
            if not np.array_equal(_first_days(one), _first_days(other)):
                raise DataError(
                    f"The periods of {name} and {other_name} begin on other days, from "
                    f"{label(one.index[one.days[0]])} on. Give every backtest, and compare, step=1."
                )
        return tracks
