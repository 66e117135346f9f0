"""`plot`: a backtest, a study or a diagnostic's table, as a figure."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from garchevt.checks import as_choice
from garchevt.engine.settings import LOSS_SIGNS, main_level
from garchevt.errors import SettingError
from garchevt.report.charts import CHARTS, Chart
from garchevt.report.drawing import WIDE, draw, loss_table
from garchevt.runs.backtest import Backtest
from garchevt.runs.study import Study
from garchevt.words import WHOLE, percent, printable, some_of

_Drawn = tuple[pd.DataFrame, Chart]
# The estimates that are in the returns' units, or on a scale of their own.
_NOT_WEIGHTS = {
    *("const", "omega", "delta", "kappa", "nu", "loglikelihood", "fz0", "multiple", "a", "b"),
    *("threshold", "scale", "exceedances", "location", "members", "proxy", "of", "status"),
}
_MURPHY_SHOWN = 0.02  # of the highest score; thresholds with less would be an empty margin


def _curves(wide: pd.DataFrame, title: str, x: tuple[str, str], y: str) -> _Drawn:
    """Describe a curve for each column, against the index."""
    layers = tuple((str(at), str(at), printable(str(name))) for at, name in enumerate(wide))
    table = wide.set_axis([column for _, column, _ in layers], axis=1).rename_axis(x[0])
    return table.reset_index(), Chart(title, "", x, y, layers, wide=True)


def _checked_level(level: float | None, levels: Iterable[float]) -> float:
    levels = list(levels)
    if level is not None and level not in levels:
        raise SettingError(f"level is {level!r}. Give one of {some_of([*map(str, levels)], 10)}.")
    return main_level(levels) if level is None else level


def _estimates(run: Backtest, level: float, parameters: Any) -> _Drawn:
    fits, ending = run.fits.set_index("as_of"), f"_{100 * level:.6g}"
    others = tuple(f"_{100 * x:.6g}" for x in run.levels if x != level)
    is_sound = fits.pop("status") == "ok"
    fits = fits.loc[:, [x for x in fits if fits[x].notna().any() and not str(x).endswith(others)]]
    fits = fits.rename(columns=lambda name: name.removesuffix(ending))
    if parameters is None:
        names = [x for x in fits if str(x).rpartition("_")[2] not in _NOT_WEIGHTS]
    else:
        names = [parameters] if isinstance(parameters, str) else list(parameters)
    if not names or not set(names) <= set(fits):
        have = ", ".join(map(str, fits)) or "none"
        raise SettingError(f"Give parameters that {run.model} has. It has {have}.")
    wide = fits[names].astype(float).where(is_sound, axis=0)
    return _curves(wide, f"Estimates of {run.model}", ("date", "End of the window"), "Estimate")


def _of_backtest(run: Backtest, chart: str | None, level: float | None, parameters: Any) -> _Drawn:
    level = _checked_level(level, run.levels)
    if as_choice(chart or "losses", "chart", ("losses", "estimates")) == "estimates":
        return _estimates(run, level, parameters)
    days, unit = run.forecasts[run.forecasts["level"] == level], run._rolled.settings.unit
    table = loss_table(days, LOSS_SIGNS[run.side], unit if unit in WHOLE else None)
    return table, CHARTS["losses"]


def _murphy(study: Study, level: float, series: Any, measure: str) -> _Drawn:
    if series is None and study.scores["series"].nunique() > 1:
        raise SettingError("A Murphy diagram is of one series. Name it, as series=.")
    curves = study.murphy(level, series)
    curves = curves[curves["measure"] == measure]
    wide = curves.pivot(index="threshold", columns="model", values="score")[
        curves["model"].unique()
    ]
    differences = wide.sub(wide[study.baseline], axis=0)
    sizes = differences.abs().max(axis=1).to_numpy()
    shown = np.flatnonzero(sizes >= _MURPHY_SHOWN * sizes.max())
    name = "VaR" if measure == "var" else "ES"
    title = f"Murphy diagram of {name} at {percent(level)}, against {study.baseline}"
    x = ("threshold", "Threshold, as a loss in the returns' unit")
    return _curves(
        differences.iloc[shown[0] : shown[-1] + 1], title, x, "Score less the baseline's"
    )


def _of_study(study: Study, chart: str | None, level: float | None, series: Any) -> _Drawn:
    level = _checked_level(level, study.scores["level"].unique().tolist())
    chart = as_choice(chart or "ranking", "chart", ("ranking", "scores", "murphy", "murphy_es"))
    if chart.startswith("murphy"):
        return _murphy(study, level, series, "es" if chart == "murphy_es" else "var")
    against = f"at {percent(level)}, less that of {study.baseline}"
    if chart == "ranking":
        wide = study._cases(level, series).pivot(index="series", columns="model", values="fz0")
        means = wide.sub(wide[study.baseline], axis=0).mean().sort_values()
        table = means.rename("score").reset_index()
        table.attrs["digits"] = 3
        x = ("model", "Difference in the mean score (lower is better)")
        return table, replace(
            CHARTS["ranking"], title=f"FZ0 {against}", x=x, y="", layers=(("rows", "score", ""),)
        )
    daily = study.daily_scores(level, series)
    wide = daily.pivot(index=["date", "series"], columns="model", values="fz0")
    wide = wide[daily["model"].unique()].sub(wide[study.baseline], axis=0)
    totals = wide.groupby("date").sum().cumsum()
    return _curves(totals, f"Cumulative FZ0 {against}", ("date", "Date"), "Sum (lower is better)")


def plot(
    table: pd.DataFrame | Backtest | Study,
    ax: Any = None,
    *,
    chart: str | None = None,
    level: float | None = None,
    series: Any = None,
    parameters: str | Iterable[str] | None = None,
) -> Any:
    """Draw a backtest, a study or a table from `diagnostics` on a matplotlib Axes, and give that.

    Parameters
    ----------
    chart
        For a backtest, ``"losses"`` or ``"estimates"``. For a study, against its baseline:
        ``"ranking"``, the cumulative ``"scores"``, ``"murphy"`` or ``"murphy_es"``. The first is
        the default. For the table of `stability`, ``"scale_stability"``.
    level
        By default, the nearest to 99%.
    series
        One of a study's. By default, its scores are over them all.
    parameters
        The estimates to draw. By default, those that have no unit.

    Examples
    --------
    >>> run = ge.backtest(ge.load_sample("sp500"), refit_every=20)
    >>> ax = ge.plot(run, chart="estimates", parameters=["alpha", "gamma"])
    """
    if isinstance(table, Study) and parameters is None:
        table, drawn = _of_study(table, chart, level, series)
    elif isinstance(table, Backtest) and series is None:
        table, drawn = _of_backtest(table, chart, level, parameters)
    elif level is not None or series is not None or parameters is not None:
        raise SettingError(
            "level is for a backtest or a study, series for a study, and parameters for a backtest."
        )
    else:
        name = (chart or table.attrs.get("chart")) if isinstance(table, pd.DataFrame) else None
        if name not in CHARTS:
            raise SettingError(
                "This has no chart. Pass a backtest, a study, or a table from diagnostics."
            )
        assert isinstance(table, pd.DataFrame)
        drawn = CHARTS[name]
    if ax is None:
        from matplotlib import pyplot  # noqa: PLC0415  (slow to import)

        ax = pyplot.subplots(figsize=WIDE if drawn.wide else None, layout="constrained")[1]
    draw(table, drawn, ax)
    has_legend_above = any(legend and not style.isdecimal() for style, _, legend in drawn.layers)
    ax.set_title(
        printable(drawn.title),
        loc="left",
        pad=22 if has_legend_above or table.attrs.get("chosen") else None,
        parse_math=False,
    )
    return ax
