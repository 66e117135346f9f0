"""The events and the lead that a caller gave."""

from typing import Any

from garchevt.data.days import last_day_of
from garchevt.data.hints import Hints
from garchevt.data.returns.python_input import as_constituent, one_series, up_to
from garchevt.data.returns.reading import Reading
from garchevt.data.sources.events import read_events
from garchevt.engine.regressors import Regressors
from garchevt.errors import DataError


def read_regressors(events: Any, lead: Any, hints: Hints, night: int | None = None) -> Regressors:
    """Read events. The lead is a series of returns or prices, or one that has been read.

    The last forecast is made on the date that the data are read up to, or else on `night`.
    """
    if lead is not None and not isinstance(lead, Reading):
        if isinstance(lead, str):
            raise DataError(f"lead is {lead!r}. Give its returns, with their dates.")
        column = up_to(one_series(lead, "lead's returns"), hints.as_of)
        lead = as_constituent(str(getattr(column, "name", None) or "lead"), column, None, ())
    if lead is not None and lead.days is None:
        raise DataError(f"The lead {lead.name} has no dates, by which it is aligned. Add them.")
    if hints.as_of is not None and lead is not None:
        night = last_day_of(hints.as_of, "as_of")
    if events is None:
        return Regressors(None, lead, night)
    read, notes = read_events(events, hints)
    return Regressors(read, lead, night, notes)
