"""The terms of the regression on what is known: each one's name, source and prior."""

import math
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.errors import DataError
from garchevt.filters.known.columns import (
    CLOSURE,
    EVENT_TERMS,
    FIRST_EVENT,
    WEEKEND,
    first_regressor,
)


class Source(IntEnum):
    """What a term's column holds. `design.py` works each one out."""

    MEAN_LEVEL = 0
    LEAD_MEAN = 1
    OWN_MEAN = 2
    REGRESSOR_MEAN = 3
    VARIANCE_LEVEL = 4
    LEAD_VARIANCE = 5
    OWN_VARIANCE = 6
    REGRESSOR_VARIANCE = 7
    HOLIDAY = 8
    EVENT = 9
    EVENT_IN_CALM = 10


_IN_MEAN = (Source.MEAN_LEVEL, Source.LEAD_MEAN, Source.OWN_MEAN, Source.REGRESSOR_MEAN)
_SPARSE = (Source.HOLIDAY, Source.EVENT, Source.EVENT_IN_CALM)


class Prior(NamedTuple):
    """A hyperbolic prior: normal within about `width` of its centre, and exponential beyond.

    With d the distance from the centre, its negative log density is

        (d / spread)^2 / (1 + sqrt(1 + (d / width)^2))

    That is convex, so an estimate moves smoothly with the data. An infinite width makes it normal.
    """

    centre: float
    spread: float
    width: float = math.inf
    floor: float = -math.inf


class Term(NamedTuple):
    """A coefficient. `column` is its place among what is known, if its source has several."""

    name: str
    source: Source
    prior: Prior
    column: int = 0


# The filter has a mean and a scale of its own, so these two are estimated and then left out.
_LEVELS = (
    Term("", Source.MEAN_LEVEL, Prior(0.0, 1.0)),
    Term("", Source.VARIANCE_LEVEL, Prior(0.0, 1.0)),
)
_LEAD = (
    Term("lead_mean", Source.LEAD_MEAN, Prior(0.0, 0.2)),
    Term("own_mean", Source.OWN_MEAN, Prior(0.0, 0.2)),
    Term("lead_variance", Source.LEAD_VARIANCE, Prior(0.2, 0.2)),
    Term("own_variance", Source.OWN_VARIANCE, Prior(-0.1, 0.2)),
)
_HOLIDAYS = (
    Term("weekend", Source.HOLIDAY, Prior(0.0, 0.1), WEEKEND),
    Term("closure", Source.HOLIDAY, Prior(0.25, 0.2), CLOSURE),
)
# For each of `EVENT_TERMS`. No event calms a market.
_EVENT_PRIORS = tuple(Prior(centre, 1.0, floor=0.0) for centre in (0.5, 0.5, 1.0))
_EVENT_IN_CALM = Term("event_in_calm", Source.EVENT_IN_CALM, Prior(0.5, 0.2))
# Most regressors are noise, and a few matter much. Over 1,000 days, these pull an estimate towards
# 0 by about one standard error at most, which removes most of the first and little of the second.
_REGRESSOR_MEAN = Prior(0.0, 0.02, width=0.016)
_REGRESSOR_VARIANCE = Prior(0.0, 0.035, width=0.02)


def _of_regressor(name: str, column: int) -> list[Term]:
    return [
        Term(f"{name}_mean", Source.REGRESSOR_MEAN, _REGRESSOR_MEAN, column),
        Term(f"{name}_variance", Source.REGRESSOR_VARIANCE, _REGRESSOR_VARIANCE, column),
    ]


def terms_for(
    has_lead: bool, holidays: bool, kinds: tuple[str, ...], names: Sequence[str]
) -> list[Term]:
    """List the terms for a lead, holidays, some kinds of event and some named regressors."""
    terms = [*_LEVELS]
    if has_lead:
        terms += _LEAD
    if holidays:
        terms += _HOLIDAYS
    column = FIRST_EVENT
    for kind in kinds:
        for suffix, prior in zip(EVENT_TERMS, _EVENT_PRIORS, strict=True):
            terms.append(Term(f"{kind}_{suffix}", Source.EVENT, prior, column))
            column += 1
    if kinds:
        terms.append(_EVENT_IN_CALM)
    for column, name in enumerate(names, first_regressor(kinds)):
        terms += _of_regressor(name, column)
    return terms


def require_free_names(names: Iterable[str], parameters: Collection[str] = ()) -> None:
    """Refuse a regressor whose coefficient would be named as a lead's is, or as a parameter."""
    taken = {*parameters, *(term.name for term in _LEAD)}
    for name in names:
        for term in _of_regressor(name, 0):
            if term.name in taken:
                raise DataError(
                    f"The regressor {name!r} would have a coefficient {term.name}, which is the "
                    "name of another parameter. Rename it."
                )


class Terms(NamedTuple):
    """Some terms as a kernel takes them.

    Attributes
    ----------
    slopes
        The design's column that holds the regression's derivative in each. That is its own, but
        for a regressor in the variance, which has another after those of all the terms.
    is_sparse
        Whether it is 0 on most days.
    """

    sources: Ints
    columns: Ints
    slopes: Ints
    is_in_mean: Bools
    is_sparse: Bools
    centres: Floats
    spreads: Floats
    widths: Floats


def as_arrays(terms: Sequence[Term]) -> Terms:
    """Give an array for each of their fields."""
    slopes = np.arange(len(terms))
    has_another = np.array([term.source == Source.REGRESSOR_VARIANCE for term in terms])
    slopes[has_another] = len(terms) + np.arange(has_another.sum())
    return Terms(
        np.array([term.source for term in terms], np.int64),
        np.array([term.column for term in terms], np.int64),
        slopes,
        np.array([term.source in _IN_MEAN for term in terms]),
        np.array([term.source in _SPARSE for term in terms]),
        np.array([term.prior.centre for term in terms]),
        np.array([term.prior.spread for term in terms]),
        np.array([term.prior.width for term in terms]),
    )
