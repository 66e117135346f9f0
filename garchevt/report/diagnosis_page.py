"""The page for a series' diagnostics."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from garchevt.findings import Finding
from garchevt.report import common
from garchevt.report.charts import CHARTS
from garchevt.report.page import Figure, Page, Section, Table
from garchevt.report.wording import as_words, cell
from garchevt.runs.diagnose import Diagnosis
from garchevt.status import MEANINGS
from garchevt.validation.record import SIGNIFICANCE
from garchevt.words import amount, p_value, percent, some_of

_SERIES = "describe series_tests histogram normal_qq autocorrelation squares_autocorrelation"
SECTIONS = {
    "The series": f"{_SERIES} max_to_sum",
    "After filtering": " ".join(f"filtered_{name}" for name in _SERIES.split()),
    "The threshold": "mean_excess zipf hill pickands stability scale_stability extremal_index",
    "The tail fit": "gpd intervals fit_tests excess_distribution tail_probabilities exponential_qq "
    "gpd_qq gpd_residuals gpd_autocorrelation exceedances gap_qq gap_autocorrelation",
    "Block maxima of the raw losses": "gev return_levels return_level_curve",
    "Static measures": "static_measures",
}
_TESTS = "A p-value below 0.05 is evidence against the null."
TABLES = {
    "describe": ("Moments and extremes", "Kurtosis is the excess over the normal's."),
    "series_tests": ("Tests", _TESTS),
    "gpd": ("Generalized Pareto distribution (GPD)", ""),
    "intervals": (
        "95% intervals",
        "By profile likelihood. The wide ones count the error in the rate of exceedances too. "
        "After a filter they are too narrow for a forecast, since they leave out its error.",
    ),
    "fit_tests": ("Goodness of fit", _TESTS),
    "gev": ("Generalized extreme value distribution", ""),
    "return_levels": ("Return levels", "The loss exceeded in one of so many blocks."),
    "static_measures": ("Risk of the whole series, with no filter", "Kataoka's level is a return."),
}
_CORRELATED = {"squares": "squares", "gpd": "GPD residuals", "gap": "the gaps"}
_AMOUNTS = ("mean", "sd", "lowest", "highest")


def readable(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Give a diagnostic's table for people: amounts in their unit, and names as words."""
    unit = table.attrs["unit"]
    if name.endswith("describe"):
        row = table.to_dict("records")[0]
        texts = [amount(v, unit) if k in _AMOUNTS else cell(str(k), v) for k, v in row.items()]
        table = pd.DataFrame({"statistic": list(row), "value": texts})
    amounts = {"static_measures": table.columns[1:-1], "return_levels": table.columns[2:]}
    table = table.copy()
    for column in amounts.get(name, []):
        table[column] = [amount(value, unit) for value in table[column]]
    if table.columns[0] in ("statistic", "test", "measure"):
        table[table.columns[0]] = table.iloc[:, 0].map(as_words)
    return table.rename(columns=lambda x: percent(x) if isinstance(x, float) else x)


def _part(name: str, diagnosis: Diagnosis, series: str) -> Figure | Table:
    source, plain = name.removeprefix("scale_"), name.removeprefix("filtered_")
    table = diagnosis.tables[source] if source in diagnosis.tables else diagnosis.missing[source]
    if plain in TABLES:
        title, note = TABLES[plain]
        return Table(title, table if isinstance(table, str) else readable(name, table), note)
    if (
        (tail := diagnosis.tail)
        and name in SECTIONS["The threshold"].split()
        and not isinstance(table, str)
    ):
        table = table.copy()
        table.attrs["chosen"] = dict.fromkeys(("threshold", "loss"), tail.threshold)
        table.attrs["chosen"] |= dict.fromkeys(("exceedances", "k"), tail.exceedances)
    if plain in CHARTS:
        return Figure(f"{series} {name}", CHARTS[plain], table)
    title = f"Autocorrelation of {_CORRELATED[plain.split('_')[0]]}"
    return Figure(f"{series} {name}", replace(CHARTS["autocorrelation"], title=title), table)


def findings(diagnosis: Diagnosis) -> tuple[list[str], bool]:
    """Say what the evidence shows, and whether any of it speaks against the tail fit."""
    tail, tables = diagnosis.tail, diagnosis.tables
    what = "standardized losses" if diagnosis.standardized else "raw losses"
    unfiltered = (
        []
        if diagnosis.model.filter == "none"
        else [*filter(None, [diagnosis.missing.get("filtered_describe")])]
    )
    if tail is None:
        return [
            f"No tail could be fitted to the {what}.",
            diagnosis.missing["gpd"],
            *unfiltered,
        ], True
    shape, p = tables["intervals"].iloc[0], tables["fit_tests"]["p_value"][0]
    weight = (
        "heavy" if shape["lower"] > 0 else "bounded" if shape["upper"] < 0 else "near exponential"
    )
    said = [
        f"The GPD {'does not fit' if p < SIGNIFICANCE else 'fits'} the {tail.exceedances:,} "
        f"largest {what}, above {tail.threshold:.4g} (Anderson-Darling p {p_value(p)}).",
        f"The tail is {weight}: its shape is {tail.shape:.3f}, with a 95% interval from "
        f"{shape['lower']:.3f} to {shape['upper']:.3f}.",
    ]
    tests = tables["filtered_series_tests" if diagnosis.standardized else "series_tests"]
    clustering = tests.set_index("test")["p_value"]["ljung_box_squares"]
    doubts = list(unfiltered)
    if tail.status != "ok":
        doubts.append(f"Take care: {MEANINGS[tail.status]}.")
    if clustering < SIGNIFICANCE:
        doubts.append(
            f"Volatility clusters in the {what}, though the fit takes them as independent."
        )
    return said + doubts, bool(doubts) or p < SIGNIFICANCE


def diagnosis_page(
    diagnoses: dict[str, Diagnosis],
    seed: int,
    notes: Sequence[Finding],
    spans: dict[str, tuple[str, str]],
) -> Page:
    """Describe the diagnostics of some series."""
    several, verdict, alarming, sections = len(diagnoses) > 1, [], False, []
    for number, (series, diagnosis) in enumerate(diagnoses.items()):
        said, doubtful = findings(diagnosis)
        verdict += [f"{series}: {' '.join(said)}"] if several else said
        alarming |= doubtful
        for title, names in SECTIONS.items() if number < common.MOST_DETAILED else ():
            parts = [_part(name, diagnosis, series) for name in names.split()]
            sections.append(Section(f"{series}: {title}" if several else title, parts))
    series, first = next(iter(diagnoses.items()))
    headline = {"Series": f"{len(diagnoses):,}"} if several else {}
    if first.tail and not several:
        headline = {
            "Days": f"{first.tables['describe']['count'][0]:,}",
            "Losses in the tail": f"{first.tail.exceedances:,}",
            "Threshold": f"{first.tail.threshold:.4g}",
            "Tail shape": f"{first.tail.shape:.3f}",
        }
    return Page(
        "Tail diagnostics" if several else f"Tail diagnostics of {series}",
        verdict + common.data_alerts(notes),
        alarming,
        headline,
        sections + common.data_section(notes),
        {"Model": first.model, "Side": first.side, "Seed": seed},
        [
            "A generalized Pareto distribution (GPD) describes losses above a threshold. "
            "Standardized losses are each day's surprise divided by its volatility."
        ],
        {
            "Date": max(last for _, last in spans.values()),
            "Period": " to ".join(spans[series]),
            "Model": str(first.model),
            "Data": some_of([*diagnoses]),
            "Positions": f"{first.side}, per unit held",
        },
    )
