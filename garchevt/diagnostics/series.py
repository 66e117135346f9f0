"""What a series of returns, or of standardized residuals, looks like."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.arrays import Floats
from garchevt.checks import as_count
from garchevt.data.returns.python_input import index_of
from garchevt.diagnostics.common import Z95, named, plotting_positions, sample

# SciPy and statsmodels take seconds to import, so each function imports what it uses.
# ruff: noqa: PLC0415


def describe(returns: ArrayLike) -> pd.DataFrame:
    """Give the moments and extremes, in one row. Kurtosis is the excess over the normal's."""
    values, index = sample(returns, "returns"), index_of(returns)
    z = (values - values.mean()) / values.std()
    row = {
        "count": len(values),
        "mean": values.mean(),
        "sd": values.std(ddof=1),
        "skewness": np.mean(z**3),
        "kurtosis": np.mean(z**4) - 3,
        "share_of_zeros": np.mean(values == 0),
        "lowest": values.min(),
        "lowest_on": index[int(values.argmin())],
        "highest": values.max(),
        "highest_on": index[int(values.argmax())],
    }
    return pd.DataFrame([row])


def unit_root(values: Floats) -> tuple[str, str, float, float]:
    """Give the augmented Dickey-Fuller test's row, with lags chosen by AIC."""
    from arch.unitroot import ADF
    from arch.utility.exceptions import InfeasibleTestException

    try:
        test = ADF(values)
        return "augmented_dickey_fuller", "a unit root", test.stat, test.pvalue
    except InfeasibleTestException:
        return "augmented_dickey_fuller", "a unit root", np.nan, np.nan


def series_tests(returns: ArrayLike, lags: int = 10) -> pd.DataFrame:
    """Run the Jarque-Bera, Ljung-Box, ARCH-LM and augmented Dickey-Fuller tests."""
    from scipy import stats
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

    values = sample(returns, "returns")
    values, lags = values / values.std(), min(as_count(lags, "lags", 1), len(values) // 4)
    with warnings.catch_warnings(action="ignore"):  # a test that cannot be computed is NaN
        plain, squares = (acorr_ljungbox(x, [lags]).iloc[0] for x in (values, values**2))
        rows = [
            ("jarque_bera", "normality", *stats.jarque_bera(values)),
            ("ljung_box", "no autocorrelation", *plain),
            ("ljung_box_squares", "no volatility clustering", *squares),
            ("arch_lm", "no volatility clustering", *het_arch(values - values.mean(), lags)[:2]),
            unit_root(values),
        ]
    return pd.DataFrame(rows, columns=["test", "null", "statistic", "p_value"])


def autocorrelation(values: ArrayLike, lags: int = 20) -> pd.DataFrame:
    """Give the ACF and PACF, and the 95% band of independent data. For squares, pass those."""
    from statsmodels.tsa.stattools import acf, levinson_durbin

    x = sample(values, "values")
    lags, limit = min(as_count(lags, "lags", 1), len(x) // 4), Z95 / np.sqrt(len(x))
    plain = acf(x / x.std(), nlags=lags)
    partial = levinson_durbin(plain, lags, isacov=True)[2]
    columns = {"acf": plain[1:], "pacf": partial[1:], "lower": -limit, "upper": limit}
    return named("autocorrelation", lag=np.arange(1, lags + 1), **columns)


def histogram(returns: ArrayLike, bins: int = 60) -> pd.DataFrame:
    """Count the returns in equal bins, beside what a normal would put there."""
    from scipy import special

    values = sample(returns, "returns")
    counts, edges = np.histogram(values, as_count(bins, "bins", 2))
    normal = len(values) * np.diff(special.ndtr((edges - values.mean()) / values.std()))
    return named("histogram", middle=(edges[1:] + edges[:-1]) / 2, count=counts, normal=normal)


def normal_qq(returns: ArrayLike) -> pd.DataFrame:
    """Give the sorted returns against those of a normal with their mean and variance."""
    from scipy import special

    values = np.sort(sample(returns, "returns"))
    expected = values.mean() + values.std() * special.ndtri(plotting_positions(len(values)))
    return named("normal_qq", expected=expected, observed=values)


def max_to_sum(returns: ArrayLike) -> pd.DataFrame:
    """Give the running maximum over the running sum, of each of the first four absolute powers."""
    sizes = np.abs(sample(returns, "returns"))
    powers = {f"power_{p}": (sizes / sizes.max()) ** p + 1e-300 for p in range(1, 5)}
    ratios = {name: np.maximum.accumulate(x) / x.cumsum() for name, x in powers.items()}
    return named("max_to_sum", count=np.arange(1, len(sizes) + 1), **ratios)
