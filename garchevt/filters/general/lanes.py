"""Windows side by side in a compiled loop's lanes. No lane's result depends on another's."""

import numpy as np

from garchevt.compiled.jit import Floats, Ints, jitted, kernel
from garchevt.compiled.loops import CompiledLoop, run_loop
from garchevt.compiled.workspace import Workspace, field
from garchevt.filters.general.windows import BACKCAST, CENTRE, FACTS, PROXY_SCALE, SCALE, Windows
from garchevt.filters.newton import MOST_COORDINATES

MOST_LANES = 16
BACKCASTS = FACTS - BACKCAST
MOST_RESULTS = 2 + MOST_COORDINATES * (MOST_COORDINATES + 3) // 2
_MOST_CARRIED = 512


class Lanes(Workspace):
    """A loop, and the memory that it runs on. Lane j's value of item i is at ``[i * count + j]``.

    Attributes
    ----------
    days
        How many each lane has to run; zero if it is idle.
    results
        Each lane's, as they were at its own last day.
    """

    address: int = field(int)
    count: int = field(int)
    rows: int = field(int)
    input_count: int = field(int)
    result_count: int = field(int)
    days: Ints = field(int, MOST_LANES)
    table: Floats = field(float, (BACKCASTS + MOST_COORDINATES + MOST_RESULTS) * MOST_LANES)
    memory: Floats = field(float, _MOST_CARRIED * 8)
    data: Floats = field(float, None)
    results: Floats = field(float, MOST_LANES, MOST_RESULTS)

    def __init__(self, loop: CompiledLoop, longest: int, columns: int) -> None:
        assert loop.carried <= _MOST_CARRIED
        super().__init__(columns * (longest + 2) * loop.lanes)
        self.address, self.count, self.rows = loop.address, loop.lanes, longest + 2
        self.input_count, self.result_count = loop.inputs, loop.results


@jitted
def load_window(lanes: Lanes, lane: int, windows: Windows, row: int, stop: int) -> None:
    """Put a window in a lane, with any later days up to `stop`."""
    first, count = windows.spans[row, 0], lanes.count
    centre, scale = windows.facts[row, CENTRE], 1 / windows.facts[row, SCALE]
    lanes.days[lane] = windows.spans[row, 1] - first
    lanes.data[lane] = 0.0
    for day in range(max(first - 1, 0), stop):
        lanes.data[(day - first + 1) * count + lane] = (
            windows.returns[np.uintp(day)] - centre
        ) * scale
    scale = 1 / windows.facts[row, PROXY_SCALE]
    for day in range(first, stop if len(windows.proxy) else first):
        lanes.data[(lanes.rows + day - first + 1) * count + lane] = (
            windows.proxy[np.uintp(day)] * scale
        )
    for at in range(BACKCASTS):
        lanes.table[at * count + lane] = windows.facts[row, BACKCAST + at]


@jitted
def run_lanes(lanes: Lanes) -> int:
    """Run each lane to its last day, and give the latest of those."""
    first = 0
    while True:
        stop = lanes.rows
        for lane in range(lanes.count):
            stop = lanes.days[lane] if first < lanes.days[lane] < stop else stop
        if stop == lanes.rows:
            return first
        run_loop(lanes.address, lanes.table, lanes.memory, lanes.data, lanes.rows, first, stop)
        for lane in range(lanes.count):
            for at in range(lanes.result_count if lanes.days[lane] == stop else 0):
                lanes.results[lane, at] = lanes.table[(lanes.input_count + at) * lanes.count + lane]
        first = stop


@kernel
def _run_each(
    lanes: Lanes, windows: Windows, ends: Ints, inputs: Floats, results: Floats, written: Floats
) -> None:
    count = lanes.count
    for group in range(0, len(ends), count):
        longest, used = 0, min(count, len(ends) - group)
        for lane in range(count):
            lanes.days[lane] = 0
        for lane in range(used):
            load_window(lanes, lane, windows, group + lane, ends[group + lane] - 1)
            longest = max(longest, ends[group + lane] - windows.spans[group + lane, 0])
            for at in range(inputs.shape[1]):
                lanes.table[(BACKCASTS + at) * count + lane] = inputs[group + lane, at]
        done = run_lanes(lanes)
        run_loop(lanes.address, lanes.table, lanes.memory, lanes.data, lanes.rows, done, longest)
        for lane in range(used):
            for at in range(lanes.result_count):
                results[group + lane, at] = lanes.results[lane, at]
            for column in range(len(written)):
                start, row = (column + 2) * lanes.rows * count + lane, np.uintp(group + lane)
                for day in range(ends[row] - windows.spans[row, 0]):
                    written[np.uintp(column), row, np.uintp(day)] = lanes.data[start + day * count]


def run_each(
    loop: CompiledLoop, windows: Windows, inputs: Floats, ends: Ints, columns: int = 2
) -> tuple[Floats, Floats]:
    """Run a loop once on each window, and on to the day before its end, which is past its stop.

    Returns
    -------
    results, written
        Arrays of (window, result) and of (column, window, day).
    """
    longest = int((ends - windows.spans[:, 0]).max())
    results, written = (
        np.empty((len(ends), loop.results)),
        np.zeros((columns - 2, len(ends), longest)),
    )
    _run_each(
        Lanes(loop, longest, columns), windows, ends, np.array(inputs, order="C"), results, written
    )
    return results, written
