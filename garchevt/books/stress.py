"""Today's book over the worst of history."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats
from garchevt.books.listing import named_with_share
from garchevt.books.subject import BookSubject
from garchevt.data.days import date_of, day_of, last_day_of, position_of
from garchevt.errors import DataError, SettingError
from garchevt.market.staleness import IMMATERIAL
from garchevt.status import NAMES, Status
from garchevt.tails.estimate import one_sample
from garchevt.tails.evt import empirical
from garchevt.tails.options import TailOptions

STRESS_DAYS = 250
_LEVEL = 0.975  # the worst period has the highest ES at this level, as under FRTB
_FEWEST_PERIODS = 20
_DAYS_LISTED = 10
_LONGEST_CLOSURE = 7  # days: a named period that reaches no further is not cut short
_MOST_OF_A_LOSS = 0.2  # a suspect move that is more of one than this makes it doubtful


def _worst_run(losses: Floats, count: int) -> int:
    """Find where `count` losses in a row have the highest ES; of runs that tie, the first."""
    weights = np.clip(count * (1 - _LEVEL) - np.arange(count), 0, 1)[::-1]
    runs = np.sort(np.lib.stride_tricks.sliding_window_view(losses, count), axis=1)
    return int((runs * weights).sum(axis=1).argmax())


def _ends(period: Any) -> tuple[Any, Any]:
    if isinstance(period, str):
        ends = period.replace("..", ":").split(":")
    else:
        ends = list(period) if np.iterable(period) else []
    if len(ends) not in (1, 2):
        raise SettingError(f"stress is {period!r}. Give two dates, such as 2008-01-01:2008-12-31.")
    return ends[0], ends[-1]


class Stress:
    """What a book's last positions would have lost over each `horizon` days of history.

    All of it is searched, unless a `period` is named. A position counts as flat where it has no
    prices, and the tables say how much of the book that is.
    """

    def __init__(self, book: BookSubject, horizon: int, period: Any) -> None:
        self._book, self._exposure = book, book.latest
        self._horizon, self._period = horizon, period
        self._first, self._stop = self._exposure.history_begins, len(book.days)
        history = f"runs from {self._date(self._first)} to {self._date(-1)}"
        fewest = _FEWEST_PERIODS + horizon - 1
        if period is not None:
            start, end = (position_of(book.index, x, "The stress period") for x in _ends(period))
            self._first, self._stop = max(start.start, self._first), end.stop
            if self._stop - self._first < fewest:
                raise SettingError(
                    f"The stress period has under {fewest} days of the book's history, which "
                    f"{history}. Give other dates."
                )
        elif self._stop - self._first < fewest:
            raise DataError(f"Stress needs {fewest} days, and the history {history}. Give more.")

    def _date(self, day: int) -> str:
        return date_of(self._book.days[day])

    @cached_property
    def _losses(self) -> Floats:
        return 0.0 - self._exposure.pnl(self._first, self._stop, self._horizon)

    def _lacking(self, first: int, stop: int) -> Bools:
        """Tell which positions have no prices at the start of some days, or by their end."""
        has_ended = [
            asset.stop < stop and asset.is_stale(stop - 1) for asset in self._exposure.assets
        ]
        return np.asarray((self._exposure.first_returns > first) | np.array(has_ended, bool))

    def _is_suspect(self, first: int) -> bool:
        """Tell whether suspect moves make up much of the loss in the period from a day."""
        exposure, doubted = self._exposure, 0.0
        for asset, amount in zip(exposure.assets, exposure.amounts, strict=True):
            days = asset.history.doubted
            days = days[(days >= first) & (days < first + self._horizon)]
            doubted += np.abs(amount * asset.history.returns[days]).sum()
        return bool(doubted > _MOST_OF_A_LOSS * abs(self._losses[first - self._first]))

    def _soundness(self, first: int, stop: int, worst: list[int]) -> dict[str, Any]:
        """Give the columns that say how far some days, and the `worst` of them, can be trusted."""
        share, status = self._exposure.share(self._lacking(first, stop)), Status.OK
        if any(map(self._is_suspect, worst)):
            status = Status.SUSPECT_PRICE
        elif self._exposure.ignored_share > IMMATERIAL:
            status = Status.INCOMPLETE_BOOK
        elif share > IMMATERIAL:
            status = Status.SHORT_HISTORY
        horizon = {"horizon": self._horizon} if self._horizon > 1 else {}
        return {"lacking_share": share, "status": NAMES[status], **horizon}

    def measures(self, levels: tuple[float, ...]) -> pd.DataFrame:
        """Give the historical VaR and ES of the period named, or else of the worst 250 days."""
        losses, first = self._losses, self._first
        if self._period is None:
            count = min(max(STRESS_DAYS - self._horizon + 1, _FEWEST_PERIODS), len(losses))
            worst = _worst_run(losses, count)
            losses, first = losses[worst : worst + count], first + worst
        stop, index = first + len(losses) + self._horizon - 1, self._book.index
        tail = empirical(one_sample(losses), np.array(levels), TailOptions())
        in_tail = first + np.flatnonzero(losses >= tail.quantile[0].max())
        return pd.DataFrame(
            {"level": levels, "var_amount": tail.quantile[0], "es_amount": tail.shortfall[0]}
            | {"start": index[first], "end": index[stop - 1], "days": stop - first}
            | self._soundness(first, stop, in_tail.tolist() if self._exposure.holdings else [])
        )

    def _worst_starts(self) -> list[int]:
        """Give the first days of the worst periods that do not overlap."""
        starts: list[int] = []
        for start in (self._first + np.argsort(-self._losses, kind="stable")).tolist():
            if all(abs(start - other) >= self._horizon for other in starts):
                starts.append(start)
            if len(starts) == _DAYS_LISTED:
                break
        return starts

    def worst_days(self) -> pd.DataFrame:
        """List the largest losses, each by its last day, with the position that lost the most."""
        rows, exposure, horizon = [], self._exposure, self._horizon
        for first in self._worst_starts() if exposure.holdings else []:
            profits = exposure.profits(first, first + horizon, horizon)[:, 0]
            rows.append(
                {
                    "date": self._book.index[first + horizon - 1],
                    "loss_amount": self._losses[first - self._first],
                    "largest": exposure.holdings[profits.argmin()].label,
                    "largest_loss_amount": -profits.min(),
                }
                | self._soundness(first, first + horizon, [first])
            )
        columns = [
            "date",
            "loss_amount",
            "largest",
            "largest_loss_amount",
            "lacking_share",
            "status",
        ]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=columns)

    def warnings(self) -> list[str]:
        """Name the positions that lack some of the days, and say if a named period is cut short."""
        warnings, first, last = [], self._date(self._first), self._date(self._stop - 1)
        if self._period is not None:
            start, end = _ends(self._period)
            missed_before = day_of(first) - day_of(str(pd.Timestamp(start).date()))
            missed_after = last_day_of(end, "The stress period") - day_of(last)
            if max(missed_before, missed_after) > _LONGEST_CLOSURE:
                warnings.append(
                    f"The stress period is cut to {first} to {last}, for lack of prices."
                )
        if (lacking := self._lacking(self._first, self._stop)).any():
            warnings.append(
                f"Stress looks at {first} to {last}. For some of that time there are no prices of "
                f"{named_with_share(self._exposure, lacking)}, which then counts as flat."
            )
        return warnings
