"""Value at Risk and Expected Shortfall by the McNeil-Frey method, with a rolling backtest.

The names in `__all__` are the public interface. Of the subpackages, only `diagnostics` is.
"""

import gc as _gc

# Importing makes no garbage, and looking for it would take a fifth of the time.
_was_collecting = _gc.isenabled()
_gc.disable()
try:
    from garchevt import diagnostics
    from garchevt.data.sources.api import read_panel, read_proxy, read_returns
    from garchevt.data.sources.samples import load_sample
    from garchevt.errors import DataError, GarchEvtError, GarchEvtWarning, SettingError, StoreError
    from garchevt.market.portfolio import portfolio
    from garchevt.model import Model
    from garchevt.own_models.combination import combine
    from garchevt.own_models.custom import custom_model
    from garchevt.own_models.given import Given
    from garchevt.report.plot import plot
    from garchevt.runs.backtest import Backtest, backtest
    from garchevt.runs.book import Book
    from garchevt.runs.compare import compare
    from garchevt.runs.diagnose import Diagnosis, diagnose
    from garchevt.runs.evaluate import evaluate
    from garchevt.runs.fit import Fit, fit
    from garchevt.runs.forecast import forecast
    from garchevt.runs.history import history
    from garchevt.runs.nightly.api import nightly
    from garchevt.runs.nightly.result import Night
    from garchevt.runs.precompile import compile
    from garchevt.runs.study import Study
    from garchevt.tails.gev_fit import GevFit, fit_gev
    from garchevt.tails.gpd_fit import GpdFit, fit_gpd
finally:
    if _was_collecting:
        _gc.enable()

__version__ = "0.3.0"

__all__ = [
    "Backtest",
    "Book",
    "DataError",
    "Diagnosis",
    "Fit",
    "GarchEvtError",
    "GarchEvtWarning",
    "GevFit",
    "Given",
    "GpdFit",
    "Model",
    "Night",
    "SettingError",
    "StoreError",
    "Study",
    "backtest",
    "combine",
    "compare",
    "compile",
    "custom_model",
    "diagnose",
    "diagnostics",
    "evaluate",
    "fit",
    "fit_gev",
    "fit_gpd",
    "forecast",
    "history",
    "load_sample",
    "nightly",
    "plot",
    "portfolio",
    "read_panel",
    "read_proxy",
    "read_returns",
]
