"""Progress on standard error, for runs long enough to need it."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from numba.core import event

Item = TypeVar("Item")
QUIET_SECONDS = 1.0  # a quicker run shows nothing
LOG_SECONDS = 10.0  # between lines, where a bar cannot be redrawn


def wanted(progress: bool | None) -> bool:
    """By default, show progress only to a person: in a terminal or a notebook."""
    if progress is None:
        return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return progress


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            print(
                "Compiling for some ten seconds, once for each model and kind of job.",
                file=sys.stderr,
            )

    def on_end(self, _: Any) -> None:
        pass


def compile_notice(show: bool) -> contextlib.AbstractContextManager[Any]:
    """Explain the wait, if numba has to compile inside this context."""
    if not show:
        return contextlib.nullcontext()
    context: contextlib.AbstractContextManager[Any]
    context = event.install_listener("numba:compile", _CompileNotice())
    return context


def tracked(
    items: Iterable[Item], size_of: Callable[[Item], int], total: int, title: str
) -> Iterator[Item]:
    """Pass `items` through, showing how much of the `total` of their sizes is done."""
    done, began = 0, time.monotonic()
    logged, bar = began, None
    with contextlib.ExitStack() as stack:
        for item in items:
            done, now = done + size_of(item), time.monotonic()
            if bar is None and now - began > QUIET_SECONDS and sys.stderr.isatty():
                bar = stack.enter_context(_bar())
                bar.add_task(title, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)
            elif now - logged > LOG_SECONDS:
                print(f"{title}: {done:,} of {total:,}", file=sys.stderr, flush=True)
                logged = now
            yield item


def _bar() -> Any:
    from rich import console, progress  # noqa: PLC0415  (only long runs pay for the import)

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    return progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    )
