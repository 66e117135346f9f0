"""The regressors as a job is given them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.engine.windows import ReturnWindows
from garchevt.filters.known.columns import EVENT_TERMS, FIRST_EVENT, first_regressor
from garchevt.filters.known.filter import Coming
from garchevt.status import Status, first_fault, where_fault


class RegressorValues(NamedTuple):
    """What was known on the night before each day, in the columns of `filters.known`.

    Attributes
    ----------
    past, ahead
        Of (return, column) in the windows, and of (forecast, day ahead, column).
    is_lead_late
        For each forecast; None without a lead.
    kinds
        The kinds of event.
    names
        Those of the user's regressors.
    is_lead_suspect
        For each forecast, whether it rests on a suspect move of the lead; None if none does.
    """

    past: Floats
    ahead: Floats
    is_lead_late: Bools | None
    kinds: tuple[str, ...]
    names: tuple[str, ...] = ()
    is_lead_suspect: Bools | None = None

    def in_use(self) -> "RegressorValues":
        """Leave out the kinds of event that fall on none of these days, and so change nothing."""
        is_marked = np.asarray(self.past.any(axis=0) | self.ahead.any(axis=(0, 1)))
        events = slice(FIRST_EVENT, first_regressor(self.kinds))
        is_used = np.asarray(is_marked[events].reshape(-1, len(EVENT_TERMS)).any(axis=1))
        columns = np.ones(len(is_marked), bool)
        columns[events] = np.repeat(is_used, len(EVENT_TERMS))
        kinds = tuple(kind for kind, used in zip(self.kinds, is_used, strict=True) if used)
        return self._replace(
            past=self.past[:, columns], ahead=self.ahead[..., columns], kinds=kinds
        )

    @property
    def form(self) -> object:
        """What those of different series must have in common, to be joined."""
        return self.is_lead_late is None, self.kinds, self.names, self.is_lead_suspect is None

    @staticmethod
    def joined(each: Sequence["RegressorValues"]) -> "RegressorValues":
        """Lay some of one form end to end."""
        lateness = [known.is_lead_late for known in each if known.is_lead_late is not None]
        suspects = [known.is_lead_suspect for known in each if known.is_lead_suspect is not None]
        return each[0]._replace(
            past=np.concatenate([known.past for known in each]),
            ahead=np.concatenate([known.ahead for known in each]),
            is_lead_late=np.concatenate(lateness) if lateness else None,
            is_lead_suspect=np.concatenate(suspects) if suspects else None,
        )

    def status(self) -> Ints:
        """Say what is amiss in them for each forecast, under a model that takes them."""
        status = np.zeros(len(self.ahead), np.int64)
        if self.is_lead_suspect is not None:
            status = first_fault(status, where_fault(self.is_lead_suspect, Status.SUSPECT_PRICE))
        if self.is_lead_late is not None:
            status = first_fault(status, where_fault(self.is_lead_late, Status.LATE_LEAD))
        if self.names:
            is_unknown = np.isnan(self.ahead[:, 0, first_regressor(self.kinds) :])
            is_late = np.asarray(is_unknown.any(axis=1))
            status = first_fault(status, where_fault(is_late, Status.LATE_REGRESSOR))
        return status

    def added_to(self, windows: ReturnWindows) -> ReturnWindows:
        """Give the same forecasts' windows, with what is known of them."""
        has_lead = self.is_lead_late is not None
        return replace(
            windows,
            inputs=windows.inputs._replace(known=self.past),
            coming=Coming(windows.days, self.ahead, has_lead, self.kinds, self.names),
        )
