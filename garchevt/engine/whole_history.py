"""A model fitted once, to all of a subject's history."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.filters.filtered import Filtered
from garchevt.status import Status


class WholeHistory(NamedTuple):
    """The filter's results, and its residuals by day. Those of an unsound fit are the returns."""

    filtered: Filtered
    residuals: "pd.Series[float]"

    @classmethod
    def of(cls, subject: Subject, filtered: Filtered) -> Self:
        """Put dates to the residuals of a filter that was run on all of a subject's returns."""
        count = filtered.counts[0]
        index = subject.index[len(subject.index) - count :]
        return cls(filtered, pd.Series(filtered.residuals[0, :count], index, name="std_resid"))

    @property
    def status(self) -> Status:
        """That of the filter alone."""
        return Status(self.filtered.status[0])


@np.errstate(all="ignore")  # whatever is not finite gets a status
def filter_whole_history(subject: Subject, settings: Settings) -> WholeHistory:
    """Run one model's filter. The window is to be as long as the subject's returns."""
    (model,), windows = settings.models, subject.next_inputs(settings).windows()
    filtered = windows.filter_for(model, settings.engine).run(
        windows.inputs, windows.used_by(model)
    )
    return WholeHistory.of(subject, filtered)
