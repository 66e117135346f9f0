"""`garchevt diagnose`."""

from typing import Annotated

import pandas as pd
from typer import Option

from garchevt.checks import as_choice, as_levels
from garchevt.cli import output
from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import Destination, Format
from garchevt.cli.options.holdings import HoldingsOptions, Side
from garchevt.cli.options.method import Models
from garchevt.cli.sources import Batch
from garchevt.cli.unused import chosen_seed, warn_unused, warn_unused_page_options
from garchevt.engine.progress import compile_notice
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import DEFAULT_LEVELS
from garchevt.errors import DataError, SettingError
from garchevt.model import DEFAULT_MEAN, DEFAULT_MODEL, Model, as_pot
from garchevt.report.diagnosis_page import SECTIONS, TABLES, diagnosis_page, findings, readable
from garchevt.runs.diagnose import diagnose_subject
from garchevt.runs.export import labelled
from garchevt.tails.options import AUTO, DEFAULT_BLOCK

_SHOWN = ("describe", "series_tests", "intervals", "static_measures")
_OF_BLOCK_MAXIMA = ("gev", "return_levels", "return_level_curve")
_OF_RAW_RETURNS = (
    *("describe", "series_tests", "histogram", "normal_qq", "autocorrelation"),
    *("squares_autocorrelation", "max_to_sum", "static_measures", *_OF_BLOCK_MAXIMA),
)
_NAMES = [name for name in " ".join(SECTIONS.values()).split() if name != "scale_stability"]


def _warn_unused_by_table(models: Models, table_name: str, shows_findings: bool) -> None:
    """Name the options that only other tables use."""
    unused: dict[str, object] = {}
    if table_name not in ("intervals", "static_measures"):
        unused["level"] = models.level or None
    if table_name not in _OF_BLOCK_MAXIMA:
        unused["block"] = models.block
    # The findings quote the tests of fit, and an automatic threshold is bootstrapped.
    if table_name != "fit_tests" and not shows_findings and models.threshold != AUTO:
        unused["seed"] = chosen_seed(models.seed)
    if table_name in _OF_RAW_RETURNS and not shows_findings:
        unused |= {"mean": models.mean, "decay": models.decay}
        unused |= {"proxy": models.proxy, "proxy_kind": models.proxy_kind}
    warn_unused(f"on --table {table_name}", unused)


def diagnose(
    sources: Sources,
    models: Models,
    holdings: HoldingsOptions,
    destination: Destination,
    side: Side = "long",
    table: Annotated[
        str | None,
        Option(
            help=f"One table: {', '.join(_NAMES)}.", show_default="static_measures", metavar="NAME"
        ),
    ] = None,
) -> None:
    """Describe a series, the choice of threshold and the tail's fit.

    The tail is that of the filter's residuals, or with --model pot that of the raw losses.
    """
    name, *others = models.model or [DEFAULT_MODEL]
    if others:
        raise SettingError("diagnose takes one --model. Run it once for each.")
    model, levels = (
        Model(name, **models.tail_settings, mean=models.mean or DEFAULT_MEAN, decay=models.decay),
        as_levels(models.level or DEFAULT_LEVELS),
    )
    table_name = as_choice(table or "static_measures", "--table", _NAMES)
    block = DEFAULT_BLOCK if models.block is None else models.block
    warn_unused_page_options(destination)
    if holdings.positions:
        mandate = ("nav", "limit", "benchmark", "relative_limit")
        warn_unused("on diagnostics", {name: getattr(holdings, name) for name in mandate})
    only_one_table = table or destination.format != Format.TABLE
    if only_one_table and not (destination.report or destination.figures):
        _warn_unused_by_table(models, table_name, shows_findings=destination.format == Format.TABLE)
    outputs, hints = (destination.output, destination.report), models.with_proxy(sources.all_hints)
    batch, diagnoses, tables = Batch(sources, *outputs, hints=hints, holdings=holdings), {}, []
    as_data = table or destination.output or destination.format != Format.TABLE
    for subject in batch:
        with batch.attempt(subject.name), compile_notice(show=True):
            are_losses = isinstance(subject, SeriesSubject) and subject.reading.kind == "losses"
            subject_model = as_pot(model) if are_losses and not models.model else model
            batch.warn(subject.name, *subject.warnings(len(subject.returns)))
            diagnosis = diagnose_subject(subject, subject_model, levels, side, block, models.seed)
            if table_name in diagnosis.missing and as_data:
                raise DataError(diagnosis.missing[table_name])
            diagnoses[subject.name] = diagnosis
            rows = diagnosis.tables.get(table_name, pd.DataFrame())
            tables.append(labelled(rows, subject.name, subject_model))
    batch.require(diagnoses)

    def show() -> None:
        for series, result in diagnoses.items():
            output.say(f"{series}, {result.model}, {side} position", *findings(result)[0], "")
            for shown in [table] if table else (x for x in _SHOWN if x in result.tables):
                output.say(". ".join(TABLES.get(shown, [shown])))
                output.show_table(readable(shown, result.tables[shown]))
        output.say("--report FILE.html gives every diagnostic, with figures.")

    output.publish(
        destination, lambda: diagnosis_page(diagnoses, models.seed, batch.notes, batch.spans)
    )
    output.deliver(pd.concat(tables).rename(columns=str), destination, show)
    batch.finish()
