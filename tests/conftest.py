import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.cli import main


@pytest.fixture(scope="session")
def reference():
    """The folder of real series and of other packages' results on them."""
    folder = os.environ.get("GARCHEVT_REFERENCE_DATA")
    if not folder:
        pytest.skip("GARCHEVT_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def sp500():
    return ge.load_sample("sp500")


@pytest.fixture
def cli(capsys):
    """Run the program in this process, and give its exit code, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def bars(sp500):
    """Prices through the crisis of 2008, with highs and lows that follow its volatility."""
    returns, random = sp500["2006":"2010"], np.random.default_rng(0)
    close = 100 * np.exp(returns.cumsum())
    start, spread = close.shift().bfill(), returns.abs().ewm(span=10).mean()
    above, below = (np.exp(spread * random.uniform(0.1, 0.7, len(close))) for _ in "hl")
    opening = start * np.exp(0.3 * returns)
    high, low = np.maximum(opening, close) * above, np.minimum(opening, close) / below
    return pd.DataFrame({"High": high, "Low": low, "Close": close}).rename_axis("Date")


@pytest.fixture(scope="session")
def market():
    """Prices of three real series on their common days, and of a currency."""
    names = {"SPX": "sp500", "NDX": "nasdaq", "OIL": "wti"}
    prices = pd.DataFrame({x: 50 * np.exp(ge.load_sample(y).cumsum()) for x, y in names.items()})
    prices = prices.dropna()[-700:]
    steps = 0.005 * np.random.default_rng(0).standard_normal(700)
    return prices.assign(EURUSD=1.2 * np.exp(steps.cumsum())).rename_axis("date")
