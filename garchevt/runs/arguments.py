"""The subject that a function's arguments describe."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from garchevt.data.returns.python_input import as_reading, up_to
from garchevt.data.returns.python_proxy import proxy_up_to, with_given_proxy
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine.regressors import Regressors
from garchevt.engine.series import SeriesSubject
from garchevt.engine.subject import Subject
from garchevt.errors import GarchEvtWarning


def series_subject(
    returns: Any,
    *,
    corrections: Corrections,
    unit: str | None,
    needs_unit: bool,
    proxy: Any,
    with_proxy: bool,
    as_of: Any = None,
    last: int | None = None,
    regressors: Regressors = Subject.regressors,
) -> SeriesSubject:
    """Check returns up to a date, and any proxy. Only the `last` are searched for errors."""
    rulings = read_corrections(corrections)
    reading = as_reading(up_to(returns, as_of), rulings, unit, needs_unit=needs_unit, last=last)
    if (
        reading.name == "returns"
        and len(names := {x.series for x in regressors.events or ()} - {""}) == 1
    ):
        reading = replace(reading, name=names.pop())  # the only one that the events can be of
    return SeriesSubject(
        with_given_proxy(reading, proxy_up_to(proxy, returns, as_of), with_proxy), regressors
    )


def warn(texts: Iterable[str], stacklevel: int = 3) -> None:
    """Pass warnings on to the code that called a public function."""
    for text in texts:
        warnings.warn(text, GarchEvtWarning, stacklevel=stacklevel)
