"""Volatility filters: returns -> mean, volatility and standardized residuals."""

from garchevt.filters.tuned.agarch import AGARCH
from garchevt.filters.tuned.cgarch import CGARCH
from garchevt.filters.tuned.garch import GARCH
from garchevt.filters.tuned.gjr import GJR

FILTERS = {definition.name: definition for definition in (GARCH, GJR, CGARCH, AGARCH)}
