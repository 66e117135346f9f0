import numpy as np
import pytest

import garchevt as ge


@pytest.fixture(scope="session")
def prices(sp500):
    return (100 * np.exp(sp500[:"2018-03-01"][-700:].cumsum())).round(2).rename("close")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "feeds").mkdir()
    return tmp_path / "feeds"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "risk.db"


@pytest.fixture
def night(folder, store):
    def run(prices, name="fund", **settings):
        prices.to_csv(folder / f"{name}.csv")
        defaults = {"window": 400, "backfill": 20, "today": prices.index[-1]}
        return ge.nightly(folder, store, **defaults | settings)

    return run
