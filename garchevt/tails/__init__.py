"""Tails: standardized residuals -> quantile and shortfall."""

from garchevt.tails.evt import evt_tail
from garchevt.tails.parametric import parametric_tail

TAILS = {"evt": evt_tail, None: parametric_tail}
