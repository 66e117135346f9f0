"""The page for a study."""

from collections.abc import Sequence

import pandas as pd

from garchevt.engine.settings import Settings, main_level
from garchevt.engine.walk_forward import WalkForward
from garchevt.findings import Finding
from garchevt.report import common
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import RANKING, readable_ranking
from garchevt.runs.study import Study
from garchevt.words import counted, percent, some_of

_GRID_WIDTH = 7  # series, which fit across a printed page


def _grids(study: Study, title: str, good: "pd.Series[bool]", rows: pd.DataFrame) -> list[Table]:
    """Count, for each model and series, the levels at which something holds."""
    counts = good.groupby([rows["model"], rows["series"]], sort=False).sum().unstack(sort=False)
    levels = rows["level"].nunique()
    marks = {
        n: f"{'✓' if n == levels else '~' if n else '✗'} {n}/{levels}" for n in range(levels + 1)
    }
    grid = counts.loc[study.ranking["model"]].map(marks.get)
    starts = range(0, grid.shape[1], _GRID_WIDTH)
    parts = {x: grid.iloc[:, x : x + _GRID_WIDTH].rename_axis(" ").reset_index() for x in starts}
    return [
        Table("" if start else title, part, users_headings=True) for start, part in parts.items()
    ]


def study_page(
    study: Study,
    settings: Settings,
    walk: WalkForward,
    seed: int,
    notes: Sequence[Finding],
    span: tuple[str, str],
) -> Page:
    """Describe which model is best, and whether it passes."""
    ranking, summary, scores = study.ranking, study.summary, study.scores
    best, level = ranking.iloc[0], main_level(settings.levels)
    always = ranking["model"][ranking["in_mcs"] == ranking["cases"]]
    leaders = ranking["model"][ranking["rank"] == best["rank"]].tolist()
    its_verdicts = summary["verdict"][summary["model"] == best["model"]]
    place = "ranks first" if len(leaders) == 1 else "tie for first"
    verdict = [
        f"{' and '.join(leaders)} {place} of {counted(len(ranking), 'model')}.",
        f"For {best['model']}, {common.cases_passed(its_verdicts)}.",
        f"Among the best in every case, as far as the data can tell: {', '.join(always)}."
        if len(always)
        else "No model is among the best in every case.",
    ]
    if scores["fz0"].isna().all():
        verdict = [f"No model could be scored: {scores['note'].iloc[0]}."]
    if best["unsound_days"]:
        verdict.append(f"{best['model']} had no sound forecast on {best['unsound_days']:,} days.")
    against = scores[scores["level"] == level].drop(
        columns=["level", "tick", "in_mcs", "baseline", "block"]
    )
    against.columns = pd.Index(
        ["series", "model", "FZ0", "rank", "DM", "DM_p", "best_set_p", "note"]
    )
    most = "up to " if summary["days"].nunique() > 1 else ""
    period = f"{most}{summary['days'].max():,} forecasts tested, from data of {' to '.join(span)}"
    return Page(
        "Model comparison",
        verdict + common.data_alerts(notes),
        best["var_rating"] == "red" or bool(len(study.failures)),
        {
            "First in rank" if len(leaders) == 1 else "Tied for first": some_of(leaders, 2),
            "VaR rating": " / ".join(ranking["var_rating"][: len(leaders)].unique()),
            "ES rating": " / ".join(ranking["es_rating"][: len(leaders)].unique()),
            "Series": f"{summary['series'].nunique():,}",
        },
        [
            Section(
                "Ranking",
                [
                    Table("", readable_ranking(ranking), RANKING),
                    Figure("ranking", CHARTS["ranking"], ranking),
                ],
            ),
            Section(
                "Models by series",
                [
                    *_grids(study, "Levels that pass", summary["verdict"] == "pass", summary),
                    *_grids(study, "Levels in the confidence set", scores["in_mcs"], scores),
                ],
            ),
            Section(
                "Each case",
                [
                    common.verdict_table("Verdicts", summary),
                    Table(
                        f"Scores at {percent(level)}",
                        against,
                        f"A negative Diebold-Mariano statistic (DM) beats {study.baseline}.",
                        foldable=True,
                    ),
                ],
            ),
            *common.data_section(notes),
        ],
        common.describe_settings(
            settings, Fits=walk.describe(settings.window), Side=settings.side, Seed=seed
        ),
        scope=common.scope(settings, [span[1]], [*summary["series"]], period),
    )
