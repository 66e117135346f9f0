"""Windows side by side in a compiled loop's lanes. No lane's result depends on another's."""

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel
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
    data, singles
        The loop's data, in whichever has its precision.
    results
        Each lane's, as they were at its own last day.
    passes, busy_passes
        How often a search has run the loop, and the sum over those of the lanes at work.
    """

    address: int = field(int)
    count: int = field(int)
    bits: int = field(int)
    rows: int = field(int)
    input_count: int = field(int)
    result_count: int = field(int)
    passes: int = field(int)
    busy_passes: int = field(int)
    days: Ints = field(int, MOST_LANES)
    table: Floats = field(float, (BACKCASTS + MOST_COORDINATES + MOST_RESULTS) * MOST_LANES)
    memory: Floats = field(float, _MOST_CARRIED * 8)
    data: Floats = field(float, None)
    singles: NDArray[np.float32] = field(np.float32, None)
    results: Floats = field(float, MOST_LANES, MOST_RESULTS)

    def __init__(self, loop: CompiledLoop, longest: int, columns: int) -> None:
        assert loop.carried <= _MOST_CARRIED
        super().__init__(columns * (longest + 2) * loop.lanes)
        self.address, self.count, self.rows = loop.address, loop.lanes, longest + 2
        self.bits, self.input_count, self.result_count = loop.bits, loop.inputs, loop.results


@jitted
def _put(
    lanes: Lanes, at: int, values: Floats, first: int, stop: int, centre: float, scale: float
) -> None:
    """Write standardized values down a lane."""
    count, factor = lanes.count, 1 / scale
    for day in range(first, stop if lanes.bits == 64 else first):
        lanes.data[at + (day - first) * count] = (values[np.uintp(day)] - centre) * factor
    for day in range(first, stop if lanes.bits == 32 else first):
        lanes.singles[at + (day - first) * count] = (values[np.uintp(day)] - centre) * factor


@jitted
def load_window(lanes: Lanes, lane: int, windows: Windows, row: int, stop: int) -> None:
    """Put a window in a lane, with any later days up to `stop`."""
    first, count, facts = windows.spans[row, 0], lanes.count, windows.facts
    lanes.days[lane] = windows.spans[row, 1] - first
    at, since = lane + count * (first == 0), max(first - 1, 0)
    _put(lanes, at, windows.returns, since, stop, facts[row, CENTRE], facts[row, SCALE])
    if len(windows.proxy):
        at = lane + count * (lanes.rows + 1)
        _put(lanes, at, windows.proxy, first, stop, 0.0, facts[row, PROXY_SCALE])
    for at in range(BACKCASTS):
        lanes.table[at * count + lane] = facts[row, BACKCAST + at]


@jitted
def _run_days(lanes: Lanes, first: int, stop: int) -> None:
    if lanes.bits == 64:
        run_loop(lanes.address, lanes.table, lanes.memory, lanes.data, lanes.rows, first, stop)
    else:
        run_loop(lanes.address, lanes.table, lanes.memory, lanes.singles, lanes.rows, first, stop)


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
        _run_days(lanes, first, stop)
        for lane in range(lanes.count):
            for at in range(lanes.result_count if lanes.days[lane] == stop else 0):
                lanes.results[lane, at] = lanes.table[(lanes.input_count + at) * lanes.count + lane]
        first = stop


@kernel
def _run_each(
    lanes: Lanes,
    windows: Windows,
    ends: Ints,
    inputs: Floats,
    results: Floats,
    written: Floats,
    ahead: Floats,
) -> None:
    count, spans, done = lanes.count, windows.spans, 0
    for group in range(0, len(ends), count):
        longest, used = 0, min(count, len(ends) - group)
        for lane in range(count):
            lanes.days[lane] = 0
        for lane in range(used):
            load_window(lanes, lane, windows, group + lane, ends[group + lane] - 1)
            longest = max(longest, ends[group + lane] - spans[group + lane, 0])
            for at in range(inputs.shape[1]):
                lanes.table[(BACKCASTS + at) * count + lane] = inputs[group + lane, at]
        _run_days(lanes, run_lanes(lanes), longest)
        for lane in range(used):
            row = np.uintp(group + lane)
            inside, days = lanes.days[lane], ends[row] - spans[row, 0]
            for at in range(lanes.result_count):
                results[row, at] = lanes.results[lane, at]
            for column in range(len(ahead)):
                start = (column + 2) * lanes.rows * count + lane
                for day in range(days if column < len(written) else 0):
                    written[np.uintp(column), row, np.uintp(day)] = lanes.data[start + day * count]
                for day in range(inside, days):
                    ahead[column, done + day - inside] = lanes.data[start + day * count]
            done += days - inside


def run_each(
    loop: CompiledLoop, windows: Windows, inputs: Floats, ends: Ints, kept: int = 0
) -> tuple[Floats, Floats, Floats]:
    """Run a loop once on each window, and on to the day before its end, which is past its stop.

    Returns
    -------
    results, written, ahead
        Arrays of (window, result); of (column, window, day), for the first `kept` of the columns
        that it writes; and of (column, day), for the days after each window in turn.
    """
    longest = int((ends - windows.spans[:, 0]).max())
    results, written = np.empty((len(ends), loop.results)), np.zeros((kept, len(ends), longest))
    ahead = np.empty((loop.writes, np.sum(ends - windows.spans[:, 1])))
    lanes = Lanes(loop, longest, 2 + loop.writes)
    _run_each(lanes, windows, ends, np.array(inputs, order="C"), results, written, ahead)
    return results, written, ahead
