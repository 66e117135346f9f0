"""Tails: standardized residuals -> quantile and shortfall."""

from garchevt.tails.cornish_fisher import CORNISH_FISHER
from garchevt.tails.evt import EMPIRICAL, EVT
from garchevt.tails.gev import GEV
from garchevt.tails.parametric import PARAMETRIC

TAILS = {
    None: PARAMETRIC,
    "evt": EVT,
    "fhs": EMPIRICAL,
    "gev": GEV,
    "cornish-fisher": CORNISH_FISHER,
}
