"""Count the search's passes over a window's data, by stage, and give the floor that they set."""

import argparse
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import harness
import numpy as np
import pandas as pd
from harness import WINDOW, print_table, seconds

import garchevt as ge
from garchevt.compiled.jit import kernel
from garchevt.filters.general import maximise
from garchevt.filters.general.lanes import Lanes, run_lanes

REPEATS = 20


@dataclass
class Tally:
    """One stage's totals. A pass is one lane's run through its window, at work or idle."""

    busy_passes: int = 0
    passes: int = 0
    seconds: float = 0.0
    floor: float = 0.0


@kernel
def _repeat(lanes: Lanes, times: int) -> None:
    for _ in range(times):
        run_lanes(lanes)


def _bare_pass(lanes: Lanes) -> float:
    """Time one lane's share of the loop alone, on the data that the search left in it."""
    lanes.days[: lanes.count] = lanes.rows - 2
    return min(seconds(_repeat, lanes, REPEATS) for _ in range(3)) / REPEATS / lanes.count


def _stage_name(lanes: Lanes, rules: Any) -> tuple[str, int]:
    moves_all = rules.moving == 2**rules.newton.size - 1
    if rules.along >= 0:
        return "the profile over beta, by scoring", lanes.bits
    if not moves_all:
        return "with the mean held", lanes.bits
    if rules.patience < np.inf:
        return "Newton, from other starts", lanes.bits
    return "Newton, to the maximum", lanes.bits


def count(name: str, series: "Iterable[pd.Series[float]]", model: str) -> None:
    """Print the passes of a window, on average over some backtests."""
    stages: dict[tuple[str, int], Tally] = defaultdict(Tally)
    search = maximise._maximise

    def counting(lanes: Lanes, *arguments: Any) -> None:
        tally = stages[_stage_name(lanes, arguments[-1])]
        tally.seconds += seconds(search, lanes, *arguments)
        tally.busy_passes += lanes.busy_passes
        tally.passes += lanes.passes * lanes.count
        tally.floor += lanes.busy_passes * _bare_pass(lanes)

    windows, whole = 0, 0.0
    for returns in series:
        windows += len(returns) - WINDOW
        whole += min(seconds(ge.backtest, returns, model, n_jobs=1) for _ in range(2))
        with mock.patch.object(maximise, "_maximise", counting):
            ge.backtest(returns, model, n_jobs=1)

    def row(stage: str, bits: object, tally: Tally) -> list[object]:
        times = (f"{x / windows * 1e6:.1f} µs" for x in (tally.seconds, tally.floor))
        idle = 1 - tally.busy_passes / tally.passes
        return [stage, bits, f"{tally.busy_passes / windows:.1f}", f"{idle:.0%}", *times]

    total = Tally(*np.sum([[*vars(tally).values()] for tally in stages.values()], axis=0))
    rows = [row(*key, tally) for key, tally in stages.items()] + [row("the search", "", total)]
    print_table([f"{model}, {name}", "bits", "passes", "idle lanes", "time", "floor"], rows)
    print(f"A whole window takes {whole / windows * 1e6:.1f} µs.")


def main() -> None:
    """Run the benchmark."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    print(harness.describe_machine())
    count("S&P 500", [ge.load_sample("sp500")], "gjr-t-evt")
    if folder := os.environ.get("GARCHEVT_REFERENCE_DATA"):
        stocks = [x for _, x in ge.read_panel(Path(folder) / "series/dji30ret.csv").items()][::6]
        for model in ("gjr-t-evt", "cgarch-t-evt"):
            count("five Dow stocks", stocks, model)


if __name__ == "__main__":
    main()
