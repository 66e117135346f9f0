"""Tables as CSV, JSON or LaTeX, and files that are replaced whole or not at all."""

import functools
import importlib.metadata
import json
import math
import os
import platform
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from garchevt.errors import SettingError
from garchevt.words import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)


@functools.cache
def versions() -> dict[str, str]:
    """Give the versions that results may depend on."""
    packages = ("garchevt", "numba", "numpy", "pandas", "scipy", "arch")
    found = {name: importlib.metadata.version(name) for name in packages}
    return found | {"python": platform.python_version()}


def labelled(table: pd.DataFrame, series: object, model: object, side: str = "") -> pd.DataFrame:
    """Put the series' and the model's names in front of a table, and any side."""
    labels = {"series": str(series), "model": str(model)} | ({"side": side} if side else {})
    rest = table.drop(columns="side", errors="ignore") if side else table
    return pd.concat([pd.DataFrame(labels, table.index), rest], axis=1)


def _dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    dates = table.select_dtypes(["datetime", "datetimetz"])
    mixed = [name for name in ("as_of", "date") if name in table and table[name].dtype == object]
    return table.assign(
        **{str(name): dates[name].dt.strftime("%Y-%m-%d") for name in dates},
        **{name: table[name].map(lambda x: str(x).removesuffix(" 00:00:00")) for name in mixed},
    )


def _inert(value: Any) -> Any:
    """Stop a spreadsheet from running text as a formula, and a terminal from obeying it."""
    if not isinstance(value, str):
        return value
    dangerous = (value[:1] + value.lstrip()[:1]).endswith(_FORMULA_STARTS)
    return "'" * dangerous + printable(value)


def to_csv(table: pd.DataFrame) -> str:
    """Write a table as CSV, with every digit of its numbers."""
    table = _dates_as_text(table)
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    inert = functools.lru_cache(typed=True)(_inert)  # most of a column repeats
    table = table.assign(**{str(name): table[name].map(inert) for name in text})
    return table.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    """Write a table as a JSON list of rows. NaN and infinity, which JSON lacks, become null."""

    def plain(value: Any) -> Any:
        lacking = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
        return None if lacking else value

    rows = _dates_as_text(table).to_dict("records")
    lines = (json.dumps({name: plain(value) for name, value in row.items()}) for row in rows)
    return "[\n" + ",\n".join(lines) + "\n]\n"


def latex_text(text: str) -> str:
    """Write text so that LaTeX prints it, and obeys none of it."""
    return printable(" ".join(text.split())).translate(_LATEX)


def _latex_number(value: float, exact: bool) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else r"$\infty$" if value > 0 else r"$-\infty$"
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    digits, _, power = f"{value:.{10 if exact else 4}g}".partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else digits


def to_latex(table: pd.DataFrame) -> str:
    """Write a table as a booktabs tabular: levels in full, and other numbers to four digits."""

    def cell(value: Any, column: Any) -> str:
        if isinstance(value, float):
            return _latex_number(value, exact=column == "level")
        text = "" if value is None or value is pd.NA or value is pd.NaT else str(value)
        return latex_text(text)

    table = _dates_as_text(table)
    rows: list[Any] = [map(str, table.columns), *table.itertuples(index=False)]
    head, *body = (" & ".join(map(cell, row, table.columns)) + r" \\" for row in rows)
    aligned = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    lines = [r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{aligned}}}", *lines, r"\end{tabular}", ""])


WRITERS = {"csv": to_csv, "json": to_json, "latex": to_latex}


def make_folder(folder: Path) -> None:
    """Make sure that a folder exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingError(f"Cannot make {folder}: {error.strerror}. Choose another.") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file atomically, so that a reader or a crash never meets half of it."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise SettingError(
            f"Cannot write {path}: {error.strerror}. Choose a file in a folder that exists, can be "
            "written to, and has room."
        ) from None
