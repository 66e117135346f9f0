"""Compile ahead of the first run."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from garchevt.compiled.cache import cache_folder
from garchevt.data.sources.api import read_proxy
from garchevt.data.sources.samples import load_sample
from garchevt.errors import GarchEvtWarning, SettingError
from garchevt.market.sessions import COMMONEST, EVERY, calendars
from garchevt.model import (
    DEFAULT_MODEL,
    Model,
    as_model,
    has_distribution,
    members_of,
    needs_proxy,
    tail_of,
    takes_proxy,
)
from garchevt.own_models.given import Given
from garchevt.runs.backtest import backtest
from garchevt.runs.forecast import forecast


def _simulate(returns: "pd.Series[float]", model: Model) -> None:
    if takes_proxy(model):
        forecast(returns, model, horizon=2, proxy=read_proxy("sp500"), progress=False)
    if not needs_proxy(model):
        forecast(returns, model, horizon=2, progress=False)


def compile(models: str | Model | Iterable[str | Model] = DEFAULT_MODEL) -> Path:
    """Compile some models for this kind of CPU, build the calendars, and give their folder.

    Do it while building an image, or before making an installation read-only.
    """
    if (folder := cache_folder()) is None:
        raise SettingError("No folder can hold compiled code. Set NUMBA_CACHE_DIR to one.")
    returns = load_sample("sp500")[:1300]
    # An outlier takes the wider search, which is otherwise compiled when it is first needed.
    returns.iloc[1200] = -0.2
    members = members_of(*map(as_model, [models] if isinstance(models, str | Model) else models))
    with warnings.catch_warnings(action="ignore", category=GarchEvtWarning):
        for model in (x for x in members if not isinstance(x, Given)):
            if takes_proxy(model):
                backtest(returns, model, refit_every=100, proxy=read_proxy("sp500"), progress=False)
            else:
                forecast({"x": returns}, model, positions={"x": 1}, progress=False)
            if not needs_proxy(model):
                backtest(returns, model, refit_every=100, progress=False)
            if has_distribution(model) and tail_of(model).sampler:
                _simulate(returns, model)
    for codes in (COMMONEST, EVERY):
        calendars(codes)
    return folder
