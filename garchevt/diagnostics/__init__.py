"""Diagnostics: a series -> statistics and threshold evidence, as tables that `plot` draws."""

from garchevt.diagnostics.measures import static_measures
from garchevt.diagnostics.series import (
    autocorrelation,
    describe,
    histogram,
    max_to_sum,
    normal_qq,
    series_tests,
)
from garchevt.diagnostics.tail_fit import (
    exceedances,
    excess_distribution,
    exponential_qq,
    fit_tests,
    gap_qq,
    gpd_qq,
    gpd_residuals,
    return_level_curve,
    tail_probabilities,
)
from garchevt.diagnostics.threshold import (
    extremal_index,
    hill,
    mean_excess,
    pickands,
    stability,
    zipf,
)

__all__ = [
    "autocorrelation",
    "describe",
    "exceedances",
    "excess_distribution",
    "exponential_qq",
    "extremal_index",
    "fit_tests",
    "gap_qq",
    "gpd_qq",
    "gpd_residuals",
    "hill",
    "histogram",
    "max_to_sum",
    "mean_excess",
    "normal_qq",
    "pickands",
    "return_level_curve",
    "series_tests",
    "stability",
    "static_measures",
    "tail_probabilities",
    "zipf",
]
