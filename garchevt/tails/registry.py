"""Every tail but the fitted distribution's own, by name."""

from garchevt.tails.cornish_fisher import CORNISH_FISHER
from garchevt.tails.evt import EMPIRICAL, EVT
from garchevt.tails.gev import GEV

FOR_ANY_FILTER = {"evt": EVT, "fhs": EMPIRICAL}
TAILS = {**FOR_ANY_FILTER, "gev": GEV, "cornish-fisher": CORNISH_FISHER}
