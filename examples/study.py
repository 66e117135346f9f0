"""A worked study of the built-in samples: `python examples/study.py [FOLDER]`.

It fits the default model to the S&P 500, checks the tail, backtests the forecasts, and compares
the model with three rivals on three markets. The tables are printed, and the figures are saved in
FOLDER, or else in `studies/example` at the top of the clone.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import garchevt as ge

DEFAULT_FOLDER = Path(__file__).parents[1] / "studies" / "example"
MARKETS = ("sp500", "nasdaq", "wti")
# Each rival lacks something of the first: asymmetry, then the heavy tail, then the filter.
MODELS = ("gjr-t-evt", "garch-t-evt", "garch-normal", "hs")
LEVELS = (0.975, 0.99)


def show(table: pd.DataFrame) -> None:
    """Print a table without its index."""
    print(table.to_string(index=False, float_format="{:.3f}".format), end="\n\n")


def fit(returns: pd.Series, folder: Path) -> None:
    """Fit the filter to the whole series, and draw the volatility that it finds."""
    print("1. Fit\n")
    fitted = ge.fit(returns)
    print(fitted.summary(), end="\n\n")

    figure = Figure((9, 3.5), layout="constrained")
    axes = figure.add_subplot()
    axes.plot(100 * returns, color="0.7", linewidth=0.5, label="Return")
    axes.plot(200 * fitted.sigma, color="#0072B2", linewidth=1, label="Twice the volatility")
    axes.plot(-200 * fitted.sigma, color="#0072B2", linewidth=1)
    axes.set(title="The S&P 500 and its fitted volatility", ylabel="Daily log return (%)")
    axes.legend(frameon=False)
    figure.savefig(folder / "1-fit.png", dpi=150)


def diagnose(returns: pd.Series, folder: Path) -> None:
    """Check that the filter removes the clustering, and that the GPD fits what is left."""
    print("2. Diagnose\n")
    tables = ge.diagnose(returns).tables
    p_values = tables["series_tests"][["test", "null"]].assign(
        p_returns=tables["series_tests"]["p_value"],
        p_residuals=tables["filtered_series_tests"]["p_value"],
    )
    show(p_values)
    show(tables["fit_tests"])

    titles = {
        "squares_autocorrelation": "Autocorrelation of squared returns",
        "filtered_squares_autocorrelation": "Autocorrelation of squared residuals",
        "stability": "The tail's shape, by threshold",
        "gpd_qq": "The tail against the fitted GPD",
    }
    figure = Figure((10, 7.5), layout="constrained")
    panels = figure.subplots(2, 2)
    for axes, (name, title) in zip(panels.flat, titles.items(), strict=True):
        ge.plot(tables[name], axes).set_title(title, loc="left", pad=22)
    panels[0, 1].set_ylim(panels[0, 0].get_ylim())  # so that before and after compare
    figure.savefig(folder / "2-diagnose.png", dpi=150)


def backtest(returns: pd.Series, folder: Path) -> None:
    """Forecast each day from the 1,000 before it, and test the forecasts."""
    print("3. Backtest\n")
    run = ge.backtest(returns, levels=LEVELS)
    columns = ["level", "days", "expected", "breaches", "binomial_p", "mcneil_frey_p", "verdict"]
    show(run.summary()[columns])

    figure = Figure((9, 3.8), layout="constrained")
    ge.plot(run, figure.add_subplot())
    figure.savefig(folder / "3-backtest.png", dpi=150)


def compare(samples: pd.DataFrame, folder: Path) -> None:
    """Rank the models on every market, and draw how often each one's 99% VaR was breached."""
    print("4. Compare\n")
    study = ge.compare(samples, MODELS, levels=LEVELS, start="2008", end="2018")
    show(study.ranking[["rank", "model", "mean_rank", "cases", "in_mcs", "passes"]])

    at_99 = study.summary[study.summary["level"] == 0.99]
    rates = at_99.assign(rate=100 * at_99["breaches"] / at_99["days"])
    rates = rates.pivot(index="series", columns="model", values="rate")
    figure = Figure((9, 3.8), layout="constrained")
    axes = rates.loc[list(MARKETS), list(MODELS)].plot.bar(ax=figure.add_subplot(), rot=0)
    axes.axhline(1, color="black", linestyle="--", label="Promised")
    axes.set(title="Breaches of the 99% VaR, 2008 to 2018", xlabel="", ylabel="Share of days (%)")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(folder / "4-compare.png", dpi=150)


def main() -> None:
    """Run the four steps."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DEFAULT_FOLDER)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    samples = {name: ge.load_sample(name) for name in MARKETS}
    fit(samples["sp500"], folder)
    diagnose(samples["sp500"], folder)
    backtest(samples["sp500"], folder)
    compare(pd.DataFrame(samples), folder)
    print(f"The figures are in {folder}.")


if __name__ == "__main__":
    main()
