"""Every volatility filter, by name."""

from garchevt.filters.volatility.agarch import AGARCH
from garchevt.filters.volatility.cgarch import CGARCH
from garchevt.filters.volatility.egarch import EGARCH
from garchevt.filters.volatility.garch import GARCH
from garchevt.filters.volatility.gjr import GJR
from garchevt.filters.volatility.ngarch import NGARCH
from garchevt.filters.volatility.tgarch import TGARCH
from garchevt.filters.volatility.with_proxy import GJRX, NGARCHX, TGARCHX

VOLATILITIES = {
    "garch": GARCH,
    "gjr": GJR,
    "cgarch": CGARCH,
    "agarch": AGARCH,
    "tgarch": TGARCH,
    "ngarch": NGARCH,
    "egarch": EGARCH,
    "gjrx": GJRX,
    "ngarchx": NGARCHX,
    "tgarchx": TGARCHX,
}
