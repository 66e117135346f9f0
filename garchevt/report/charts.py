"""How each table is drawn, and a sentence on how to read it.

A layer is (style, column, legend); a band's column is the prefix of its lower and upper. In an
axis label, {unit} stands for the table's unit.
"""

from dataclasses import dataclass

Layer = tuple[str, str, str]


@dataclass(frozen=True)
class Chart:
    """A figure's content. `log` names the axes that are logarithmic."""

    title: str
    caption: str
    x: tuple[str, str]
    y: str
    layers: tuple[Layer, ...]
    log: str = ""
    wide: bool = False


def _qq(title: str, caption: str, what: str, against: str) -> Chart:
    layers = (("dashed", "expected", against), ("points", "observed", "Observed"))
    return Chart(title, caption, ("expected", f"Expected {what}"), f"Observed {what}", layers)


_COUNT = ("exceedances", "Losses above the threshold (count)")
_SHAPE = "Tail shape (no unit)"
_BAND = ("band", "", "95% band")
_FITTED = (("points", "observed", "Observed"), ("dashed", "fitted", "Fitted"))
_DATE = ("date", "Date")

CHARTS = {
    "histogram": Chart(
        "Histogram",
        "Bars far above the dashed curve at either end are moves that a normal would not allow.",
        ("middle", "Return ({unit})"),
        "Days (count, log scale)",
        (("bars", "count", "Observed"), ("dashed", "normal", "Normal")),
        log="y",
    ),
    "normal_qq": _qq(
        "Normal QQ plot",
        "Ends that bend away from the line are tails heavier than the normal's.",
        "return ({unit})",
        "Normal",
    ),
    "autocorrelation": Chart(
        "Autocorrelation",
        "Many marks outside the band mean that one value helps to predict later ones.",
        ("lag", "Lag (observations)"),
        "Correlation (no unit)",
        (("band", "", "Independent"), ("bars", "acf", "ACF"), ("marks", "pacf", "PACF")),
    ),
    "max_to_sum": Chart(
        "Maximum over sum",
        "A line that does not fall towards zero suggests that its moment is infinite.",
        ("count", "Days so far (count)"),
        "Largest term (share of the sum)",
        tuple(
            (style, f"power_{p}", f"Power {p}")
            for p, style in enumerate(("line", "dashed", "dotted", "dashdot"), 1)
        ),
    ),
    "mean_excess": Chart(
        "Mean excess",
        "A GPD holds from where this runs straight, and an upward slope is a heavy tail.",
        ("threshold", "Threshold ({unit})"),
        "Mean excess ({unit})",
        (_BAND, ("line", "mean_excess", "Mean excess")),
    ),
    "hill": Chart(
        "Hill plot",
        "A level stretch gives the shape of a heavy tail; the estimate cannot be negative.",
        _COUNT,
        _SHAPE,
        (_BAND, ("line", "shape", "Hill")),
        log="x",
    ),
    "pickands": Chart(
        "Pickands plot",
        "This noisier estimate allows any shape: look for the level it wavers around.",
        ("k", "Rank k of the highest loss used"),
        _SHAPE,
        (("line", "shape", ""),),
        log="x",
    ),
    "zipf": Chart(
        "Zipf plot",
        "A straight stretch at the right is a power-law tail.",
        ("loss", "Loss ({unit})"),
        "Share of days with a larger loss",
        (("points", "share", ""),),
        log="xy",
    ),
    "stability": Chart(
        "Shape by threshold",
        "Choose a threshold to the left of which the shape stays level, within its band.",
        _COUNT,
        _SHAPE,
        (_BAND, ("line", "shape", "Fitted shape")),
        log="x",
    ),
    "scale_stability": Chart(
        "Scale by threshold",
        "The scale, less shape times threshold, is also level wherever a GPD holds.",
        _COUNT,
        "Modified scale ({unit})",
        (("band", "modified_", "95% band"), ("line", "modified_scale", "Modified scale")),
        log="x",
    ),
    "extremal_index": Chart(
        "Extremal index",
        "At 1 extremes come singly, and at 0.5 they come in clusters of two on average.",
        _COUNT,
        "Extremal index (no unit)",
        (("line", "extremal_index", ""),),
        log="x",
    ),
    "excess_distribution": Chart(
        "Distribution of excesses",
        "The points should follow the fitted curve throughout.",
        ("excess", "Excess over the threshold ({unit})"),
        "Share of excesses below",
        _FITTED,
    ),
    "tail_probabilities": Chart(
        "The tail, on log scales",
        "Points to the right of the curve are losses larger than the fit expects.",
        ("loss", "Loss ({unit})"),
        "Chance of a larger loss",
        _FITTED,
        log="xy",
    ),
    "exponential_qq": _qq(
        "QQ plot against the exponential",
        "Points that bend above the line show a positive shape, and below it a negative one.",
        "excess ({unit})",
        "Exponential",
    ),
    "gpd_qq": _qq(
        "QQ plot against the fitted GPD",
        "The points should keep to the line, though the last few always scatter.",
        "excess ({unit})",
        "Fitted GPD",
    ),
    "gpd_residuals": Chart(
        "GPD residuals",
        "These should average 1, with no trend and no calm or wild spells.",
        ("order", "Exceedance (in time order)"),
        "Residual (no unit)",
        (("points", "residual", "Residual"), ("dashed", "expected", "Expected mean")),
    ),
    "exceedances": Chart(
        "Exceedances over time",
        "They should be spread evenly, since bunches break the assumption of independence.",
        _DATE,
        "Loss ({unit})",
        (("points", "loss", "Loss"), ("dashed", "threshold", "Threshold")),
    ),
    "gap_qq": _qq(
        "Gaps between exceedances",
        "Too many short gaps and a few very long ones show that extremes cluster.",
        "gap (days)",
        "Independent",
    ),
    "return_level_curve": Chart(
        "Return levels",
        "Read up from a waiting time to the worst loss that is exceeded about that often.",
        ("days", "Return period (trading days)"),
        "Worst loss in a block ({unit})",
        (_BAND, *_FITTED),
        log="x",
    ),
    "losses": Chart(
        "Losses against VaR and ES",
        "A cross is a breach, a loss above that day's VaR; they should be few and evenly spread.",
        _DATE,
        "Loss ({unit})",
        (
            ("stems", "loss", "Loss"),
            ("line", "var", "VaR"),
            ("dotted", "es", "ES"),
            ("marks", "breach", "Breach"),
        ),
        wide=True,
    ),
    "recent": Chart(
        "Recent losses and the forecast",
        "The lines are the forecast, set against the daily losses that led up to it.",
        _DATE,
        "Loss ({unit})",
        (
            ("stems", "loss", "Loss"),
            ("line", "var", "Forecast VaR"),
            ("dashed", "es", "Forecast ES"),
        ),
        wide=True,
    ),
    "cumulative": Chart(
        "Breaches so far",
        "At any date, a sound model's count lies inside the band 19 times in 20.",
        _DATE,
        "Breaches (count)",
        (_BAND, ("line", "breaches", "Actual"), ("dashed", "expected", "Expected")),
    ),
    "traffic_light": Chart(
        "Rolling traffic light",
        "The light is green below the dashed line, and red from the dotted one up.",
        _DATE,
        "Breaches in the last 250 (count)",
        (("line", "breaches", "Breaches"), ("dashed", "amber", "Amber"), ("dotted", "red", "Red")),
    ),
    "by_day": Chart(
        "Where the breaches fall",
        "About 1 interval in 20 misses the dashed line by chance; a cross is a kind of day that "
        "fails even after allowing for that.",
        ("kind", "Breach rate ({unit}), with its 95% interval"),
        "Kind of day",
        (
            ("ranges", "rate", "Actual"),
            ("rule", "promised", "Expected"),
            ("flags", "failed", "Fails"),
        ),
        wide=True,
    ),
    "contributors": Chart(
        "Top contributors",
        "The bars add up to the book's VaR, and one to the left of zero is a hedge.",
        ("series", "Contribution ({unit})"),
        "Position",
        (("rows", "contribution", ""),),
        wide=True,
    ),
    "largest": Chart(
        "The largest VaRs",
        "Each series stands alone. They do not add up: for a total, give the positions of a book.",
        ("series", "VaR ({unit})"),
        "Series",
        (("rows", "var", ""),),
        wide=True,
    ),
    "record": Chart(
        "P&L against VaR",
        "A cross is a breach: a loss that exceeded the VaR of the night before.",
        _DATE,
        "P&L ({unit})",
        (("stems", "pnl", "P&L"), ("line", "var", "VaR"), ("marks", "breach", "Breach")),
        wide=True,
    ),
    "limit": Chart(
        "Use of the limit",
        "Each close's VaR as a share of its limit. A cross is a day over the limit.",
        _DATE,
        "Limit used ({unit})",
        (("line", "used", "Used"), ("dashed", "limit", "Limit"), ("marks", "over", "Over")),
        wide=True,
    ),
    "ranking": Chart(
        "Mean rank",
        "A shorter bar is a better model, by the joint score of its VaR and ES.",
        ("model", "Mean rank (1 is best)"),
        "Model",
        (("rows", "mean_rank", ""),),
    ),
}


def over_time(title: str, caption: str, y: str, columns: list[str], log: str = "") -> Chart:
    """Describe up to four parameters by date."""
    styles = zip(("line", "dashed", "dotted", "dashdot"), columns, strict=False)
    return Chart(title, caption, _DATE, y, tuple((style, x, x) for style, x in styles), log)
