"""A report's parts, and the one self-contained file that they make."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from garchevt.report.charts import Chart
from garchevt.report.drawing import image
from garchevt.report.wording import as_text, as_words, is_numeric
from garchevt.runs.export import make_folder, versions, write_file
from garchevt.status import NAMES

_LONG_TABLE = 45  # rows, beyond which a table may start folded
_TONES = {
    "good": re.compile(r"(pass|green|\d+% green|✓.*)"),
    "poor": re.compile(r"(amber|~ .*|stale|unsound|near|jump|zone)"),
    "unsound": re.compile("|".join([*NAMES[1:], "implausible.*"]) + "(, stale)?"),
    "bad": re.compile(r"(fail: .*|reject|red|exceeded|failed|limit|breach|\d+% red|✗.*)"),
}


@dataclass(frozen=True)
class Figure:
    """A chart of a table; or in place of the table, why there is none."""

    name: str
    chart: Chart
    table: pd.DataFrame | str


@dataclass(frozen=True)
class Table:
    """A table under a title; or in its place, why there is none. A long one may start folded."""

    title: str
    rows: pd.DataFrame | str
    note: str = ""
    foldable: bool = False
    users_headings: bool = False


@dataclass(frozen=True)
class Section:
    """A heading over figures and tables."""

    title: str
    parts: Sequence[Figure | Table]
    lead: str = ""


@dataclass(frozen=True)
class Page:
    """The verdict and headline numbers, then the evidence, then the settings."""

    title: str
    verdict: list[str]
    alarming: bool
    headline: Mapping[str, str]
    sections: list[Section]
    settings: Mapping[str, object]
    notes: list[str] = field(default_factory=list)
    scope: Mapping[str, str] = field(default_factory=dict)  # date, period, model, data, positions
    subtitle: str = ""


def _figure(figure: Figure) -> dict[str, Any]:
    view: dict[str, Any] = {"figure": figure.chart}
    if isinstance(figure.table, str):
        return view | {"reason": figure.table}
    # A wide figure has a narrow twin, since its lettering would be too small on a phone.
    drawn = (image(figure.table, figure.chart, "svg", wide) for wide in {False, figure.chart.wide})
    return view | {
        "images": [f"data:image/svg+xml;base64,{base64.b64encode(x).decode()}" for x in drawn]
    }


def _table(table: Table) -> dict[str, Any]:
    view: dict[str, Any] = {"table": table}
    if isinstance(table.rows, str):
        return view | {"reason": table.rows}
    rows = as_text(table.rows)
    numeric = [is_numeric(column) for column in zip(*rows, strict=True)]

    def style(text: str, column: int) -> str:
        tones = (tone for tone, pattern in _TONES.items() if pattern.fullmatch(text))
        return "number" if numeric[column] else next(tones, "long" if len(text) > 40 else "")

    headings = [str(name) if table.users_headings else as_words(str(name)) for name in table.rows]
    return view | {
        "headings": [(x, "number" * right) for x, right in zip(headings, numeric, strict=False)],
        "rows": [[(text, style(text, at)) for at, text in enumerate(row)] for row in rows],
        "folded": table.foldable and len(rows) > _LONG_TABLE,
    }


def to_html(page: Page) -> str:
    """Give the page as HTML that needs no other file, script or network."""
    import jinja2  # noqa: PLC0415  (only reports pay for the import)

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    sections = [
        (section, [_figure(x) if isinstance(x, Figure) else _table(x) for x in section.parts])
        for section in page.sections
    ]
    template = environment.get_template("page.html")
    return template.render(page=page, sections=sections, versions=versions())


def save_figures(page: Page, folder: Path, kinds: Iterable[str]) -> int:
    """Write each figure to a numbered file, and count them."""
    make_folder(folder)
    figures = [x for section in page.sections for x in section.parts if isinstance(x, Figure)]
    written = 0
    for number, figure in enumerate(figures, 1):
        name = re.sub(r"[^A-Za-z0-9]+", "-", figure.name)[-80:].strip("-")
        for kind in kinds:
            if not isinstance(figure.table, str):
                drawn = image(figure.table, figure.chart, kind, figure.chart.wide)
                write_file(folder / f"{number:02}-{name}.{kind}", drawn)
                written += 1
    return written
