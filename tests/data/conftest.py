import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def prices():
    """300 weekdays of prices in the thousands, to the cent."""
    steps = np.random.default_rng(1).normal(0, 0.01, 300)
    days = pd.bdate_range("2019-11-04", periods=300)
    return pd.Series(np.round(2500 * np.exp(steps.cumsum()), 2), days)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def assert_read(prices):
    def check(returns, expected=prices, dated=True):
        np.testing.assert_allclose(returns, np.diff(np.log(expected)), atol=1e-12)
        assert not dated or list(returns.index) == list(expected.index[1:])

    return check
