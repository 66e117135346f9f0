"""Value at Risk and Expected Shortfall by the McNeil-Frey method, with a rolling backtest.

The names in `__all__` are the public interface. The subpackages are not.
"""

from garchevt.data.read import read_panel, read_returns
from garchevt.data.samples import load_sample
from garchevt.errors import DataError, GarchEvtError, GarchEvtWarning, SettingError
from garchevt.model import Model
from garchevt.runs.backtest import Backtest, backtest
from garchevt.runs.evaluate import evaluate
from garchevt.runs.fit import Fit, fit
from garchevt.runs.forecast import forecast
from garchevt.runs.study import Study, compare
from garchevt.tails.gpd_fit import GpdFit, fit_gpd

__version__ = "0.1.0"

__all__ = [
    "Backtest",
    "DataError",
    "Fit",
    "GarchEvtError",
    "GarchEvtWarning",
    "GpdFit",
    "Model",
    "SettingError",
    "Study",
    "backtest",
    "compare",
    "evaluate",
    "fit",
    "fit_gpd",
    "forecast",
    "load_sample",
    "read_panel",
    "read_returns",
]
