"""What can happen to a forecast. Kernels work with the numbers; users see the names."""

from enum import IntEnum

import numpy as np

from garchevt.arrays import Bools, Ints


class Status(IntEnum):
    """Why a forecast is, or is not, sound."""

    OK = 0
    NO_VARIANCE = 1
    COLLAPSED = 2
    NOT_CONVERGED = 3
    EXPLOSIVE_MEAN = 4
    FEW_EXCEEDANCES = 5
    INFINITE_ES = 6
    OVERFLOW = 7
    NOT_MONOTONE = 8
    THRESHOLD_FALLBACK = 9
    SUSPECT_PRICE = 10
    STALE_PRICE = 11
    NEGATIVE_VAR = 12
    SHORT_HISTORY = 13
    UNSTABLE_PATHS = 14
    DEAD_CALM = 15
    INCOMPLETE_BOOK = 16
    LATE_LEAD = 17
    IMPLAUSIBLE = 18
    NO_NAV = 19
    LATER_PRICE = 20
    DOUBTFUL_BOOK = 21
    CROSSED_LEVELS = 22
    NOT_GIVEN = 23
    LATE_REGRESSOR = 24


def where_fault(found: Bools, fault: Status) -> Ints:
    """Give a status where a fault is found, and ok elsewhere."""
    return np.where(found, fault.value, Status.OK.value)


def first_fault(*statuses: Ints) -> Ints:
    """Give, at each place, the first of some statuses that is not ok."""
    combined = statuses[0]
    for status in statuses[1:]:
        combined = np.where(combined == Status.OK.value, status, combined)
    return combined


NAMES = tuple(status.name.lower() for status in Status)

_FALLBACK = "VaR and ES are the window's plain historical ones"
MEANINGS = {
    "ok": "a sound forecast",
    "no_variance": "the window's returns do not vary, so there is no forecast",
    "collapsed": f"the fit collapsed onto repeated returns, such as stale prices; {_FALLBACK}",
    "not_converged": f"the fit did not reach an optimum; {_FALLBACK}",
    "explosive_mean": f"an outlier drove the AR coefficient to 1 or more in size; {_FALLBACK}",
    "few_exceedances": "there are too few extremes to fit; the tail is the empirical one",
    "infinite_es": "the tail's shape is 1 or more, so ES is infinite and VaR is doubtful",
    "overflow": "the numbers are too large to represent; rescale the returns",
    "not_monotone": "the Cornish-Fisher expansion is not monotone, so it is no true quantile",
    "threshold_fallback": "the automatic threshold left too few losses, so a tenth were fitted",
    "suspect_price": "a move that may be a split or a bad price drives the forecast; check it, and "
    "rule on it with --corrections",
    "stale_price": "a price is late or has stopped moving, so the forecast understates the risk",
    "negative_var": "the forecast is a gain even in the tail; check that these are daily returns",
    "short_history": "a position's series begins inside the window, so the forecast may understate "
    "the risk; give a longer history or a smaller window",
    "unstable_paths": "the simulated paths can explode, or a handful of them carry the result, so "
    "it depends on the seed; use another model, such as gjr-t-evt, a shorter horizon or more paths",
    "dead_calm": "the forecast is tiny beside the moves in its own window, so it understates the "
    "risk if they return; look for a peg, a price limit or filled-in prices, and compare with hs",
    "incomplete_book": "over 1% of the book's exposure is not modelled, or its size is not known, "
    "so its risk is left out; give each a series, or state its exposure",
    "doubtful_book": "the evidence goes against how some positions were read, as a warning says; "
    "correct the files, or say how to read them with --layout",
    "late_lead": "the lead's price is late, so it was taken not to have moved; update it",
    "late_regressor": "a regressor has no fresh value, so it was taken at its mean; update it",
    "later_price": "a holding has moved since the calendar's last day, as on a weekend, and that "
    "is not in the forecast; to use its days, name it with --calendar",
    "crossed_levels": "VaR is lower at a higher level, so not all of these levels can be right; "
    "this model makes each apart, so ask for one, or use a model of the whole distribution",
    "not_given": "no forecast was given for that day, or too few volatilities before it to fit a "
    "tail; date each by the day that it forecasts",
    "no_nav": "there is no NAV for that day, so no share of it or limit on that is given",
    "implausible": "VaR is over half of what is held, or over the NAV, in a day, which more likely "
    "comes of bad prices or another unit than of the market; check them, and if the largest move "
    "is real, accept it with --corrections",
}
