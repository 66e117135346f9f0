import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def world(market):
    """Prices, two more currencies, a yield that is partly negative, and a future that crosses 0."""
    random = np.random.default_rng(1)

    def walk(step):
        return step * random.standard_normal(len(market)).cumsum()

    spread = walk(0.4)
    return market.assign(
        USDJPY=110 * np.exp(walk(0.005)),
        EURGBP=0.85 * np.exp(walk(0.004)),
        US10Y=4 + walk(0.04),
        DE10Y=(yields := walk(0.03)) - yields.mean(),
        SPREAD=spread - np.median(spread),
    ).rename(columns={"USDJPY": "USDJPY=X", "EURGBP": "EUR/GBP"})


@pytest.fixture(scope="session")
def rows():
    return lambda *positions: pd.DataFrame(positions)
