"""A table on a matplotlib Axes. Each layer differs in line or marker, as well as in colour."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from garchevt.data.days import local_times
from garchevt.report.charts import Chart
from garchevt.words import loss, printable

# matplotlib is slow to import, so only the functions that draw do it.
# ruff: noqa: PLC0415

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BLUE, _SKY, _ORANGE, _VERMILION, _GREEN, _GREY = (
    "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73", "#8c8c8c",
)  # fmt: skip
_LINES: dict[str, dict[str, Any]] = {
    "line": {"color": _BLUE, "linewidth": 1.3},
    "dashed": {"color": _ORANGE, "linestyle": "--", "linewidth": 1.5},
    "dotted": {"color": _VERMILION, "linestyle": ":", "linewidth": 1.3},
    "dashdot": {"color": _GREEN, "linestyle": "-.", "linewidth": 1.3},
    "points": {"color": _BLUE, "linestyle": "", "marker": "o", "markersize": 2.8},
    "marks": {"color": "black", "linestyle": "", "marker": "x", "markersize": 4.5},
}
_UNITS = {"fraction": "%", "percent": "%", "amount": "amount", "sigma": "std. deviations"}
_CROWDED = 1000  # points, beyond which markers are drawn as an image to keep files small
NARROW, WIDE = (4.4, 3.3), (9.2, 3.6)


def _curve_style(number: int) -> dict[str, Any]:
    colours = (_BLUE, _ORANGE, _GREEN, _VERMILION, _SKY, "black", _GREY)
    return {
        "color": colours[number % len(colours)],
        "linestyle": ("-", "--", "-.", ":")[number % 4],
    }


def _layer(ax: Any, style: str, x: Any, table: pd.DataFrame, column: str, legend: str) -> None:
    def values(name: str) -> Any:
        return np.ma.masked_invalid(table[name].to_numpy(float))

    if style.isdecimal():  # the number of one curve among several
        ax.plot(x, values(column), label=legend, linewidth=1.2, **_curve_style(int(style)))
    elif style == "band":
        ends = (values(f"{column}{end}") for end in ("lower", "upper"))
        ax.fill_between(x, *ends, color=_SKY, alpha=0.25, linewidth=0, label=legend)
    elif style == "bars":
        ax.bar(x, values(column), 0.75 * np.ptp(x[:2]), color=_SKY, label=legend)
    elif style == "rows":
        unit, own = table.attrs.get("unit"), table[column].to_numpy(float)
        digits = table.attrs.get("digits", 1)
        texts = [loss(value, unit) if unit else f"{value:.{digits}f}" for value in own]
        bars = ax.barh(range(len(x)), values(column), color=np.where(own < 0, _ORANGE, _BLUE))
        ax.set_yticks(range(len(x)), map(printable, x), parse_math=False)
        ax.bar_label(bars, texts, padding=2, fontsize=8)
        ax.margins(x=0.3 if unit else 0.12, y=0.02)
        ax.invert_yaxis()
    elif style == "ranges":
        rows = range(len(x))
        ax.hlines(rows, values("lower"), values("upper"), color=_BLUE, linewidth=1.3)
        ax.plot(values(column), rows, label=legend, **_LINES["points"] | {"markersize": 4.5})
        ax.set_yticks(rows, x)
        reach = 1.05 * max(table["upper"].max(), table["promised"].max())
        ax.set(xlim=(0, reach), ylim=(len(x) - 0.5, -0.5))
    elif style == "rule":
        ax.axvline(values(column)[0], label=legend, **_LINES["dashed"])
    elif style == "flags":
        cross = {"color": _VERMILION, "markersize": 9, "markeredgewidth": 2}
        ax.plot(values(column), range(len(x)), label=legend, **_LINES["marks"] | cross)
    elif style == "stems":
        tips = np.column_stack([np.zeros(len(x)), values(column), np.zeros(len(x))]).ravel()
        width = 0.6 if len(x) > _CROWDED else 1.2
        ax.plot(np.repeat(x, 3), tips, color=_GREY, linewidth=width, label=legend)
    else:
        options = _LINES[style] | {"rasterized": style == "points" and len(x) > _CROWDED}
        if len(x) > _CROWDED and style in ("line", "dotted"):
            options["linewidth"] = 0.9
        ax.plot(x, values(column), label=legend, **options)


def _label_axis(axis: Any, text: str, unit: str | None, log: bool) -> None:
    from matplotlib import ticker

    axis.set_label_text(text.format(unit=_UNITS.get(unit or "", "the data's units")))
    factor = 100 if unit == "fraction" and "{unit}" in text else 1
    if log:
        low, high = axis.get_view_interval()
        steps = (1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else range(1, 10)
        axis.set_major_locator(ticker.LogLocator(subs=tuple(steps), numticks=8))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif "(count" in text or "(observations" in text:
        axis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if unit == "amount" and "{unit}" in text and not log:
        axis.set_major_locator(ticker.MaxNLocator(5))
        axis.set_major_formatter(lambda value, _: f"{value + 0.0:,.10g}")
    elif log or factor != 1:
        axis.set_major_formatter(lambda value, _: f"{factor * value:,.6g}")


def draw(table: pd.DataFrame, chart: Chart, ax: Any) -> None:
    """Draw a table as a chart describes."""
    from matplotlib import dates

    column, x_label = chart.x
    x, unit = local_times(pd.Index(table[column])).to_numpy(), table.attrs.get("unit")
    for style, name, legend in chart.layers:
        _layer(ax, style, x, table, name, legend)
    if (chosen := table.attrs.get("chosen", {}).get(column)) is not None:
        ax.axvline(chosen, color="black", linestyle=":", linewidth=1.2, label="Chosen")
    log = "".join(axis for axis in chart.log if axis == "y" or (x > 0).all())
    ax.set(**{f"{axis}scale": "log" for axis in log})
    if log == "y" and chart.layers[0][0] == "bars":
        ax.set_ylim(0.5, 2 * table[chart.layers[0][1]].max())
    if x.dtype.kind == "M":
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif column == "date":
        x_label = "Day (position in the series)"
    _label_axis(ax.xaxis, x_label, unit, "x" in log)
    _label_axis(ax.yaxis, chart.y, unit, "y" in log)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    if any(legend for *_, legend in chart.layers) or chosen is not None:
        spacing = {"columnspacing": 1.0, "handlelength": 1.6, "handletextpad": 0.4, "borderpad": 0}
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 4}
        if chart.layers[0][0].isdecimal():  # whose names are the user's, and may be long
            place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        for text in ax.legend(frameon=False, **place, **spacing).get_texts():
            text.set_parse_math(False)


def image(table: pd.DataFrame, chart: Chart, kind: str, wide: bool) -> bytes:
    """Give a figure as PNG, SVG or PDF. The same table gives the same bytes."""
    import matplotlib
    from matplotlib.figure import Figure

    width, height = WIDE if wide else NARROW
    if chart.layers[0][0] == "rows":
        height = 1 + 0.22 * len(table)
    elif chart.layers[0][0] == "ranges":
        height = 1.2 + 0.22 * len(table)
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with (
        matplotlib.rc_context({"font.size": 9.5, "svg.hashsalt": "garchevt"}),
        warnings.catch_warnings(),
    ):
        figure, file = Figure((width, height), layout="constrained"), io.BytesIO()
        draw(table, chart, figure.add_subplot())
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(file, format=kind, dpi=200, metadata=undated)
    return file.getvalue()


def loss_table(days: pd.DataFrame, sign: float, unit: str | None) -> pd.DataFrame:
    """Give one level of a backtest's forecasts as the table for the chart of losses."""
    lost = sign * days["realized"]
    marks = {"loss": lost.clip(lower=0), "breach": lost.where(days["breach"])}
    table = days[["date", "var", "es"]].assign(**marks)
    table.attrs = {"unit": unit, "chart": "losses"}
    return table
