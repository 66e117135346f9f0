"""A command's help: examples first, and then its options by task."""

from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "forecast": (
        "garchevt forecast --sample sp500 --level 0.99",
        "garchevt forecast prices.csv --positions book.csv --table contributions",
    ),
    "backtest": (
        "garchevt backtest prices.csv --output forecasts.csv",
        "garchevt backtest prices.csv --positions book.csv --refit-every 20",
    ),
    "compare": ("garchevt compare prices.csv --model gjr-t-evt --model ewma --model hs",),
    "evaluate": ("garchevt evaluate forecasts.csv --level 0.99",),
    "diagnose": (
        "garchevt diagnose --sample sp500",
        "garchevt diagnose prices.csv --model pot --table hill --format csv",
    ),
    "nightly": (
        "garchevt nightly prices.csv --store risk.db",
        "garchevt nightly prices.csv --positions book.csv --store book.db",
    ),
    "history": (
        "garchevt history --store risk.db",
        "garchevt history --store risk.db --current --output record.csv",
    ),
    "compile": ("garchevt compile --model gjr-t-evt --model hs",),
}

# Each heading's parameters, in the order shown.
_TASKS = {
    "The data": "files sample series column kind as_of corrections exchange closures",
    "The record": "store today backfill restate stale_after strict",
    "The risk measure": "level horizon scaling interval interval_method",
    "What is held": "position side positions weights instruments currency name calendar",
    "A fund's questions": (
        "nav limit benchmark relative_limit warn_at trades hedge_with stress scenarios"
    ),
    "The model": "model window mean decay proxy proxy_kind engine",
    "Known the night before": "events holidays lead regressors",
    "The model's tail": "exceedances fraction threshold block",
    "The backtest": "start end step refit_every expanding",
    "The study": "forecasts baseline score_block test_days folder",
    "Simulation": "paths seed",
    "Output": "table tests by_day format output report title figures figure_format",
    "Running": "config jobs scheduler help",
    "Reading an awkward file": (
        "layout date_column ticker_column dayfirst date_format decimal keep sheet section encoding"
    ),
}
# These come first, where a command gives a name another meaning.
_FIRST_TASKS = {
    "evaluate": {"The forecasts": "files level side column var_column es_column kind"},
    "history": {"What to list": "store series level start end current changes positions"},
}
OTHER_OPTIONS = "Other options"


class TaskHelpCommand(TyperCommand):
    """Writes plain text, since importing rich's formatter would slow the start.

    The context and formatter are click's, which some releases of typer hold privately.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the examples, and then the options under each task's heading."""
        command = str(self.name)
        with formatter.section("Examples"):
            for example in EXAMPLES[command]:
                formatter.write(f"  {example}\n")  # never wrapped, so that it can be pasted
        unlisted = {option.name: option.get_help_record(ctx) for option in self.get_params(ctx)}
        tasks = {
            **_FIRST_TASKS.get(command, {}),
            **_TASKS,
            OTHER_OPTIONS: " ".join(map(str, unlisted)),
        }
        for heading, names in tasks.items():
            rows = [unlisted.pop(name) for name in names.split() if name in unlisted]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)
