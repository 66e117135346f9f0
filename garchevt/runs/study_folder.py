"""A study kept in a folder, where a rerun does only what is missing or has changed.

Finished work lies in ``work/``, named by a hash of everything that it depends on.
"""

import contextlib
import copy
import hashlib
import io
import json
import os
import re
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchevt.compiled.sources import source_fingerprint
from garchevt.data.days import fingerprint
from garchevt.engine.job import Forecasts
from garchevt.engine.settings import Settings
from garchevt.engine.walk_forward import WalkForward
from garchevt.model import Model, definition_of, filter_of, has_fitted_filter, takes_proxy
from garchevt.runs.entrants import Entrants
from garchevt.runs.export import make_folder, to_csv, to_latex, versions, write_file
from garchevt.runs.rolling import RollingBacktest, RollingForecasts
from garchevt.runs.study import TABLES, Scoring, Study, Tables, all_forecasts, assess

_Groups = Mapping[str, Mapping[Any, Any]]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _shared_work(model: Model) -> object:
    """Give what the models that are best run together have in common."""
    return filter_of(model) if has_fitted_filter(model) else model


def _describe_input(planned: RollingBacktest) -> dict[str, Any]:
    """Say what was read, with hashes by which a reader can check that theirs is the same."""
    subject, first = planned.subject, planned.period.origin
    stop = planned.period.days.stop + planned.settings.horizon - 1
    days = subject.days[first : stop if planned.walk.test_days else None]
    returns = subject.history(first + len(days))[first:]
    described = {
        "source": subject.source or "a sample, or given from Python",
        "returns": len(returns),
        "sha256": fingerprint(returns, days),
    }
    if not (subject.proxy_name and planned.settings.models):
        return described
    with_proxy = planned.fingerprint(max(planned.settings.models, key=takes_proxy))
    return described | {"proxy": subject.proxy_name, "sha256_with_proxy": with_proxy}


class StudyFolder:
    """Runs one series at a time, keeping each step as it ends."""

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        walk: WalkForward,
        entrants: Entrants,
        scoring: Scoring,
    ) -> None:
        self.folder, self.settings, self.walk = folder, settings, walk
        self.entrants, self.scoring = entrants, scoring
        self.inputs: dict[str, dict[str, Any]] = {}
        self.fitted = 0  # backtests that were not already there
        self._mark: Path | None = None
        self._code = _digest(versions(), source_fingerprint())
        for part in ("work", "forecasts"):
            make_folder(folder / part)

    @contextlib.contextmanager
    def for_workers(self) -> Iterator["StudyFolder"]:
        """Give a copy to send, with a mark by which a worker tells whether it sees this folder."""
        sent = copy.copy(self)
        sent.folder, sent.inputs, sent.fitted = self.folder.absolute(), {}, 0
        sent._mark = sent.folder / "work" / f"{uuid.uuid4().hex}.mark"
        write_file(sent._mark, "")
        try:
            yield sent
        finally:
            sent._mark.unlink(missing_ok=True)

    @property
    def is_shared(self) -> bool:
        """Whether this machine can write to the folder that this copy was made for."""
        return self._mark is not None and os.access(self._mark, os.W_OK)

    def take_in(self, returned: "StudyFolder") -> None:
        """Note the work that a worker did with a copy."""
        self.inputs |= returned.inputs
        self.fitted += returned.fitted

    def _save(self, key: str, groups: _Groups) -> None:
        packed = io.BytesIO()
        arrays = {f"{group}.{name}": x for group in groups for name, x in groups[group].items()}
        np.savez(packed, **arrays)
        write_file(self.folder / "work" / f"{key}.npz", packed.getvalue())

    def _load(self, key: str) -> dict[str, dict[str, Any]]:
        """Give what was saved; nothing if it is missing or damaged."""
        groups: dict[str, dict[str, Any]] = {}
        try:
            with (self.folder / "work" / f"{key}.npz").open("rb") as file:
                for path, array in np.load(file).items():
                    group, name = path.split(".", 1)
                    groups.setdefault(group, {})[name] = array
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return {}
        return groups

    def _rolled(
        self, planned: RollingBacktest, keys: dict[Model, str], n_jobs: int, show: bool
    ) -> list[RollingForecasts]:
        saved = {model: self._load(key) for model, key in keys.items()}
        for shared in dict.fromkeys(map(_shared_work, saved)):
            if missing := [x for x in saved if not saved[x] and _shared_work(x) == shared]:
                forecasts = planned.forecast(missing, n_jobs, show)
                for model, arrays in zip(missing, forecasts, strict=True):
                    saved[model] = arrays._asdict()
                    self._save(keys[model], saved[model])
                    self.fitted += 1
        return planned.results(Forecasts(**arrays) for arrays in saved.values())

    def run(self, planned: RollingBacktest, n_jobs: int, show: bool) -> Tables:
        """Give a subject's tables, and write its forecasts."""
        name = planned.subject.name
        basis = _digest(self._code, replace(planned.settings, models=()), planned.walk)
        keys = {
            x: _digest(basis, str(x), definition_of(x), planned.fingerprint(x))
            for x in self.settings.models
        }
        key = _digest(
            [*keys.values()], name, self.scoring, self.entrants.digest(), planned.period.days
        )
        # The hash keeps apart names that differ only in case or punctuation.
        file = f"forecasts/{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}-{_digest(name)[:6]}.csv"
        stamp, path = self.folder / "work" / f"{_digest(name)}.key", self.folder / file
        written = path.exists() and stamp.exists() and stamp.read_bytes() == key.encode()
        if not (written and self._load(key)):
            rolled = self._rolled(planned, keys, n_jobs, show)
            tracks = self.entrants.on_common_days(planned, rolled)
            stamp.unlink(missing_ok=True)
            write_file(path, to_csv(all_forecasts(tracks)))
            write_file(stamp, key)
            tables = assess(tracks, self.scoring, n_jobs)
            self._save(
                key, {k: {c: np.array(x.tolist()) for c, x in t.items()} for k, t in tables.items()}
            )
        self.inputs[name] = _describe_input(planned) | {"forecasts": file}
        return {table: pd.DataFrame(columns) for table, columns in self._load(key).items()}

    def forecast_files(self, names: Iterable[str]) -> tuple[Path, ...]:
        """Give the files of some series that have been run."""
        return tuple(self.folder.absolute() / self.inputs[name]["forecasts"] for name in names)

    def finish(self, study: Study) -> None:
        """Write the study's tables, and last its manifest."""
        for name in TABLES:
            write_file(self.folder / f"{name}.csv", to_csv(getattr(study, name)))
        write_file(self.folder / "ranking.tex", to_latex(study.ranking))
        models = {"models": [*self.entrants.by_name]}
        manifest = {
            "settings": {
                k: v
                for k, v in asdict(replace(self.settings, models=())).items()
                if k not in ("is_book", "interval_method")
            }
            | models
            | {k: v for k, v in asdict(self.walk).items() if k != "test_days"},
            **self.scoring._asdict(),
            "versions": versions(),
            "inputs": self.inputs,
            "failures": study.failures.to_dict("records"),
        }
        write_file(
            self.folder / "manifest.json", json.dumps(manifest, indent=2, default=str) + "\n"
        )
