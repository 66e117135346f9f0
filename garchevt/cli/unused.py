"""Warnings that name an option which was given, and has no effect on this run."""

from collections.abc import Mapping
from dataclasses import asdict

from garchevt.cli.options.data import Sources
from garchevt.cli.options.destination import Destination
from garchevt.cli.options.method import Method
from garchevt.cli.output import note
from garchevt.engine.settings import DEFAULT_SEED, UNUSED_WINDOW
from garchevt.model import BLEND, Model
from garchevt.tails.options import AUTO


def warn_unused(why: str, values: Mapping[str, object]) -> None:
    """Name each option whose value is not None. `why` ends the sentence "It has no effect"."""
    for name, value in values.items():
        if value is not None:
            flag = "--monthfirst" if (name, value) == ("dayfirst", False) else f"--{name}"
            note(f"Warning: {flag.replace('_', '-')} has no effect {why}.")


def chosen_seed(seed: int) -> int | None:
    """Give a seed, or None for the default."""
    return None if seed == DEFAULT_SEED else seed


def warn_unused_page_options(destination: Destination) -> None:
    """Name the options of a page or of figures that will not be written."""
    if not destination.report:
        warn_unused("without --report", {"title": destination.title})
    if not destination.figures:
        warn_unused("without --figures", {"figure_format": destination.figure_format or None})


def warn_unused_hints(sources: Sources, has_positions: bool) -> None:
    """Name the reader's options, if there are only built-in samples to read."""
    if sources.files or not sources.sample:
        return
    used = {"files", "sample", "corrections", "closures"}
    if has_positions:
        used |= {"dayfirst", "decimal", "sheet", "section"}
    if sources.corrections or sources.closures:
        used.add("dayfirst")
    hints = {name: value for name, value in asdict(sources).items() if name not in used}
    warn_unused("on a built-in sample", hints)


def warn_unused_seed(method: Method, is_simulated: bool) -> None:
    """Name the seed of a forecast that draws nothing."""
    if not is_simulated and method.threshold != AUTO:
        warn_unused("when nothing is simulated", {"seed": chosen_seed(method.seed)})


def warn_unused_window(method: Method) -> None:
    """Name a window that the blend will not keep to."""
    if method.window is not None and any(Model(name).name == BLEND for name in method.model or ()):
        note(f"Warning: {UNUSED_WINDOW}")
