"""Forecasts that were made elsewhere, as a model."""

import hashlib
import pickle
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from garchevt.checks import as_choice
from garchevt.data.days import day_numbers
from garchevt.data.sources.given_forecasts import (
    ANY_SERIES,
    GivenTable,
    read_finished,
    read_volatilities,
)
from garchevt.errors import DataError, SettingError
from garchevt.model import GIVEN, OwnModel
from garchevt.tails.registry import FOR_ANY_FILTER
from garchevt.words import some_of


def _digest(tables: dict[str, GivenTable]) -> str:
    digest = hashlib.sha256()
    for name, table in tables.items():
        for side in filter(None, (table._replace(short=None), table.short)):
            parts = [day_numbers(x) if isinstance(x, pd.Index) else x for x in side]
            digest.update(pickle.dumps((name, parts)))
    return digest.hexdigest()


@dataclass(frozen=True, init=False, repr=False)
class Given(OwnModel):
    """Forecasts that were made elsewhere, to pass wherever a model's name can be.

    They are refused if they seem to know the move that they forecast, or are in another unit than
    the returns. A day without one has the status ``not_given``.

    Parameters
    ----------
    forecasts
        A frame of ``date, level, var, es``, where `date` is the day forecast. Any ``series, as_of,
        horizon, side, mu, sigma, status, realized`` mean what they do in a backtest.
    sigma, mu
        Or else the volatility for each day, dated by the day forecast, and the mean, by default 0.
        For several series, give a column for each.
    tail
        For those: ``"evt"`` or ``"fhs"``, from the window's days that have a volatility, of which
        it needs 250; or ``"normal"``.
    name
        What tables and the record call it.
    **settings
        As for `Model`: ``exceedances``, ``fraction`` or ``threshold``.

    Examples
    --------
    >>> returns = ge.load_sample("sp500")
    >>> rolling = ge.Given(sigma=returns.rolling(60).std().shift(), name="rolling")
    >>> ge.backtest(returns, rolling, 0.99).summary()["days"].item()
    4030
    """

    _tables: dict[str, GivenTable] = field(default_factory=dict, compare=False)
    _content: str = ""

    def __init__(
        self,
        forecasts: Any = None,
        *,
        sigma: Any = None,
        mu: Any = None,
        tail: str | None = "evt",
        name: str = GIVEN,
        **settings: Any,
    ) -> None:
        if (forecasts is None) == (sigma is None):
            raise SettingError("Give either a frame of VaR and ES, or a volatility as sigma=.")
        if sigma is not None:
            tail = as_choice(tail or "normal", "tail", (*FOR_ANY_FILTER, "normal"))
            parts = (GIVEN, "normal", None if tail == "normal" else tail)
            tables = read_volatilities(sigma, mu)
        elif mu is not None or tail != "evt":
            raise SettingError("mu and tail go with sigma. Finished forecasts need neither.")
        else:
            parts, tables = (GIVEN, "", None), read_finished(forecasts)
        object.__setattr__(self, "_tables", tables)
        object.__setattr__(self, "_content", _digest(tables))
        OwnModel.__init__(self, name, _own_parts=parts, **settings)

    def __repr__(self) -> str:
        """Give its name."""
        return f"Given({self.name!r})"

    @property
    def _definition(self) -> str:
        return f"{GIVEN} {self.dist} {self.tail}"  # its values are inputs, like the prices

    @property
    def _levels(self) -> set[float] | None:
        each = [set(x.levels) for table in self._tables.values() for x in (table, table.short) if x]
        return None if self.dist else set.intersection(*each)


def is_for_any_series(given: Given) -> bool:
    """Tell whether it does not say which series it is for."""
    return ANY_SERIES in given._tables


def table_for(given: Given, series: str, is_unnamed: bool) -> GivenTable:
    """Give a series' forecasts. One with no name takes the only ones that there are."""
    tables = given._tables
    if ANY_SERIES in tables or (is_unnamed and len(tables) == 1):
        return next(iter(tables.values()))
    if series not in tables:
        raise DataError(f"{given} has no forecasts for {series}. It has {some_of([*tables])}.")
    return tables[series]
