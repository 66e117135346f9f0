"""Volatility filters: returns -> mean, volatility and standardized residuals."""

from garchevt.filters.agarch import AGARCH
from garchevt.filters.cgarch import CGARCH
from garchevt.filters.garch import GARCH
from garchevt.filters.gjr import GJR

FILTERS = {definition.name: definition for definition in (GARCH, GJR, CGARCH, AGARCH)}
