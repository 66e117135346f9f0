"""The page for a backtest."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from garchevt.data.days import label
from garchevt.engine.settings import Settings, main_level
from garchevt.engine.walk_forward import WalkForward
from garchevt.findings import Finding
from garchevt.model import days_used
from garchevt.report import common
from garchevt.report.by_day import by_day_parts, where_it_fails
from garchevt.report.charts import CHARTS, over_time
from garchevt.report.drawing import loss_table
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import as_words, explain_statuses
from garchevt.runs.rolling import RollingForecasts
from garchevt.validation.battery import is_judged, tests_table
from garchevt.validation.regulatory import YEAR, zone_starts
from garchevt.words import counted, percent, some_of

_P_VALUES = (
    "Where a test can be simulated, the p-value here is the simulated one, which is exact in small "
    "samples. The verdicts above use the textbook's chi-squared p-value for independence, so the "
    "two can differ."
)
_OVER_TIME = {
    "memory": (  # a figure's file goes by this name
        "Persistence of volatility",
        "The nearer to 1, the longer a shock lasts; sudden steps are changes of local maximum.",
        "Weight (no unit)",
        ["beta", "rho"],
    ),
    "response": (
        "Response to returns",
        "These are how strongly one day's return moves the next day's forecast.",
        "Weight (no unit)",
        ["alpha", "gamma", "phi", "ar"],
    ),
    "nu": (
        "Degrees of freedom",
        "Lower is heavier-tailed, and above about 30 the t is close to normal.",
        "Degrees of freedom (log scale)",
        ["nu"],
    ),
    "skew": ("Skew", "Below zero, falls are larger than rises.", "Skew (no unit)", ["skew"]),
    "shape": (
        "Tail shape",
        "Above zero the tail is heavy, and below it the fit has a largest possible loss.",
        "Tail shape (no unit)",
        ["shape"],
    ),
}


def _breach_figures(
    days: pd.DataFrame, settings: Settings, unit: str, sign: float, overlap: int
) -> dict[str, pd.DataFrame | str]:
    from scipy import stats  # noqa: PLC0415  (slow to import)

    known = days[np.isfinite(days["var"])]
    if len(known) < 2:
        return dict.fromkeys(("losses", "cumulative", "traffic_light"), "Too few days have a VaR.")
    level, so_far = known["level"].iloc[0], np.arange(1, len(known) + 1)
    lower, upper = stats.binom.interval(0.95, so_far, 1 - level)
    amber, red = zone_starts(YEAR, level)
    counts = {"breaches": known["breach"].cumsum(), "expected": so_far * (1 - level)}
    light = days[["date"]].assign(
        breaches=(days["breach"] | days["var"].isna()).rolling(YEAR).sum(), amber=amber, red=red
    )
    band = known[["date"]].assign(**counts, lower=lower, upper=upper)
    return {
        "losses": loss_table(days, sign, unit),
        "cumulative": "Its band is for periods that do not overlap." if overlap > 1 else band,
        "traffic_light": light.dropna()
        if len(days) > YEAR and settings.is_one_day
        else f"It needs over {YEAR} one-day forecasts.",
    }


def _parameter_figures(track: RollingForecasts, name: str) -> list[Figure]:
    fits = track.fit_table().rename(columns={"as_of": "date"})
    fits = fits.drop(
        columns=["gamma"] if track.model.filter.startswith(("agarch", "ngarch")) else []
    )  # not a weight
    sound, figures = fits["status"].isin(["ok", "threshold_fallback", "infinite_es"]), []
    for key, (title, caption, y, wanted) in _OVER_TIME.items():
        has_shape = track.model.tail in ("evt", "gev")
        if columns := [x for x in wanted if x in fits and (x != "shape" or has_shape)]:
            table = fits[columns].where(sound).assign(date=fits["date"])
            chart = over_time(title, caption, y, columns, "y" if key == "nu" else "")
            drawn = table if sound.sum() > 1 else "It needs two sound fits."
            figures.append(Figure(f"{name} {key}", chart, drawn))
    return figures


def _evidence(
    track: RollingForecasts, by_day: pd.DataFrame, level: float, unit: str, seed: int
) -> Section:
    side = "" if track.settings.is_book else f" {track.settings.side},"
    name = f"{track.name}, {track.model},{side} at {percent(level)}"
    table, sign = track.forecast_table(), track.settings.sign
    days = table[table["level"] == level]
    if track.settings.size:
        days, unit, sign = common.in_money(days), "amount", -1.0
    tests = tests_table(record for record in track.records(seed=seed) if record.level == level)
    tests = tests[["test", "result", "p_value", "statistic", "note"]]
    drawn = _breach_figures(days, track.settings, unit, sign, track.overlap)
    return Section(
        name,
        [
            *(Figure(f"{name} {key}", CHARTS[key], table) for key, table in drawn.items()),
            *by_day_parts(name, by_day, level),
            common.breach_table(days[days["breach"]], unit, sign),
            Table(
                "Every test and score", tests.assign(test=tests["test"].map(as_words)), _P_VALUES
            ),
            *_parameter_figures(track, name),
        ],
        where_it_fails(by_day),
    )


def _verdict(summary: pd.DataFrame, tracks: Sequence[RollingForecasts]) -> list[str]:
    passed, judged = summary["verdict"] == "pass", is_judged(summary["verdict"])
    if len(tracks) > 1:
        return [f"Counting each run at each level, {common.cases_passed(summary['verdict'])}."]
    subject = f"On {tracks[0].name}, {tracks[0].model}"
    if passed.all():
        return [f"{subject} passes at every level."]
    if judged.any():
        levels = counted(judged.sum(), "level") + ("" if judged.all() else " that could be judged")
        sentences = [f"{subject} passes at {passed.sum()} of {levels}."]
    else:
        sentences = [f"{subject} could not be judged at any level."]
    for verdict, levels_with_it in summary[~passed].groupby("verdict", sort=False)["level"]:
        named = ", ".join(map(percent, levels_with_it))
        sentences.append(f"At {named}: {str(verdict).removeprefix('fail: ')}.")
    return sentences


def _failures_by_day(tracks: Sequence[RollingForecasts], tables: list[pd.DataFrame]) -> list[str]:
    sentences = [where_it_fails(table) for table in tables]
    if len(tracks) == 1:
        return [sentence for sentence in sentences if sentence]
    failing = [track.name for track, sentence in zip(tracks, sentences, strict=True) if sentence]
    if not failing:
        return []
    names = some_of([*dict.fromkeys(failing)])
    return [f"Some kind of day fails in {len(failing):,} of {len(tracks):,} runs, on {names}."]


def backtest_page(
    tracks: Sequence[RollingForecasts],
    summary: pd.DataFrame,
    units: Mapping[str, str],
    walk: WalkForward,
    seed: int,
    notes: Sequence[Finding],
) -> Page:
    """Describe backtests, with the evidence at their main level."""
    first, level = tracks[0], main_level(tracks[0].settings.levels)
    rows, detailed = summary[summary["level"] == level], tracks[: common.MOST_DETAILED]
    unsound, lights = rows["unsound_days"].sum(), rows["zone"].value_counts()
    verdict, explanations = (
        _verdict(summary, tracks),
        explain_statuses(x for track in tracks for x in track.unsound),
    )
    by_day = [track.breaches_by_day() for track in tracks]
    failures = _failures_by_day(tracks, by_day)
    verdict += failures
    if unsound:
        verdict.append(f"{unsound:,} days had no sound forecast.")
    if len(tracks) > len(detailed):
        explanations.append(f"The evidence is shown for the first {len(detailed)} runs.")
    since = min(label(x.index[days_used(x.model, x.period.schedule).firsts[0]]) for x in tracks)
    ends, names = (
        [x.span.partition(" to ")[2] for x in tracks],
        [x.name for x in tracks],
    )
    return Page(
        f"Backtest, {first.span}" if len(units) == 1 else "Backtests",
        verdict + common.data_alerts(notes, since),
        bool(unsound or failures or (summary["verdict"] != "pass").any()),
        {
            "Forecasts tested": f"{rows['days'].sum():,}",
            f"Breaches at {percent(level)}": f"{rows['breaches'].sum():,}",
            "Expected": f"{rows['expected'].sum():,.1f}",
            "Traffic light": ", ".join(
                f"{count} {light}" if len(rows) > 1 else str(light)
                for light, count in lights.items()
            ),
        },
        [
            Section("Verdicts", [common.verdict_table("", summary)]),
            *(
                _evidence(track, rates, level, units[track.name], seed)
                for track, rates in zip(detailed, by_day, strict=False)
            ),
            *common.data_section(notes),
        ],
        common.describe_settings(
            first.settings, Fits=walk.describe(first.settings.window, first.model), Seed=seed
        ),
        explanations,
        common.scope(
            first.settings,
            ends,
            names,
            f"{min(x.span for x in tracks).partition(' to ')[0]} to {max(ends)}",
        ),
    )
