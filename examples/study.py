"""A worked study of the built-in samples: `python examples/study.py [FOLDER]`.

It fits the default model to the S&P 500, checks the tail and backtests the forecasts. It then ranks
a model of its own, a HAR volatility and their combination against two built-in models, on two
markets. The tables are printed. The figures and the paper's LaTeX table are saved in FOLDER, or
else in `studies/example` at the top of the clone.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import garchevt as ge

DEFAULT_FOLDER = Path(__file__).parents[1] / "studies" / "example"
MARKETS = ("sp500", "nasdaq")  # the samples that have highs and lows
LEVELS = (0.975, 0.99)
BASELINE = "gjr-t-evt"
FIRST_HAR_FIT = 250  # days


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


def smooth_transition(p, h, e):
    """Give tomorrow's variance, in which a shock's weight rises smoothly as it turns negative."""
    return p.omega + (p.alpha + p.gamma / (1 + np.exp(2 * e))) * e**2 + p.beta * h


def har_volatility(returns: pd.Series, ranges: pd.Series) -> pd.Series:
    """Give each day's volatility from the ranges of the day, the week and the month before it.

    The log range is regressed on those three, every day, on earlier days only. The forecast is
    then put in the returns' unit, by the ratio of their sizes on those same days.
    """
    logs = np.log(ranges)
    past = pd.concat([logs.rolling(days).mean().shift() for days in (1, 5, 22)], axis=1).dropna()
    x, y = np.column_stack([np.ones(len(past)), past]), logs[past.index].to_numpy()
    # Running sums hold every day's regression. Those up to a day serve the next.
    xx = np.cumsum(x[:, :, None] * x[:, None, :], axis=0)[FIRST_HAR_FIT - 1 : -1]
    xy = np.cumsum(x * y[:, None], axis=0)[FIRST_HAR_FIT - 1 : -1]
    slopes = np.linalg.solve(xx, xy[:, :, None])[:, :, 0]
    expected = pd.Series((x[FIRST_HAR_FIT:] * slopes).sum(axis=1), past.index[FIRST_HAR_FIT:])
    ratio = np.sqrt((returns**2).cumsum() / (ranges**2).cumsum()).shift()
    return (np.exp(expected) * ratio).dropna()


def compare(samples: dict[str, pd.Series]) -> ge.Study:
    """Rank a custom model, a volatility made elsewhere and their mean, beside two of ours."""
    print("4. Compare\n")
    bounds = dict.fromkeys(["omega", "alpha", "gamma", "beta"], (0, 1))
    smooth = ge.custom_model("smooth", smooth_transition, bounds)
    volatilities = {name: har_volatility(x, ge.read_proxy(name)) for name, x in samples.items()}
    har = ge.Given(sigma=volatilities, name="HAR")
    models = [smooth, har, ge.combine([smooth, har], name="both"), BASELINE, "garch-t-evt"]
    study = ge.compare(samples, models, LEVELS, start="2008", baseline=BASELINE)
    show(study.ranking[["rank", "model", "mean_rank", "cases", "in_mcs", "passes"]])
    return study


def write_paper(study: ge.Study, folder: Path) -> None:
    """Save the table, and figures of which model gained, when, and by which scores."""
    (folder / "table.tex").write_text(study.to_latex())
    for name, asked in {
        "4-ranking": {"chart": "ranking"},
        "5-scores": {"chart": "scores"},
        "6-murphy": {"chart": "murphy", "series": "sp500"},
    }.items():
        figure = Figure((9, 3.8), layout="constrained")
        ge.plot(study, figure.add_subplot(), level=0.975, **asked)
        figure.savefig(folder / f"{name}.png", dpi=150)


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
    write_paper(compare(samples), folder)
    print(f"The table and the figures are in {folder}.")


if __name__ == "__main__":
    main()
