"""McNeil and Frey's (2000) backtest: its counts of breaches, with the published ones in brackets.

The folder holds sp500_1960_1993.csv and bmw.csv. Each model is refitted daily on 1,000 days, and
its tail on the largest 100 losses. The published counts are from a third party's transcription of
the manuscript.
"""

import argparse
from pathlib import Path

import garchevt as ge

LEVELS = (0.95, 0.99, 0.995)
PUBLISHED = {
    "sp500_1960_1993": {
        "garch-normal-evt": (366, 73, 43),
        "garch-normal": (384, 104, 63),
        "garch-t": (404, 78, 45),
        "pot": (402, 86, 50),
    },
    "bmw": {
        "garch-normal-evt": (261, 48, 29),
        "garch-normal": (210, 86, 57),
        "garch-t": (245, 52, 18),
        "pot": (251, 55, 31),
    },
}


def print_row(*cells: object) -> None:
    """Print a row of a table in Markdown."""
    print(f"| {' | '.join(map(str, cells))} |")


def main() -> None:
    """Run the study."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        series = {name: ge.read_returns(folder / f"{name}.csv") for name in PUBLISHED}
    except ge.GarchEvtError as error:
        parser.error(str(error))

    print_row("series", "model", *(f"{100 * level:g}%" for level in LEVELS))
    print_row(*["---"] * (2 + len(LEVELS)))
    gaps = []
    for name, returns in series.items():
        days = len(returns) - 1000
        expected = (f"{days * (1 - level):.0f}" for level in LEVELS)
        print_row(name, f"expected in {days:,} days", *expected)
        for model, published in PUBLISHED[name].items():
            counts = ge.backtest(returns, model, LEVELS).forecasts.groupby("level")["breach"].sum()
            pairs = list(zip(counts, published, strict=True))
            print_row("", f"`{model}`", *(f"{ours} ({theirs})" for ours, theirs in pairs))
            gaps += [abs(ours - theirs) for ours, theirs in pairs]
    print(f"\nThe {len(gaps)} counts differ from the published ones by at most {max(gaps)}.")


if __name__ == "__main__":
    main()
