"""One-day forecasts of each kind of subject. runs/released_forecasts.csv has those of cd38895."""

import numpy as np
import pandas as pd

import garchevt as ge

MODELS = ["gjr-t-evt", "garch-normal-evt", "cgarch-t", "hs", "ewma", "pot"]


def one_day_forecasts():
    returns = {name: ge.load_sample(name) for name in ("sp500", "nasdaq", "wti")}
    prices = {name: 50 * np.exp(series.cumsum()) for name, series in returns.items()}
    prices["rate"] = (prices["wti"] / 50) ** 0.2
    prices["young"] = prices["nasdaq"]["2008":] ** 1.5
    book = pd.DataFrame(
        {"series": ["sp500", "nasdaq", "wti"], "amount": [4e6, -1.5e6, 5e5], "fx": ["", "rate", ""]}
    )
    subjects = {
        "series": {"returns": returns["sp500"], "position": -1e6},
        "portfolio": {"returns": ge.portfolio(prices, {"sp500": 0.7, "wti": 0.3})},
        "book": {"returns": prices, "positions": book},
        "young book": {"returns": prices, "positions": {"sp500": 1e6, "young": 5e5}},
    }
    cases = [(name, model) for name in subjects for model in MODELS]
    cases += [("series", "blend"), ("portfolio", "blend")]
    tables = [
        ge.forecast(model=model, levels=0.99, as_of="2008-10-15", **subjects[name]).assign(
            subject=name, model=model
        )
        for name, model in cases
    ]
    return pd.concat(tables, ignore_index=True)[["subject", "model", "var", "es", "status"]]
