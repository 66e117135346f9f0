"""Run a fund's night: `python examples/fund/run.py`.

The US prices are the built-in samples. The foreign indices, currencies and yields are simulated.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import garchevt as ge
from garchevt.cli import main

FOLDER = Path(__file__).parent


def make_prices() -> pd.DataFrame:
    """Give six years of every series, on New York's days."""
    returns = pd.DataFrame({"SP500": ge.load_sample("sp500"), "NASDAQ": ge.load_sample("nasdaq")})
    returns, random = returns["2013":"2018-12-28"], np.random.default_rng(0)
    market = returns["SP500"]
    volatility = market.abs().ewm(span=30).mean()

    def path(beta: float, noise: float) -> pd.Series:
        moves = beta * market + noise * volatility * random.standard_t(8, len(market))
        return moves.cumsum() - moves.sum()

    last_prices = pd.Series({"SP500": 2485.74, "NASDAQ": 6584.52})
    prices = last_prices * np.exp(returns.cumsum() - returns.sum())
    return prices.assign(
        DAX=10_500 * np.exp(path(0.8, 1.2)),
        NIKKEI=20_000 * np.exp(path(0.4, 1.6)),
        EURUSD=1.14 * np.exp(path(0.0, 0.7)),
        USDJPY=110 * np.exp(path(0.3, 0.7)),
        US10Y=2.7 + path(1.5, 5),
        DE10Y=0.2 + path(1.0, 4),
    ).round(4)


if __name__ == "__main__":
    make_prices().to_csv(FOLDER / "prices.csv")
    main(["nightly", "--config", str(FOLDER / "fund.toml")])
