"""What `backtest` and `evaluate` print about kinds of day."""

import pandas as pd

from garchevt.cli import output
from garchevt.errors import SettingError
from garchevt.report.by_day import NO_KINDS, readable_by_day


def require_one_table(tests: bool, by_day: bool) -> None:
    """Refuse two tables in place of the summary."""
    if tests and by_day:
        raise SettingError("--tests and --by-day each replace the summary. Give one of them.")


def show_by_day(table: pd.DataFrame) -> None:
    """Print breach rates by kind of day, or why there are none."""
    if table.empty:
        output.say(NO_KINDS)
    else:
        output.show_table(readable_by_day(table))
