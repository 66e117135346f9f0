"""Options that say which days a run covers, and on which cores."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from garchevt.engine.walk_forward import WalkForward
from garchevt.errors import SettingError

Scheduler = Annotated[
    str | None, Option(help="Run on this Dask scheduler's workers.", metavar="ADDRESS")
]


Jobs = Annotated[int, Option(help="Cores to use; -1 for all. It changes no result.", metavar="N")]


@dataclass(frozen=True)
class Rolling:
    """How a backtest moves through history."""

    refit_every: Annotated[
        str, Option(help="Days between refits, or 'never' for a fixed hold-out.", metavar="DAYS")
    ] = "1"
    expanding: Annotated[bool, Option("--expanding", help="Fit on all earlier returns.")] = False
    start: Annotated[str | None, Option(help="First day to forecast.", metavar="YYYY-MM-DD")] = None
    end: Annotated[str | None, Option(help="Last day to forecast.", metavar="YYYY-MM-DD")] = None

    step: Annotated[
        int | None,
        Option(
            help="Days between periods; fewer overlap.", show_default="the horizon", metavar="N"
        ),
    ] = None

    def walk(self) -> WalkForward:
        """Check the options."""
        if self.refit_every != "never" and not self.refit_every.isdecimal():
            raise SettingError(
                f"--refit-every is {self.refit_every}. Give a number of days, or never."
            )
        every = None if self.refit_every == "never" else int(self.refit_every)
        return WalkForward(every, self.expanding, self.start, self.end, days_apart=self.step)
