"""Run the end of a backtest with both engines, and list the days on which they differ."""

import argparse

import pandas as pd

import garchevt as ge


def main() -> None:
    """Compare the engines."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="prices; the S&P 500 sample if left out")
    parser.add_argument("--model", default="gjr-t-evt")
    parser.add_argument("--days", type=int, default=250)
    options = parser.parse_args()

    returns = ge.read_returns(options.file) if options.file else ge.load_sample("sp500")
    recent = returns.iloc[-1000 - options.days :]
    ours, arch = (ge.backtest(recent, options.model, 0.99, engine=x) for x in ("numba", "arch"))
    table = pd.DataFrame(
        {
            "date": ours.forecasts["date"],
            "var_ratio": ours.forecasts["var"] / arch.forecasts["var"],
            "loglikelihood_gain": ours.fits["loglikelihood"] - arch.fits["loglikelihood"],
        }
    )
    differing = table[~table["var_ratio"].between(0.995, 1.005)]
    print(f"The 99% VaR differs by more than 0.5% on {len(differing)} of {len(table)} days.")
    if len(differing):
        print("A positive gain means that arch stopped below our peak.")
        print(differing.to_string(index=False))


if __name__ == "__main__":
    main()
